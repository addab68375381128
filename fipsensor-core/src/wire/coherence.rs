//! Which descriptions a device takes.
//!
//! The manual gives the rules for each function, and does not define "incoherent". Assumed: it
//! means that one of them is broken, the length is 0, or the identifier is taken.

use super::description::Type;
use crate::{Description, Function, Identifier, MessageTransfer};

/// The longest value, when no status byte follows it.
pub(crate) const MAX_VALUE_LEN: u8 = 126;

/// Why a device refuses a [`Description`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Incoherence {
    /// Only the four user variables can be described.
    #[error("the function code must be 6 to 9, not {}", .0.0)]
    NotAUserFunction(Function),
    /// Bit 7 of the type is set.
    #[error("bit 7 of the type must be 0")]
    ReservedBit,
    /// The length is 0, or over 126, or over 125 with a refreshment status.
    #[error("the length must be 1 to {limit}, not {found}")]
    BadLength {
        /// The greatest length allowed.
        limit: u8,
        /// The length given.
        found: u8,
    },
    /// A variable that carries messages does not receive them.
    #[error("the variable must receive messages (bit 5 of the type)")]
    NoMessageReception,
    /// A variable that carries messages sends them in both ways, or in neither.
    #[error("the variable must send messages either periodically (bit 0) or aperiodically (bit 4)")]
    NoMessageTransfer,
    /// Serial reception, or a sender of aperiodic messages, is consumed.
    #[error("the variable must be produced (bit 6 of the type)")]
    NotProduced,
    /// Serial transmission is produced.
    #[error("the variable must be consumed (bit 6 of the type)")]
    NotConsumed,
    /// Another variable of the device has this identifier.
    #[error("{id} is already used for {by}")]
    IdentifierTaken {
        /// The identifier.
        id: Identifier,
        /// The function of the other variable.
        by: Function,
    },
}

impl Description {
    /// Whether a device would take this description, if its identifier is free there.
    ///
    /// # Errors
    ///
    /// The first rule that it breaks.
    pub fn check(self) -> Result<(), Incoherence> {
        let require = |holds: bool, otherwise| if holds { Ok(()) } else { Err(otherwise) };
        match self.function() {
            Function::SERIAL_MESSAGES | Function::CONFIGURATION_MESSAGES => {
                require(self.has(Type::RECEIVES_MESSAGES), Incoherence::NoMessageReception)?;
                let transfer = self.message_transfer().ok_or(Incoherence::NoMessageTransfer)?;
                let is_periodic = transfer == MessageTransfer::Periodic;
                require(is_periodic || self.is_produced(), Incoherence::NotProduced)?;
            }
            Function::SERIAL_RECEPTION => require(self.is_produced(), Incoherence::NotProduced)?,
            Function::SERIAL_TRANSMISSION => {
                require(!self.is_produced(), Incoherence::NotConsumed)?
            }
            other => return Err(Incoherence::NotAUserFunction(other)),
        }
        require(!self.has(Type::RESERVED), Incoherence::ReservedBit)?;
        let (limit, found) =
            (MAX_VALUE_LEN - u8::from(self.has_refreshment()), self.value_len() as u8);
        require((1..=limit).contains(&found), Incoherence::BadLength { limit, found })
    }
}
