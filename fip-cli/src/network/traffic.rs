//! A file's polls, requests and messages.

use anyhow::Result;
use fip_dll::{Delivery, IdentifierList, MessageAddress, Priority};
use toml::Spanned;

use super::place::Place;
use super::resolve::{Claim, Resolver};
use super::values::Name;
use super::{Message, Poll, Request, Variable, file};

impl Resolver {
    /// Finds a station that has requests and messages.
    pub(super) fn find_full_station(&self, name: &Spanned<Name>) -> Result<usize> {
        let station = self.find_station(name)?;
        match self.network.stations[station].nanofip {
            Some(_) => Err(self.error(name, "a nanoFIP has no requests and no messages")),
            None => Ok(station),
        }
    }

    /// Finds a station that can signal aperiodic traffic.
    pub(super) fn find_signaller(&self, name: &Spanned<Name>) -> Result<usize> {
        let station = self.find_full_station(name)?;
        let advice = "this station produces no periodic variable, so it cannot signal aperiodic \
                      traffic: give it one, or a `presence` period";
        self.network.stations[station]
            .carrier
            .map(|_| station)
            .ok_or_else(|| self.error(name, advice))
    }

    /// Reads a station's `poll` and `poll_id`, once its carrier is chosen.
    pub(super) fn poll(&mut self, index: usize, table: &file::Station) -> Result<()> {
        let carrier = self.network.request_carrier(index);
        let (period, id) = match (&table.poll, &table.poll_id) {
            (None, None) => return Ok(()),
            (None, Some(id)) => return Err(self.error(id, "this key has no use without `poll`")),
            (Some(period), Some(id)) if carrier != Some(id.get_ref().0) => {
                self.claim(Claim::Identifier(id.get_ref().0), id)?;
                (period, id.get_ref().0)
            }
            (Some(period), _) => {
                let advice = "this station produces no periodic variable to poll: give a `poll_id`";
                (period, carrier.ok_or_else(|| self.error(period, advice))?)
            }
        };
        for priority in [Priority::Urgent, Priority::Normal] {
            self.claim(Claim::Name(self.network.stations[index].poll_name(priority)), period)?;
        }
        let poll = Poll { id, period: period.get_ref().0, place: period.into() };
        self.network.stations[index].poll = Some(poll);
        Ok(())
    }

    /// A station is polled at the priorities of its requests, so with none it would not be polled.
    pub(super) fn check_polls_have_requests(&self) -> Result<()> {
        for (index, station) in self.network.stations.iter().enumerate() {
            let asks = || self.network.requests.iter().any(|request| request.station == index);
            if let Some(poll) = station.poll.as_ref().filter(|_| !asks()) {
                return Err(self.error(poll.place, "this station has no [[request]] to poll for"));
            }
        }
        Ok(())
    }

    pub(super) fn request(&mut self, table: &file::Request) -> Result<()> {
        let station = self.find_full_station(&table.station)?;
        if self.network.request_carrier(station).is_none() {
            let advice = "this station produces no periodic variable, so it cannot signal a \
                          request: give it one, a `presence` period, or `poll` and `poll_id`";
            return Err(self.error(&table.station, advice));
        }
        let request = Request {
            station,
            variable: self.find_variable(&table.variable)?,
            priority: match table.priority {
                file::Priority::Urgent => Priority::Urgent,
                file::Priority::Normal => Priority::Normal,
            },
            interval: table.interval.0,
            is_simulated: true,
        };
        let Variable { producer, served, .. } = self.network.variables[request.variable];
        if producer.is_some_and(|station| self.network.stations[station].fipsensor.is_some()) {
            return Err(
                self.error(&table.variable, "only a FIPSENSOR may ask for what it produces")
            );
        }
        if served.is_some() {
            let advice = "only the FIPSENSOR's host may ask for this, through its port";
            return Err(self.error(&table.variable, advice));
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
                let from = self.find_full_station(&table.from)?;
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
            (Some(name), false) => match self.find_full_station(name)? {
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
