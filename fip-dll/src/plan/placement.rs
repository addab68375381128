//! Choosing a microcycle for each scan.

use core::ops::Range;

use super::cycles::Cycles;
use super::divide::Divide;
use super::space::{Column, Key, Table};
use super::tree::LoadTree;
use super::{MAX_TRANSACTIONS, PlanError, Task};
use crate::Duration;

/// How a [`Planner`](super::Planner) places the scans.
///
/// Each puts one scan of a task in each of its periods, counted from the start of the macrocycle.
/// Within a microcycle, shorter periods go first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Strategy {
    /// Gives each task the least loaded microcycles and one fixed offset in them, so there is no
    /// jitter. On a bus too full for that it gives up the fixed offsets, then the even load, and in
    /// the end does as the other two do. So it fits whatever they fit.
    #[default]
    Balanced,
    /// Shortest period first, each scan in the first microcycle of its period that has room.
    RateMonotonic,
    /// The scan whose period ends soonest first, in the first microcycle that has room.
    EarliestDeadline,
}

/// How to choose a task's *phase*: which microcycle of its period it is scanned in. The phase is the
/// same in every period, so its scans are a fixed number of microcycles apart.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// The least loaded, at the same offset in each microcycle, even if that leaves gaps.
    Pinned,
    LeastLoaded,
    /// The first with room, which keeps whole microcycles free for long transactions.
    First,
}

const SCAN_BITS: u32 = MAX_TRANSACTIONS.ilog2() + 1;

/// One number that orders microcycles by the end of their traffic, and then by how many scans they
/// have. Gaps make many end at the same offset, so the count breaks the ties. Both fit in 64 bits,
/// since a microcycle is at most an hour.
fn weight(end: u64, scans: u64) -> u64 {
    end << SCAN_BITS | scans
}

/// Fills in a table's `order`, `pinned` and `starts`.
pub(super) struct Placement<'p, 'a> {
    pub(super) tasks: &'p [Task],
    pub(super) cycles: Cycles,
    /// The time that periodic traffic may take in a microcycle.
    pub(super) capacity: u64,
    /// Whether the line may stay idle so that a task keeps one offset.
    pub(super) allows_gaps: bool,
    pub(super) table: &'p mut Table<'a>,
}

impl Placement<'_, '_> {
    pub(super) fn run(
        &mut self,
        strategy: Strategy,
        scratch: &mut Column<'_>,
    ) -> Result<(), PlanError> {
        if strategy == Strategy::Balanced {
            // Long transactions first leave the short ones to even out the load.
            self.sort(|cost| Key::MAX_MINOR.saturating_sub(cost));
            let pinned = self.allows_gaps.then_some(Phase::Pinned);
            let mut phases = pinned.into_iter().chain([Phase::LeastLoaded, Phase::First]);
            if phases.any(|phase| self.in_phases(phase, scratch).is_some()) {
                return Ok(());
            }
        }
        self.sort(|_| 0);
        self.table.pinned.fill(|_| 0);
        match strategy {
            Strategy::RateMonotonic => self.by_period(scratch),
            Strategy::EarliestDeadline => self.by_deadline(scratch),
            Strategy::Balanced => self.by_deadline(scratch).or_else(|_| self.by_period(scratch)),
        }
    }

    /// Orders the tasks by period, and those of one period by `rank` of their cost.
    fn sort(&mut self, rank: impl Fn(u64) -> u64) {
        for (index, task) in self.tasks.iter().enumerate() {
            let key = Key::new(self.cycles.span(task), rank(self.table.cost.get(index)), index);
            self.table.order.set(index, key.0);
        }
        self.table.order.sort();
    }

    /// The period, in microcycles, of the task at `start` in the order, and all that share it.
    fn group_at(&self, start: usize) -> Option<(usize, Range<usize>)> {
        let span = Key(self.table.order.get(start)).major();
        let end = || self.table.order.count_below(Key::new(span + 1, 0, 0).0);
        (start < self.tasks.len()).then(|| (span, start..end()))
    }

    /// Gives each task one phase. Returns `None` if some task finds no phase with room.
    fn in_phases(&mut self, choice: Phase, scratch: &mut Column<'_>) -> Option<()> {
        let count = self.cycles.microcycles;
        self.table.ends.fill(|_| 0);
        self.table.row_ends.fill(|_| 0);
        let mut next = 0;
        while let Some((span, group)) = self.group_at(next) {
            next = group.end;
            // Until the layout, `row_ends` counts each microcycle's scans.
            let Table { order, cost, pinned, first_scan, starts, ends, row_ends: scans, .. } =
                &mut *self.table;
            let microcycles = |phase| (phase..count).step_by(span.max(1));
            // A phase is as loaded as the fullest of its microcycles.
            let peak =
                |phase| microcycles(phase).map(|at| weight(ends.get(at), scans.get(at))).max();
            let mut peaks = LoadTree::new(scratch.borrow(), span, |phase| peak(phase).unwrap_or(0));

            for position in group {
                let task = Key(order.get(position)).task();
                let cost = cost.get(task);
                let room = weight(self.capacity.checked_sub(cost)?, MAX_TRANSACTIONS as u64);
                let limit = if choice == Phase::First { room } else { room.min(peaks.least()) };
                let phase = peaks.first_at_most(0, limit)?;
                let offset =
                    if choice == Phase::Pinned { peaks.get(phase) >> SCAN_BITS } else { 0 };
                peaks.add(phase, weight(cost, 1));
                pinned.set(task, offset);
                for (scan, at) in (first_scan.index(task)..).zip(microcycles(phase)) {
                    starts.set(scan, at as u64);
                    ends.set(at, ends.get(at).max(offset) + cost);
                    scans.add(at, 1);
                }
            }
        }
        Some(())
    }

    fn by_period(&mut self, scratch: &mut Column<'_>) -> Result<(), PlanError> {
        let mut loads = LoadTree::new(scratch.borrow(), self.cycles.microcycles, |_| 0);
        (0..self.tasks.len()).try_for_each(|position| {
            let key = Key(self.table.order.get(position));
            (0..self.cycles.microcycles.over(key.major()))
                .try_for_each(|period| self.place_first(key, period, &mut loads))
        })
    }

    fn by_deadline(&mut self, scratch: &mut Column<'_>) -> Result<(), PlanError> {
        let mut loads = LoadTree::new(scratch.borrow(), self.cycles.microcycles, |_| 0);
        for deadline in 1..=self.cycles.microcycles {
            let mut next = 0;
            while let Some((span, mut group)) = self.group_at(next) {
                next = group.end;
                if deadline.is_multiple_of(span) {
                    group.try_for_each(|position| {
                        let key = Key(self.table.order.get(position));
                        self.place_first(key, deadline.over(span) - 1, &mut loads)
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Puts a task's scan in the first microcycle of its `period`th period that has room.
    fn place_first(
        &mut self,
        key: Key,
        period: usize,
        loads: &mut LoadTree<'_>,
    ) -> Result<(), PlanError> {
        let (task, span) = (key.task(), key.major());
        let (window, cost) = (period * span..(period + 1) * span, self.table.cost.get(task));
        let room = self.capacity.checked_sub(cost);
        let found = room.and_then(|room| loads.first_at_most(window.start, room));
        let Some(at) = found.filter(|at| window.contains(at)) else {
            let least = window.clone().map(|at| loads.get(at)).min().unwrap_or(0);
            return Err(PlanError::DoesNotFit {
                task,
                id: self.tasks.get(task).map(Task::id).unwrap_or_default(),
                microcycle: window.end - 1,
                needed: Duration::from_nanos(cost),
                available: Duration::from_nanos(self.capacity - least),
            });
        };
        loads.add(at, cost);
        self.table.starts.set(self.table.first_scan.index(task) + period, at as u64);
        Ok(())
    }
}
