//! The real time, to a cycle.
//!
//! The timer peripheral counts whole microseconds, which is too coarse for a turnaround. SysTick
//! counts cycles, but only for a tenth of a second. So it is read as the time since a recent
//! sample, whose own time is known from the count of samples.

use fip_dll::{Duration, Instant};
use rp2040_hal::pac;

use super::{CYCLES_PER_BYTE, NANOS_PER_BYTE};
use crate::config::SYSTEM_HZ;

const SYSTICK_MASK: u32 = 0x00ff_ffff;
const MHZ: u32 = SYSTEM_HZ / 1_000_000;

/// Tells the real time, for 80 ms after its mark was last moved.
pub(super) struct Clock {
    /// The time of a recent sample, and what SysTick read then.
    mark: Instant,
    systick_at_mark: u32,
}

impl Clock {
    /// Starts SysTick. Call [`set_zero`](Self::set_zero) next.
    #[inline(always)]
    pub(super) fn start(ppb: &pac::PPB) -> Self {
        // SAFETY: the counter takes any 24-bit value.
        ppb.syst_rvr().write(|w| unsafe { w.bits(SYSTICK_MASK) });
        ppb.syst_csr().write(|w| w.clksource().set_bit().enable().set_bit());
        Self { mark: Instant::ZERO, systick_at_mark: 0 }
    }

    /// Makes this moment the origin of time.
    #[inline(always)]
    pub(super) fn set_zero(&mut self) {
        self.systick_at_mark = systick();
    }

    /// Moves the mark on by `bytes` of samples, and returns its time.
    pub(super) fn move_mark(&mut self, bytes: u32) -> Instant {
        self.mark += Duration::from_nanos(u64::from(bytes) * u64::from(NANOS_PER_BYTE));
        // SysTick counts down.
        self.systick_at_mark =
            self.systick_at_mark.wrapping_sub(bytes.wrapping_mul(CYCLES_PER_BYTE));
        self.mark
    }

    #[inline(always)]
    pub(super) fn now(&self) -> Instant {
        Instant::from_nanos(self.mark.as_nanos() + u64::from(self.nanos_since_mark()))
    }

    /// The nanoseconds from now to `at`, which is within two seconds either way.
    #[inline(always)]
    pub(super) fn nanos_until(&self, at: Instant) -> i32 {
        let since_mark = at.as_nanos().wrapping_sub(self.mark.as_nanos()) as u32;
        since_mark.wrapping_sub(self.nanos_since_mark()) as i32
    }

    #[inline(always)]
    fn nanos_since_mark(&self) -> u32 {
        let cycles = self.systick_at_mark.wrapping_sub(systick()) & SYSTICK_MASK;
        // At 125 and 200 MHz a cycle is a whole number of nanoseconds, and the second term goes.
        const FRACTION: u64 = ((1_000 % MHZ) as u64 * (1 << 24)) / MHZ as u64;
        cycles * (1_000 / MHZ) + ((u64::from(cycles) * FRACTION) >> 24) as u32
    }
}

#[inline(always)]
fn systick() -> u32 {
    cortex_m::peripheral::SYST::get_current()
}
