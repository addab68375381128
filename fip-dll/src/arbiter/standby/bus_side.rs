//! The standby as a [`Machine`]: when it takes over, and when it steps down.

use super::role::{Active, Role, TakeoverWait};
use super::{Conflict, StandbyArbiter, StandbyEvent};
use crate::arbiter::sequencer::Question;
use crate::arbiter::transaction::Transaction;
use crate::line::{Mark, Origin, Stamp, reachable};
use crate::support::count;
use crate::{Damage, Frame, Instant, Instruction, Machine, Transmit};

impl<P: AsRef<[Instruction]>> StandbyArbiter<P> {
    /// Goes on standby, or stays there, with a takeover silence that counts from `quiet_since`.
    fn listen_from(&mut self, quiet_since: Instant) {
        self.role = Role::Standby(TakeoverWait::until(quiet_since + self.takeover_silence));
    }

    /// Notes the time of an input or a poll, before anything else is made of it.
    fn follow(&mut self, stamp: Stamp, now: Instant) {
        match &mut self.role {
            // The clock was set back, so how long the line has been silent is not known. The wait
            // starts again.
            Role::Standby(_) if self.arbiter.follow(stamp, now) => self.listen_from(now),
            Role::Active(active) if now > active.replaced_at => {
                // Our host stalled for so long that a standby may have taken over. If one has, it
                // will ask a question within the longest quiet of the program. So we listen for
                // that long before we send again.
                let silence = self.arbiter.config.timing().silence();
                if self.arbiter.poll_deadline().is_some_and(|due| now - due > silence) {
                    let until = now + self.config.longest_quiet();
                    self.arbiter.sequencer.timetable.wait_until(until);
                    active.replaced_at = until + self.shortest_takeover;
                }
            }
            _ => {}
        }
    }

    fn step_down(&mut self, at: Instant, conflict: Conflict) {
        self.arbiter.restart(at);
        self.listen_from(at);
        count(&mut self.counters.step_downs);
        self.events.push(StandbyEvent::SteppedDown(conflict));
    }

    /// Once a transaction has closed, checks that its question came back sound, and steps down
    /// after too many that did not.
    ///
    /// This is how a rival arbiter that sends at the same time is found. Waiting for damage would
    /// not do: frames that collide may add up to noise that no receiver reports.
    fn judge_echo(&mut self, now: Instant) {
        if let Role::Active(active) = &mut self.role
            && self.config.expects_echo()
            && self.arbiter.transaction.is_none()
            && self.arbiter.line.is_free()
            && core::mem::take(&mut active.awaits_echo)
        {
            let is_sound = self.arbiter.line.echo().is_sound();
            if !is_sound {
                count(&mut self.counters.bad_echoes);
            }
            if active.judge_echo(is_sound, self.arbiter.reports.counters.microcycles) {
                // `now` may be earlier than the end of the transaction, and the wait counts from
                // the later.
                self.step_down(now.max(self.arbiter.free_at), Conflict::BadEcho);
            }
        }
    }

    /// Becomes the active arbiter, and returns the *claim*: an ID_DAT that tells the other
    /// candidates so. It goes out at once, because the program may begin with a wait, during which
    /// the next candidate would take over too.
    fn take_over(&mut self, now: Instant) -> Transmit<'static> {
        let (arbiter, frame) = (&mut self.arbiter, Frame::IdDat(self.config.claim()));
        let (claim, timing) = (Transmit { at: now, frame }, arbiter.timing());
        arbiter.sequencer.restart(now);
        arbiter.line.forget_activity();
        arbiter.line.start_sending(&claim, &timing);
        let question = Question::new(frame, Instant::MAX);
        arbiter.transaction = Some(Transaction::with_optional_answer(question, now));

        self.role = Role::Active(Active::claiming(now + self.shortest_takeover));
        count(&mut self.counters.takeovers);
        self.events.push(StandbyEvent::TookOver);
        claim
    }
}

impl<P: AsRef<[Instruction]>> Machine for StandbyArbiter<P> {
    fn handle_activity(&mut self, at: Instant) {
        match self.role {
            Role::Active(_) => {
                self.follow(Stamp::Heard, at);
                self.arbiter.handle_activity(at);
            }
            // The line is busy. Should its end never be reported, the silence counts from the end
            // of the longest possible frame.
            Role::Standby(_) => self.listen_from(at + self.arbiter.timing().longest_activity()),
        }
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.follow(Stamp::Heard, end);
        let Role::Active(active) = &mut self.role else { return self.listen_from(end) };
        if frame.identifier().is_none() {
            return self.arbiter.handle_frame(end, frame);
        }
        let was_spoilt = self.arbiter.line.echo().is_spoilt();
        let heard = self.arbiter.hear_end(end, Mark::of(&frame));
        let began_after_ours = heard.start.is_some();
        let is_rival = match heard.origin {
            Origin::Foreign => true,
            // A question that overlaps ours also spoils our echo, so `judge_echo` counts it.
            Origin::Overlap => false,
            // With no echo expected, a copy of our question that began after ours is a rival's.
            _ if !self.config.expects_echo() => began_after_ours,
            Origin::LastFrame | Origin::EarlierFrame => {
                !active.take_echo(began_after_ours, was_spoilt)
            }
        };
        if is_rival {
            self.step_down(end, Conflict::OtherArbiter);
        }
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.follow(Stamp::Heard, end);
        match self.role {
            Role::Active(_) => self.arbiter.handle_damage(end, damage),
            Role::Standby(_) => self.listen_from(end),
        }
    }

    fn handle_noise(&mut self, until: Instant) {
        self.arbiter.handle_noise(until);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        match &self.role {
            Role::Active(_) => self.arbiter.handle_transmit_end(end),
            // We stepped down while sending. Another node may be sending too, so the end of our
            // frame may lengthen the wait but never shorten it.
            Role::Standby(wait) => {
                let takeover_at = wait.takeover_at().max(end + self.takeover_silence);
                self.role = Role::Standby(TakeoverWait::until(takeover_at));
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.follow(Stamp::Timer, now);
        match &mut self.role {
            Role::Active(_) => self.arbiter.handle_timeout(now),
            Role::Standby(wait) => {
                wait.handle_timeout(now, self.takeover_silence, &self.arbiter.timing());
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.follow(Stamp::Poll, now);
        self.judge_echo(now);
        if let Role::Standby(wait) = &mut self.role {
            let is_over = wait.poll(now, self.takeover_silence, &self.arbiter.timing());
            return is_over.then(|| self.take_over(now));
        }
        let question = self.arbiter.poll_transmit(now)?;
        if let Role::Active(active) = &mut self.role {
            (active.awaits_echo, active.replaced_at) = (true, question.at + self.shortest_takeover);
        }
        Some(question)
    }

    fn arbiter_state(&self) -> Option<crate::ArbiterState> {
        Some(crate::ArbiterState { is_active: self.is_active(), priority: self.config.priority })
    }

    fn poll_deadline(&self) -> Option<Instant> {
        match &self.role {
            Role::Active(_) => self.arbiter.poll_deadline(),
            Role::Standby(wait) => reachable(Some(wait.wake_at())),
        }
    }
}
