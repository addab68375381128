//! Why a consumer refuses a value.

use super::{PduError, PduType};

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
    /// This byte is not a [`ServiceCommand`](crate::ServiceCommand).
    #[error("expected the command 0x96 or 0x99, found {0:#04x}")]
    UnknownCommand(u8),
    /// The value is longer than its consumer has room for.
    #[error("expected at most {limit} bytes of data, found {found}")]
    TooLong {
        /// The most bytes of data, without the status.
        limit: u8,
        /// How many there are.
        found: u8,
    },
}
