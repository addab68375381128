//! The microcycle and macrocycle that a set of periods gives.

use super::divide::Divide;
use super::{HarmonicPeriods, MAX_TRANSACTIONS, PlanError, Task};
use crate::Duration;

#[derive(Clone, Copy, Debug)]
pub(super) struct Cycles {
    /// In nanoseconds, and never zero.
    pub(super) microcycle: u64,
    pub(super) microcycles: usize,
    pub(super) transactions: usize,
}

impl Cycles {
    /// The periods must be above zero.
    pub(super) fn new(
        tasks: &[Task],
        microcycle: Option<Duration>,
        limit: u16,
    ) -> Result<Self, PlanError> {
        let periods = || tasks.iter().map(|task| task.period.as_nanos());
        let shortest = periods().min().ok_or(PlanError::NoTasks)?;
        let length = microcycle.map_or_else(|| common_divisor(tasks), Duration::as_nanos);

        let mut count = 1u64;
        for (task, period) in periods().enumerate() {
            if !period.is_multiple_of(length) {
                let [period, microcycle] = [period, length].map(Duration::from_nanos);
                return Err(PlanError::NotAMultiple { task, period, microcycle });
            }
            let span = period.over(length);
            count = count.over(gcd(count, span)).saturating_mul(span);
        }
        if count > limit.into() {
            let base = if microcycle.is_some() { length } else { shortest };
            let harmonic = HarmonicPeriods::new(tasks, base, limit);
            let microcycle = Duration::from_nanos(length);
            return Err(PlanError::MacrocycleTooLong { limit, microcycle, harmonic });
        }
        let found: u64 = periods().map(|period| (count * length).over(period)).sum();
        if found > MAX_TRANSACTIONS as u64 {
            return Err(PlanError::TooManyTransactions { found });
        }
        Ok(Self { microcycle: length, microcycles: count as usize, transactions: found as usize })
    }

    /// The length of a microcycle.
    pub(super) fn length(&self) -> Duration {
        Duration::from_nanos(self.microcycle)
    }

    /// The microcycle that holds a time, given in nanoseconds from the start of the macrocycle.
    pub(super) fn microcycle_at(&self, time: u64) -> usize {
        time.over(self.microcycle) as usize
    }

    /// In nanoseconds.
    pub(super) fn macrocycle(&self) -> u64 {
        self.microcycle * self.microcycles as u64
    }

    /// A task's period, in microcycles.
    pub(super) fn span(&self, task: &Task) -> usize {
        task.period.as_nanos().over(self.microcycle) as usize
    }

    /// How many times a macrocycle scans a task.
    pub(super) fn scans(&self, task: &Task) -> usize {
        self.macrocycle().over(task.period.as_nanos()) as usize
    }
}

/// The greatest common divisor of the periods, in nanoseconds.
pub(super) fn common_divisor(tasks: &[Task]) -> u64 {
    tasks.iter().map(|task| task.period.as_nanos()).fold(0, gcd)
}

fn gcd(mut a: u64, mut b: u64) -> u64 {
    while let Some(rest) = a.checked_rem(b) {
        (a, b) = (b, rest);
    }
    a
}
