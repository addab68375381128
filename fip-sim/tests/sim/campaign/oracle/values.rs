//! A value received is the one that its producer had, under its own identifier.

use fip_sim::dll::FrameKind;
use fip_sim::{Duration, Instant};

use super::{Breach, Court, Limit};
use crate::campaign::data::{Content, GAUGES, level, producer};
use crate::campaign::history::{Reading, Signal, Write};
use crate::campaign::plan::Statuses;

impl Court<'_> {
    pub(super) fn judge_values(&mut self) {
        for reading in &self.history.readings {
            if let Some(breach) = self.check_value(reading) {
                self.find(breach, reading.at, self.value_limit(reading), format!("{reading:?}"));
            }
        }
    }

    /// The write that this is a true copy of.
    pub(super) fn write_of(&self, content: Content) -> Option<&Write> {
        let Content::Value(serial) = content else { return None };
        self.history.writes.get(serial)
    }

    fn is_level(reading: &Reading) -> bool {
        GAUGES.contains(&producer(reading.id)) && reading.id == level(producer(reading.id))
    }

    /// The earliest that the frame with this value can have ended at its consumer.
    fn earliest_arrival(&self, reading: &Reading) -> Instant {
        // A resynchronized value waits for a pulse at each end, and pulses may be lost.
        if self.plan.statuses == Statuses::Resynchronized && Self::is_level(reading) {
            return Instant::ZERO;
        }
        self.evidence.last_awake(reading.station, reading.at) - self.evidence.bits(8)
    }

    fn check_value(&self, reading: &Reading) -> Option<Breach> {
        if reading.content == Content::Blank {
            return (!Self::is_level(reading)).then_some(Breach::WrongIdentifier);
        }
        let transaction = self.evidence.worst_variable + self.evidence.round_trip;
        let is_replaced = |write: &Write, by| write.replaced + transaction < by;
        match self.write_of(reading.content).filter(|write| write.at <= reading.at) {
            None => Some(Breach::DamagedValue),
            Some(write) if write.id != reading.id => Some(Breach::WrongIdentifier),
            Some(write) if is_replaced(write, reading.at) => {
                is_replaced(write, self.earliest_arrival(reading)).then_some(Breach::OldValue)
            }
            Some(_) => None,
        }
    }

    fn value_limit(&self, reading: &Reading) -> Option<Limit> {
        let (evidence, since) = (self.evidence, self.earliest_arrival(reading));
        if evidence.has_undetected_errors(since - evidence.worst_variable, reading.at) {
            return Some(Limit::UndetectedErrors);
        }
        if reading.content == Content::Inverted {
            return Some(Limit::SecondProducer);
        }
        let carriers = evidence.carriers(reading.content, reading.station, reading.at);
        carriers.take_while(|it| it.end + evidence.round_trip >= since).find_map(|answer| {
            if evidence.is_overtaken(answer) || evidence.is_overtaken_at(answer, reading.station) {
                Some(Limit::AnswerAfterNextQuestion)
            } else if self.was_misled(reading, answer, Duration::ZERO) {
                Some(Limit::MissedQuestion)
            } else {
                self.is_late_by_a_hidden_step(reading, answer).then_some(Limit::HiddenClockStep)
            }
        })
    }

    /// Whether the consumer met just what a sound exchange looks like: the question for its
    /// variable, then nothing at all, then `answer` within the silence time and `allowance`.
    fn was_misled(&self, reading: &Reading, answer: &Signal, allowance: Duration) -> bool {
        let (evidence, node) = (self.evidence, reading.station);
        let start = evidence.start_at(answer, node);
        // On two channels, the copies of a frame may be 24 bit times apart.
        let skew = evidence.bits(if self.plan.member(node).is_redundant { 24 } else { 1 });
        let asked_from = start - self.plan.timing.silence() - skew - allowance;
        let is_asked = |it: &&Signal| {
            (it.kind, it.id, it.is_intact) == (Some(FrameKind::IdDat), Some(reading.id), true)
                && (it.reaches(node) || it.sender == Some(node))
        };
        let is_blameless = |question: &Signal| {
            let (from, to) = (evidence.start_at(question, node), evidence.end_at(question, node));
            let is_copy = |it: &Signal, of: &Signal| (it.sender, it.start) == (of.sender, of.start);
            // What lies on the other channel alone may be noise, unless it is a sound frame.
            let is_a_sign = |it: &Signal| {
                !is_copy(it, question)
                    && !is_copy(it, answer)
                    && (it.channel == answer.channel || evidence.is_sound_at(it, node))
                    && self.can_be_a_question(it)
            };
            to >= asked_from
                && to <= start + skew
                && !evidence.reaching(node, from, start).any(is_a_sign)
        };
        evidence.during(asked_from, start).filter(is_asked).any(is_blameless)
    }

    /// On the wire, a receiver passes over brief noise, as it must on a line that is never quite still.
    fn can_be_a_question(&self, signal: &Signal) -> bool {
        let is_noise = signal.is_stray && signal.kind.is_none();
        let is_brief = signal.end - signal.start < self.evidence.bits(56);
        !(self.plan.is_manchester
            && is_brief
            && (is_noise || !signal.is_intact || !signal.is_question()))
    }

    /// Whether a step back made the answer seem in time, to its consumer or to its stalled producer.
    fn is_late_by_a_hidden_step(&self, reading: &Reading, answer: &Signal) -> bool {
        let (evidence, due) = (self.evidence, self.evidence.due(answer));
        let steps = evidence.hidden_steps_back(
            reading.station,
            Instant::ZERO.max(due - evidence.microcycle),
            answer.end,
        );
        evidence.is_mistimed_by_a_step(answer)
            || (steps > Duration::ZERO && self.was_misled(reading, answer, steps))
    }
}
