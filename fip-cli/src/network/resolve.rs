//! From a file's tables to a network: the bus, stations and variables, and what must be unique.

use std::collections::{BTreeSet, HashMap};

use anyhow::{Error, Result};
use fip_dll::{Duration, Framing, Identifier, MessageAddress, StationAddress, Timing, TimingError};
use fip_mps::{MAX_VALUE_LEN, PduType, Presence};
use toml::Spanned;

use super::file::{self, File};
use super::place::Place;
use super::source::Source;
use super::values::{Name, Number};
use super::{Network, PDU_HEADER_LEN, Station, Variable};

/// With its address, where a station takes messages unless the file says otherwise.
const LSAP_PAGE: u8 = 0x05;

pub(super) fn resolve(file: File, source: Source) -> Result<Network> {
    let missing = || source.general_error("there is no [bus] table, which gives the `rate`");
    let timing = timing(&file.bus.ok_or_else(missing)?, &source)?;
    let (stations, variables, requests, messages) = Default::default();
    let settings = file.plan;
    let network = Network { timing, stations, variables, requests, messages, settings, source };
    let mut resolver = Resolver { network, claims: HashMap::new(), variables: HashMap::new() };

    if let Some(padding) = resolver.network.settings.padding.clone() {
        resolver.claim(Claim::Identifier(padding.get_ref().0), &padding)?;
    }
    file.station.iter().try_for_each(|station| resolver.station(station))?;
    file.variable.iter().try_for_each(|variable| resolver.variable(variable))?;
    for (index, station) in file.station.iter().enumerate() {
        resolver.choose_carrier(index, station.carrier.as_ref())?;
        resolver.poll(index, station)?;
    }
    file.fipsensor.iter().try_for_each(|fipsensor| resolver.fipsensor(fipsensor))?;
    file.request.iter().try_for_each(|request| resolver.request(request))?;
    file.message.iter().try_for_each(|message| resolver.message(message))?;
    resolver.check_polls_have_requests()?;
    Ok(resolver.network)
}

fn timing(bus: &file::Bus, source: &Source) -> Result<Timing> {
    let rate = bus.rate.get_ref().0;
    let usual = Timing::usual(rate);
    let turnaround = bus.turnaround.as_ref().map_or(usual.turnaround(), |time| time.get_ref().0);
    let silence = bus.silence.as_ref().map_or(usual.silence(), |time| time.get_ref().0);
    let timing = Timing::new(rate, turnaround, silence).map_err(|error| {
        let is_turnaround = matches!(error, TimingError::TurnaroundTooShort { .. });
        match (&bus.turnaround, &bus.silence) {
            (Some(turnaround), _) if is_turnaround => source.error(turnaround, error),
            (_, Some(silence)) => source.error(silence, error),
            (Some(turnaround), None) => {
                source.error(turnaround, format!("{error}: give `silence`"))
            }
            (None, None) => source.error(&bus.rate, error),
        }
    })?;
    let framing = match bus.framing {
        file::Framing::Iec => Framing::Iec,
        file::Framing::Nfc => Framing::NfC,
    };
    let retries = bus.retries.map_or(timing.retries(), |retries| retries.0 as u8);
    Ok(timing.with_framing(framing).with_retries(retries))
}

/// Something that a file may use only once.
#[derive(PartialEq, Eq, Hash)]
pub(super) enum Claim {
    StationName(String),
    /// Of a variable or a message.
    Name(String),
    Address(StationAddress),
    Identifier(Identifier),
    Lsap(Identifier),
    Request {
        station: usize,
        variable: usize,
    },
}

pub(super) struct Resolver {
    pub(super) network: Network,
    claims: HashMap<Claim, Place>,
    variables: HashMap<String, usize>,
}

impl Resolver {
    pub(super) fn error(&self, place: impl Into<Place>, message: impl AsRef<str>) -> Error {
        self.network.source.error(place, message.as_ref())
    }

    pub(super) fn claim(&mut self, claim: Claim, place: impl Into<Place>) -> Result<()> {
        let place = place.into();
        let Some(&other) = self.claims.get(&claim) else {
            self.claims.insert(claim, place);
            return Ok(());
        };
        let what = match claim {
            Claim::StationName(name) | Claim::Name(name) => format!("the name {name:?}"),
            Claim::Address(address) => format!("the address {address}"),
            Claim::Identifier(id) => format!("the identifier {id}"),
            Claim::Lsap(id) => format!("the LSAP {id}"),
            Claim::Request { .. } => "this station's request for this variable".into(),
        };
        let line = self.network.source.line(other);
        Err(self.error(place, format!("{what} is also used on line {line}")))
    }

    /// Claims what a station or a FIPSENSOR must have to itself, and returns its address.
    pub(super) fn claim_node(
        &mut self,
        name: &Spanned<Name>,
        address: &Spanned<Number<0, 255>>,
    ) -> Result<StationAddress> {
        let number = StationAddress(address.get_ref().0 as u8);
        self.claim(Claim::StationName(name.get_ref().0.clone()), name)?;
        self.claim(Claim::Address(number), address)?;
        Ok(number)
    }

    /// Returns the station's index.
    pub(super) fn add_station(&mut self, station: Station, lsap_place: Place) -> Result<usize> {
        if MessageAddress::local(station.lsap).is_broadcast() {
            return Err(self.error(lsap_place, "0xffff is the broadcast address"));
        }
        self.claim(Claim::Lsap(station.lsap), lsap_place)?;
        self.network.stations.push(station);
        Ok(self.network.stations.len() - 1)
    }

    /// Returns the variable's index.
    pub(super) fn add_variable(
        &mut self,
        variable: Variable,
        name_place: Place,
        id_place: Place,
    ) -> Result<usize> {
        let index = self.network.variables.len();
        self.claim(Claim::Name(variable.name.clone()), name_place)?;
        self.claim(Claim::Identifier(variable.id), id_place)?;
        self.variables.insert(variable.name.clone(), index);
        self.network.variables.push(variable);
        Ok(index)
    }

    /// A FIPSENSOR is not found: its traffic is all in its own table.
    pub(super) fn find_station(&self, name: &Spanned<Name>) -> Result<usize> {
        let Name(wanted) = name.get_ref();
        let is_wanted = |station: &Station| station.name == *wanted && station.fipsensor.is_none();
        let found = self.network.stations.iter().position(is_wanted);
        found.ok_or_else(|| self.error(name, format!("no [[station]] is named {wanted:?}")))
    }

    pub(super) fn find_variable(&self, name: &Spanned<Name>) -> Result<usize> {
        let Name(wanted) = name.get_ref();
        let found = self.variables.get(wanted).copied();
        found.ok_or_else(|| self.error(name, format!("no [[variable]] is named {wanted:?}")))
    }

    fn station(&mut self, table: &file::Station) -> Result<()> {
        let address = self.claim_node(&table.name, &table.address)?;
        let (lsap, place) = match &table.lsap {
            Some(lsap) => (lsap.get_ref().0, lsap.into()),
            None => (default_lsap(address), (&table.address).into()),
        };
        let name = table.name.get_ref().0.clone();
        let nanofip = self.nanofip(table, address)?;
        let station = Station { nanofip, ..Station::new(name, address, lsap) };
        let index = self.add_station(station, place)?;
        if let Some(period) = &table.presence {
            self.add_presence(index, address, period.get_ref().0, period.into())?;
        }
        Ok(())
    }

    /// Has a station's 0x14XX scanned, and returns that variable's index.
    pub(super) fn add_presence(
        &mut self,
        station: usize,
        address: StationAddress,
        period: Duration,
        place: Place,
    ) -> Result<usize> {
        let name = format!("{}.presence", self.network.stations[station].name);
        let value = Presence::new(0).to_bytes()[PDU_HEADER_LEN..].to_vec();
        let variable = Variable::new(name, Presence::identifier(address), value.len(), place);
        let variable = Variable {
            period: Some(period),
            pdu_type: PduType::MANAGEMENT,
            constant: Some(value),
            producer: Some(station),
            ..variable
        };
        self.add_variable(variable, place, place)
    }

    fn variable(&mut self, table: &file::Variable) -> Result<()> {
        let place = table.period.as_ref().map_or((&table.name).into(), Place::from);
        let producer = table.producer.as_ref().map(|name| self.find_station(name)).transpose()?;
        let mut consumers = BTreeSet::new();
        for name in &table.consumers {
            let consumer = self.find_station(name)?;
            if Some(consumer) == producer {
                return Err(self.error(name, "a station cannot consume what it produces"));
            }
            consumers.insert(consumer);
        }
        let variable = Variable {
            period: table.period.as_ref().map(|period| period.get_ref().0),
            duration: table.duration.as_ref().map(|duration| duration.get_ref().0),
            producer,
            consumers: consumers.into_iter().collect(),
            refreshment: table.refreshment.map(|time| time.0),
            promptness: table.promptness.map(|time| time.0),
            ..Variable::new(
                table.name.get_ref().0.clone(),
                table.id.get_ref().0,
                self.size(table)?,
                place,
            )
        };
        let variable = self.fit_to_nanofips(variable, table)?;
        self.add_variable(variable, (&table.name).into(), (&table.id).into()).map(drop)
    }

    fn size(&self, table: &file::Variable) -> Result<usize> {
        let status_len = usize::from(table.refreshment.is_some());
        let most = MAX_VALUE_LEN - status_len;
        match (&table.size, &table.duration) {
            (Some(size), None) if usize::from(size.get_ref().0) > most => {
                Err(self.error(size, format!("a value with a status has at most {most} bytes")))
            }
            (Some(size), None) => Ok(size.get_ref().0.into()),
            (None, Some(duration)) if table.period.is_some() => {
                let timing = self.network.timing;
                let time = |size| timing.variable_transaction(PDU_HEADER_LEN + size + status_len);
                Ok((1..=most).rfind(|&size| time(size) <= duration.get_ref().0).unwrap_or(1))
            }
            (None, Some(duration)) => {
                Err(self.error(duration, "a variable with no `period` needs a `size` instead"))
            }
            (Some(_), Some(duration)) => {
                Err(self.error(duration, "give `size` or `duration`, not both"))
            }
            (None, None) => {
                Err(self.error(&table.name, "this variable needs a `size` or a `duration`"))
            }
        }
    }

    /// Unless one is named, it is the first of the station's fastest variables.
    fn choose_carrier(&mut self, station: usize, named: Option<&Spanned<Name>>) -> Result<()> {
        let variables = &self.network.variables;
        let can_carry = |&index: &usize| {
            variables[index].producer == Some(station) && variables[index].period.is_some()
        };
        let carrier = match named {
            Some(name) => {
                Some(Some(self.find_variable(name)?).filter(can_carry).ok_or_else(|| {
                    self.error(name, "a carrier is a periodic variable that its station produces")
                })?)
            }
            None => {
                (0..variables.len()).filter(can_carry).min_by_key(|&index| variables[index].period)
            }
        };
        self.network.stations[station].carrier = carrier;
        Ok(())
    }
}

pub(super) fn default_lsap(address: StationAddress) -> Identifier {
    Identifier(u16::from_be_bytes([LSAP_PAGE, address.0]))
}
