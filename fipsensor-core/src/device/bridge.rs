//! Serial data on its way through the device.

use fip_dll::MessageOutcome;
use fip_dll::link::Acceptance;
use fip_mps::Status;

use super::events::Reports;
use crate::Direction::{ToBus, ToSerial};
use crate::blocks::{BlockQueue, BlockRule, QUEUE_LEN};
use crate::{BridgeMode, Description, Duration, Instant, LossCause};
use crate::{MAX_BLOCK_LEN, Settings, count};

/// A device's two buffers of 8 blocks: about 4 KiB. See
/// [`Device::with_buffers`](crate::Device::with_buffers).
#[derive(Clone, Debug)]
pub struct Buffers {
    /// A ninth block gathers bytes while eight wait, since one may leave before it is complete.
    pub(super) to_bus: BlockQueue<{ QUEUE_LEN + 1 }>,
    pub(super) to_serial: BlockQueue,
    /// When the oldest block for the bus became the reception variable's value.
    written_at: Instant,
    /// How many of the oldest blocks for the bus were cut by an earlier rule.
    cut_earlier: u8,
}

impl Default for Buffers {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Buffers {
    /// Buffers with nothing in them. Every byte is zero, so a `static` of them takes no flash.
    pub const EMPTY: Self = Self {
        to_bus: BlockQueue::EMPTY,
        to_serial: BlockQueue::EMPTY,
        written_at: Instant::ZERO,
        cut_earlier: 0,
    };

    /// Cuts what the serial line received into blocks.
    pub(super) fn gather(
        &mut self,
        now: Instant,
        mut bytes: &[u8],
        settings: &Settings,
        reports: &mut Reports,
    ) {
        let rule = BlockRule::of(settings, ToBus);
        while let Some(block) = self.to_bus.spare() {
            let (part, is_complete) = rule.after(block.len()).cut(bytes);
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

    /// How many bytes [`gather`](Self::gather) can take with no loss, whatever they are.
    pub(super) fn room(&self, settings: &Settings) -> usize {
        let (rule, free) = (BlockRule::of(settings, ToBus), self.free_blocks());
        match rule.end_character {
            Some(_) => free,
            // The ninth block takes all but the byte that would complete it.
            None => ((free + 1) * rule.limit).saturating_sub(self.to_bus.spare_len() + 1),
        }
    }

    fn free_blocks(&self) -> usize {
        QUEUE_LEN.saturating_sub(self.to_bus.len())
    }

    /// The mode or the rule that ends a block is now that of `settings`.
    pub(super) fn change_rule(&mut self, now: Instant, settings: &Settings, reports: &mut Reports) {
        self.cut_earlier = self.to_bus.len() as u8;
        self.drop_misfits(settings, reports);

        // The bytes of the unfinished block are cut again, as if they had only just come.
        let Some(spare) = self.to_bus.spare().filter(|block| block.len() != 0) else { return };
        let unfinished = spare.clone();
        spare.clear();
        let (blocks, _) = BlockRule::of(settings, ToBus).count(unfinished.data());
        if blocks <= self.free_blocks() {
            self.gather(now, unfinished.data(), settings, reports);
        } else {
            reports.lose(ToBus, LossCause::BufferFull);
        }
    }

    /// Drops the oldest blocks for as long as the reception variable cannot carry them. Its consumer
    /// finds the end of a block by the present rule, and would pad or shorten any other block.
    fn drop_misfits(&mut self, settings: &Settings, reports: &mut Reports) {
        while self.cut_earlier > 0
            && settings.operational().mode() == BridgeMode::Variables
            && let Some(block) = self.to_bus.rest()
        {
            let rule = BlockRule::of(settings, ToBus);
            let cause = match rule.cut(block) {
                _ if block.len() > rule.limit => LossCause::TooLong,
                (part, true) if part.len() == block.len() && !self.to_bus.is_begun() => return,
                _ => LossCause::Restart,
            };
            self.to_bus.pop();
            self.cut_earlier -= 1;
            reports.lose(ToBus, cause);
        }
    }

    /// The next serial message. A block from before the block length was lowered goes in several.
    pub(super) fn message(&self, settings: &Settings) -> Option<&[u8]> {
        let rest = self.to_bus.rest()?;
        Some(rest.get(..settings.operational().block_len()).unwrap_or(rest))
    }

    /// The clock was set back, so the age of the oldest block for the bus is no longer known.
    pub(super) fn forget_age(&mut self) {
        self.written_at = Instant::MAX;
    }

    /// Whether a whole block waits that fits the reception `variable`.
    pub(super) fn has_value(&self, variable: Description) -> bool {
        !self.to_bus.is_begun()
            && self.to_bus.rest().is_some_and(|block| block.len() <= variable.value_len())
    }

    /// The reception variable's PDU. Assumed: with no block the device stays silent, since any
    /// answer would repeat a block or invent one.
    pub(super) fn value(&mut self, at: Instant, variable: Description) -> Option<&[u8]> {
        let period = Duration::from_millis(variable.period_ms().into());
        let is_refreshed = at >= self.written_at && at - self.written_at < period;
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
        self.written_at = now;
        if self.to_bus.advance(settings.operational().block_len()) {
            self.cut_earlier = self.cut_earlier.saturating_sub(1);
            self.drop_misfits(settings, reports);
        }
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
        self.cut_earlier = 0;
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
