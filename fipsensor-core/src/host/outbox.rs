//! Bytes for a device's serial line, until they are sent.
//!
//! They are cut into blocks only as they leave, so a change of settings cannot spoil any that wait.

use core::cell::Cell;

use crate::blocks::BlockRule;
use crate::copy_prefix;

/// Room for two of the longest blocks, so that one can be written while the other is sent.
pub(super) const CAPACITY: usize = 512;

#[derive(Clone, Debug)]
pub(super) struct Outbox {
    buffer: [u8; CAPACITY],
    /// The bytes that wait are those from `start` up to `end`.
    start: u16,
    end: u16,
    /// How many of them are in the frame that was last offered to the link.
    offered: u8,
}

impl Outbox {
    pub(super) const EMPTY: Self = Self { buffer: [0; _], start: 0, end: 0, offered: 0 };

    pub(super) fn bytes(&self) -> &[u8] {
        self.buffer.get(self.start.into()..self.end.into()).unwrap_or_default()
    }

    pub(super) fn room(&self) -> usize {
        CAPACITY.saturating_sub(self.bytes().len())
    }

    /// Takes as many of `bytes` as fit, and returns how many that is.
    pub(super) fn write(&mut self, bytes: &[u8]) -> usize {
        let len = bytes.len().min(self.room());
        if usize::from(self.end) + len > CAPACITY {
            self.move_to_front();
        }
        copy_prefix(self.buffer.get_mut(self.end.into()..).unwrap_or_default(), bytes);
        self.end = self.end.saturating_add(len as u16);
        len
    }

    fn move_to_front(&mut self) {
        // `copy_within` would link a panic.
        let cells = Cell::from_mut(self.buffer.as_mut_slice()).as_slice_of_cells();
        let waiting = cells.get(self.start.into()..self.end.into()).unwrap_or_default();
        cells.iter().zip(waiting).for_each(|(to, from)| to.set(from.get()));
        (self.start, self.end) = (0, waiting.len() as u16);
    }

    /// Notes that the first `len` bytes are in a frame that may go out.
    pub(super) fn offer(&mut self, len: usize) {
        self.offered = len as u8;
    }

    /// Drops the bytes of the last offer, and returns whether they still waited.
    pub(super) fn take_offered(&mut self) -> bool {
        let len = core::mem::take(&mut self.offered);
        self.start = self.start.saturating_add(len.into()).min(self.end);
        len != 0
    }

    /// Drops everything, and returns how many blocks `rule` would have made of it.
    pub(super) fn clear(&mut self, rule: BlockRule) -> usize {
        let (blocks, rest) = rule.count(self.bytes());
        (self.start, self.end, self.offered) = (0, 0, 0);
        blocks + usize::from(rest != 0)
    }
}
