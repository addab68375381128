//! A file's nanoFIPs: their keys, and the shape that they give to their variables.

use anyhow::Result;
use fip_dll::{BitRate, Duration, Framing, StationAddress, Timing};
use fip_mps::{CompactIdentification, NanofipConfig, NanofipVariable};

use super::place::Place;
use super::resolve::Resolver;
use super::{Nanofip, Variable, file};

const RATES: [BitRate; 3] = [BitRate::KBPS_31_25, BitRate::MBPS_1, BitRate::MBPS_2_5];
/// How long a value that is only exchanged on request stays refreshed, unless the file says.
const REFRESHMENT_ON_REQUEST: Duration = Duration::from_millis(200);

impl Resolver {
    /// The set-up of a station, if it is a nanoFIP. Its produced length comes with its variable.
    pub(super) fn nanofip(
        &self,
        table: &file::Station,
        address: StationAddress,
    ) -> Result<Option<Nanofip>> {
        let Some(kind) = &table.kind else {
            let numbers = table.constructor.as_ref().or(table.model.as_ref()).map(Place::from);
            return match numbers.or(table.status_byte.as_ref().map(Place::from)) {
                Some(key) => {
                    Err(self.error(key, "this key has no use without `kind = \"nanofip\"`"))
                }
                None => Ok(None),
            };
        };
        let unused = [
            table.carrier.as_ref().map(Place::from),
            table.lsap.as_ref().or(table.poll_id.as_ref()).map(Place::from),
            table.poll.as_ref().map(Place::from),
        ];
        if let Some(key) = unused.into_iter().flatten().next() {
            return Err(self.error(key, "a nanoFIP has no requests and no messages"));
        }
        self.check_bus_suits_nanofip(kind.into())?;

        let [constructor, model] = [&table.constructor, &table.model]
            .map(|number| number.as_ref().map_or(0, |number| number.get_ref().0));
        let has_status = table.status_byte.as_ref().is_none_or(|flag| *flag.get_ref());
        let identification = CompactIdentification::new(constructor, model);
        Ok(Some(Nanofip { config: config(address, 0, has_status), identification }))
    }

    fn check_bus_suits_nanofip(&self, place: Place) -> Result<()> {
        let timing = self.network.timing;
        let turnaround = Timing::usual(timing.rate()).turnaround();
        let problem = if !RATES.contains(&timing.rate()) {
            "a nanoFIP runs at 31.25 kbit/s, 1 Mbit/s or 2.5 Mbit/s".into()
        } else if timing.framing() != Framing::Iec {
            "a nanoFIP has only IEC framing".into()
        } else if self.network.slowest_turnaround() < turnaround {
            format!(
                "a nanoFIP answers after {turnaround}: raise `turnaround`, or give a `lateness`"
            )
        } else {
            return Ok(());
        };
        Err(self.error(place, problem))
    }

    /// Checks a variable against the nanoFIPs that it names, and adds their status bytes to it.
    ///
    /// A nanoFIP goes by the identifier alone, so this holds whether or not the file names it.
    pub(super) fn fit_to_nanofips(
        &mut self,
        mut variable: Variable,
        table: &file::Variable,
    ) -> Result<Variable> {
        let role = NanofipVariable::of(variable.id);
        self.check_nanofips_named(&variable, role, table)?;
        let mut nanofips = self.network.stations.iter().enumerate();
        let found = nanofips.find_map(|(index, station)| {
            let config = station.nanofip?.config;
            (produces(config, role) || consumes(config, role)).then_some((index, config))
        });
        let Some((index, old)) = found else { return Ok(variable) };

        let limit = NanofipVariable::MAX_LEN;
        if table.size.is_none() || variable.size > limit {
            let place = table.size.as_ref().map_or((&table.name).into(), Place::from);
            let advice = format!("a nanoFIP's variable needs a `size` of at most {limit} bytes");
            return Err(self.error(place, advice));
        }
        if produces(old, role) {
            let name = &self.network.stations[index].name;
            if variable.producer.is_some_and(|producer| producer != index) {
                return Err(self.error(&table.id, format!("the nanoFIP {name:?} produces this")));
            } else if variable.refreshment.is_some() {
                let advice = "a nanoFIP's value is refreshed for one answer after each write: \
                              remove `refreshment`";
                return Err(self.error(&table.name, advice));
            }
            if let Some(nanofip) = &mut self.network.stations[index].nanofip {
                nanofip.config = config(old.address(), variable.size, old.has_status());
            }
            (variable.producer, variable.has_nanofip_status) = (Some(index), old.has_status());
            variable.size += usize::from(old.has_status());
        } else if role == Some(NanofipVariable::Reset) {
            // A simulation's usual counter would reset one station after another.
            variable.constant = Some(vec![self.address_of_no_nanofip(); variable.size]);
        }
        // A nanoFIP sends a status byte, and takes the last byte of any value for one.
        let usual = variable.period.map_or(REFRESHMENT_ON_REQUEST, |period| period * 2);
        variable.refreshment.get_or_insert(usual);
        Ok(variable)
    }

    /// Refuses a nanoFIP as the producer or a consumer of a variable that is none of its own.
    fn check_nanofips_named(
        &self,
        variable: &Variable,
        role: Option<NanofipVariable>,
        table: &file::Variable,
    ) -> Result<()> {
        let nanofip = |index: usize| {
            let station = &self.network.stations[index];
            Some((&station.name, station.nanofip?.config))
        };
        let producer = variable.producer.and_then(nanofip);
        let mut consumers = variable.consumers.iter().copied().filter_map(nanofip);
        let problem = if let Some((name, config)) = producer.filter(|it| !produces(it.1, role)) {
            format!("the nanoFIP {name:?} produces only {}", config.produced_id())
        } else if let Some((name, config)) = consumers.find(|it| !consumes(it.1, role)) {
            format!(
                "the nanoFIP {name:?} consumes only {}, 0x91XX and 0xe0XX",
                config.consumed_id()
            )
        } else {
            return Ok(());
        };
        Err(self.error(&table.id, problem))
    }

    fn address_of_no_nanofip(&self) -> u8 {
        let nanofips = || self.network.stations.iter().filter(|station| station.nanofip.is_some());
        let is_free = |&number: &u8| nanofips().all(|station| station.address.0 != number);
        (0..=u8::MAX).find(is_free).unwrap_or(0)
    }
}

fn config(address: StationAddress, produced_len: usize, has_status: bool) -> NanofipConfig {
    let config = NanofipConfig::new(address, produced_len);
    if has_status { config } else { config.without_status() }
}

fn produces(nanofip: NanofipConfig, role: Option<NanofipVariable>) -> bool {
    role == Some(NanofipVariable::Produced(nanofip.address()))
}

fn consumes(nanofip: NanofipConfig, role: Option<NanofipVariable>) -> bool {
    role == Some(NanofipVariable::Consumed(nanofip.address()))
        || matches!(role, Some(NanofipVariable::Broadcast | NanofipVariable::Reset))
}
