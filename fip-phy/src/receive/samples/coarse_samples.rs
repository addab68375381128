//! Reads clean data at under 6 samples a bit, too few for a comb, by the lengths of its pulses.
//!
//! It follows the sender's clock as the demodulator would, so either can take over at any edge.

use crate::receive::bit_clock::HALF;
use crate::receive::demodulator::Demodulator;
use crate::receive::packed::Packed;

/// How far an edge may be from its boundary. Sampling alone moves it by up to a quarter of a cell.
const TOLERANCE: i32 = HALF / 8 * 3;
/// The samples looked at together.
const WORD: usize = 32;
/// The half-bits of one byte and the next that the deframer takes at once.
const MOST_HALVES: u32 = 31;

/// Whether the demodulator's samples are coarse.
#[inline]
pub(crate) fn suits(demodulator: &Demodulator) -> bool {
    demodulator.tick() > HALF as u32 / 3 + 1
}

/// Gives the demodulator the clean data that follows its latest edge, which is at sample `from`.
/// Returns the sample of the last edge taken.
#[inline]
pub(crate) fn leap(demodulator: &mut Demodulator, packed: Packed<'_>, from: usize) -> usize {
    let deframer = &demodulator.deframer;
    let is_new_level = (deframer.history & 1 != 0) != demodulator.is_high();
    if !is_new_level || deframer.events.has_end() || !is_near(demodulator.clock.lateness()) {
        return from;
    }
    let mut at = from;
    while demodulator.deframer.has_room()
        && let Some(count) = demodulator.deframer.halves_into_byte()
    {
        let word = (packed.window(at) >> 32) as u32;
        let known = packed.len().saturating_sub(at).clamp(1, WORD) as u32;
        let edges = (word ^ word << 1) & !(u32::MAX >> (known - 1));
        match take_pulses(demodulator, edges, count) {
            0 => break,
            samples => at += samples as usize,
        }
    }
    at
}

fn is_near(error: i32) -> bool {
    error.wrapping_add(TOLERANCE) as u32 <= 2 * TOLERANCE as u32
}

/// Takes pulses for as long as they are clean data, and returns their length in samples. `edges`
/// marks the last sample of each, first sample highest. `count` half-bits of the byte have come.
#[inline(never)]
fn take_pulses(demodulator: &mut Demodulator, mut edges: u32, mut count: u32) -> u32 {
    let (tick, period) = (demodulator.tick() as i32, demodulator.clock.period());
    let (mut late, mut drift, mut samples) = (demodulator.clock.lateness(), 0, 0);
    let mut history = demodulator.deframer.history;
    while edges != 0 && count < MOST_HALVES - 1 {
        let run = edges.leading_zeros() + 1;
        let mut error = late + run as i32 * tick - period;
        if is_near(error) {
            history = history << 1 | !history & 1;
            count += 1;
        } else {
            error -= period;
            // Only from mid-bit can a pulse of data be double.
            if !is_near(error) || count & 1 == 0 {
                break;
            }
            history = (history << 2) | ((!history & 1) * 0b11);
            count += 2;
        }
        late = error - (error >> 3);
        drift += error;
        samples += run;
        edges = edges.wrapping_shl(run);
    }
    if samples != 0 {
        demodulator.deframer.take_halves(history, count);
        demodulator.clock.follow(late, drift, history & 1 != 0);
        demodulator.skip_to_edge(demodulator.now().wrapping_add(samples.into()));
    }
    samples
}
