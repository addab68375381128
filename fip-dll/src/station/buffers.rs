//! The tables of a [`Station`](super::Station): raw buffers, sorted by identifier.

use super::variable::Role;
use super::{AddError, MessageTransfer, StationEvent, Variable, VariableSlot};
use crate::link::{Acceptance, EventQueue, Mailbox, Notice, Outgoing, RequestLists, Tables};
use crate::{Identifier, IdentifierList, Instant, Message, Priority, Requests, Storage};

const EVENT_CAPACITY: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Buffers<S> {
    pub(super) storage: S,
    pub(super) requests: RequestLists,
    pub(super) mailbox: Mailbox,
    pub(super) events: EventQueue<StationEvent, EVENT_CAPACITY>,
    pub(super) segment: u8,
    pub(super) has_carrier: bool,
    receives_messages: bool,
    /// How many slots are in use.
    len: usize,
}

impl<S> Buffers<S> {
    pub(super) const fn new(storage: S) -> Self {
        Self {
            storage,
            requests: RequestLists::new(),
            mailbox: Mailbox::new(),
            events: EventQueue::new(),
            segment: 0,
            has_carrier: false,
            receives_messages: false,
            len: 0,
        }
    }
}

impl<S: Storage<VariableSlot>> Buffers<S> {
    #[inline]
    fn search(&self, id: Identifier) -> Result<usize, usize> {
        let used = self.storage.variables().get(..self.len).unwrap_or_default();
        used.binary_search_by_key(&id, |slot| slot.variable.id)
    }

    pub(super) fn slot(&self, id: Identifier) -> Option<&VariableSlot> {
        self.storage.variables().get(self.search(id).ok()?)
    }

    pub(super) fn slot_mut(&mut self, id: Identifier) -> Option<&mut VariableSlot> {
        let index = self.search(id).ok()?;
        self.storage.variables_mut().get_mut(index)
    }

    pub(super) fn has(&self, id: Identifier, test: impl Fn(&Variable) -> bool) -> bool {
        self.slot(id).is_some_and(|slot| test(&slot.variable))
    }

    pub(super) fn add(&mut self, variable: Variable) -> Result<(), AddError> {
        let id = variable.id;
        let index = self.search(id).err().ok_or(AddError::Duplicate(id))?;
        if variable.sends_messages == Some(MessageTransfer::Aperiodic)
            && variable.role != Role::Produced
        {
            return Err(AddError::NotProduced(id));
        }
        if (variable.sends_messages.is_some() && self.storage.outbox_mut().is_empty())
            || (variable.receives_messages && self.storage.inbox_mut().is_empty())
        {
            return Err(AddError::NoMessageSlots(id));
        }
        let slots = self.storage.variables_mut();
        let full = AddError::Full { slots: slots.len() };
        let mut carried = VariableSlot::new(variable);
        for slot in slots.get_mut(index..=self.len).ok_or(full)? {
            core::mem::swap(slot, &mut carried);
        }
        self.len += 1;
        self.has_carrier |= variable.carries_requests;
        self.receives_messages |= variable.receives_messages;
        Ok(())
    }

    fn receive(&mut self, id: Identifier, data: &[u8]) {
        let Some(slot) = self.slot_mut(id) else { return };
        match slot.variable.role {
            Role::Consumed => {
                slot.set_data(data);
                if slot.variable.indicates {
                    self.events.push(StationEvent::Received(id));
                }
            }
            Role::Produced => self.events.push(StationEvent::OtherProducer(id)),
            Role::Port => {}
        }
    }
}

impl<S: Storage<VariableSlot>> Tables for Buffers<S> {
    #[inline]
    fn produce(&mut self, _: Instant, id: Identifier) -> Option<(Requests, &[u8])> {
        let index = self.search(id).ok()?;
        let variable = self.storage.variables().get(index)?.variable;
        if variable.role != Role::Produced {
            return None;
        }
        let requests = Requests {
            variables: self.requests.most_urgent().filter(|_| variable.carries_requests),
            message: variable.sends_messages == Some(MessageTransfer::Aperiodic)
                && self.mailbox.has_outgoing(self.storage.outbox_mut(), id),
        };
        Some((requests, self.storage.variables().get(index)?.data()?))
    }

    fn notify(&mut self, _: Instant, notice: Notice<'_>) {
        let (id, answered) = match notice {
            Notice::Sent(id) => {
                if self.has(id, |variable| variable.indicates) {
                    self.events.push(StationEvent::Sent(id));
                }
                (id, true)
            }
            Notice::Received(id, data) => {
                self.receive(id, data);
                (id, true)
            }
            Notice::Unanswered(id) => (id, false),
            Notice::MessageFinished(id, outcome) => {
                return self.mailbox.finish(self.storage.outbox_mut(), id, outcome);
            }
            Notice::Fault(fault) => return self.events.push(StationEvent::Fault(fault)),
        };
        if self.requests.remove(id) {
            self.events.push(StationEvent::RequestServed { id, answered });
        }
    }

    fn requests(&mut self, priority: Priority, id: Identifier) -> Option<IdentifierList<'_>> {
        self.has(id, |variable| variable.carries_requests).then(|| self.requests.list(priority))
    }

    fn outgoing(&mut self, id: Identifier) -> Outgoing<'_> {
        if self.has(id, |variable| variable.sends_messages.is_some()) {
            self.mailbox.outgoing(self.storage.outbox_mut(), id)
        } else {
            Outgoing::NotOurs
        }
    }

    fn accept(&mut self, _: Instant, message: Message<'_>) -> Acceptance {
        let to = message.destination;
        let is_ours = self.receives_messages
            && to.reaches_segment(self.segment)
            && (to.is_broadcast() || self.has(to.lsap, |variable| variable.receives_messages));
        if is_ours {
            self.mailbox.store(self.storage.inbox_mut(), message)
        } else {
            Acceptance::NotOurs
        }
    }
}
