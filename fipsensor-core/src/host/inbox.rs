//! Blocks from a device's serial line, until the caller reads them.
//!
//! In variable mode a block is padded with zeros and carries no length, so it can be read only with
//! the rule that cut it. A value that comes while that rule is in doubt is held back whole.

use super::events::Reports;
use crate::Direction::ToBus;
use crate::blocks::{BlockQueue, BlockRule, QUEUE_LEN};
use crate::{BridgeMode, LossCause, Settings, count};

#[derive(Clone, Debug)]
pub(crate) struct Inbox {
    /// A block that was dropped after it was held stays as an empty one, but never at the front.
    blocks: BlockQueue,
    /// How many of the newest blocks are whole values that wait for their rule.
    held: u8,
    rules: Rules,
    /// The device has asked for a transfer of its reception variable, and the host has not heard the
    /// question for it since.
    pub(super) is_block_announced: bool,
    /// Another device has asked for a transfer of that variable, so the next value may be its block.
    pub(super) is_value_contested: bool,
}

/// How the values that come next were cut.
#[derive(Clone, Copy, Debug, Default)]
struct Rules {
    /// The device's mode and rule, as it last gave them.
    present: Option<(BridgeMode, BlockRule)>,
    /// How many more values may have been cut before the last change. The manual does not say that
    /// a device drops those.
    suspects: u8,
    /// The rule that would have cut them, if it is known.
    earlier: Option<BlockRule>,
    /// Since `present` was noted, the device may have had a rule that the host never saw.
    has_gap: bool,
}

impl Rules {
    /// How many bytes of `value` to deliver, and any loss to report.
    fn read(&mut self, value: &[u8]) -> (usize, Option<LossCause>) {
        let rule = self.present.filter(|(mode, _)| *mode == BridgeMode::Variables);
        let new = rule.and_then(|(_, rule)| unpadded_len(rule, value));
        let is_suspect = self.suspects > 0;
        self.suspects = self.suspects.saturating_sub(1);
        let old = self.earlier.filter(|_| is_suspect).and_then(|rule| unpadded_len(rule, value));
        match (new, old) {
            (None, None) => (0, Some(LossCause::NoValue)),
            (Some(new), Some(old)) if old < new => (0, Some(LossCause::Ambiguous)),
            (Some(new), Some(old)) if old > new => (new, Some(LossCause::Ambiguous)),
            // With the earlier rule unknown, any zero at the end may be its padding.
            (Some(new), None)
                if is_suspect
                    && self.earlier.is_none()
                    && value.get(..new).and_then(<[u8]>::last) == Some(&0) =>
            {
                (0, Some(LossCause::Ambiguous))
            }
            (Some(len), _) | (None, Some(len)) => (len, None),
        }
    }
}

/// The length of the block that `rule` finds in `value`, if only padding follows it.
fn unpadded_len(rule: BlockRule, value: &[u8]) -> Option<usize> {
    let (block, is_complete) = rule.cut(value);
    let is_padded = value.iter().skip(block.len()).all(|&byte| byte == 0);
    (is_complete && is_padded).then_some(block.len())
}

impl Inbox {
    pub(super) fn new() -> Self {
        Self {
            blocks: BlockQueue::EMPTY,
            held: 0,
            rules: Rules::default(),
            is_block_announced: false,
            is_value_contested: false,
        }
    }

    pub(crate) fn has_room(&self) -> bool {
        self.blocks.len() < QUEUE_LEN
    }

    /// Whether a value that was cut before the last change may still be in the device.
    pub(crate) fn has_suspects(&self) -> bool {
        self.rules.suspects > 0
    }

    /// Takes the data of a message, and returns whether there was room. It may not overtake values
    /// that are held.
    pub(super) fn take_message(&mut self, block: &[u8], reports: &mut Reports) -> bool {
        let is_stored = self.held == 0 && self.blocks.push(block);
        if is_stored {
            count(&mut reports.counters.blocks_to_bus);
        }
        is_stored
    }

    /// Keeps a value of the reception variable until [`release`](Self::release).
    pub(super) fn hold(&mut self, value: &[u8], reports: &mut Reports) {
        if self.blocks.push(value) {
            self.held = self.held.saturating_add(1);
        } else {
            if self.rules.suspects > self.held {
                self.rules.suspects -= 1;
            }
            reports.lose(ToBus, LossCause::BufferFull);
        }
    }

    /// The device has shown that it cuts blocks by `settings` now.
    pub(super) fn note_rule(&mut self, settings: &Settings) {
        let present = (settings.operational().mode(), BlockRule::of(settings, ToBus));
        let has_gap = core::mem::take(&mut self.rules.has_gap);
        if let Some(last @ (_, rule)) = self.rules.present.replace(present)
            && (last != present || has_gap)
        {
            // After two changes in a row, no one rule has cut all the suspects.
            self.rules.earlier = Some(rule).filter(|_| !self.has_suspects() && !has_gap);
            self.rules.suspects = self.held.saturating_add(QUEUE_LEN as u8 + 1);
        }
    }

    /// The device is known to have `settings`, so the values that are held can be read.
    pub(super) fn release(&mut self, settings: &Settings, reports: &mut Reports) {
        self.note_rule(settings);
        self.settle_held(reports, Rules::read);
    }

    /// Drops the values that are held, since their rule or their device will never be known.
    pub(super) fn drop_held(&mut self, reports: &mut Reports) {
        self.settle_held(reports, |_, _| (0, Some(LossCause::Unchecked)));
    }

    fn settle_held(
        &mut self,
        reports: &mut Reports,
        read: impl Fn(&mut Rules, &[u8]) -> (usize, Option<LossCause>),
    ) {
        let mut position = self.readable();
        while let Some(block) = self.blocks.get_mut(position) {
            let (len, loss) = read(&mut self.rules, block.data());
            block.truncate(len);
            if len != 0 {
                count(&mut reports.counters.blocks_to_bus);
            }
            if let Some(cause) = loss {
                reports.lose(ToBus, cause);
            }
            position += 1;
        }
        self.held = 0;
        self.skip_dropped();
    }

    /// A `wd` is on its way to the device. If its rule was never known, what it holds is suspect.
    /// `is_rule_sure` says whether the host knows the rule that the `wd` replaces.
    pub(super) fn expect_change(&mut self, is_rule_sure: bool) {
        self.rules.has_gap |= !is_rule_sure;
        // A block that was announced may now leave in a message instead.
        self.is_block_announced = false;
        if self.rules.present.is_none() {
            self.rules.suspects = self.held.saturating_add(QUEUE_LEN as u8 + 1);
        }
    }

    /// The device has no block waiting, so all that it sends from now on follows the present rule.
    /// Only the values that are held may still have been cut by another.
    pub(super) fn handle_device_empty(&mut self) {
        self.rules.suspects = self.rules.suspects.min(self.held);
    }

    /// The next values come from another device.
    pub(super) fn forget_rules(&mut self) {
        (self.rules, self.is_block_announced) = (Rules::default(), false);
    }

    fn readable(&self) -> usize {
        self.blocks.len().saturating_sub(self.held.into())
    }

    fn skip_dropped(&mut self) {
        while self.readable() > 0 && self.blocks.rest().is_some_and(<[u8]>::is_empty) {
            self.blocks.pop();
        }
    }

    /// Moves as much of the oldest block as fits into `buffer`.
    pub(super) fn read<'b>(&mut self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        if self.readable() == 0 {
            return None;
        }
        let bytes = self.blocks.read(buffer);
        self.skip_dropped();
        bytes
    }

    /// Drops and counts every block that could be read.
    pub(crate) fn discard(&mut self, cause: LossCause, reports: &mut Reports) {
        while self.readable() > 0 && self.blocks.pop() {
            reports.lose(ToBus, cause);
            self.skip_dropped();
        }
    }
}
