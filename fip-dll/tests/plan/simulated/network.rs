//! A random network: its stations, their tasks, and their nodes on the virtual bus.

use std::collections::HashMap;

use fip_dll::plan::{Requested, Task, Tolerance};
use fip_dll::*;
use fip_sim::{Bus, Node, State};
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg32;

pub(super) const PRIORITIES: [Priority; 2] = [Priority::Urgent, Priority::Normal];
/// The class of traffic after the two priorities.
pub(super) const MESSAGES: usize = 2;
/// Where the messages go.
pub(super) const SERVER: Identifier = Identifier(0x7000);

/// A station with one identifier, which is its index.
#[derive(Debug)]
pub(super) struct Spec {
    /// Of its variable or periodic message. A station that is only polled has none.
    pub(super) period: Option<Duration>,
    pub(super) poll_period: Option<Duration>,
    pub(super) len: usize,
    pub(super) is_message: bool,
    pub(super) is_absent: bool,
    /// For each priority: how many variables it asks for, their length, and how often.
    pub(super) asks: [(usize, usize, Duration); 2],
    pub(super) message_len: Option<usize>,
}

impl Spec {
    pub(super) fn random(random: &mut Pcg32, microcycle: Duration, spans: &[u32]) -> Self {
        let is_message = random.random_bool(0.03);
        let mut asks = || {
            let count = *[0, 0, 0, 1, 1, 2, 4].choose(random).unwrap() * usize::from(!is_message);
            (count, random.random_range(0..24), microcycle * random.random_range(1..40))
        };
        Self {
            asks: [asks(), asks()],
            period: Some(microcycle * *spans.choose(random).unwrap()),
            poll_period: None,
            len: random.random_range(0..40),
            is_message,
            is_absent: false,
            message_len: (!is_message && random.random_bool(0.3))
                .then(|| random.random_range(0..24)),
        }
    }

    /// Has its requests polled, if it makes any. Most such stations lose their variable.
    pub(super) fn poll(&mut self, random: &mut Pcg32, period: Duration) {
        if self.asks.iter().any(|&(count, ..)| count > 0) {
            self.poll_period = Some(period);
            if random.random_bool(0.7) {
                (self.period, self.message_len) = (None, None);
            }
        }
    }

    pub(super) fn tasks(&self, id: Identifier) -> Vec<Task> {
        let asks = PRIORITIES.into_iter().zip(self.asks).filter(|(_, (count, ..))| *count > 0);
        let asks =
            asks.map(|(priority, (n, len, every))| (priority, Requested::new(n, len, every)));
        let own = self.period.map(|period| {
            if self.is_message {
                return Task::message(id, period, self.len);
            }
            let task = Task::variable(id, period, self.len);
            let task =
                asks.clone().fold(task, |task, (level, asked)| task.requesting(level, asked));
            self.message_len.map_or(task, |len| task.sending_messages(len))
        });
        let poll = |(priority, asked)| Some(Task::poll(id, self.poll_period?, priority, asked));
        own.into_iter().chain(asks.filter_map(poll)).collect()
    }

    /// Its one variable, with the length of its value if it has one.
    fn variable(&self, id: Identifier) -> (Variable, Option<usize>) {
        if self.is_message {
            (Variable::port(id).sending_messages(MessageTransfer::Periodic), None)
        } else if self.period.is_none() {
            (Variable::port(id).carrying_requests(), None)
        } else {
            let carrier = Variable::produced(id).carrying_requests();
            (carrier.sending_messages(MessageTransfer::Aperiodic), Some(self.len))
        }
    }
}

/// One of the variables that a station asks for.
pub(super) fn requested(station: usize, class: usize, number: usize) -> Identifier {
    Identifier((0x1000 + station * 0x100 + class * 0x10 + number) as u16)
}

/// What one station waits for and since when, and its longest wait in each class, by its own clock.
#[derive(Default)]
pub(super) struct Waits {
    pub(super) pending: HashMap<Identifier, (usize, Instant)>,
    pub(super) longest: [Duration; 3],
}

pub(super) struct Member {
    pub(super) node: Node<Station<WithMessages<Vec<VariableSlot>, Vec<MessageSlot>>>>,
    pub(super) waits: State<Waits>,
    pub(super) drift_ppm: i32,
}

/// Adds a station that is, as a rule, as slow as `tolerance` allows.
fn add_member(
    bus: &mut Bus,
    variables: &[(Variable, Option<usize>)],
    tolerance: Tolerance,
    random: &mut Pcg32,
) -> Member {
    let (mut timing, mut drift_ppm) = (bus.timing(), 0);
    if tolerance != Tolerance::NONE {
        let turnaround =
            timing.turnaround() + tolerance.lateness() * random.random_ratio(3, 4).into();
        let slow = Timing::new(timing.rate(), turnaround, timing.silence()).unwrap();
        timing = slow.with_retries(timing.retries());
        drift_ppm = tolerance.drift_ppm() as i32 * [-1, -1, 1].choose(random).unwrap();
    }
    let storage = WithMessages {
        variables: vec![VariableSlot::EMPTY; variables.len()],
        inbox: vec![MessageSlot::EMPTY],
        outbox: vec![MessageSlot::EMPTY],
    };
    let mut station = Station::new(timing, storage);
    for &(variable, len) in variables {
        station.add(variable).unwrap();
        if let Some(len) = len {
            station.write(variable.id(), &vec![0; len]).unwrap();
        }
    }
    let node = bus.add("station", station);
    bus.set_drift(node, drift_ppm);
    let waits = bus.attach(node, Waits::default(), |station, waits, now| {
        while station.poll_message().is_some() {}
        while let Some(event) = station.poll_event() {
            let id = match event {
                StationEvent::RequestServed { id, answered: true } => id,
                StationEvent::MessageFinished(_, MessageOutcome::Acknowledged) => SERVER,
                other => panic!("{other:?}"),
            };
            let (class, since) = waits.pending.remove(&id).unwrap();
            waits.longest[class] = waits.longest[class].max(now - since);
        }
    });
    Member { node, waits, drift_ppm }
}

/// Adds the stations that are present, and a server that takes their messages and produces what
/// they ask for. Returns each of the first with its index.
pub(super) fn populate(
    bus: &mut Bus,
    specs: &[Spec],
    tolerance: Tolerance,
    random: &mut Pcg32,
) -> Vec<(usize, Member)> {
    let mut served = vec![(Variable::port(SERVER).receiving_messages(), None)];
    let mut members = Vec::new();
    for (index, spec) in specs.iter().enumerate().filter(|(_, spec)| !spec.is_absent) {
        let variable = spec.variable(Identifier(index as u16));
        members.push((index, add_member(bus, &[variable], tolerance, random)));
        for (class, &(count, len, _)) in spec.asks.iter().enumerate() {
            let ids = (0..count).map(|number| requested(index, class, number));
            served.extend(ids.map(|id| (Variable::produced(id), Some(len))));
        }
    }
    add_member(bus, &served, tolerance, random);
    members
}
