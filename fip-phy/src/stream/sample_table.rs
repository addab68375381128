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
const GAIN: i32 = 72;

/// Row 0 is the clock that waits for an edge. Each of the others is one phase.
const ROWS: usize = 16;

/// The recovered clock and the line's level, between two bytes of samples.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recovery {
    /// The table's entry for the last byte, whose highest 4 bits are the row for the next.
    entry: u16,
    /// The last byte, whose lowest bit is the line's level.
    pub(super) last_byte: u8,
}

impl Recovery {
    pub(super) const fn new(last_byte: u8) -> Self {
        Self { entry: 0, last_byte }
    }

    /// Stops the clock, so that the next edge sets its phase.
    #[inline(always)]
    pub(super) const fn stop_clock(&mut self) {
        self.entry = 0;
    }

    /// Makes the clock run, at whatever phase.
    pub(super) const fn start_clock(&mut self) {
        self.entry = 1 << 12;
    }

    #[inline(always)]
    pub(super) const fn is_stopped(self) -> bool {
        self.entry == 0
    }

    /// A byte of samples that are all at the line's level.
    #[inline(always)]
    pub(super) const fn level_mask(self) -> u8 {
        (self.last_byte & 1).wrapping_neg()
    }

    #[inline(always)]
    const fn row(self) -> usize {
        (self.entry >> 12) as usize
    }
}

/// What a [`StreamReceiver`](crate::StreamReceiver) needs to read samples at one ratio: 8 KiB.
///
/// Make it at compile time, in a `static` that any number of receivers can share. Every byte of
/// samples reads it, so on a part with slow flash it belongs in RAM.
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
    /// Indexed by the row, and then by a byte of samples that follows a low sample. A byte that
    /// follows a high sample is inverted first, which gives the same transitions.
    ///
    /// From its highest bit down, an entry holds the next row (4 bits), the transitions (7 bits),
    /// and minus the number of half-bits decided (5 bits). Rotating a word right by that last field
    /// shifts it left by the number of half-bits.
    entries: [[u16; 256]; ROWS],
    /// For each row, the nanoseconds from the end of the last cell to the end of the byte.
    lags: [i32; ROWS],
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
        let mut table =
            Self { entries: [[0; _]; _], lags: [0; _], rate, sample_hertz: sample_hertz as u32 };

        // An edge is seen at the first sample after it, which is half a sample late on average, and
        // a byte ends one sample after its last is taken. So the byte's end is 1.5 samples later
        // than the clock's phase says.
        let delay = sample * 3 / 2;
        let mut row = 0;
        while row < ROWS && row <= phases as usize {
            let phase = (2 * row as i32 - 1) * CELL / (2 * phases);
            let half_bit = rate.duration_of_half_bits(1).as_nanos() as i64;
            table.lags[row] = (half_bit * (phase + delay - CELL / 2) as i64 / CELL as i64) as i32;
            let phase = if row == 0 { None } else { Some(phase) };
            let mut byte = 0;
            while byte < 256 {
                let levels = if filters { without_glitches(byte) } else { byte };
                table.entries[row][byte as usize] =
                    run_clock(phase, levels ^ levels >> 1, sample, phases);
                byte += 1;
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

    /// The most half-bits that `bytes` bytes of a frame decide.
    pub(super) const fn most_halves_in(&self, bytes: usize) -> u32 {
        let halves = 2 * 8 * bytes as u64 * self.rate.bits_per_second() as u64;
        // Edges can pull the clock on by a half-bit, and the bytes may end just past a decision.
        match halves.checked_div(self.sample_hertz()) {
            Some(halves) => halves as u32 + 2,
            None => 0,
        }
    }

    /// Runs the clock over up to 4 bytes. Returns their transitions, and how many half-bits they
    /// decided. The lowest transition is for the boundary that is left open, and the highest is to
    /// be added to the one that was open before.
    #[inline(always)]
    pub(super) fn recover<const LEN: usize>(
        &self,
        recovery: &mut Recovery,
        bytes: &[u8; LEN],
    ) -> (u32, u32) {
        let (mut transitions, mut rotated) = (0_u32, 0_u32);
        for &byte in bytes {
            let after_low = byte ^ recovery.level_mask();
            let entry = self.entries[recovery.row()][usize::from(after_low)];
            *recovery = Recovery { entry, last_byte: byte };
            // A rotation reads only the lowest 5 bits, so the count needs no unpacking.
            transitions = transitions.rotate_right(entry.into()) ^ u32::from(entry >> 5 & 0x7f);
            rotated += u32::from(entry);
        }
        (transitions, rotated.wrapping_neg() % 32)
    }

    /// The nanoseconds from the end of the last half-bit decided to the end of the last
    /// byte. A half-bit is decided in its middle, so this may be negative.
    #[inline(always)]
    pub(super) fn lag(&self, recovery: Recovery) -> i32 {
        self.lags[recovery.row()]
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

/// Replaces each sample by the majority of itself and its two neighbours. The last sample is kept
/// as it is, since the next byte is not known.
const fn without_glitches(byte: u32) -> u32 {
    let (before, after) = (byte >> 1, byte << 1 | byte & 1);
    (byte & (before | after) | before & after) & 0xff
}

/// Chooses how many phases the table has, from 12 to 15. The phase is rounded after each byte, and
/// that rounding acts as an error in the bit rate. So the best count is the one that makes a byte's
/// length, `byte`, nearest to a whole number of phase steps.
const fn best_phase_count(byte: i32) -> i32 {
    let (mut best, mut least) = (0, i32::MAX);
    let mut count = ROWS as i32 - 1;
    while count >= 12 {
        let error = ((byte * count + CELL / 2) % CELL - CELL / 2).abs() / count;
        if error < least {
            (best, least) = (count, error);
        }
        count -= 1;
    }
    best
}

/// Runs the clock over one byte with these edges, from `phase` or from a stop, and packs the entry.
const fn run_clock(mut phase: Option<i32>, edges: u32, sample: i32, phases: i32) -> u16 {
    let (mut transitions, mut count) = (0, 0_i32);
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
    (row << 12 | transitions << 5 | -count & 31) as u16
}
