//! A host's settings.

use crate::{Device, Duration, Identifier, Timing};

/// A step needs up to two scans and two windows, and a busy bus may put each off by a cycle.
const CYCLES_PER_TRY: u32 = 8;

/// The bus that a [`Host`](crate::Host) is on, and how patient the host is.
///
/// ```
/// use fipsensor_core::{Duration, HostConfig, Timing};
///
/// const CONFIG: HostConfig = HostConfig::new(Timing::SLOW_FIP, Duration::from_millis(50));
/// assert_eq!(CONFIG.timeout(), Duration::from_millis(600));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct HostConfig {
    pub(super) timing: Timing,
    pub(super) lsap: Option<Identifier>,
    pub(super) policy: Policy,
}

/// The part of a host's settings that each of its gateways works with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) struct Policy {
    pub(super) cycle: Duration,
    /// Replaces the timeout that follows from the cycle.
    timeout: Option<Duration>,
    pub(super) retries: u8,
    pub(super) site: Site,
}

/// Whose bus the host is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(super) enum Site {
    /// Another node's arbiter scans at a fixed rate, and other stations may change a device. The host
    /// checks each device by itself.
    Plant,
    /// A [`Configurator`](crate::Configurator) asks for whatever the host needs next, and only its
    /// caller starts jobs.
    Bench,
}

impl HostConfig {
    /// For a bus whose arbiter scans each of the host's [tasks](crate::Host::tasks) once a `cycle`.
    /// A gateway moves at most one block each way in a cycle.
    pub const fn new(timing: Timing, cycle: Duration) -> Self {
        let policy = Policy { cycle, timeout: None, retries: 2, site: Site::Plant };
        Self { timing, lsap: None, policy }
    }

    /// The settings of the host inside a configurator.
    pub(crate) const fn for_bench(self) -> Self {
        Self { policy: Policy { site: Site::Bench, ..self.policy }, ..self }
    }

    /// Also takes serial messages that are sent to `lsap`, for a plant whose devices share one
    /// destination. No other station may receive messages there.
    #[must_use]
    pub const fn with_lsap(self, lsap: Identifier) -> Self {
        Self { lsap: Some(lsap), ..self }
    }

    /// Fixes the [timeout](Self::timeout), which then no longer follows the cycle.
    #[must_use]
    pub const fn with_timeout(self, timeout: Duration) -> Self {
        Self { policy: Policy { timeout: Some(timeout), ..self.policy }, ..self }
    }

    /// Sets how many times a step is tried again before its job fails. It is 2 otherwise.
    #[must_use]
    pub const fn with_retries(self, retries: u8) -> Self {
        Self { policy: Policy { retries, ..self.policy }, ..self }
    }

    /// How long one try of a step may take, and how long the bus may be silent before the devices
    /// count as absent: eight cycles, and 200 ms for a device to save a change. If the arbiter turns
    /// out to scan less often than the cycle says, the host uses the cycle that it measures.
    pub fn timeout(&self) -> Duration {
        self.policy.timeout(Duration::ZERO)
    }
}

impl Policy {
    pub(super) fn timeout(&self, measured_cycle: Duration) -> Duration {
        let scaled = || self.cycle.max(measured_cycle) * CYCLES_PER_TRY + Device::SAVE_TIME;
        self.timeout.unwrap_or_else(scaled)
    }

    /// How many of the host's blocks may be in a device at once. On a plant's bus a block waits up
    /// to two cycles for its turn, so two more stand ready behind the one that is being transmitted.
    pub(super) fn window(&self) -> usize {
        match self.site {
            Site::Plant => 3,
            Site::Bench => 1,
        }
    }
}
