//! What a network file tells a trace: names, producers, and the shape of each value.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use fip_dll::{Frame, Identifier, StationAddress};
use fip_mps::{Identification, MAX_VALUE_LEN, NanofipStatus, Pdu, PduType};

use super::sender::Sender;
use super::transaction::Entry;
use crate::network::Network;
use crate::terminal::printable;

/// It is empty if there is no network file.
#[derive(Default)]
pub(super) struct Known {
    stations: BTreeMap<StationAddress, Station>,
    lsaps: BTreeMap<Identifier, StationAddress>,
    variables: BTreeMap<Identifier, Variable>,
    pub(super) padding: Option<Identifier>,
}

pub(super) struct Station {
    pub(super) name: String,
    /// The name, safe to print.
    pub(super) label: String,
}

/// A variable, or the identifier of a periodic message or of a poll.
pub(super) struct Variable {
    pub(super) name: String,
    /// The name, safe to print.
    pub(super) label: String,
    pub(super) producer: Option<StationAddress>,
    pub(super) has_status: bool,
    /// A nanoFIP's flags come between its data and its status.
    has_nanofip_status: bool,
    /// What its PDU's length byte may say.
    pub(super) lengths: RangeInclusive<usize>,
    /// `None` if several are right.
    pub(super) pdu_type: Option<PduType>,
}

impl Variable {
    fn unshaped(name: &str, producer: Option<StationAddress>) -> Self {
        let (name, label) = (name.to_owned(), printable(name));
        Self {
            name,
            label,
            producer,
            has_status: false,
            has_nanofip_status: false,
            lengths: 0..=MAX_VALUE_LEN,
            pdu_type: None,
        }
    }

    pub(super) fn takes(&self, length: usize) -> bool {
        self.lengths.contains(&length)
    }

    /// The nanoFIP's flags in an RP_DAT's payload, if the variable has them and the length is right.
    pub(super) fn nanofip_status(&self, payload: &[u8]) -> Option<NanofipStatus> {
        let value = Pdu::parse(payload).ok()?.value;
        let &[.., flags, _] = value else { return None };
        (self.has_nanofip_status && self.takes(value.len()))
            .then(|| NanofipStatus::from_byte(flags))
    }
}

impl Known {
    pub(super) fn of(network: &Network) -> Self {
        let mut known = Self { padding: network.padding(), ..Self::default() };
        for station in &network.stations {
            let (name, label) = (station.name.clone(), printable(&station.name));
            known.stations.insert(station.address, Station { name, label });
            known.lsaps.insert(station.lsap, station.address);
        }
        let address = |station: usize| network.stations[station].address;
        for variable in &network.variables {
            let mut shape = Variable::unshaped(&variable.name, variable.producer.map(address));
            // An identification has two forms, and a length that depends on the station's names.
            if Identification::station(variable.id).is_none() {
                shape.has_status = variable.refreshment.is_some();
                let length = variable.size + usize::from(shape.has_status);
                // A `duration` only says how long the value may be.
                shape.lengths = if variable.duration.is_some() { 1 } else { length }..=length;
                shape.has_nanofip_status = variable.has_nanofip_status;
                shape.pdu_type = Some(variable.pdu_type);
            }
            known.variables.insert(variable.id, shape);
        }
        for message in &network.messages {
            let shape = || Variable::unshaped(&message.name, Some(address(message.from)));
            known.variables.extend(message.periodic.map(|id| (id, shape())));
        }
        for (index, station) in network.stations.iter().enumerate() {
            if let Some(carrier) = network.request_carrier(index) {
                let name = format!("{}.poll", station.name);
                known
                    .variables
                    .entry(carrier)
                    .or_insert(Variable::unshaped(&name, Some(station.address)));
            }
        }
        known
    }

    pub(super) fn variable(&self, identifier: Identifier) -> Option<&Variable> {
        self.variables.get(&identifier)
    }

    pub(super) fn addresses(&self) -> impl Iterator<Item = StationAddress> {
        self.stations.keys().copied()
    }

    pub(super) fn station_at(&self, address: StationAddress) -> Option<&Station> {
        self.stations.get(&address)
    }

    pub(super) fn station_with_lsap(&self, lsap: Identifier) -> Option<&Station> {
        self.station_at(*self.lsaps.get(&lsap)?)
    }

    pub(super) fn station(&self, sender: Sender) -> Option<&Station> {
        let Sender::Station(address) = sender else { return None };
        self.station_at(address)
    }

    pub(super) fn producer_of(&self, identifier: Identifier) -> Sender {
        let stated = self.variable(identifier).and_then(|variable| variable.producer);
        stated.map_or(Sender::by_convention(identifier), Sender::Station)
    }

    /// Who sent a sound frame, where that can be told.
    pub(super) fn sender_of(&self, entry: &Entry<'_>) -> Option<Sender> {
        match (entry.frame.ok()?, entry.answers) {
            (frame, _) if frame.kind().is_question() => Some(Sender::Arbiter),
            (_, Some(question)) => Some(self.producer_of(question.identifier)),
            (Frame::RpMsgNoAck(message) | Frame::RpMsgAck(_, message), None) => {
                self.lsaps.get(&message.source.lsap).copied().map(Sender::Station)
            }
            _ => None,
        }
    }

    /// Its address, and its name if it has one.
    pub(super) fn describe_station(&self, address: StationAddress) -> String {
        match self.station_at(address) {
            Some(station) => format!("{address} {}", station.label),
            None => address.to_string(),
        }
    }

    pub(super) fn describe_variable(&self, identifier: Identifier) -> String {
        match self.variable(identifier) {
            Some(variable) => format!("{identifier} {}", variable.label),
            None => identifier.to_string(),
        }
    }

    pub(super) fn describe(&self, sender: Sender) -> String {
        match sender {
            Sender::Arbiter => "arbiter".into(),
            Sender::Station(address) => format!("station {}", self.describe_station(address)),
            Sender::ProducerOf(identifier) => {
                format!("producer of {}", self.describe_variable(identifier))
            }
        }
    }
}
