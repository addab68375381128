//! The tables of a [`Scanner`](super::Scanner).

use fip_dll::link::{Notice, Tables};
use fip_dll::support::{EventQueue, RequestLists};
use fip_dll::{Identifier, IdentifierList, Instant, Priority, Requests, StationAddress};

use super::roll_call::{RollCall, Sighting};
use super::slot::Content;
use super::{ExpectError, ExpectedStation, FoundStation, ScannerConfig, ScannerEvent, StationSlot};
use crate::{Identification, PduType, Presence};

const EVENT_CAPACITY: usize = 16;
/// How many requests wait at once, so that a sweep does not crowd the arbiter's queue.
const BATCH: usize = 16;
const EMPTY_VALUE: [u8; 2] = [PduType::APPLICATION.0, 0];

#[derive(Clone, Debug)]
pub(super) struct Survey<S> {
    pub(super) slots: S,
    pub(super) events: EventQueue<ScannerEvent, EVENT_CAPACITY>,
    /// `None` until stations are expected.
    pub(super) roll_call: Option<RollCall>,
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
            roll_call: None,
            config,
            requests: RequestLists::new(),
            started: None,
            is_sweeping: false,
            next: None,
        }
    }

    pub(super) fn expect(&mut self, stations: &[ExpectedStation<'_>]) -> Result<(), ExpectError> {
        let (slots, config) = (self.slots.as_mut(), self.config);
        let is_watched = |address| config.watches(address);
        let roll_call = RollCall::start(slots, stations, is_watched, config.carrier.is_some())?;
        roll_call.mismatches(slots).for_each(|it| self.events.push(ScannerEvent::Mismatched(it)));
        self.roll_call = Some(roll_call);
        (self.started, self.is_sweeping) = (None, false);
        self.judge_all();
        Ok(())
    }

    fn watched(&self, address: Option<StationAddress>) -> Option<StationAddress> {
        address.filter(|&address| self.config.watches(address))
    }

    fn slot_of(&mut self, address: StationAddress) -> Option<&mut StationSlot> {
        let mut slots = self.slots.as_mut().iter_mut();
        slots.find(|slot| slot.found().is_some_and(|found| found.address == address))
    }

    fn found(&mut self, address: StationAddress) -> Option<&mut FoundStation> {
        self.slot_of(address)?.found_mut()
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
            if let Some(roll_call) = &mut self.roll_call {
                roll_call.awaits_sweep = false;
            }
            self.judge_all();
        }
    }

    fn hear_presence(&mut self, at: Instant, address: StationAddress, data: &[u8], asked: bool) {
        match Presence::parse(data) {
            Ok(presence) => {
                self.note_presence(at, address, presence, asked);
                self.judge(address, Sighting::Present { was_asked: asked });
            }
            Err(error) => {
                self.events.push(ScannerEvent::BadPresence(address, error));
                self.miss(address);
            }
        }
    }

    fn note_presence(&mut self, at: Instant, address: StationAddress, new: Presence, asked: bool) {
        let (old, identify) = if let Some(found) = self.found(address) {
            let old = core::mem::replace(&mut found.presence, new);
            // A station that was away for a moment may have been replaced.
            found.needs_identifying |= old != new || found.misses > 0;
            (found.last_seen, found.misses) = (at, 0);
            // Once a sweep is enough, where the arbiter asks for the presence in every cycle.
            (old, found.needs_identifying && asked)
        } else if let Some(free) = self.slots.as_mut().iter_mut().find(|slot| slot.is_empty()) {
            free.0 = Content::Found(FoundStation::new(at, address, new));
            self.events.push(ScannerEvent::Appeared(address));
            // Only what differs from an ordinary station is news.
            (Presence::new(0), true)
        } else {
            return self.events.push(ScannerEvent::NoRoom(address));
        };
        if new.arbiter_state != old.arbiter_state {
            self.events.push(ScannerEvent::ArbiterChanged(address));
        }
        match (old.is_in_service(), new.is_in_service()) {
            (true, false) => self.events.push(ScannerEvent::Stopped(address)),
            (false, true) => self.events.push(ScannerEvent::Started(address)),
            _ => {}
        }
        if identify {
            self.ask(Identification::identifier(address));
        }
    }

    fn miss(&mut self, address: StationAddress) {
        let limit = self.config.misses.get();
        if let Some(slot) = self.slot_of(address)
            && let Some(found) = slot.found_mut()
        {
            found.misses = found.misses.saturating_add(1);
            if found.misses >= limit {
                slot.0 = Content::Empty;
                self.events.push(ScannerEvent::Disappeared(address));
            } else {
                self.ask(Presence::identifier(address));
            }
        }
        self.judge(address, Sighting::Absent);
    }

    /// Compares what was seen of one address with what is expected of it.
    fn judge(&mut self, address: StationAddress, sighting: Sighting<'_>) {
        let Some(roll_call) = &mut self.roll_call else { return };
        let (slots, limit) = (self.slots.as_mut(), self.config.misses.get());
        let (mismatch, question) = roll_call.follow(slots, address, sighting, limit);
        if let Some(mismatch) = mismatch {
            self.events.push(ScannerEvent::Mismatched(mismatch));
        }
        if let Some(id) = question {
            self.ask(id);
        }
        self.judge_all();
    }

    fn judge_all(&mut self) {
        if let Some(roll_call) = &mut self.roll_call
            && let Some(event) = roll_call.update(self.slots.as_mut())
        {
            self.events.push(event);
        }
    }

    fn hear_identification(&mut self, address: StationAddress, data: &[u8]) {
        let Some(found) = self.found(address) else { return };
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
                let found = self.slots.as_mut().iter_mut().filter_map(StationSlot::found_mut);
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
            (_, Some(address), _) => {
                if let Some(data) = data {
                    self.hear_identification(address, data);
                }
                self.judge(address, Sighting::Identification(data));
            }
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
