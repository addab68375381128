//! Remote read, remote write and third-party update.

mod outcome;
mod pending;

pub use outcome::{Confirmation, RemoteError, RemoteOutcome, RemoteService};

use fip_dll::{Damage, Duration, Frame, Identifier, Instant, Machine, Priority, Storage, Transmit};

use super::slot::Flags;
use super::{List, Station, VariableSlot};
use crate::{MAX_VALUE_LEN, Value};
use pending::Pending;

/// A [`Station`] that also has variables exchanged on demand, with a confirmation or a timeout.
///
/// Each service is an aperiodic request, so the station needs a variable that
/// [carries requests](crate::Variable::carrying_requests), and the arbiter a variable window. Up to
/// 32 can be unconfirmed, one for each identifier. Drive this [`Machine`] in place of the station.
///
/// **Assumed**: the first exchange of the variable to end after the call confirms it, even a
/// periodic one, and a question that goes unanswered is asked again until the time runs out.
///
/// ```text
/// remote_read(X)                                              Done
/// |   ID_DAT C, RP_DAT_RQ2   ID_RQ2 C, RP_RQ2 X   ID_DAT X, RP_DAT|
/// |<------------------------- timeout ----------------------------------->| else TimedOut
/// ```
///
/// ```
/// use fip_mps::{Duration, Identifier, Instant, Machine, Priority, RemoteOutcome, Requester};
/// use fip_mps::{Station, Timing, Variable, VariableSlot};
///
/// let level = Identifier(0x0605);
/// let mut station = Station::new(Timing::MBPS_1, [VariableSlot::EMPTY; 2]);
/// station.add(Variable::port(Identifier(0x0601)).carrying_requests())?;
/// station.add(Variable::consumed(level, 2))?;
/// let mut requester = Requester::new(station);
/// requester.remote_read(Instant::ZERO, level, Priority::Normal, Duration::from_millis(50))?;
///
/// // There is no arbiter here.
/// requester.handle_timeout(requester.poll_deadline().unwrap());
/// assert_eq!(requester.poll_event().unwrap().outcome, RemoteOutcome::TimedOut);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Requester<S> {
    station: Station<S>,
    pending: Pending,
}

impl<S: Storage<VariableSlot>> Requester<S> {
    /// Adds the remote services to a station.
    pub const fn new(station: Station<S>) -> Self {
        Self { station, pending: Pending::new() }
    }

    /// The station.
    pub const fn station(&self) -> &Station<S> {
        &self.station
    }

    /// The station, to write to it and poll its events. Its own request for a variable and a
    /// service's are one request, so cancelling it, or a timeout, ends both.
    pub const fn station_mut(&mut self) -> &mut Station<S> {
        &mut self.station
    }

    /// Gives the station back, without the requests of the services under way.
    pub fn into_station(mut self) -> Station<S> {
        self.pending.expire(Instant::MAX, &mut self.station);
        self.station
    }

    /// Fetches a consumed variable from its producer. Once that is done, read it from the station.
    ///
    /// # Errors
    ///
    /// `id` is not consumed or is resynchronised, or as [`update`](Self::update).
    pub fn remote_read(
        &mut self,
        now: Instant,
        id: Identifier,
        priority: Priority,
        timeout: Duration,
    ) -> Result<(), RemoteError> {
        self.remote_read_list(now, List::new(&[id]), priority, timeout)
    }

    /// Starts a [`remote_read`](Self::remote_read) of every member of a list, or of none. Each has
    /// its own confirmation.
    ///
    /// # Errors
    ///
    /// Some member cannot be read.
    pub fn remote_read_list(
        &mut self,
        now: Instant,
        list: List<'_>,
        priority: Priority,
        timeout: Duration,
    ) -> Result<(), RemoteError> {
        for &id in list.members() {
            if !self.unbuffered(id)?.is_some_and(|slot| slot.link.is_consumed()) {
                return Err(RemoteError::NotConsumed(id));
            }
        }
        self.start(list.members(), RemoteService::Read, priority, (now, timeout), None)
    }

    /// Writes a produced variable and has it sent. An answer already on its way with the old value
    /// does not confirm it.
    ///
    /// # Errors
    ///
    /// As [`Station::write`]; `id` is resynchronised; or as [`update`](Self::update).
    pub fn remote_write(
        &mut self,
        now: Instant,
        id: Identifier,
        value: &[u8],
        priority: Priority,
        timeout: Duration,
    ) -> Result<(), RemoteError> {
        self.unbuffered(id)?;
        self.start(&[id], RemoteService::Write, priority, (now, timeout), Some((id, value)))
    }

    /// [`remote_write`](Self::remote_write) for a typed value.
    ///
    /// # Errors
    ///
    /// As [`remote_write`](Self::remote_write).
    pub fn remote_write_value<T: Value>(
        &mut self,
        now: Instant,
        id: Identifier,
        value: &T,
        priority: Priority,
        timeout: Duration,
    ) -> Result<(), RemoteError> {
        let mut buffer = [0; MAX_VALUE_LEN];
        self.remote_write(now, id, crate::value::encoded(value, &mut buffer), priority, timeout)
    }

    /// Has any variable of the bus sent from its producer to its consumers. This station need be
    /// neither.
    ///
    /// # Errors
    ///
    /// A service for `id` is unconfirmed, or 32 are in all, or as [`Station::request`].
    pub fn update(
        &mut self,
        now: Instant,
        id: Identifier,
        priority: Priority,
        timeout: Duration,
    ) -> Result<(), RemoteError> {
        self.start(&[id], RemoteService::Update, priority, (now, timeout), None)
    }

    /// Takes the confirmation of the oldest service that has ended. None is ever lost. The station
    /// keeps its own events.
    pub fn poll_event(&mut self) -> Option<Confirmation> {
        self.pending.poll()
    }

    fn unbuffered(&self, id: Identifier) -> Result<Option<&VariableSlot>, RemoteError> {
        match self.station.link.tables().table.slot(id) {
            Some(slot) if slot.is(Flags::PUBLIC) => Err(RemoteError::Resynchronized(id)),
            slot => Ok(slot),
        }
    }

    /// Starts services, after a `write` if there is one. All is checked first, so an error changes
    /// nothing.
    fn start(
        &mut self,
        ids: &[Identifier],
        service: RemoteService,
        priority: Priority,
        (now, timeout): (Instant, Duration),
        write: Option<(Identifier, &[u8])>,
    ) -> Result<(), RemoteError> {
        self.pending.check_room(ids)?;
        let database = self.station.link.tables_mut();
        let mut trial = database.table.requests_mut()?.clone();
        ids.iter().try_for_each(|&id| trial.insert(priority, id))?;
        if let Some((id, value)) = write {
            database.writable(id, value)?;
        }
        // Neither an earlier step of the clock nor an earlier exchange may touch this service.
        self.station.link.follow_clock(now);
        self.pending.follow(&mut self.station);
        if let Some((id, value)) = write {
            self.station.write(now, id, value)?;
        }
        for &id in ids {
            self.station.request(id, priority)?;
            self.pending.push(id, service, priority, now + timeout);
        }
        Ok(())
    }

    #[inline]
    fn input(&mut self, at: Instant, handle: impl FnOnce(&mut Station<S>)) {
        self.pending.follow(&mut self.station);
        self.pending.expire(at, &mut self.station);
        handle(&mut self.station);
        self.pending.follow(&mut self.station);
    }
}

impl<S: Storage<VariableSlot>> Machine for Requester<S> {
    fn handle_activity(&mut self, at: Instant) {
        self.input(at, |station| station.handle_activity(at));
    }

    #[inline]
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.input(end, |station| station.handle_frame(end, frame));
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.input(end, |station| station.handle_damage(end, damage));
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.input(end, |station| station.handle_transmit_end(end));
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.input(now, |station| station.handle_timeout(now));
        // The timeout may itself have moved the deadlines back.
        self.pending.expire(now, &mut self.station);
    }

    #[inline]
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.station.poll_transmit(now)
    }

    fn handle_arbiter_state(&mut self, state: Option<crate::ArbiterState>) {
        self.station.handle_arbiter_state(state);
    }

    fn poll_deadline(&self) -> Option<Instant> {
        // A poll may have shown a step of the clock, which the services follow at the next input.
        let services = self.pending.deadline(self.station.link.tables().clock_step);
        [self.station.poll_deadline(), services].into_iter().flatten().min()
    }
}
