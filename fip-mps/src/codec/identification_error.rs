//! The ways in which parsing either form of identification can fail.

use super::{PduError, PduType};

/// Why some bytes are not an [`Identification`](crate::Identification).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum IdentificationError {
    /// They are not a PDU.
    #[error(transparent)]
    Pdu(#[from] PduError),
    /// The PDU has this type.
    #[error("an identification has PDU type 0x50 or 0x52, not {0}")]
    WrongType(PduType),
    /// A compact identification has the wrong length.
    #[error("a compact identification has 8 bytes, not {found}")]
    WrongLength {
        /// Its length.
        found: u8,
    },
    /// The field with this tag runs past the end of the PDU.
    #[error("field {0:#04x} of the identification is cut short")]
    FieldCutShort(u8),
    /// Two fields have this tag.
    #[error("field {0:#04x} of the identification comes twice")]
    RepeatedField(u8),
}
