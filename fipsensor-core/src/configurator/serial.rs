//! The caller's blocks on their way to the host, which takes a stream and knows no block ends.

use crate::blocks::{BlockQueue, QUEUE_LEN};
use crate::{BlockError, BridgeMode, Direction, Gateway, LossCause};

#[derive(Clone, Debug)]
pub(super) struct Outbox(BlockQueue);

impl Outbox {
    pub(super) const EMPTY: Self = Self(BlockQueue::EMPTY);

    pub(super) fn send(&mut self, block: &[u8], gateway: &mut Gateway) -> Result<(), BlockError> {
        check(block, gateway)?;
        let waiting = self.0.len() + usize::from(!gateway.unsent().is_empty());
        if waiting >= QUEUE_LEN || !self.0.push(block) {
            return Err(BlockError::Full);
        }
        self.feed(gateway);
        Ok(())
    }

    /// Gives the gateway one block at a time, so that each leaves in a frame of its own.
    pub(super) fn feed(&mut self, gateway: &mut Gateway) {
        if let Some(block) = self.0.rest().filter(|_| gateway.unsent().is_empty()) {
            gateway.write(block);
            self.0.pop();
        }
    }

    /// Drops the blocks that wait to go out, since they were checked against other settings.
    pub(super) fn abandon(&mut self, gateway: &mut Gateway) {
        gateway.drop_unsent(LossCause::Restart);
        while self.0.pop() {
            gateway.reports.lose(Direction::ToSerial, LossCause::Restart);
        }
    }
}

/// Whether the device would transmit `block` exactly.
fn check(block: &[u8], gateway: &Gateway) -> Result<(), BlockError> {
    let mode = gateway.settings().operational().mode();
    gateway.outward_variable().ok_or(BlockError::NoVariable(mode.carrier(Direction::ToSerial)))?;
    let (rule, found) = (gateway.outward_rule(), block.len());
    if found == 0 || found > rule.limit {
        return Err(BlockError::BadLength { limit: rule.limit, found });
    }
    let transmitted = match rule.cut(block) {
        _ if mode == BridgeMode::Messages => found,
        (part, true) => part.len(),
        // The first byte of padding is then the end character.
        _ if rule.end_character == Some(0) => found + 1,
        _ => rule.limit,
    };
    if transmitted == found { Ok(()) } else { Err(BlockError::NotOneBlock { transmitted, found }) }
}
