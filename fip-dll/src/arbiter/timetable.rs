//! Where the program stands in time: on the line, and on paper.
//!
//! A program may fill a microcycle to the nanosecond, and real stations and hosts are a little slow.
//! So whether a periodic question fits is decided by the time *on paper*: where the program would be
//! if each sound transaction had taken the time that the program states. The line runs behind that by
//! the *lag*, and catches up wherever the program waits. Time lost to a fault counts on paper too.

use super::ArbiterFault;
use super::events::Reports;
use crate::line::LONGEST_LAG;
use crate::support::count;
use crate::{Duration, Instant, Timing};

/// When the next step of the program happens.
#[derive(Clone, Copy, Debug)]
pub(super) struct Moment {
    /// On the line.
    pub(super) at: Instant,
    /// On paper, which is never later.
    pub(super) on_paper: Instant,
}

#[derive(Clone, Debug)]
pub(super) struct Timetable {
    /// The time from which the program's offsets count: usually the start of the microcycle.
    origin: Instant,
    /// When the microcycle is due to end, while one runs.
    microcycle_end: Option<Instant>,
    /// The program leaves the line quiet until then.
    not_before: Instant,
    /// How far the end of the last transaction was behind its time on paper.
    lag: Duration,
    /// The length of this macrocycle's microcycles so far.
    macrocycle: Duration,
    /// Whether `not_before` is the caller's start time, given since the clock was last checked.
    is_just_restarted: bool,
}

impl Timetable {
    pub(super) const fn new(start: Instant) -> Self {
        Self {
            origin: start,
            microcycle_end: None,
            not_before: start,
            lag: Duration::ZERO,
            macrocycle: Duration::ZERO,
            is_just_restarted: true,
        }
    }

    /// The moment of the next step, when it is `now` and the line is free from `free_at`.
    pub(super) fn moment(&self, now: Instant, free_at: Instant, timing: &Timing) -> Moment {
        let ready = free_at.max(self.not_before);
        // A host that is over a silence time late has stalled, and that time is not made up.
        if now - ready > timing.silence() {
            return Moment { at: now, on_paper: now };
        }
        Moment { at: now.max(ready), on_paper: (free_at - self.lag).max(self.not_before) }
    }

    /// Notes that what was due at `on_paper` has happened at `at`.
    pub(super) fn note_lag(&mut self, Moment { at, on_paper }: Moment) {
        self.lag = at - on_paper;
    }

    pub(super) fn is_in_microcycle(&self) -> bool {
        self.microcycle_end.is_some()
    }

    /// The end of the microcycle. Outside one there is none.
    pub(super) fn end(&self) -> Instant {
        self.microcycle_end.unwrap_or(Instant::MAX)
    }

    pub(super) fn offset(&self, offset: Duration) -> Instant {
        (self.origin + offset).min(self.end())
    }

    /// Keeps the line quiet until `until`, or for as long as it was to be quiet already.
    pub(super) fn wait_until(&mut self, until: Instant) {
        self.not_before = self.not_before.max(until);
    }

    /// Starts to wait for the end of the microcycle, and returns whether that is after `at`.
    pub(super) fn waits_for_microcycle_end(&mut self, at: Instant) -> bool {
        self.microcycle_end.is_some_and(|end| {
            self.wait_until(end);
            at < end
        })
    }

    /// Leaves the microcycle, if any, and counts offsets from `origin`.
    pub(super) fn run_freely_from(&mut self, origin: Instant) {
        (self.origin, self.microcycle_end) = (origin, None);
    }

    /// Goes on after a pause, no earlier than `now`.
    pub(super) fn resume(&mut self, now: Instant) {
        self.wait_until(now);
        self.origin = self.not_before;
    }

    pub(super) fn begin_microcycle(
        &mut self,
        now: Moment,
        length: Duration,
        reports: &mut Reports,
    ) {
        let due = self.microcycle_end.unwrap_or(now.at);
        if now.at > due {
            reports.fault(ArbiterFault::LateMicrocycle(now.at - due));
        }
        // A microcycle that starts late still ends when it was due to, so that the cycle does not
        // drift. If on paper it is a whole microcycle late, it starts afresh from now.
        self.origin = if now.on_paper - due < length { due } else { now.at };
        self.wait_until(self.origin);
        self.microcycle_end = Some(self.origin + length);
        self.macrocycle += length;
        count(&mut reports.counters.microcycles);
    }

    pub(super) fn begin_macrocycle(&mut self, now: Moment) {
        // A bus that is a whole macrocycle behind is overloaded, and would never catch up. The lag
        // is written off, so scans that do not fit are left out from here on.
        if now.at - now.on_paper >= core::mem::take(&mut self.macrocycle) {
            self.wait_until(now.at);
        }
        self.origin = now.at;
    }

    /// An input has come since the last restart, so every time kept here is on the same clock.
    pub(super) fn confirm_clock(&mut self) {
        self.is_just_restarted = false;
    }

    /// The caller's clock was set back by `step`, to `now`.
    pub(super) fn set_clock_back(&mut self, now: Instant, step: Duration) {
        self.origin -= step;
        self.microcycle_end = self.microcycle_end.map(|end| end - step);
        // If the caller restarted us after setting the clock back, `not_before` is already on the
        // new clock and must not be moved. It shows by lying well before the old clock's latest
        // time, which is `now + step`.
        let is_on_new_clock = self.is_just_restarted && self.not_before + LONGEST_LAG < now + step;
        if !is_on_new_clock {
            self.not_before -= step;
        }
    }
}
