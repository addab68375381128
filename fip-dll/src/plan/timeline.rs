//! When each microcycle begins, if all before it are as long as they can be. Times are in
//! nanoseconds from the start of the macrocycle.

use super::cycles::Cycles;
use super::divide::Divide;
use super::space::Column;

pub(super) struct Timeline<'a> {
    pub(super) cycles: Cycles,
    /// For each microcycle: when it ends. `None` if all have their full length.
    ends: Option<Column<'a>>,
}

impl<'a> Timeline<'a> {
    /// Every microcycle has its full length.
    pub(super) fn synchronous(cycles: Cycles) -> Self {
        Self { cycles, ends: None }
    }

    /// Each microcycle has the `length` given for it. `ends` has one slot for each.
    pub(super) fn of_lengths(
        cycles: Cycles,
        mut ends: Column<'a>,
        length: impl Fn(usize) -> u64,
    ) -> Self {
        let mut end = 0;
        ends.fill(|microcycle| {
            end += length(microcycle);
            end
        });
        Self { cycles, ends: Some(ends) }
    }

    pub(super) fn start(&self, microcycle: usize) -> u64 {
        match &self.ends {
            Some(ends) => ends.before(microcycle),
            None => microcycle as u64 * self.cycles.microcycle,
        }
    }

    pub(super) fn macrocycle(&self) -> u64 {
        self.start(self.cycles.microcycles)
    }

    /// When a scan starts that would start at `nominal` if all microcycles had their full length.
    pub(super) fn scan_start(&self, nominal: u64) -> u64 {
        if self.ends.is_none() {
            return nominal;
        }
        self.start(self.cycles.microcycle_at(nominal)) + nominal.modulo(self.cycles.microcycle)
    }
}
