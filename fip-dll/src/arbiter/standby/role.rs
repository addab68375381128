//! What a candidate remembers in each of its two roles.

use crate::line::LONGEST_LAG;
use crate::{Duration, Instant, Timing};

/// Assumed: chance noise seldom hits this many questions in a row, and a rival in step hits all.
const BAD_ECHOES: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Standby(Vigil),
    Active(Active),
}

/// A candidate that runs the bus.
#[derive(Clone, Copy, Debug)]
pub(super) struct Active {
    /// Whether the echo of the last question has yet to be judged.
    pub(super) awaits_echo: bool,
    /// How many more bad echoes in a row are too many.
    pub(super) chances: u8,
    /// The earliest that another candidate may take over, if we ask nothing more.
    pub(super) replaced_at: Instant,
}

impl Active {
    /// A claim gets one chance: if it collides, there is a rival that began at the same time.
    pub(super) const fn claiming(replaced_at: Instant) -> Self {
        Self { awaits_echo: true, chances: 1, replaced_at }
    }

    pub(super) fn restore_chances(&mut self) {
        self.chances = BAD_ECHOES;
    }
}

/// A standby's wait for the line to have been silent for long enough.
///
/// Silence counts only while the host is listening. One that comes back after the end of the wait
/// may have stalled, with frames queued up or lost, so the wait is then extended, once.
#[derive(Clone, Copy, Debug)]
pub(super) struct Vigil {
    takeover_at: Instant,
    /// When the caller should next poll. It is later than `takeover_at` only if a poll was skipped.
    wake_at: Instant,
    stage: Stage,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// Nothing has been heard since the candidate was made.
    First,
    /// Something was heard, and the wait began then.
    Listening,
    /// The wait has ended on time or been extended, so the takeover follows however late the host is.
    Last,
}

impl Vigil {
    pub(super) const fn first(takeover_at: Instant) -> Self {
        Self { stage: Stage::First, ..Self::until(takeover_at) }
    }

    pub(super) const fn until(takeover_at: Instant) -> Self {
        Self { takeover_at, wake_at: takeover_at, stage: Stage::Listening }
    }

    pub(super) const fn takeover_at(&self) -> Instant {
        self.takeover_at
    }

    pub(super) const fn wake_at(&self) -> Instant {
        self.wake_at
    }

    pub(super) fn handle_timeout(&mut self, now: Instant, whole_wait: Duration, timing: &Timing) {
        self.extend_if_late(now, whole_wait, timing);
        // A poll is due now. Should the caller skip it, this brings it back.
        if self.wake_at <= now {
            self.wake_at = now + timing.turnaround();
        }
    }

    /// Returns whether to take over.
    pub(super) fn poll(&mut self, now: Instant, whole_wait: Duration, timing: &Timing) -> bool {
        // A poll may run a little ahead of the timer. That is suspect only once there was traffic,
        // since a host polls between the frames of its backlog.
        if self.stage != Stage::First || now - self.takeover_at > LONGEST_LAG {
            self.extend_if_late(now, whole_wait, timing);
        }
        now >= self.takeover_at && now != Instant::MAX
    }

    fn extend_if_late(&mut self, now: Instant, whole_wait: Duration, timing: &Timing) {
        if now < self.takeover_at || self.stage == Stage::Last {
            return;
        }
        let extension = match now - self.takeover_at {
            Duration::ZERO => Duration::ZERO,
            // An ordinary late timer: let the host pass in what it holds, and keep our place in line.
            late if late <= timing.silence() => timing.turnaround(),
            _ => whole_wait,
        };
        *self = Self { stage: Stage::Last, ..Self::until(now + extension) };
    }
}
