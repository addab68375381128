//! What a local read gives.

use crate::{DecodeError, Status, Value};

/// A variable's value, and how far it could be trusted when it was read.
///
/// A status that the variable was not set up with reads as false, and [`is_valid`](Self::is_valid)
/// leaves it out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Reading<'a> {
    pub(super) value: &'a [u8],
    pub(super) status: Option<Status>,
    pub(super) prompt: Option<bool>,
}

impl<'a> Reading<'a> {
    /// The value, without PDU header or status.
    pub const fn bytes(&self) -> &'a [u8] {
        self.value
    }

    /// The value as a typed one.
    ///
    /// # Errors
    ///
    /// The value does not have the length of a `T`, or is not one.
    pub fn decode<T: Value>(&self) -> Result<T, DecodeError> {
        T::from_bytes(self.value)
    }

    /// Whether every status that the variable has is true.
    pub fn is_valid(&self) -> bool {
        self.prompt != Some(false) && self.status.is_none_or(|status| status == Status::VALID)
    }

    /// Whether the bus brought this copy within its promptness period.
    pub fn is_prompt(&self) -> bool {
        self.prompt == Some(true)
    }

    /// Whether the producer's application wrote the value within its refreshment period.
    ///
    /// A consumer has only the producer's word from when the value was sent, and believes it for as
    /// long as the copy is prompt. Without a promptness period, nothing limits the copy's age.
    pub fn is_refreshed(&self) -> bool {
        self.prompt != Some(false) && self.status.is_some_and(Status::is_refreshed)
    }

    /// Whether the producer stands by the value.
    pub fn is_significant(&self) -> bool {
        self.status.is_some_and(Status::is_significant)
    }

    /// The status as it was received, however long ago, or as it would be sent now.
    pub const fn status(&self) -> Option<Status> {
        self.status
    }
}
