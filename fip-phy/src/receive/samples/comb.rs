//! Reads on a grid at 6 to 16 samples a bit, looking at four consecutive bits in one word.

use super::grid::{FRACTION_BITS, Grid, GridReader, Reading, SAMPLE};
use crate::receive::packed::Packed;
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, low_bits};

/// Masks that read four bits at once from a word of samples, whose first sample is highest.
///
/// A *tooth* is the sample just before the middle of a bit, so its level is the bit's value. The
/// *places* are the samples after it in which the mid-bit edge must lie. They span a third of a
/// bit, which keeps them clear of the edges at the bit's boundaries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Comb {
    teeth: u64,
    /// The places after each tooth, and the last of each.
    places: u64,
    last_places: u64,
    /// Multiplying by this brings the teeth together at the top of the word.
    gather: u64,
    /// The number of places after a tooth.
    width: u32,
    /// The distances of the teeth from the first, added up.
    spread: u32,
    start: Pattern,
    tail: Pattern,
}

impl Comb {
    /// A comb for bits of length `bit`. Under 6 samples, an edge at a bit's boundary could be taken
    /// for the one in its middle. Over 16, four bits do not fit a word.
    pub(crate) const fn new(bit: u32, delimiters: Delimiters) -> Self {
        let width = (bit / 3 + SAMPLE / 2) >> FRACTION_BITS;
        let (mut teeth, mut gather, mut spread, mut tooth) = (0u64, 0, 0, 0);
        while tooth < 4 {
            let distance = (tooth * bit + SAMPLE / 2) >> FRACTION_BITS;
            teeth |= 1 << (63 - distance);
            gather |= 1 << (distance - tooth);
            spread += distance;
            tooth += 1;
        }
        let last_places = teeth >> width;
        let places = last_places * low_bits(width) as u64;
        let start_halves = delimiters.head_halves() - PREAMBLE_HALVES;
        let start = Pattern::new(delimiters.head as u16, start_halves, bit / 2);
        let tail = Pattern::new(delimiters.tail, delimiters.tail_halves(), bit / 2);
        Self { teeth, places, last_places, gather, width, spread, start, tail }
    }

    /// The four samples under the teeth, first highest.
    #[inline]
    fn samples(&self, word: u64) -> u8 {
        ((word & self.teeth).wrapping_mul(self.gather) >> 60) as u8
    }

    /// The places that come after the edges, if exactly one edge follows each tooth.
    #[inline]
    fn places_after_edges(&self, word: u64) -> Option<u64> {
        let edges = (word ^ word >> 1) & self.places;
        // Taking one from each group of places clears its last edge and sets the places after it.
        // A group with no edge borrows from its tooth.
        let after = (edges | self.teeth) - self.last_places;
        (after & (edges | self.teeth) == self.teeth).then_some(after & self.places)
    }
}

impl GridReader for Comb {
    #[inline(always)]
    fn read_byte(&self, packed: Packed<'_>, grid: Grid) -> Option<Reading> {
        let next = grid.after(packed, BYTE_HALVES)?;
        let lead = self.width * SAMPLE / 2;
        let (first, first_rounded_off) = grid.window(packed, grid.period - lead);
        let (second, second_rounded_off) = grid.window(packed, 9 * grid.period - lead);
        let after_edges =
            self.places_after_edges(first)? | self.places_after_edges(second)? >> self.width;

        // Where the 8 edges are and where they should be, each added up from its window's start.
        let found = (2 * self.spread + 8 * self.width - after_edges.count_ones()) * SAMPLE;
        let rounded_off = first_rounded_off + second_rounded_off;
        let expected = 4 * (rounded_off + self.width * SAMPLE) + 24 * grid.period;
        let byte = self.samples(first) << 4 | self.samples(second);
        Some(Reading { byte, late: (found as i32 - expected as i32) >> 3, next })
    }

    #[inline(always)]
    fn expect_start(&self, packed: Packed<'_>, grid: Grid) -> Option<Grid> {
        self.start.expect(packed, grid)
    }

    #[inline(always)]
    fn expect_tail(&self, packed: Packed<'_>, grid: Grid) -> Option<Grid> {
        self.tail.expect(packed, grid)
    }
}

/// A delimiter as samples: the level in the middle of each half-bit, for two windows of 8.
#[derive(Clone, Copy, Debug)]
struct Pattern {
    middles: [u64; 2],
    levels: [u64; 2],
    halves: u32,
}

impl Pattern {
    /// The pattern of the lowest `halves` half-bits of `delimiter`, each `period` long.
    const fn new(delimiter: u16, halves: u32, period: u32) -> Self {
        let (mut middles, mut levels, mut half) = ([0; 2], [0; 2], 0);
        while half < halves {
            let middle = 1 << 63 >> ((half % 8 * period + SAMPLE / 2) >> FRACTION_BITS);
            let window = half as usize / 8 % 2;
            middles[window] |= middle;
            levels[window] |= middle * (delimiter >> (halves - 1 - half) & 1) as u64;
            half += 1;
        }
        Self { middles, levels, halves }
    }

    /// The grid after the delimiter, if that is what comes at `grid`.
    #[inline(always)]
    fn expect(&self, packed: Packed<'_>, grid: Grid) -> Option<Grid> {
        let next = grid.after(packed, self.halves)?;
        let (first, _) = grid.window(packed, grid.period / 2);
        let (second, _) = grid.window(packed, grid.period / 2 + 8 * grid.period);
        ([first & self.middles[0], second & self.middles[1]] == self.levels).then_some(next)
    }
}
