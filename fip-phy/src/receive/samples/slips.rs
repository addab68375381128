//! Reads samples at about 4 a bit, where an edge a sample late looks like one a sample early.
//!
//! A pulse of an even number of samples is a whole number of half-bits. An odd number is a *slip*:
//! 3 samples are either one long half-bit or two short ones, and the line code may not tell which
//! until the frame's end. So both readings are followed, each by a demodulator, until one of them
//! breaks the code.

use core::mem::{replace, swap};

use crate::receive::deframer::State;
use crate::receive::demodulator::Demodulator;

/// A slip within this many samples of the last is more likely jitter going back than drift going on.
const JITTER_SAMPLES: u64 = 32;

#[derive(Clone, Debug)]
pub(crate) struct Slips {
    last_edge: u64,
    last_slip: u64,
    /// The samples between the last two slips.
    last_gap: u64,
    /// The slips as the receiver's own demodulator took them.
    trend: Trend,
    rival: Option<Rival>,
}

/// The less likely reading. Its events are never polled.
#[derive(Clone, Debug)]
struct Rival {
    demodulator: Demodulator,
    trend: Trend,
}

/// How a frame's slips have gone so far, to guess the next one by.
#[derive(Clone, Copy, Debug)]
struct Trend {
    was_early: bool,
    last: Slip,
}

/// How a slip's direction compares with that of the slip before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Slip {
    None,
    First,
    /// The same way as the one before, as from drift.
    Onward,
    /// Undoing the one before, as from jitter.
    Back,
    /// Undoing a [`Back`](Self::Back).
    Again,
}

impl Trend {
    const NONE: Self = Self { was_early: false, last: Slip::None };

    fn then(self, early: bool) -> Self {
        let last = match self.last {
            Slip::None => Slip::First,
            _ if early == self.was_early => Slip::Onward,
            Slip::Back => Slip::Again,
            _ => Slip::Back,
        };
        Self { was_early: early, last }
    }

    /// Guesses whether a slip is early. It comes `gap` samples after the last slip, which came
    /// `last_gap` after the one before.
    fn expects_early(self, gap: u64, last_gap: u64) -> bool {
        let goes_back = match self.last {
            Slip::None => false,
            Slip::First => gap < JITTER_SAMPLES,
            Slip::Onward => gap < last_gap / 2,
            Slip::Back => true,
            Slip::Again => gap < 3 * JITTER_SAMPLES,
        };
        self.was_early != goes_back
    }
}

impl Slips {
    /// `None` from 4.02 samples a bit, where slips come often enough for the clock to follow them.
    pub(crate) const fn new(sample_hertz: u64, bits_per_second: u64) -> Option<Self> {
        if sample_hertz * 50 >= bits_per_second * 201 {
            return None;
        }
        Some(Self { last_edge: 0, last_slip: 0, last_gap: 0, trend: Trend::NONE, rival: None })
    }

    /// Whether two readings are being followed.
    #[inline]
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.rival.is_some()
    }

    /// Notes that the demodulator has had every edge up to one at `at`, and none slipped.
    #[inline]
    pub(crate) fn skip_to(&mut self, at: u64) {
        self.last_edge = at;
    }

    /// Gives `own` an edge at sample `at`.
    pub(crate) fn set_level(&mut self, own: &mut Demodulator, at: u64, high: bool) {
        let run = at.wrapping_sub(replace(&mut self.last_edge, at));
        let delimiters = own.deframer.delimiters;
        let longest = 2 * u64::from(delimiters.longest_pulse);
        // The quiet before a frame is no slip, and the next sender has a clock of its own.
        let is_gap = run > longest + 1;
        if is_gap {
            self.trend = Trend::NONE;
        }
        if is_gap || run.is_multiple_of(2) {
            return self.step(own, |demodulator, _| demodulator.set_level_on_grid(at, high, false));
        }
        let gap = at.wrapping_sub(replace(&mut self.last_slip, at));
        let last_gap = replace(&mut self.last_gap, gap);
        if run == 1 || run > longest {
            self.trend = self.trend.then(run == 1);
            if let Some(rival) = &mut self.rival {
                rival.trend = rival.trend.then(run == 1);
            }
        } else if let Some(rival) = &mut self.rival {
            rival.trend = rival.trend.then(rival.trend.expects_early(gap, last_gap));
            self.trend = self.trend.then(self.trend.expects_early(gap, last_gap));
        } else if own.clock_runs() {
            let early = if self.trend.last != Slip::None || own.deframer.is_sound() {
                self.trend.expects_early(gap, last_gap)
            } else {
                run < 2 * u64::from(delimiters.preamble_pulse)
            };
            if !own.deframer.events.has_end() {
                self.rival =
                    Some(Rival { demodulator: own.clone(), trend: self.trend.then(!early) });
            }
            self.trend = self.trend.then(early);
        }
        self.step(own, |demodulator, early| demodulator.set_level_on_grid(at, high, early));
    }

    /// Does `action` to each reading, telling it which way the last slip went, and drops a reading
    /// that has lost. `action` gives at most one edge.
    #[inline]
    pub(crate) fn step(&mut self, own: &mut Demodulator, action: impl Fn(&mut Demodulator, bool)) {
        let Some(rival) = &mut self.rival else { return action(own, self.trend.was_early) };
        let (events, state) = (own.deframer.events.clone(), own.deframer.state());
        let (was_in_frame, rival_frames) =
            (own.deframer.is_sound(), rival.demodulator.deframer.events.counters.frames);
        action(own, self.trend.was_early);
        action(&mut rival.demodulator, rival.trend.was_early);

        let (ours, theirs) = (&own.deframer, &rival.demodulator.deframer);
        let we_finished = ours.events.counters.frames != events.counters.frames;
        let they_finished = theirs.events.counters.frames != rival_frames;
        let is_settled = if we_finished {
            true
        } else if they_finished || theirs.is_sound() && !ours.is_sound() {
            swap(own, &mut rival.demodulator);
            own.deframer.events.continue_from(events, state != State::Idle);
            self.trend = rival.trend;
            true
        } else if ours.is_sound() {
            // Readings that have come back into step can no longer be told apart.
            !theirs.is_sound() || ours.body_halves() == theirs.body_halves()
        } else {
            was_in_frame
                || ours.events.has_end()
                || !matches!(theirs.state(), State::Idle | State::Preamble)
                || !rival.demodulator.clock_runs()
        };
        if is_settled {
            self.rival = None;
        }
    }
}
