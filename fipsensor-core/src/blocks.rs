//! Blocks of serial data, and the queues that they wait in.

use fip_mps::Status;

use crate::wire::value::HEADER_LEN;
use crate::{Description, MAX_BLOCK_LEN, copy_prefix};

/// How many blocks may wait in each direction.
pub(crate) const QUEUE_LEN: usize = 8;

/// Which way a block crosses the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Direction {
    /// From its serial line to the bus.
    ToBus,
    /// From the bus to its serial line.
    ToSerial,
}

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
    /// Its message was never acknowledged. The destination may have it, so it is not sent again.
    #[error("no acknowledgement came")]
    Unconfirmed,
    /// The serial variable was asked for, and no usable value followed.
    #[error("the variable was missing, damaged or not as described")]
    NoValue,
    /// It was waiting, or came, when the settings were replaced.
    #[error("a restart or reconfiguration dropped it")]
    Restart,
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

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// The block as a value of `variable`, if it fits.
    pub(crate) fn as_pdu(&mut self, variable: Description, status: Status) -> Option<&[u8]> {
        variable.wrap(&mut self.buffer, self.len.into(), status)
    }
}

/// The start of `data`, up to its first `end_character` or to `limit` bytes, and whether either was
/// reached.
pub(crate) fn cut(data: &[u8], end_character: Option<u8>, limit: usize) -> (&[u8], bool) {
    let data = data.get(..limit).unwrap_or(data);
    let end = end_character.and_then(|end| data.iter().position(|&byte| byte == end));
    match end.and_then(|end| data.get(..=end)) {
        Some(block) => (block, true),
        None => (data, data.len() == limit),
    }
}

/// A ring of `N` blocks, of which at most [`QUEUE_LEN`] wait. Blocks are filled and read in place.
#[derive(Clone, Debug)]
pub(crate) struct BlockQueue<const N: usize = QUEUE_LEN> {
    blocks: [Block; N],
    head: u8,
    len: u8,
    /// How much of the oldest block [`read`](Self::read) has given.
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

    /// The block after those that wait, which [`commit`](Self::commit) adds to them.
    pub(crate) fn spare(&mut self) -> Option<&mut Block> {
        let index = self.index(self.len);
        self.blocks.get_mut(index).filter(|_| usize::from(self.len) < N)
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

    /// Moves as much of the oldest block as fits into `buffer`.
    pub(crate) fn read<'b>(&mut self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let taken = usize::from(self.taken);
        let rest = self.front()?.data().get(taken..)?;
        let len = rest.len().min(buffer.len());
        copy_prefix(buffer, rest);
        if len == rest.len() {
            self.pop();
        } else {
            self.taken = (taken + len) as u8;
        }
        buffer.get(..len).filter(|_| len != 0)
    }
}
