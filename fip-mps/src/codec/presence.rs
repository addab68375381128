//! The variable by which a station shows that it is there.

use core::fmt;

use fip_dll::{Identifier, StationAddress};

use super::{Pdu, PduError, PduType, identifier_in, station_in};

const PAGE: u8 = 0x14;
const TAG: u8 = 0x80;
const FIELD_LEN: u8 = 3;
const VALUE_LEN: u8 = 5;
const STATION_RUNNING: u8 = 0xf0;

/// The value of a station's variable 0x14XX, where XX is its address.
///
/// ```
/// use fip_mps::{Identifier, Presence, StationAddress};
///
/// assert_eq!(Presence::identifier(StationAddress(0x05)), Identifier(0x1405));
/// let presence = Presence::parse(&[0x50, 0x05, 0x80, 0x03, 0x44, 0xf0, 0x00])?;
/// assert_eq!(presence, Presence::new(68));
/// # Ok::<(), fip_mps::PresenceError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Presence {
    /// The length of the station's full identification. It is 0 where that is compact.
    pub identification_len: u8,
    /// The state of its producer and consumer. Only 0xf0, running, is documented.
    pub station_state: u8,
    /// The state of its bus arbiter. Only 0, none, is documented.
    pub arbiter_state: u8,
}

/// Why some bytes are not a [`Presence`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PresenceError {
    /// They are not a PDU.
    #[error(transparent)]
    Pdu(#[from] PduError),
    /// The PDU has this type.
    #[error("a presence has PDU type 0x50, not {0}")]
    WrongType(PduType),
    /// The value is too short.
    #[error("a presence has 5 bytes, not {found}")]
    WrongLength {
        /// Its length.
        found: u8,
    },
    /// The value starts with the wrong tag or field length.
    #[error("a presence starts with 80 03, not {tag:02x} {len:02x}")]
    WrongField {
        /// Its first byte.
        tag: u8,
        /// Its second byte.
        len: u8,
    },
}

impl Presence {
    /// The presence of a running station that is not an arbiter.
    pub const fn new(identification_len: u8) -> Self {
        Self { identification_len, station_state: STATION_RUNNING, arbiter_state: 0 }
    }

    /// The variable that holds a station's presence.
    pub const fn identifier(station: StationAddress) -> Identifier {
        identifier_in(PAGE, station)
    }

    /// The station whose presence `id` holds, if it holds one.
    pub const fn station(id: Identifier) -> Option<StationAddress> {
        station_in(PAGE, id)
    }

    /// Reads an RP_DAT's payload. **Assumed**: other makers may add to the field or follow it with
    /// more, and that is ignored.
    ///
    /// # Errors
    ///
    /// It is not a management PDU that starts with the field of a presence.
    pub fn parse(bytes: &[u8]) -> Result<Self, PresenceError> {
        let pdu = Pdu::parse(bytes)?;
        if pdu.pdu_type != PduType::MANAGEMENT {
            return Err(PresenceError::WrongType(pdu.pdu_type));
        }
        match *pdu.value {
            [
                TAG,
                len @ FIELD_LEN..=u8::MAX,
                identification_len,
                station_state,
                arbiter_state,
                ref rest @ ..,
            ] if usize::from(len - FIELD_LEN) <= rest.len() => {
                Ok(Self { identification_len, station_state, arbiter_state })
            }
            [tag, len, _, _, _, ..] => Err(PresenceError::WrongField { tag, len }),
            _ => Err(PresenceError::WrongLength { found: pdu.value.len() as u8 }),
        }
    }

    /// The RP_DAT's payload.
    pub const fn to_bytes(self) -> [u8; 7] {
        let Self { identification_len: len, station_state, arbiter_state } = self;
        [PduType::MANAGEMENT.0, VALUE_LEN, TAG, FIELD_LEN, len, station_state, arbiter_state]
    }
}

/// `present`, then whatever is not as usual.
impl fmt::Display for Presence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("present")?;
        if self.identification_len != 0 {
            write!(f, ", identification of {} bytes", self.identification_len)?;
        }
        if self.station_state != STATION_RUNNING {
            write!(f, ", station state {:#04x}", self.station_state)?;
        }
        if self.arbiter_state != 0 {
            write!(f, ", arbiter state {:#04x}", self.arbiter_state)?;
        }
        Ok(())
    }
}
