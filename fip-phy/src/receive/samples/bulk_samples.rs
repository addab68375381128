//! Reads clean signal from packed samples a byte at a time, by its mid-bit edges alone.
//!
//! If anything is doubtful, all that was read is dropped and left to the demodulator, which looks
//! at every edge.

use crate::BitRate;
use crate::receive::bit_clock::HALF;
use crate::receive::demodulator::Demodulator;
use crate::receive::packed::Packed;
use crate::receive::samples::comb::{Comb, FRACTION_BITS, SAMPLE};
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, decode_byte};

/// Where half-bits are expected in a piece of the stream.
#[derive(Clone, Copy, Debug)]
struct Grid {
    /// The start of the next half-bit.
    position: u64,
    /// The length of a half-bit.
    period: u32,
}

impl Grid {
    /// A grid that starts `span` after sample `at`, unless that is before the piece.
    fn new(at: usize, span: i32, period: u32) -> Option<Self> {
        let position = ((at as u64) << FRACTION_BITS).checked_add_signed(span.into())?;
        Some(Self { position, period })
    }

    /// The samples from `span` after the grid's start, and the fraction of a sample rounded off.
    #[inline]
    fn window(self, packed: Packed<'_>, span: u32) -> (u64, u32) {
        let position = self.position + u64::from(span);
        (packed.window((position >> FRACTION_BITS) as usize), position as u32 % SAMPLE)
    }

    /// The grid `halves` half-bits later, if the piece reaches that far.
    #[inline]
    fn after(self, packed: Packed<'_>, halves: u32) -> Option<Self> {
        let position = self.position + u64::from(halves * self.period);
        (position <= (packed.len() as u64) << FRACTION_BITS).then_some(Self { position, ..self })
    }

    #[inline]
    fn steered(self, phase: i32, period: i32) -> Self {
        Self {
            position: self.position.wrapping_add_signed(phase.into()),
            period: self.period.wrapping_add_signed(period),
        }
    }
}

/// A byte, and where its edges were.
#[derive(Clone, Copy)]
struct Reading {
    byte: u8,
    /// One bit for each place of the comb that came after an edge.
    after_edges: u64,
    /// How much too early the comb was put down, both times together.
    rounded_off: u32,
    next: Grid,
}

/// Reads in bulk at one nominal sample rate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BulkReader {
    /// The nominal length of a half-bit.
    nominal: u32,
    comb: Comb,
}

impl BulkReader {
    /// `None` at a ratio that does not suit a [`Comb`].
    pub(crate) const fn new(sample_hertz: u64, rate: BitRate) -> Option<Self> {
        let scaled = sample_hertz << FRACTION_BITS;
        let Some(bit) = scaled.checked_div(rate.bits_per_second() as u64) else { return None };
        let Some(comb) = Comb::new(bit) else { return None };
        Some(Self { nominal: bit as u32 / 2, comb })
    }

    /// Gives the demodulator the rest of a frame, or of the piece, if all of it is clean. Its latest
    /// edge, at sample `at`, is the first of a frame or of a byte. Returns the sample to go on from.
    pub(crate) fn leap(
        &self,
        demodulator: &mut Demodulator,
        packed: Packed<'_>,
        at: usize,
    ) -> Option<usize> {
        if demodulator.deframer.events.has_end() {
            return None;
        }
        let origin = demodulator.now().wrapping_sub(at as u64);
        let delimiters = demodulator.deframer.delimiters;
        let into_byte = demodulator.deframer.halves_into_byte();
        let mut grid = if let Some(halves) = into_byte {
            let start = self.in_samples(demodulator.clock.to_boundary(halves));
            Grid::new(at, start, self.in_samples(demodulator.clock.period()) as u32)?
        } else {
            self.read_head(packed, at, delimiters)?
        };
        let (len, late) = self.read_data(packed, &mut grid, demodulator.deframer.room());
        let end = self.expect(packed, grid, delimiters.tail, delimiters.tail_halves());
        // In mid-frame the demodulator's clock must be able to carry on from the grid.
        let is_on_time = late.is_some_and(|late| late.unsigned_abs() <= self.nominal / 8);
        if end.is_none() && (grid.after(packed, BYTE_HALVES).is_some() || !is_on_time) {
            return None;
        }

        if into_byte.is_none() {
            demodulator.deframer.take_head(demodulator.now());
            demodulator.clock.restart(0);
        }
        demodulator.deframer.take_bytes(len);
        if let Some(end) = end {
            let nearest = (end.position + u64::from(SAMPLE / 2)) >> FRACTION_BITS;
            demodulator.deframer.take_tail(origin.wrapping_add(nearest));
            grid = end;
        }

        // Go on from the middle of the last half-bit, whose level is known.
        let middle = (grid.position - u64::from(grid.period / 2)) >> FRACTION_BITS;
        let early = (grid.position - (middle << FRACTION_BITS)) as u32;
        let tick = u64::from(demodulator.tick());
        let from_samples = |span: u32| ((u64::from(span) * tick) >> FRACTION_BITS) as i32;
        demodulator.clock.set(-from_samples(early), from_samples(grid.period), 8 * len);
        demodulator.skip_to(origin.wrapping_add(middle));
        Some(middle as usize)
    }

    fn in_samples(&self, span: i32) -> i32 {
        ((i64::from(span) * i64::from(self.nominal)) >> HALF.ilog2()) as i32
    }

    /// The grid after a whole head whose first edge is at `at`.
    fn read_head(&self, packed: Packed<'_>, at: usize, delimiters: Delimiters) -> Option<Grid> {
        // On a line that rests high, the first edge is half a bit into the frame.
        let unseen = if packed.level(at)? { 0 } else { self.nominal as i32 };
        let start = Grid::new(at, -unseen, self.nominal)?;
        let rest = delimiters.head_halves() - PREAMBLE_HALVES;
        let preamble = self.read_byte(packed, start)?;
        if preamble.byte != decode_byte((delimiters.head >> rest) as u16) {
            return None;
        }
        let grid = preamble.next.steered(self.lateness(&preamble), 0);
        self.expect(packed, grid, delimiters.head as u16, rest)
    }

    /// Fills `out` until the samples end or a byte is doubtful. Returns the number of bytes, and
    /// how late the last one was.
    #[inline]
    fn read_data(
        &self,
        packed: Packed<'_>,
        grid: &mut Grid,
        out: &mut [u8],
    ) -> (usize, Option<i32>) {
        // One byte's edges steer the grid after the next, so that the two are read side by side.
        let (mut len, mut last) = (0, None);
        for [first, second] in out.as_chunks_mut().0 {
            if grid.period.abs_diff(self.nominal) > self.nominal / 64 {
                break;
            }
            let Some(read) = self.read_byte(packed, *grid) else { break };
            let late = self.lateness(&read);
            (*first, *grid, last) = (read.byte, read.next, Some(read));
            len += 1;
            let Some(read) = self.read_byte(packed, *grid) else { break };
            (*second, *grid, last) =
                (read.byte, read.next.steered(late >> 1, late >> 8), Some(read));
            len += 1;
        }
        (len, last.map(|read| self.lateness(&read)))
    }

    /// The byte at `grid`, provided that each bit has exactly one edge around its middle.
    #[inline(always)]
    fn read_byte(&self, packed: Packed<'_>, grid: Grid) -> Option<Reading> {
        let next = grid.after(packed, BYTE_HALVES)?;
        let lead = self.comb.width * SAMPLE / 2;
        let (first, first_rounded_off) = grid.window(packed, grid.period - lead);
        let (second, second_rounded_off) = grid.window(packed, 9 * grid.period - lead);
        Some(Reading {
            after_edges: self.comb.places_after_edges(first)?
                | self.comb.places_after_edges(second)? >> self.comb.width,
            rounded_off: first_rounded_off + second_rounded_off,
            byte: self.comb.samples(first) << 4 | self.comb.samples(second),
            next,
        })
    }

    /// How late a byte's edges are on average.
    #[inline(always)]
    fn lateness(&self, read: &Reading) -> i32 {
        let width = self.comb.width;
        // Where the 8 edges are and where they should be, each added up from its window's start.
        let found = (2 * self.comb.spread + 8 * width - read.after_edges.count_ones()) * SAMPLE;
        let expected = 4 * (read.rounded_off + width * SAMPLE) + 24 * read.next.period;
        (found as i32 - expected as i32) >> 3
    }

    /// The grid after the next `count` half-bits, if they read as the lowest of `expected`.
    fn expect(&self, packed: Packed<'_>, grid: Grid, expected: u16, count: u32) -> Option<Grid> {
        let expected = expected << (BYTE_HALVES - count);
        let differences = |half: u32| {
            let span = half * grid.period + grid.period / 2;
            let four_bits = |span| self.comb.samples(grid.window(packed, span).0);
            (four_bits(span) << 4 | four_bits(span + 8 * grid.period))
                ^ decode_byte(expected << half)
        };
        let is_match = (differences(0) | differences(1)) >> (8 - count / 2) == 0;
        grid.after(packed, count).filter(|_| is_match)
    }
}
