//! A plan's nodes on a bus, and all that a campaign can do to them.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use fip_sim::dll::{Delivery, Identifier, Priority};
use fip_sim::{Backlog, Bus, Channel, Clock, Duration, Instant, NodeId};

use super::application::{Application, make_station};
use super::data::{GATEWAY, GAUGES, NODES, STATIONS, producer};
use super::flawed::Subject;
use super::handle::Handle;
use super::history::{History, Letter, Signal, What};
use super::plan::Plan;
use super::stack::Stack;

/// Handles only, so that an action on the bus can own a copy.
#[derive(Clone)]
pub(super) struct Network {
    pub(super) plan: Rc<Plan>,
    pub(super) history: Rc<RefCell<History>>,
    handles: [Option<Handle>; NODES],
    clocks: [Rc<Cell<Clock>>; NODES],
}

impl Network {
    pub(super) fn new(plan: Plan, seed: u64) -> (Bus, Self) {
        let make = if plan.is_manchester { Bus::manchester } else { Bus::new };
        let mut bus = make(plan.timing).with_seed(seed);
        bus.record_trace(false);
        let (plan, clocks) = (Rc::new(plan), Default::default());
        let mut network =
            Self { plan: plan.clone(), history: Rc::default(), handles: [None; NODES], clocks };
        plan.numbers().for_each(|number| network.plug(&mut bus, number));

        let nodes: Vec<_> = plan.numbers().map(|number| (network.id(number), number)).collect();
        let history = network.history.clone();
        bus.watch(move |passage| {
            let number_of = |node| nodes.iter().find(|&&(id, _)| id == node).unwrap().1;
            history.borrow_mut().signals.push(Signal::new(passage, plan.value_len, number_of));
        });
        (bus, network)
    }

    fn plug(&mut self, bus: &mut Bus, number: usize) {
        let member = *self.plan.member(number);
        let subject = self.subject_starting(number, member.epoch);
        self.handles[number] = Some(Handle::plug(bus, &self.plan, number, subject));
        let node = self.id(number);
        bus.set_clock(node, member.epoch);
        bus.set_drift(node, member.drift_ppm);
        self.clocks[number].set(bus.clock(node));
        if member.stream.is_some() {
            // Setting its clock was an overrun, which the run should not begin with.
            let subject = self.subject_starting(number, member.epoch);
            self.handle(number).restart(bus, &self.plan, number, subject);
        }
        bus.set_receive_delay(node, member.receive_delay);
        bus.set_transmit_delay(node, member.transmit_delay);
        for (channel, position) in Channel::BOTH.into_iter().zip(member.positions) {
            bus.set_position(channel, node, position);
        }
        if member.hides_echo {
            bus.hide_echo(node);
        }
    }

    fn subject_starting(&self, number: usize, start: Instant) -> Subject {
        let (plan, clock) = (&self.plan, self.clocks[number].clone());
        let stack = Stack::new(plan, number, make_station(plan, number), start);
        Subject::new(stack, Application::new(number, plan.clone(), self.history.clone(), clock))
    }

    fn handle(&self, number: usize) -> Handle {
        self.handles[number].expect("the plan has no such node")
    }

    pub(super) fn id(&self, number: usize) -> NodeId {
        self.handle(number).id()
    }

    pub(super) fn subject<'b>(&self, bus: &'b mut Bus, number: usize) -> &'b mut Subject {
        self.handle(number).subject(bus)
    }

    /// Has a node's application do something now, if the node is there and is not stalled.
    fn act(
        &self,
        bus: &mut Bus,
        number: usize,
        act: impl FnOnce(&mut Application, &mut Stack, Instant),
    ) {
        if self.handles[number].is_some() && !bus.is_stalled(self.id(number)) {
            let now = bus.now_at(self.id(number));
            let Subject { application, stack, .. } = self.subject(bus, number);
            act(application, stack, now);
        }
    }

    /// Gives each of a node's variables a new value.
    pub(super) fn write(&self, bus: &mut Bus, number: usize) {
        self.act(bus, number, Application::write);
    }

    pub(super) fn write_all(&self, bus: &mut Bus) {
        (0..GATEWAY).for_each(|number| self.write(bus, number));
    }

    pub(super) fn sample_gauges(&self, bus: &mut Bus) {
        GAUGES.for_each(|number| self.act(bus, number, Application::sample));
    }

    pub(super) fn request(
        &self,
        bus: &mut Bus,
        station: usize,
        id: Identifier,
        priority: Priority,
    ) {
        self.act(bus, station, |application, stack, _| application.request(stack, id, priority));
    }

    /// Queues a message from `source`, if its station's outbox has room.
    pub(super) fn send(
        &self,
        bus: &mut Bus,
        (source, destination): (Identifier, Identifier),
        delivery: Delivery,
        len: usize,
    ) {
        let letter =
            Letter { source, destination, len, delivery, queued: bus.now(), outcome: None };
        self.act(bus, producer(source), |application, stack, now| {
            application.send(stack, letter, now)
        });
    }

    pub(super) fn empty_inbox(&self, bus: &mut Bus, number: usize) {
        self.act(bus, number, Application::empty_inbox);
    }

    pub(super) fn empty_inboxes(&self, bus: &mut Bus) {
        (0..STATIONS).chain([GATEWAY]).for_each(|number| self.empty_inbox(bus, number));
    }

    /// Any arbiter of the node starts again after `boot_time`.
    pub(super) fn restart(&self, bus: &mut Bus, number: usize, boot_time: Duration) {
        let (node, now) = (self.id(number), bus.now());
        let reading = bus.now_at(node);
        // A message counts as delivered once it is in the inbox, so that is emptied first.
        let old = self.subject(bus, number);
        old.application.empty_inbox(&mut old.stack, reading);
        self.end_stall(number, now);

        let subject = self.subject_starting(number, reading + boot_time);
        self.handle(number).restart(bus, &self.plan, number, subject);
        // A gauge sends zeros until its first write, which is worth trying too.
        if number < STATIONS {
            self.write(bus, number);
        }
        let mut history = self.history.borrow_mut();
        history.open_requests.retain(|&(requester, _)| requester != number);
        history.note(
            number,
            now,
            What::Restarted(bus.clock(node).bus_time_of(reading + boot_time)),
        );
    }

    /// Does nothing to a node that is stalled already.
    pub(super) fn stall(&self, bus: &mut Bus, number: usize, duration: Duration, backlog: Backlog) {
        if !bus.is_stalled(self.id(number)) {
            bus.stall(self.id(number), duration, backlog);
            let stall = What::Stalled(bus.now() + duration, backlog);
            self.history.borrow_mut().note(number, bus.now(), stall);
        }
    }

    fn end_stall(&self, number: usize, now: Instant) {
        for incident in &mut self.history.borrow_mut().incidents {
            if let (true, What::Stalled(until, _)) = (incident.node == number, &mut incident.what) {
                *until = now.min(*until);
            }
        }
    }

    pub(super) fn set_clock(&self, bus: &mut Bus, number: usize, reading: Instant) {
        let (node, before) = (self.id(number), bus.now_at(self.id(number)));
        bus.set_clock(node, reading);
        self.clocks[number].set(bus.clock(node));
        let step = match reading < before {
            true => What::ClockSetBack(before - reading),
            false => What::ClockSetForward(reading - before),
        };
        self.history.borrow_mut().note(number, bus.now(), step);
    }

    /// Ends every fault.
    pub(super) fn calm(&self, bus: &mut Bus) {
        bus.clear_faults();
        Channel::BOTH.into_iter().for_each(|channel| bus.mend(channel));
        for number in self.plan.numbers() {
            bus.reconnect(self.id(number));
            self.end_stall(number, bus.now());
        }
        self.history.borrow_mut().calm_from = Some(bus.now());
    }

    pub(super) fn finish(&self, bus: &mut Bus) -> History {
        self.empty_inboxes(bus);
        let mut history = self.history.take();
        history.signals.sort_by_key(|signal| signal.start);
        history.end = bus.now();
        history
    }
}
