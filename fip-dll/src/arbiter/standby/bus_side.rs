//! The standby as a [`Machine`]: when it takes over, and when it steps down.

use super::{Conflict, StandbyArbiter, StandbyEvent};
use crate::arbiter::sequencer::Question;
use crate::arbiter::transaction::Transaction;
use crate::line::{Line, reachable};
use crate::link::count;
use crate::{Damage, Frame, FrameKind, Identifier, Instant, Instruction, Machine, Transmit};

/// Assumed: chance noise seldom hits this many questions in a row, and a rival in step hits all.
const BAD_ECHOES: u8 = 4;

#[derive(Clone, Copy, Debug)]
pub(super) enum Role {
    Standby {
        takeover_at: Instant,
        /// When the caller should next poll. It is later only if a poll was skipped.
        wake_at: Instant,
    },
    Active(EchoWatch),
}

impl Role {
    pub(super) const fn standby(takeover_at: Instant) -> Self {
        Self::Standby { takeover_at, wake_at: takeover_at }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct EchoWatch {
    /// The last question, until it has come back sound or been given up on.
    awaited: Option<(FrameKind, Option<Identifier>)>,
    /// How many more bad echoes in a row are too many.
    chances: u8,
}

impl EchoWatch {
    fn new(question: Frame<'_>, chances: u8) -> Self {
        Self { awaited: Some((question.kind(), question.identifier())), chances }
    }
}

impl<P: AsRef<[Instruction]>> StandbyArbiter<P> {
    fn listen_from(&mut self, quiet_since: Instant) {
        self.role =
            Role::standby(quiet_since + self.config.takeover_silence(self.arbiter.timing()));
    }

    fn step_down(&mut self, at: Instant, conflict: Conflict) {
        self.arbiter.restart(at);
        self.listen_from(at);
        count(&mut self.counters.step_downs);
        self.events.push(StandbyEvent::SteppedDown(conflict));
    }

    /// Signals that collide may come back damaged or as mere noise, which no receiver reports. So
    /// the sign of a rival is a transaction that has closed with no sound echo of its question.
    fn judge_echo(&mut self, now: Instant) {
        if let Role::Active(watch) = &mut self.role
            && self.config.expects_echo()
            && self.arbiter.transaction.is_none()
            && self.arbiter.line.is_free()
            && watch.awaited.take().is_some()
        {
            count(&mut self.counters.bad_echoes);
            watch.chances = watch.chances.saturating_sub(1);
            if watch.chances == 0 {
                // A poll with a stale time must not shorten the wait that follows.
                self.step_down(now.max(self.arbiter.free_at), Conflict::BadEcho);
            }
        }
    }

    /// The claim goes out at once, since the program may begin with a wait in which the next in
    /// line would take over too.
    fn take_over(&mut self, now: Instant) -> Transmit<'static> {
        let (arbiter, frame) = (&mut self.arbiter, Frame::IdDat(self.config.claim()));
        let (claim, timing) = (Transmit { at: now, frame }, arbiter.timing());
        arbiter.sequencer.restart(now);
        arbiter.line = Line::new();
        arbiter.line.start_sending(&claim, &timing);
        let question = Question { frame, is_padding: false, limit: Instant::MAX };
        arbiter.transaction = Some(Transaction::with_optional_answer(question));

        self.role = Role::Active(EchoWatch::new(frame, 1));
        count(&mut self.counters.takeovers);
        self.events.push(StandbyEvent::TookOver);
        claim
    }
}

impl<P: AsRef<[Instruction]>> Machine for StandbyArbiter<P> {
    fn handle_activity(&mut self, at: Instant) {
        match self.role {
            Role::Active(_) => self.arbiter.handle_activity(at),
            Role::Standby { .. } => self.listen_from(at + self.arbiter.timing().longest_activity()),
        }
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        let Role::Active(watch) = &mut self.role else { return self.listen_from(end) };
        if !frame.kind().is_question() {
            self.arbiter.handle_frame(end, frame);
        } else if self.arbiter.hear_end(end) {
            self.step_down(end, Conflict::OtherArbiter);
        } else if watch.awaited == Some((frame.kind(), frame.identifier())) {
            *watch = EchoWatch { awaited: None, chances: BAD_ECHOES };
        }
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        match self.role {
            Role::Active(_) => self.arbiter.handle_damage(end, damage),
            Role::Standby { .. } => self.listen_from(end),
        }
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        match self.role {
            Role::Active(_) => self.arbiter.handle_transmit_end(end),
            // Our own end says nothing of another node's frame, so it can only lengthen the wait.
            Role::Standby { takeover_at, .. } => {
                let silence = self.config.takeover_silence(self.arbiter.timing());
                self.role = Role::standby(takeover_at.max(end + silence));
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        match &mut self.role {
            Role::Active(_) => self.arbiter.handle_timeout(now),
            Role::Standby { wake_at, .. } if *wake_at <= now => {
                *wake_at = now + self.arbiter.timing().turnaround();
            }
            Role::Standby { .. } => {}
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.judge_echo(now);
        match self.role {
            Role::Standby { takeover_at, .. } => {
                (now >= takeover_at && now != Instant::MAX).then(|| self.take_over(now))
            }
            Role::Active(last) => {
                let question = self.arbiter.poll_transmit(now)?;
                self.role = Role::Active(EchoWatch::new(question.frame, last.chances));
                Some(question)
            }
        }
    }

    fn poll_deadline(&self) -> Option<Instant> {
        match self.role {
            Role::Active(_) => self.arbiter.poll_deadline(),
            Role::Standby { wake_at, .. } => reachable(Some(wake_at)),
        }
    }
}
