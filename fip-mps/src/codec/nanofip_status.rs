//! The byte in which a nanoFIP reports its faults.

use core::fmt;
use core::ops::{BitOr, BitOrAssign};

use crate::{DecodeError, Value, ValueReader, ValueWriter};

/// The faults that a nanoFIP has met since it last sent its value. The byte comes after the data of
/// 0x06XX and before the [`Status`](crate::Status), so a master reads it as the value's last field.
///
/// ```
/// use fip_mps::{NanofipStatus, Value};
///
/// let (sample, status) = <(u16, NanofipStatus)>::from_bytes(&[0x79, 0x42, 0x30])?;
/// assert_eq!((sample, status), (0x7942, NanofipStatus::BAD_PDU | NanofipStatus::BAD_FCS));
/// assert_eq!(status.to_string(), "bad PDU, bad FCS");
/// # Ok::<(), fip_mps::DecodeError>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NanofipStatus(u8);

impl NanofipStatus {
    /// No fault.
    pub const CLEAR: Self = Self(0);
    /// Bit 2: the application read a consumed variable that was not ready.
    pub const CONSUMED_ACCESS: Self = Self(1 << 2);
    /// Bit 3: the application wrote the produced variable while it was not ready.
    pub const PRODUCED_ACCESS: Self = Self(1 << 3);
    /// Bit 4: a value had a wrong control byte, PDU type or length byte, or was too long.
    pub const BAD_PDU: Self = Self(1 << 4);
    /// Bit 5: a value had a wrong FCS, or ended off a byte boundary.
    pub const BAD_FCS: Self = Self(1 << 5);
    /// Bit 6: the transceiver reported a transmit error.
    pub const TRANSMIT_ERROR: Self = Self(1 << 6);
    /// Bit 7: the transceiver's watchdog cut a transmission off.
    pub const WATCHDOG: Self = Self(1 << 7);

    /// Keeps every bit, also the two that have no meaning.
    pub const fn from_byte(byte: u8) -> Self {
        Self(byte)
    }

    /// The byte as it is sent.
    pub const fn to_byte(self) -> u8 {
        self.0
    }

    /// Whether no bit is set.
    pub const fn is_clear(self) -> bool {
        self.0 == 0
    }

    /// Whether all of `flags` are set.
    pub const fn contains(self, flags: Self) -> bool {
        self.0 & flags.0 == flags.0
    }

    pub(crate) const fn without(self, flags: Self) -> Self {
        Self(self.0 & !flags.0)
    }
}

impl BitOr for NanofipStatus {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for NanofipStatus {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

impl Value for NanofipStatus {
    const LEN: usize = 1;

    fn encode(&self, writer: &mut ValueWriter<'_>) {
        writer.put(&self.0);
    }

    fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
        reader.take().map(Self)
    }
}

/// `no fault`, or the faults with commas between them.
impl fmt::Display for NanofipStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const NAMES: [(NanofipStatus, &str); 8] = [
            (NanofipStatus(1 << 0), "bit 0"),
            (NanofipStatus(1 << 1), "bit 1"),
            (NanofipStatus::CONSUMED_ACCESS, "read while not ready"),
            (NanofipStatus::PRODUCED_ACCESS, "write while not ready"),
            (NanofipStatus::BAD_PDU, "bad PDU"),
            (NanofipStatus::BAD_FCS, "bad FCS"),
            (NanofipStatus::TRANSMIT_ERROR, "transmit error"),
            (NanofipStatus::WATCHDOG, "watchdog"),
        ];
        let mut names = NAMES.iter().filter(|(flag, _)| self.contains(*flag));
        f.write_str(names.next().map_or("no fault", |(_, name)| name))?;
        names.try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}

impl fmt::Debug for NanofipStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "NanofipStatus({self})")
    }
}
