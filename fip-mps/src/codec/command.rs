//! The variable by which a master starts and stops a station.

use core::fmt;

use fip_dll::{Identifier, StationAddress};

use super::{Pdu, PduType, Status, ValueFault, identifier_in, station_in};
use crate::{DecodeError, Value, ValueReader, ValueWriter};

const PAGE: u8 = 0x03;
const START: u8 = 0x96;
const RESET: u8 = 0x99;

/// The value of 0x03XX, which starts or resets the MICROFIP at XX, or a
/// [`Station`](crate::Station) that [obeys it](crate::Station::obey_commands).
///
/// ```
/// use fip_mps::{Identifier, ServiceCommand, StationAddress};
///
/// assert_eq!(ServiceCommand::identifier(StationAddress(5)), Identifier(0x0305));
/// assert_eq!(ServiceCommand::parse(&[0x40, 0x02, 0x96, 0x05])?, Some(ServiceCommand::Start));
/// # Ok::<(), fip_mps::ValueFault>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ServiceCommand {
    /// 0x96: go into service.
    Start,
    /// 0x99: go out of service.
    Reset,
}

impl ServiceCommand {
    /// The variable that holds a station's commands.
    pub const fn identifier(station: StationAddress) -> Identifier {
        identifier_in(PAGE, station)
    }

    /// The station whose commands `id` holds, if it holds any.
    pub const fn station(id: Identifier) -> Option<StationAddress> {
        station_in(PAGE, id)
    }

    /// Reads an RP_DAT's payload. Gives `None` if it has a status that is not both refreshed and
    /// significant, since a MICROFIP takes no such value.
    ///
    /// **Assumed**: the command is one byte, with or without a status, in a PDU of type 0x40 or 0x50.
    ///
    /// # Errors
    ///
    /// It is not such a PDU, or its byte is no command.
    pub fn parse(payload: &[u8]) -> Result<Option<Self>, ValueFault> {
        let Pdu { pdu_type, value, .. } = Pdu::parse(payload)?;
        if !matches!(pdu_type, PduType::APPLICATION | PduType::MANAGEMENT) {
            return Err(ValueFault::WrongType { expected: PduType::APPLICATION, found: pdu_type });
        }
        match *value {
            [_, status] if Status::from_byte(status) != Status::VALID => Ok(None),
            [byte] | [byte, _] => {
                Self::from_byte(byte).map(Some).ok_or(ValueFault::UnknownCommand(byte))
            }
            _ => Err(ValueFault::WrongLength { expected: 2, found: value.len() as u8 }),
        }
    }

    const fn from_byte(byte: u8) -> Option<Self> {
        match byte {
            START => Some(Self::Start),
            RESET => Some(Self::Reset),
            _ => None,
        }
    }
}

impl Value for ServiceCommand {
    const LEN: usize = 1;

    fn encode(&self, writer: &mut ValueWriter<'_>) {
        writer.put(match self {
            Self::Start => &START,
            Self::Reset => &RESET,
        });
    }

    fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
        let invalid = reader.invalid("a start or reset command");
        Self::from_byte(reader.take()?).ok_or(invalid)
    }
}

impl fmt::Display for ServiceCommand {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Start => "start",
            Self::Reset => "reset",
        })
    }
}
