//! A message arrives whole, at most once and in order, and its sender is told no untruth.

use std::collections::BTreeMap;

use fip_sim::Instant;
use fip_sim::dll::{FrameKind, MessageAddress, MessageOutcome};

use super::{Breach, Court, Limit};
use crate::campaign::data::{ARBITER, producer, status};
use crate::campaign::history::{Incident, Receipt, Signal, What};

impl Court<'_> {
    pub(super) fn judge_messages(&mut self) {
        let history = self.history;
        let mut deliveries = vec![[0_u8; ARBITER]; history.letters.len()];
        let mut latest = BTreeMap::new();
        for receipt in &history.receipts {
            let Some(serial) = self.identify(receipt) else {
                let is_excused = self.evidence.has_undetected_errors(Instant::ZERO, receipt.at);
                let limit = is_excused.then_some(Limit::UndetectedErrors);
                self.find(Breach::DamagedMessage, receipt.at, limit, format!("{receipt:?}"));
                continue;
            };
            deliveries[serial][receipt.station] += 1;
            let previous = latest.insert((history.letters[serial].source, receipt.station), serial);
            if deliveries[serial][receipt.station] > 1 {
                self.find_about(serial, Breach::DeliveredTwice);
            } else if previous > Some(serial) {
                self.find_about(serial, Breach::OutOfOrder);
            }
        }
        for (serial, letter) in history.letters.iter().enumerate() {
            match (letter.outcome, deliveries[serial] != [0; ARBITER]) {
                (Some((_, MessageOutcome::Acknowledged)), false) => {
                    self.find_about(serial, Breach::AcknowledgedButNotDelivered);
                }
                (Some((_, MessageOutcome::Refused)), true) => {
                    self.find_about(serial, Breach::RefusedButDelivered);
                }
                _ => {}
            }
        }
    }

    /// The serial number of the message that this is a true copy of, at its true destination.
    fn identify(&self, receipt: &Receipt) -> Option<usize> {
        let letter = self.history.letters.get(receipt.serial?)?;
        let destinations = [status(receipt.station), MessageAddress::BROADCAST.lsap];
        let is_true = receipt.len == letter.len
            && receipt.source.is_none_or(|source| source == letter.source)
            && destinations.contains(&letter.destination);
        receipt.serial.filter(|_| is_true)
    }

    fn find_about(&mut self, serial: usize, breach: Breach) {
        let letter = &self.history.letters[serial];
        let signals = self.history.signals(letter.queued, Instant::MAX).iter();
        let mut attempts =
            signals.filter(|it| it.letter == Some(serial)).map(|it| self.evidence.due(it));
        let first = attempts.next();
        let last = letter.outcome.map(|(at, _)| at).max(attempts.next_back()).max(first);
        let source = producer(letter.source);
        let limit = first.zip(last).and_then(|span| self.message_limit(source, breach, span));
        self.find(breach, last.unwrap_or(letter.queued), limit, format!("{serial}: {letter:?}"));
    }

    fn message_limit(
        &self,
        source: usize,
        breach: Breach,
        (first, last): (Instant, Instant),
    ) -> Option<Limit> {
        let (evidence, silence) = (self.evidence, self.plan.timing.silence());
        let is_late = |it: &Signal| evidence.is_overdue(it) || evidence.is_overtaken(it);
        let memory = silence * 2;
        let is_restart = |incident: &Incident| matches!(incident.what, What::Restarted(_));

        if breach == Breach::OutOfOrder {
            None
        } else if evidence.has_undetected_errors(first - silence, last) {
            Some(Limit::UndetectedErrors)
        } else if evidence.during(first - memory, last + memory).any(is_late) {
            Some(Limit::LateFrame)
        } else if self
            .sources_between(first, last)
            .any(|(source, since)| self.has_missed_an_id_msg(source, since, last))
        {
            Some(Limit::MissedIdMsg)
        } else if breach == Breach::AcknowledgedButNotDelivered
            && self.history.incidents_of(source, first - memory, first).any(is_restart)
        {
            Some(Limit::HastyRestart)
        } else {
            None
        }
    }

    /// The sender of each message that was on the line from `first` to `last`, and when it first sent it.
    fn sources_between(
        &self,
        first: Instant,
        last: Instant,
    ) -> impl Iterator<Item = (usize, Instant)> {
        let messages = self.evidence.during(first, last).filter(|it| it.letter.is_some());
        messages.filter_map(|message| {
            let earlier =
                self.history.signals(message.start - self.evidence.worst_message, message.start);
            let attempt = earlier.iter().find(|it| it.letter == message.letter)?;
            Some((message.sender?, self.evidence.due(attempt)))
        })
    }

    /// Whether another transaction was opened beside that of `source`, by an ID_MSG that it did not
    /// hear soundly on any channel.
    fn has_missed_an_id_msg(&self, source: usize, first: Instant, last: Instant) -> bool {
        let evidence = self.evidence;
        let is_id_msg = |it: &&Signal| it.kind == Some(FrameKind::IdMsg);
        let is_missed = |asked: &Signal| {
            let mut copies = self.history.signals(asked.start, asked.start).iter();
            let is_heard = |it: &Signal| {
                // A source with no echo hears it soundly even if it has already begun to repeat.
                let is_own = |own: &Signal| {
                    own.sender == Some(source) && own.start < it.end && own.end > it.start
                };
                let has_collided = self.plan.member(source).hides_echo
                    && evidence.during(it.start, it.end).any(is_own);
                evidence.is_sound_at(it, source)
                    && !has_collided
                    && !evidence.is_lost_in_a_stall(it, source)
            };
            asked.sender != Some(source)
                && !copies.any(|it| it.sender == asked.sender && is_heard(it))
        };
        // A rival arbiter's transaction may have opened first. One arbiter opens one at a time.
        let before = self.history.signals(first - evidence.worst_message, first);
        let own = before.iter().filter(is_id_msg).rfind(|it| !is_missed(it));
        let is_rival =
            |it: &&Signal| own.is_some_and(|own| own.sender != it.sender || own.start < it.start);
        let since = self.history.signals(first, last);
        before.iter().filter(is_rival).chain(since).filter(is_id_msg).any(is_missed)
    }
}
