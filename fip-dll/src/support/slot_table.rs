//! What all tables built on a [`Storage`] have in common.

use core::marker::PhantomData;

use crate::link::{Acceptance, Outgoing};
use crate::mailbox::Mailbox;
use crate::request_lists::RequestLists;
use crate::{AddError, Delivery, Identifier, IdentifierList, Message, MessageAddress, MessageId};
use crate::{MessageOutcome, Priority, RequestError, Requests, SendError};
use crate::{Storage, Variable};

/// So few slots are quicker to look through than to halve again.
const FEW_SLOTS: usize = 6;

/// A station's slots of type `V`, sorted by identifier, with its requests and messages.
///
/// It does all that depends only on each slot's [`Variable`], so [`Tables`](crate::link::Tables) built on
/// it need only handle values. A call that names an identifier costs a binary search.
#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub struct SlotTable<S, V> {
    /// How many of the storage's slots are in use.
    len: usize,
    segment: u8,
    /// Whether some variable carries requests.
    has_carrier: bool,
    /// Whether some variable receives messages.
    receives_messages: bool,
    mailbox: Mailbox,
    requests: RequestLists,
    storage: S,
    slot: PhantomData<V>,
}

impl<S: Storage<V>, V: AsRef<Variable>> SlotTable<S, V> {
    /// A table of segment 0 with no slot in use.
    pub const fn new(storage: S) -> Self {
        Self {
            storage,
            requests: RequestLists::new(),
            mailbox: Mailbox::new(),
            segment: 0,
            has_carrier: false,
            receives_messages: false,
            len: 0,
            slot: PhantomData,
        }
    }

    /// Sets the segment number in the station's message addresses.
    pub fn set_segment(&mut self, segment: u8) {
        self.segment = segment;
    }

    /// The slots in use.
    #[inline]
    pub fn slots(&self) -> &[V] {
        let all = self.storage.variables();
        all.get(..self.len.min(all.len())).unwrap_or_default()
    }

    /// The slots in use, to change anything but their [`Variable`]s.
    #[inline]
    pub fn slots_mut(&mut self) -> &mut [V] {
        let all = self.storage.variables_mut();
        let len = self.len.min(all.len());
        all.get_mut(..len).unwrap_or_default()
    }

    /// Where the last slot for `id` is among the [`slots`](Self::slots).
    #[inline]
    pub fn position(&self, id: Identifier) -> Option<usize> {
        let slots = self.slots();
        let (mut first, mut len) = (0, slots.len());
        while len > FEW_SLOTS {
            let half = len / 2;
            if slots.get(first + half)?.as_ref().id() <= id {
                first += half;
            }
            len -= half;
        }
        let few = slots.get(first..)?.get(..len)?;
        Some(first + few.iter().rposition(|slot| slot.as_ref().id() == id)?)
    }

    /// The last slot for `id`.
    #[inline]
    pub fn slot(&self, id: Identifier) -> Option<&V> {
        self.slots().get(self.position(id)?)
    }

    /// The last slot for `id`, to change anything but its [`Variable`].
    pub fn slot_mut(&mut self, id: Identifier) -> Option<&mut V> {
        let index = self.position(id)?;
        self.slots_mut().get_mut(index)
    }

    /// Adds all of `slots` or none. Those that share an identifier stay in their order, side by
    /// side. This moves every slot with a higher identifier, and leaves spare ones in `slots`.
    ///
    /// # Errors
    ///
    /// An identifier is taken, the storage has no room, or a variable's options conflict.
    pub fn add(&mut self, slots: &mut [V]) -> Result<(), AddError> {
        slots.iter().try_for_each(|slot| self.check(slot.as_ref()))?;
        let capacity = self.storage.variables().len();
        if slots.len() > capacity.saturating_sub(self.len) {
            return Err(AddError::Full { slots: capacity });
        }
        for carried in slots {
            let variable = *carried.as_ref();
            let earlier = |slot: &&V| slot.as_ref().id() <= variable.id();
            let index = self.slots().iter().take_while(earlier).count();
            self.len += 1;
            for slot in self.slots_mut().get_mut(index..).unwrap_or_default() {
                core::mem::swap(slot, carried);
            }
            self.has_carrier |= variable.carries_requests;
            self.receives_messages |= variable.receives_messages;
        }
        Ok(())
    }

    /// What to ask of the arbiter in the RP_DAT for `variable`.
    #[inline]
    pub fn signals(&mut self, variable: Variable) -> Requests {
        Requests {
            variables: if variable.carries_requests { self.requests.most_urgent() } else { None },
            message: variable.signals_messages
                && self.mailbox.has_outgoing(self.storage.outbox_mut(), variable.id()),
        }
    }

    /// The aperiodic requests, to add to them.
    ///
    /// # Errors
    ///
    /// No variable carries requests.
    pub fn requests_mut(&mut self) -> Result<&mut RequestLists, RequestError> {
        if self.has_carrier { Ok(&mut self.requests) } else { Err(RequestError::NoCarrier) }
    }

    /// Removes an aperiodic request, and returns whether it was there.
    pub fn remove_request(&mut self, id: Identifier) -> bool {
        self.requests.remove(id)
    }

    /// For [`Tables::requests`](crate::link::Tables::requests).
    pub fn requests(&self, priority: Priority, id: Identifier) -> Option<IdentifierList<'_>> {
        self.has(id, |variable| variable.carries_requests).then(|| self.requests.list(priority))
    }

    /// For [`Tables::outgoing`](crate::link::Tables::outgoing).
    pub fn outgoing(&mut self, id: Identifier) -> Outgoing<'_> {
        if self.has(id, |variable| variable.sends_messages) {
            self.mailbox.outgoing(self.storage.outbox_mut(), id)
        } else {
            Outgoing::NotOurs
        }
    }

    /// For [`Tables::accept`](crate::link::Tables::accept).
    pub fn accept(&mut self, message: Message<'_>) -> Acceptance {
        if self.receives_at(message.destination) {
            self.mailbox.store(self.storage.inbox_mut(), message)
        } else {
            Acceptance::NotOurs
        }
    }

    /// For [`Notice::MessageFinished`](crate::link::Notice::MessageFinished).
    pub fn finish_message(&mut self, id: Identifier, outcome: MessageOutcome) {
        self.mailbox.finish(self.storage.outbox_mut(), id, outcome);
    }

    /// Queues a message.
    ///
    /// # Errors
    ///
    /// `source` does not send messages, `destination` is our own, or [`Mailbox::send`] refuses.
    pub fn send_message(
        &mut self,
        source: Identifier,
        destination: MessageAddress,
        data: &[u8],
        delivery: Delivery,
    ) -> Result<MessageId, SendError> {
        if !self.has(source, |variable| variable.sends_messages) {
            return Err(SendError::NotASource(source));
        }
        if !destination.is_broadcast() && self.receives_at(destination) {
            return Err(SendError::OwnAddress(destination));
        }
        let source = MessageAddress::new(source, self.segment);
        let message = Message { destination, source, data };
        self.mailbox.send(self.storage.outbox_mut(), message, delivery)
    }

    /// Takes the oldest message received, which frees its slot.
    pub fn poll_message(&mut self) -> Option<Message<'_>> {
        self.mailbox.poll_message(self.storage.inbox_mut())
    }

    /// Takes the oldest outcome of a message sent, which frees its slot.
    pub fn poll_outcome(&mut self) -> Option<(MessageId, MessageOutcome)> {
        self.mailbox.poll_outcome(self.storage.outbox_mut())
    }

    /// How many outcomes made way for a new message before they were polled. The count wraps.
    pub const fn outcomes_lost(&self) -> u32 {
        self.mailbox.outcomes_lost()
    }

    fn has(&self, id: Identifier, test: impl Fn(&Variable) -> bool) -> bool {
        self.slot(id).is_some_and(|slot| test(slot.as_ref()))
    }

    fn receives_at(&self, to: MessageAddress) -> bool {
        self.receives_messages
            && to.reaches_segment(self.segment)
            && (to.is_broadcast() || self.has(to.lsap, |variable| variable.receives_messages))
    }

    fn check(&mut self, variable: &Variable) -> Result<(), AddError> {
        let id = variable.id();
        if self.slot(id).is_some() {
            return Err(AddError::Duplicate(id));
        }
        if variable.signals_messages && !variable.is_produced() {
            return Err(AddError::NotProduced(id));
        }
        if (variable.sends_messages && self.storage.outbox_mut().is_empty())
            || (variable.receives_messages && self.storage.inbox_mut().is_empty())
        {
            return Err(AddError::NoMessageSlots(id));
        }
        Ok(())
    }
}
