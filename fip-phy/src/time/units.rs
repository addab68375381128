//! Points and spans of time, in nanoseconds. All arithmetic saturates.

use core::fmt;
use core::ops::{Add, AddAssign, Mul, Sub, SubAssign};

/// A point in time: nanoseconds since any origin that the caller likes.
///
/// Arithmetic saturates, so no timestamp can overflow. [`Instant::MAX`] stands for "never".
///
/// ```
/// use fip_phy::{Duration, Instant};
///
/// let end = Instant::ZERO + Duration::from_micros(64);
/// assert_eq!(end.as_nanos(), 64_000);
/// assert_eq!((end.as_micros(), Instant::from_secs(2).as_millis()), (64, 2_000));
/// assert_eq!(Instant::ZERO - end, Duration::ZERO);
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Instant(u64);

/// A span of time, in nanoseconds. Arithmetic saturates.
///
/// ```
/// use fip_phy::Duration;
///
/// assert_eq!((Duration::from_nanos(48_800) * 2).to_string(), "97.6 µs");
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Duration(u64);

impl Instant {
    /// The origin.
    pub const ZERO: Self = Self(0);
    /// The end of time, 584 years after the origin.
    pub const MAX: Self = Self(u64::MAX);

    /// The instant `nanos` nanoseconds after the origin.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// The instant `micros` microseconds after the origin.
    pub const fn from_micros(micros: u64) -> Self {
        Self(Duration::from_micros(micros).0)
    }

    /// The instant `millis` milliseconds after the origin.
    pub const fn from_millis(millis: u64) -> Self {
        Self(Duration::from_millis(millis).0)
    }

    /// The instant `secs` seconds after the origin.
    pub const fn from_secs(secs: u64) -> Self {
        Self(Duration::from_secs(secs).0)
    }

    /// Nanoseconds since the origin.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// Whole microseconds since the origin.
    pub const fn as_micros(self) -> u64 {
        Duration(self.0).as_micros()
    }

    /// Whole milliseconds since the origin.
    pub const fn as_millis(self) -> u64 {
        Duration(self.0).as_millis()
    }
}

impl Duration {
    /// No time.
    pub const ZERO: Self = Self(0);
    /// The longest span, 584 years.
    pub const MAX: Self = Self(u64::MAX);

    /// A span of `nanos` nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// A span of `micros` microseconds.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros.saturating_mul(1_000))
    }

    /// A span of `millis` milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    /// A span of `secs` seconds.
    pub const fn from_secs(secs: u64) -> Self {
        Self(secs.saturating_mul(1_000_000_000))
    }

    /// The span in nanoseconds.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// The span in whole microseconds.
    pub const fn as_micros(self) -> u64 {
        self.0 / 1_000
    }

    /// The span in whole milliseconds.
    pub const fn as_millis(self) -> u64 {
        self.0 / 1_000_000
    }
}

macro_rules! shift_by_duration {
    ($($time:ty),*) => {$(
        impl Add<Duration> for $time {
            type Output = Self;
            #[inline]
            fn add(self, span: Duration) -> Self {
                Self(self.0.saturating_add(span.0))
            }
        }

        impl Sub<Duration> for $time {
            type Output = Self;
            #[inline]
            fn sub(self, span: Duration) -> Self {
                Self(self.0.saturating_sub(span.0))
            }
        }

        impl AddAssign<Duration> for $time {
            #[inline]
            fn add_assign(&mut self, span: Duration) {
                *self = *self + span;
            }
        }

        impl SubAssign<Duration> for $time {
            #[inline]
            fn sub_assign(&mut self, span: Duration) {
                *self = *self - span;
            }
        }

        impl fmt::Display for $time {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write_scaled(f, self.0, &[(9, "s"), (6, "ms"), (3, "µs")], "ns")
            }
        }

        impl fmt::Debug for $time {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    )*};
}

shift_by_duration!(Instant, Duration);

impl Sub for Instant {
    type Output = Duration;
    /// The time since `earlier`, or zero if that is later.
    #[inline]
    fn sub(self, earlier: Self) -> Duration {
        Duration(self.0.saturating_sub(earlier.0))
    }
}

impl Mul<u32> for Duration {
    type Output = Self;
    #[inline]
    fn mul(self, factor: u32) -> Self {
        Self(self.0.saturating_mul(factor.into()))
    }
}

impl core::iter::Sum for Duration {
    fn sum<I: Iterator<Item = Self>>(spans: I) -> Self {
        spans.fold(Self::ZERO, Add::add)
    }
}

impl From<core::time::Duration> for Duration {
    fn from(span: core::time::Duration) -> Self {
        Self(span.as_nanos().try_into().unwrap_or(u64::MAX))
    }
}

impl From<Duration> for core::time::Duration {
    fn from(span: Duration) -> Self {
        Self::from_nanos(span.0)
    }
}

/// Writes `value` exactly, in the largest of `units` (a power of ten and its name) that it reaches.
pub(crate) fn write_scaled(
    f: &mut fmt::Formatter<'_>,
    value: u64,
    units: &[(u32, &str)],
    base_unit: &str,
) -> fmt::Result {
    let Some(&(mut digits, unit)) = units.iter().find(|(power, _)| value >= 10u64.pow(*power))
    else {
        return write!(f, "{value} {base_unit}");
    };
    let scale = 10u64.pow(digits);
    let (whole, mut fraction) = (value / scale, value % scale);
    if fraction == 0 {
        return write!(f, "{whole} {unit}");
    }
    while fraction % 10 == 0 {
        fraction /= 10;
        digits -= 1;
    }
    write!(f, "{whole}.{fraction:0width$} {unit}", width = digits as usize)
}
