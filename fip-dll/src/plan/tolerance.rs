//! How far real stations may differ from the bus's timing.

use crate::Duration;

const MILLION: u64 = 1_000_000;

/// How slow the stations may be, and how far their clocks may be from the arbiter's.
///
/// ```
/// use fip_dll::plan::{Planner, Slot, Task, Tolerance};
/// use fip_dll::{Duration, Identifier, Timing};
///
/// // Stations that answer within 20 µs, on a bus whose turnaround is 14 µs.
/// let tolerance = Tolerance::new(Duration::from_micros(6), 100);
/// let tasks = [Task::variable(Identifier(0x0601), Duration::from_millis(2), 4)];
/// let mut space = [Slot::EMPTY; Slot::needed(1, 1, 1)];
/// let plan = Planner::new(Timing::MBPS_1, &tasks).with_tolerance(tolerance).plan(&mut space)?;
///
/// // 172 µs, 6 µs more, and 100 ppm of the two.
/// assert_eq!(plan.tasks().next().unwrap().transaction(), Duration::from_nanos(178_018));
/// # Ok::<(), fip_dll::plan::PlanError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Tolerance {
    lateness: Duration,
    drift_ppm: u32,
}

impl Tolerance {
    /// Every answer comes after exactly one turnaround, and all clocks agree.
    pub const NONE: Self = Self::new(Duration::ZERO, 0);

    /// An answer may begin up to `lateness` after its turnaround has passed, the delays of cables
    /// and transceivers included. A station's clock may be `drift_ppm` parts per million faster or
    /// slower than the arbiter's: two crystals of ±50 ppm make 100.
    pub const fn new(lateness: Duration, drift_ppm: u32) -> Self {
        Self { lateness, drift_ppm }
    }

    /// How long after its turnaround an answer may begin.
    pub const fn lateness(&self) -> Duration {
        self.lateness
    }

    /// How far a station's clock may be from the arbiter's, in parts per million.
    pub const fn drift_ppm(&self) -> u32 {
        self.drift_ppm
    }

    /// The longest that a transaction takes, if stations send `answers` of its frames.
    pub(super) fn lengthen(&self, nominal: Duration, answers: u32) -> Duration {
        let late = nominal + self.lateness * answers;
        late + self.drift(late)
    }

    /// The least that a time can be, if a station's clock measures it.
    pub(super) fn shorten(&self, nominal: Duration) -> Duration {
        nominal - self.drift(nominal)
    }

    /// How much longer than `time` the slowest clock takes to count it, rounded up.
    fn drift(&self, time: Duration) -> Duration {
        // That clock counts `pace` nanoseconds in a million. The time is split in two, so that
        // neither product needs more than 64 bits.
        let pace = MILLION.saturating_sub(self.drift_ppm.into()).max(1);
        let (whole, rest) = (time.as_nanos() / pace, time.as_nanos() % pace);
        let rest = (rest * u64::from(self.drift_ppm)).div_ceil(pace);
        Duration::from_nanos(whole) * self.drift_ppm + Duration::from_nanos(rest)
    }
}
