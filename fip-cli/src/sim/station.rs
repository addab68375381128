//! A station, with an application that writes, reads, asks and sends as the network file says.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use fip_mps::{Duration, Identifier, Instant, MessageId, MessageOutcome, MessageSlot};
use fip_mps::{MessageTransfer, StationEvent, Variable, VariableSlot, WithMessages};
use fip_sim::{Bus, Node, State};
use rand_pcg::Pcg32;

use super::timers::{no_faster_than_the_bus, now_and_then};
use crate::network::{self, Network, Traffic};

/// For each `[[message]]` of the station.
const OUTBOX_SLOTS: usize = 4;
/// How often a variable with no period and no refreshment gets a new value.
const WRITE_PERIOD: Duration = Duration::from_millis(100);

type Station = fip_mps::Station<WithMessages<Vec<VariableSlot>, Vec<MessageSlot>>>;

/// What a station's application has seen.
#[derive(Default)]
pub(super) struct Log {
    pub(super) tallies: BTreeMap<Traffic, Tally>,
    /// Of variables with a status, once they have a value.
    pub(super) reads: u64,
    pub(super) stale_reads: u64,
    /// What is waited for, and since when.
    pub(super) waiting: HashMap<Awaited, (Traffic, Instant)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Awaited {
    Variable(Identifier),
    Message(MessageId),
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) done: u64,
    pub(super) failed: u64,
    pub(super) longest: Duration,
}

impl Log {
    fn note(&mut self, event: StationEvent, now: Instant) {
        let (awaited, is_done) = match event {
            StationEvent::RequestServed { id, answered } => (Awaited::Variable(id), answered),
            StationEvent::MessageFinished(id, outcome) => {
                let is_done =
                    matches!(outcome, MessageOutcome::Sent | MessageOutcome::Acknowledged);
                (Awaited::Message(id), is_done)
            }
            _ => return,
        };
        let Some((traffic, since)) = self.waiting.remove(&awaited) else { return };
        let tally = self.tallies.entry(traffic).or_default();
        *if is_done { &mut tally.done } else { &mut tally.failed } += 1;
        tally.longest = tally.longest.max(now - since);
    }
}

/// With no `index`, it is the station that produces whatever has no producer in the file.
pub(super) fn plug(
    bus: &mut Bus,
    network: &Network,
    index: Option<usize>,
    microcycle: Duration,
    random: &mut Pcg32,
) -> Result<State<Log>> {
    let messages = network.messages.iter().filter(|message| Some(message.from) == index);
    let variables = variables(network, index);
    let storage = WithMessages {
        variables: vec![VariableSlot::EMPTY; variables.len()],
        inbox: vec![MessageSlot::EMPTY],
        outbox: vec![MessageSlot::EMPTY; OUTBOX_SLOTS * messages.count()],
    };
    let mut station = Station::new(network.timing, storage);
    variables.into_values().try_for_each(|variable| station.add(variable))?;
    let node = bus.add(index.map_or("producer", |index| &network.stations[index].name), station);
    let log = bus.attach(node, Log::default(), |station, log, now| {
        while station.poll_message().is_some() {}
        while let Some(event) = station.poll_event() {
            log.note(event, now);
        }
    });

    for variable in network.variables.iter().filter(|variable| is_written_by(variable, index)) {
        keep_writing(bus, node, variable)?;
    }
    if let Some(index) = index {
        let application = Application { network, index, node, log };
        application.keep_reading(bus, microcycle, random);
        application.keep_asking(bus, random);
        application.keep_sending(bus, random);
    }
    Ok(log)
}

/// The part that the station plays for each of its identifiers.
fn variables(network: &Network, index: Option<usize>) -> BTreeMap<Identifier, Variable> {
    let mut parts = BTreeMap::new();
    for variable in &network.variables {
        if is_written_by(variable, index) {
            parts.insert(variable.id, variable.at_producer());
        } else if index.is_some_and(|index| variable.consumers.contains(&index)) {
            parts.insert(variable.id, variable.at_consumer());
        }
    }

    let Some(index) = index else { return parts };
    let mut change = |id, change: &dyn Fn(Variable) -> Variable| {
        let part = parts.entry(id).or_insert(Variable::port(id));
        *part = change(*part);
    };
    change(network.stations[index].lsap, &Variable::receiving_messages);
    if let Some(carrier) = network.request_carrier(index) {
        change(carrier, &Variable::carrying_requests);
    }
    for message in network.messages.iter().filter(|message| message.from == index) {
        if let Some(id) = message.periodic {
            change(id, &|part| part.sending_messages(MessageTransfer::Periodic));
        } else if let Some(id) = carrier(network, index) {
            change(id, &|part| part.sending_messages(MessageTransfer::Aperiodic));
        }
    }
    parts
}

fn is_written_by(variable: &network::Variable, index: Option<usize>) -> bool {
    variable.producer == index && variable.served.is_none()
}

fn carrier(network: &Network, station: usize) -> Option<Identifier> {
    network.stations[station].carrier.map(|variable| network.variables[variable].id)
}

/// Unless the value is a constant, it is a count of the writes, high byte first.
fn keep_writing(bus: &mut Bus, node: Node<Station>, variable: &network::Variable) -> Result<()> {
    let (id, now) = (variable.id, bus.now());
    let mut value = variable.constant.clone().unwrap_or_else(|| vec![0; variable.size]);
    bus[node].write(now, id, &value)?;
    if variable.constant.is_none() {
        let twice_refreshed =
            variable.refreshment.map(|time| Duration::from_nanos(time.as_nanos() / 2));
        let period =
            variable.period.into_iter().chain(twice_refreshed).min().unwrap_or(WRITE_PERIOD);
        bus.every(no_faster_than_the_bus(bus, period), node, move |station, now| {
            count_up(&mut value);
            station.write(now, id, &value).expect("the first write succeeded");
        });
    }
    Ok(())
}

/// Adds one to a number whose high byte comes first.
pub(super) fn count_up(value: &mut [u8]) {
    for byte in value.iter_mut().rev() {
        *byte = byte.wrapping_add(1);
        if *byte != 0 {
            break;
        }
    }
}

#[derive(Clone, Copy)]
struct Application<'a> {
    network: &'a Network,
    index: usize,
    node: Node<Station>,
    log: State<Log>,
}

impl Application<'_> {
    /// Reads each periodic variable that has a status, about once a microcycle.
    fn keep_reading(self, bus: &mut Bus, microcycle: Duration, random: &mut Pcg32) {
        let Self { network, index, node, log } = self;
        let is_checked = |variable: &&network::Variable| {
            variable.consumers.contains(&index)
                && variable.refreshment.or(variable.promptness).is_some()
        };
        let periodic = network.variables.iter().filter(|variable| variable.period.is_some());
        let ids: Vec<_> = periodic.filter(is_checked).map(|variable| variable.id).collect();
        if ids.is_empty() {
            return;
        }
        now_and_then(bus, microcycle, random, move |bus| {
            for &id in &ids {
                let Ok(reading) = bus[node].read(bus.now(), id) else { continue };
                bus[log].stale_reads += u64::from(!reading.is_valid());
                bus[log].reads += 1;
            }
        });
    }

    fn keep_asking(self, bus: &mut Bus, random: &mut Pcg32) {
        let Self { network, index, node, log } = self;
        let requests = network.requests.iter().filter(|request| request.station == index);
        for request in requests.filter(|request| request.is_simulated) {
            let (id, priority) = (network.variables[request.variable].id, request.priority);
            now_and_then(bus, request.interval, random, move |bus| {
                // Asking again could put off the event that ends the wait being timed.
                let waiting = bus[log].waiting.get(&Awaited::Variable(id));
                if waiting.is_some_and(|&(traffic, _)| traffic == priority.into()) {
                    return;
                }
                let since = (priority.into(), bus.now());
                match bus[node].request(id, priority) {
                    Ok(()) => _ = bus[log].waiting.entry(Awaited::Variable(id)).or_insert(since),
                    Err(_) => bus[log].tallies.entry(priority.into()).or_default().failed += 1,
                }
            });
        }
    }

    fn keep_sending(self, bus: &mut Bus, random: &mut Pcg32) {
        let Self { network, index, node, log } = self;
        for message in network.messages.iter().filter(|message| message.from == index) {
            let source = message.periodic.or(carrier(network, index));
            let (Some(source), Some(data)) = (source, message.data.clone()) else { continue };
            let network::Message { to, delivery, periodic, interval, .. } = *message;
            now_and_then(bus, interval, random, move |bus| {
                let since = (Traffic::Message, bus.now());
                match bus[node].send_message(source, to, &data, delivery) {
                    _ if periodic.is_some() => {}
                    Ok(id) => _ = bus[log].waiting.insert(Awaited::Message(id), since),
                    Err(_) => bus[log].tallies.entry(Traffic::Message).or_default().failed += 1,
                }
            });
        }
    }
}
