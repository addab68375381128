//! Blocks of serial data, and the queues that they wait in.

use fip_mps::Status;

use crate::wire::value::HEADER_LEN;
use crate::{BridgeMode, Description, Direction, MAX_BLOCK_LEN, Settings, copy_prefix};

/// How many blocks may wait in each direction.
pub(crate) const QUEUE_LEN: usize = 8;

/// Why a block of serial data was lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LossCause {
    /// Eight blocks were waiting. An acknowledged message gets RP_ACK-, so its sender may try again.
    #[error("the buffer of 8 blocks is full")]
    BufferFull,
    /// A message has over 250 bytes, or the serial variable became shorter than a waiting block.
    #[error("the block is too long")]
    TooLong,
    /// Its message was never acknowledged, or the device missed a scan just after its value went.
    /// The destination may have it, so it is not sent again.
    #[error("no acknowledgement came")]
    Unconfirmed,
    /// The serial variable was asked for, and no usable value followed.
    #[error("the variable was missing, damaged or not as described")]
    NoValue,
    /// It was waiting, or came, when the device restarted or its settings were replaced.
    #[error("a restart or reconfiguration dropped it")]
    Restart,
    /// The device had the line for a message, and the host could not take what it sent.
    #[error("its message was damaged or came out of turn")]
    Damaged,
    /// Its value came just after the end character or the block length changed, and the old and the
    /// new rule disagree on whether the zeros at its end are data. If the new rule takes them for
    /// padding, the block was delivered without them.
    #[error("zeros at its end cannot be told from padding")]
    Ambiguous,
    /// The host could not confirm in time which device sent it, or with which settings.
    #[error("the device's tag or settings were not confirmed")]
    Unchecked,
    /// The caller had the host drop it.
    #[error("it was discarded")]
    Discarded,
}

/// Up to 250 bytes, with room before them for a PDU's header.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    len: u8,
    buffer: [u8; HEADER_LEN + MAX_BLOCK_LEN],
}

impl Block {
    const EMPTY: Self = Self { len: 0, buffer: [0; _] };

    pub(crate) fn len(&self) -> usize {
        self.len.into()
    }

    pub(crate) fn data(&self) -> &[u8] {
        self.buffer.get(HEADER_LEN..HEADER_LEN + self.len()).unwrap_or_default()
    }

    /// Appends as much of `data` as fits.
    pub(crate) fn extend(&mut self, data: &[u8]) {
        let free = self.buffer.get_mut(HEADER_LEN + usize::from(self.len)..).unwrap_or_default();
        copy_prefix(free, data);
        self.len = self.len.saturating_add(data.len().min(free.len()) as u8);
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = self.len().min(len) as u8;
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// The block as a value of `variable`, if it fits.
    pub(crate) fn as_pdu(&mut self, variable: Description, status: Status) -> Option<&[u8]> {
        variable.wrap(&mut self.buffer, self.len.into(), status)
    }
}

/// The rule that ends a block. A variable is padded with zeros and carries no length, so in variable
/// mode both ends must use the same rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockRule {
    pub(crate) end_character: Option<u8>,
    /// The most bytes in a block.
    pub(crate) limit: usize,
}

impl BlockRule {
    /// The rule for blocks that a device with `settings` carries in `direction`.
    ///
    /// Assumed: a serial variable that is shorter than the block length shortens the blocks. That
    /// happens when it is described after the length was set.
    pub(crate) fn of(settings: &Settings, direction: Direction) -> Self {
        let config = settings.operational();
        let function = BridgeMode::Variables.carrier(direction);
        let limit = match (config.mode(), settings.description(function)) {
            (BridgeMode::Variables, Some(variable)) => variable.value_len().min(config.block_len()),
            _ => config.block_len(),
        };
        Self { end_character: config.end_character(), limit }
    }

    /// The start of `data`, up to its first end character or to the limit, and whether either was
    /// reached.
    pub(crate) fn cut(self, data: &[u8]) -> (&[u8], bool) {
        let data = data.get(..self.limit).unwrap_or(data);
        let end = self.end_character.and_then(|end| data.iter().position(|&byte| byte == end));
        match end.and_then(|end| data.get(..=end)) {
            Some(block) => (block, true),
            None => (data, data.len() == self.limit),
        }
    }

    /// The rule for the rest of a block that already has `len` bytes.
    pub(crate) fn after(self, len: usize) -> Self {
        Self { limit: self.limit.saturating_sub(len), ..self }
    }

    /// How many complete blocks `data` makes, and how many bytes are then left.
    pub(crate) fn count(self, mut data: &[u8]) -> (usize, usize) {
        let mut blocks = 0;
        while let (block @ [_, ..], true) = self.cut(data) {
            (blocks, data) = (blocks + 1, data.get(block.len()..).unwrap_or_default());
        }
        (blocks, data.len())
    }
}

/// A ring of `N` blocks, of which at most [`QUEUE_LEN`] wait. Blocks are filled and read in place.
#[derive(Clone, Debug)]
pub(crate) struct BlockQueue<const N: usize = QUEUE_LEN> {
    blocks: [Block; N],
    head: u8,
    len: u8,
    /// How much of the oldest block has been taken.
    taken: u8,
}

impl<const N: usize> BlockQueue<N> {
    pub(crate) const EMPTY: Self = Self { blocks: [Block::EMPTY; N], head: 0, len: 0, taken: 0 };

    pub(crate) fn len(&self) -> usize {
        self.len.into()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len == 0
    }

    fn index(&self, position: u8) -> usize {
        let index = usize::from(self.head) + usize::from(position);
        index.checked_sub(N).unwrap_or(index)
    }

    pub(crate) fn front(&mut self) -> Option<&mut Block> {
        let index = self.index(0);
        self.blocks.get_mut(index).filter(|_| self.len != 0)
    }

    /// The block that has `position` others before it.
    pub(crate) fn get_mut(&mut self, position: usize) -> Option<&mut Block> {
        let (index, waits) = (self.index(position as u8), position < self.len());
        self.blocks.get_mut(index).filter(|_| waits)
    }

    /// The block after those that wait, which [`commit`](Self::commit) adds to them.
    pub(crate) fn spare(&mut self) -> Option<&mut Block> {
        let index = self.index(self.len);
        self.blocks.get_mut(index).filter(|_| usize::from(self.len) < N)
    }

    /// How many bytes the spare block has.
    pub(crate) fn spare_len(&self) -> usize {
        self.blocks.get(self.index(self.len)).map_or(0, Block::len)
    }

    /// Whether part of the oldest block has been taken.
    pub(crate) fn is_begun(&self) -> bool {
        self.taken != 0
    }

    /// Queues the spare block, or empties it and returns false if there is no room.
    pub(crate) fn commit(&mut self) -> bool {
        let has_room = self.len() < QUEUE_LEN;
        if has_room {
            self.len += 1;
        } else if let Some(block) = self.spare() {
            block.clear();
        }
        has_room
    }

    /// Queues a copy of `data`, and returns whether there was room.
    pub(crate) fn push(&mut self, data: &[u8]) -> bool {
        if let Some(block) = self.spare() {
            block.extend(data);
        }
        self.commit()
    }

    /// Drops the oldest block, and returns whether there was one.
    pub(crate) fn pop(&mut self) -> bool {
        let Some(block) = self.front() else { return false };
        block.clear();
        (self.head, self.len, self.taken) = (self.index(1) as u8, self.len.saturating_sub(1), 0);
        true
    }

    /// What [`advance`](Self::advance) has left of the oldest block.
    pub(crate) fn rest(&self) -> Option<&[u8]> {
        let front = self.blocks.get(self.index(0)).filter(|_| self.len != 0)?;
        front.data().get(self.taken.into()..)
    }

    /// Takes `len` bytes from the oldest block, and returns whether that was the last of it.
    pub(crate) fn advance(&mut self, len: usize) -> bool {
        if self.rest().is_some_and(|rest| len < rest.len()) {
            self.taken = self.taken.saturating_add(len as u8);
            return false;
        }
        self.pop()
    }

    /// Moves as much of the oldest block as fits into `buffer`.
    pub(crate) fn read<'b>(&mut self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let rest = self.rest()?;
        let len = rest.len().min(buffer.len());
        copy_prefix(buffer, rest);
        self.advance(len);
        buffer.get(..len).filter(|_| len != 0)
    }
}
