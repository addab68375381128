//! The times of evenly spaced samples.

use core::num::NonZeroU64;

use crate::{Duration, Instant};

const NANOS_PER_SECOND: u64 = 1_000_000_000;
/// The highest rate at which a second's samples, times 10⁹, fit 64 bits.
pub(crate) const MAX_SAMPLE_RATE: u64 = 10 * NANOS_PER_SECOND;

/// Tells the time of a sample from its index, with no drift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SampleClock {
    start: Instant,
    hertz: NonZeroU64,
    /// The time between samples if that is whole, which spares the divisions; else zero.
    whole_nanos: u32,
    /// 2⁶⁴ divided by `hertz`, at most one too small. Multiplying by it is quicker than dividing.
    reciprocal: u64,
}

impl SampleClock {
    /// `hertz` is from 1 to [`MAX_SAMPLE_RATE`].
    pub(crate) const fn new(start: Instant, hertz: u64) -> Self {
        let hertz = match NonZeroU64::new(hertz) {
            Some(hertz) => hertz,
            None => NonZeroU64::MIN,
        };
        let is_whole = NANOS_PER_SECOND.is_multiple_of(hertz.get());
        let whole_nanos = if is_whole { (NANOS_PER_SECOND / hertz.get()) as u32 } else { 0 };
        Self { start, hertz, whole_nanos, reciprocal: u64::MAX / hertz.get() }
    }

    #[inline]
    pub(crate) fn instant(&self, index: u64) -> Instant {
        if self.whole_nanos != 0 {
            return self.start + Duration::from_nanos(index) * self.whole_nanos;
        }
        // The product fits for the first 18 billion samples.
        if let Some(scaled) = index.checked_mul(NANOS_PER_SECOND) {
            let nanos = ((u128::from(scaled) * u128::from(self.reciprocal)) >> 64) as u64;
            let is_one_short = scaled - nanos * self.hertz.get() >= self.hertz.get();
            return self.start + Duration::from_nanos(nanos + u64::from(is_one_short));
        }
        let nanos = index % self.hertz * NANOS_PER_SECOND / self.hertz;
        self.start + Duration::from_secs(index / self.hertz) + Duration::from_nanos(nanos)
    }
}
