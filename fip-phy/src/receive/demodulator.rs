//! From edges to half-bits: finds a preamble, starts the clock on it, and times the frames.
//!
//! Times are ticks of any length, so that edges and samples share this.

use core::num::NonZeroU32;

use crate::Framing;
use crate::receive::bit_clock::{BitClock, GLITCH, HALF};
use crate::receive::deframer::{Deframer, Milestone, QUIET_HALVES, State};
use crate::receive::event_queue::count;
use crate::symbols::PREAMBLE_HALVES;

/// Any longer span is as good as this one, which ends all activity.
const LONG_SPAN: i32 = 14 * HALF;
/// How far a pulse of the preamble, and a pair of them, may be from its nominal length.
const PULSE_TOLERANCE: i32 = HALF / 8 * 5;
/// How many overlapping pairs of pulses in a row must fit for a preamble to be activity.
const ACTIVITY_PAIRS: u8 = 6;
/// The half-bits that must look like a frame's head for the running clock to be left alone.
const TRUST_HALVES: u8 = 12;
/// How much longer than nominal a head may seem, through jitter and a slow sender.
const HEAD_SLACK_HALVES: u32 = 3;

#[derive(Clone, Debug)]
pub(crate) struct Demodulator {
    now: u64,
    /// The first edge since the line was last still, or since the last frame.
    burst_start: u64,
    /// The length of a tick, where a half-bit is [`HALF`].
    tick: NonZeroU32,
    /// [`LONG_SPAN`] in ticks.
    long_ticks: u32,
    /// The time since the last edge, and the length of the pulse before it.
    pulse: i32,
    previous_pulse: i32,
    pub(crate) clock: BitClock,
    clock_runs: bool,
    /// Half-bits known since the clock started, up to [`TRUST_HALVES`].
    known_halves: u8,
    /// Edges since `burst_start`, up to 2.
    burst_edges: u8,
    /// Edges in a row that ended two pulses like a preamble's.
    fitting_pairs: u8,
    /// The line's level, once an edge has shown it.
    high: bool,
    knows_level: bool,
    pub(crate) deframer: Deframer,
}

impl Demodulator {
    /// `tick` is the length of a tick where a half-bit is [`HALF`], and no more than that.
    pub(crate) const fn new(framing: Framing, tick: u32) -> Self {
        let tick = match NonZeroU32::new(tick) {
            Some(tick) => tick,
            None => NonZeroU32::MIN,
        };
        Self {
            now: 0,
            burst_start: 0,
            tick,
            long_ticks: LONG_SPAN as u32 / tick.get(),
            pulse: LONG_SPAN,
            previous_pulse: LONG_SPAN,
            clock: BitClock::new(tick.get() as i32),
            clock_runs: false,
            known_halves: 0,
            burst_edges: 0,
            fitting_pairs: 0,
            high: false,
            knows_level: false,
            deframer: Deframer::new(framing),
        }
    }

    #[inline]
    pub(crate) fn is_high(&self) -> bool {
        self.high
    }

    #[inline]
    pub(crate) fn now(&self) -> u64 {
        self.now
    }

    /// Takes the line's level from `at` on.
    #[inline]
    pub(crate) fn set_level(&mut self, at: u64, high: bool) {
        if self.take_clean_pulse(at, high).is_none() {
            self.take_any_edge(at, high);
        }
    }

    /// Takes an edge at two ticks a half-bit, and puts a cell boundary on it. If it comes in the
    /// middle of a cell, `early` tells whether it ends that cell or should have begun it.
    #[inline(never)]
    pub(crate) fn set_level_on_grid(&mut self, at: u64, high: bool, early: bool) {
        let tick = self.tick.get() as i32;
        self.advance_to(at);
        if early && self.clock_runs && self.clock.lateness() > tick / 2 {
            let pulse = self.pulse;
            self.pass(tick);
            self.pulse = pulse;
        }
        self.take_any_edge(at, high);
        self.clock.lock(2 * tick);
    }

    #[inline]
    pub(crate) fn clock_runs(&self) -> bool {
        self.clock_runs
    }

    /// Moves to an edge at `at`, which ends the half-bits that the deframer was given directly.
    #[inline]
    pub(crate) fn skip_to_edge(&mut self, at: u64) {
        (self.now, self.high, self.pulse) = (at, self.deframer.history & 1 == 0, 0);
    }

    /// Most edges end a clean pulse of data. They need no vote, and no branch on the data.
    #[inline]
    fn take_clean_pulse(&mut self, at: u64, high: bool) -> Option<()> {
        if self.deframer.state() != State::Body || self.high == high {
            return None;
        }
        let pulse = self.clock.measure(self.span_until(at)?)?;
        self.deframer.try_push_pulse(self.high, pulse.double).then_some(())?;
        self.clock.pass(pulse, self.high);
        (self.now, self.high, self.pulse) = (at, high, 0);
        Some(())
    }

    /// The time from `now` to `at`, unless that is backwards or long.
    #[inline]
    fn span_until(&self, at: u64) -> Option<i32> {
        if at < self.now || at - self.now >= self.long_ticks.into() {
            return None;
        }
        Some(((at - self.now) as u32 * self.tick.get()) as i32)
    }

    #[inline(never)]
    fn take_any_edge(&mut self, at: u64, high: bool) {
        self.advance_to(at);
        if self.high == high && self.knows_level {
            return;
        }
        (self.high, self.knows_level) = (high, true);
        let pulse = core::mem::take(&mut self.pulse);
        if self.clock_runs {
            self.clock.steer(pulse);
        }
        if self.deframer.state() != State::Body {
            self.hunt(pulse, high);
        }
        self.previous_pulse = pulse;
    }

    /// Lets time pass with no edge. A small step back is no time, and a large one is a long gap.
    #[inline]
    pub(crate) fn advance_to(&mut self, at: u64) {
        if at >= self.now || self.now - at >= self.long_ticks.into() {
            self.pass(self.span_until(at).unwrap_or(LONG_SPAN));
            self.now = at;
        }
    }

    /// The length of a tick, where a half-bit is [`HALF`].
    #[inline]
    pub(crate) fn tick(&self) -> u32 {
        self.tick.get()
    }

    /// Whether the latest edge is the first after a still line, with no activity open.
    #[inline]
    pub(crate) fn is_at_first_edge(&self) -> bool {
        self.burst_edges == 1 && self.deframer.state() == State::Idle
    }

    /// Moves to `at`, in the last of the half-bits that the deframer was given directly. The caller
    /// sets the clock.
    #[inline]
    pub(crate) fn skip_to(&mut self, at: u64) {
        self.now = at;
        self.high = self.deframer.history & 1 != 0;
        self.pulse = HALF / 2;
        self.clock_runs = self.deframer.state() == State::Body;
        self.burst_edges = if self.clock_runs { 2 } else { 0 };
    }

    /// Ends all activity, as a long quiet would.
    pub(crate) fn flush(&mut self) {
        self.pass(LONG_SPAN);
    }

    /// Lets `span` pass after `now`, which the caller then moves.
    #[inline]
    fn pass(&mut self, span: i32) {
        self.pulse = (self.pulse + span).min(LONG_SPAN);
        let was_idle = self.deframer.state() == State::Idle;
        let mut left = span;
        while self.clock_runs {
            let Some(half) = self.clock.advance(&mut left, self.high) else { break };
            if let Some(milestone) = self.deframer.push(half) {
                self.report(milestone, span - left);
            }
            if self.deframer.state() != State::Body {
                self.known_halves = (self.known_halves + 1).min(TRUST_HALVES);
                self.clock_runs &= !self.deframer.is_quiet();
            }
        }
        if self.pulse > i32::from(self.deframer.delimiters.longest_pulse) * HALF + HALF / 4 * 3 {
            let was_noise =
                was_idle && self.deframer.state() == State::Idle && self.burst_edges > 1;
            count(&mut self.deframer.events.counters.noise, was_noise);
            self.burst_edges = 0;
        }
    }

    /// Puts a time on a milestone that the clock reached `elapsed` after `now`.
    #[inline(never)]
    fn report(&mut self, milestone: Milestone, elapsed: i32) {
        let cells_ago = if milestone == Milestone::Quiet { QUIET_HALVES } else { 0 };
        let at = self.after(elapsed + self.clock.to_boundary(cells_ago));
        if milestone == Milestone::StartDelimiter {
            let head = self.deframer.delimiters.head_halves();
            let after_gap = self.burst_is_within(head);
            let start = if after_gap {
                self.burst_start
            } else {
                at.saturating_sub(self.ticks_of_halves(head).into())
            };
            self.deframer.begin_body(start, after_gap);
        } else {
            // What follows a frame that was given up is more of the same burst.
            if self.deframer.state() == State::Ending {
                self.burst_edges = 0;
            }
            self.deframer.close(at);
            self.clock_runs = false;
        }
    }

    /// Looks for a preamble, at an edge outside a frame's body.
    #[inline(never)]
    fn hunt(&mut self, pulse: i32, high: bool) {
        let state = self.deframer.state();
        match self.burst_edges {
            0 => (self.burst_start, self.burst_edges) = (self.now, 1),
            1 if pulse < GLITCH => {
                count(&mut self.deframer.events.counters.noise, state == State::Idle);
                self.burst_edges = 0;
            }
            _ => self.burst_edges = 2,
        }
        let halves = self.deframer.delimiters.preamble_pulse;
        let nominal = i32::from(halves) * HALF;
        let (first, second) = (self.previous_pulse - nominal, pulse - nominal);
        let fits = |error: i32| error.abs() < PULSE_TOLERANCE;
        if state == State::Ending || !(fits(first) && fits(second) && fits(first + second)) {
            self.fitting_pairs = 0;
            return;
        }
        self.fitting_pairs = self.fitting_pairs.saturating_add(1);
        if self.clock_runs && self.deframer.sees_preamble() {
            // Data and long noise can pass for a preamble, so only a burst's start is believed.
            let is_clean = self.fitting_pairs >= ACTIVITY_PAIRS;
            if state == State::Idle && is_clean && self.burst_is_within(PREAMBLE_HALVES) {
                self.deframer.announce(self.burst_start);
            }
        } else if !self.clock_is_trusted() {
            // The middle edge counts twice, so that uneven high and low times cancel.
            self.clock.restart((first + 3 * second) / 4);
            self.clock_runs = true;
            self.known_halves = 2 * halves;
            let two_pulses = u32::MAX << halves;
            self.deframer.history = if high { two_pulses } else { !two_pulses };
        }
    }

    fn clock_is_trusted(&self) -> bool {
        self.clock_runs && self.deframer.may_be_in_head(self.known_halves.into())
    }

    /// Whether the present burst began about `halves` half-bits ago, or later.
    fn burst_is_within(&self, halves: u32) -> bool {
        let limit = self.ticks_of_halves(halves + HEAD_SLACK_HALVES);
        self.now.wrapping_sub(self.burst_start) <= limit.into()
    }

    fn ticks_of_halves(&self, halves: u32) -> u32 {
        (halves * HALF as u32 + self.tick.get() / 2) / self.tick
    }

    /// The tick nearest to `span` after `now`.
    fn after(&self, span: i32) -> u64 {
        let ticks = u64::from((span.unsigned_abs() + self.tick.get() / 2) / self.tick);
        if span < 0 { self.now.saturating_sub(ticks) } else { self.now.saturating_add(ticks) }
    }

    /// The first tick at which the activity could be over, if no edge comes. It is after `now`.
    pub(crate) fn deadline(&self) -> Option<u64> {
        let wait = self.clock.to_decision(self.deframer.halves_to_end()?);
        Some(self.after(wait.max(0)).saturating_add(1))
    }
}
