//! Reads clean signal from packed samples a byte at a time, by its mid-bit edges alone.
//!
//! One such reading is a *leap*. It goes to the end of the frame, to the end of the piece, or to a
//! little before the first doubtful byte. The demodulator, which looks at every edge, does the rest.

use super::bit_by_bit::BitByBit;
use super::comb::Comb;
use super::grid::{FRACTION_BITS, Grid, GridReader, Reading, SAMPLE};
use crate::receive::bit_clock::HALF;
use crate::receive::deframer::State;
use crate::receive::demodulator::Demodulator;
use crate::receive::packed::Packed;
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, decode_byte};
use crate::{BitRate, Framing};

/// A leap from the middle of a frame costs about as much as this many bytes read edge by edge.
const LEAST_BYTES: usize = 4;
/// The bytes before a doubtful one that are left to the demodulator, for its clock to settle on.
const RUN_UP_BYTES: usize = 2;
/// The most bytes over which the skew is measured, for the demodulator to go on with.
const SKEW_BYTES: usize = 3;

/// The way of reading that suits the sample rate.
#[derive(Clone, Copy, Debug)]
enum Method {
    BitByBit(BitByBit),
    Comb(Comb),
}

/// Reads in bulk at one nominal sample rate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BulkReader {
    /// The nominal length of a half-bit.
    nominal: u32,
    /// The preamble, which reads as a byte of data.
    preamble: u8,
    method: Method,
}

impl BulkReader {
    /// `None` under 5 samples a bit and over 16.
    pub(crate) const fn new(sample_hertz: u64, rate: BitRate, framing: Framing) -> Option<Self> {
        let scaled = sample_hertz << FRACTION_BITS;
        let Some(bit) = scaled.checked_div(rate.bits_per_second() as u64) else { return None };
        if bit < 5 * SAMPLE as u64 || bit > 16 * SAMPLE as u64 {
            return None;
        }
        let (bit, delimiters) = (bit as u32, Delimiters::of(framing));
        let start_halves = delimiters.head_halves() - PREAMBLE_HALVES;
        Some(Self {
            nominal: bit / 2,
            preamble: decode_byte((delimiters.head >> start_halves) as u16),
            method: if bit < 6 * SAMPLE {
                Method::BitByBit(BitByBit(delimiters))
            } else {
                Method::Comb(Comb::new(bit, delimiters))
            },
        })
    }

    /// The samples in `bytes` bytes of a frame.
    #[inline]
    pub(crate) fn samples_in(&self, bytes: usize) -> usize {
        ((bytes as u32 * BYTE_HALVES * self.nominal) >> FRACTION_BITS) as usize
    }

    /// Whether enough of the piece is left after sample `at` to pay for a leap.
    #[inline]
    pub(crate) fn is_worth_it(&self, packed: Packed<'_>, at: usize) -> bool {
        packed.len().saturating_sub(at) >= self.samples_in(LEAST_BYTES)
    }

    /// Whether the demodulator's latest edge, at sample `at`, is the first of a byte that begins
    /// within the piece.
    #[inline]
    pub(crate) fn may_begin_byte(&self, demodulator: &Demodulator, at: usize) -> bool {
        at >= self.samples_in(1) / 8 && demodulator.deframer.halves_into_leap().is_some()
    }

    /// Gives the demodulator all the clean signal that follows the edge at sample `at`: either a
    /// frame's first, or the demodulator's latest and a byte's first. The piece begins at sample
    /// `origin` of the stream. Returns the sample to go on from.
    #[inline(always)]
    pub(crate) fn leap(
        &self,
        demodulator: &mut Demodulator,
        packed: Packed<'_>,
        origin: u64,
        at: usize,
    ) -> Option<usize> {
        let leap = Leap { bulk: self, packed, origin };
        let is_first = demodulator.deframer.state() == State::Idle;
        match &self.method {
            // Bytes read in bulk would overwrite those of a frame that has not been polled.
            _ if demodulator.deframer.events.has_end() => None,
            Method::Comb(reader) if is_first => leap.over_frame(reader, demodulator, at),
            Method::Comb(reader) => leap.over_bytes(reader, demodulator, at),
            Method::BitByBit(reader) if is_first => leap.over_frame(reader, demodulator, at),
            Method::BitByBit(reader) => leap.over_bytes(reader, demodulator, at),
        }
    }

    /// A span of the demodulator's clock, in samples.
    fn in_samples(&self, span: i32) -> i32 {
        ((i64::from(span) * i64::from(self.nominal)) >> HALF.ilog2()) as i32
    }
}

/// One leap in a piece of the stream.
struct Leap<'a> {
    bulk: &'a BulkReader,
    packed: Packed<'a>,
    /// The sample of the stream at which the piece begins.
    origin: u64,
}

impl Leap<'_> {
    /// Leaps from a frame's first edge, at sample `at`.
    #[inline(never)]
    fn over_frame(
        &self,
        reader: &impl GridReader,
        demodulator: &mut Demodulator,
        at: usize,
    ) -> Option<usize> {
        let first = self.read_head(reader, at)?;
        let (len, grid) = self.read_data(reader, first, demodulator.deframer.room());
        let start = self.origin.wrapping_add(at as u64);
        if let Some(end) = reader.expect_tail(self.packed, grid) {
            demodulator.take_head(start);
            return Some(self.finish(demodulator, len, end));
        }
        let (len, grid) =
            self.sure_part(reader, first, grid, demodulator.deframer.room().get_mut(..len)?)?;
        demodulator.take_head(start);
        demodulator.clock.restart(0, 0);
        Some(self.stop_short(demodulator, len, grid))
    }

    /// Leaps from a byte's first edge, at sample `at`, on the demodulator's clock.
    #[inline(never)]
    fn over_bytes(
        &self,
        reader: &impl GridReader,
        demodulator: &mut Demodulator,
        at: usize,
    ) -> Option<usize> {
        let start = demodulator.clock.to_boundary(demodulator.deframer.halves_into_leap()?);
        let period = self.bulk.in_samples(demodulator.clock.period());
        let first = Grid::new(at, self.bulk.in_samples(start), period as u32)?;
        let (len, grid) = self.read_data(reader, first, demodulator.deframer.room());
        // A damaged frame does not end at an end delimiter, but when the line goes quiet.
        if demodulator.deframer.state() == State::Body
            && let Some(end) = reader.expect_tail(self.packed, grid)
        {
            return Some(self.finish(demodulator, len, end));
        }
        let (len, grid) =
            self.sure_part(reader, first, grid, demodulator.deframer.room().get_mut(..len)?)?;
        Some(self.stop_short(demodulator, len, grid))
    }

    /// Gives the demodulator a frame's last `len` bytes, and the end delimiter before `end`.
    #[inline(always)]
    fn finish(&self, demodulator: &mut Demodulator, len: usize, end: Grid) -> usize {
        let nearest = (end.position + u64::from(SAMPLE / 2)) >> FRACTION_BITS;
        demodulator.deframer.take_last_bytes(len);
        demodulator.deframer.take_tail(self.origin.wrapping_add(nearest));
        demodulator.skip_to(self.origin.wrapping_add(end.last_middle()));
        end.last_middle() as usize
    }

    /// Gives the demodulator the `len` bytes before `grid`, and lets it go on in mid-frame.
    #[inline(never)]
    fn stop_short(&self, demodulator: &mut Demodulator, len: usize, grid: Grid) -> usize {
        demodulator.deframer.take_bytes(len);
        hand_over(demodulator, self.packed, grid, grid.last_middle(), len);
        demodulator.skip_to(self.origin.wrapping_add(grid.last_middle()));
        grid.last_middle() as usize
    }

    /// Decides where the demodulator takes over from a leap that found no end delimiter. `bytes`
    /// were read from `first` to `grid`. Returns how many of them to keep, and the grid after
    /// those.
    #[inline(never)]
    fn sure_part(
        &self,
        reader: &impl GridReader,
        first: Grid,
        mut grid: Grid,
        bytes: &mut [u8],
    ) -> Option<(usize, Grid)> {
        let mut len = bytes.len();
        // If there were samples for another byte, that byte was doubtful. Such a reading is rare,
        // so the grid of an earlier byte is found by reading again.
        if grid.after(self.packed, BYTE_HALVES).is_some() {
            let sure = len.checked_sub(RUN_UP_BYTES).filter(|&sure| sure >= LEAST_BYTES)?;
            (len, grid) = self.read_data(reader, first, bytes.get_mut(..sure)?);
        }
        // The demodulator's clock goes on from the grid, so the last byte must fit that closely.
        let last = reader.read_byte(self.packed, grid.byte_before().filter(|_| len != 0)?)?;
        (last.late.unsigned_abs() <= self.bulk.nominal / 8).then_some((len, grid))
    }

    /// The grid after a whole head whose first edge is at `at`.
    #[inline(always)]
    fn read_head(&self, reader: &impl GridReader, at: usize) -> Option<Grid> {
        // On a line that rests high, the first edge is half a bit into the frame.
        let unseen = if self.packed.level(at)? { 0 } else { self.bulk.nominal as i32 };
        let start = Grid::new(at, -unseen, self.bulk.nominal)?;
        let preamble =
            reader.read_byte(self.packed, start).filter(|read| read.byte == self.bulk.preamble)?;
        reader.expect_start(self.packed, preamble.next.steered(preamble.late, 0))
    }

    /// Fills `out` until the samples end or a byte is doubtful. Returns the number of bytes, and
    /// the grid after them.
    #[inline(always)]
    fn read_data(&self, reader: &impl GridReader, mut grid: Grid, out: &mut [u8]) -> (usize, Grid) {
        // Bytes are read in pairs, and the first one's timing corrects the grid only after the
        // second. The processor can then work on both at once.
        let mut len = 0;
        for [first, second] in out.as_chunks_mut().0 {
            if grid.period.abs_diff(self.bulk.nominal) > self.bulk.nominal / 64 {
                break;
            }
            let Some(Reading { byte, late, next }) = reader.read_byte(self.packed, grid) else {
                break;
            };
            (*first, grid) = (byte, next);
            len += 1;
            let Some(Reading { byte, next, .. }) = reader.read_byte(self.packed, grid) else {
                break;
            };
            (*second, grid) = (byte, next.steered(late >> 1, late >> 8));
            len += 1;
        }
        (len, grid)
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
    let skew = from_samples(excess.checked_div(2 * edges as i32).unwrap_or(0).into());

    let is_high = demodulator.deframer.history & 1 != 0;
    let late = from_samples((at << FRACTION_BITS) as i64 - grid.position as i64);
    let period = from_samples(grid.period.into());
    demodulator.clock.set(late, period, if is_high { skew } else { -skew }, 8 * len);
}
