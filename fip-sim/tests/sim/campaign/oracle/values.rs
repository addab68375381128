//! A value received is the one that its producer had, under its own identifier.

use fip_sim::dll::Frame;
use fip_sim::{Fault, Instant, Record};

use super::{Breach, Court, Limit};
use crate::campaign::history::{Reading, Write, between};
use crate::campaign::plan::{payload, serial_of};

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

    fn check_value(&self, reading: &Reading) -> Option<Breach> {
        // A raw station may have taken a gauge's whole PDU.
        let in_pdu = || match &reading.bytes[..] {
            [0x40, _, value @ .., _] => self.write_of(value).filter(|write| write.id != reading.id),
            _ => None,
        };
        let written =
            self.write_of(&reading.bytes).or_else(in_pdu).filter(|write| write.at <= reading.at);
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
        let transaction = self.plan.config().worst_variable_transaction();
        if self.has_undetected_errors(at - transaction, at) {
            return Some(Limit::UndetectedErrors);
        }
        let carries =
            |bytes: &[u8]| bytes.windows(reading.bytes.len()).any(|it| it == reading.bytes);
        let inverted: Vec<u8> = reading.bytes.iter().map(|byte| !byte).collect();
        let is_rivalled = |record: &Record| {
            record.faults.iter().any(|it| matches!(it.fault, Fault::SecondProducer(_)))
        };
        // A restart can cancel the first answer, and its record with it.
        let is_recent =
            |&(_, restart): &(usize, Instant)| (at - transaction..at).contains(&restart);
        let has_rival = self.write_of(&inverted).is_some()
            && (self.records_during(at - transaction, at + transaction * 2).any(is_rivalled)
                || self.history.restarts.iter().any(is_recent));
        if has_rival {
            return Some(Limit::SecondProducer);
        }
        let answer =
            self.records_during(at - self.bits(8), at).find(|record| carries(&record.bytes))?;
        if self.was_overtaken(answer) {
            return Some(Limit::AnswerAfterNextQuestion);
        }
        let heard =
            between(&self.history.stations[station].heard, Instant::ZERO, answer.start, |it| it.at);
        let question = heard.last().filter(|last| last.kind == Some(Frame::IdDat(id).kind()))?;
        let asked_since =
            between(&self.history.arbiter.sent, question.at, answer.start, |it| it.at);
        let is_in_time = answer.start <= question.at + self.plan.timing.silence();
        (question.id == Some(id) && is_in_time && !asked_since.is_empty())
            .then_some(Limit::MissedAnswerAndQuestion)
    }
}
