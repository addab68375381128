//! The short path, for a pulse that clearly fills one cell or two and so needs no vote.
//!
//! It leaves the clock and the deframer as the general path would, so either can take the next
//! edge. A pulse that raises an event or changes the deframer's state is left to the general path.

use super::Demodulator;
use super::hunt::{Burst, TRUST_HALVES};
use crate::receive::deframer::State;
use crate::symbols::BYTE_HALVES;

impl Demodulator {
    /// Takes a change of level at `at` if it ends a clean pulse.
    #[inline]
    pub(super) fn take_clean_edge(&mut self, at: u64) -> bool {
        let Some(ticks) = self.ticks_until(at).filter(|_| self.may_begin_pulse()) else {
            return false;
        };
        if self.deframer.state() == State::Body {
            self.take_data(0, &mut [ticks].into_iter()).is_none()
        } else {
            self.take_framing_edge(ticks)
        }
    }

    /// During an activity, takes `edges` for as long as they end clean pulses, and returns the first
    /// that it did not take. They are ticks after `origin`, under 2³¹, and each changes the level.
    #[inline]
    pub(crate) fn take_clean_edges(
        &mut self,
        origin: u64,
        edges: &mut impl Iterator<Item = u32>,
    ) -> Option<u32> {
        // This wraps if `now` is before `origin`, and the differences from it still come out right.
        let now = self.now.wrapping_sub(origin) as u32;
        match self.deframer.state() {
            _ if !self.may_begin_pulse() => edges.next(),
            State::Body => apart(|| self.take_data(now, edges)),
            _ => apart(|| self.take_framing(now, edges)),
        }
    }

    /// Lets time pass up to `at`, but only once that could matter: when the present pulse is too
    /// long to be clean, or the activity could be over. Until then the clock stays at the last
    /// edge, so that the next edge can take the short path however the input is cut.
    #[inline]
    pub(crate) fn advance_if_due(&mut self, at: u64) {
        let wait = self.deframer.halves_to_end().map(|cells| self.clock.to_decision(cells.min(3)));
        if wait.zip(self.span_until(at)).is_none_or(|(wait, span)| span >= wait) {
            self.advance_to(at);
        }
    }

    /// Whether `now` is on a cell boundary at which the level changed, with the cell before decided.
    #[inline]
    fn may_begin_pulse(&self) -> bool {
        self.clock_runs && (self.deframer.history & 1 != 0) != self.high && self.clock.is_on_time()
    }

    /// In the body, takes `edges` while they end pulses of data. `now` is on the edges' scale.
    #[inline(always)]
    fn take_data(&mut self, now: u32, edges: &mut impl Iterator<Item = u32>) -> Option<u32> {
        let Some(mut count) = self.deframer.halves_into_byte().filter(|_| self.deframer.has_room())
        else {
            return edges.next();
        };
        // Copies can stay in registers.
        let (mut clock, mut history, mut last) = (self.clock.clone(), self.deframer.history, now);
        let refused = loop {
            let Some(at) = edges.next() else { break None };
            let pulse = self.span_of(at.wrapping_sub(last)).and_then(|span| clock.measure(span));
            let Some(pulse) = pulse else { break Some(at) };
            let (high, double) = (!history & 1, u32::from(pulse.double));
            // Every bit has an edge in its middle, so only a pulse that begins there can be double.
            if (count | (count + 1 + double)) & 1 == 0 {
                break Some(at);
            }
            history = (history << 1 | high) << double | high;
            count += 1 + double;
            clock.pass_settled(pulse);
            last = at;
            if count >= BYTE_HALVES {
                self.deframer.take_data(history, count);
                count -= BYTE_HALVES;
                clock.limit();
                if !self.deframer.has_room() {
                    break edges.next();
                }
            }
        };
        if last != now {
            clock.end_run();
            self.clock = clock;
            self.deframer.take_data(history, count);
            self.end_run(last.wrapping_sub(now));
        }
        refused
    }

    /// Outside the body, takes `edges` while they end pulses that the deframer only has to count.
    #[inline(always)]
    fn take_framing(&mut self, now: u32, edges: &mut impl Iterator<Item = u32>) -> Option<u32> {
        // An edge that begins a burst must be noted by the hunt.
        if self.burst != Burst::Edges {
            return edges.next();
        }
        let (mut clock, mut last) = (self.clock.clone(), now);
        let (mut known, mut held, mut previous) = (self.known_halves, self.pulse, 0);
        let refused = loop {
            let Some(at) = edges.next() else { break None };
            let Some(span) = self.span_of(at.wrapping_sub(last)) else { break Some(at) };
            let pulse = clock.measure(span);
            let Some(pulse) = pulse.filter(|pulse| self.deframer.try_skip_pulse(pulse.double))
            else {
                break Some(at);
            };
            clock.pass(pulse);
            known = (known + 1 + u8::from(pulse.double)).min(TRUST_HALVES);
            (previous, held, last) = (held + span, 0, at);
        };
        if last != now {
            (self.clock, self.known_halves, self.previous_pulse) = (clock, known, previous);
            self.end_run(last.wrapping_sub(now));
        }
        refused
    }

    /// Outside the body, takes an edge `ticks` after `now` if it ends such a pulse.
    #[inline(never)]
    fn take_framing_edge(&mut self, ticks: u32) -> bool {
        let previous_pulse = self.previous_pulse;
        let is_taken = self.take_framing(0, &mut [ticks].into_iter()).is_none();
        // During an activity a clean pulse shows that the clock is right, so there is nothing to
        // hunt for. Before one, the preamble has yet to be announced.
        if is_taken && self.deframer.state() == State::Idle {
            self.hunt(previous_pulse, self.previous_pulse);
        }
        is_taken
    }

    /// Moves on by `ticks`, to the edge that ends the deframer's latest half-bit.
    #[inline]
    fn end_run(&mut self, ticks: u32) {
        self.now = self.now.wrapping_add(ticks.into());
        (self.high, self.pulse) = (self.deframer.history & 1 == 0, 0);
    }
}

/// Runs a loop in a function of its own, where it has all the registers to itself.
#[inline(never)]
fn apart<T>(work: impl FnOnce() -> T) -> T {
    work()
}
