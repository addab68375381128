//! A frame as one line of text.

use core::fmt;

use super::{Frame, Message, Parity};

/// The kind, then the payload: `ID_DAT 0x1405`, `RP_DAT 40 03 79 42 05`.
impl fmt::Display for Frame<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.kind())?;
        match *self {
            Self::IdDat(id) | Self::IdMsg(id) | Self::IdRq(_, id) => write!(f, " {id}"),
            Self::RpDat(_, data) => write_hex(f, data),
            Self::RpRq(_, list) => list.iter().try_for_each(|id| write!(f, " {id}")),
            Self::RpMsgNoAck(message) => write_message(f, message),
            Self::RpMsgAck(parity, message) => {
                write_parity(f, parity)?;
                write_message(f, message)
            }
            Self::RpAckPositive(parity) | Self::RpAckNegative(parity) => write_parity(f, parity),
            Self::RpFin => Ok(()),
        }
    }
}

fn write_parity(f: &mut fmt::Formatter<'_>, parity: Parity) -> fmt::Result {
    f.write_str(match parity {
        Parity::Even => " even",
        Parity::Odd => " odd",
    })
}

fn write_message(f: &mut fmt::Formatter<'_>, message: Message<'_>) -> fmt::Result {
    write!(f, " {} -> {}:", message.source, message.destination)?;
    write_hex(f, message.data)
}

fn write_hex(f: &mut fmt::Formatter<'_>, bytes: &[u8]) -> fmt::Result {
    bytes.iter().try_for_each(|byte| write!(f, " {byte:02x}"))
}
