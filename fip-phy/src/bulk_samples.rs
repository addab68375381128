//! Decodes clean data from packed samples a byte at a time, by its mid-bit edges alone.
//!
//! Anything doubtful is left to the demodulator, which looks at every edge.

use crate::packed::Packed;

/// Fraction bits of a position or span in samples.
pub(crate) const FRACTION_BITS: u32 = 16;
const SAMPLE: i32 = 1 << FRACTION_BITS;

/// Where bytes are expected among the samples.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    /// The next byte starts `offset` after this sample.
    pub(crate) index: usize,
    pub(crate) offset: i32,
    /// The length of a half-bit.
    pub(crate) period: i32,
}

/// Reads bytes at one nominal sample rate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ByteReader {
    /// The nominal length of a half-bit.
    pub(crate) nominal: i32,
    /// How many places are searched for each mid-bit edge: about a half-bit's worth.
    places: u32,
}

impl ByteReader {
    /// `None` under 5 samples a bit, where an edge at a bit's boundary could be taken for the one
    /// in its middle, and over 48, where half a bit does not fit a word.
    pub(crate) const fn new(half_bit: u64) -> Option<Self> {
        if half_bit < 5 * SAMPLE as u64 / 2 || half_bit > 24 * SAMPLE as u64 {
            return None;
        }
        let nominal = half_bit as i32;
        Some(Self { nominal, places: ((nominal + SAMPLE / 4) >> FRACTION_BITS) as u32 })
    }

    /// Decodes into `out` until it or the samples end or a byte is doubtful, and returns the
    /// number of bytes. `grid` follows the edges, and is left at the start of the next byte.
    #[inline]
    pub(crate) fn decode_data(self, packed: Packed<'_>, grid: &mut Grid, out: &mut [u8]) -> usize {
        let range = self.nominal / 8;
        let mut len = 0;
        for slot in out {
            let Some((byte, error)) = self.read(packed, *grid) else { break };
            *slot = byte;
            len += 1;
            let next = grid.offset + 16 * grid.period + error / 2;
            grid.index += (next >> FRACTION_BITS) as usize;
            grid.offset = next & (SAMPLE - 1);
            grid.period =
                (grid.period + error / 128).min(self.nominal + range).max(self.nominal - range);
        }
        len
    }

    /// The byte at `grid` and how late its edges are on average, if each bit has exactly one edge
    /// around its middle and they are close enough to trust.
    #[inline]
    fn read(self, packed: Packed<'_>, grid: Grid) -> Option<(u8, i32)> {
        let bytes = packed.bytes_from(grid.index);
        let places = self.places as i32;
        let first_middle = (grid.index % 8) as i32 * SAMPLE + grid.offset + grid.period;
        let mut window_start = first_middle - places * SAMPLE / 2;
        let (mut byte, mut edge_sum, mut extra_edges, mut has_edge) = (0, 0, 0, 1);
        for _ in 0..8 {
            let at = window_start as u32 >> FRACTION_BITS;
            let word = bytes.get(at as usize / 8..at as usize / 8 + 4)?.try_into().ok()?;
            let window = u32::from_be_bytes(word) << (at % 8);
            // Ones for the samples that differ from the first: 0…01…1 if there is one edge.
            let changed = (window ^ (window as i32 >> 31) as u32) >> (31 - self.places);
            extra_edges |= changed & (changed + 1);
            has_edge &= changed;
            edge_sum += at as i32 - (changed + 1).trailing_zeros() as i32;
            byte = byte << 1 | window >> 31;
            window_start += 2 * grid.period;
        }
        let mean_edge = edge_sum * (SAMPLE / 8) + (places + 1) * SAMPLE;
        let error = mean_edge - (first_middle + 7 * grid.period);
        let is_clean = extra_edges == 0 && has_edge != 0;
        (is_clean && error.abs() <= self.nominal / 16 + SAMPLE / 2)
            .then_some((byte as u8 ^ packed.inversion, error))
    }
}
