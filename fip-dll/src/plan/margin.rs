//! How much slower than planned the bus may be.

use super::divide::Divide;
use super::{Microcycle, Plan};
use crate::Duration;

/// The time that a [`Plan`] has to spare, on top of its [`Tolerance`](super::Tolerance).
///
/// Within the margin every scan ends in its own microcycle, and every microcycle starts on time.
/// The jitter and response times hold only within the tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Margin {
    /// How much longer than the time set aside every scan may take, all at once.
    pub per_scan: Duration,
    /// The first microcycle that allows no more than that, counted from 0.
    pub microcycle: usize,
    /// The least time after the last scan of any microcycle.
    pub spare: Duration,
}

impl Plan<'_> {
    /// How far the bus may fall behind the plan. This takes one pass over the scans.
    pub fn margin(&self) -> Margin {
        let margins = self.microcycles().map(|cycle| self.margin_per_scan(cycle));
        let (per_scan, microcycle) = margins.zip(0..).min().unwrap_or_default();
        let spare = self.microcycles().map(|cycle| cycle.free()).min().unwrap_or_default();
        Margin { per_scan, microcycle, spare }
    }

    /// A gap before a scan takes up the overruns of the earlier ones. So each scan is tried as the
    /// last to start on time: it and those after it share the idle time from there on.
    fn margin_per_scan(&self, cycle: Microcycle<'_>) -> Duration {
        let (mut load_left, mut scans_left) = (cycle.load(), cycle.scans().len() as u64);
        let shares = cycle.scans().map(|scan| {
            let idle = self.microcycle() - scan.offset - load_left;
            let share = idle.as_nanos().over(scans_left);
            (load_left, scans_left) = (load_left - scan.duration, scans_left - 1);
            Duration::from_nanos(share)
        });
        shares.min().unwrap_or(Duration::MAX)
    }
}
