//! What each node's application does with its machines. It writes all of it down in the history.

mod gateway;
mod gauge;
mod station;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use fip_sim::dll::{Delivery, Identifier, MessageId, StandbyEvent};
use fip_sim::{Clock, Instant};

use super::data::{Content, GATEWAY, STATIONS, payload};
use super::history::{History, Letter, Reading, What, Write};
use super::plan::Plan;
use super::stack::{AnyArbiter, AnyStation, Stack};

/// What one life of a node remembers.
pub(super) struct Application {
    number: usize,
    plan: Rc<Plan>,
    history: Rc<RefCell<History>>,
    /// The node's clock, only to write the bus's time in the history.
    clock: Rc<Cell<Clock>>,
    /// The serial numbers of the messages that wait for an outcome. A gateway gives them no name.
    outstanding: Vec<(Option<MessageId>, usize)>,
    /// When a gauge was last told of a pulse, and of a value since that.
    pulse: Option<Instant>,
    update: Option<Instant>,
    /// How many blocks a gateway was given, and how many of them it has sent and lost.
    blocks_given: u32,
    blocks_sent: u32,
    blocks_lost: u32,
}

pub(super) fn make_station(plan: &Plan, number: usize) -> Option<AnyStation> {
    plan.member(number).station.map(|kind| match number {
        ..STATIONS => station::make(plan, number, kind),
        GATEWAY => gateway::make(plan),
        _ => gauge::make(plan, number),
    })
}

impl Application {
    pub(super) fn new(
        number: usize,
        plan: Rc<Plan>,
        history: Rc<RefCell<History>>,
        clock: Rc<Cell<Clock>>,
    ) -> Self {
        Self {
            number,
            plan,
            history,
            clock,
            outstanding: Vec::new(),
            pulse: None,
            update: None,
            blocks_given: 0,
            blocks_sent: 0,
            blocks_lost: 0,
        }
    }

    /// One turn of the main loop. Here and below, `now` is by the node's clock.
    #[inline]
    pub(super) fn work(&mut self, stack: &mut Stack, now: Instant) {
        if let Some(AnyArbiter::Candidate(standby)) = stack.arbiter() {
            while let Some(event) = standby.poll_event() {
                let what = if event == StandbyEvent::TookOver {
                    What::TookOver
                } else {
                    What::SteppedDown
                };
                self.history.borrow_mut().note(self.number, self.bus_time(now), what);
            }
        }
        match stack.station() {
            Some(AnyStation::Gateway(device)) => self.run_gateway(device, now),
            Some(AnyStation::Mps(gauge)) if self.number >= STATIONS => self.run_gauge(gauge, now),
            Some(station) => self.run_station(station, now),
            None => {}
        }
    }

    /// Gives each variable that the node produces a new value. A gateway feeds itself.
    pub(super) fn write(&mut self, stack: &mut Stack, now: Instant) {
        match stack.station() {
            Some(AnyStation::Mps(gauge)) if self.number >= STATIONS => self.write_level(gauge, now),
            Some(AnyStation::Gateway(_)) | None => {}
            Some(station) => self.write_station(station, now),
        }
    }

    /// Queues a message, if there is room for it.
    pub(super) fn send(&mut self, stack: &mut Stack, letter: Letter, now: Instant) {
        if self.outstanding.len() == super::stack::OUTBOX_SLOTS {
            return;
        }
        let serial = self.history.borrow().letters.len();
        let (data, to) =
            (payload(serial, letter.len), fip_sim::dll::MessageAddress::local(letter.destination));
        let Letter { source, delivery, .. } = letter;
        let name = match stack.station().unwrap() {
            AnyStation::Dll(it) => Some(it.send_message(source, to, &data, delivery).unwrap()),
            AnyStation::Mps(it) => Some(it.send_message(source, to, &data, delivery).unwrap()),
            AnyStation::Gateway(device) => {
                assert_eq!(delivery, Delivery::Acknowledged);
                device.handle_serial(now, &data);
                None
            }
        };
        self.outstanding.push((name, serial));
        self.history.borrow_mut().letters.push(letter);
    }

    pub(super) fn empty_inbox(&mut self, stack: &mut Stack, now: Instant) {
        match stack.station() {
            Some(AnyStation::Gateway(device)) => self.drain_serial_line(device, now),
            Some(station) => self.take_messages(station, now),
            None => {}
        }
    }

    fn bus_time(&self, now: Instant) -> Instant {
        self.clock.get().bus_time_of(now)
    }

    /// Notes a write of `id`, and returns the bytes to write.
    fn next_value(&self, id: Identifier, now: Instant) -> Vec<u8> {
        let (writes, at) = (&mut self.history.borrow_mut().writes, self.bus_time(now));
        if let Some(last) = writes.iter_mut().rfind(|write| write.id == id) {
            last.replaced = at;
        }
        writes.push(Write { id, at, replaced: Instant::MAX, pulse: self.pulse });
        payload(writes.len() - 1, self.plan.value_len)
    }

    fn reading(&self, id: Identifier, bytes: &[u8], now: Instant) -> Reading {
        let content = Content::of(bytes, self.plan.value_len);
        Reading { station: self.number, id, at: self.bus_time(now), content }
    }

    fn note_reading(&self, id: Identifier, bytes: &[u8], now: Instant) {
        self.history.borrow_mut().readings.push(self.reading(id, bytes, now));
    }
}
