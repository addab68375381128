//! What a *candidate*, an arbiter that may run the bus or stand by, remembers in each role.

use crate::line::LONGEST_LAG;
use crate::{Duration, Instant, Timing};

/// The active arbiter steps down after this many bad echoes in a row. Assumed: noise seldom damages
/// so many questions in a row, while a rival that runs in step with us damages all.
const BAD_ECHOES: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Standby(TakeoverWait),
    Active(Active),
}

/// A candidate that runs the bus.
#[derive(Clone, Copy, Debug)]
pub(super) struct Active {
    /// Whether the echo of the last question has yet to be judged.
    pub(super) awaits_echo: bool,
    /// We step down after this many more bad echoes. A sound echo refills it.
    chances: u8,
    /// The same count, kept for the first question of each microcycle only.
    opening_chances: u8,
    /// The low byte of the count of microcycles, when the last echo was judged.
    microcycle: u8,
    /// Whether our echo is so delayed that it begins after our frame has ended. This is learnt from
    /// the claim's echo, since no other node asks that question.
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
    /// Two rival arbiters that hear the same answer send their next questions exactly together, and
    /// equal questions then come back sound. That would keep refilling `chances`. Each rival times
    /// a microcycle's first question by its own clock, so those still collide, and they have a
    /// count of their own.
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
    /// It may instead come from a rival with the same program. We take it for the rival's only if
    /// all of these hold: our echoes are prompt, this question began after ours had ended, and our
    /// questions have just been colliding.
    pub(super) fn take_echo(&mut self, began_after_ours: bool, is_spoilt: bool) -> bool {
        let is_echo_slow = *self.is_echo_slow.get_or_insert(began_after_ours);
        let has_collided = is_spoilt || self.chances < BAD_ECHOES;
        self.chances = BAD_ECHOES;
        is_echo_slow || !began_after_ours || !has_collided
    }
}

/// A standby's wait for the line to have been silent for long enough.
///
/// A timer that fires late may mean that the host stalled, and that frames it has not passed in yet
/// broke the silence. So a late timer extends the wait instead of ending it.
#[derive(Clone, Copy, Debug)]
pub(super) struct TakeoverWait {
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

impl TakeoverWait {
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
        // A timer that is exactly on time shows that the host was listening throughout.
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
        // A poll may find the wait over before the timer has fired. On a bus that has had traffic,
        // the host may be working through a backlog of frames and polling after each, so the wait
        // is extended. With nothing heard yet, only a very late poll extends it.
        if self.stage != Stage::First || now - self.takeover_at > LONGEST_LAG {
            self.extend_if_late(now, whole_wait, timing);
        }
        now >= self.takeover_at && now != Instant::MAX
    }

    fn extend_if_late(&mut self, now: Instant, whole_wait: Duration, timing: &Timing) {
        if now < self.takeover_at || self.stage == Stage::Last {
            return;
        }
        // A timer that is a little late adds one turnaround: enough for the host to pass in any
        // queued frames, and too little to change which candidate takes over first. After a stall,
        // the whole wait starts again.
        let is_stall = now - self.takeover_at > timing.silence();
        let (stage, extension) = match (self.stage, is_stall) {
            (Stage::Extended, false) => return,
            // After a second stall the host gets one last turnaround to pass in queued frames. A
            // host that is always late must still take over in the end.
            (Stage::Extended, true) => (Stage::Last, timing.turnaround()),
            (_, false) => (Stage::Extended, timing.turnaround()),
            (_, true) => (Stage::Extended, whole_wait),
        };
        *self = Self { stage, ..Self::until(now + extension) };
    }
}
