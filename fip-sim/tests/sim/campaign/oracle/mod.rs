//! Judging a history against the promises of `docs/reliability.md`.
//!
//! The oracles look at what applications were told and at the line, never inside a machine. A
//! breach is put down to a stated limit only where the history shows that limit's very condition.

mod messages;
mod recovery;
mod schedule;
mod statuses;
mod values;

use fip_sim::dll::{Fcs, Frame, MAX_FRAME_LEN};
use fip_sim::{Duration, Fault, Instant, Record};

use super::history::{History, between};
use super::plan::Plan;

/// How many breaches a campaign prints in full.
pub(super) const MOST_EXPLAINED: u64 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Breach {
    DamagedValue,
    WrongIdentifier,
    OldValue,
    FalselyPrompt,
    FalselyRefreshed,
    DamagedMessage,
    DeliveredTwice,
    OutOfOrder,
    AcknowledgedButNotDelivered,
    RefusedButDelivered,
    LateMicrocycle,
    NoRecovery,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Limit {
    /// Bit errors passed the FCS.
    UndetectedErrors,
    /// A second producer's answer was taken.
    SecondProducer,
    /// An answer began after the next question had ended.
    AnswerAfterNextQuestion,
    /// A message or an acknowledgement began after the silence time, or after the next question.
    LateFrame,
    /// A consumer heard nothing between its question and another's answer, within one silence time.
    MissedAnswerAndQuestion,
    /// A source missed the next ID_MSG while its own transaction was open.
    MissedNextIdMsg,
    /// A source sent within two silence times of its last message before a restart.
    HastyRestart,
    /// Noise, babble or an overdue frame held the line.
    LineNotFree,
}

#[derive(Clone, Debug)]
pub(super) struct Finding {
    pub(super) breach: Breach,
    pub(super) limit: Option<Limit>,
    pub(super) at: Instant,
    pub(super) detail: String,
}

pub(super) fn judge(plan: &Plan, history: &History) -> Vec<Finding> {
    let mut court = Court { plan, history, findings: Vec::new() };
    court.judge_values();
    court.judge_statuses();
    court.judge_messages();
    court.judge_schedule();
    court.judge_recovery();
    court.findings
}

/// The kinds of finding, each once.
pub(super) fn verdict(plan: &Plan, history: &History) -> Vec<(Breach, Option<Limit>)> {
    let mut kinds: Vec<_> = judge(plan, history).iter().map(|it| (it.breach, it.limit)).collect();
    kinds.sort();
    kinds.dedup();
    kinds
}

/// A finding with the traffic that led to it.
pub(super) fn explain(finding: &Finding, plan: &Plan, history: &History) -> String {
    let records = history.records(Instant::ZERO, finding.at + plan.timing.silence());
    let lines =
        records[records.len().saturating_sub(24)..].iter().map(|record| format!("{record}\n"));
    let Finding { breach, at, detail, .. } = finding;
    format!("{breach:?} at {at}: {detail}\n{plan:?}\n{}", lines.collect::<String>())
}

struct Court<'a> {
    plan: &'a Plan,
    history: &'a History,
    findings: Vec<Finding>,
}

impl Court<'_> {
    fn find(&mut self, breach: Breach, at: Instant, limit: Option<Limit>, detail: String) {
        self.findings.push(Finding { breach, limit, at, detail });
    }

    fn bits(&self, count: u32) -> Duration {
        self.plan.timing.rate().duration_of_bits(count)
    }

    /// The records that are on the line at some time from `from` to `to`.
    fn records_during(&self, from: Instant, to: Instant) -> impl Iterator<Item = &Record> {
        let longest = self.bits(self.plan.timing.framing().frame_bits(MAX_FRAME_LEN));
        self.history.records(from - longest, to).iter().filter(move |record| record.end >= from)
    }

    fn has_undetected_errors(&self, from: Instant, to: Instant) -> bool {
        self.records_during(from, to).any(|record| {
            let errors = record.faults.iter().map(|it| match (it.fault, it.receiver) {
                (Fault::BitErrors(count), None) => count,
                (Fault::FlippedBit(_), None) => 1,
                _ => 0,
            });
            errors.sum::<u16>() > 3 && Frame::parse(&record.bytes, Fcs::Included).is_ok()
        })
    }

    /// Whether a question came and went between when an answer was due and when it started.
    fn is_overtaken(&self, due: Instant, start: Instant) -> bool {
        // On the wire, both frames may survive if they only just overlap.
        let overlap = self.bits(if self.plan.is_manchester { 8 } else { 0 });
        let (from, to) =
            (due - self.plan.timing.turnaround(), start + overlap - self.frame_duration(2));
        due < start && !between(&self.history.arbiter.sent, from, to, |it| it.at).is_empty()
    }

    /// Whether a frame began too late to be noticed within the silence time.
    fn is_overdue(&self, record: &Record) -> bool {
        let timing = self.plan.timing;
        timing.turnaround() + delay_of(record) + self.bits(8) > timing.silence()
    }

    /// How long a frame lasts with this many bytes between control byte and FCS.
    fn frame_duration(&self, payload_len: usize) -> Duration {
        self.bits(self.plan.timing.framing().frame_bits(payload_len + 3))
    }

    /// On the wire, a receiver may place the end of a frame a few nanoseconds late.
    fn slack(&self) -> Duration {
        Duration::from_nanos(if self.plan.is_manchester { 10 } else { 0 })
    }
}

fn delay_of(record: &Record) -> Duration {
    let delays = record.faults.iter().map(|injected| match injected.fault {
        Fault::Delay(delay) => delay,
        _ => Duration::ZERO,
    });
    delays.sum()
}
