//! Why a station refuses a call. It is then unchanged.

use fip_dll::{Duration, Identifier, ReadError};

use crate::DecodeError;

/// Why a variable was not added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum AddError {
    /// The identifier is taken, the storage has no room, or the options for messages conflict.
    #[error(transparent)]
    Link(#[from] fip_dll::AddError),
    /// The value does not fit a PDU.
    #[error("{id} can have at most {limit} bytes, not {found}")]
    TooLong {
        /// The variable.
        id: Identifier,
        /// 126, 125 with a status, or 124 on a [`Nanofip`](crate::Nanofip).
        limit: usize,
        /// Its length.
        found: usize,
    },
    /// A variable that is not produced has refreshment.
    #[error("{0} must be produced to have refreshment; a consumer uses `with_status`")]
    OnlyForProducer(Identifier),
    /// A variable that is not consumed has promptness, or expects a status.
    #[error("{0} must be consumed to have promptness or expect a status")]
    OnlyForConsumer(Identifier),
    /// The status could never be true.
    #[error("{0} has a period of zero")]
    ZeroPeriod(Identifier),
    /// A synchronous or punctual variable has neither refreshment nor promptness.
    #[error("{0} needs a refreshment or promptness period to be synchronous or punctual")]
    NoPeriod(Identifier),
    /// A punctual window is zero, or over the period or 4 s.
    #[error("the window of {id} must be over zero and at most {limit}, not {found}")]
    BadWindow {
        /// The variable.
        id: Identifier,
        /// The longest window that it can have.
        limit: Duration,
        /// Its window.
        found: Duration,
    },
    /// The station neither produces nor consumes this synchronisation variable, or the variable
    /// that was to follow it is a port.
    #[error("{0} must be produced or consumed here to take part in synchronisation")]
    NotExchanged(Identifier),
}

/// Why a variable was not written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum WriteError {
    /// The station does not produce this identifier.
    #[error("{0} is not produced by this station")]
    NotProduced(Identifier),
    /// The value does not have the variable's length.
    #[error("{id} has {expected} bytes, not {found}")]
    WrongLength {
        /// The variable.
        id: Identifier,
        /// Its length.
        expected: usize,
        /// The value's length.
        found: usize,
    },
    /// The variable has no status to carry its significance.
    #[error("{0} needs refreshment to be marked as not significant")]
    NoStatus(Identifier),
}

/// Why a variable gave no value to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ReadValueError {
    /// The station does not have the variable, or has no value for it yet.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// One of its statuses is false. [`Station::read`](crate::Station::read) tells which.
    #[error("{0} is not prompt, not refreshed or not significant")]
    NotValid(Identifier),
    /// Its bytes are not a value of the type asked for.
    #[error(transparent)]
    Decode(#[from] DecodeError),
}
