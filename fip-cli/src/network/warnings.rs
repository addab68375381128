//! What a network file asks for and its plan will not live up to.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::Result;
use fip_dll::plan::{Plan, Slot, Task, Tolerance, Unbounded};
use fip_dll::{Frame, Identifier, StationAddress};
use fip_mps::{Audit, AuditFull, AuditSlot, Disagreement};

use super::{Network, Schedule, Traffic, Variable};
use crate::terminal;

impl Schedule<'_> {
    /// The plan. Also warns of whatever in the file it will not live up to.
    pub(crate) fn plan<'s>(&'s self, space: &'s mut Vec<Slot>) -> Result<Plan<'s>> {
        let plan = self.plan_quietly(space)?;
        warn_of_disagreements(self.network, &plan)?;
        self.warn_of_aperiodic_traffic(&plan);
        warn_of_a_thin_margin(&plan);
        Ok(plan)
    }

    fn warn_of_aperiodic_traffic(&self, plan: &Plan<'_>) {
        let mut never_served = BTreeMap::new();
        for response in self.responses(plan) {
            match (response.traffic, response.bound) {
                (traffic, Err(reason @ Unbounded::NoWindow { .. })) => {
                    never_served.insert(traffic, reason);
                }
                (Traffic::Message, Ok(bound)) => {
                    let mut messages = self.network.aperiodic_messages(response.station);
                    if let Some(message) = messages.find(|message| message.interval < bound) {
                        terminal::warn(format_args!(
                            "{:?} comes every {} and may take {bound}, so messages may pile up \
                             and wait longer",
                            message.name, message.interval,
                        ));
                    }
                }
                _ => {}
            }
        }
        let microcycle = plan.microcycle();
        let cause = if self.tasks.iter().map(Task::period).any(|period| period == microcycle) {
            String::new()
        } else if self.network.settings.microcycle.is_some() {
            format!("; `microcycle` is only {microcycle}")
        } else {
            format!("; the periods do not divide one another, so a microcycle is only {microcycle}")
        };
        for (traffic, reason) in never_served {
            let what = match traffic {
                Traffic::Message => "aperiodic messages".into(),
                _ => format!("{} requests", traffic.name()),
            };
            terminal::warn(format_args!("{what} are never served: {reason}{cause}"));
        }
    }
}

/// A file that states no tolerance should at least bear stations that take twice the turnaround.
fn warn_of_a_thin_margin(plan: &Plan<'_>) {
    let margin = plan.margin();
    if plan.tolerance() == Tolerance::NONE && margin.per_scan < plan.config().timing().turnaround()
    {
        terminal::warn(format_args!(
            "microcycle {} has a margin of only {} a scan, so slower stations will delay the next: \
             give `lateness` and `drift_ppm` in [plan]",
            margin.microcycle, margin.per_scan,
        ));
    }
}

fn warn_of_disagreements(network: &Network, plan: &Plan<'_>) -> Result<(), AuditFull> {
    let variables: HashMap<Identifier, &Variable> =
        network.variables.iter().map(|variable| (variable.id, variable)).collect();
    let requested: HashSet<_> =
        network.requests.iter().map(|request| network.variables[request.variable].id).collect();
    let mut never_prompt = HashSet::new();

    for disagreement in disagreements(network, plan, &requested)? {
        let Some(Variable { name, .. }) = variables.get(&disagreement.id()) else { continue };
        terminal::warn(match disagreement {
            // All the consumers of a variable have the same promptness, so one warning is enough.
            Disagreement::Promptness { id, .. } if !never_prompt.insert(id) => continue,
            Disagreement::Promptness { period, interval, .. } => format!(
                "{name:?} will not stay prompt: its promptness is {period}, and its scans are up to \
                 {interval} apart"
            ),
            Disagreement::NeverScanned { id } if requested.contains(&id) => {
                format!("{name:?} is never exchanged: no window has room for its requests")
            }
            Disagreement::NeverScanned { .. } => {
                format!("{name:?} is never exchanged: it has no period and no request")
            }
            Disagreement::NoProducer { .. } => {
                format!("{name:?} has consumers and no producer: name one, if the file has it")
            }
            // Each command says what it does with a `duration` that is too brief.
            Disagreement::TooLittleTime { .. } => continue,
            other => format!("{name:?}: {other}"),
        });
    }

    // Aperiodic traffic can put the scans of asynchronous microcycles further apart.
    for planned in
        plan.tasks().filter(|planned| matches!(planned.task().question(), Frame::IdDat(_)))
    {
        let (id, longest) = (planned.task().id(), planned.longest_interval());
        if let Some(Variable { name, promptness: Some(period), .. }) = variables.get(&id)
            && *period < longest
            && !never_prompt.contains(&id)
        {
            terminal::warn(format_args!(
                "{name:?} may not stay prompt: its promptness is {period}, and with other traffic \
                 its scans may be up to {longest} apart"
            ));
        }
    }
    Ok(())
}

fn disagreements(
    network: &Network,
    plan: &Plan<'_>,
    requested: &HashSet<Identifier>,
) -> Result<Vec<Disagreement>, AuditFull> {
    // The warnings name variables, so the address of a station that the file leaves out is not shown.
    let address = |station: Option<usize>| {
        station.map_or(StationAddress(0), |index| network.stations[index].address)
    };
    let mut ends = Vec::new();
    for variable in &network.variables {
        // A file that names no station for a variable is only about timing, and implies both ends.
        if variable.producer.is_some() || variable.consumers.is_empty() {
            ends.push((address(variable.producer), variable.at_producer()));
        }
        let implied = variable.consumers.is_empty().then_some(None);
        let consumers = variable.consumers.iter().copied().map(Some).chain(implied);
        ends.extend(consumers.map(|consumer| (address(consumer), variable.at_consumer())));
    }
    let mut slots = vec![AuditSlot::EMPTY; ends.len() + requested.len()];
    let mut audit = Audit::new(&mut slots);
    ends.into_iter().try_for_each(|(station, variable)| audit.add(station, variable))?;
    requested.iter().try_for_each(|&id| audit.add_request(id))?;
    Ok(audit.check(plan.config(), plan.program())?.collect())
}
