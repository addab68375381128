//! The tables of a [`Station`](super::Station): its share of the distributed database.

use fip_dll::link::{Acceptance, Notice, Outgoing, Tables};
use fip_dll::support::{EventQueue, SlotTable, count};
use fip_dll::{
    ArbiterState, Duration, Identifier, IdentifierList, Instant, Message, Priority, Requests,
    Storage,
};

use super::event::Events;
use super::service::Service;
use super::slot::Flags;
use super::{StationEvent, ValueFault, VariableSlot, WriteError};

/// How the exchange of a variable ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exchange {
    Sent,
    Heard,
    Rejected(ValueFault),
    Unanswered,
}

#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub(super) struct Database<S> {
    /// The latest time that any call has given.
    pub(super) latest: Instant,
    /// When a variable, the station's or any other, was last sent or received.
    last_exchange: Instant,
    /// How far the clock was set back since a [`Requester`](super::Requester) last took this.
    pub(super) clock_step: Duration,
    /// The last request served. No input serves more than one.
    pub(super) served: Option<(Identifier, Exchange)>,
    /// A pointer, so that the linker drops synchronisation where no variable uses it.
    pub(super) on_pulse: Option<fn(&mut [VariableSlot], Identifier, Instant)>,
    pub(super) values_rejected: u32,
    pub(super) table: SlotTable<S, VariableSlot>,
    pub(super) events: Events,
    pub(super) service: Service,
}

impl<S: Storage<VariableSlot>> Database<S> {
    pub(super) const fn new(storage: S) -> Self {
        Self {
            table: SlotTable::new(storage),
            events: EventQueue::new(),
            values_rejected: 0,
            service: Service::new(),
            latest: Instant::ZERO,
            last_exchange: Instant::ZERO,
            clock_step: Duration::ZERO,
            served: None,
            on_pulse: None,
        }
    }

    /// Where the buffer is that the application reads and writes.
    fn local_position(&self, id: Identifier) -> Option<usize> {
        let index = self.table.position(id)?;
        index.checked_sub(self.table.slots().get(index)?.is(Flags::PUBLIC).into())
    }

    pub(super) fn local(&self, id: Identifier) -> Option<&VariableSlot> {
        self.table.slots().get(self.local_position(id)?)
    }

    pub(super) fn produced(&mut self, id: Identifier) -> Result<&mut VariableSlot, WriteError> {
        let slot = self.local_position(id).and_then(|index| self.table.slots_mut().get_mut(index));
        slot.filter(|slot| slot.link.is_produced()).ok_or(WriteError::NotProduced(id))
    }

    /// The slot that `value` is to be written to, if it may be.
    #[inline(always)]
    pub(super) fn writable(
        &mut self,
        id: Identifier,
        value: &[u8],
    ) -> Result<&mut VariableSlot, WriteError> {
        let slot = self.produced(id)?;
        if value.len() != slot.value_len() {
            return Err(WriteError::WrongLength {
                id,
                expected: slot.value_len(),
                found: value.len(),
            });
        }
        Ok(slot)
    }

    pub(super) fn write(
        &mut self,
        now: Instant,
        id: Identifier,
        value: &[u8],
    ) -> Result<(), WriteError> {
        self.writable(id, value)?.update(now, value);
        self.advance(now);
        Ok(())
    }

    /// Keeps an answer that is already on its way from serving the request just made for `id`.
    pub(super) fn note_request(&mut self, id: Identifier) {
        if let Some(slot) = self.table.slot_mut(id) {
            slot.flags.insert(Flags::REQUESTED);
        }
    }

    /// The clock was set back to `now`. No age is known any more, so every value that can grow stale
    /// does.
    #[cold]
    #[inline(never)]
    fn forget_ages(&mut self, now: Instant) {
        for slot in self.table.slots_mut() {
            let lasting = if slot.period == Duration::MAX { Flags::FRESH } else { Flags::empty() };
            slot.flags.remove((Flags::FRESH | Flags::PULSED) - lasting);
            slot.since = Instant::ZERO;
        }
        (self.latest, self.last_exchange) = (now, now);
    }

    /// Takes another station's answer or, with no `data`, the end of our own. Returns `None` if ours
    /// was already on its way when it was requested, so that the request must stay.
    fn exchange(&mut self, at: Instant, id: Identifier, data: Option<&[u8]>) -> Option<Exchange> {
        let index = self.table.position(id);
        let period = index.and_then(|index| self.table.slots().get(index)).map(|slot| slot.period);
        // On a steady clock exchanges come in order, and no value is already stale as it arrives.
        // `latest` is never before `at` here.
        let age = self.latest.as_nanos().wrapping_sub(at.as_nanos());
        if at < core::mem::replace(&mut self.last_exchange, at)
            || period.is_some_and(|period| age >= period.as_nanos())
        {
            self.forget_ages(at);
        }
        let Some(index) = index else { return Some(Exchange::Heard) };
        let slot = self.table.slots_mut().get_mut(index)?;
        let (indication, exchange) = match data {
            None => {
                if !slot.is(Flags::UNSENT) {
                    slot.spend();
                }
                (StationEvent::Sent(id), (!slot.is(Flags::REQUESTED)).then_some(Exchange::Sent))
            }
            Some(data) if slot.link.is_consumed() => {
                if let Err(fault) = slot.receive(at, data) {
                    count(&mut self.values_rejected);
                    self.events.push(StationEvent::Rejected(id, fault));
                    return Some(Exchange::Rejected(fault));
                }
                (StationEvent::Received(id), Some(Exchange::Heard))
            }
            Some(_) => {
                if slot.link.is_produced() {
                    self.events.push(StationEvent::OtherProducer(id));
                }
                return Some(Exchange::Heard);
            }
        };
        if slot.link.has_indication() {
            self.events.push(indication);
        }
        if let Some(on_pulse) = self.on_pulse.filter(|_| slot.is(Flags::GIVES_PULSE)) {
            on_pulse(self.table.slots_mut(), id, at);
        }
        exchange
    }
}

impl<S: Storage<VariableSlot>> Tables for Database<S> {
    const HAS_MESSAGES: bool = S::HAS_MESSAGES;

    #[inline(always)]
    fn produce(&mut self, at: Instant, id: Identifier) -> Option<(Requests, &[u8])> {
        let index = self.table.position(id)?;
        let variable = self.table.slots().get(index)?.link;
        if !variable.is_produced() {
            return None;
        }
        let mut requests = self.table.signals(variable);
        if self.service.is_stopped {
            requests = Service::is_always_answered(id).then_some(Requests::NONE)?;
        }
        Some((requests, self.table.slots_mut().get_mut(index)?.compose(at, self.latest)?))
    }

    #[inline]
    fn will_produce(&self, id: Identifier) -> bool {
        let slot = self.table.slot(id).filter(|_| !self.service.is_stopped);
        slot.is_some_and(|slot| slot.link.is_produced() && slot.has_pdu())
    }

    fn notify(&mut self, at: Instant, notice: Notice<'_>) {
        self.advance(at);
        if let Some(screen) = self.service.screen
            && !screen(&mut self.service, &notice, self.table.slots_mut(), &mut self.events)
        {
            return;
        }
        let (id, exchange) = match notice {
            Notice::Sent(id) => (id, self.exchange(at, id, None)),
            Notice::Received(id, data) => (id, self.exchange(at, id, Some(data))),
            Notice::Unanswered(id) => (id, Some(Exchange::Unanswered)),
            Notice::MessageFinished(id, outcome) => return self.table.finish_message(id, outcome),
            Notice::Fault(fault) => return self.events.push(StationEvent::Fault(fault)),
            Notice::ClockSetBack(step) => {
                self.clock_step += step;
                return self.forget_ages(at);
            }
            _ => return,
        };
        if let Some(exchange) = exchange
            && self.table.remove_request(id)
        {
            self.served = Some((id, exchange));
            let answered = exchange != Exchange::Unanswered;
            self.events.push(StationEvent::RequestServed { id, answered });
        }
    }

    fn advance(&mut self, now: Instant) {
        self.latest = self.latest.max(now);
    }

    fn requests(&mut self, priority: Priority, id: Identifier) -> Option<IdentifierList<'_>> {
        self.table.requests(priority, id).filter(|_| !self.service.is_stopped)
    }

    fn outgoing(&mut self, id: Identifier) -> Outgoing<'_> {
        if self.service.is_stopped { Outgoing::NotOurs } else { self.table.outgoing(id) }
    }

    fn accept(&mut self, _: Instant, message: Message<'_>) -> Acceptance {
        if self.service.is_stopped { Acceptance::NotOurs } else { self.table.accept(message) }
    }

    #[inline]
    fn show_arbiter(&mut self, state: Option<ArbiterState>) {
        self.service.set_arbiter(self.table.slots_mut(), state);
    }
}
