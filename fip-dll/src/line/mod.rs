//! What a node knows of the shared line: who is sending, whether it is the node itself, and whether
//! its frame came back sound. Every machine and wrapper decides these here.

mod clock;
mod echo;

pub(crate) use clock::{LONGEST_LAG, Stamp, has_passed};
pub(crate) use echo::{Echo, Mark, Origin};

use crate::{Duration, Instant, Timing, Transmit};
use clock::Clock;

/// The line as one machine or wrapper has heard it. Its owner passes on every input, and each frame
/// that it sends. `ASKS` is false for an owner that never sends a question.
#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub(crate) struct Line<const ASKS: bool = true> {
    echo: Echo<ASKS>,
    /// When another node's frame began, until its end is reported.
    busy_since: Option<Instant>,
    clock: Clock,
}

/// Something that has ended on the line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heard {
    pub(crate) origin: Origin,
    /// When it began, if its start was reported and looked like another node's.
    pub(crate) start: Option<Instant>,
}

impl<const ASKS: bool> Line<ASKS> {
    pub(crate) const fn new() -> Self {
        Self { echo: Echo::new(), clock: Clock::new(), busy_since: None }
    }

    /// What has come back of our own frames.
    pub(crate) const fn echo(&self) -> &Echo<ASKS> {
        &self.echo
    }

    #[inline]
    pub(crate) fn is_free(&self) -> bool {
        !self.is_sending() && self.busy_since.is_none()
    }

    #[inline]
    pub(crate) fn is_sending(&self) -> bool {
        self.echo.is_sending()
    }

    /// Notes a time. If it shows that the clock was set back, moves to the new clock and returns the
    /// step, by which the owner must move its own times.
    #[inline]
    pub(crate) fn follow_clock(
        &mut self,
        stamp: Stamp,
        now: Instant,
        timing: &Timing,
    ) -> Option<Duration> {
        let step = self.clock.follow(stamp, now, timing)?;
        self.set_clock_back(now, timing);
        Some(step)
    }

    #[cold]
    fn set_clock_back(&mut self, now: Instant, timing: &Timing) {
        self.echo.set_clock_back(now, timing);
        if let Some(since) = &mut self.busy_since {
            *since = now.min(*since);
        }
    }

    #[inline]
    pub(crate) fn start_sending(&mut self, transmit: &Transmit<'_>, timing: &Timing) {
        self.echo.start_sending(transmit, timing);
    }

    /// Returns whether a transmission was under way.
    pub(crate) fn stop_sending(&mut self, end: Instant) -> bool {
        self.echo.stop_sending(end)
    }

    /// The end of our transmission, if the caller has not reported it and a frame that begins at
    /// `at` shows that it is over.
    #[inline]
    pub(crate) fn end_implied_by_activity(&self, at: Instant) -> Option<Instant> {
        (self.is_sending() && self.echo.is_over_at(at)).then(|| self.echo.end())
    }

    /// The end of our transmission, if by `now` the caller is a whole silence time late in
    /// reporting it.
    #[inline]
    pub(crate) fn end_implied_by_time(&self, now: Instant, timing: &Timing) -> Option<Instant> {
        let end = self.echo.end();
        (self.is_sending() && has_passed(timing.silence(), end, now)).then_some(end)
    }

    /// Notes that a frame began, and returns whether it is another node's.
    pub(crate) fn hear_start(&mut self, at: Instant) -> bool {
        let is_foreign = !self.is_sending() && self.echo.is_over_at(at);
        if is_foreign {
            self.busy_since = Some(at);
        }
        is_foreign
    }

    /// Notes that a frame or some damage has ended, and decides whose it is.
    #[inline]
    pub(crate) fn hear_end(&mut self, end: Instant, mark: Mark, timing: &Timing) -> Heard {
        let start = self.busy_since;
        let began_after_ours = start.is_some_and(|start| start < end);
        let origin = self.echo.hear_end(end, mark, began_after_ours, timing);
        // An echo may be reported after the start of the next frame, which then stays open.
        if origin != Origin::Foreign && !began_after_ours {
            return Heard { origin, start: None };
        }
        self.busy_since = None;
        Heard { origin, start }
    }

    /// Forgets that another node's frame began, for an owner that will not pass on its end.
    pub(crate) fn forget_activity(&mut self) {
        self.busy_since = None;
    }

    /// Gives up on activity that no receiver can still be decoding, and returns whether it did.
    pub(crate) fn drop_endless_activity(&mut self, now: Instant, timing: &Timing) -> bool {
        self.busy_since
            .take_if(|since| has_passed(timing.longest_activity(), *since, now))
            .is_some()
    }

    /// When to stop waiting for the line, if it is not free.
    pub(crate) fn deadline(&self, timing: &Timing) -> Option<Instant> {
        let (since, wait) = match self.is_sending() {
            true => (self.echo.end(), timing.silence()),
            false => (self.busy_since?, timing.longest_activity()),
        };
        Some(since + wait)
    }
}

impl Line<false> {
    /// A short cut through [`follow_clock`](Self::follow_clock) and [`hear_end`](Self::hear_end), for
    /// a question on an undisturbed line. If it returns false, call those two.
    #[inline(always)]
    pub(crate) fn hear_plain_question(&mut self, end: Instant) -> bool {
        let began_after_ours = || self.busy_since.is_some_and(|start| start < end);
        let is_plain = self.clock.hear_in_order(end) && self.echo.hear_question(began_after_ours);
        if is_plain {
            self.busy_since = None;
        }
        is_plain
    }
}

/// Turns a deadline at the end of time into none. A timer set for it would fire again and again,
/// since no later time exists.
pub(crate) fn reachable(deadline: Option<Instant>) -> Option<Instant> {
    deadline.filter(|&deadline| deadline != Instant::MAX)
}

/// The first of some deadlines.
pub(crate) fn earliest<const N: usize>(deadlines: [Option<Instant>; N]) -> Option<Instant> {
    reachable(deadlines.into_iter().flatten().min())
}
