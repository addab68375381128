//! Line levels and the changes between them.

use core::ops::Not;

use crate::Instant;

/// The state of the line, as the transceiver shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Level {
    /// Low: a `0` in packed half-bits and samples.
    Low,
    /// High: a `1` in packed half-bits and samples.
    High,
}

impl From<bool> for Level {
    #[inline]
    fn from(high: bool) -> Self {
        if high { Self::High } else { Self::Low }
    }
}

impl From<Level> for bool {
    #[inline]
    fn from(level: Level) -> Self {
        level == Level::High
    }
}

impl Not for Level {
    type Output = Self;
    #[inline]
    fn not(self) -> Self {
        Self::from(self == Self::Low)
    }
}

/// A change of the line's level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Edge {
    /// When the level changed.
    pub at: Instant,
    /// The level from then on.
    pub level: Level,
}

impl Edge {
    /// A change to `level` at `at`.
    pub const fn new(at: Instant, level: Level) -> Self {
        Self { at, level }
    }
}

/// Which way up a receiver expects the signal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Polarity {
    /// A `1` is high, then low.
    #[default]
    Normal,
    /// A `1` is low, then high, as when D+ and D- are swapped.
    Inverted,
}
