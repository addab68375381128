//! The frame check sequence of IEC framing.

use super::FCS_LEN;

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
    cfg_select! {
        all(feature = "wide-fcs", not(target_os = "none")) => {
            use crc::{CRC_16_PROFIBUS, Crc, Table};
            static WIDE: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_PROFIBUS);
            WIDE.checksum(bytes)
        }
        _ => {
            let mut fcs = fip_phy::RunningFcs::new();
            bytes.iter().for_each(|&byte| fcs.add(byte));
            fcs.value()
        }
    }
}
