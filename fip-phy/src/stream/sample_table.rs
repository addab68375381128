//! Clock recovery, worked out in advance for every byte of samples.
//!
//! The recovered clock cuts the line into cells of one half-bit. Its *phase* is the time since the
//! middle of the last cell. Each edge belongs to the cell boundary that is nearest, and pulls the
//! clock a little towards itself. A boundary has a transition if it got an odd number of edges.

use core::fmt;

use crate::{BitRate, SampleRateError};

const MIN_SAMPLES_PER_BIT: u64 = 5;
const MAX_SAMPLES_PER_BIT: u64 = 16;
/// From this ratio on, a half-bit is long enough for a lone sample to be taken for a glitch.
const FILTER_FROM_SAMPLES_PER_BIT: u64 = 7;

/// The length of a cell while the table is worked out.
const CELL: i32 = 1 << 16;
/// An edge pulls the clock by this many 256ths of its distance from the boundary.
const GAIN: i32 = 64;

/// A byte's edges are found from its own samples and the three before them.
const WINDOWS: usize = 1 << 11;
/// The 55 ways to put edges in a byte with no two side by side, rounded up to a power of two.
const SHAPES: usize = 64;
/// Row 0 is the clock that waits for an edge. Each of the others is one phase.
const ROWS: usize = 32;

/// What one byte of samples does to the clock.
///
/// From the highest bit down: 5 bits of transitions, 5 of row, 3 unused, and 3 of count.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step(u32);

impl Step {
    /// The clock has stopped, and the next edge will set its phase.
    pub(super) const STOPPED: Self = Self(0);
    /// The clock runs, at whatever phase.
    pub(super) const RUNNING: Self = Self(SHAPES as u32);

    /// How many half-bits were decided.
    #[inline(always)]
    pub(super) const fn count(self) -> u32 {
        self.0 & 0b111
    }

    /// Their transitions, and lowest that of the boundary which is still open. The highest is for
    /// the boundary that the last byte left open, and is to be added to it.
    #[inline(always)]
    pub(super) const fn transitions(self) -> u32 {
        self.0 >> 11
    }

    /// Where the next byte's row begins.
    #[inline(always)]
    const fn row_start(self) -> usize {
        self.0 as usize & ((ROWS - 1) * SHAPES)
    }
}

/// What a [`StreamReceiver`](crate::StreamReceiver) needs to read samples at one ratio: 6.5 KiB.
///
/// Make it at compile time, in a `static` that any number of receivers can share. Every byte of
/// samples reads it twice, so on a part with slow flash it belongs in RAM.
///
/// ```
/// use fip_phy::{BitRate, SampleTable};
///
/// static TABLE: SampleTable = match SampleTable::new(BitRate::MBPS_1, 8_000_000) {
///     Ok(table) => table,
///     Err(_) => panic!("the sample rate does not suit the bit rate"),
/// };
/// ```
#[derive(Clone)]
#[repr(C)]
pub struct SampleTable {
    /// For each row and shape. The spare entries let any `u8` be a shape, with no bounds check.
    steps: [u16; (ROWS - 1) * SHAPES + 256],
    /// For each window, which pattern of edges its byte holds.
    shapes: [u8; WINDOWS],
    /// For each row, the nanoseconds from the middle of the last cell to the end of the byte.
    lags: [u32; ROWS],
    rate: BitRate,
    sample_hertz: u32,
}

impl SampleTable {
    /// The table for a bus of this rate, sampled at `sample_hertz`.
    ///
    /// Any ratio from 5 to 16 samples a bit will do, whole or not, and a byte costs the same at
    /// each. Take 8 where there is a choice: fewer leave less room for jitter, and more cost more.
    ///
    /// # Errors
    ///
    /// The ratio is outside that range.
    pub const fn new(rate: BitRate, sample_hertz: u64) -> Result<Self, SampleRateError> {
        let bits = rate.bits_per_second() as u64;
        let (min, max) = (bits * MIN_SAMPLES_PER_BIT, bits * MAX_SAMPLES_PER_BIT);
        if sample_hertz == 0 || sample_hertz < min || sample_hertz > max {
            return Err(SampleRateError { min, max, found: sample_hertz });
        }
        let sample = ((2 * bits * CELL as u64 + sample_hertz / 2) / sample_hertz) as i32;
        let phases = best_phase_count(8 * sample);
        let filters = sample_hertz >= bits * FILTER_FROM_SAMPLES_PER_BIT;
        let mut table = Self {
            steps: [0; _],
            shapes: [0; _],
            lags: [0; _],
            rate,
            sample_hertz: sample_hertz as u32,
        };

        let mut window = 0;
        while window < WINDOWS {
            table.shapes[window] = shape_of(edges_in(window as u32, filters));
            window += 1;
        }

        // The last edge that a byte can show is half a sample before its last sample, which is one
        // sample before its end. The filter delays it by another sample.
        let delay = sample / 2 * if filters { 5 } else { 3 };
        let mut row = 0;
        while row < ROWS && row <= phases as usize {
            let phase = (2 * row as i32 - 1) * CELL / (2 * phases);
            let half_bit = rate.duration_of_half_bits(1).as_nanos();
            table.lags[row] = (half_bit * (phase + delay) as u64 / CELL as u64) as u32;
            let mut edges = 0;
            while edges < 256 {
                if edges & edges >> 1 == 0 {
                    let phase = if row == 0 { None } else { Some(phase) };
                    let index = row * SHAPES + shape_of(edges) as usize;
                    table.steps[index] = run_clock(phase, edges, sample, phases);
                }
                edges += 1;
            }
            row += 1;
        }
        Ok(table)
    }

    /// The bus's bit rate.
    pub const fn rate(&self) -> BitRate {
        self.rate
    }

    /// The samples in a second.
    pub const fn sample_hertz(&self) -> u64 {
        self.sample_hertz as u64
    }

    /// The step after `last`, for the lowest byte of `samples`. The bits above it are the samples
    /// before.
    #[inline(always)]
    pub(super) fn step(&self, last: Step, samples: u32) -> Step {
        let shape = self.shapes[samples as usize % WINDOWS];
        Step(self.steps[last.row_start() + usize::from(shape)].into())
    }

    /// The nanoseconds from the middle of the last half-bit that `step` decided to the end of its
    /// byte.
    #[inline(always)]
    pub(super) fn lag(&self, step: Step) -> u32 {
        self.lags[step.row_start() / SHAPES]
    }

    /// The level that the edges of `samples` have left the line at.
    #[inline]
    pub(super) fn is_high(&self, samples: u32) -> bool {
        let bits = self.rate.bits_per_second();
        let filters = self.sample_hertz >= bits * FILTER_FROM_SAMPLES_PER_BIT as u32;
        levels(samples, filters) & 1 != 0
    }
}

impl fmt::Debug for SampleTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SampleTable")
            .field("rate", &self.rate)
            .field("sample_hertz", &self.sample_hertz)
            .finish_non_exhaustive()
    }
}

/// The samples, or with the filter the majority of each and the two before it.
#[inline]
const fn levels(samples: u32, filters: bool) -> u32 {
    let (before, earlier) = (samples >> 1, samples >> 2);
    if filters { samples & (before | earlier) | before & earlier } else { samples }
}

/// The edges in a window's byte, the first highest, with no two side by side.
const fn edges_in(window: u32, filters: bool) -> u32 {
    let levels = levels(window, filters);
    let mut edges = (levels ^ levels >> 1) & 0xff;
    // A pulse of one sample is widened where the byte has room, and is dropped otherwise.
    let mut pair = 0b1100_0000;
    while pair >= 0b11 {
        if edges & pair == pair {
            let (first, second) = (pair & pair << 1, pair & pair >> 1);
            if second > 1 && edges & (second >> 1 | second >> 2) == 0 {
                edges ^= second | second >> 1;
            } else if first < 0x80 && edges & first << 2 == 0 {
                edges ^= first | first << 1;
            } else {
                edges ^= pair;
            }
        }
        pair >>= 1;
    }
    edges
}

/// Numbers the patterns with no two edges side by side from 0 to 54, by giving each place in the
/// byte a Fibonacci number for its value.
const fn shape_of(mut edges: u32) -> u8 {
    let (mut shape, mut value, mut next) = (0, 1, 2);
    while edges != 0 {
        shape += value * (edges & 1);
        (value, next, edges) = (next, value + next, edges >> 1);
    }
    shape as u8
}

/// The number of phases at which a byte, of length `byte`, is nearest to a whole number of them.
/// What is left over acts as an error in the bit rate.
const fn best_phase_count(byte: i32) -> i32 {
    let (mut best, mut least) = (0, i32::MAX);
    let mut count = ROWS as i32 - 1;
    while count >= 24 {
        let error = ((byte * count + CELL / 2) % CELL - CELL / 2).abs() / count;
        if error < least {
            (best, least) = (count, error);
        }
        count -= 1;
    }
    best
}

/// Runs the clock over one byte with these edges, from `phase` or from a stop, and packs the step.
const fn run_clock(mut phase: Option<i32>, edges: u32, sample: i32, phases: i32) -> u16 {
    let (mut transitions, mut count) = (0, 0);
    let mut place = 0x80;
    while place != 0 {
        if let Some(phase) = &mut phase {
            *phase += sample;
            if *phase >= CELL {
                (*phase, transitions, count) = (*phase - CELL, transitions << 1, count + 1);
            }
        }
        if edges & place != 0 {
            transitions ^= 1;
            phase = Some(match phase {
                Some(phase) => phase - (phase - CELL / 2) * GAIN / 256,
                None => CELL / 2,
            });
        }
        place >>= 1;
    }
    let row = match phase {
        Some(phase) => 1 + phase * phases / CELL,
        None => 0,
    };
    (transitions << 11 | (row * SHAPES as i32) | count) as u16
}
