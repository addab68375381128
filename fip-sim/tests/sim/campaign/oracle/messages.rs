//! A message arrives whole, at most once and in order, and its sender is told no untruth.

use std::collections::HashMap;

use fip_sim::dll::{FrameKind, MessageAddress, MessageOutcome};
use fip_sim::{Instant, Record};

use super::{Breach, Court, Limit, delay_of};
use crate::campaign::history::{Receipt, between};
use crate::campaign::plan::{STATIONS, payload, serial_of, status};

impl Court<'_> {
    pub(super) fn judge_messages(&mut self) {
        let history = self.history;
        let mut deliveries = vec![[0; STATIONS]; history.letters.len()];
        let mut latest = HashMap::new();
        for receipt in &history.receipts {
            let Some(serial) = self.identify(receipt) else {
                let is_excused = self.has_undetected_errors(Instant::ZERO, receipt.at);
                let limit = is_excused.then_some(Limit::UndetectedErrors);
                self.find(Breach::DamagedMessage, receipt.at, limit, format!("{receipt:?}"));
                continue;
            };
            deliveries[serial][receipt.station] += 1;
            let previous = latest.insert((receipt.source, receipt.station), serial);
            if deliveries[serial][receipt.station] > 1 {
                self.find_about(serial, Breach::DeliveredTwice);
            } else if previous > Some(serial) {
                self.find_about(serial, Breach::OutOfOrder);
            }
        }
        for (serial, letter) in history.letters.iter().enumerate() {
            match (letter.outcome, deliveries[serial] != [0; STATIONS]) {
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
        let serial = serial_of(&receipt.bytes)?;
        let letter = self.history.letters.get(serial)?;
        let destinations = [status(receipt.station), MessageAddress::BROADCAST.lsap];
        let is_true = receipt.bytes == payload(serial as u16, letter.len)
            && receipt.source == letter.source
            && destinations.contains(&letter.destination);
        is_true.then_some(serial)
    }

    fn find_about(&mut self, serial: usize, breach: Breach) {
        let letter = &self.history.letters[serial];
        let sent = &self.history.stations[letter.station].sent;
        let mut attempts = sent.iter().filter(|it| it.serial == Some(serial)).map(|it| it.at);
        let first = attempts.next();
        let last = letter.outcome.map(|(at, _)| at).max(attempts.next_back()).max(first);
        let limit =
            first.zip(last).and_then(|span| self.message_limit(letter.station, breach, span));
        self.find(breach, last.unwrap_or(letter.queued), limit, format!("{serial}: {letter:?}"));
    }

    fn message_limit(
        &self,
        station: usize,
        breach: Breach,
        (first, last): (Instant, Instant),
    ) -> Option<Limit> {
        let (history, timing) = (self.history, self.plan.timing);
        let (diary, question) = (&history.stations[station], self.frame_duration(2));
        let missed_id_msg =
            between(&history.arbiter.sent, first, last, |it| it.at).iter().any(|asked| {
                let end = asked.at + question;
                let heard =
                    between(&diary.heard, end - self.bits(1), end + self.bits(1), |it| it.at);
                asked.kind == Some(FrameKind::IdMsg)
                    && !heard.iter().any(|it| it.kind == asked.kind)
            });
        let is_late = |it: &Record| {
            self.is_overdue(it) || self.is_overtaken(it.start - delay_of(it), it.start)
        };
        let memory = timing.silence() * 2;
        let restarted = |&(who, at): &(usize, Instant)| {
            who == station && (first - memory..=first).contains(&at)
        };

        if breach == Breach::OutOfOrder {
            None
        } else if self.has_undetected_errors(first - timing.silence(), last) {
            Some(Limit::UndetectedErrors)
        } else if self.records_during(first - memory, last + memory).any(is_late) {
            Some(Limit::LateFrame)
        } else if missed_id_msg {
            Some(Limit::MissedNextIdMsg)
        } else if breach == Breach::AcknowledgedButNotDelivered
            && history.restarts.iter().any(restarted)
        {
            Some(Limit::HastyRestart)
        } else {
            None
        }
    }
}
