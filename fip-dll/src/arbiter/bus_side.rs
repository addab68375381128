//! The arbiter as a [`Machine`]: when it may speak, and what it makes of what it hears.

use super::sequencer::{Context, Question};
use super::transaction::{Progress, Transaction};
use super::{Arbiter, ArbiterFault, Instruction};
use crate::line::reachable;
use crate::{Damage, Frame, Instant, LineError, Machine, Transmit};

impl<P: AsRef<[Instruction]>> Arbiter<P> {
    /// Closes the transaction, if any. The next question may start at `free_at`.
    fn release_line(&mut self, free_at: Instant) {
        self.transaction = None;
        self.free_at = free_at;
        self.wake_at = free_at;
    }

    fn expire_transaction(&mut self, now: Instant) {
        if let Some(transaction) = self.transaction.filter(|open| open.deadline <= now) {
            if let Some(fault) = transaction.silence_fault() {
                self.reports.fault(fault);
            }
            self.release_line(transaction.deadline);
        }
    }

    /// Whether a frame that ends at `end` is another node's. If it began too late to be an answer,
    /// the transaction expires first.
    pub(super) fn hear_end(&mut self, end: Instant) -> bool {
        let timing = self.timing();
        if let Some(ours) = self.line.end_implied_by_frame(end, &timing) {
            self.handle_transmit_end(ours);
        }
        let Some(start) = self.line.hear_end(end) else { return false };
        if self.transaction.is_some_and(|open| start > open.deadline) {
            self.expire_transaction(start);
        }
        true
    }

    fn report_damage(&mut self, damage: Damage) {
        let id = self.transaction.and_then(|open| open.id());
        self.reports.fault(ArbiterFault::Damaged(id, damage));
    }

    /// Runs the program up to its next question, if that is due within a turnaround of `now`.
    fn next_question(&mut self, now: Instant) -> Option<(Instant, Question)> {
        let lead = self.timing().turnaround();
        let context = &mut Context {
            config: &self.config,
            queues: &mut self.queues,
            reports: &mut self.reports,
        };
        // One lap of the program, with its return to the top.
        for _ in 0..=self.sequencer.program().len() {
            let at = now.max(self.free_at).max(self.sequencer.not_before);
            if self.sequencer.pause.is_some() || at == Instant::MAX {
                self.wake_at = Instant::MAX;
                return None;
            }
            if at > now + lead {
                self.wake_at = at - lead;
                return None;
            }
            if let Some(question) = self.sequencer.step(at, context) {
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
            self.handle_transmit_end(end);
        }
        self.line.hear_start(at);
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        if !self.hear_end(end) {
            return;
        }
        let timing = self.timing();
        let progress = self.transaction.as_mut().map_or(Progress::Unexpected, |open| {
            open.handle_frame(end, frame, &timing, &mut self.queues, &mut self.reports)
        });
        if progress == Progress::Unexpected {
            let id = self.transaction.and_then(|open| open.id());
            self.reports.fault(ArbiterFault::Unexpected(id, frame.kind()));
        }
        if progress != Progress::Open {
            self.release_line(end + timing.turnaround());
        }
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        if !self.hear_end(end) {
            return;
        }
        let timing = self.timing();
        self.report_damage(damage);
        if !self.transaction.as_mut().is_some_and(|open| open.handle_damage(end, &timing)) {
            self.release_line(end + timing.turnaround());
        }
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        let timing = self.timing();
        if self.line.stop_sending(end, &timing) {
            match &mut self.transaction {
                Some(open) => open.handle_question_end(end, &timing),
                None => self.release_line(end + timing.silence()),
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        let timing = self.timing();
        if let Some(end) = self.line.end_implied_by_time(now, &timing) {
            self.handle_transmit_end(end);
        }
        if self.line.drop_endless_activity(now, &timing) {
            self.report_damage(LineError::TooLong.into());
            self.release_line(now);
        }
        if self.line.is_free() {
            self.expire_transaction(now);
        }
        // A poll is due now. Should the caller skip it, this brings it back.
        if self.wake_at <= now {
            self.wake_at = now + timing.turnaround();
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        if self.transaction.is_some() || !self.line.is_free() {
            return None;
        }
        let (at, question) = self.next_question(now)?;
        if let Frame::IdDat(id) = question.frame {
            self.queues.mark_served(id);
        }
        let transmit = Transmit { at, frame: question.frame };
        self.line.start_sending(&transmit, &self.config.timing());
        self.transaction = Some(Transaction::new(question));
        Some(transmit)
    }

    fn poll_deadline(&self) -> Option<Instant> {
        let own = self.transaction.map_or(self.wake_at, |open| open.deadline);
        reachable(self.line.deadline(&self.timing()).or(Some(own)))
    }
}
