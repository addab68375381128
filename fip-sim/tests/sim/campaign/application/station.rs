//! A station of either layer that exchanges values, requests and messages with the others.

use fip_sim::Instant;
use fip_sim::dll::{self, Identifier, MessageId, MessageOutcome, MessageTransfer, Priority};

use super::Application;
use crate::campaign::data::{ABSENT, GATEWAY, PDU_TYPE, STATIONS, extra, port, serial_of, status};
use crate::campaign::history::Receipt;
use crate::campaign::plan::{Plan, StationKind};
use crate::campaign::stack::{AnyStation, Stack, storage};

pub(super) fn make(plan: &Plan, number: usize, kind: StationKind) -> AnyStation {
    let others = (0..STATIONS).filter(|&other| other != number);
    let bridged = Some(status(GATEWAY)).filter(|&id| plan.consumes(number, id));
    let consumed: Vec<_> = others
        .flat_map(|other| [status(other), extra(other)])
        .chain([ABSENT])
        .chain(bridged)
        .collect();

    // The two layers have the same calls, but for the length that `fip-mps` asks for.
    macro_rules! station {
        ($layer:ident $(, $len:expr)?) => {{
            use $layer::{Station, Variable};
            let mut station = Station::new(plan.timing_of(number), storage(consumed.len() + 3));
            for id in consumed {
                station.add(Variable::consumed(id $(, $len)?).with_indication()).unwrap();
            }
            let own = Variable::produced(status(number) $(, $len)?).carrying_requests();
            station.add(own.sending_messages(MessageTransfer::Aperiodic).receiving_messages()).unwrap();
            station.add(Variable::produced(extra(number) $(, $len)?)).unwrap();
            station.add(Variable::port(port(number)).sending_messages(MessageTransfer::Periodic)).unwrap();
            station.into()
        }};
    }
    match kind {
        StationKind::Mps => AnyStation::Mps(station!(fip_mps, plan.value_len)),
        _ => AnyStation::Dll(station!(dll)),
    }
}

impl Application {
    #[inline]
    pub(super) fn run_station(&mut self, station: &mut AnyStation, now: Instant) {
        match station {
            AnyStation::Dll(station) => {
                use dll::StationEvent::{MessageFinished, Received, RequestServed};
                while let Some(event) = station.poll_event() {
                    match event {
                        Received(id) => self.note_reading(id, station.read(id).unwrap(), now),
                        RequestServed { id, .. } => self.note_served(id),
                        MessageFinished(name, outcome) => {
                            self.note_outcome(Some(name), outcome, now)
                        }
                        _ => {}
                    }
                }
            }
            AnyStation::Mps(station) => {
                use fip_mps::StationEvent::{MessageFinished, Received, RequestServed};
                while let Some(event) = station.poll_event() {
                    match event {
                        Received(id) => {
                            self.note_reading(id, station.read(now, id).unwrap().bytes(), now)
                        }
                        RequestServed { id, .. } => self.note_served(id),
                        MessageFinished(name, outcome) => {
                            self.note_outcome(Some(name), outcome, now)
                        }
                        _ => {}
                    }
                }
            }
            AnyStation::Gateway(_) => unreachable!("a gateway has an application of its own"),
        }
    }

    fn note_served(&self, id: Identifier) {
        self.history.borrow_mut().open_requests.retain(|&request| request != (self.number, id));
    }

    pub(super) fn note_outcome(
        &mut self,
        name: Option<MessageId>,
        outcome: MessageOutcome,
        now: Instant,
    ) {
        let place = self.outstanding.iter().position(|&(other, _)| other == name);
        let (_, serial) = self.outstanding.remove(place.expect("one outcome a message"));
        self.history.borrow_mut().letters[serial].outcome = Some((self.bus_time(now), outcome));
    }

    pub(super) fn write_station(&mut self, station: &mut AnyStation, now: Instant) {
        for id in [status(self.number), extra(self.number)] {
            let value = self.next_value(id, now);
            match station {
                AnyStation::Mps(station) => station.write(now, id, &value).unwrap(),
                AnyStation::Dll(station) if self.plan.needs_pdus() => {
                    station
                        .write(id, &[&[PDU_TYPE, value.len() as u8], &value[..]].concat())
                        .unwrap();
                }
                AnyStation::Dll(station) => station.write(id, &value).unwrap(),
                AnyStation::Gateway(_) => unreachable!("a gateway has an application of its own"),
            }
        }
    }

    pub(in crate::campaign) fn request(
        &mut self,
        stack: &mut Stack,
        id: Identifier,
        priority: Priority,
    ) {
        match stack.station() {
            Some(AnyStation::Dll(station)) => station.request(id, priority).unwrap(),
            Some(AnyStation::Mps(station)) => station.request(id, priority).unwrap(),
            _ => panic!("node {} makes no requests", self.number),
        }
        self.history.borrow_mut().open_requests.push((self.number, id));
    }

    pub(super) fn take_messages(&mut self, station: &mut AnyStation, now: Instant) {
        while let Some(message) = match station {
            AnyStation::Dll(station) => station.poll_message(),
            AnyStation::Mps(station) => station.poll_message(),
            AnyStation::Gateway(_) => None,
        } {
            self.note_receipt(Some(message.source.lsap), message.data, now);
        }
    }

    pub(super) fn note_receipt(&self, source: Option<Identifier>, data: &[u8], now: Instant) {
        let (station, at) = (self.number, self.bus_time(now));
        let receipt = Receipt { station, source, at, serial: serial_of(data), len: data.len() };
        self.history.borrow_mut().receipts.push(receipt);
    }
}
