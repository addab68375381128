//! The variable that says what a station is, in either form.

use core::fmt;

use fip_dll::{Identifier, StationAddress};

use super::{CompactIdentification, FullIdentification, IdentificationError, Pdu, PduType};
use super::{PduWriteError, Presence, identifier_in, station_in};

const PAGE: u8 = 0x10;

/// The value of a station's variable 0x10XX, where XX is its address.
///
/// ```
/// use fip_mps::{FullIdentification, Identification};
///
/// let ours = Identification::from(FullIdentification::new(b"Acme", b"Gauge", b"1.2"));
/// let mut buffer = [0; 128];
/// let read = Identification::parse(ours.write(&mut buffer)?)?;
/// assert_eq!(read.to_string(), r#"vendor "Acme", model "Gauge", version "1.2""#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Identification<'a> {
    /// Names, in a PDU of type 0x50.
    Full(FullIdentification<'a>),
    /// Numbers, in a PDU of type 0x52.
    Compact(CompactIdentification),
}

impl<'a> Identification<'a> {
    /// The variable that holds a station's identification.
    pub const fn identifier(station: StationAddress) -> Identifier {
        identifier_in(PAGE, station)
    }

    /// The station whose identification `id` holds, if it holds one.
    pub const fn station(id: Identifier) -> Option<StationAddress> {
        station_in(PAGE, id)
    }

    /// Reads an RP_DAT's payload, without copying. Fields with unknown tags are skipped, and so
    /// is padding after the last field or after the PDU.
    ///
    /// # Errors
    ///
    /// It is not a PDU of either form.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, IdentificationError> {
        let pdu = Pdu::parse_padded(bytes)?;
        match pdu.pdu_type {
            PduType::MANAGEMENT => FullIdentification::parse(pdu.value).map(Self::Full),
            PduType::COMPACT_IDENTIFICATION => {
                CompactIdentification::parse(pdu.value).map(Self::Compact)
            }
            other => Err(IdentificationError::WrongType(other)),
        }
    }

    /// Writes the RP_DAT's payload at the start of `buffer`, and returns that part. 128 bytes are
    /// always enough.
    ///
    /// # Errors
    ///
    /// The fields are too long together, or the buffer is too small.
    #[inline]
    pub fn write<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], PduWriteError> {
        match self {
            Self::Full(full) => full.write(buffer),
            Self::Compact(compact) => compact.write(buffer),
        }
    }

    /// Whether both have the same form, maker and model. Zeros and spaces after a name do not count.
    pub fn is_same_kind(&self, other: &Identification<'_>) -> bool {
        match (self.without_padding(), other.without_padding()) {
            (Self::Full(a), Identification::Full(b)) => (a.vendor, a.model) == (b.vendor, b.model),
            (Self::Compact(a), Identification::Compact(b)) => {
                (a.constructor, a.model) == (b.constructor, b.model)
            }
            _ => false,
        }
    }

    pub(crate) fn without_padding(self) -> Self {
        match self {
            Self::Full(full) => Self::Full(full.without_padding()),
            Self::Compact(_) => self,
        }
    }

    /// The presence of a running station with this identification.
    #[inline]
    pub fn presence(&self) -> Presence {
        Presence::new(match self {
            Self::Full(full) => full.value_len().try_into().unwrap_or(u8::MAX),
            Self::Compact(_) => 0,
        })
    }
}

impl<'a> From<FullIdentification<'a>> for Identification<'a> {
    fn from(full: FullIdentification<'a>) -> Self {
        Self::Full(full)
    }
}

impl From<CompactIdentification> for Identification<'_> {
    fn from(compact: CompactIdentification) -> Self {
        Self::Compact(compact)
    }
}

impl fmt::Display for Identification<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Full(full) => full.fmt(f),
            Self::Compact(compact) => compact.fmt(f),
        }
    }
}
