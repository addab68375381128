//! nanoFIP's variables, and the values that a master sends in them.

use core::fmt;

use fip_dll::{Identifier, StationAddress};

use super::{Pdu, PduType, ValueFault, identifier_in};
use crate::{DecodeError, Value, ValueReader, ValueWriter};

const CONSUMED_PAGE: u8 = 0x05;
const PRODUCED_PAGE: u8 = 0x06;
const BROADCAST_PAGE: u8 = 0x91;
const RESET_PAGE: u8 = 0xe0;

/// What an identifier means to a nanoFIP, apart from presence and identification.
///
/// ```
/// use fip_mps::{Identifier, NanofipVariable, StationAddress};
///
/// assert_eq!(NanofipVariable::Produced(StationAddress(5)).identifier(), Identifier(0x0605));
/// assert_eq!(NanofipVariable::of(Identifier(0xe0ff)), Some(NanofipVariable::Reset));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum NanofipVariable {
    /// 0x05XX, which the station at XX consumes.
    Consumed(StationAddress),
    /// 0x06XX, which the station at XX produces.
    Produced(StationAddress),
    /// 0x91 with any low byte, which every station consumes: a [`NanofipBroadcast`].
    Broadcast,
    /// 0xE0 with any low byte, which every station consumes: a [`NanofipReset`].
    Reset,
}

impl NanofipVariable {
    /// The most bytes of data in any of them, without the statuses.
    pub const MAX_LEN: usize = 124;

    /// The variable that `id` names, if any.
    #[inline]
    pub const fn of(id: Identifier) -> Option<Self> {
        match id.0.to_be_bytes() {
            [CONSUMED_PAGE, low] => Some(Self::Consumed(StationAddress(low))),
            [PRODUCED_PAGE, low] => Some(Self::Produced(StationAddress(low))),
            [BROADCAST_PAGE, _] => Some(Self::Broadcast),
            [RESET_PAGE, _] => Some(Self::Reset),
            _ => None,
        }
    }

    /// Its identifier, with a low byte of 0 where any will do.
    pub const fn identifier(self) -> Identifier {
        match self {
            Self::Consumed(station) => identifier_in(CONSUMED_PAGE, station),
            Self::Produced(station) => identifier_in(PRODUCED_PAGE, station),
            Self::Broadcast => identifier_in(BROADCAST_PAGE, StationAddress(0)),
            Self::Reset => identifier_in(RESET_PAGE, StationAddress(0)),
        }
    }

    /// The data that a nanoFIP takes from an RP_DAT's payload, for any variable that it consumes.
    /// It drops the last byte as the status, and does not look at it.
    ///
    /// # Errors
    ///
    /// A nanoFIP would refuse it: the PDU type or the length byte is wrong, or it is too long.
    #[inline]
    pub fn accepted_data(payload: &[u8]) -> Result<&[u8], ValueFault> {
        let pdu = Pdu::parse(payload)?;
        let data = pdu.value.split_last().map_or(pdu.value, |(_, data)| data);
        if pdu.pdu_type != PduType::APPLICATION {
            Err(ValueFault::WrongType { expected: PduType::APPLICATION, found: pdu.pdu_type })
        } else if data.len() > Self::MAX_LEN {
            Err(ValueFault::TooLong { limit: Self::MAX_LEN as u8, found: data.len() as u8 })
        } else {
            Ok(data)
        }
    }
}

/// A value for every nanoFIP of the bus, as it is read from the line or by a
/// [`Nanofip`](crate::Nanofip). A master writes any data to [`variable`](Self::variable).
///
/// ```
/// use fip_mps::NanofipBroadcast;
///
/// let broadcast = NanofipBroadcast::parse(&[0x40, 0x03, 0xd9, 0xb7, 0x05])?;
/// assert_eq!(broadcast.to_string(), "broadcast d9 b7");
/// # Ok::<(), fip_mps::ValueFault>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct NanofipBroadcast<'a> {
    /// Up to 124 bytes.
    pub data: &'a [u8],
}

impl<'a> NanofipBroadcast<'a> {
    /// 0x9100. A nanoFIP takes any low byte.
    pub const IDENTIFIER: Identifier = NanofipVariable::Broadcast.identifier();

    /// Reads an RP_DAT's payload as a nanoFIP does.
    ///
    /// # Errors
    ///
    /// As [`NanofipVariable::accepted_data`].
    pub fn parse(payload: &'a [u8]) -> Result<Self, ValueFault> {
        NanofipVariable::accepted_data(payload).map(|data| Self { data })
    }
}

impl fmt::Display for NanofipBroadcast<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("broadcast")?;
        self.data.iter().try_for_each(|byte| write!(f, " {byte:02x}"))
    }
}

/// The value by which a master resets nanoFIPs: one address for each kind of reset.
///
/// A nanoFIP obeys it each time that it is exchanged, whatever its status says. So
/// [request](crate::Station::request) it when it is wanted, and keep it out of the periodic scan.
///
/// The wire has no way to name nobody. The constructors put 0x00 in an unused byte, because the chip
/// cannot be used at that address: it takes every reset there for its own. If a stand-in has the
/// address 0x00, choose both bytes with [`new`](Self::new).
///
/// ```
/// use fip_mps::{NanofipReset, StationAddress, Value};
///
/// assert_eq!(NanofipReset::user(StationAddress(0x2b)).to_bytes(), [0x00, 0x2b]);
/// let reset = NanofipReset::parse(&[0x40, 0x03, 0x2b, 0x67, 0x05])?;
/// assert_eq!(reset.to_string(), "own reset of 0x2b, user reset of 0x67");
/// # Ok::<(), fip_mps::ValueFault>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct NanofipReset {
    /// The station that clears its flags and its refreshment. `None` in a value without data.
    pub own: Option<StationAddress>,
    /// The station that resets its application. `None` in a value of under two bytes.
    pub user: Option<StationAddress>,
}

impl NanofipReset {
    /// 0xE000. A nanoFIP takes any low byte.
    pub const IDENTIFIER: Identifier = NanofipVariable::Reset.identifier();

    /// An own reset of one station, and a user reset of the same or another.
    pub const fn new(own: StationAddress, user: StationAddress) -> Self {
        Self { own: Some(own), user: Some(user) }
    }

    /// Resets the nanoFIP at `station`, and not its application.
    pub const fn own(station: StationAddress) -> Self {
        Self::new(station, other_than(station))
    }

    /// Resets the application at `station`, and not its nanoFIP.
    pub const fn user(station: StationAddress) -> Self {
        Self::new(other_than(station), station)
    }

    /// Resets both at `station`.
    pub const fn both(station: StationAddress) -> Self {
        Self::new(station, station)
    }

    /// Reads an RP_DAT's payload as a nanoFIP does: the data may have any length.
    ///
    /// # Errors
    ///
    /// As [`NanofipVariable::accepted_data`].
    pub fn parse(payload: &[u8]) -> Result<Self, ValueFault> {
        NanofipVariable::accepted_data(payload).map(Self::from_data)
    }

    pub(crate) fn from_data(data: &[u8]) -> Self {
        let address = |index| data.get(index).copied().map(StationAddress);
        Self { own: address(0), user: address(1) }
    }
}

const UNUSED: StationAddress = StationAddress(0x00);

/// What fills the unused byte of a reset for `station`.
const fn other_than(station: StationAddress) -> StationAddress {
    if station.0 == UNUSED.0 { StationAddress(0xff) } else { UNUSED }
}

impl Value for NanofipReset {
    const LEN: usize = 2;

    fn encode(&self, writer: &mut ValueWriter<'_>) {
        let own = self.own.or(self.user.map(other_than)).unwrap_or(UNUSED);
        let user = self.user.or(self.own.map(other_than)).unwrap_or(UNUSED);
        writer.put(&(own.0, user.0));
    }

    fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
        reader.take().map(|(own, user)| Self::new(StationAddress(own), StationAddress(user)))
    }
}

impl fmt::Display for NanofipReset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.own, self.user) {
            (Some(own), Some(user)) => write!(f, "own reset of {own}, user reset of {user}"),
            (Some(own), None) => write!(f, "own reset of {own}"),
            (None, Some(user)) => write!(f, "user reset of {user}"),
            (None, None) => f.write_str("reset of nobody"),
        }
    }
}
