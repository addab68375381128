//! How a remote service is refused, and how it ends.

use fip_dll::{Identifier, RequestError};

use crate::{ValueFault, WriteError};

/// The end of a service that a [`Requester`](crate::Requester) took on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Confirmation {
    /// The variable.
    pub id: Identifier,
    /// What was asked.
    pub service: RemoteService,
    /// How it ended.
    pub outcome: RemoteOutcome,
}

/// What a [`Requester`](crate::Requester) can be asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RemoteService {
    /// A consumer fetches a value.
    Read,
    /// A producer sends a value.
    Write,
    /// Any station has a variable exchanged.
    Update,
}

/// How a remote service ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RemoteOutcome {
    /// The value went over the bus. Variables are not acknowledged, so this does not show that
    /// other stations took it.
    Done,
    /// The producer answered, but not with the PDU that this station consumes.
    Rejected(ValueFault),
    /// The time ran out, and the station has stopped asking. The arbiter may still serve a request
    /// that it already holds.
    TimedOut,
}

/// Why a remote service was not started. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RemoteError {
    /// Only a consumer can read.
    #[error("{0} is not consumed by this station")]
    NotConsumed(Identifier),
    /// The value could not be written.
    #[error(transparent)]
    Write(#[from] WriteError),
    /// The value would wait in the wrong buffer until the next pulse.
    #[error("{0} is resynchronised, so it cannot be read or written remotely")]
    Resynchronized(Identifier),
    /// A service for this variable is under way, or its confirmation has not been polled.
    #[error("a remote service for {0} is not yet confirmed")]
    Unconfirmed(Identifier),
    /// Too many services are under way, or have confirmations that were not polled.
    #[error("at most {limit} remote services can be unconfirmed")]
    Full {
        /// How many there can be.
        limit: usize,
    },
    /// The station cannot make the request.
    #[error(transparent)]
    Request(#[from] RequestError),
}
