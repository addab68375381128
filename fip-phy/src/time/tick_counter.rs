//! From a wrapping hardware counter to instants, and back.

use crate::{Duration, Instant};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// Widens the readings of a hardware counter that counts up and wraps into [`Instant`]s.
///
/// The counter's first zero is [`Instant::ZERO`]. Give [`widen`](Self::widen) a reading at least
/// once every [`horizon`](Self::horizon). Only the constructor divides, and it is `const`.
///
/// ```
/// use fip_phy::{Instant, TickCounter};
///
/// let mut counter = TickCounter::new(1_000_000, 16)?;
/// counter.widen(30_000);
/// counter.widen(60_000);
/// assert_eq!(counter.widen(4_464), Instant::from_millis(70));
/// // The value for the compare register, to wake at 71 ms.
/// assert_eq!(counter.ticks_at(Instant::from_millis(71)), 5_464);
/// # Ok::<(), fip_phy::TickCounterError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TickCounter {
    /// The latest reading, widened.
    ticks: u64,
    /// With 32 fraction bits, rounded up.
    nanos_per_tick: u64,
    /// With 64 fraction bits, rounded down.
    ticks_per_nano: u64,
    mask: u32,
    /// Whether the next reading may be earlier than the latest.
    may_go_back: bool,
}

/// A counter that [`TickCounter`] cannot follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum TickCounterError {
    /// The frequency is zero or above 1 GHz.
    #[error("a counter must run at 1 Hz to 1 GHz, not {found} Hz")]
    #[non_exhaustive]
    Frequency {
        /// The frequency given, in hertz.
        found: u32,
    },
    /// The counter has fewer than 8 bits or more than 32.
    #[error("a counter must have 8 to 32 bits, not {found}")]
    #[non_exhaustive]
    Width {
        /// The number of bits given.
        found: u32,
    },
}

impl TickCounter {
    /// Follows a counter of `bits` bits that runs at `hertz`.
    ///
    /// # Errors
    ///
    /// `hertz` is not from 1 Hz to 1 GHz, or `bits` is not from 8 to 32.
    #[inline]
    pub const fn new(hertz: u32, bits: u32) -> Result<Self, TickCounterError> {
        if hertz == 0 || hertz as u64 > NANOS_PER_SECOND {
            return Err(TickCounterError::Frequency { found: hertz });
        }
        if bits < 8 || bits > 32 {
            return Err(TickCounterError::Width { found: bits });
        }
        // Long division in two steps, which spares firmware a 128-bit division routine.
        let scaled = (hertz as u64) << 32;
        let high = (scaled / NANOS_PER_SECOND).saturating_mul(1 << 32);
        let low = ((scaled % NANOS_PER_SECOND) << 32) / NANOS_PER_SECOND;
        Ok(Self {
            ticks: 0,
            nanos_per_tick: (NANOS_PER_SECOND << 32).div_ceil(hertz as u64),
            ticks_per_nano: high | low,
            mask: u32::MAX >> (32 - bits),
            may_go_back: false,
        })
    }

    /// The instant at which the counter read `reading`. Bits beyond its width are ignored.
    ///
    /// A reading is placed within half a turn of the latest one, before or after. So a captured
    /// edge may be widened after a later reading of the running counter. One that comes over half a
    /// turn late is taken for an earlier one: give the running counter to [`now`](Self::now) instead.
    pub fn widen(&mut self, reading: u32) -> Instant {
        let ahead = reading.wrapping_sub(self.ticks as u32) & self.mask;
        let ticks = if ahead <= self.mask / 2 || !self.may_go_back {
            self.may_go_back = true;
            self.ticks = self.ticks.saturating_add(ahead.into());
            self.ticks
        } else {
            self.ticks.saturating_sub((ahead.wrapping_neg() & self.mask).into())
        };
        self.instant_of(ticks)
    }

    /// The present time, from a fresh `reading` of the running counter. It never runs backwards, and is
    /// right if the last reading was less than a whole turn ago. Whole turns that were missed are lost.
    pub fn now(&mut self, reading: u32) -> Instant {
        self.may_go_back = false;
        self.widen(reading)
    }

    /// What the counter reads at the first tick at or after `deadline`: a compare register's value.
    ///
    /// A deadline that has passed gives the latest reading, which a compare unit would not meet
    /// for a whole turn: check the time again after setting it. A deadline more than
    /// [`horizon`](Self::horizon) ahead gives that limit, so that no turn of the counter is missed.
    pub fn ticks_at(&self, deadline: Instant) -> u32 {
        let wait = (deadline - self.instant_of(self.ticks)).as_nanos();
        let limit = u64::from(self.horizon_ticks());
        let estimate = ((u128::from(wait) * u128::from(self.ticks_per_nano)) >> 64) as u64;
        // Rounding leaves the estimate within a tick or two of the answer.
        let mut ahead = estimate.saturating_sub(1).min(limit);
        while ahead < limit && self.instant_of(self.ticks.saturating_add(ahead)) < deadline {
            ahead += 1;
        }
        self.ticks.wrapping_add(ahead) as u32 & self.mask
    }

    /// How often to read the counter: a quarter of a turn, which leaves as much again for delays.
    pub fn horizon(&self) -> Duration {
        self.instant_of(self.horizon_ticks().into()) - Instant::ZERO
    }

    fn horizon_ticks(&self) -> u32 {
        self.mask / 4 + 1
    }

    fn instant_of(&self, ticks: u64) -> Instant {
        let nanos = (u128::from(ticks) * u128::from(self.nanos_per_tick)) >> 32;
        Instant::from_nanos(nanos.try_into().unwrap_or(u64::MAX))
    }
}
