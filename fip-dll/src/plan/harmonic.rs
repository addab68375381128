//! The periods to suggest when the given ones make no usable macrocycle.

use core::fmt;

use super::Task;
use super::divide::Divide;
use crate::Duration;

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
