//! An arbiter and its stations on a bus, with applications that write down all they do.

use std::cell::RefCell;
use std::rc::Rc;

use fip_sim::dll::{Arbiter, Delivery, Identifier, Instruction, MessageAddress, MessageId};
use fip_sim::dll::{MessageSlot, MessageTransfer, Priority, Station, StationEvent, Variable};
use fip_sim::dll::{VariableSlot, WithMessages};
use fip_sim::{Bus, Duration, Instant, Node, NodeId, State};

use super::gauges::{self, Gauge};
use super::history::{History, Letter, Reading, Receipt, Write};
use super::plan::{ABSENT, GAUGES, Plan, STATIONS, extra, level, payload, port, producer, status};
use super::witness::Witness;

pub(super) const INBOX_SLOTS: usize = 2;
pub(super) const OUTBOX_SLOTS: usize = 3;

type Storage =
    WithMessages<Vec<VariableSlot>, [MessageSlot; INBOX_SLOTS], [MessageSlot; OUTBOX_SLOTS]>;
type RawStation = Witness<Station<Storage>>;
/// The serial numbers of the messages that wait for an outcome.
type Outstanding = Vec<(MessageId, usize)>;

/// Handles only, so that an action on the bus can own a copy.
#[derive(Clone)]
pub(super) struct Network {
    pub(super) plan: Rc<Plan>,
    pub(super) arbiter: Node<Witness<Arbiter<Vec<Instruction>>>>,
    pub(super) stations: [Node<RawStation>; STATIONS],
    pub(super) gauges: Vec<Node<Gauge>>,
    outstanding: [State<Outstanding>; STATIONS],
    history: Rc<RefCell<History>>,
}

impl Network {
    pub(super) fn new(plan: Plan, seed: u64) -> (Bus, Self) {
        let make = if plan.is_manchester { Bus::manchester } else { Bus::new };
        let mut bus = make(plan.timing).with_seed(seed);
        let history = Rc::new(RefCell::new(History::default()));
        let arbiter = bus.add("arbiter", make_arbiter(&plan, Instant::ZERO));
        let stations =
            std::array::from_fn(|n| bus.add(format!("station {n}"), make_station(&plan, n)));
        let outstanding = std::array::from_fn(|n| {
            let history = history.clone();
            bus.attach(
                stations[n],
                Vec::new(),
                move |station: &mut RawStation, outstanding, now| {
                    note_events(
                        &mut station.machine,
                        n,
                        outstanding,
                        now,
                        &mut history.borrow_mut(),
                    );
                },
            )
        });
        let numbers = GAUGES.filter(|_| plan.has_gauges());
        let gauges = numbers.map(|n| gauges::add(&mut bus, &plan, n, &history)).collect();
        (bus, Self { plan: Rc::new(plan), arbiter, stations, gauges, outstanding, history })
    }

    /// The arbiter, the stations, then the gauges.
    pub(super) fn nodes(&self) -> Vec<NodeId> {
        let gauges = self.gauges.iter().map(|gauge| gauge.id());
        [self.arbiter.id()].into_iter().chain(self.stations.map(Node::id)).chain(gauges).collect()
    }

    /// How many stations there are, gauges included.
    pub(super) fn len(&self) -> usize {
        STATIONS + self.gauges.len()
    }

    /// Gives each of a station's variables a new value.
    pub(super) fn write(&self, bus: &mut Bus, station: usize) {
        let now = bus.now();
        if GAUGES.contains(&station) {
            let (id, gauge) = (level(station), &mut bus[self.gauges[station - STATIONS]]);
            return gauge.machine.write(now, id, &self.next_value(id, now)).unwrap();
        }
        for id in [status(station), extra(station)] {
            bus[self.stations[station]].machine.write(id, &self.next_value(id, now)).unwrap();
        }
    }

    fn next_value(&self, id: Identifier, now: Instant) -> Vec<u8> {
        let writes = &mut self.history.borrow_mut().writes;
        if let Some(last) = writes.iter_mut().rfind(|write| write.id == id) {
            last.replaced = now;
        }
        writes.push(Write { id, at: now, replaced: Instant::MAX });
        payload(writes.len() as u16 - 1, self.plan.value_len)
    }

    pub(super) fn write_all(&self, bus: &mut Bus) {
        (0..self.len()).for_each(|station| self.write(bus, station));
    }

    pub(super) fn sample_gauges(&self, bus: &Bus) {
        for (number, &gauge) in GAUGES.zip(&self.gauges) {
            gauges::sample(&bus[gauge], number, bus.now(), &mut self.history.borrow_mut());
        }
    }

    pub(super) fn request(
        &self,
        bus: &mut Bus,
        station: usize,
        id: Identifier,
        priority: Priority,
    ) {
        bus[self.stations[station]].machine.request(id, priority).unwrap();
        self.history.borrow_mut().open_requests.push((station, id));
    }

    /// Queues a message from `source`, if its station's outbox has room.
    pub(super) fn send(
        &self,
        bus: &mut Bus,
        (source, destination): (Identifier, Identifier),
        delivery: Delivery,
        len: usize,
    ) {
        let (station, letters) = (producer(source), &mut self.history.borrow_mut().letters);
        if bus[self.outstanding[station]].len() < OUTBOX_SLOTS {
            let (data, to) =
                (payload(letters.len() as u16, len), MessageAddress::local(destination));
            let id = bus[self.stations[station]].machine.send_message(source, to, &data, delivery);
            bus[self.outstanding[station]].push((id.unwrap(), letters.len()));
            let queued = bus.now();
            letters.push(Letter {
                station,
                source,
                destination,
                len,
                delivery,
                queued,
                outcome: None,
            });
        }
    }

    pub(super) fn empty_inbox(&self, bus: &mut Bus, station: usize) {
        let (receipts, at) = (&mut self.history.borrow_mut().receipts, bus.now());
        while let Some(message) = bus[self.stations[station]].machine.poll_message() {
            receipts.push(Receipt {
                station,
                source: message.source.lsap,
                at,
                bytes: message.data.to_vec(),
            });
        }
    }

    pub(super) fn empty_inboxes(&self, bus: &mut Bus) {
        (0..STATIONS).for_each(|station| self.empty_inbox(bus, station));
    }

    /// A message counts as delivered once it is in the inbox, so that is emptied first.
    pub(super) fn restart_station(&self, bus: &mut Bus, station: usize) {
        self.history.borrow_mut().restarts.push((station, bus.now()));
        if GAUGES.contains(&station) {
            let node = self.gauges[station - STATIONS];
            bus[node].diary = bus.restart(node, gauges::make(&self.plan, station)).diary;
            return;
        }
        self.empty_inbox(bus, station);
        let node = self.stations[station];
        bus[node].diary = bus.restart(node, make_station(&self.plan, station)).diary;
        bus[self.outstanding[station]].clear();
        self.write(bus, station);
        self.history.borrow_mut().open_requests.retain(|&(requester, _)| requester != station);
    }

    pub(super) fn restart_arbiter(&self, bus: &mut Bus, boot_time: Duration) {
        let (now, start) = (bus.now(), bus.now() + boot_time);
        bus[self.arbiter].diary = bus.restart(self.arbiter, make_arbiter(&self.plan, start)).diary;
        self.history.borrow_mut().arbiter_restarts.push((now, start));
    }

    /// Ends every fault, and gives a value to any gauge that has none since its restart.
    pub(super) fn calm(&self, bus: &mut Bus) {
        bus.clear_faults();
        self.write_all(bus);
        self.history.borrow_mut().calm_from = bus.now();
    }

    pub(super) fn finish(&self, bus: &mut Bus) -> History {
        self.empty_inboxes(bus);
        let mut history = self.history.take();
        history.arbiter = std::mem::take(&mut bus[self.arbiter].diary);
        history.stations = self.stations.map(|node| std::mem::take(&mut bus[node].diary)).into();
        history
            .stations
            .extend(self.gauges.iter().map(|&node| std::mem::take(&mut bus[node].diary)));
        (history.trace, history.end) = (bus.take_trace(), bus.now());
        history
    }
}

fn make_arbiter(plan: &Plan, start: Instant) -> Witness<Arbiter<Vec<Instruction>>> {
    Witness::new(Arbiter::new(start, plan.config(), plan.program()).unwrap())
}

fn make_station(plan: &Plan, number: usize) -> RawStation {
    let others = (0..STATIONS).filter(|&other| other != number);
    let consumed = others.flat_map(|other| [status(other), extra(other)]).chain([ABSENT]);
    let mut variables: Vec<_> =
        consumed.map(|id| Variable::consumed(id).with_indication()).collect();
    variables.extend([
        Variable::produced(status(number))
            .carrying_requests()
            .sending_messages(MessageTransfer::Aperiodic)
            .receiving_messages(),
        Variable::produced(extra(number)),
        Variable::port(port(number)).sending_messages(MessageTransfer::Periodic),
    ]);
    let storage = WithMessages {
        variables: vec![VariableSlot::EMPTY; variables.len()],
        inbox: [MessageSlot::EMPTY; INBOX_SLOTS],
        outbox: [MessageSlot::EMPTY; OUTBOX_SLOTS],
    };
    let mut station = Station::new(plan.timing, storage);
    variables.into_iter().for_each(|variable| station.add(variable).unwrap());
    Witness::new(station)
}

fn note_events(
    machine: &mut Station<Storage>,
    station: usize,
    outstanding: &mut Outstanding,
    at: Instant,
    history: &mut History,
) {
    while let Some(event) = machine.poll_event() {
        match event {
            StationEvent::Received(id) => {
                let bytes = machine.read(id).unwrap().to_vec();
                history.readings.push(Reading { station, id, at, bytes });
            }
            StationEvent::RequestServed { id, .. } => {
                history.open_requests.retain(|&request| request != (station, id));
            }
            StationEvent::MessageFinished(message, outcome) => {
                let place = outstanding.iter().position(|&(id, _)| id == message);
                let (_, serial) = outstanding.remove(place.expect("one outcome a message"));
                history.letters[serial].outcome = Some((at, outcome));
            }
            _ => {}
        }
    }
}
