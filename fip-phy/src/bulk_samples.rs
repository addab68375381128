//! Reads clean signal from packed samples a byte at a time, by its mid-bit edges alone.
//!
//! Anything doubtful is left to the demodulator, which looks at every edge.

use crate::BitRate;
use crate::bit_clock::HALF;
use crate::demodulator::Demodulator;
use crate::packed::Packed;
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, decode_byte, low_bits};

/// Fraction bits of a position or span in samples.
const FRACTION_BITS: u32 = 16;
const SAMPLE: i32 = 1 << FRACTION_BITS;
/// The lowest bit of each of a word's 8 bytes.
const LANES: u64 = 0x0101_0101_0101_0101;
/// Multiplying by this brings the bits of [`LANES`] together in the top byte.
const GATHER: u64 = 0x0102_0408_1020_4080;

/// Where half-bits are expected among the samples.
#[derive(Clone, Copy, Debug)]
struct Grid {
    /// The next half-bit starts `offset` after this sample.
    index: usize,
    offset: i32,
    /// The length of a half-bit.
    period: i32,
}

impl Grid {
    /// The grid `span` later.
    #[inline]
    fn moved(self, span: i32) -> Option<Self> {
        let offset = self.offset + span;
        let index = self.index.checked_add_signed((offset >> FRACTION_BITS) as isize)?;
        Some(Self { index, offset: offset & (SAMPLE - 1), ..self })
    }

    /// The grid after the next `count` half-bits, if their middles read as `expected`.
    #[inline]
    fn expect(self, packed: Packed<'_>, expected: u32, count: u32) -> Option<Self> {
        let mut middle = self.offset + self.period / 2;
        let mut found = 0;
        for _ in 0..count {
            let level = packed.level(self.index + (middle >> FRACTION_BITS) as usize)?;
            found = found << 1 | u32::from(level);
            middle += self.period;
        }
        self.moved(count as i32 * self.period).filter(|_| found == expected)
    }
}

/// Reads in bulk at one nominal sample rate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BulkReader {
    /// The nominal length of a half-bit.
    nominal: i32,
    /// How many places are searched for each mid-bit edge: a half-bit's worth, and 7 at most.
    places: u32,
}

impl BulkReader {
    /// `None` under 5 samples a bit, where an edge at a bit's boundary could be taken for the one
    /// in its middle, and over 128, where few edges would fall in the places searched.
    pub(crate) const fn new(sample_hertz: u64, rate: BitRate) -> Option<Self> {
        let half_bits = 2 * rate.bits_per_second() as u64;
        let Some(nominal @ 0x2_8000..=0x40_0000) =
            (sample_hertz << FRACTION_BITS).checked_div(half_bits)
        else {
            return None;
        };
        let places = (nominal as u32 + SAMPLE as u32 / 4) >> FRACTION_BITS;
        Some(Self { nominal: nominal as i32, places: if places < 7 { places } else { 7 } })
    }

    /// Gives the demodulator as much of a frame as is clean. Its latest edge, at sample `at`, is
    /// the first of a frame or of a byte. Returns the sample to go on from, if anything was taken.
    pub(crate) fn leap(
        self,
        demodulator: &mut Demodulator,
        packed: Packed<'_>,
        at: usize,
    ) -> Option<usize> {
        if demodulator.deframer.outbox.has_end() {
            return None;
        }
        let origin = demodulator.now().wrapping_sub(at as u64);
        let delimiters = demodulator.deframer.delimiters;
        let mut grid = match demodulator.deframer.halves_into_byte() {
            Some(halves) => {
                let period = self.to_samples(demodulator.clock.period());
                let start = self.to_samples(demodulator.clock.to_boundary(halves));
                Grid { index: at, offset: 0, period }.moved(start)?
            }
            None => {
                let grid = self.read_head(packed, at, delimiters)?;
                demodulator.deframer.take_head(demodulator.now());
                demodulator.clock.restart(0);
                grid
            }
        };
        let len = demodulator.deframer.extend(|out| self.read_data(packed, &mut grid, out));
        if len == 0 {
            return None;
        }
        if let Some(end) = grid.expect(packed, delimiters.tail.into(), delimiters.tail_halves()) {
            let nearest = end.index + usize::from(end.offset >= SAMPLE / 2);
            demodulator.deframer.take_tail(origin.wrapping_add(nearest as u64));
            grid = end;
        }

        // Go on from the middle of the last half-bit, whose level is known.
        let middle = grid.moved(-grid.period / 2).map_or(at, |middle| middle.index);
        let early = (grid.index.wrapping_sub(middle) << FRACTION_BITS) as i32 + grid.offset;
        let tick = i64::from(demodulator.tick());
        let from_samples = |span: i32| ((i64::from(span) * tick) >> FRACTION_BITS) as i32;
        demodulator.clock.set(-from_samples(early), from_samples(grid.period), 8 * len);
        demodulator.skip_to(origin.wrapping_add(middle as u64));
        Some(middle)
    }

    fn to_samples(self, span: i32) -> i32 {
        ((i64::from(span) * i64::from(self.nominal)) >> HALF.ilog2()) as i32
    }

    /// The grid after a whole head whose first edge is at `at`, if a clean byte follows it.
    fn read_head(self, packed: Packed<'_>, at: usize, delimiters: Delimiters) -> Option<Grid> {
        // On a line that rests high, the first edge is half a bit into the frame.
        let unseen = if packed.level(at)? { 0 } else { self.nominal };
        let start = Grid { index: at, offset: 0, period: self.nominal }.moved(-unseen)?;
        let rest = delimiters.head_halves() - PREAMBLE_HALVES;
        let (preamble, grid) = self.read_byte(packed, start)?;
        if preamble != decode_byte((delimiters.head >> rest) as u16) {
            return None;
        }
        let grid = grid.expect(packed, delimiters.head & low_bits(rest), rest)?;
        self.read_byte(packed, grid).and(Some(grid))
    }

    /// Fills `out` until the samples end or a byte is doubtful, and returns the number of bytes.
    #[inline]
    fn read_data(self, packed: Packed<'_>, grid: &mut Grid, out: &mut [u8]) -> usize {
        let mut len = 0;
        for slot in out {
            let Some(read) = self.read_byte(packed, *grid) else { break };
            (*slot, *grid) = read;
            len += 1;
        }
        len
    }

    /// The byte at `grid`, and the grid after it steered by its edges, provided that each bit has
    /// exactly one edge around its middle and that on average they are close enough to trust.
    #[inline]
    fn read_byte(self, packed: Packed<'_>, grid: Grid) -> Option<(u8, Grid)> {
        let bytes = packed.bytes_from(grid.index);
        let places = self.places as i32;
        let first_middle = (grid.index % 8) as i32 * SAMPLE + grid.offset + grid.period;

        // One byte of `windows` for each bit: the samples from just before the first place on.
        let mut start = (first_middle - places * SAMPLE / 2) as u32;
        let (mut windows, mut start_sum) = (0, 0);
        for _ in 0..8 {
            let at = start >> FRACTION_BITS;
            let pair = bytes.get(at as usize / 8..at as usize / 8 + 2)?.try_into().ok()?;
            windows = windows << 8 | u64::from(u16::from_be_bytes(pair) << (at % 8) >> 8);
            start_sum += at as i32;
            start += 2 * grid.period as u32;
        }

        // Ones for the samples that differ from the first: 0…01…1 where there is one edge.
        let firsts = windows >> 7 & LANES;
        let in_window = LANES * u64::from(low_bits(self.places));
        let changed = (windows ^ (firsts * 0xff)) >> (7 - self.places) & in_window;
        let is_clean = changed & LANES == LANES && changed & (changed + LANES) == 0;

        let edge_sum = start_sum + 8 * (places + 1) - changed.count_ones() as i32;
        let error = edge_sum * (SAMPLE / 8) - (first_middle + 7 * grid.period);
        if !is_clean || error.abs() > self.nominal / 16 + SAMPLE / 2 {
            return None;
        }
        let range = self.nominal / 8;
        let period =
            (grid.period + (error >> 7)).min(self.nominal + range).max(self.nominal - range);
        let next = grid.moved(BYTE_HALVES as i32 * grid.period + (error >> 1))?;
        Some((
            (firsts.wrapping_mul(GATHER) >> 56) as u8 ^ packed.inversion,
            Grid { period, ..next },
        ))
    }
}
