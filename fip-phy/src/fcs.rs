//! The frame check sequence of IEC framing, a byte at a time.

use crc::{CRC_16_PROFIBUS, Crc, Table};

/// Only the table is kept, since the `crc` crate's own digest reads its parameters at every step.
static TABLE: [u16; 256] = Crc::<u16, Table<1>>::new(&CRC_16_PROFIBUS).table()[0];

/// The FCS of IEC framing, which grows as a frame's bytes go by.
///
/// ```
/// use fip_phy::RunningFcs;
///
/// let mut fcs = RunningFcs::new();
/// [0x03, 0x14, 0x05].into_iter().for_each(|byte| fcs.add(byte));
/// assert_eq!(fcs.value(), 0xe6a9);
///
/// // A receiver adds the FCS that it was sent, too.
/// [0xe6, 0xa9].into_iter().for_each(|byte| fcs.add(byte));
/// assert!(fcs.is_right());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct RunningFcs(u16);

impl RunningFcs {
    /// The FCS before a frame's first byte.
    #[inline]
    pub const fn new() -> Self {
        Self(CRC_16_PROFIBUS.init)
    }

    /// Takes the next byte, with one table lookup.
    #[inline(always)]
    pub fn add(&mut self, byte: u8) {
        self.0 = self.0 << 8 ^ TABLE[usize::from((self.0 >> 8) as u8 ^ byte)];
    }

    /// The FCS of the bytes so far. It is sent high byte first.
    #[inline]
    pub const fn value(self) -> u16 {
        self.0 ^ CRC_16_PROFIBUS.xorout
    }

    /// Whether the last two bytes were the FCS of those before them.
    #[inline]
    pub const fn is_right(self) -> bool {
        self.0 == CRC_16_PROFIBUS.residue
    }

    /// The bits in which the last two bytes differ from the FCS of those before them.
    ///
    /// ```
    /// let mut fcs = fip_phy::RunningFcs::new();
    /// [0x03, 0x14, 0x05, 0x12, 0x34].into_iter().for_each(|byte| fcs.add(byte));
    /// assert_eq!(fcs.wrong_bits(), 0xe6a9 ^ 0x1234);
    /// ```
    pub fn wrong_bits(self) -> u16 {
        // Those two bytes moved the register on by 16 steps, which are undone here.
        (0..16).fold(self.0 ^ CRC_16_PROFIBUS.residue, |bits, _| match bits & 1 {
            0 => bits >> 1,
            _ => (bits ^ CRC_16_PROFIBUS.poly) >> 1 | 0x8000,
        })
    }
}

impl Default for RunningFcs {
    fn default() -> Self {
        Self::new()
    }
}
