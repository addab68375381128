//! A configurator's settings.

use crate::{Duration, Identifier, Timing};

/// How patient a [`Configurator`](crate::Configurator) is, and how it uses the bus.
///
/// ```
/// use fipsensor_core::{ConfiguratorConfig, Duration, Timing};
///
/// let config = ConfiguratorConfig::new(Timing::SLOW_FIP).with_timeout(Duration::from_secs(3));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ConfiguratorConfig {
    pub(super) timing: Timing,
    pub(super) timeout: Duration,
    pub(super) retries: u8,
    pub(super) pause: Duration,
    pub(super) lsap: Identifier,
}

/// Why a [`ConfiguratorConfig`] was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfigError {
    /// The pause between two rounds of questions is zero, so an idle configurator would spin.
    #[error("the pause between rounds must be longer than zero")]
    NoPause,
}

impl ConfiguratorConfig {
    /// A timeout of 1 s, two retries, a pause of 1 ms, and messages sent from 0xcccc.
    pub const fn new(timing: Timing) -> Self {
        let (timeout, pause) = (Duration::from_secs(1), Duration::from_millis(1));
        Self { timing, timeout, retries: 2, pause, lsap: Identifier(0xcccc) }
    }

    /// Sets how long each try of a step may take. The waits of a baptism come on top.
    #[must_use]
    pub const fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets how many times a step, or a whole baptism, is tried again before the job fails.
    #[must_use]
    pub const fn with_retries(self, retries: u8) -> Self {
        Self { retries, ..self }
    }

    /// Sets how long the line rests after each round of questions. A round moves at most one block
    /// each way, and timeouts are noticed at most a pause late.
    #[must_use]
    pub const fn with_pause(self, pause: Duration) -> Self {
        Self { pause, ..self }
    }

    /// Sets the access point where messages are sent from and received. No variable of the device may
    /// have it.
    #[must_use]
    pub const fn with_lsap(self, lsap: Identifier) -> Self {
        Self { lsap, ..self }
    }
}

impl From<Timing> for ConfiguratorConfig {
    fn from(timing: Timing) -> Self {
        Self::new(timing)
    }
}
