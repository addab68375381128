//! A network as the planner's tasks, and the planner's answers in the network's names.

use std::collections::HashSet;

use anyhow::{Error, Result};
use fip_dll::plan::{Plan, PlanError, Planner, Requested, Slot, Task, Unbounded};
use fip_dll::{Duration, Priority};

use super::source::Place;
use super::{Message, Network, Variable};
use crate::terminal;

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
    pub(crate) bound: Result<Duration, Unbounded>,
}

/// The periodic variables in their order, and then the periodic messages.
pub(crate) struct Schedule<'a> {
    pub(crate) network: &'a Network,
    tasks: Vec<Task>,
    variables: Vec<&'a Variable>,
    messages: Vec<&'a Message>,
    /// For each station, its carrier's task.
    carriers: Vec<Option<usize>>,
}

impl<'a> Schedule<'a> {
    pub(crate) fn new(network: &'a Network) -> Self {
        let (mut tasks, mut variables) = (Vec::new(), Vec::new());
        let mut carriers = vec![None; network.stations.len()];
        for (index, variable) in network.variables.iter().enumerate() {
            let Some(period) = variable.period else { continue };
            let mut task = match variable.duration {
                Some(duration) => Task::lasting(variable.id, period, duration),
                None => Task::variable(variable.id, period, variable.data_len()),
            };
            let is_carried = |&station: &usize| network.stations[station].carrier == Some(index);
            if let Some(station) = variable.producer.filter(is_carried) {
                carriers[station] = Some(tasks.len());
                task = carrying(task, network, station);
            }
            tasks.push(task);
            variables.push(variable);
        }
        let mut messages = Vec::new();
        for message in &network.messages {
            if let Some(id) = message.periodic {
                tasks.push(Task::message(id, message.interval, message.size));
                messages.push(message);
            }
        }
        Self { network, tasks, variables, messages, carriers }
    }

    pub(crate) fn name(&self, task: usize) -> &'a str {
        self.origin(task).0
    }

    pub(crate) fn is_message(&self, task: usize) -> bool {
        task >= self.variables.len()
    }

    fn origin(&self, task: usize) -> (&'a str, Place) {
        match task.checked_sub(self.variables.len()) {
            Some(index) => (&self.messages[index].name, self.messages[index].place),
            None => (&self.variables[task].name, self.variables[task].place),
        }
    }

    /// Also warns of whatever in the file the plan will not live up to.
    pub(crate) fn plan<'s>(&'s self, space: &'s mut Vec<Slot>) -> Result<Plan<'s>> {
        let plan = self.plan_quietly(space)?;
        self.warn(&plan);
        Ok(plan)
    }

    /// The plan, with no warnings.
    pub(crate) fn plan_quietly<'s>(&'s self, space: &'s mut Vec<Slot>) -> Result<Plan<'s>> {
        self.plan_tasks(&self.tasks, space).map_err(|error| self.explain(error))
    }

    /// Plans the file's tasks and `extra`, with no warnings. An extra task replaces the file's that
    /// asks the same question, and the others come after the file's.
    #[expect(dead_code)]
    pub(crate) fn plan_with<'s>(
        &self,
        extra: &[Task],
        tasks: &'s mut Vec<Task>,
        space: &'s mut Vec<Slot>,
    ) -> Result<Plan<'s>> {
        tasks.clone_from(&self.tasks);
        for &task in extra {
            match tasks.iter_mut().find(|known| known.question() == task.question()) {
                Some(known) => *known = task,
                None => tasks.push(task),
            }
        }
        self.plan_tasks(tasks, space).map_err(|error| self.explain(error))
    }

    fn plan_tasks<'s>(
        &self,
        tasks: &'s [Task],
        space: &'s mut Vec<Slot>,
    ) -> Result<Plan<'s>, PlanError> {
        let settings = &self.network.settings;
        let mut planner = Planner::new(self.network.timing, tasks)
            .with_strategy(settings.strategy.into())
            .with_reserve(settings.reserve.0);
        if let Some(microcycle) = settings.microcycle {
            planner = planner.with_microcycle(microcycle.0);
        }
        if let Some(limit) = settings.max_microcycles {
            planner = planner.with_max_microcycles(limit.0);
        }
        if let Some(padding) = self.network.padding() {
            planner = planner.with_padding(padding);
        }
        if settings.allow_silence {
            planner = planner.allowing_silence();
        }
        space.resize(planner.slots_needed()?, Slot::EMPTY);
        planner.plan(space)
    }

    fn explain(&self, error: PlanError) -> Error {
        const MOST_SUGGESTIONS: usize = 12;
        let source = &self.network.source;
        let task_in_file = error.task().filter(|&task| task < self.tasks.len());
        match (error, task_in_file.map(|task| self.origin(task))) {
            (
                PlanError::DoesNotFit { .. }
                | PlanError::PeriodsDoNotDivide { .. }
                | PlanError::MicrocycleTooShort { .. }
                | PlanError::ReserveTooLong { .. }
                | PlanError::TransactionTooLong { .. },
                Some((name, place)),
            ) => source.error(place, format!("{name:?} does not fit: {error}")),
            (_, Some((_, place))) => source.error(place, error),
            (PlanError::MacrocycleTooLong { harmonic, .. }, None) => {
                let changes = self.tasks.iter().enumerate().filter_map(|(index, task)| {
                    let (from, to) = (task.period(), harmonic.shorten(task.period()));
                    let (name, place) = self.origin(index);
                    (from != to).then(|| {
                        format!("\n  line {}: {name:?} from {from} to {to}", source.line(place))
                    })
                });
                let changes: String = changes.take(MOST_SUGGESTIONS).collect();
                source.general_error(format!("{error}{changes}"))
            }
            _ => source.general_error(error),
        }
    }

    fn warn(&self, plan: &Plan<'_>) {
        let network = self.network;
        for (variable, planned) in self.variables.iter().zip(plan.tasks()) {
            let (name, longest) = (&variable.name, planned.longest_interval());
            if let Some(promptness) = variable.promptness.filter(|&time| time < longest) {
                terminal::warn(format_args!(
                    "{name:?} will not stay prompt: its promptness is {promptness}, and its scans \
                     are up to {longest} apart"
                ));
            }
        }
        let requested: HashSet<_> =
            network.requests.iter().map(|request| request.variable).collect();
        for (index, variable) in network.variables.iter().enumerate() {
            if variable.period.is_none() && !requested.contains(&index) {
                let name = &variable.name;
                terminal::warn(format_args!(
                    "{name:?} is never exchanged: it has no period and no request"
                ));
            }
        }
        for Response { station, traffic, bound } in self.responses(plan) {
            let (Traffic::Message, Ok(bound)) = (traffic, bound) else { continue };
            if let Some(message) =
                aperiodic_messages(network, station).find(|message| message.interval < bound)
            {
                terminal::warn(format_args!(
                    "{:?} comes every {} and may take {bound}, so messages may pile up and wait longer",
                    message.name, message.interval,
                ));
            }
        }
    }

    /// By station, then by kind.
    pub(crate) fn responses(&self, plan: &Plan<'_>) -> Vec<Response> {
        let planned: Vec<_> = plan.tasks().collect();
        let mut responses = Vec::new();
        for (station, task) in self.carriers.iter().enumerate() {
            let Some(carrier) = task.map(|task| planned[task]) else { continue };
            // A station's messages share one queue, and each may find all the others before it.
            let queued = aperiodic_messages(self.network, station).count() as u32;
            let bounds = [
                (Traffic::Urgent, carrier.response(Priority::Urgent)),
                (Traffic::Normal, carrier.response(Priority::Normal)),
                (Traffic::Message, carrier.message_response().map(|bound| Ok(bound? * queued))),
            ];
            let response = |(traffic, bound): (_, Option<_>)| {
                Some(Response { station, traffic, bound: bound? })
            };
            responses.extend(bounds.into_iter().filter_map(response));
        }
        responses
    }

    /// For a network that declares no aperiodic traffic: the fastest variable's name, and the bound
    /// if it signalled a request for a variable as long as the longest there is.
    pub(crate) fn single_request(&self) -> Option<(&'a str, Result<Duration, Unbounded>)> {
        let fastest = (0..self.variables.len()).min_by_key(|&task| self.tasks[task].period())?;
        let data_len = self.network.variables.iter().map(Variable::data_len).max()?;
        let (mut tasks, mut space) = (self.tasks.clone(), Vec::new());
        let request = Requested::new(1, data_len, Duration::ZERO);
        tasks[fastest] = tasks[fastest].requesting(Priority::Urgent, request);
        let bound = self.plan_tasks(&tasks, &mut space).ok()?.response(Priority::Urgent)?;
        Some((self.name(fastest), bound))
    }
}

fn aperiodic_messages(network: &Network, station: usize) -> impl Iterator<Item = &Message> {
    network
        .messages
        .iter()
        .filter(move |message| message.from == station && message.periodic.is_none())
}

/// Declares a station's aperiodic traffic on its carrier's task.
fn carrying(mut task: Task, network: &Network, station: usize) -> Task {
    for priority in [Priority::Urgent, Priority::Normal] {
        let requests = network.requests.iter();
        let requests =
            requests.filter(|request| (request.station, request.priority) == (station, priority));
        let lengths =
            requests.clone().map(|request| network.variables[request.variable].data_len());
        let interval = requests.clone().map(|request| request.interval).min();
        if let Some((data_len, interval)) = lengths.max().zip(interval) {
            task = task.requesting(priority, Requested::new(requests.count(), data_len, interval));
        }
    }
    let longest = aperiodic_messages(network, station).map(|message| message.size).max();
    longest.map_or(task, |len| task.sending_messages(len))
}
