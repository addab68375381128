//! The even/odd bits that tell a new message from a repeat, from one transaction to the next.

use heapless::Deque;

use crate::support::take_first;
use crate::{Identifier, Message, MessageAddress, Parity, Timing};

/// How many sources are remembered. The one heard least recently makes way.
const SOURCES: usize = 8;

/// The last acknowledged message of one source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct LastMessage {
    source: MessageAddress,
    parity: Parity,
    /// A hash of its destination and data. It tells a repeat from a new message with the same bit,
    /// which a source may send after it restarts.
    digest: u16,
}

impl LastMessage {
    pub(super) fn new(parity: Parity, message: &Message<'_>) -> Self {
        let mix = |digest: u16, &byte: &u8| digest.wrapping_mul(257).wrapping_add(byte.into());
        let seed = message.destination.lsap.0 ^ (message.data.len() as u16).rotate_left(7);
        Self { source: message.source, parity, digest: message.data.iter().fold(seed, mix) }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Repeats {
    /// The last message stored from each recent source, oldest first. It stays empty unless the bus
    /// has [late repeats](Timing::with_late_repeats).
    stored: Deque<LastMessage, SOURCES>,
    /// Whether our next message is odd: one bit for each [`parity_bit`].
    odd: u32,
}

/// The bit of `Repeats::odd` that belongs to one of our source identifiers.
///
/// With late repeats, a receiver remembers an even/odd bit for each source identifier, so each
/// needs a bit of its own here. One station's identifiers mostly differ in one byte, and the XOR of
/// the two bytes keeps those apart. Without late repeats, all share one bit.
fn parity_bit(source: Identifier, timing: &Timing) -> u32 {
    let [high, low] = source.0.to_be_bytes();
    if timing.has_late_repeats() { 1 << ((high ^ low) % 32) } else { 1 }
}

impl Repeats {
    pub(super) const fn new() -> Self {
        Self { stored: Deque::new(), odd: 0 }
    }

    /// The bit for the next message from one of our sources.
    pub(super) fn next_parity(&self, source: Identifier, timing: &Timing) -> Parity {
        if self.odd & parity_bit(source, timing) == 0 { Parity::Even } else { Parity::Odd }
    }

    /// Notes that a message from one of our sources has gone out with `parity`.
    pub(super) fn note_sent(&mut self, source: Identifier, parity: Parity, timing: &Timing) {
        if parity == self.next_parity(source, timing) {
            self.odd ^= parity_bit(source, timing);
        }
    }

    /// Forgets what the source of `message` sent last, and returns whether it was `message`.
    pub(super) fn take(&mut self, message: LastMessage) -> bool {
        take_first(&mut self.stored, |held| held.source == message.source) == Some(message)
    }

    /// Remembers a stored message, whose source must have been forgotten with `take`.
    pub(super) fn insert(&mut self, message: LastMessage) {
        if self.stored.is_full() {
            self.stored.pop_front();
        }
        // There is room now.
        let _ = self.stored.push_back(message);
    }
}
