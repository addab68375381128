//! From edges to half-bits: finds a preamble, starts the clock on it, and times the frames.
//!
//! Times are ticks of any length, so that edges and samples share this. The general path here
//! lets the two levels vote on each cell. Most edges take the shorter one in [`clean_pulses`].

mod clean_pulses;
mod hunt;

use core::num::NonZeroU32;

use crate::Framing;
use crate::receive::bit_clock::{BitClock, HALF};
use crate::receive::deframer::{Deframer, Milestone, QUIET_HALVES, State};
use crate::receive::event_queue::count;
use hunt::{Burst, TRUST_HALVES};

/// A still line for this long ends all activity, so any longer span is cut down to it.
const LONG_SPAN: i32 = 14 * HALF;

#[derive(Clone, Debug)]
pub(crate) struct Demodulator {
    /// The tick up to which the line has been read.
    now: u64,
    /// The tick of the first edge of the present [`Burst`], or of the last one.
    burst_start: u64,
    /// The length of a tick, where a half-bit is [`HALF`].
    tick: NonZeroU32,
    /// [`LONG_SPAN`] in ticks.
    long_ticks: u32,
    /// The time from the latest edge to `now`, up to [`LONG_SPAN`].
    pulse: i32,
    /// The length of the pulse that the latest edge ended. It is not kept up in a frame's body.
    previous_pulse: i32,
    pub(crate) clock: BitClock,
    /// True from two pulses that look like a preamble's until the line is quiet or a frame ends.
    /// The deframer gets half-bits only meanwhile.
    clock_runs: bool,
    /// Half-bits that the deframer has had since the clock started, up to [`TRUST_HALVES`].
    known_halves: u8,
    burst: Burst,
    /// How many edges in a row have each ended two pulses like a preamble's.
    fitting_pairs: u8,
    /// The line's level since the latest edge.
    high: bool,
    /// False until the first edge, which is an edge whichever level it goes to.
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
            burst: Burst::None,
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

    /// The length of a tick, where a half-bit is [`HALF`].
    #[inline]
    pub(crate) fn tick(&self) -> u32 {
        self.tick.get()
    }

    #[inline]
    pub(crate) fn clock_runs(&self) -> bool {
        self.clock_runs
    }

    /// Whether the next edge will be the first after a still line, with no activity open.
    #[inline]
    pub(crate) fn is_at_rest(&self) -> bool {
        self.burst == Burst::None && !self.clock_runs && self.deframer.state() == State::Idle
    }

    /// Whether the latest edge is the first after a still line, with no activity open.
    #[inline]
    pub(crate) fn is_at_first_edge(&self) -> bool {
        self.burst == Burst::OneEdge && self.deframer.state() == State::Idle
    }

    /// Takes the line's level from `at` on.
    #[inline]
    pub(crate) fn set_level(&mut self, at: u64, high: bool) {
        if self.high == high || !self.take_clean_edge(at) {
            self.take_any_edge(at, high);
        }
    }

    /// Takes an edge at two ticks a half-bit, and puts a cell boundary on it. If it comes in the
    /// middle of a cell, `early` tells whether it ends that cell or should have begun it.
    #[inline(never)]
    pub(crate) fn set_level_on_grid(&mut self, at: u64, high: bool, early: bool) {
        let tick = self.tick.get() as i32;
        if early {
            self.advance_to(at);
            if self.clock_runs && self.clock.lateness() > tick / 2 {
                // The old level gets the tick that it lacks to fill its cell.
                let pulse = self.pulse;
                self.pass(tick);
                self.pulse = pulse;
            }
        }
        self.set_level(at, high);
        self.clock.lock(2 * tick);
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
            self.hunt(self.previous_pulse, pulse);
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

    /// With no activity open, takes a whole head whose first edge is at `start`. The caller goes on
    /// with [`skip_to`](Self::skip_to).
    #[inline]
    pub(crate) fn take_head(&mut self, start: u64) {
        (self.burst_start, self.knows_level, self.fitting_pairs) = (start, true, 0);
        self.previous_pulse = LONG_SPAN;
        self.deframer.take_head(start);
    }

    /// Moves to `at`, in the last of the half-bits that the deframer was given directly. The caller
    /// sets the clock.
    #[inline]
    pub(crate) fn skip_to(&mut self, at: u64) {
        self.now = at;
        self.high = self.deframer.history & 1 != 0;
        self.pulse = HALF / 2;
        self.clock_runs = self.deframer.state() != State::Idle;
        self.burst = if self.clock_runs { Burst::Edges } else { Burst::None };
    }

    /// Ends all activity, as a long quiet would.
    pub(crate) fn flush(&mut self) {
        self.pass(LONG_SPAN);
    }

    /// The first tick at which the activity could be over, if no edge comes. It is after `now`.
    pub(crate) fn deadline(&self) -> Option<u64> {
        let wait = self.clock.to_decision(self.deframer.halves_to_end()?);
        Some(self.after(wait.max(0)).saturating_add(1))
    }

    /// Lets `span` pass after `now`, which the caller then moves.
    #[inline]
    fn pass(&mut self, span: i32) {
        self.pulse = (self.pulse + span).min(LONG_SPAN);
        let was_idle = self.deframer.state() == State::Idle;
        if self.clock_runs {
            self.decide_cells(span);
        }
        // No frame holds a pulse this long, so the burst is over. If it raised no event, it was noise.
        if self.pulse > i32::from(self.deframer.delimiters.longest_pulse) * HALF + HALF / 4 * 3 {
            let is_idle = was_idle && self.deframer.state() == State::Idle;
            count(&mut self.deframer.events.counters.noise, is_idle && self.burst == Burst::Edges);
            self.burst = Burst::None;
        }
    }

    /// Gives the deframer each cell whose vote ends within `span` after `now`.
    #[inline(never)]
    fn decide_cells(&mut self, span: i32) {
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
    }

    /// Puts a time on a milestone that the clock reached `elapsed` after `now`.
    #[inline(never)]
    fn report(&mut self, milestone: Milestone, elapsed: i32) {
        let cells_ago = if milestone == Milestone::Quiet { QUIET_HALVES } else { 0 };
        let at = self.after(elapsed + self.clock.to_boundary(cells_ago));
        if milestone == Milestone::StartDelimiter {
            // A frame that follows a still line began with the burst. One that comes out of noise
            // or out of a damaged frame is taken to have had a whole preamble.
            let head = self.deframer.delimiters.head_halves();
            let after_gap = self.burst_is_within(head);
            let start = if after_gap {
                self.burst_start
            } else {
                at.saturating_sub(self.ticks_of_halves(head).into())
            };
            self.deframer.begin_body(start, after_gap);
        } else {
            // An end delimiter ends the burst, so that the next frame may follow with no gap. A frame
            // that was given up as too long goes on, and its rest must not pass for a preamble.
            if self.deframer.state() == State::Ending {
                self.burst = Burst::None;
            }
            self.deframer.close(at);
            self.clock_runs = false;
        }
    }

    /// The time from `now` to `at`, unless that is backwards or reaches [`LONG_SPAN`].
    #[inline]
    fn span_until(&self, at: u64) -> Option<i32> {
        self.span_of(self.ticks_until(at)?)
    }

    #[inline]
    fn ticks_until(&self, at: u64) -> Option<u32> {
        u32::try_from(at.checked_sub(self.now)?).ok()
    }

    /// The length of `ticks`, unless that reaches [`LONG_SPAN`].
    #[inline]
    fn span_of(&self, ticks: u32) -> Option<i32> {
        (ticks < self.long_ticks).then(|| (ticks * self.tick.get()) as i32)
    }

    fn ticks_of_halves(&self, halves: u32) -> u32 {
        (halves * HALF as u32 + self.tick.get() / 2) / self.tick
    }

    /// The tick nearest to `span` after `now`.
    fn after(&self, span: i32) -> u64 {
        let ticks = u64::from((span.unsigned_abs() + self.tick.get() / 2) / self.tick);
        if span < 0 { self.now.saturating_sub(ticks) } else { self.now.saturating_add(ticks) }
    }
}
