//! A finished plan, and the views of its parts.

use core::fmt;

use super::asynchronous::{Demand, least_load};
use super::class::{Bounds, Class};
use super::costs::Costs;
use super::cycles::Cycles;
use super::space::Table;
use super::{Task, Tolerance, Unbounded};
use crate::{ArbiterConfig, Duration, Identifier, Priority};

/// A macrocycle in which every task keeps its period. The [module](super) has an example, and says
/// what the figures assume.
pub struct Plan<'a> {
    pub(super) tasks: &'a [Task],
    pub(super) costs: Costs,
    pub(super) cycles: Cycles,
    pub(super) table: Table<'a>,
    pub(super) bounds: Bounds<'a>,
    pub(super) padding: Option<Identifier>,
    /// What can lengthen a microcycle, if they are asynchronous.
    pub(super) demand: Option<Demand>,
}

impl Plan<'_> {
    /// The length of a microcycle or, if they are asynchronous, the limit on it.
    pub fn microcycle(&self) -> Duration {
        self.cycles.length()
    }

    /// The length of the macrocycle or, if its microcycles are asynchronous, the limit on it.
    pub fn macrocycle(&self) -> Duration {
        Duration::from_nanos(self.cycles.macrocycle())
    }

    /// The settings to run the [program](Self::program) with. They allow for the longest aperiodic
    /// answer and message that the tasks declare or, where they declare none, for any.
    pub fn config(&self) -> ArbiterConfig {
        self.costs.config
    }

    /// The slow stations and drifting clocks that the figures allow for.
    pub fn tolerance(&self) -> Tolerance {
        self.costs.tolerance
    }

    /// Whether each microcycle starts as soon as the one before has nothing left to do.
    pub fn is_asynchronous(&self) -> bool {
        self.demand.is_some()
    }

    /// The microcycles, in order.
    pub fn microcycles(&self) -> impl ExactSizeIterator<Item = Microcycle<'_>> + Clone {
        (0..self.cycles.microcycles).map(|index| Microcycle { plan: self, index })
    }

    /// Each task's figures, in the order that the tasks were given.
    pub fn tasks(&self) -> impl ExactSizeIterator<Item = PlannedTask<'_>> + Clone {
        let tasks = self.tasks.iter().enumerate();
        tasks.map(|(index, task)| PlannedTask { plan: self, index, task })
    }

    /// The worst [`PlannedTask::response`] of any task, or `None` if none carries such requests.
    pub fn response(&self, priority: Priority) -> Option<Result<Duration, Unbounded>> {
        self.worst(Class::Requests(priority))
    }

    /// The worst [`PlannedTask::message_response`] of any task, or `None` if none sends aperiodic
    /// messages.
    pub fn message_response(&self) -> Option<Result<Duration, Unbounded>> {
        self.worst(Class::Messages)
    }

    fn worst(&self, class: Class) -> Option<Result<Duration, Unbounded>> {
        self.tasks().filter_map(|task| task.bound(class)).reduce(|a, b| Ok(a?.max(b?)))
    }
}

/// One task's figures in a [`Plan`].
#[derive(Clone, Copy)]
pub struct PlannedTask<'a> {
    plan: &'a Plan<'a>,
    index: usize,
    task: &'a Task,
}

impl<'a> PlannedTask<'a> {
    /// The task as it was given.
    pub fn task(&self) -> &'a Task {
        self.task
    }

    /// The time set aside for one scan, from its question to the next.
    pub fn transaction(&self) -> Duration {
        Duration::from_nanos(self.plan.table.cost.get(self.index))
    }

    /// The least time from the start of one scan to the start of the next.
    pub fn shortest_interval(&self) -> Duration {
        Duration::from_nanos(self.plan.table.shortest.get(self.index))
    }

    /// The most time from the start of one scan to the start of the next. Size promptness by it.
    pub fn longest_interval(&self) -> Duration {
        Duration::from_nanos(self.plan.table.longest.get(self.index))
    }

    /// The longest interval less the shortest. With asynchronous microcycles, all three are bounds.
    pub fn jitter(&self) -> Duration {
        self.longest_interval() - self.shortest_interval()
    }

    /// The most time from a request in this task's station to the end of the RP_DAT that it asked
    /// for, or `None` if the task carries no requests of that priority.
    pub fn response(&self, priority: Priority) -> Option<Result<Duration, Unbounded>> {
        self.bound(Class::Requests(priority))
    }

    /// The most time from the moment that a message is this source's oldest to the end of its
    /// transaction, or `None` if the task sends no aperiodic messages.
    pub fn message_response(&self) -> Option<Result<Duration, Unbounded>> {
        self.bound(Class::Messages)
    }

    fn bound(&self, class: Class) -> Option<Result<Duration, Unbounded>> {
        class.is_carried_by(self.task).then(|| self.plan.bounds.get(class, self.index))
    }
}

/// One microcycle of a [`Plan`].
#[derive(Clone, Copy)]
pub struct Microcycle<'a> {
    plan: &'a Plan<'a>,
    index: usize,
}

/// One periodic transaction of a [`Microcycle`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Scan {
    /// The index of its task in the list given.
    pub task: usize,
    /// When its question starts, from the start of the microcycle. In an asynchronous one it may
    /// start sooner.
    pub offset: Duration,
    /// The time set aside for it.
    pub duration: Duration,
}

impl<'a> Microcycle<'a> {
    /// Its periodic transactions, in order.
    pub fn scans(&self) -> impl ExactSizeIterator<Item = Scan> + Clone + use<'a> {
        let table = &self.plan.table;
        let mut end = Duration::ZERO;
        table.row(self.index).map(move |position| {
            let task = table.rows.index(position);
            let offset = end.max(Duration::from_nanos(table.pinned.get(task)));
            let duration = Duration::from_nanos(table.cost.get(task));
            end = offset + duration;
            Scan { task, offset, duration }
        })
    }

    /// The time that its periodic transactions take together.
    pub fn load(&self) -> Duration {
        self.scans().map(|scan| scan.duration).sum()
    }

    /// The time after its last periodic transaction, which aperiodic traffic may use. Gaps that
    /// keep a task at a fixed offset are neither load nor free.
    pub fn free(&self) -> Duration {
        self.plan.microcycle() - Duration::from_nanos(self.plan.table.ends.get(self.index))
    }

    /// The least time that it lasts. Only an asynchronous one can be shorter than
    /// [`Plan::microcycle`].
    pub fn shortest(&self) -> Duration {
        let Plan { tasks, costs, table, .. } = self.plan;
        if !self.plan.is_asynchronous() {
            return self.plan.microcycle();
        }
        Duration::from_nanos(least_load(tasks, costs, table, self.index))
    }

    /// The most time that it lasts, under all the aperiodic traffic that the tasks declare.
    pub fn longest(&self) -> Duration {
        let Plan { costs, cycles, table, demand, .. } = self.plan;
        let (load, limit) = (table.ends.get(self.index), cycles.microcycle);
        let longest = demand.map(|demand| demand.longest_microcycle(costs, load, limit));
        Duration::from_nanos(longest.unwrap_or(limit))
    }
}

impl fmt::Debug for Plan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("microcycle", &self.microcycle())
            .field("macrocycle", &self.macrocycle())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for PlannedTask<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PlannedTask")
            .field("task", self.task)
            .field("transaction", &self.transaction())
            .field("jitter", &self.jitter())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Microcycle<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.scans()).finish()
    }
}
