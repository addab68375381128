//! The three classes of aperiodic traffic, and the bounds found for each.

use super::space::Column;
use super::{Task, Unbounded};
use crate::{Duration, Priority};

/// A time, in nanoseconds, that never comes. Sums saturate to it.
pub(super) const NEVER: u64 = u64::MAX;

/// A kind of aperiodic traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Requests(Priority),
    Messages,
}

impl Class {
    pub(super) const URGENT: Self = Self::Requests(Priority::Urgent);
    pub(super) const NORMAL: Self = Self::Requests(Priority::Normal);
    /// In the order that the arbiter serves them.
    pub(super) const ALL: [Self; 3] = [Self::URGENT, Self::NORMAL, Self::Messages];

    /// Whether the arbiter learns of this class's traffic from `task`, by a signal or by a poll.
    pub(super) fn is_carried_by(self, task: &Task) -> bool {
        match self {
            Self::Requests(priority) => task.requested(priority).is_some(),
            Self::Messages => task.message_len.is_some(),
        }
    }

    /// Whether the arbiter serves requests of `priority` before this class.
    pub(super) fn yields_to(self, priority: Priority) -> bool {
        match self {
            Self::URGENT => false,
            Self::NORMAL => priority == Priority::Urgent,
            Self::Messages => true,
        }
    }

    /// This class's entry in a list that is in the order of [`ALL`](Self::ALL).
    fn pick<T>(self, [urgent, normal, messages]: [T; 3]) -> T {
        match self {
            Self::URGENT => urgent,
            Self::NORMAL => normal,
            Self::Messages => messages,
        }
    }
}

/// The least bound known on each task's response time, in each class.
#[derive(Debug)]
pub(super) struct Bounds<'a> {
    /// For each class and each task: the bound in nanoseconds, or `NEVER` if none is known.
    times: [Column<'a>; 3],
    /// For each class: why none of its tasks can have a bound.
    refusals: [Option<Unbounded>; 3],
}

impl<'a> Bounds<'a> {
    /// No bound is known yet. Each column has one slot for each task.
    pub(super) fn new(mut times: [Column<'a>; 3]) -> Self {
        times.iter_mut().for_each(|column| column.fill(|_| NEVER));
        Self { times, refusals: [None; 3] }
    }

    pub(super) fn get(&self, class: Class, task: usize) -> Result<Duration, Unbounded> {
        match (class.pick(self.refusals), class.pick(self.times.each_ref()).get(task)) {
            (Some(reason), _) => Err(reason),
            (None, NEVER) => Err(Unbounded::Overtaken),
            (None, bound) => Ok(Duration::from_nanos(bound)),
        }
    }

    /// Keeps `bound` if it is below the one known.
    pub(super) fn improve(&mut self, class: Class, task: usize, bound: u64) {
        let times = class.pick(self.times.each_mut());
        times.set(task, bound.min(times.get(task)));
    }

    pub(super) fn refuse(&mut self, class: Class, reason: Unbounded) {
        *class.pick(self.refusals.each_mut()) = Some(reason);
    }
}
