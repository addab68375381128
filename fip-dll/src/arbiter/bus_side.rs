//! The arbiter as a [`Machine`]: when it may speak, and what it makes of what it hears.

use super::sequencer::{Context, Question};
use super::timetable::Moment;
use super::transaction::{Progress, Transaction};
use super::{Arbiter, ArbiterFault, Instruction};
use crate::line::{Heard, Mark, Origin, Stamp, reachable};
use crate::{Damage, Frame, Instant, LineError, Machine, Transmit};

impl<P: AsRef<[Instruction]>> Arbiter<P> {
    /// Notes a time, and returns whether it shows that the clock was set back. The program then goes
    /// on from where it was, on the new clock.
    #[inline]
    pub(super) fn follow(&mut self, stamp: Stamp, now: Instant) -> bool {
        let timing = self.config.timing();
        let step = self.line.follow_clock(stamp, now, &timing);
        if let Some(mut step) = step {
            // The time since the last input is not known. But a timer that was set for the end of a
            // wait has run for all of it, and waiting again would leave the bus quiet for too long.
            let is_waiting =
                self.transaction.is_none() && self.sequencer.timetable.is_in_microcycle();
            if stamp == Stamp::Timer && is_waiting && !self.was_woken_early {
                step = step.max(self.wake_at - now);
                self.free_at -= step;
            }
            // A station may still be about to answer, and how long we have waited is no longer
            // known. So the wait may last up to the two silence times of a message transaction.
            let longest_wait = now + timing.silence() + timing.silence();
            if let Some(open) = &mut self.transaction {
                open.set_clock_back(step, longest_wait);
            }
            (self.free_at, self.wake_at) = (self.free_at.min(longest_wait), now);
            self.sequencer.timetable.set_clock_back(now, step);
        }
        self.sequencer.timetable.confirm_clock();
        step.is_some()
    }

    /// Closes the transaction, if any. The next question may start at `free_at`.
    fn release_line(&mut self, free_at: Instant) {
        self.transaction = None;
        self.free_at = free_at;
        self.wake_at = free_at;
    }

    /// Gives up the open transaction if its deadline has passed by `now`.
    fn expire_transaction(&mut self, now: Instant) {
        if let Some(transaction) = self.transaction.filter(|open| open.deadline <= now) {
            if let Some(fault) = transaction.silence_fault() {
                self.reports.fault(fault);
            }
            self.release_line(transaction.deadline);
        }
    }

    /// Our question has ended at `end`, so the wait for its answer begins.
    fn end_question(&mut self, end: Instant) {
        let timing = self.timing();
        self.line.stop_sending(end);
        match &mut self.transaction {
            Some(open) => open.handle_question_end(end, &timing),
            // The arbiter was restarted meanwhile, and the question may still get its answer.
            None => self.release_line(end + timing.silence()),
        }
    }

    /// Decides whose frame has ended. If it is another node's and began too late to be an answer,
    /// the transaction expires first.
    pub(super) fn hear_end(&mut self, end: Instant, mark: Mark) -> Heard {
        self.follow(Stamp::Heard, end);
        let timing = self.timing();
        if let Some(ours) = self.line.end_implied_by_time(end, &timing) {
            self.end_question(ours);
        }
        let heard = self.line.hear_end(end, mark, &timing);
        let start = heard.start.unwrap_or(end);
        if heard.origin == Origin::Foreign && self.transaction.is_some_and(|it| start > it.deadline)
        {
            self.expire_transaction(start);
        }
        heard
    }

    fn report_damage(&mut self, damage: Damage) {
        let id = self.transaction.and_then(|open| open.id());
        self.reports.fault(ArbiterFault::Damaged(id, damage));
    }

    /// Runs the program up to its next question, if that is due within a turnaround of `now`.
    fn next_question(&mut self, now: Instant) -> Option<(Instant, Question)> {
        let timing = self.timing();
        let lead = timing.turnaround();
        // A delay that a fault caused must not count as lag, or the microcycle would run over its
        // end (see `timetable`).
        self.free_at = self.free_at.max(now.min(core::mem::take(&mut self.disturbed_until)));
        let context = &mut Context {
            config: &self.config,
            queues: &mut self.queues,
            reports: &mut self.reports,
        };
        // Each instruction runs at most once, and one more step begins the next macrocycle.
        for _ in 0..=self.sequencer.program().len() {
            let moment = self.sequencer.timetable.moment(now, self.free_at, &timing);
            let at = moment.at;
            if self.sequencer.pause.is_some() || at == Instant::MAX {
                self.wake_at = Instant::MAX;
                return None;
            }
            if at - now > lead {
                // The next question is not due yet. If it will start at its time on paper, the
                // program has caught up, and the lag returns to zero.
                if moment.on_paper == at {
                    self.sequencer.timetable.note_lag(moment);
                }
                self.wake_at = at - lead;
                return None;
            }
            if let Some(question) = self.sequencer.step(moment, context) {
                self.sequencer.timetable.note_lag(moment);
                return Some((at, question));
            }
        }
        self.wake_at = now + lead;
        None
    }
}

impl<P: AsRef<[Instruction]>> Machine for Arbiter<P> {
    fn handle_activity(&mut self, at: Instant) {
        if let Some(end) = self.line.end_implied_by_activity(at) {
            self.end_question(end);
        }
        self.line.hear_start(at);
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        if self.hear_end(end, Mark::of(&frame)).origin != Origin::Foreign {
            return;
        }
        let timing = self.timing();
        let progress = self.transaction.as_mut().map_or(Progress::Unexpected, |open| {
            open.handle_frame(end, frame, &timing, &mut self.queues, &mut self.reports)
        });
        let free_at = end + timing.turnaround();
        match progress {
            Progress::Open => return,
            Progress::Closed => {
                if let Some(on_paper) = self
                    .transaction
                    .as_ref()
                    .and_then(|it| it.end_on_paper(end, &frame, &self.config))
                {
                    self.sequencer.timetable.note_lag(Moment { at: free_at, on_paper });
                }
            }
            Progress::Unexpected => {
                let id = self.transaction.and_then(|open| open.id());
                self.reports.fault(ArbiterFault::Unexpected(id, frame.kind()));
            }
        }
        self.release_line(free_at);
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        if self.hear_end(end, Mark::DAMAGE).origin != Origin::Foreign {
            return;
        }
        let timing = self.timing();
        self.report_damage(damage);
        if !self.transaction.as_mut().is_some_and(|open| open.handle_damage(end, &timing)) {
            self.release_line(end + timing.turnaround());
            // Damage may be reported well after it ended, as `DualChannel` does.
            self.disturbed_until = Instant::MAX;
        }
    }

    fn handle_noise(&mut self, until: Instant) {
        self.disturbed_until = self.disturbed_until.max(until);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        if self.line.is_sending() {
            self.follow(Stamp::Timer, end);
            self.end_question(end);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.follow(Stamp::Timer, now);
        self.was_woken_early = self.poll_deadline().is_none_or(|due| now < due);
        let timing = self.timing();
        if let Some(end) = self.line.end_implied_by_time(now, &timing) {
            self.end_question(end);
        }
        if self.line.drop_endless_activity(now, &timing) {
            self.report_damage(LineError::TooLong.into());
            self.release_line(now);
        }
        if self.line.is_free() {
            self.expire_transaction(now);
        }
        // The caller should poll now. In case it does not, the next deadline is a turnaround later.
        if self.wake_at <= now {
            self.wake_at = now + timing.turnaround();
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.follow(Stamp::Poll, now);
        if self.transaction.is_some() || !self.line.is_free() {
            return None;
        }
        let (at, question) = self.next_question(now)?;
        self.queues.mark_served(question.frame);
        let transmit = Transmit { at, frame: question.frame };
        self.line.start_sending(&transmit, &self.config.timing());
        self.transaction = Some(Transaction::new(question, at));
        Some(transmit)
    }

    fn arbiter_state(&self) -> Option<crate::ArbiterState> {
        Some(crate::ArbiterState::active(0))
    }

    fn poll_deadline(&self) -> Option<Instant> {
        let own = self.transaction.map_or(self.wake_at, |open| open.deadline);
        reachable(self.line.deadline(&self.timing()).or(Some(own)))
    }
}
