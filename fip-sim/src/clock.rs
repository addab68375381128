//! Each node's own clock, which may drift and be set.

use fip_dll::{Duration, Instant};

use crate::{Bus, NodeId};

const MILLION: u64 = 1_000_000;
/// Far past what any receiver follows.
const MOST_DRIFT_PPM: i32 = 500_000;

/// How a node's time follows the bus's, until its clock is next [set](Bus::set_clock) or given
/// another [drift](Bus::set_drift).
///
/// ```
/// use fip_sim::dll::{Station, VariableSlot};
/// use fip_sim::{Bus, Duration, Instant, Timing};
///
/// let mut bus = Bus::new(Timing::MBPS_1);
/// let node = bus.add("sensor", Station::new(bus.timing(), [VariableSlot::EMPTY; 1]));
/// bus.set_clock(node, Instant::from_secs(60));
/// bus.set_drift(node, 100);
/// bus.run_for(Duration::from_secs(1))?;
///
/// assert_eq!(bus.now_at(node), Instant::from_micros(61_000_100));
/// assert_eq!(bus.clock(node).bus_time_of(bus.now_at(node)), bus.now());
/// # Ok::<(), fip_sim::RunError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Clock {
    /// The bus's time when the clock was last changed.
    set_at: Instant,
    /// What the clock read then.
    set_to: Instant,
    /// The nanoseconds that it counts in a millisecond of the bus.
    pace: u64,
}

impl Clock {
    pub(crate) const PERFECT: Self =
        Self { set_at: Instant::ZERO, set_to: Instant::ZERO, pace: MILLION };

    /// What the clock reads at a time of the bus.
    #[inline]
    pub fn reading_at(&self, bus_time: Instant) -> Instant {
        let counted = |span| scale(span, self.pace, MILLION, 0);
        if bus_time >= self.set_at {
            self.set_to + counted(bus_time - self.set_at)
        } else {
            self.set_to - counted(self.set_at - bus_time)
        }
    }

    /// The first time of the bus at which the clock reads at least `reading`.
    #[inline]
    pub fn bus_time_of(&self, reading: Instant) -> Instant {
        if reading == Instant::MAX {
            Instant::MAX
        } else if reading >= self.set_to {
            self.set_at + self.bus_duration_of(reading - self.set_to)
        } else {
            self.set_at - self.bus_duration_of(self.set_to - reading)
        }
    }

    /// How long the clock takes to count `span`.
    #[inline]
    pub fn bus_duration_of(&self, span: Duration) -> Duration {
        scale(span, MILLION, self.pace, self.pace - 1)
    }
}

/// The bus's own clock.
impl Default for Clock {
    fn default() -> Self {
        Self::PERFECT
    }
}

/// `(span × times + rounding) / over`, which saturates.
#[inline(always)]
fn scale(span: Duration, times: u64, over: u64, rounding: u64) -> Duration {
    if times == over {
        return span;
    }
    let nanos = span.as_nanos();
    // Division in 128 bits is slow, and only spans of hours need it.
    Duration::from_nanos(match nanos.checked_mul(times).and_then(|it| it.checked_add(rounding)) {
        Some(product) => product / over,
        None => {
            let product = u128::from(nanos) * u128::from(times) + u128::from(rounding);
            (product / u128::from(over)).try_into().unwrap_or(u64::MAX)
        }
    })
}

impl Bus {
    /// A node's clock. It gives every time that the node's machine and logic get, and is the bus's
    /// own until it is changed.
    pub fn clock(&self, node: impl Into<NodeId>) -> Clock {
        self.nodes[node.into().0].host.clock
    }

    /// What a node's clock reads now. Give this to any call of your own on its machine.
    pub fn now_at(&self, node: impl Into<NodeId>) -> Instant {
        self.clock(node).reading_at(self.now)
    }

    /// Steps a node's clock, forward or back, so that it now reads `reading`.
    ///
    /// The machine is not told: it sees the step in the times of its next calls. A timer that is
    /// running, and a frame that is waiting to start, keep their moments. A
    /// [streamed](Self::add_streamed) node moves its stream to the new time, with an overrun.
    pub fn set_clock(&mut self, node: impl Into<NodeId>, reading: Instant) {
        let node = node.into();
        let host = &mut self.nodes[node.0].host;
        let is_step = host.clock.reading_at(self.now) != reading;
        (host.clock.set_at, host.clock.set_to) = (self.now, reading);
        if is_step && let Some(stream) = &mut host.stream {
            stream.skip_to(reading);
            // The overrun is reported at once, so that no poll has the new time before it.
            if host.stall.is_none() {
                host.report_overrun();
            }
            self.touch(node);
        }
    }

    /// Makes a node's clock run fast by `ppm` parts in a million from now on, or slow if that is
    /// negative. The bit rate of the node's frames follows it, as both come from one crystal.
    ///
    /// # Panics
    ///
    /// `ppm` is beyond ±500,000.
    pub fn set_drift(&mut self, node: impl Into<NodeId>, ppm: i32) {
        let range = -MOST_DRIFT_PPM..=MOST_DRIFT_PPM;
        assert!(range.contains(&ppm), "a drift must be within ±{MOST_DRIFT_PPM} ppm, not {ppm}");
        let node = node.into();
        self.set_clock(node, self.now_at(node));
        self.nodes[node.0].host.clock.pace = MILLION.saturating_add_signed(ppm.into());
    }
}
