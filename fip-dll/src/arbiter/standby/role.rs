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
    chances: u8,
    /// The same, for the first questions of microcycles alone.
    opening_chances: u8,
    /// The low byte of the count of microcycles, when the last echo was judged.
    microcycle: u8,
    /// Whether our echo begins only after our frame has ended. The claim's echo shows this, since no
    /// other node asks the same.
    is_echo_slow: Option<bool>,
    /// The earliest that another candidate may take over, if we ask nothing more.
    pub(super) replaced_at: Instant,
}

impl Active {
    /// A claim gets one chance: if it collides, there is a rival that began at the same time.
    pub(super) const fn claiming(replaced_at: Instant) -> Self {
        Self {
            awaits_echo: true,
            chances: 1,
            opening_chances: BAD_ECHOES,
            microcycle: 0,
            is_echo_slow: None,
            replaced_at,
        }
    }

    /// Notes how the echo of a question in this microcycle came back. Returns whether to step down.
    ///
    /// An answer that two rivals both hear puts their next questions exactly in step, and those come
    /// back sound. Only the start of a microcycle goes by each one's own clock, so it counts apart.
    pub(super) fn judge_echo(&mut self, is_sound: bool, microcycle: u32) -> bool {
        if core::mem::replace(&mut self.microcycle, microcycle as u8) != microcycle as u8 {
            self.opening_chances =
                if is_sound { BAD_ECHOES } else { self.opening_chances.saturating_sub(1) };
        }
        self.chances = self.chances.saturating_sub((!is_sound).into());
        self.chances == 0 || self.opening_chances == 0
    }

    /// A question has been heard that equals ours. Returns whether it is our echo.
    ///
    /// A rival with the same program may ask it just after ours has collided. That one begins after
    /// ours has ended, which a prompt echo never does.
    pub(super) fn take_echo(&mut self, began_after_ours: bool, is_spoilt: bool) -> bool {
        let is_echo_slow = *self.is_echo_slow.get_or_insert(began_after_ours);
        let has_collided = is_spoilt || self.chances < BAD_ECHOES;
        self.chances = BAD_ECHOES;
        is_echo_slow || !began_after_ours || !has_collided
    }
}

/// A standby's wait for the line to have been silent for long enough.
///
/// Silence counts only while the host is listening. One that comes back after the end of the wait
/// may have stalled, with frames queued up or lost, so the wait is then extended.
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
    /// The host came late, and the wait was extended.
    Extended,
    /// The takeover follows however late the host is.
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
        if now == self.takeover_at {
            self.stage = Stage::Last;
        }
        self.extend_if_late(now, whole_wait, timing);
        // The caller should poll now. In case it does not, the next deadline is a turnaround later.
        if self.wake_at <= now {
            self.wake_at = now + timing.turnaround();
        }
    }

    /// Returns whether to take over.
    pub(super) fn poll(&mut self, now: Instant, whole_wait: Duration, timing: &Timing) -> bool {
        // A poll may find the wait over before the timer has. Once there has been traffic, that may be
        // a host which polls between the frames of its backlog, so the wait is extended.
        if self.stage != Stage::First || now - self.takeover_at > LONGEST_LAG {
            self.extend_if_late(now, whole_wait, timing);
        }
        now >= self.takeover_at && now != Instant::MAX
    }

    fn extend_if_late(&mut self, now: Instant, whole_wait: Duration, timing: &Timing) {
        if now < self.takeover_at || self.stage == Stage::Last {
            return;
        }
        // After an ordinary late timer, a short wait lets the host pass in what it holds, and keeps
        // our place in the order of takeover.
        let is_stall = now - self.takeover_at > timing.silence();
        let (stage, extension) = match (self.stage, is_stall) {
            (Stage::Extended, false) => return,
            // After a second stall too, the host must have its chance to pass in what it holds.
            (Stage::Extended, true) => (Stage::Last, timing.turnaround()),
            (_, false) => (Stage::Extended, timing.turnaround()),
            (_, true) => (Stage::Extended, whole_wait),
        };
        *self = Self { stage, ..Self::until(now + extension) };
    }
}
