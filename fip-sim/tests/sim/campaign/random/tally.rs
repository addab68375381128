//! The counts of a campaign, which add up over episodes and shards.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use fip_sim::Backlog;
use fip_sim::dll::MessageOutcome;

use super::episode::Outcome;
use crate::campaign::data::GATEWAY;
use crate::campaign::history::{Incident, What};
use crate::campaign::oracle::Finding;
use crate::campaign::plan::Statuses;

pub(super) const TRANSACTIONS: &str = "transactions";
pub(super) const ON_THE_WIRE: &str = "transactions at wire level";
const BREACH: &str = "BREACH";

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Tally(BTreeMap<String, u64>);

impl Tally {
    fn add(&mut self, what: &str, count: u64) {
        match self.0.get_mut(what) {
            Some(sum) => *sum += count,
            None => drop(self.0.insert(what.to_owned(), count)),
        }
    }

    pub(super) fn get(&self, what: &str) -> u64 {
        self.0.get(what).copied().unwrap_or(0)
    }

    /// How many findings no limit explains.
    pub(super) fn breaches(&self) -> u64 {
        self.0.iter().filter(|(what, _)| what.starts_with(BREACH)).map(|(_, count)| count).sum()
    }

    pub(super) fn merge(&mut self, other: &Self) {
        other.0.iter().for_each(|(what, &count)| self.add(what, count));
    }

    /// Transactions, faults and collisions are counted in the storm alone.
    pub(super) fn count(
        &mut self,
        Outcome { plan, history, counters }: &Outcome,
        findings: &[Finding],
    ) {
        for Finding { breach, limit, .. } in findings {
            match limit {
                Some(limit) => self.add(&format!("within a limit: {breach:?}, by {limit:?}"), 1),
                None => self.add(&format!("{BREACH}: {breach:?}"), 1),
            }
        }
        self.add("episodes", 1);
        let any = |has: fn(&crate::campaign::plan::Member) -> bool| {
            plan.members.iter().flatten().any(has)
        };
        for (what, applies) in [
            (TRANSACTIONS, true),
            (ON_THE_WIRE, plan.is_manchester),
            ("transactions with two channels", plan.has_two_channels()),
            ("transactions with rival arbiters", plan.arbiters().count() > 1),
            ("transactions with stream modems", plan.has_streams()),
            ("transactions with drift", any(|it| it.drift_ppm != 0)),
            ("transactions with delays", plan.round_trip().as_nanos() > 0),
            ("transactions with synchronous statuses", plan.statuses != Statuses::Asynchronous),
            ("transactions with a FIPSENSOR", plan.members[GATEWAY].is_some()),
        ] {
            self.add(what, u64::from(applies) * counters.transactions);
        }
        self.add("faults on frames", counters.faults);
        self.add("collisions", counters.collisions);
        self.add("values received", history.readings.len() as u64);
        self.add("messages received", history.receipts.len() as u64);

        self.add_each(history.incidents.iter().map(|incident| match incident.what {
            What::Restarted(_) => "restarts",
            What::Stalled(..) => "stalls",
            What::ClockSetBack(_) | What::ClockSetForward(_) => "clock steps",
            What::TookOver => "takeovers",
            What::SteppedDown => "step-downs",
        }));
        let is_overrun = |it: &&Incident| match (plan.member(it.node).stream, it.what) {
            (Some(stream), What::Stalled(until, backlog)) => {
                let buffer_bits = stream.buffer_len as u32 * 8 / stream.samples_a_bit;
                backlog == Backlog::Lost
                    || until - it.at > plan.timing.rate().duration_of_bits(buffer_bits)
            }
            _ => false,
        };
        self.add(
            "stalls with an overrun",
            history.incidents.iter().filter(is_overrun).count() as u64,
        );
        self.add_each(history.samples.iter().map(|it| match (it.is_prompt, it.is_refreshed) {
            (true, true) => "reads, prompt and refreshed",
            (true, false) => "reads, only prompt",
            (false, _) => "reads, stale",
        }));
        self.add_each(history.letters.iter().filter_map(|letter| match letter.outcome? {
            (_, MessageOutcome::Acknowledged) => Some("messages acknowledged"),
            (_, MessageOutcome::Refused) => Some("messages refused"),
            (_, MessageOutcome::Unconfirmed) => Some("messages unconfirmed"),
            _ => None,
        }));
    }

    fn add_each(&mut self, items: impl Iterator<Item = &'static str>) {
        items.for_each(|what| self.add(what, 1));
    }
}

/// One line for each count.
impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|(what, count)| writeln!(f, "{count:>11}  {what}"))
    }
}

impl FromStr for Tally {
    type Err = String;
    fn from_str(text: &str) -> Result<Self, String> {
        let mut tally = Self::default();
        for line in text.lines() {
            let parts = line.trim_start().split_once("  ");
            let entry = parts.and_then(|(count, what)| Some((what, count.parse().ok()?)));
            let (what, count) =
                entry.ok_or_else(|| format!("{line:?} is not a count and its name"))?;
            tally.add(what, count);
        }
        Ok(tally)
    }
}
