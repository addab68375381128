//! The caller's work space, cut into columns of numbers. All times in them are in nanoseconds.

use core::ops::Range;

use super::PlanError;
use super::cycles::Cycles;
use super::sort::sort_by_key;
use crate::Duration;

/// One unit of a [`Planner`](super::Planner)'s work space: eight bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Slot(u64);

impl Slot {
    /// A slot with nothing in it.
    pub const EMPTY: Self = Self(0);

    /// Enough slots for any plan with up to this many tasks, microcycles in its macrocycle, and
    /// periodic transactions in its macrocycle. This sizes an array at compile time.
    ///
    /// ```
    /// use fip_dll::plan::Slot;
    ///
    /// let space = [Slot::EMPTY; Slot::needed(6, 12, 30)];
    /// assert!(size_of_val(&space) < 2048);
    /// ```
    pub const fn needed(tasks: usize, microcycles: usize, transactions: usize) -> usize {
        let for_tasks = tasks.saturating_mul(TASK_COLUMNS);
        let for_microcycles = microcycles.saturating_mul(2 + SCRATCH_COLUMNS);
        for_tasks.saturating_add(for_microcycles).saturating_add(transactions.saturating_mul(2))
    }
}

const TASK_COLUMNS: usize = 9;
/// The placement needs a tree, which has under four nodes for each microcycle. The bounds then
/// reuse the space, for up to four columns.
const SCRATCH_COLUMNS: usize = 4;

#[derive(Debug)]
pub(super) struct Column<'a>(&'a mut [Slot]);

impl<'a> Column<'a> {
    pub(super) fn get(&self, index: usize) -> u64 {
        self.0.get(index).map_or(0, |slot| slot.0)
    }

    /// For a column of indices.
    pub(super) fn index(&self, index: usize) -> usize {
        self.get(index) as usize
    }

    /// For a column of running totals: the total before `index`.
    pub(super) fn before(&self, index: usize) -> u64 {
        index.checked_sub(1).map_or(0, |previous| self.get(previous))
    }

    pub(super) fn set(&mut self, index: usize, value: u64) {
        if let Some(slot) = self.0.get_mut(index) {
            slot.0 = value;
        }
    }

    pub(super) fn add(&mut self, index: usize, amount: u64) {
        self.set(index, self.get(index).saturating_add(amount));
    }

    pub(super) fn fill(&mut self, mut value_at: impl FnMut(usize) -> u64) {
        self.0.iter_mut().enumerate().for_each(|(index, slot)| slot.0 = value_at(index));
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|slot| slot.0)
    }

    pub(super) fn sort(&mut self) {
        sort_by_key(self.0, |slot| slot.0);
    }

    /// How many values of a sorted column are below `value`.
    pub(super) fn count_below(&self, value: u64) -> usize {
        self.0.partition_point(|slot| slot.0 < value)
    }

    /// The same column, for a shorter time.
    pub(super) fn borrow(&mut self) -> Column<'_> {
        Column(self.0)
    }

    /// Cuts the first `len` slots off.
    pub(super) fn take(&mut self, len: usize) -> Column<'a> {
        Column(self.0.split_off_mut(..len).unwrap_or_default())
    }
}

/// What a plan is made of.
#[derive(Debug)]
pub(super) struct Table<'a> {
    /// For each task: the time set aside for one scan.
    pub(super) cost: Column<'a>,
    /// For each task: the offset that it waits for in its microcycles.
    pub(super) pinned: Column<'a>,
    /// For each task: where its scans begin in `starts`.
    pub(super) first_scan: Column<'a>,
    /// For each task: the least time between two scans.
    pub(super) shortest: Column<'a>,
    /// For each task: the most time between two scans.
    pub(super) longest: Column<'a>,
    /// The tasks' keys, in the order that they have within a microcycle.
    pub(super) order: Column<'a>,
    /// For each microcycle: the offset at which its periodic traffic ends.
    pub(super) ends: Column<'a>,
    /// For each microcycle: where its row ends in `rows`.
    pub(super) row_ends: Column<'a>,
    /// For each scan, task after task: its microcycle, and once laid out its time in the macrocycle.
    pub(super) starts: Column<'a>,
    /// For each scan, microcycle after microcycle: its task.
    pub(super) rows: Column<'a>,
}

impl Table<'_> {
    /// Where a microcycle's scans are in `rows`.
    pub(super) fn row(&self, microcycle: usize) -> Range<usize> {
        self.row_ends.before(microcycle) as usize..self.row_ends.index(microcycle)
    }

    /// The most time after the last scan of any microcycle.
    pub(super) fn most_free(&self, cycles: &Cycles) -> Duration {
        Duration::from_nanos(cycles.microcycle - self.ends.iter().min().unwrap_or(0))
    }
}

/// The whole work space.
pub(super) struct Parts<'a> {
    pub(super) table: Table<'a>,
    /// For each class of aperiodic traffic: one slot for each task.
    pub(super) responses: [Column<'a>; 3],
    pub(super) scratch: Column<'a>,
}

impl<'a> Parts<'a> {
    pub(super) fn new(
        space: &'a mut [Slot],
        tasks: usize,
        cycles: &Cycles,
    ) -> Result<Self, PlanError> {
        let needed = Slot::needed(tasks, cycles.microcycles, cycles.transactions);
        if space.len() < needed {
            return Err(PlanError::SpaceTooSmall { needed, found: space.len() });
        }
        let mut space = Column(space);
        let [cost, pinned, first_scan, shortest, longest, urgent, normal, messages, order] =
            [tasks; TASK_COLUMNS].map(|len| space.take(len));
        let [ends, row_ends] = [cycles.microcycles; 2].map(|len| space.take(len));
        let [starts, rows] = [cycles.transactions; 2].map(|len| space.take(len));
        let table = Table {
            cost,
            pinned,
            first_scan,
            shortest,
            longest,
            order,
            ends,
            row_ends,
            starts,
            rows,
        };
        let scratch = space.take(SCRATCH_COLUMNS * cycles.microcycles);
        Ok(Self { table, responses: [urgent, normal, messages], scratch })
    }
}

/// A number that sorts tasks by one value, then by another, then as they were given.
#[derive(Clone, Copy, Debug)]
pub(super) struct Key(pub(super) u64);

impl Key {
    const TASK_BITS: u32 = 20;
    const MINOR_BITS: u32 = 27;
    pub(super) const MAX_MINOR: u64 = (1 << Self::MINOR_BITS) - 1;

    /// `major` has up to 17 bits. There are no more tasks than transactions, so `task` fits.
    pub(super) fn new(major: usize, minor: u64, task: usize) -> Self {
        Self((((major as u64) << Self::MINOR_BITS | minor) << Self::TASK_BITS) | task as u64)
    }

    pub(super) fn major(self) -> usize {
        (self.0 >> (Self::MINOR_BITS + Self::TASK_BITS)) as usize
    }

    pub(super) fn task(self) -> usize {
        (self.0 & ((1 << Self::TASK_BITS) - 1)) as usize
    }
}

const _: () = assert!(super::MAX_TRANSACTIONS < 1 << Key::TASK_BITS);
