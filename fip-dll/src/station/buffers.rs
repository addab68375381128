//! The tables of a [`Station`](super::Station): raw buffers, sorted by identifier.

use super::{StationEvent, VariableSlot};
use crate::link::{Acceptance, Notice, Outgoing, Tables};
use crate::support::{EventQueue, SlotTable};
use crate::{Identifier, IdentifierList, Instant, Message, Priority, Requests, Storage};

const EVENT_CAPACITY: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Buffers<S> {
    pub(super) table: SlotTable<S, VariableSlot>,
    pub(super) events: EventQueue<StationEvent, EVENT_CAPACITY>,
}

impl<S: Storage<VariableSlot>> Buffers<S> {
    pub(super) const fn new(storage: S) -> Self {
        Self { table: SlotTable::new(storage), events: EventQueue::new() }
    }

    fn receive(&mut self, id: Identifier, data: &[u8]) {
        let Some(slot) = self.table.slot_mut(id) else { return };
        if slot.variable.is_consumed() {
            slot.set_data(data);
            if slot.variable.has_indication() {
                self.events.push(StationEvent::Received(id));
            }
        } else if slot.variable.is_produced() {
            self.events.push(StationEvent::OtherProducer(id));
        }
    }
}

impl<S: Storage<VariableSlot>> Tables for Buffers<S> {
    const HAS_MESSAGES: bool = S::HAS_MESSAGES;

    #[inline]
    fn produce(&mut self, _: Instant, id: Identifier) -> Option<(Requests, &[u8])> {
        let index = self.table.position(id)?;
        let variable = self.table.slots().get(index)?.variable;
        if !variable.is_produced() {
            return None;
        }
        let requests = self.table.signals(variable);
        let slot = self.table.slots_mut().get_mut(index)?;
        slot.is_requested = false;
        Some((requests, slot.data()?))
    }

    #[inline]
    fn will_produce(&self, id: Identifier) -> bool {
        self.table.slot(id).is_some_and(|slot| slot.variable.is_produced() && slot.data().is_some())
    }

    fn notify(&mut self, _: Instant, notice: Notice<'_>) {
        let (id, answered) = match notice {
            Notice::Sent(id) => {
                let Some(slot) = self.table.slot(id) else { return };
                if slot.variable.has_indication() {
                    self.events.push(StationEvent::Sent(id));
                }
                // What was already on its way may be older than the request.
                if slot.is_requested {
                    return;
                }
                (id, true)
            }
            Notice::Received(id, data) => {
                self.receive(id, data);
                (id, true)
            }
            Notice::Unanswered(id) => (id, false),
            Notice::MessageFinished(id, outcome) => return self.table.finish_message(id, outcome),
            Notice::Fault(fault) => return self.events.push(StationEvent::Fault(fault)),
            Notice::ClockSetBack(_) => return,
        };
        if self.table.remove_request(id) {
            self.events.push(StationEvent::RequestServed { id, answered });
        }
    }

    fn requests(&mut self, priority: Priority, id: Identifier) -> Option<IdentifierList<'_>> {
        self.table.requests(priority, id)
    }

    fn outgoing(&mut self, id: Identifier) -> Outgoing<'_> {
        self.table.outgoing(id)
    }

    fn accept(&mut self, _: Instant, message: Message<'_>) -> Acceptance {
        self.table.accept(message)
    }
}
