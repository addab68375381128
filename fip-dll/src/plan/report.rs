//! A finished plan, and the views of its parts.

use core::fmt;

use super::cycles::Cycles;
use super::response::Class;
use super::space::Table;
use super::{Planner, Task, Unbounded};
use crate::{ArbiterConfig, Duration, Priority};

/// A macrocycle in which every task keeps its period. The [module](super) has an example, and says
/// what the figures assume.
pub struct Plan<'a> {
    pub(super) planner: Planner<'a>,
    pub(super) config: ArbiterConfig,
    pub(super) cycles: Cycles,
    pub(super) table: Table<'a>,
    /// For each class of aperiodic traffic: why none of its carriers has a bound.
    pub(super) refusals: [Option<Unbounded>; 3],
}

impl Plan<'_> {
    /// The length of a microcycle.
    pub fn microcycle(&self) -> Duration {
        Duration::from_nanos(self.cycles.microcycle)
    }

    /// The length of the macrocycle.
    pub fn macrocycle(&self) -> Duration {
        Duration::from_nanos(self.cycles.macrocycle())
    }

    /// The settings to run the [program](Self::program) with. They allow for the longest aperiodic
    /// answer and message that the tasks declare or, where they declare none, for any.
    pub fn config(&self) -> ArbiterConfig {
        self.config
    }

    /// The microcycles, in order.
    pub fn microcycles(&self) -> impl ExactSizeIterator<Item = Microcycle<'_>> + Clone {
        (0..self.cycles.microcycles).map(|index| Microcycle { plan: self, index })
    }

    /// Each task's figures, in the order that the tasks were given.
    pub fn tasks(&self) -> impl ExactSizeIterator<Item = PlannedTask<'_>> + Clone {
        let tasks = self.planner.tasks.iter().enumerate();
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
    pub(super) index: usize,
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

    /// The longest interval less the shortest.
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

    pub(super) fn bound(&self, class: Class) -> Option<Result<Duration, Unbounded>> {
        let bound = Duration::from_nanos(class.of(&self.plan.table.responses).get(self.index));
        class.is_carried_by(self.task).then_some(match *class.of(&self.plan.refusals) {
            Some(reason) => Err(reason),
            None if bound == Duration::MAX => Err(Unbounded::Overtaken),
            None => Ok(bound),
        })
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
    /// When its question starts, from the start of the microcycle.
    pub offset: Duration,
    /// The time set aside for it.
    pub duration: Duration,
}

impl<'a> Microcycle<'a> {
    /// Its periodic transactions, in order.
    pub fn scans(&self) -> impl ExactSizeIterator<Item = Scan> + Clone + use<'a> {
        let table = &self.plan.table;
        let start = self.index.checked_sub(1).map_or(0, |before| table.row_ends.index(before));
        let mut end = Duration::ZERO;
        (start..table.row_ends.index(self.index)).map(move |position| {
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
