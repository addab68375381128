//! Noticing that the caller's clock was set back.

use crate::{Duration, Instant, Timing};

/// How far the time of a timeout or a poll may fall behind without the clock having been set back.
/// A caller may take some times from a buffer of samples, and others from a running timer.
pub(crate) const LONGEST_LAG: Duration = Duration::from_millis(2);

/// The call that gave a time.
///
/// On a steady clock, the times given by one kind of call never run backwards, and none is earlier
/// than the end of a frame already heard. Other orders can occur: a host that wakes from a stall
/// may serve its timer first, and only then pass in the older frames that queued up. So each kind
/// is followed separately.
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
pub(crate) struct Clock([Instant; 3]);

impl Clock {
    pub(crate) const fn new() -> Self {
        Self([Instant::ZERO; 3])
    }

    /// Notes the end of a frame, and returns true, if it is no earlier than the last.
    #[inline(always)]
    pub(crate) fn hear_in_order(&mut self, end: Instant) -> bool {
        let heard = &mut self.0[Stamp::Heard as usize];
        let is_in_order = end >= *heard;
        if is_in_order {
            *heard = end;
        }
        is_in_order
    }

    /// Notes a time. If it shows that the clock was set back, returns by how much at least.
    #[inline]
    pub(crate) fn follow(
        &mut self,
        stamp: Stamp,
        now: Instant,
        timing: &Timing,
    ) -> Option<Duration> {
        let shown = self.0[Stamp::Heard as usize].max(self.0[stamp as usize]);
        if now >= shown {
            self.0[stamp as usize] = now;
            return None;
        }
        let tolerance = if stamp == Stamp::Heard { timing.silence() } else { LONGEST_LAG };
        if !has_passed(tolerance, now, shown) {
            return None;
        }
        let latest = shown.max(self.0[Stamp::Poll as usize]);
        self.0 = [now; 3];
        Some(Duration::from_nanos(latest.as_nanos().wrapping_sub(now.as_nanos())))
    }
}

/// Whether it is `span` or more from `since` to `now`. This takes half the code of a saturating sum.
#[inline]
pub(crate) fn has_passed(span: Duration, since: Instant, now: Instant) -> bool {
    now.as_nanos().checked_sub(since.as_nanos()).is_some_and(|nanos| nanos >= span.as_nanos())
}
