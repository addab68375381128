//! Reads on a grid at 5 to 6 samples a bit, where each place must be rounded to a sample by itself.

use super::grid::{FRACTION_BITS, Grid, GridReader, Reading, SAMPLE};
use crate::receive::packed::Packed;
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, low_bits};

/// The farthest that a mid-bit edge may be from the grid. Sampling alone moves it by half a sample.
/// Two edges within this limit are over 3 samples apart, so neither can be at a bit's boundary.
const MOST_LATE: u32 = SAMPLE / 8 * 7;

/// A [`GridReader`] for 5 to 7 samples a bit, at which a byte fits one window.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BitByBit(pub(crate) Delimiters);

impl GridReader for BitByBit {
    #[inline(never)]
    fn read_byte(&self, packed: Packed<'_>, grid: Grid) -> Option<Reading> {
        let next = grid.after(packed, BYTE_HALVES)?;
        // Each bit is seen in 4 samples, which hold the 3 places nearest to its middle for an edge.
        let (window, mut place) = grid.window(packed, grid.period - 3 * SAMPLE / 2);
        let (mut byte, mut total) = (0, 0);
        for _ in 0..8 {
            let samples = (window << (place >> FRACTION_BITS) >> 60) as u8;
            let first_half = samples >> 3;
            // With a single edge, the samples after it are 0b001, 0b011 or 0b111.
            let after_edge = i32::from((samples ^ first_half.wrapping_neg()) & 0b111);
            let late = (2 * SAMPLE - SAMPLE / 2 - place % SAMPLE) as i32
                - ((after_edge + 1) >> 2 << FRACTION_BITS);
            if 0b1000_1010 >> after_edge & 1 == 0 || late.unsigned_abs() > MOST_LATE {
                return None;
            }
            (byte, total) = (byte << 1 | first_half, total + late);
            place += 2 * grid.period;
        }
        Some(Reading { byte, late: total >> 3, next })
    }

    fn expect_start(&self, packed: Packed<'_>, grid: Grid) -> Option<Grid> {
        expect(packed, grid, self.0.head, self.0.head_halves() - PREAMBLE_HALVES)
    }

    fn expect_tail(&self, packed: Packed<'_>, grid: Grid) -> Option<Grid> {
        expect(packed, grid, self.0.tail.into(), self.0.tail_halves())
    }
}

/// The grid after the lowest `halves` half-bits of `delimiter`, if the middle of each matches.
fn expect(packed: Packed<'_>, grid: Grid, delimiter: u32, halves: u32) -> Option<Grid> {
    let next = grid.after(packed, halves)?;
    let (window, first) = grid.window(packed, grid.period / 2);
    let level =
        |half: u32| (window << ((first + half * grid.period) >> FRACTION_BITS) >> 63) as u32;
    let seen = (0..halves).fold(0, |seen, half| seen << 1 | level(half));
    (seen == delimiter & low_bits(halves)).then_some(next)
}
