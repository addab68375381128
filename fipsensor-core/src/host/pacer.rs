//! The host's estimate of what a device has yet to transmit.
//!
//! A variable is not acknowledged, so in variable mode nothing else keeps the device's eight buffers
//! from overflowing. In message mode it spares the bus messages that would only be refused.

use crate::blocks::QUEUE_LEN;
use crate::{Duration, Instant, SerialLine};

/// The device's UART may run this much slower than its nominal speed: one part in 64.
const SLACK: u64 = 64;

#[derive(Clone, Debug)]
pub(super) struct Pacer {
    /// When the device will have transmitted each of the last eight blocks, the newest first.
    ends: [Instant; QUEUE_LEN],
    /// Bit n is set while the block of `ends[n]` has not been counted as lost.
    uncounted: u8,
    /// After a refusal, nothing is sent before this.
    refused_until: Instant,
    /// Values sent since the device was last heard.
    unconfirmed: u16,
}

fn transmission_time(len: usize, line: SerialLine) -> Duration {
    let nominal = line.character_time() * len as u32;
    nominal + Duration::from_nanos(nominal.as_nanos() / SLACK)
}

impl Pacer {
    pub(super) const IDLE: Self = Self {
        ends: [Instant::ZERO; _],
        uncounted: 0,
        refused_until: Instant::ZERO,
        unconfirmed: 0,
    };

    /// Whether fewer than `window` blocks are in the device at `now`.
    pub(super) fn has_room(&self, now: Instant, window: usize) -> bool {
        let oldest = self.ends.get(window.saturating_sub(1));
        now >= self.refused_until && oldest.is_none_or(|&end| now >= end)
    }

    /// A block of `len` bytes went out at `at`. `is_counted` if it has been counted as lost already,
    /// although the device may have it.
    pub(super) fn add(&mut self, at: Instant, len: usize, line: SerialLine, is_counted: bool) {
        let end = at.max(self.ends[0]) + transmission_time(len, line);
        self.ends.iter_mut().fold(end, |newer, held| core::mem::replace(held, newer));
        self.uncounted = self.uncounted << 1 | u8::from(!is_counted);
    }

    /// The device had no room for a block of `len` bytes, so it is slower than the estimate.
    pub(super) fn handle_refusal(&mut self, at: Instant, len: usize, line: SerialLine) {
        self.refused_until = at + transmission_time(len, line);
    }

    /// The last block went in a variable, so only the device's next answer shows that it was there.
    pub(super) fn await_confirmation(&mut self) {
        self.unconfirmed = self.unconfirmed.saturating_add(1);
    }

    pub(super) fn confirm(&mut self) {
        self.unconfirmed = 0;
    }

    /// The device may have been away. Returns how many values were sent since it was last heard.
    pub(super) fn take_unconfirmed(&mut self) -> usize {
        let count = core::mem::take(&mut self.unconfirmed);
        self.uncounted &= u8::MAX.unbounded_shl(count.into());
        count.into()
    }

    /// The device has restarted at some time after `since`. Returns how many blocks it may have held.
    pub(super) fn take_untransmitted(&mut self, since: Instant) -> usize {
        let held = self.ends.iter().filter(|&&end| end > since).count() as u32;
        (core::mem::take(&mut self.uncounted) & !u8::MAX.unbounded_shl(held)).count_ones() as usize
    }

    /// The blocks that were sent so far went to another device. They still delay the next.
    pub(super) fn disown(&mut self) {
        (self.uncounted, self.unconfirmed) = (0, 0);
    }

    pub(super) fn set_back(&mut self, step: Duration) {
        self.ends.iter_mut().chain([&mut self.refused_until]).for_each(|time| *time -= step);
    }
}
