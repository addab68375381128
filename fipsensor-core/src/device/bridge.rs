//! Serial data on its way through the device.

use fip_dll::MessageOutcome;
use fip_dll::link::Acceptance;
use fip_mps::Status;

use super::events::Reports;
use crate::Direction::{ToBus, ToSerial};
use crate::blocks::{BlockQueue, QUEUE_LEN, cut};
use crate::{BridgeMode, Description, Duration, Function, Instant, LossCause};
use crate::{MAX_BLOCK_LEN, Settings, count};

/// A device's two buffers of 8 blocks: about 4 KiB. See [`Device::with_buffers`](crate::Device::with_buffers).
#[derive(Clone, Debug)]
pub struct Buffers {
    /// A ninth block gathers bytes while eight wait, since one may leave before it is complete.
    pub(super) to_bus: BlockQueue<{ QUEUE_LEN + 1 }>,
    pub(super) to_serial: BlockQueue,
    /// When the oldest block for the bus became the reception variable's value.
    written_at: Instant,
}

/// The longest block that can go on the bus.
fn capacity(settings: &Settings) -> usize {
    match (settings.operational().mode(), settings.description(Function::SERIAL_RECEPTION)) {
        (BridgeMode::Variables, Some(variable)) => variable.value_len(),
        _ => MAX_BLOCK_LEN,
    }
}

/// Assumed: a variable described after the block length was set, and shorter, shortens the blocks.
fn block_limit(settings: &Settings) -> usize {
    settings.operational().block_len().min(capacity(settings))
}

impl Default for Buffers {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Buffers {
    /// Buffers with nothing in them. Every byte is zero, so a `static` of them takes no flash.
    pub const EMPTY: Self =
        Self { to_bus: BlockQueue::EMPTY, to_serial: BlockQueue::EMPTY, written_at: Instant::ZERO };

    /// Cuts what the serial line received into blocks.
    pub(super) fn gather(
        &mut self,
        now: Instant,
        mut bytes: &[u8],
        settings: &Settings,
        reports: &mut Reports,
    ) {
        let (end_character, limit) =
            (settings.operational().end_character(), block_limit(settings));
        while let Some(block) = self.to_bus.spare() {
            let (part, is_complete) = cut(bytes, end_character, limit.saturating_sub(block.len()));
            block.extend(part);
            if !is_complete {
                return;
            }
            if self.to_bus.is_empty() {
                self.written_at = now;
            }
            if !self.to_bus.commit() {
                reports.lose(ToBus, LossCause::BufferFull);
            }
            bytes = bytes.get(part.len()..).unwrap_or_default();
        }
    }

    /// Makes the blocks fit changed settings.
    pub(super) fn reconfigure(&mut self, now: Instant, settings: &Settings, reports: &mut Reports) {
        // The block being gathered may have reached a lower limit.
        self.gather(now, &[], settings, reports);
        self.drop_oversized(settings, reports);
    }

    fn drop_oversized(&mut self, settings: &Settings, reports: &mut Reports) {
        while self.to_bus.front().is_some_and(|block| block.len() > capacity(settings)) {
            self.to_bus.pop();
            reports.lose(ToBus, LossCause::TooLong);
        }
    }

    /// The reception variable's PDU. Assumed: with no block the device stays silent, since any
    /// answer would repeat a block or invent one.
    pub(super) fn value(&mut self, at: Instant, variable: Description) -> Option<&[u8]> {
        let is_refreshed =
            at - self.written_at < Duration::from_millis(variable.period_ms().into());
        self.to_bus.front()?.as_pdu(variable, Status::new(is_refreshed, true))
    }

    /// The oldest block for the bus has gone out. Assumed: it goes again only if it was refused.
    pub(super) fn finish(
        &mut self,
        now: Instant,
        outcome: MessageOutcome,
        settings: &Settings,
        reports: &mut Reports,
    ) {
        match outcome {
            MessageOutcome::Refused => return,
            MessageOutcome::Sent | MessageOutcome::Acknowledged => {
                count(&mut reports.counters.blocks_to_bus);
            }
            _ => reports.lose(ToBus, LossCause::Unconfirmed),
        }
        self.to_bus.pop();
        self.written_at = now;
        self.drop_oversized(settings, reports);
    }

    /// Takes a block for the serial line.
    pub(super) fn store(&mut self, block: &[u8], reports: &mut Reports) -> Acceptance {
        let cause = if block.is_empty() {
            return Acceptance::Stored;
        } else if block.len() > MAX_BLOCK_LEN {
            LossCause::TooLong
        } else if self.to_serial.push(block) {
            count(&mut reports.counters.blocks_to_serial);
            return Acceptance::Stored;
        } else {
            LossCause::BufferFull
        };
        reports.lose(ToSerial, cause);
        Acceptance::NoRoom
    }

    /// Drops every block, the unfinished one included.
    pub(super) fn clear(&mut self, reports: &mut Reports) {
        while self.to_bus.pop() {
            reports.lose(ToBus, LossCause::Restart);
        }
        if let Some(unfinished) = self.to_bus.spare().filter(|block| block.len() != 0) {
            unfinished.clear();
            reports.lose(ToBus, LossCause::Restart);
        }
        while self.to_serial.pop() {
            reports.lose(ToSerial, LossCause::Restart);
        }
    }
}
