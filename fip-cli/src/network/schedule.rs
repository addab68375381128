//! A network as the planner's tasks, and the planner's answers in the network's names.

use std::collections::BTreeMap;

use anyhow::Result;
use fip_dll::plan::{Plan, PlanError, PlannedTask, Planner, Requested, Slot, Task, Unbounded};
use fip_dll::{Duration, Frame, Identifier, Priority};
use fipsensor_core::BridgeMode;

use super::place::Place;
use super::{Message, Network, Variable};

const PRIORITIES: [Priority; 2] = [Priority::Urgent, Priority::Normal];

type Bound = Result<Duration, Unbounded>;

/// A kind of aperiodic traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Traffic {
    Urgent,
    Normal,
    Message,
}

impl Traffic {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Urgent => "urgent",
            Self::Normal => "normal",
            Self::Message => "message",
        }
    }
}

impl From<Priority> for Traffic {
    fn from(priority: Priority) -> Self {
        if priority == Priority::Urgent { Self::Urgent } else { Self::Normal }
    }
}

/// The worst-case response time of one station's traffic of one kind.
pub(crate) struct Response {
    pub(crate) station: usize,
    pub(crate) traffic: Traffic,
    /// Whether the arbiter polls the station for it.
    pub(crate) is_polled: bool,
    pub(crate) bound: Bound,
}

/// Where in the file a task comes from.
pub(super) struct Origin {
    pub(super) name: String,
    pub(super) place: Place,
    /// The station whose aperiodic traffic it carries, if any.
    carries_for: Option<usize>,
}

/// The periodic variables in their order, then the periodic messages, then the polls.
pub(crate) struct Schedule<'a> {
    pub(crate) network: &'a Network,
    pub(super) tasks: Vec<Task>,
    /// One for each task.
    pub(super) origins: Vec<Origin>,
}

impl<'a> Schedule<'a> {
    pub(crate) fn new(network: &'a Network) -> Self {
        let (mut tasks, mut origins) = (Vec::new(), Vec::new());
        let mut add = |task, name: &str, place, carries_for| {
            tasks.push(task);
            origins.push(Origin { name: name.into(), place, carries_for });
        };
        for (index, variable) in network.variables.iter().enumerate() {
            let Some(period) = variable.period else { continue };
            if let Some(task) = network.server_task(variable) {
                add(task, &variable.name, variable.place, variable.served);
                continue;
            }
            let task = match variable.duration {
                Some(duration) => Task::lasting(variable.id, period, duration),
                None => Task::variable(variable.id, period, variable.data_len()),
            };
            let is_carried = |&station: &usize| network.stations[station].carrier == Some(index);
            let station = variable.producer.filter(is_carried);
            let task = station.map_or(task, |station| network.carrying(task, station));
            add(task, &variable.name, variable.place, station);
        }
        for message in &network.messages {
            if let Some(id) = message.periodic {
                add(
                    Task::message(id, message.interval, message.size),
                    &message.name,
                    message.place,
                    None,
                );
            }
        }
        for (index, station) in network.stations.iter().enumerate() {
            let Some(poll) = &station.poll else { continue };
            for priority in PRIORITIES {
                if let Some(requested) = network.requested(index, priority) {
                    let task = Task::poll(poll.id, poll.period, priority, requested);
                    add(task, &station.poll_name(priority), poll.place, Some(index));
                }
            }
        }
        Self { network, tasks, origins }
    }

    pub(crate) fn name(&self, task: usize) -> &str {
        &self.origins[task].name
    }

    /// The plan, with no warnings.
    pub(crate) fn plan_quietly<'s>(&'s self, space: &'s mut Vec<Slot>) -> Result<Plan<'s>> {
        self.plan_tasks(&self.tasks, space).map_err(|error| self.explain(error))
    }

    fn plan_tasks<'s>(
        &self,
        tasks: &'s [Task],
        space: &'s mut Vec<Slot>,
    ) -> Result<Plan<'s>, PlanError> {
        let planner = self.network.planner(tasks);
        space.resize(planner.slots_needed()?, Slot::EMPTY);
        planner.plan(space)
    }

    /// By station, then by kind.
    pub(crate) fn responses(&self, plan: &Plan<'_>) -> Vec<Response> {
        let mut carriers = vec![Vec::new(); self.network.stations.len()];
        for (planned, origin) in plan.tasks().zip(&self.origins) {
            origin.carries_for.inspect(|&station| carriers[station].push(planned));
        }
        let mut responses = Vec::new();
        for (station, carriers) in carriers.iter().enumerate() {
            // A station's messages share one queue, and each may find all the others before it.
            let queued = self.network.aperiodic_messages(station).count().max(1) as u32;
            // A port could send commands, but a file's device has no variable to take them.
            let fipsensor = self.network.stations[station].fipsensor.as_ref();
            let has_messages =
                fipsensor.is_none_or(|it| it.settings.operational().mode() == BridgeMode::Messages);
            let messages = has_messages.then_some(Traffic::Message);
            for traffic in [Traffic::Urgent, Traffic::Normal].into_iter().chain(messages) {
                let bound = |carrier: &PlannedTask<'_>| match traffic {
                    Traffic::Urgent => carrier.response(Priority::Urgent),
                    Traffic::Normal => carrier.response(Priority::Normal),
                    Traffic::Message => carrier.message_response().map(|bound| Ok(bound? * queued)),
                };
                let bounds = carriers.iter().filter_map(|it| Some((it.task().id(), bound(it)?)));
                let is_polled =
                    traffic != Traffic::Message && self.network.stations[station].poll.is_some();
                let response = |bound| Response { station, traffic, is_polled, bound };
                responses.extend(overall(bounds).map(response));
            }
        }
        responses
    }

    /// For a network that declares no aperiodic traffic: the fastest variable's name, and the bound
    /// if it signalled a request for a variable as long as the longest there is.
    pub(crate) fn single_request(&self) -> Option<(&str, Bound)> {
        let variables = self.tasks.iter().enumerate();
        let variables = variables.filter(|(_, task)| matches!(task.question(), Frame::IdDat(_)));
        let (fastest, _) = variables.min_by_key(|(_, task)| task.period())?;
        let data_len = self.network.variables.iter().map(Variable::data_len).max()?;
        let (mut tasks, mut space) = (self.tasks.clone(), Vec::new());
        let request = Requested::new(1, data_len, Duration::ZERO);
        tasks[fastest] = tasks[fastest].requesting(Priority::Urgent, request);
        let bound = self.plan_tasks(&tasks, &mut space).ok()?.response(Priority::Urgent)?;
        Some((self.name(fastest), bound))
    }
}

/// One bound from those of a station's carriers, each given with its identifier.
///
/// Requests that one identifier both signals and is polled for are served by whichever comes first.
/// Different identifiers carry different traffic, so the worst of them counts.
fn overall(bounds: impl Iterator<Item = (Identifier, Bound)>) -> Option<Bound> {
    let time = |bound: &Bound| bound.unwrap_or(Duration::MAX);
    let mut best = BTreeMap::new();
    for (id, bound) in bounds {
        let known = best.entry(id).or_insert(bound);
        *known = std::cmp::min_by_key(*known, bound, time);
    }
    best.into_values().max_by_key(time)
}

impl Network {
    /// A planner with the settings of the file's `[plan]`.
    pub(super) fn planner<'t>(&self, tasks: &'t [Task]) -> Planner<'t> {
        let settings = &self.settings;
        let mut planner = Planner::new(self.timing, tasks)
            .with_strategy(settings.strategy.into())
            .with_reserve(settings.reserve.0)
            .with_tolerance(settings.tolerance());
        if let Some(microcycle) = settings.microcycle {
            planner = planner.with_microcycle(microcycle.0);
        }
        if let Some(limit) = settings.max_microcycles {
            planner = planner.with_max_microcycles(limit.0);
        }
        if let Some(padding) = self.padding() {
            planner = planner.with_padding(padding);
        }
        if settings.allow_silence {
            planner = planner.allowing_silence();
        }
        if settings.asynchronous {
            planner = planner.asynchronous();
        }
        planner
    }

    pub(super) fn aperiodic_messages(&self, station: usize) -> impl Iterator<Item = &Message> {
        let is_wanted =
            move |message: &&Message| message.from == station && message.periodic.is_none();
        self.messages.iter().filter(is_wanted)
    }

    /// A station's requests of one priority, if it makes any.
    fn requested(&self, station: usize, priority: Priority) -> Option<Requested> {
        let requests = self.requests.iter();
        let requests =
            requests.filter(|request| (request.station, request.priority) == (station, priority));
        let lengths = requests.clone().map(|request| self.variables[request.variable].data_len());
        let interval = requests.clone().map(|request| request.interval).min()?;
        Some(Requested::new(requests.count(), lengths.max()?, interval))
    }

    /// Declares a station's aperiodic traffic on its carrier's task.
    fn carrying(&self, mut task: Task, station: usize) -> Task {
        if self.request_carrier(station) == Some(task.id()) {
            for priority in PRIORITIES {
                if let Some(requested) = self.requested(station, priority) {
                    task = task.requesting(priority, requested);
                }
            }
        }
        let longest = self.aperiodic_messages(station).map(|message| message.size).max();
        longest.map_or(task, |len| task.sending_messages(len))
    }
}
