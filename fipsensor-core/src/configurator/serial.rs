//! The bus's end of a device's serial line.

use fip_dll::MessageOutcome;
use fip_dll::link::Acceptance;

use super::events::Reports;
use crate::Direction::{ToBus, ToSerial};
use crate::blocks::{BlockQueue, BlockRule, QUEUE_LEN};
use crate::{BlockError, BridgeMode, Description, Function, Instant, LossCause, MAX_BLOCK_LEN};
use crate::{Settings, count};

#[derive(Clone, Debug)]
pub(super) struct SerialEnd {
    pub(super) outbox: BlockQueue,
    pub(super) inbox: BlockQueue,
    /// When the device will have transmitted the last block. Variables have no other flow control.
    line_free_at: Instant,
}

/// The function of the variable that carries blocks to the serial line.
pub(super) fn outward(settings: &Settings) -> Function {
    match settings.operational().mode() {
        BridgeMode::Messages => Function::SERIAL_MESSAGES,
        BridgeMode::Variables => Function::SERIAL_TRANSMISSION,
    }
}

/// Whether a device with `settings` would transmit `block` exactly.
fn check(block: &[u8], settings: &Settings) -> Result<(), BlockError> {
    let (function, config, found) = (outward(settings), settings.operational(), block.len());
    let variable = settings.description(function).ok_or(BlockError::NoVariable(function))?;
    let limit = match config.mode() {
        BridgeMode::Messages => MAX_BLOCK_LEN,
        BridgeMode::Variables => config.block_len().min(variable.value_len()),
    };
    if found == 0 || found > limit {
        return Err(BlockError::BadLength { limit, found });
    }
    let transmitted = match BlockRule::of(settings, ToSerial).cut(block) {
        _ if config.mode() == BridgeMode::Messages => found,
        (part, true) => part.len(),
        // The first byte of padding is then the end character.
        _ if config.end_character() == Some(0) => found + 1,
        _ => limit,
    };
    if transmitted == found { Ok(()) } else { Err(BlockError::NotOneBlock { transmitted, found }) }
}

impl SerialEnd {
    pub(super) const EMPTY: Self =
        Self { outbox: BlockQueue::EMPTY, inbox: BlockQueue::EMPTY, line_free_at: Instant::ZERO };

    pub(super) fn send(&mut self, block: &[u8], settings: &Settings) -> Result<(), BlockError> {
        check(block, settings)?;
        if self.outbox.push(block) { Ok(()) } else { Err(BlockError::Full) }
    }

    pub(super) fn has_block_due(&self, now: Instant) -> bool {
        !self.outbox.is_empty() && now >= self.line_free_at
    }

    pub(super) fn has_room(&self) -> bool {
        self.inbox.len() < QUEUE_LEN
    }

    /// The oldest block has gone out. It goes again only if it was refused.
    pub(super) fn finish(
        &mut self,
        at: Instant,
        outcome: MessageOutcome,
        settings: &Settings,
        reports: &mut Reports,
    ) {
        let Some(block) = self.outbox.front() else { return };
        let character_time = settings.operational().serial_line().character_time();
        self.line_free_at = at + character_time * block.len() as u32;
        match outcome {
            MessageOutcome::Refused => return,
            MessageOutcome::Sent | MessageOutcome::Acknowledged => {
                count(&mut reports.counters.blocks_to_serial);
            }
            _ => reports.lose(ToSerial, LossCause::Unconfirmed),
        }
        self.outbox.pop();
    }

    pub(super) fn take_message(&mut self, block: &[u8], reports: &mut Reports) -> Acceptance {
        if block.len() > MAX_BLOCK_LEN {
            reports.lose(ToBus, LossCause::TooLong);
        } else if !block.is_empty() {
            if !self.inbox.push(block) {
                return Acceptance::NoRoom;
            }
            count(&mut reports.counters.blocks_to_bus);
        }
        Acceptance::Stored
    }

    /// Takes the data that answered for the reception `variable`, if any did.
    pub(super) fn take_value(
        &mut self,
        variable: Description,
        data: Option<&[u8]>,
        settings: &Settings,
        reports: &mut Reports,
    ) {
        // A block that waited past its refreshment period is still the next of the stream.
        let Some((value, _)) = data.and_then(|data| variable.value_in(data).ok()) else {
            return reports.lose(ToBus, LossCause::NoValue);
        };
        let (block, _) = BlockRule::of(settings, ToBus).cut(value);
        if self.take_message(block, reports) == Acceptance::NoRoom {
            reports.lose(ToBus, LossCause::BufferFull);
        }
    }

    /// Drops the blocks that wait to go out, since they were checked against other settings.
    pub(super) fn abandon_outbox(&mut self, reports: &mut Reports) {
        self.line_free_at = Instant::ZERO;
        while self.outbox.pop() {
            reports.lose(ToSerial, LossCause::Restart);
        }
    }
}
