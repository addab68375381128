//! The frame check sequence of IEC framing.

use crc::{CRC_16_PROFIBUS, Crc, Digest, Table};

use super::FCS_LEN;

static NARROW: Crc<u16, Table<1>> = Crc::<u16, Table<1>>::new(&CRC_16_PROFIBUS);
#[cfg(all(feature = "wide-fcs", not(target_os = "none")))]
static WHOLE_FRAME: &Crc<u16, Table<16>> = &Crc::<u16, Table<16>>::new(&CRC_16_PROFIBUS);
#[cfg(not(all(feature = "wide-fcs", not(target_os = "none"))))]
static WHOLE_FRAME: &Crc<u16, Table<1>> = &NARROW;

/// Whether a frame's bytes end with its FCS.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Fcs {
    /// They end with the FCS of IEC framing, which is checked or computed.
    Included,
    /// They stop at the payload: a controller handles the FCS, or the framing is NF C.
    Omitted,
}

impl Fcs {
    pub(super) const fn len(self) -> usize {
        match self {
            Self::Included => FCS_LEN,
            Self::Omitted => 0,
        }
    }
}

/// The FCS of IEC framing over a control byte and payload. It is sent high byte first.
///
/// ```
/// assert_eq!(fip_dll::fcs(&[0x03, 0x14, 0x05]), 0xe6a9);
/// ```
#[inline]
pub fn fcs(bytes: &[u8]) -> u16 {
    WHOLE_FRAME.checksum(bytes)
}

/// An FCS that grows a byte at a time.
#[derive(Clone)]
pub(super) struct RunningFcs(Digest<'static, u16, Table<1>>);

impl RunningFcs {
    #[inline]
    pub(super) fn new() -> Self {
        Self(NARROW.digest())
    }

    #[inline]
    pub(super) fn add(&mut self, byte: u8) {
        self.0.update(&[byte]);
    }

    #[inline]
    pub(super) fn to_bytes(&self) -> [u8; FCS_LEN] {
        self.0.clone().finalize().to_be_bytes()
    }
}

impl core::fmt::Debug for RunningFcs {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.to_bytes().fmt(f)
    }
}
