//! Looks for a preamble: starts the clock on it, and announces the activity.

use super::Demodulator;
use crate::receive::bit_clock::{GLITCH, HALF};
use crate::receive::deframer::State;
use crate::receive::event_queue::count;
use crate::symbols::PREAMBLE_HALVES;

/// How far a pulse of the preamble, and a pair of them, may be from its nominal length.
const PULSE_TOLERANCE: i32 = HALF / 8 * 5;
/// How many overlapping pairs of pulses in a row must fit for a preamble to be activity.
const ACTIVITY_PAIRS: u8 = 6;
/// The half-bits that must look like a frame's head for the running clock to be left alone.
pub(super) const TRUST_HALVES: u8 = 12;
/// How much longer than nominal a head may seem, through jitter and a slow sender.
const HEAD_SLACK_HALVES: u32 = 3;

/// The edges since the line was last still, or since the last end delimiter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Burst {
    /// There has been none.
    None,
    /// There has been one. It may begin a frame or a glitch, or be the line going to rest.
    OneEdge,
    /// There have been more, so this is a frame or noise.
    Edges,
}

impl Demodulator {
    /// Looks at an edge outside a frame's body, which ends pulses of these two lengths.
    #[inline(never)]
    pub(super) fn hunt(&mut self, previous_pulse: i32, pulse: i32) {
        let state = self.deframer.state();
        match self.burst {
            Burst::None => (self.burst_start, self.burst) = (self.now, Burst::OneEdge),
            // A lone glitch is over at once, so a frame just after it starts at its own first edge.
            Burst::OneEdge if pulse < GLITCH => {
                count(&mut self.deframer.events.counters.noise, state == State::Idle);
                self.burst = Burst::None;
            }
            _ => self.burst = Burst::Edges,
        }

        let halves = self.deframer.delimiters.preamble_pulse;
        let nominal = i32::from(halves) * HALF;
        let (first, second) = (previous_pulse - nominal, pulse - nominal);
        let fits = |error: i32| error.abs() < PULSE_TOLERANCE;
        // An end delimiter holds pulses like a preamble's, and must be read on the frame's clock.
        if state == State::Ending || !(fits(first) && fits(second) && fits(first + second)) {
            self.fitting_pairs = 0;
            return;
        }
        self.fitting_pairs = self.fitting_pairs.saturating_add(1);
        // In a damaged frame, pulses like a preamble's may be a new sender's, so the clock must be
        // free to follow them quickly.
        if state == State::Damaged {
            self.clock.loosen();
        }

        if self.clock_runs && self.deframer.sees_preamble() {
            // Data and noise can look like a preamble, so one is announced only at the start of a
            // burst.
            let is_clean = self.fitting_pairs >= ACTIVITY_PAIRS;
            if state == State::Idle && is_clean && self.burst_is_within(PREAMBLE_HALVES) {
                self.deframer.announce(self.burst_start);
            }
        } else if !self.clock_is_trusted() {
            self.clock.restart(first, second);
            self.clock_runs = true;
            // The two pulses become the deframer's latest half-bits. The first was at the new level.
            self.known_halves = 2 * halves;
            let two_pulses = u32::MAX << halves;
            self.deframer.history = if self.high { two_pulses } else { !two_pulses };
        }
    }

    /// Whether the clock runs and what it has read lately could be part of a frame's head.
    fn clock_is_trusted(&self) -> bool {
        self.clock_runs && self.deframer.may_be_in_head(self.known_halves.into())
    }

    /// Whether the present burst began about `halves` half-bits ago, or later.
    pub(super) fn burst_is_within(&self, halves: u32) -> bool {
        let limit = self.ticks_of_halves(halves + HEAD_SLACK_HALVES);
        self.now.wrapping_sub(self.burst_start) <= limit.into()
    }
}
