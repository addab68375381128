//! The answer to a command, while it waits for the line.

use crate::{MessageAddress, OperationalConfig, copy_prefix};

/// Assumed: this many answers may wait, and a further command finds no room.
pub(super) const ANSWER_CAPACITY: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Answer {
    pub(super) destination: MessageAddress,
    len: u8,
    bytes: [u8; OperationalConfig::LEN],
}

impl Answer {
    pub(super) fn new(destination: MessageAddress, data: &[u8]) -> Self {
        let mut bytes = [0; _];
        copy_prefix(&mut bytes, data);
        Self { destination, len: data.len() as u8, bytes }
    }

    pub(super) fn data(&self) -> &[u8] {
        self.bytes.get(..self.len.into()).unwrap_or_default()
    }
}
