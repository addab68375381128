//! A value received is the one that its producer had, under its own identifier.

use fip_sim::Instant;
use fip_sim::dll::{FrameKind, Identifier};

use super::{Breach, Court, Limit};
use crate::campaign::history::{Entry, Reading, Write, between};
use crate::campaign::plan::{GAUGES, payload, producer, serial_of};

impl Court<'_> {
    pub(super) fn judge_values(&mut self) {
        for reading in &self.history.readings {
            if let Some(breach) = self.check_value(reading) {
                self.find(breach, reading.at, self.value_limit(reading), format!("{reading:?}"));
            }
        }
    }

    /// The write that these bytes are a true copy of.
    pub(super) fn write_of(&self, bytes: &[u8]) -> Option<&Write> {
        serial_of(bytes)
            .filter(|&serial| bytes == payload(serial as u16, self.plan.value_len))
            .and_then(|serial| self.history.writes.get(serial))
    }

    /// Likewise, for what was received as `id`: a raw station may have taken a gauge's whole PDU.
    fn source_of(&self, id: Identifier, bytes: &[u8]) -> Option<&Write> {
        let value = bytes.get(2..bytes.len().checked_sub(1)?);
        self.write_of(bytes).or_else(|| self.write_of(value?).filter(|write| write.id != id))
    }

    fn check_value(&self, reading: &Reading) -> Option<Breach> {
        let written = self.source_of(reading.id, &reading.bytes).filter(|it| it.at <= reading.at);
        let transaction = self.plan.config().worst_variable_transaction();
        match written {
            None => Some(Breach::DamagedValue),
            Some(write) if write.id != reading.id => Some(Breach::WrongIdentifier),
            Some(write) if write.replaced + transaction < reading.at => Some(Breach::OldValue),
            Some(_) => None,
        }
    }

    fn value_limit(&self, reading: &Reading) -> Option<Limit> {
        let Reading { station, id, at, .. } = *reading;
        let (history, timing) = (self.history, self.plan.timing);
        if self.has_undetected_errors(at - self.plan.config().worst_variable_transaction(), at) {
            return Some(Limit::UndetectedErrors);
        }
        // Only the second producer of a fault sends a true value with every bit inverted.
        let inverted: Vec<u8> = reading.bytes.iter().map(|byte| !byte).collect();
        if self.source_of(id, &inverted).is_some() {
            return Some(Limit::SecondProducer);
        }

        // The diaries tell the rest, since the trace has no frame of an unplugged node.
        let pdu_overhead = if GAUGES.contains(&station) { 3 } else { 0 };
        let start = at - self.frame_duration(reading.bytes.len() + pdu_overhead);
        let is_blank =
            matches!(&reading.bytes[..], [0x40, _, rest @ ..] if rest.iter().all(|&it| it == 0));
        let mut senders = match self.source_of(id, &reading.bytes) {
            // A gauge that has not written yet sends zeros.
            _ if is_blank && self.plan.has_gauges() => GAUGES,
            write => write.map(|it| producer(it.id)..producer(it.id) + 1)?,
        };
        let was_late = |sender: usize| {
            let last = until(&history.stations[sender].sent, start + self.bits(1)).last();
            last.is_some_and(|due| {
                start <= due.at + timing.silence() * 3 && self.is_overtaken(due.at, start)
            })
        };
        if senders.any(was_late) {
            return Some(Limit::AnswerAfterNextQuestion);
        }
        let question = until(&history.stations[station].heard, start).last()?;
        let asked_since = between(&history.arbiter.sent, question.at, start, |it| it.at);
        let is_misled = (question.kind, question.id) == (Some(FrameKind::IdDat), Some(id))
            && start <= question.at + timing.silence()
            && !asked_since.is_empty();
        is_misled.then_some(Limit::MissedAnswerAndQuestion)
    }
}

fn until(entries: &[Entry], time: Instant) -> &[Entry] {
    between(entries, Instant::ZERO, time, |entry| entry.at)
}
