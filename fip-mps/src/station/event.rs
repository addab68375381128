//! What a station reports.

use fip_dll::{Identifier, MessageId, MessageOutcome, StationFault};

use crate::{PduError, PduType};

/// What a [`Station`](crate::Station) tells its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StationEvent {
    /// A produced variable with an indication was sent.
    Sent(Identifier),
    /// A consumed variable with an indication was received.
    Received(Identifier),
    /// What came for a consumed variable was not its PDU. The copy is unchanged.
    Rejected(Identifier, ValueFault),
    /// The arbiter has asked for a variable that this station requested.
    RequestServed {
        /// The variable.
        id: Identifier,
        /// Whether a sound frame answered.
        answered: bool,
    },
    /// The sending of a message has ended.
    MessageFinished(MessageId, MessageOutcome),
    /// Another station answered for a variable that this one produces.
    OtherProducer(Identifier),
    /// Something went wrong on the bus.
    Fault(StationFault),
}

/// Why a consumer did not take a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ValueFault {
    /// It is not a PDU.
    #[error(transparent)]
    Pdu(#[from] PduError),
    /// The PDU has another type than the variable.
    #[error("expected PDU type {expected}, found {found}")]
    WrongType {
        /// The variable's type.
        expected: PduType,
        /// The PDU's type.
        found: PduType,
    },
    /// The PDU has another length than the variable. A difference of one often means that only one
    /// end has a status.
    #[error("expected {expected} bytes of value and status, found {found}")]
    WrongLength {
        /// The variable's length, with its status.
        expected: u8,
        /// The PDU's length.
        found: u8,
    },
}
