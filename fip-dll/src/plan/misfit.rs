//! Naming the cause when a set does not fit a bus that is not overloaded. Times are in nanoseconds.

use super::costs::Costs;
use super::cycles::{Cycles, common_divisor};
use super::divide::Divide;
use super::{HarmonicPeriods, MAX_MICROCYCLES, PlanError, Task};
use crate::Duration;

/// A set of tasks that the placement has refused.
pub(super) struct Misfit<'p> {
    pub(super) tasks: &'p [Task],
    pub(super) costs: &'p Costs,
    pub(super) cycles: Cycles,
    pub(super) reserve: Duration,
}

impl Misfit<'_> {
    /// Replaces a [`PlanError::DoesNotFit`] whose cause is not the load.
    pub(super) fn explain(&self, error: PlanError) -> PlanError {
        let PlanError::DoesNotFit { task, id, needed, available, .. } = error else { return error };
        let Self { tasks, costs, cycles, reserve } = *self;
        let busy = busy_time(tasks, costs, &cycles).as_nanos();
        if busy >= cycles.macrocycle() {
            return error;
        }
        let microcycle = cycles.length();
        let shortest = tasks.iter().map(Task::period).min().unwrap_or_default();
        let harmonic = HarmonicPeriods::new(tasks, shortest.as_nanos(), MAX_MICROCYCLES);
        let fits_no_microcycle = needed + reserve > microcycle;

        // The microcycle could be as long as the shortest period. It is the cause if that length
        // would hold a scan that fits nowhere now, or would surely hold the whole set.
        let could_be_longer = microcycle < shortest && needed + reserve <= shortest;
        if could_be_longer && (fits_no_microcycle || self.surely_fits(&harmonic, shortest)) {
            let longest = Duration::from_nanos(common_divisor(tasks));
            return if microcycle < longest && needed + reserve <= longest {
                PlanError::MicrocycleTooShort { task, id, needed, microcycle, longest }
            } else {
                PlanError::PeriodsDoNotDivide { task, id, needed, microcycle, harmonic }
            };
        }
        // On a bus that is over half full, the load is as much to blame as this one scan.
        if !fits_no_microcycle && busy > cycles.macrocycle() / 2 {
            error
        } else if needed <= available + reserve.min(microcycle) {
            PlanError::ReserveTooLong { task, id, needed, microcycle, reserve }
        } else {
            PlanError::TransactionTooLong { task, id, needed, microcycle, available }
        }
    }

    /// Whether the set is sure to fit with `harmonic` periods and a microcycle of the `shortest`.
    /// Each period then has a microcycle with no more than the average load, which takes any scan.
    fn surely_fits(&self, harmonic: &HarmonicPeriods, shortest: Duration) -> bool {
        let cost = |task| self.costs.longest_scan(task, shortest);
        let share = |task| {
            let span = harmonic.shorten(Task::period(task)).as_nanos().over(shortest.as_nanos());
            Duration::from_nanos(cost(task).as_nanos().rounded_up_to(span).over(span))
        };
        let average: Duration = self.tasks.iter().map(share).sum();
        let longest = self.tasks.iter().map(cost).max().unwrap_or_default();
        average + longest + self.reserve <= shortest
    }
}

/// The time that the scans of one macrocycle take together.
pub(super) fn busy_time(tasks: &[Task], costs: &Costs, cycles: &Cycles) -> Duration {
    let time = |task| costs.longest_scan(task, cycles.length()) * cycles.scans(task) as u32;
    tasks.iter().map(time).sum()
}
