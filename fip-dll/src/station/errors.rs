//! Why a station refuses a call. It is then unchanged.

use crate::Identifier;

/// Why a variable was not added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum AddError {
    /// The station already has this identifier.
    #[error("{0} is already a variable of this station")]
    Duplicate(Identifier),
    /// Every slot is taken.
    #[error("no room among the {slots} slots for variables")]
    Full {
        /// How many slots there are.
        slots: usize,
    },
    /// Only an RP_DAT can ask for an aperiodic message.
    #[error("{0} must be produced to send messages aperiodically")]
    NotProduced(Identifier),
    /// The storage has no slots for the messages that this variable sends or receives.
    #[error("{0} needs slots for its messages: use `WithMessages` storage")]
    NoMessageSlots(Identifier),
}

/// Why a variable was not written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum WriteError {
    /// The station does not produce this identifier.
    #[error("{0} is not produced by this station")]
    NotProduced(Identifier),
    /// The data is over [`MAX_DATA_LEN`](crate::MAX_DATA_LEN).
    #[error("a variable has at most 128 bytes, not {found}")]
    TooLong {
        /// Its length.
        found: usize,
    },
}

/// Why a variable could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ReadError {
    /// The station does not have this identifier.
    #[error("{0} is not a variable of this station")]
    Unknown(Identifier),
    /// Nothing was received or written yet.
    #[error("{0} has no value yet")]
    NoValue(Identifier),
}
