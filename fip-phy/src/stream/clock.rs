//! The time of a stream, from the number of bytes taken.

use crate::{Duration, Instant};

/// Bytes are counted in blocks of this many. A block's length in nanoseconds fits 31 bits even at
/// the lowest rate, so times within it need only 32-bit arithmetic.
const BLOCK: usize = 256;
/// A byte holds 8 levels, so at one level a second it lasts this many nanoseconds.
const BYTE_AT_ONE_HERTZ: u64 = 8_000_000_000;

/// Counts bytes and tells their time, with no drift, and with no division or 64-bit product.
#[derive(Clone, Debug)]
pub(super) struct StreamClock {
    /// Bytes taken since `block_start`. Always under [`BLOCK`].
    taken: usize,
    /// A byte lasts `byte_nanos + byte_fraction / 2¹⁶` nanoseconds.
    byte_nanos: u32,
    byte_fraction: u32,
    block_start: Instant,
    /// A block lasts exactly `block_nanos + block_remainder / hertz` nanoseconds.
    block_nanos: u32,
    block_remainder: u32,
    hertz: u32,
    /// The remainders of past blocks that have not yet made a whole nanosecond.
    carried: u32,
}

impl StreamClock {
    /// A clock for `hertz` levels a second, from 2,000 to 2³¹.
    pub(super) const fn new(start: Instant, hertz: u32) -> Self {
        let divisor = if hertz == 0 { 1 } else { hertz as u64 };
        let block = BYTE_AT_ONE_HERTZ * BLOCK as u64;
        Self {
            taken: 0,
            byte_nanos: (BYTE_AT_ONE_HERTZ / divisor) as u32,
            byte_fraction: (((BYTE_AT_ONE_HERTZ % divisor) << 16) / divisor) as u32,
            block_start: start,
            block_nanos: (block / divisor) as u32,
            block_remainder: (block % divisor) as u32,
            hertz,
            carried: 0,
        }
    }

    /// Makes `start` the time of the next byte.
    pub(super) fn restart(&mut self, start: Instant) {
        (self.block_start, self.taken, self.carried) = (start, 0, 0);
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, bytes: usize) {
        self.taken += bytes;
        if self.taken >= BLOCK {
            self.pass_blocks();
        }
    }

    #[cold]
    #[inline(never)]
    fn pass_blocks(&mut self) {
        while self.taken >= BLOCK {
            self.taken -= BLOCK;
            self.carried += self.block_remainder;
            let extra = self.carried >= self.hertz;
            if extra {
                self.carried -= self.hertz;
            }
            self.block_start += Duration::from_nanos((self.block_nanos + u32::from(extra)).into());
        }
    }

    /// How many of the next `most` bytes surely begin before `until`: at least one, if the next does.
    pub(super) fn bytes_before(&self, until: Instant, most: usize) -> usize {
        let nanos = u32::try_from((until - self.now()).as_nanos()).unwrap_or(u32::MAX);
        let longest_byte = self.byte_nanos + u32::from(self.byte_fraction != 0);
        let mut count = most.min(BLOCK) as u32;
        // Halving takes the place of a division, which a Cortex-M0 has no instruction for.
        while count > 0 && (count - 1) * longest_byte >= nanos {
            count /= 2;
        }
        count as usize
    }

    /// The time of the next byte's first level.
    #[inline(always)]
    pub(super) fn now(&self) -> Instant {
        self.block_start + Duration::from_nanos(self.nanos_into_block().into())
    }

    /// The time `nanos` before [`now`](Self::now).
    #[inline(always)]
    pub(super) fn before_now(&self, nanos: i32) -> Instant {
        let offset = self.nanos_into_block() as i32 - nanos;
        Instant::from_nanos(self.block_start.as_nanos().saturating_add_signed(offset.into()))
    }

    #[inline(always)]
    fn nanos_into_block(&self) -> u32 {
        let taken = self.taken as u32;
        taken * self.byte_nanos + ((taken * self.byte_fraction) >> 16)
    }
}
