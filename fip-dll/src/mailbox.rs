//! Messages that wait in the caller's slots, to be sent or read.

use crate::link::{Acceptance, Outgoing};
use crate::support::count;
use crate::{Delivery, Identifier, MAX_MESSAGE_LEN, Message, MessageAddress};
use crate::{MessageOutcome, SendError};

/// Names a message until its outcome is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct MessageId(u32);

/// Room for one message.
#[derive(Clone, Debug)]
pub struct MessageSlot {
    state: SlotState,
    /// Orders the messages.
    number: u32,
    destination: MessageAddress,
    source: MessageAddress,
    len: u16,
    data: [u8; MAX_MESSAGE_LEN],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)] // An empty slot is all zeros, and so takes no flash in a static.
enum SlotState {
    Free,
    Received,
    Queued(Delivery),
    Finished(MessageOutcome),
}

impl MessageSlot {
    /// A slot with nothing in it.
    pub const EMPTY: Self = Self {
        state: SlotState::Free,
        number: 0,
        destination: MessageAddress::local(Identifier(0)),
        source: MessageAddress::local(Identifier(0)),
        len: 0,
        data: [0; MAX_MESSAGE_LEN],
    };

    fn message(&self) -> Message<'_> {
        let data = self.data.get(..self.len.into()).unwrap_or_default();
        Message { destination: self.destination, source: self.source, data }
    }

    fn is_free(&self) -> bool {
        self.state == SlotState::Free
    }

    fn is_finished(&self) -> bool {
        matches!(self.state, SlotState::Finished(_))
    }

    fn waits_on(&self, id: Identifier) -> bool {
        matches!(self.state, SlotState::Queued(_)) && self.source.lsap == id
    }
}

impl Default for MessageSlot {
    fn default() -> Self {
        Self::EMPTY
    }
}

/// Keeps the messages of an inbox and an outbox in order. Each call looks at every slot given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Mailbox {
    next_number: u32,
    outcomes_lost: u32,
}

impl Mailbox {
    /// A mailbox for empty slots.
    pub(crate) const fn new() -> Self {
        Self { next_number: 0, outcomes_lost: 0 }
    }

    /// Queues a message, to leave through the identifier that is its source's LSAP. If no slot is
    /// free, it takes that of the oldest outcome not yet polled, and counts the loss.
    ///
    /// # Errors
    ///
    /// The message is too long or an acknowledged broadcast, or the outbox is full.
    pub(crate) fn send(
        &mut self,
        outbox: &mut [MessageSlot],
        message: Message<'_>,
        delivery: Delivery,
    ) -> Result<MessageId, SendError> {
        if message.data.len() > MAX_MESSAGE_LEN {
            return Err(SendError::TooLong { found: message.data.len() });
        }
        if message.destination.is_broadcast() && delivery == Delivery::Acknowledged {
            return Err(SendError::AcknowledgedBroadcast);
        }
        let full = SendError::OutboxFull { slots: outbox.len() };
        let has_free_slot = outbox.iter().any(MessageSlot::is_free);
        let wanted = if has_free_slot { MessageSlot::is_free } else { MessageSlot::is_finished };
        let slot = self.oldest(outbox, wanted).ok_or(full)?;
        if !has_free_slot {
            count(&mut self.outcomes_lost);
        }
        self.fill(slot, message, SlotState::Queued(delivery));
        Ok(MessageId(slot.number))
    }

    /// Whether a message waits to leave through `id`.
    #[inline]
    pub(crate) fn has_outgoing(&self, outbox: &[MessageSlot], id: Identifier) -> bool {
        outbox.iter().any(|slot| slot.waits_on(id))
    }

    /// The next message to leave through `id`.
    pub(crate) fn outgoing<'a>(
        &self,
        outbox: &'a mut [MessageSlot],
        id: Identifier,
    ) -> Outgoing<'a> {
        match self.oldest(outbox, |slot| slot.waits_on(id)) {
            Some(slot @ &mut MessageSlot { state: SlotState::Queued(delivery), .. }) => {
                Outgoing::Message(slot.message(), delivery)
            }
            _ => Outgoing::Nothing,
        }
    }

    /// Records the outcome of the message that [`outgoing`](Self::outgoing) gives.
    pub(crate) fn finish(
        &mut self,
        outbox: &mut [MessageSlot],
        id: Identifier,
        outcome: MessageOutcome,
    ) {
        if let Some(slot) = self.oldest(outbox, |slot| slot.waits_on(id)) {
            slot.state = SlotState::Finished(outcome);
        }
    }

    /// Takes the oldest outcome, and frees its slot.
    pub(crate) fn poll_outcome(
        &mut self,
        outbox: &mut [MessageSlot],
    ) -> Option<(MessageId, MessageOutcome)> {
        let slot = self.oldest(outbox, MessageSlot::is_finished)?;
        match core::mem::replace(&mut slot.state, SlotState::Free) {
            SlotState::Finished(outcome) => Some((MessageId(slot.number), outcome)),
            _ => None,
        }
    }

    /// Stores a message for this station, if there is room.
    pub(crate) fn store(&mut self, inbox: &mut [MessageSlot], message: Message<'_>) -> Acceptance {
        match inbox.iter_mut().find(|slot| slot.is_free()) {
            Some(slot) if message.data.len() <= MAX_MESSAGE_LEN => {
                self.fill(slot, message, SlotState::Received);
                Acceptance::Stored
            }
            _ => Acceptance::NoRoom,
        }
    }

    /// Takes the oldest stored message, and frees its slot.
    pub(crate) fn poll_message<'a>(&mut self, inbox: &'a mut [MessageSlot]) -> Option<Message<'a>> {
        let slot = self.oldest(inbox, |slot| slot.state == SlotState::Received)?;
        slot.state = SlotState::Free;
        Some(slot.message())
    }

    /// How many outcomes made way for a new message before they were polled. The count wraps.
    pub(crate) const fn outcomes_lost(&self) -> u32 {
        self.outcomes_lost
    }

    fn fill(&mut self, slot: &mut MessageSlot, message: Message<'_>, state: SlotState) {
        (slot.state, slot.number) = (state, self.next_number);
        (slot.destination, slot.source) = (message.destination, message.source);
        slot.len = message.data.len() as u16;
        crate::copy_prefix(&mut slot.data, message.data);
        count(&mut self.next_number);
    }

    fn oldest<'a>(
        &self,
        slots: &'a mut [MessageSlot],
        wanted: impl Fn(&MessageSlot) -> bool,
    ) -> Option<&'a mut MessageSlot> {
        let candidates = slots.iter_mut().filter(|slot| wanted(slot));
        candidates.max_by_key(|slot| self.next_number.wrapping_sub(slot.number))
    }
}
