//! The tables of a [`Scanner`](super::Scanner).

use fip_dll::link::{Notice, Tables};
use fip_dll::support::{EventQueue, RequestLists};
use fip_dll::{Identifier, IdentifierList, Instant, Priority, Requests, StationAddress};

use super::{FoundStation, ScannerConfig, ScannerEvent, StationSlot};
use crate::{Identification, PduType, Presence};

const EVENT_CAPACITY: usize = 16;
/// How many requests wait at once, so that a sweep does not crowd the arbiter's queue.
const BATCH: usize = 16;
const EMPTY_VALUE: [u8; 2] = [PduType::APPLICATION.0, 0];

#[derive(Clone, Debug)]
pub(super) struct Survey<S> {
    pub(super) slots: S,
    pub(super) events: EventQueue<ScannerEvent, EVENT_CAPACITY>,
    config: ScannerConfig,
    requests: RequestLists,
    /// When the last sweep started.
    started: Option<Instant>,
    is_sweeping: bool,
    /// The next address to ask for, until all have been.
    next: Option<StationAddress>,
}

impl<S: AsMut<[StationSlot]>> Survey<S> {
    pub(super) const fn new(config: ScannerConfig, slots: S) -> Self {
        Self {
            slots,
            events: EventQueue::new(),
            config,
            requests: RequestLists::new(),
            started: None,
            is_sweeping: false,
            next: None,
        }
    }

    fn watched(&self, address: Option<StationAddress>) -> Option<StationAddress> {
        address.filter(|address| (self.config.first..=self.config.last).contains(address))
    }

    fn slot_of(&mut self, address: StationAddress) -> Option<&mut Option<FoundStation>> {
        let mut slots = self.slots.as_mut().iter_mut().map(|slot| &mut slot.0);
        slots.find(|slot| slot.as_ref().is_some_and(|found| found.address == address))
    }

    /// Returns whether there was room. What finds none is asked for in the next sweep.
    fn ask(&mut self, id: Identifier) -> bool {
        self.config.carrier.is_some()
            && self.requests.list(Priority::Normal).len() < BATCH
            && self.requests.insert(Priority::Normal, id).is_ok()
    }

    /// Starts, feeds and ends sweeps. It needs no timer, since nothing can be asked on a quiet bus.
    fn sweep(&mut self, now: Instant) {
        let is_due = |started| now < started || now - started >= self.config.interval;
        if self.config.carrier.is_some() && !self.is_sweeping && self.started.is_none_or(is_due) {
            (self.started, self.is_sweeping, self.next) =
                (Some(now), true, Some(self.config.first));
        }
        while let Some(address) = self.next
            && self.ask(Presence::identifier(address))
        {
            self.next = self.watched(address.0.checked_add(1).map(StationAddress));
        }
        if self.is_sweeping && self.requests.most_urgent().is_none() {
            self.is_sweeping = false;
            self.events.push(ScannerEvent::SweepFinished);
        }
    }

    fn hear_presence(&mut self, at: Instant, address: StationAddress, data: &[u8], asked: bool) {
        let presence = match Presence::parse(data) {
            Ok(presence) => presence,
            Err(error) => {
                self.events.push(ScannerEvent::BadPresence(address, error));
                return self.miss(address);
            }
        };
        let identify = if let Some(Some(found)) = self.slot_of(address) {
            // A station that was away for a moment may have been replaced.
            found.needs_identifying |= found.presence != presence || found.misses > 0;
            (found.presence, found.last_seen, found.misses) = (presence, at, 0);
            // Once a sweep is enough, where the arbiter asks for the presence in every cycle.
            found.needs_identifying && asked
        } else if let Some(free) = self.slots.as_mut().iter_mut().find(|slot| slot.0.is_none()) {
            free.0 = Some(FoundStation::new(at, address, presence));
            self.events.push(ScannerEvent::Appeared(address));
            true
        } else {
            return self.events.push(ScannerEvent::NoRoom(address));
        };
        if identify {
            self.ask(Identification::identifier(address));
        }
    }

    fn miss(&mut self, address: StationAddress) {
        let limit = self.config.misses.get();
        let Some(slot) = self.slot_of(address) else { return };
        let gone = slot.take_if(|found| {
            found.misses = found.misses.saturating_add(1);
            found.misses >= limit
        });
        if gone.is_some() {
            self.events.push(ScannerEvent::Disappeared(address));
        } else {
            self.ask(Presence::identifier(address));
        }
    }

    fn hear_identification(&mut self, address: StationAddress, data: &[u8]) {
        let Some(Some(found)) = self.slot_of(address) else { return };
        let event = match Identification::parse(data) {
            Ok(_) if found.set_identification(data) => ScannerEvent::Identified(address),
            Ok(_) => return,
            Err(error) => ScannerEvent::BadIdentification(address, error),
        };
        self.events.push(event);
    }
}

impl<S: AsMut<[StationSlot]>> Tables for Survey<S> {
    #[inline]
    fn produce(&mut self, _: Instant, id: Identifier) -> Option<(Requests, &[u8])> {
        let requests = Requests { variables: self.requests.most_urgent(), message: false };
        (self.config.carrier == Some(id)).then_some((requests, &EMPTY_VALUE))
    }

    fn notify(&mut self, at: Instant, notice: Notice<'_>) {
        let (id, data) = match notice {
            Notice::Received(id, data) => (id, Some(data)),
            Notice::Sent(id) | Notice::Unanswered(id) => (id, None),
            Notice::Fault(fault) => return self.events.push(ScannerEvent::Fault(fault)),
            Notice::ClockSetBack(step) => {
                let found = self.slots.as_mut().iter_mut().filter_map(|slot| slot.0.as_mut());
                let seen = found.map(|found| &mut found.last_seen);
                // A sweep that started after the new time is due at once, whatever the interval.
                let started = self.started.as_mut().filter(|started| **started <= at);
                return seen.chain(started).for_each(|time| *time -= step);
            }
            _ => return,
        };
        let asked = self.requests.remove(id);
        let present = self.watched(Presence::station(id));
        match (present, Identification::station(id), data) {
            (Some(address), _, Some(data)) => self.hear_presence(at, address, data, asked),
            (Some(address), _, None) => self.miss(address),
            (_, Some(address), Some(data)) => self.hear_identification(address, data),
            _ => {}
        }
        self.sweep(at);
    }

    fn advance(&mut self, now: Instant) {
        self.sweep(now);
    }

    fn requests(&mut self, priority: Priority, id: Identifier) -> Option<IdentifierList<'_>> {
        (self.config.carrier == Some(id)).then(|| self.requests.list(priority))
    }
}
