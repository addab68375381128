//! Bit rates, and the time that bits take.

use core::fmt;

use crate::Duration;

/// Fraction bits of the stored half-bit time: the most that fit a `u32` at the lowest rate.
const FRACTION_BITS: u32 = 12;

/// The speed of a bus, from 1 kbit/s to 25 Mbit/s.
///
/// ```
/// use fip_phy::{BitRate, Duration};
///
/// assert_eq!(BitRate::MBPS_2_5.duration_of_bits(64), Duration::from_nanos(25_600));
/// assert_eq!(BitRate::new(5_000_000)?.to_string(), "5 Mbit/s");
/// # Ok::<(), fip_phy::BitRateError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct BitRate {
    bits_per_second: u32,
    /// Kept so that no run-time call divides.
    half_bit: u32,
}

/// A bit rate outside the range that [`BitRate`] takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("a bit rate must be from 1 kbit/s to 25 Mbit/s, not {found} bit/s")]
#[non_exhaustive]
pub struct BitRateError {
    /// The rate asked for, in bits per second.
    pub found: u32,
}

impl BitRate {
    /// 31.25 kbit/s.
    pub const KBPS_31_25: Self = Self::in_range(31_250);
    /// 1 Mbit/s.
    pub const MBPS_1: Self = Self::in_range(1_000_000);
    /// 2.5 Mbit/s.
    pub const MBPS_2_5: Self = Self::in_range(2_500_000);

    /// Any rate, in bits per second.
    ///
    /// # Errors
    ///
    /// The rate is below 1 kbit/s or above 25 Mbit/s.
    pub const fn new(bits_per_second: u32) -> Result<Self, BitRateError> {
        match bits_per_second {
            1_000..=25_000_000 => Ok(Self::in_range(bits_per_second)),
            found => Err(BitRateError { found }),
        }
    }

    const fn in_range(bits_per_second: u32) -> Self {
        let rate = bits_per_second as u64;
        let half_bit = (((500_000_000 << FRACTION_BITS) + rate / 2) / rate) as u32;
        Self { bits_per_second, half_bit }
    }

    /// The rate in bits per second.
    pub const fn bits_per_second(self) -> u32 {
        self.bits_per_second
    }

    /// How long `count` half-bits last. Exact at the standard rates, and within 1 ns over the
    /// longest frame at any other.
    pub const fn duration_of_half_bits(self, count: u32) -> Duration {
        let scaled = count as u64 * self.half_bit as u64;
        Duration::from_nanos((scaled + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS)
    }

    /// How long `count` bits last.
    pub const fn duration_of_bits(self, count: u32) -> Duration {
        self.duration_of_half_bits(count.saturating_mul(2))
    }
}

impl fmt::Display for BitRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [(6, "Mbit/s"), (3, "kbit/s")];
        super::units::write_scaled(f, self.bits_per_second.into(), &units, "bit/s")
    }
}

impl fmt::Debug for BitRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
