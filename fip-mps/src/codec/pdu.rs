//! The type, length, value and status that make up an RP_DAT's payload.

use core::fmt;

use fip_dll::MAX_DATA_LEN;

use super::{Parsed, Status};

/// The most bytes in a value. One with a status has one fewer.
pub const MAX_VALUE_LEN: usize = MAX_DATA_LEN - Pdu::HEADER_LEN;

/// The first byte of a [`Pdu`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct PduType(pub u8);

impl PduType {
    /// An application's value.
    pub const APPLICATION: Self = Self(0x40);
    /// Network management, such as presence and full identification.
    pub const MANAGEMENT: Self = Self(0x50);
    /// The compact identification of MICROFIP and nanoFIP.
    pub const COMPACT_IDENTIFICATION: Self = Self(0x52);
}

/// The payload of an RP_DAT: a type, a length, a value and, for some variables, a status.
///
/// Nothing on the wire says whether the last byte is a status: both ends must be set up alike.
///
/// ```
/// use fip_mps::{Pdu, PduType, Status};
///
/// let pdu = Pdu::parse_with_status(&[0x40, 0x03, 0x79, 0x42, 0x05])?;
/// assert_eq!(pdu, Pdu::new(PduType::APPLICATION, &[0x79, 0x42]).with_status(Status::VALID));
/// assert_eq!(pdu.to_string(), "value 79 42 (refreshed, significant)");
/// assert_eq!(pdu.write(&mut [0; 8])?, [0x40, 0x03, 0x79, 0x42, 0x05]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Pdu<'a> {
    /// What the value is for.
    pub pdu_type: PduType,
    /// The value, without the status.
    pub value: &'a [u8],
    /// The status, if the variable has one.
    pub status: Option<Status>,
}

/// Why some bytes are not a [`Pdu`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PduError {
    /// There is no room for the type and the length.
    #[error("too short for a PDU's type and length")]
    NoHeader,
    /// The length byte does not count the bytes after it.
    #[error("the PDU's length byte says {declared}, but {found} bytes follow")]
    LengthMismatch {
        /// The length byte.
        declared: u8,
        /// The bytes after it, or 255 if there are more.
        found: u8,
    },
    /// The length is over [`MAX_VALUE_LEN`].
    #[error("a PDU holds at most 126 bytes, not {found}")]
    TooLong {
        /// The length byte.
        found: u8,
    },
    /// A status was due, and the PDU is empty.
    #[error("the PDU has no status byte")]
    NoStatus,
}

/// Why a PDU was not written. The buffer is then unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PduWriteError {
    /// The value and status are over [`MAX_VALUE_LEN`].
    #[error("a PDU holds at most 126 bytes, not {found}")]
    TooLong {
        /// Their length.
        found: usize,
    },
    /// The buffer is too small.
    #[error("the PDU needs {needed} bytes, and the buffer has {found}")]
    BufferTooSmall {
        /// The PDU's length.
        needed: usize,
        /// The buffer's length.
        found: usize,
    },
}

impl<'a> Pdu<'a> {
    pub(crate) const HEADER_LEN: usize = 2;

    /// A PDU with no status.
    pub const fn new(pdu_type: PduType, value: &'a [u8]) -> Self {
        Self { pdu_type, value, status: None }
    }

    /// Adds a status.
    #[must_use]
    pub const fn with_status(self, status: Status) -> Self {
        Self { status: Some(status), ..self }
    }

    /// Reads a PDU of any type, without copying. Every byte after the length is the value.
    ///
    /// # Errors
    ///
    /// The length byte is missing, wrong or over 126.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Result<Self, PduError> {
        let (value, (pdu_type, declared)) = header(bytes).map_err(|_| PduError::NoHeader)?;
        if value.len() != usize::from(declared) {
            let found = value.len().try_into().unwrap_or(u8::MAX);
            return Err(PduError::LengthMismatch { declared, found });
        }
        if value.len() > MAX_VALUE_LEN {
            return Err(PduError::TooLong { found: declared });
        }
        Ok(Self::new(pdu_type, value))
    }

    /// As [`parse`](Self::parse), but one byte may be repeated after the PDU, to fill a buffer of a
    /// fixed length.
    pub(super) fn parse_padded(bytes: &'a [u8]) -> Result<Self, PduError> {
        let len = bytes.get(1).map_or(0, |&declared| Self::HEADER_LEN + usize::from(declared));
        match bytes.split_at_checked(len) {
            Some((pdu, [filler, rest @ ..])) if rest.iter().all(|byte| byte == filler) => {
                Self::parse(pdu)
            }
            _ => Self::parse(bytes),
        }
    }

    /// Reads a PDU whose last byte is a status.
    ///
    /// # Errors
    ///
    /// The length byte is missing, wrong, zero or over 126.
    #[inline]
    pub fn parse_with_status(bytes: &'a [u8]) -> Result<Self, PduError> {
        let pdu = Self::parse(bytes)?;
        let (&status, value) = pdu.value.split_last().ok_or(PduError::NoStatus)?;
        Ok(Self::new(pdu.pdu_type, value).with_status(Status::from_byte(status)))
    }

    /// Writes the PDU at the start of `buffer`, and returns that part. 128 bytes are always enough.
    ///
    /// # Errors
    ///
    /// The value is too long, or the buffer too small.
    pub fn write<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], PduWriteError> {
        let len = self.value.len() + usize::from(self.status.is_some());
        write_pdu(buffer, self.pdu_type, len, |contents| {
            crate::copy_prefix(contents, self.value);
            if let (Some(last), Some(status)) = (contents.last_mut(), self.status) {
                *last = status.to_byte();
            }
        })
    }
}

#[inline]
fn header(input: &[u8]) -> Parsed<'_, (PduType, u8)> {
    // nom's number parsers cost a small firmware more flash.
    let (&[pdu_type, len], rest) = input.split_first_chunk().ok_or(nom::Err::Error(()))?;
    Ok((rest, (PduType(pdu_type), len)))
}

/// Writes a header, and lets `fill` write the `len` bytes after it.
pub(super) fn write_pdu(
    buffer: &mut [u8],
    pdu_type: PduType,
    len: usize,
    fill: impl FnOnce(&mut [u8]),
) -> Result<&[u8], PduWriteError> {
    if len > MAX_VALUE_LEN {
        return Err(PduWriteError::TooLong { found: len });
    }
    let needed = Pdu::HEADER_LEN + len;
    let too_small = PduWriteError::BufferTooSmall { needed, found: buffer.len() };
    let pdu = buffer.get_mut(..needed).ok_or(too_small)?;
    let (header, contents) = pdu.split_first_chunk_mut().ok_or(too_small)?;
    *header = [pdu_type.0, len as u8];
    fill(contents);
    Ok(pdu)
}

impl fmt::Display for PduType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#04x}", self.0)
    }
}

impl fmt::Debug for PduType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// `value 79 42 (refreshed, significant)`, or `PDU 0x50 80 03` for another type.
impl fmt::Display for Pdu<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.pdu_type {
            PduType::APPLICATION => f.write_str("value")?,
            other => write!(f, "PDU {other}")?,
        }
        self.value.iter().try_for_each(|byte| write!(f, " {byte:02x}"))?;
        self.status.map_or(Ok(()), |status| write!(f, " ({status})"))
    }
}
