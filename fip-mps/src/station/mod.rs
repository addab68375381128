//! A station of the application layer, and the services built on it.

mod audit;
mod database;
mod errors;
mod event;
mod identity;
mod list;
mod nanofip;
mod reading;
mod remote;
mod service;
mod slot;
mod synchronization;
mod variable;

pub use audit::{Audit, AuditFull, AuditSlot, Disagreement};
pub use errors::{AddError, ReadValueError, WriteError};
pub use event::StationEvent;
pub use list::{Consistency, List, ListError};
pub use nanofip::{Nanofip, NanofipConfig, NanofipEvent};
pub use reading::Reading;
pub use remote::{Confirmation, RemoteError, RemoteOutcome, RemoteService, Requester};
pub use slot::VariableSlot;
pub use synchronization::Synchronization;
pub use variable::Variable;

use fip_dll::link::Link;
use fip_dll::{Delivery, Identifier, Instant, Machine, Message, MessageAddress, MessageId};
use fip_dll::{Priority, ReadError, RequestError, SendError, StationCounters, Storage, Timing};

use crate::{MAX_VALUE_LEN, Value, ValueFault};
use database::Database;
use slot::Flags;

/// A producer and consumer of variables with statuses, and a sender and receiver of messages.
///
/// `S` is an array, slice or `Vec` of [`VariableSlot`]s, or [`WithMessages`](crate::WithMessages).
/// Drive the station as [`Machine`] describes. A call that names an identifier costs a binary
/// search, and an answer is sent from its slot without a copy.
///
/// ```
/// use fip_mps::{Duration, Frame, Identifier, Instant, Machine};
/// use fip_mps::{Station, Timing, Variable, VariableSlot};
///
/// const LEVEL: Identifier = Identifier(0x0605);
/// let mut station = Station::new(Timing::MBPS_1, [VariableSlot::EMPTY; 1]);
/// station.add(Variable::produced(LEVEL, 2).with_refreshment(Duration::from_millis(20)))?;
/// station.write_value(Instant::ZERO, LEVEL, &0x7942_u16)?;
///
/// let end = Instant::from_micros(64);
/// station.handle_frame(end, Frame::IdDat(LEVEL));
/// let answer = station.poll_transmit(end).unwrap();
/// assert_eq!(answer.frame.to_string(), "RP_DAT 40 03 79 42 05");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Statuses and time
///
/// Refreshment is true from a write until one period later, and promptness likewise from a
/// reception. They use no timer: each is worked out when it is read or sent, so a missed timeout
/// cannot leave one true.
///
/// Time that runs backwards does not revive a value. A status is true only while one period spans
/// the update, the time given, and the latest time that a write, an exchange or a timeout has shown.
/// If the bus, a timeout or a poll shows that the clock was set back, every status is false until its
/// next update. A step smaller than the time since the station's last input cannot be seen.
#[derive(Clone, Debug)]
pub struct Station<S> {
    link: Link<Database<S>>,
}

/// [`Station`], under a name that tells it from [`fip_dll::Station`] where both are in use.
pub type MpsStation<S> = Station<S>;

/// [`Variable`], under a name that tells it from [`fip_dll::Variable`].
pub type MpsVariable = Variable;

/// [`VariableSlot`], under a name that tells it from [`fip_dll::VariableSlot`].
pub type MpsVariableSlot = VariableSlot;

impl<S: Storage<VariableSlot>> Station<S> {
    /// A station of segment 0 with no variables yet.
    pub const fn new(timing: Timing, storage: S) -> Self {
        Self { link: Link::new(timing, Database::new(storage)) }
    }

    /// Sets the segment number in the station's message addresses.
    pub fn set_segment(&mut self, segment: u8) {
        self.link.tables_mut().table.set_segment(segment);
    }

    /// Adds a variable, in one slot. This moves every slot with a higher identifier.
    ///
    /// # Errors
    ///
    /// The identifier is taken, the storage has no room, the value is too long, or the variable's
    /// options conflict.
    #[inline(always)] // A constant variable is then checked and laid out at compile time.
    pub fn add(&mut self, variable: Variable) -> Result<(), AddError> {
        variable.check()?;
        Ok(self.link.tables_mut().table.add(&mut [VariableSlot::new(&variable)])?)
    }

    /// Sets the value of a produced variable, makes it significant, and restarts its refreshment.
    ///
    /// # Errors
    ///
    /// The station does not produce `id`, or `value` does not have its length.
    pub fn write(&mut self, now: Instant, id: Identifier, value: &[u8]) -> Result<(), WriteError> {
        self.link.tables_mut().write(now, id, value)
    }

    /// [`write`](Self::write) for a typed value. A type of over 126 bytes does not compile.
    ///
    /// # Errors
    ///
    /// The station does not produce `id`, or `T` does not have its length.
    pub fn write_value<T: Value>(
        &mut self,
        now: Instant,
        id: Identifier,
        value: &T,
    ) -> Result<(), WriteError> {
        self.write(now, id, crate::value::encoded(value, &mut [0; MAX_VALUE_LEN]))
    }

    /// Marks a produced value as not significant until the next write, as when its sensor fails.
    ///
    /// # Errors
    ///
    /// The station does not produce `id`, or sends no status with it.
    pub fn invalidate(&mut self, id: Identifier) -> Result<(), WriteError> {
        let slot = self.link.tables_mut().produced(id)?;
        if !slot.is(Flags::HAS_STATUS) {
            return Err(WriteError::NoStatus(id));
        }
        slot.flags.remove(Flags::SIGNIFICANT);
        Ok(())
    }

    /// The value last received for a consumed variable, or written to a produced one, with its
    /// statuses at `now`.
    ///
    /// # Errors
    ///
    /// The station does not have `id`, or has no value for it yet.
    pub fn read(&self, now: Instant, id: Identifier) -> Result<Reading<'_>, ReadError> {
        let database = self.link.tables();
        let slot = database.local(id).ok_or(ReadError::Unknown(id))?;
        slot.reading(now, database.latest).ok_or(ReadError::NoValue(id))
    }

    /// The typed value of a variable, if it [is valid](Reading::is_valid) at `now`.
    ///
    /// # Errors
    ///
    /// As [`read`](Self::read), or a status of the variable is false, or its value is not a `T`.
    pub fn read_value<T: Value>(&self, now: Instant, id: Identifier) -> Result<T, ReadValueError> {
        let reading = self.read(now, id)?;
        if !reading.is_valid() {
            return Err(ReadValueError::NotValid(id));
        }
        Ok(reading.decode()?)
    }

    /// Asks the arbiter to exchange any variable of the bus. The station keeps asking until it hears
    /// that variable's ID_DAT, and then raises [`StationEvent::RequestServed`]. A [`Requester`] adds
    /// retries and a timeout.
    ///
    /// Requests for one variable merge, and raise one event. One made while the station is already
    /// sending that variable puts the event off to the next exchange, which has the newer value.
    ///
    /// # Errors
    ///
    /// No variable carries requests, or 64 of this priority already wait.
    pub fn request(&mut self, id: Identifier, priority: Priority) -> Result<(), RequestError> {
        let database = self.link.tables_mut();
        database.table.requests_mut()?.insert(priority, id)?;
        database.note_request(id);
        Ok(())
    }

    /// Stops asking for a variable, and returns whether a request was waiting.
    pub fn cancel_request(&mut self, id: Identifier) -> bool {
        self.link.tables_mut().table.remove_request(id)
    }

    /// Queues a message. Those of one source leave in order, and each ends in a
    /// [`StationEvent::MessageFinished`].
    ///
    /// # Errors
    ///
    /// `source` does not send messages, the message is over 256 bytes or an acknowledged broadcast,
    /// the destination is this station's own, the outbox is full, or the message is outside
    /// [MICROFIP's limits](Timing::with_microfip_limits) on a bus that keeps to them.
    pub fn send_message(
        &mut self,
        source: Identifier,
        destination: MessageAddress,
        data: &[u8],
        delivery: Delivery,
    ) -> Result<MessageId, SendError> {
        self.link.timing().check_message(source, destination, data.len())?;
        self.link.tables_mut().table.send_message(source, destination, data, delivery)
    }

    /// Takes the oldest message received, which frees its slot.
    pub fn poll_message(&mut self) -> Option<Message<'_>> {
        self.link.tables_mut().table.poll_message()
    }

    /// Takes the next event. Up to 16 wait, and more are counted as lost. A message's outcome waits
    /// in its own slot, so other events cannot crowd it out.
    pub fn poll_event(&mut self) -> Option<StationEvent> {
        let database = self.link.tables_mut();
        database.events.pop().or_else(|| {
            let (message, outcome) = database.table.poll_outcome()?;
            Some(StationEvent::MessageFinished(message, outcome))
        })
    }

    /// What the station has done and seen.
    pub fn counters(&self) -> StationCounters {
        let database = self.link.tables();
        self.link.counters(database.events.lost().wrapping_add(database.table.outcomes_lost()))
    }

    /// How many values were [rejected](StationEvent::Rejected). The count wraps.
    pub const fn values_rejected(&self) -> u32 {
        self.link.tables().values_rejected
    }

    /// The bus timing.
    pub const fn timing(&self) -> Timing {
        self.link.timing()
    }
}

impl<S: Storage<VariableSlot>> Machine for Station<S> {
    fip_dll::delegate_machine!(link);
}
