//! Within the stated time of the last fault, every connected producer's values flow again.

use fip_sim::{Duration, Instant};

use super::{Breach, Court};
use crate::campaign::data::producer;
use crate::campaign::history::{Signal, What, between};

/// The start of a microcycle, and its arbiter.
pub(super) type Start = (Instant, usize);

impl Court<'_> {
    /// Returns the microcycles that must be sound, if the values did flow in them.
    pub(super) fn judge_liveness(&mut self) -> Option<Vec<Start>> {
        let checked = self
            .promised_microcycles()
            .and_then(|starts| self.check_flow(&starts).map(|()| starts));
        checked.map_err(|(at, detail)| self.find(Breach::ValuesStopped, at, None, detail)).ok()
    }

    /// When the last frame that was struck in the storm had ended, and the last node had booted.
    fn end_of_faults(&self) -> Instant {
        let (history, calm) = (self.history, self.history.calm_from.expect("each run has a calm"));
        let is_struck = |it: &&Signal| {
            self.evidence.due(it) <= calm
                && (!it.is_intact
                    || it.is_lost()
                    || it.is_stray
                    || it.is_for_one
                    || it.lateness > Duration::ZERO)
        };
        let last_signals =
            history.signals(calm - self.evidence.worst_message, calm + self.evidence.worst_message);
        let boots = history.incidents.iter().filter_map(|incident| match incident.what {
            What::Restarted(boot) => Some(boot),
            _ => None,
        });
        last_signals.iter().filter(is_struck).map(|it| it.end).chain(boots).fold(calm, Instant::max)
    }

    /// How much longer an arbiter's last wait of the storm took, because its clock was set back unseen.
    fn hidden_delay(&self) -> Duration {
        let (history, microcycle) = (self.history, self.evidence.microcycle);
        let from = self.end_of_faults() - microcycle;
        let connected = self.plan.arbiters().filter(|&node| !history.is_unplugged(node));
        let steps = connected.map(|node| self.evidence.hidden_steps_back(node, from, history.end));
        steps.max().unwrap_or_default().min(microcycle)
    }

    /// The last microcycle that starts within the promised time, and all that follow.
    fn promised_microcycles(&self) -> Result<Vec<Start>, (Instant, String)> {
        let connected = self.plan.arbiters().filter(|&node| !self.history.is_unplugged(node));
        let starts_of = |node| self.microcycle_starts(node).into_iter().map(move |at| (at, node));
        let mut starts: Vec<Start> = connected.flat_map(starts_of).collect();
        starts.sort_unstable();

        let promised = self.end_of_faults() + self.plan.recovery_time();
        let longest = |&(_, node): &Start| self.microcycle_of(node) + self.evidence.slack();
        let running_at = |time| {
            let first = starts.iter().rposition(|&(at, _)| at <= time);
            first.filter(|&first| starts[first].0 + longest(&starts[first]) >= time)
        };
        let first = running_at(promised).or_else(|| running_at(promised + self.hidden_delay()));
        let starts = starts.split_off(first.ok_or((promised, "no microcycle started".to_owned()))?);
        match starts[..] {
            [_, .., last]
                if last.0 + longest(&last) + self.evidence.worst_variable >= self.history.end =>
            {
                Ok(starts)
            }
            _ => Err((self.history.end, "the microcycles stopped".into())),
        }
    }

    fn check_flow(&self, starts: &[Start]) -> Result<(), (Instant, String)> {
        let (history, plan) = (self.history, self.plan);
        let is_connected = |node: &usize| !history.is_unplugged(*node);
        let consumers = |id| {
            plan.numbers()
                .filter(move |&node| plan.consumes(node, id))
                .filter(is_connected)
                .map(move |node| (node, id))
        };
        let wanted: Vec<_> =
            plan.periodic().filter(|&id| is_connected(&producer(id))).flat_map(consumers).collect();
        for pair in starts.windows(2) {
            let (from, to) = (pair[0].0, pair[1].0 + self.evidence.round_trip);
            let readings = between(&history.readings, from, to, |reading| reading.at);
            for &(node, id) in &wanted {
                if !readings.iter().any(|it| (it.station, it.id) == (node, id)) {
                    return Err((
                        to,
                        format!("node {node} did not get {id} in the microcycle from {from}"),
                    ));
                }
            }
        }
        Ok(())
    }
}
