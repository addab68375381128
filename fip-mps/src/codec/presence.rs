//! The variable by which a station shows that it is there.

use core::fmt;

use fip_dll::{ArbiterState, Identifier, StationAddress};

use super::{Pdu, PduError, PduType, identifier_in, station_in};

const PAGE: u8 = 0x14;
const TAG: u8 = 0x80;
const FIELD_LEN: u8 = 3;
const VALUE_LEN: u8 = 5;
const STATION_RUNNING: u8 = 0xf0;
/// That this value exists is documented. That it means "stopped" is assumed.
const STATION_STOPPED: u8 = 0x00;
const NO_ARBITER: u8 = 0;
// Assumed: the arbiter's state is in the high four bits, and its priority in the low four.
const ARBITER_ON_STANDBY: u8 = 0x20;
const ARBITER_ACTIVE: u8 = 0x30;
const PRIORITY_BITS: u8 = 0x0f;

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
    /// The state of its producer and consumer. See [`is_in_service`](Self::is_in_service).
    pub station_state: u8,
    /// The state and priority of its bus arbiter, or 0 if it has none.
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
        Self { identification_len, station_state: STATION_RUNNING, arbiter_state: NO_ARBITER }
    }

    /// Shows the station as in service, or as stopped.
    #[must_use]
    pub const fn with_service(self, is_in_service: bool) -> Self {
        Self {
            station_state: if is_in_service { STATION_RUNNING } else { STATION_STOPPED },
            ..self
        }
    }

    /// Shows the node's arbiter, or that it has none. **Assumed**: the byte is 0x30 for an active
    /// arbiter and 0x20 for one on standby, plus the priority. A priority over 15 shows as 15.
    #[must_use]
    pub const fn with_arbiter(self, arbiter: Option<ArbiterState>) -> Self {
        let arbiter_state = match arbiter {
            None => NO_ARBITER,
            Some(ArbiterState { is_active, priority, .. }) => {
                let state = if is_active { ARBITER_ACTIVE } else { ARBITER_ON_STANDBY };
                state | if priority < PRIORITY_BITS { priority } else { PRIORITY_BITS }
            }
        };
        Self { arbiter_state, ..self }
    }

    /// Whether the station is in service. **Assumed**: only a stopped one has the state 0x00.
    pub const fn is_in_service(&self) -> bool {
        self.station_state != STATION_STOPPED
    }

    /// Whether the node has an arbiter. This holds for any maker's equipment.
    pub const fn has_arbiter(&self) -> bool {
        self.arbiter_state != NO_ARBITER
    }

    /// The arbiter's state, if the byte is one that [`with_arbiter`](Self::with_arbiter) writes.
    /// Other makers may mean something else by it.
    pub const fn arbiter(&self) -> Option<ArbiterState> {
        let priority = self.arbiter_state & PRIORITY_BITS;
        match self.arbiter_state & !PRIORITY_BITS {
            ARBITER_ACTIVE => Some(ArbiterState::active(priority)),
            ARBITER_ON_STANDBY => Some(ArbiterState::standby(priority)),
            _ => None,
        }
    }

    /// Changes the presence at the start of `buffer`, if there is one.
    pub(crate) fn edit(buffer: &mut [u8], edit: impl FnOnce(Self) -> Self) {
        if let [pdu_type, VALUE_LEN..=u8::MAX, TAG, _, len, station, arbiter, ..] = buffer
            && PduType(*pdu_type) == PduType::MANAGEMENT
        {
            let edited = edit(Self {
                identification_len: *len,
                station_state: *station,
                arbiter_state: *arbiter,
            });
            (*station, *arbiter) = (edited.station_state, edited.arbiter_state);
        }
    }

    /// The variable that holds a station's presence.
    pub const fn identifier(station: StationAddress) -> Identifier {
        identifier_in(PAGE, station)
    }

    /// The station whose presence `id` holds, if it holds one.
    pub const fn station(id: Identifier) -> Option<StationAddress> {
        station_in(PAGE, id)
    }

    /// Reads an RP_DAT's payload. **Assumed**: other makers may lengthen the field, put others
    /// before or after it, or pad the PDU. All of that is ignored.
    ///
    /// # Errors
    ///
    /// It is not a management PDU with the field of a presence.
    pub fn parse(bytes: &[u8]) -> Result<Self, PresenceError> {
        let pdu = Pdu::parse_padded(bytes)?;
        if pdu.pdu_type != PduType::MANAGEMENT {
            return Err(PresenceError::WrongType(pdu.pdu_type));
        }
        let mut fields = pdu.value;
        while let [tag, len, ref rest @ ..] = *fields
            && let Some((field, rest)) = rest.split_at_checked(len.into())
        {
            if let (TAG, &[identification_len, station_state, arbiter_state, ..]) = (tag, field) {
                return Ok(Self { identification_len, station_state, arbiter_state });
            }
            fields = rest;
        }
        match *pdu.value {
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
        if self.has_arbiter() {
            write!(f, ", arbiter state {:#04x}", self.arbiter_state)?;
        }
        Ok(())
    }
}
