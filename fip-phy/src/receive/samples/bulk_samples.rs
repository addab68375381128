//! Reads clean signal from packed samples a byte at a time, by its mid-bit edges alone.
//!
//! If anything is doubtful, all that was read is dropped and left to the demodulator, which looks
//! at every edge.

use crate::receive::bit_clock::HALF;
use crate::receive::demodulator::Demodulator;
use crate::receive::packed::Packed;
use crate::receive::samples::comb::{Comb, FRACTION_BITS, LONGEST_BIT, SAMPLE};
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, decode_byte};
use crate::{BitRate, Framing};

/// A leap from the middle of a frame costs about as much as this many bytes read edge by edge.
const LEAST_BYTES: u32 = 4;
/// The most bytes over which the skew is measured, for the demodulator to go on with.
const SKEW_BYTES: usize = 3;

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

/// Reads in bulk at one nominal sample rate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BulkReader {
    /// The nominal length of a half-bit.
    nominal: u32,
    comb: Comb,
    /// The preamble, which reads as a byte of data.
    preamble: u8,
    start: Pattern,
    tail: Pattern,
}

impl BulkReader {
    /// `None` at a ratio that does not suit a [`Comb`].
    pub(crate) const fn new(sample_hertz: u64, rate: BitRate, framing: Framing) -> Option<Self> {
        let scaled = sample_hertz << FRACTION_BITS;
        let Some(bit) = scaled.checked_div(rate.bits_per_second() as u64) else { return None };
        let Some(comb) = Comb::new(bit) else { return None };
        let (nominal, delimiters) = (bit as u32 / 2, Delimiters::of(framing));
        let start_halves = delimiters.head_halves() - PREAMBLE_HALVES;
        Some(Self {
            nominal,
            comb,
            preamble: decode_byte((delimiters.head >> start_halves) as u16),
            start: Pattern::new(delimiters.head as u16, start_halves, nominal),
            tail: Pattern::new(delimiters.tail, delimiters.tail_halves(), nominal),
        })
    }

    /// Whether enough of the piece is left after sample `at` to pay for a leap from a byte.
    #[inline]
    pub(crate) fn is_worth_it(&self, packed: Packed<'_>, at: usize) -> bool {
        let least = (LEAST_BYTES * BYTE_HALVES * self.nominal) >> FRACTION_BITS;
        packed.len().saturating_sub(at) >= least as usize
    }

    /// Whether the demodulator's latest edge, at sample `at`, is the first of a byte that begins
    /// within the piece.
    #[inline]
    pub(crate) fn may_begin_byte(&self, demodulator: &Demodulator, at: usize) -> bool {
        at >= LONGEST_BIT as usize && matches!(demodulator.deframer.halves_into_byte(), Some(0 | 1))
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
        let into_byte = demodulator.deframer.halves_into_byte();
        let mut grid = if let Some(halves) = into_byte {
            let start = self.in_samples(demodulator.clock.to_boundary(halves));
            Grid::new(at, start, self.in_samples(demodulator.clock.period()) as u32)?
        } else {
            self.read_head(packed, at)?
        };
        let (len, last) = self.read_data(packed, &mut grid, demodulator.deframer.room());
        let end = self.tail.expect(packed, grid);
        // Short of the frame's end, the reading stands only if it stopped for want of samples, and
        // if its last byte was on time, so that the demodulator's clock can go on from the grid.
        let is_on_time = |last: Reading| self.lateness(&last).unsigned_abs() <= self.nominal / 8;
        let is_out_of_samples = grid.after(packed, BYTE_HALVES).is_none();
        if end.is_none() && !(is_out_of_samples && last.is_some_and(is_on_time)) {
            return None;
        }

        if into_byte.is_none() {
            demodulator.deframer.take_head(demodulator.now());
            demodulator.clock.restart(0, 0);
        }
        demodulator.deframer.take_bytes(len);
        // Go on from the middle of the last half-bit, whose level is known.
        let middle = (end.unwrap_or(grid).position - u64::from(grid.period / 2)) >> FRACTION_BITS;
        if let Some(end) = end {
            let nearest = (end.position + u64::from(SAMPLE / 2)) >> FRACTION_BITS;
            demodulator.deframer.take_tail(origin.wrapping_add(nearest));
        } else {
            hand_over(demodulator, packed, grid, middle, len);
        }
        demodulator.skip_to(origin.wrapping_add(middle));
        Some(middle as usize)
    }

    fn in_samples(&self, span: i32) -> i32 {
        ((i64::from(span) * i64::from(self.nominal)) >> HALF.ilog2()) as i32
    }

    /// The grid after a whole head whose first edge is at `at`.
    #[inline]
    fn read_head(&self, packed: Packed<'_>, at: usize) -> Option<Grid> {
        // On a line that rests high, the first edge is half a bit into the frame.
        let unseen = if packed.level(at)? { 0 } else { self.nominal as i32 };
        let start = Grid::new(at, -unseen, self.nominal)?;
        let preamble = self.read_byte(packed, start).filter(|read| read.byte == self.preamble)?;
        self.start.expect(packed, preamble.next.steered(self.lateness(&preamble), 0))
    }

    /// Fills `out` until the samples end or a byte is doubtful. Returns the number of bytes, and
    /// the last one.
    #[inline]
    fn read_data(
        &self,
        packed: Packed<'_>,
        grid: &mut Grid,
        out: &mut [u8],
    ) -> (usize, Option<Reading>) {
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
        (len, last)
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
}

/// Sets the demodulator's clock to go on in mid-frame from sample `at`, just before `grid`. The
/// `len` bytes before `grid` were read in bulk.
#[inline(never)]
fn hand_over(demodulator: &mut Demodulator, packed: Packed<'_>, grid: Grid, at: u64, len: usize) {
    let tick = i64::from(demodulator.tick());
    let from_samples = |span: i64| ((span * tick) >> FRACTION_BITS) as i32;

    // Data is high for half of the time. Each edge adds twice the skew to any excess of high samples.
    let span = len.min(SKEW_BYTES) as u32 * BYTE_HALVES * grid.period;
    let [from, to] = [grid.position.saturating_sub(span.into()), grid.position]
        .map(|position| ((position + u64::from(SAMPLE / 2)) >> FRACTION_BITS) as usize);
    let (highs, edges) = packed.count_highs_and_changes(from..to);
    let excess = (2 * highs as i32 - (to - from) as i32) * SAMPLE as i32;
    let skew = from_samples((excess / (2 * edges.max(1) as i32)).into());

    let is_high = demodulator.deframer.history & 1 != 0;
    let late = from_samples((at << FRACTION_BITS) as i64 - grid.position as i64);
    let period = from_samples(grid.period.into());
    demodulator.clock.set(late, period, if is_high { skew } else { -skew }, 8 * len);
}
