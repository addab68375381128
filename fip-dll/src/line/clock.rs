//! Noticing that the caller's clock was set back.

use crate::{Duration, Instant, Timing};

/// How far the time of a timeout or a poll may fall behind without the clock having been set back.
/// A caller may take some times from a buffer of samples, and others from a running timer.
pub(crate) const LONGEST_LAG: Duration = Duration::from_millis(2);

/// The call that gave a time.
///
/// Times of one kind never run backwards on a steady clock, and none comes before the end of a frame
/// already heard. Nothing else is certain: a host that wakes from a stall serves its timer, or polls,
/// and only then passes in the older frames that queued up meanwhile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stamp {
    /// The end of a frame or of damage.
    Heard,
    /// A timeout, or the end of a transmission.
    Timer,
    /// A poll, or another call that gives the present time.
    Poll,
}

/// The latest time of each kind.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    heard: Instant,
    timer: Instant,
    poll: Instant,
}

impl Clock {
    pub(crate) const fn new() -> Self {
        Self { heard: Instant::ZERO, timer: Instant::ZERO, poll: Instant::ZERO }
    }

    /// Notes a time. If it shows that the clock was set back, returns by how much at least.
    #[inline]
    pub(crate) fn follow(
        &mut self,
        stamp: Stamp,
        now: Instant,
        timing: &Timing,
    ) -> Option<Duration> {
        let heard = self.heard;
        let (latest, tolerance) = match stamp {
            Stamp::Heard => (&mut self.heard, timing.silence()),
            Stamp::Timer => (&mut self.timer, LONGEST_LAG),
            Stamp::Poll => (&mut self.poll, LONGEST_LAG),
        };
        let shown = heard.max(*latest);
        if now >= shown {
            *latest = now;
            return None;
        }
        self.start_again_if_behind(now, shown, tolerance)
    }

    #[cold]
    fn start_again_if_behind(
        &mut self,
        now: Instant,
        shown: Instant,
        tolerance: Duration,
    ) -> Option<Duration> {
        if shown - now <= tolerance {
            return None;
        }
        let step = shown.max(self.timer).max(self.poll) - now;
        (self.heard, self.timer, self.poll) = (now, now, now);
        Some(step)
    }
}
