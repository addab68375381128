//! What the machine has been told of the merged line, and every way in which that changes.

use crate::{Duration, Frame, Instant, Timing};

#[derive(Clone, Copy, Debug)]
pub(super) enum State {
    /// The last frame ended its transaction, so only a question should come next.
    Idle { since: Instant },
    /// The last frame, ours or another node's, must be followed by another within `patience`.
    AnswerDue { since: Instant, patience: Patience },
    /// The machine knows that something began at `start`, and waits to hear how it ends. The other
    /// two fields are those of the state before.
    Receiving { start: Instant, since: Instant, patience: Option<Patience> },
}

/// How long after one frame the next of its transaction may begin.
#[derive(Clone, Copy, Debug)]
pub(super) enum Patience {
    /// One silence time.
    Answer,
    /// Two silence times: the source of a message waits one for an acknowledgement, and may then
    /// repeat.
    Repeat,
}

/// What the machine is told, or has done.
#[derive(Clone, Copy, Debug)]
pub(super) enum Change {
    /// Something began.
    Began(Instant),
    /// A frame or damage ended at this time, or our own frame is due to. The patience is `None` if
    /// that frame ends its transaction.
    Ended(Instant, Option<Patience>),
    /// Our own frame really ended then.
    Sent(Instant),
    /// What had begun was only our own echo, late.
    WasEcho,
    /// The clock was set back to this time.
    ClockSetBack(Instant),
}

impl Patience {
    pub(super) fn after(frame: &Frame<'_>) -> Option<Self> {
        use Frame::*;
        match frame {
            RpDat(..) | RpRq(..) | RpFin => None,
            IdDat(_) | IdMsg(_) | IdRq(..) | RpMsgNoAck(_) => Some(Self::Answer),
            RpMsgAck(..) | RpAckPositive(_) | RpAckNegative(_) => Some(Self::Repeat),
        }
    }
}

impl State {
    pub(super) fn apply(&mut self, change: Change) {
        let (start, (since, patience)) = (self.receiving_since(), self.last_frame());
        let (start, since, patience) = match change {
            Change::Began(start) => (Some(start), since, patience),
            Change::Ended(end, patience) => (None, end, patience),
            Change::Sent(end) => (start, end, patience),
            Change::WasEcho => (None, since, patience),
            Change::ClockSetBack(now) => (start.map(|it| it.min(now)), since.min(now), patience),
        };
        *self = match (start, patience) {
            (Some(start), _) => Self::Receiving { start, since, patience },
            (None, Some(patience)) => Self::AnswerDue { since, patience },
            (None, None) => Self::Idle { since },
        };
    }

    /// When the activity began that the machine waits on, if it does.
    pub(super) fn receiving_since(&self) -> Option<Instant> {
        match *self {
            Self::Receiving { start, .. } => Some(start),
            _ => None,
        }
    }

    /// Whether the next frame of a transaction may begin at `at`.
    pub(super) fn is_answer_due(&self, at: Instant, timing: &Timing) -> bool {
        match self.last_frame() {
            (_, None) => false,
            (since, Some(Patience::Answer)) => at - since <= timing.silence(),
            (since, Some(Patience::Repeat)) => at - since <= timing.silence() + timing.silence(),
        }
    }

    /// How long after the last frame `at` is.
    pub(super) fn waited_until(&self, at: Instant) -> Duration {
        at - self.last_frame().0
    }

    /// The end of the silence time after the last frame.
    pub(super) fn answer_limit(&self, timing: &Timing) -> Instant {
        self.last_frame().0 + timing.silence()
    }

    fn last_frame(&self) -> (Instant, Option<Patience>) {
        match *self {
            Self::Idle { since } => (since, None),
            Self::AnswerDue { since, patience } => (since, Some(patience)),
            Self::Receiving { since, patience, .. } => (since, patience),
        }
    }
}
