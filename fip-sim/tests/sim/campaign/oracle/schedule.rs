//! Each microcycle starts on time, if the line is free.

use fip_sim::dll::{Fcs, Frame, FrameKind, Instruction};
use fip_sim::{Duration, Fault, Injected, Instant, Record};

use super::{Breach, Court, Limit, delay_of};
use crate::campaign::plan::status;

impl Court<'_> {
    pub(super) fn microcycle_starts(&self) -> Vec<Instant> {
        let opens = |kind, id| kind == Some(FrameKind::IdDat) && id == Some(status(0));
        let sent = self.history.arbiter.sent.iter();
        sent.filter(|entry| opens(entry.kind, entry.id)).map(|entry| entry.at).collect()
    }

    pub(super) fn judge_schedule(&mut self) {
        let (starts, restarts) = (self.microcycle_starts(), &self.history.arbiter_restarts);
        let beginnings =
            [Instant::ZERO].into_iter().chain(restarts.iter().map(|&(_, start)| start));
        let deaths = restarts.iter().map(|&(death, _)| death).chain([self.history.end]);
        for (beginning, death) in beginnings.zip(deaths) {
            let life = beginning..death;
            let starts = starts.iter().copied().filter(|start| life.contains(start));
            self.judge_life(beginning, starts, death);
        }
    }

    fn judge_life(
        &mut self,
        beginning: Instant,
        starts: impl Iterator<Item = Instant>,
        death: Instant,
    ) {
        let length = self.plan.microcycle();
        // After a late start the rhythm is kept, or begins again from that start.
        let mut due = vec![beginning];
        for start in starts {
            let is_met = |due: Instant| (due..=due + self.slack()).contains(&start);
            if due.iter().any(|&due| is_met(due)) {
                due.retain(|&due| is_met(due) || (due < start && self.is_held(due)));
            } else {
                self.find_late(start, &due);
                due.push(start);
            }
            for due in &mut due {
                while *due <= start {
                    *due += length;
                }
            }
        }
        if due.iter().all(|&due| due < death) {
            self.find_late(death, &due);
        }
    }

    fn find_late(&mut self, at: Instant, due: &[Instant]) {
        let is_held = due.iter().any(|&due| due < at && self.is_held(due));
        let limit = is_held.then_some(Limit::LineNotFree);
        self.find(Breach::LateMicrocycle, at, limit, format!("due at {due:?}"));
    }

    /// Whether something that the program cannot allow for was on the line just before `due`.
    fn is_held(&self, due: Instant) -> bool {
        let timing = self.plan.timing;
        let quiet_from = due - timing.turnaround() - self.bits(4);
        let is_stray = |record: &Record| {
            let is_garbage = Frame::parse(&record.bytes, Fcs::Included).is_err();
            record.sender.is_none() || (is_garbage && record.faults.is_empty())
        };
        // What a fault adds for one receiver is not in the trace, and may outlast the whole frame.
        let adds_a_signal = |record: &Record| {
            let adds = |it: &Injected| matches!(it.fault, Fault::Noise | Fault::SecondProducer(_));
            let end =
                record.start + self.bits(timing.framing().frame_bits(record.bytes.len()) + 40);
            end >= quiet_from && record.faults.iter().any(adds)
        };
        // An exact transaction leaves no time for a slow answer.
        let is_exact = matches!(self.plan.tail, Some(Instruction::IdDatWithin(..)));
        let is_slow = |record: &Record| is_exact && delay_of(record) > Duration::ZERO;
        // A new arbiter knows nothing of the transaction that the old one left open.
        let is_first = self.history.arbiter_restarts.iter().any(|&(_, start)| start == due);

        let last_transaction = due - self.plan.config().worst_message_transaction();
        let answer = quiet_from - self.plan.config().worst_variable_transaction();
        self.records_during(quiet_from, due).any(|it| is_first || is_stray(it) || is_slow(it))
            || self.records_during(answer, due).any(adds_a_signal)
            || self.records_during(last_transaction, due).any(|it| self.is_overdue(it))
    }
}
