//! Judging a history against the promises of `docs/reliability.md`.
//!
//! The oracles look at what applications were told and at the line, never inside a machine. A
//! breach is put down to a stated limit only where the history shows that limit's very condition.

mod evidence;
mod liveness;
mod messages;
mod recovery;
mod schedule;
mod statuses;
mod takeovers;
mod values;

use std::fmt::Write;

use fip_sim::Instant;

use super::history::{History, between};
use super::plan::Plan;
use super::setting;
use evidence::Evidence;

/// How many breaches a campaign prints in full.
pub(super) const MOST_EXPLAINED: u64 = 10;
const SIGNALS_SHOWN: usize = 24;
const INCIDENTS_SHOWN: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Breach {
    /// A machine kept a stale deadline, or wanted a frame sent in the past.
    BrokenContract,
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
    NeedlessTakeover,
    ValuesStopped,
    NoRecovery,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Limit {
    /// Bit errors passed the FCS.
    UndetectedErrors,
    /// A second producer's answer was taken.
    SecondProducer,
    /// An answer that was sent late, or delayed, began after the next question had ended.
    AnswerAfterNextQuestion,
    /// A message or an acknowledgement began after the silence time, or after the next question.
    LateFrame,
    /// Nothing of the question that an answer belongs to reached a consumer, and nothing else did
    /// between an earlier question and that answer, within one silence time.
    MissedQuestion,
    /// A source missed an ID_MSG while its own transaction was open.
    MissedIdMsg,
    /// A source sent within two silence times of its last message before a restart.
    HastyRestart,
    /// Noise, babble, a rival arbiter or an overdue frame held the line.
    LineNotFree,
    /// A node's clock was stepped, and its inputs could have come so with no step.
    HiddenClockStep,
    /// A wait for an answer ran to the end of the microcycle, and its host saw that one piece later.
    LateTimer,
}

#[derive(Clone, Debug)]
pub(super) struct Finding {
    pub(super) breach: Breach,
    pub(super) limit: Option<Limit>,
    pub(super) at: Instant,
    pub(super) detail: String,
}

struct Court<'a> {
    plan: &'a Plan,
    history: &'a History,
    evidence: &'a Evidence<'a>,
    findings: Vec<Finding>,
}

impl Court<'_> {
    fn find(&mut self, breach: Breach, at: Instant, limit: Option<Limit>, detail: String) {
        self.findings.push(Finding { breach, limit, at, detail });
    }
}

pub(super) fn judge(plan: &Plan, history: &History) -> Vec<Finding> {
    let evidence = &Evidence::new(plan, history);
    let mut court = Court { plan, history, evidence, findings: Vec::new() };
    if let Some(error) = &history.error {
        court.find(Breach::BrokenContract, history.end, None, error.to_string());
        return court.findings;
    }
    court.judge_values();
    court.judge_statuses();
    court.judge_messages();
    court.judge_schedule();
    court.judge_takeovers();
    if let Some(microcycles) = court.judge_liveness() {
        court.judge_recovery(&microcycles);
    }
    court.findings
}

/// The kinds of finding, each once.
pub(super) fn verdict(plan: &Plan, history: &History) -> Vec<(Breach, Option<Limit>)> {
    let mut kinds: Vec<_> = judge(plan, history).iter().map(|it| (it.breach, it.limit)).collect();
    kinds.sort();
    kinds.dedup();
    kinds
}

/// A finding with the network, and the incidents and traffic that led to it. Times are in µs.
pub(super) fn explain(finding: &Finding, plan: &Plan, history: &History) -> String {
    let Finding { breach, at, detail, .. } = finding;
    let mut text = format!("{breach:?} at {at}: {detail}\n{plan}");
    writeln!(text, "calm from {:?}, lasting fault: {:?}", history.calm_from, history.lasting)
        .unwrap();
    let incidents = between(&history.incidents, Instant::ZERO, *at, |it| it.at);
    for incident in &incidents[incidents.len().saturating_sub(INCIDENTS_SHOWN)..] {
        writeln!(text, "{incident}").unwrap();
    }
    let signals = history.signals(Instant::ZERO, *at + plan.timing.turnaround());
    let shown = setting("FIP_SIGNALS_SHOWN").map_or(SIGNALS_SHOWN, |count| count as usize);
    for signal in &signals[signals.len().saturating_sub(shown)..] {
        writeln!(text, "{signal}").unwrap();
    }
    text
}
