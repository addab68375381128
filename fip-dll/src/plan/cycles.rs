//! The microcycle and macrocycle that a set of periods gives.

use core::fmt;

use super::divide::Divide;
use super::{MAX_TRANSACTIONS, PlanError, Task};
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

/// Periods that each divide the next, so that the longest is the macrocycle.
///
/// ```
/// use fip_dll::plan::{PlanError, Planner, Task};
/// use fip_dll::{Duration, Identifier, Timing};
///
/// let ms = Duration::from_millis;
/// let tasks = [10, 101, 997].map(|period| Task::variable(Identifier(period), ms(period.into()), 4));
/// let Err(PlanError::MacrocycleTooLong { harmonic, .. }) =
///     Planner::new(Timing::MBPS_1, &tasks).slots_needed()
/// else {
///     panic!("these periods have no common factor");
/// };
/// assert_eq!(harmonic.to_string(), "10 ms, 100 ms, 900 ms");
/// assert_eq!(harmonic.shorten(ms(997)), ms(900));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct HarmonicPeriods {
    base: Duration,
    /// Each is at least twice the one before, so 16 are enough. The unused ones are zero.
    multiples: [u16; 16],
}

impl HarmonicPeriods {
    /// Multiples of `base` nanoseconds, of which the longest is at most `limit` times the base.
    pub(super) fn new(tasks: &[Task], base: u64, limit: u16) -> Self {
        let spans = || tasks.iter().map(|task| task.period.as_nanos().over(base).min(limit.into()));
        let mut multiples = [0; 16];
        let mut next = spans().min();
        for multiple in &mut multiples {
            let Some(span) = next else { break };
            *multiple = span as u16;
            next = spans().filter(|&longer| longer >= 2 * span).min();
            next = next.map(|longer| longer - longer.modulo(span));
        }
        Self { base: Duration::from_nanos(base), multiples }
    }

    /// The periods, shortest first.
    pub fn iter(&self) -> impl Iterator<Item = Duration> + use<> {
        let base = self.base;
        self.multiples.into_iter().filter(|&n| n > 0).map(move |n| base * n.into())
    }

    /// The longest of these periods that is no longer than `period`, or else `period` itself.
    pub fn shorten(&self, period: Duration) -> Duration {
        self.iter().filter(|&harmonic| harmonic <= period).last().unwrap_or(period)
    }
}

impl fmt::Display for HarmonicPeriods {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().enumerate().try_for_each(|(index, period)| {
            write!(f, "{}{period}", if index == 0 { "" } else { ", " })
        })
    }
}
