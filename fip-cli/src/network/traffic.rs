//! A file's requests and messages.

use anyhow::Result;
use fip_dll::{Delivery, IdentifierList, MessageAddress, Priority};
use toml::Spanned;

use super::resolve::{Claim, Resolver};
use super::source::Place;
use super::values::Name;
use super::{Message, Request, file};

impl Resolver {
    /// Finds a station that can signal aperiodic traffic.
    pub(super) fn find_signaller(&self, name: &Spanned<Name>) -> Result<usize> {
        let station = self.find_station(name)?;
        let advice = "this station produces no periodic variable, so it cannot signal aperiodic \
                      traffic: give it one, or a `presence` period";
        self.network.stations[station]
            .carrier
            .map(|_| station)
            .ok_or_else(|| self.error(name, advice))
    }

    pub(super) fn request(&mut self, table: &file::Request) -> Result<()> {
        let request = Request {
            station: self.find_signaller(&table.station)?,
            variable: self.find_variable(&table.variable)?,
            priority: match table.priority {
                file::Priority::Urgent => Priority::Urgent,
                file::Priority::Normal => Priority::Normal,
            },
            interval: table.interval.0,
            is_simulated: true,
        };
        let producer = self.network.variables[request.variable].producer;
        if producer.is_some_and(|station| self.network.stations[station].fipsensor.is_some()) {
            return Err(
                self.error(&table.variable, "only a FIPSENSOR may ask for what it produces")
            );
        }
        self.add_request(request, (&table.variable).into())
    }

    pub(super) fn add_request(&mut self, request: Request, place: Place) -> Result<()> {
        let Request { station, variable, priority, .. } = request;
        self.claim(Claim::Request { station, variable }, place)?;
        let is_alike = |other: &&Request| (other.station, other.priority) == (station, priority);
        let limit = IdentifierList::MAX_LEN;
        if self.network.requests.iter().filter(is_alike).count() == limit {
            return Err(self
                .error(place, format!("a station has at most {limit} requests of one priority")));
        }
        self.network.requests.push(request);
        Ok(())
    }

    pub(super) fn message(&mut self, table: &file::Message) -> Result<()> {
        let (from, periodic, interval, place) = match (&table.period, &table.id, table.interval) {
            (Some(period), Some(id), None) => {
                self.claim(Claim::Identifier(id.get_ref().0), id)?;
                let from = self.find_station(&table.from)?;
                (from, Some(id.get_ref().0), period.get_ref().0, period.into())
            }
            (None, None, Some(interval)) => {
                (self.find_signaller(&table.from)?, None, interval.0, (&table.name).into())
            }
            _ => {
                let advice = "a message has either an `interval`, or a `period` and an `id`";
                return Err(self.error(&table.name, advice));
            }
        };
        let to = match (&table.to, table.broadcast) {
            (Some(name), false) => match self.find_station(name)? {
                to if to == from => return Err(self.error(name, "a station cannot send to itself")),
                to => MessageAddress::local(self.network.stations[to].lsap),
            },
            (None, true) => MessageAddress::BROADCAST,
            _ => {
                return Err(
                    self.error(&table.name, "a message has either `to` or `broadcast = true`")
                );
            }
        };
        let is_acknowledged = match &table.acknowledged {
            Some(flag) if *flag.get_ref() && table.broadcast => {
                return Err(self.error(flag, "a broadcast is never acknowledged"));
            }
            Some(flag) => *flag.get_ref(),
            None => !table.broadcast,
        };
        let size = table.size.0.into();
        let message = Message {
            name: table.name.get_ref().0.clone(),
            from,
            to,
            size,
            data: Some((0..size).map(|byte| byte as u8).collect()),
            delivery: if is_acknowledged {
                Delivery::Acknowledged
            } else {
                Delivery::Unacknowledged
            },
            periodic,
            interval,
            place,
        };
        self.add_message(message, (&table.name).into())
    }

    pub(super) fn add_message(&mut self, message: Message, name_place: Place) -> Result<()> {
        self.claim(Claim::Name(message.name.clone()), name_place)?;
        self.network.messages.push(message);
        Ok(())
    }
}
