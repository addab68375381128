//! No stale value reads as prompt or refreshed.

use fip_sim::{Duration, Instant};

use super::{Breach, Court, Limit};
use crate::campaign::data::{producer, status};
use crate::campaign::history::{Reading, Sample, Signal, between};
use crate::campaign::plan::Statuses;

/// Whether to take a clock at its word where it was set back unseen.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Steps {
    Counted,
    Forgiven,
}

impl Court<'_> {
    pub(super) fn judge_statuses(&mut self) {
        let periods = (self.plan.promptness(), self.plan.refreshment(), self.plan.window());
        for sample in &self.history.samples {
            let (at, promptness) = (sample.reading.at, periods.0);
            let Some(breach) = self.check_statuses(sample, periods, Steps::Counted) else {
                continue;
            };
            let limit = if self.evidence.has_undetected_errors(at - promptness * 2, at) {
                Some(Limit::UndetectedErrors)
            } else {
                let is_true = self.check_statuses(sample, periods, Steps::Forgiven).is_none();
                is_true.then_some(Limit::HiddenClockStep)
            };
            self.find(breach, at, limit, format!("{sample:?}"));
        }
    }

    fn check_statuses(
        &self,
        sample: &Sample,
        (promptness, refreshment, window): (Duration, Duration, Duration),
        steps: Steps,
    ) -> Option<Breach> {
        if !sample.is_prompt {
            return sample.is_refreshed.then_some(Breach::FalselyRefreshed);
        }
        let (evidence, Reading { station, at, content, .. }) = (self.evidence, sample.reading);
        // Whether less than `period` passed at a node from `from` to `to`.
        let is_within = |node: usize, from: Instant, to: Instant, period: Duration| {
            let hidden = match steps {
                Steps::Counted => Duration::ZERO,
                Steps::Forgiven => evidence.hidden_steps_back(node, from - evidence.bits(8), at),
            };
            self.plan.member(node).counted(to - from) - hidden < period + evidence.bits(1)
        };
        // Whether an update follows a pulse as a synchronous or punctual status asks, as of `now`.
        let keeps_pace = |node, pulse: Option<Instant>, update: Option<Instant>, now, period| {
            let is_in_step = |(pulse, update)| {
                is_within(node, pulse, now, period)
                    && (self.plan.statuses != Statuses::Punctual
                        || is_within(node, pulse, update, window))
            };
            !self.is_timed_by_pulse() || pulse.zip(update).is_some_and(is_in_step)
        };

        let is_recent =
            |it: &&Signal| is_within(station, evidence.end_at(it, station), at, promptness);
        // The two channels' copies of a frame arrive at different times, in either order.
        // With steps forgiven, a frame from before a step may count as more recent than one after it.
        let may_be_recent = |it: &&Signal| {
            steps == Steps::Forgiven
                || is_within(station, it.end + evidence.round_trip, at, promptness)
        };
        let carriers = evidence.carriers(content, station, at).take_while(may_be_recent);
        let mut arrivals = carriers.filter(is_recent).peekable();
        let update = sample.update.map(|it| evidence.last_awake(station, it) - evidence.bits(8));
        if arrivals.peek().is_none() || !keeps_pace(station, sample.pulse, update, at, promptness) {
            return Some(Breach::FalselyPrompt);
        }
        let left_fresh = |signal: &Signal| {
            self.write_of(content).is_some_and(|write| {
                let (writer, sent) = (producer(write.id), evidence.due(signal));
                write.at <= sent
                    && is_within(writer, write.at, sent, refreshment)
                    && keeps_pace(writer, write.pulse, Some(write.at), sent, refreshment)
                    && !(self.is_timed_by_pulse() && self.has_pulse_between(writer, write.at, sent))
            })
        };
        (sample.is_refreshed && !arrivals.any(left_fresh)).then_some(Breach::FalselyRefreshed)
    }

    fn is_timed_by_pulse(&self) -> bool {
        matches!(self.plan.statuses, Statuses::Synchronous | Statuses::Punctual)
    }

    fn has_pulse_between(&self, node: usize, write: Instant, sent: Instant) -> bool {
        let (from, to) = (write + self.evidence.slack(), sent - self.plan.member(node).turnaround);
        let readings = between(&self.history.readings, from, to, |reading| reading.at);
        readings.iter().any(|reading| (reading.station, reading.id) == (node, status(0)))
    }
}
