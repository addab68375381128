//! A station that exchanges raw buffers and messages.

mod buffers;
mod counters;
mod errors;
mod variable;

pub use counters::{StationCounters, StationFault};
pub use errors::{AddError, ReadError, WriteError};
pub use variable::{MessageTransfer, RawVariable, RawVariableSlot, Variable, VariableSlot};

use crate::link::Link;
use crate::{Delivery, Identifier, MAX_DATA_LEN, Machine, Message, MessageAddress, MessageId};
use crate::{MessageOutcome, Priority, RequestError, SendError};
use crate::{Storage, Timing};
use buffers::Buffers;

/// A producer and consumer of raw buffers, and a sender and receiver of messages.
///
/// The buffers are RP_DAT payloads as they are. `fip_mps` has the station that adds PDU headers and
/// statuses, which most equipment expects. Drive either as [`Machine`] describes. A call that names
/// an identifier costs a binary search.
///
/// ```
/// use fip_dll::{Frame, Identifier, Instant, Machine, Station, Timing, Variable, VariableSlot};
///
/// let mut station = Station::new(Timing::MBPS_1, [VariableSlot::EMPTY; 1]);
/// station.add(Variable::produced(Identifier(0x0605)))?;
/// station.write(Identifier(0x0605), &[0x40, 0x01, 0x2a])?;
///
/// let end = Instant::from_micros(64);
/// station.handle_frame(end, Frame::IdDat(Identifier(0x0605)));
/// let answer = station.poll_transmit(end).unwrap();
/// assert_eq!(answer.at, Instant::from_micros(78));
/// assert_eq!(answer.frame.to_string(), "RP_DAT 40 01 2a");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Station<S> {
    link: Link<Buffers<S>>,
}

/// [`Station`], under a name that tells it from `fip_mps::Station` where both are in use.
pub type RawStation<S> = Station<S>;

/// What a [`Station`] tells its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StationEvent {
    /// A produced variable with an indication was sent.
    Sent(Identifier),
    /// A consumed variable with an indication was received.
    Received(Identifier),
    /// The arbiter has asked for a variable that this station requested.
    RequestServed {
        /// The variable.
        id: Identifier,
        /// Whether a sound answer followed.
        answered: bool,
    },
    /// The sending of a message has ended.
    MessageFinished(MessageId, MessageOutcome),
    /// Another station answered for a variable that this one produces.
    OtherProducer(Identifier),
    /// Something went wrong on the bus.
    Fault(StationFault),
}

impl<S: Storage<VariableSlot>> Station<S> {
    /// A station of segment 0 with no variables yet.
    pub const fn new(timing: Timing, storage: S) -> Self {
        Self { link: Link::new(timing, Buffers::new(storage)) }
    }

    /// Sets the segment number in the station's message addresses.
    pub fn set_segment(&mut self, segment: u8) {
        self.link.tables_mut().table.set_segment(segment);
    }

    /// Adds a variable. This moves every slot with a higher identifier.
    ///
    /// # Errors
    ///
    /// The identifier is taken, the storage has no room, or the variable's options conflict.
    pub fn add(&mut self, variable: Variable) -> Result<(), AddError> {
        self.link.tables_mut().table.add(&mut [VariableSlot::new(variable)])
    }

    /// Sets what the station sends for a produced variable.
    ///
    /// # Errors
    ///
    /// The station does not produce `id`, or `data` is over 128 bytes.
    pub fn write(&mut self, id: Identifier, data: &[u8]) -> Result<(), WriteError> {
        let slot = self.link.tables_mut().table.slot_mut(id);
        let slot = slot.filter(|slot| slot.variable.is_produced());
        let slot = slot.ok_or(WriteError::NotProduced(id))?;
        if data.len() > MAX_DATA_LEN {
            return Err(WriteError::TooLong { found: data.len() });
        }
        slot.set_data(data);
        Ok(())
    }

    /// The data last received for a consumed variable, or written to a produced one.
    ///
    /// # Errors
    ///
    /// The station does not have `id`, or has no data for it yet.
    pub fn read(&self, id: Identifier) -> Result<&[u8], ReadError> {
        let slot = self.link.tables().table.slot(id).ok_or(ReadError::Unknown(id))?;
        slot.data().ok_or(ReadError::NoValue(id))
    }

    /// Asks the arbiter to exchange any variable of the bus. The station keeps asking until it hears
    /// that variable's ID_DAT, and then raises [`StationEvent::RequestServed`].
    ///
    /// Requests for one variable merge, and raise one event. One made while the station is already
    /// sending that variable puts the event off to the next exchange, which has the newer value.
    ///
    /// # Errors
    ///
    /// No variable carries requests, or 64 of this priority already wait.
    pub fn request(&mut self, id: Identifier, priority: Priority) -> Result<(), RequestError> {
        let table = &mut self.link.tables_mut().table;
        table.requests_mut()?.insert(priority, id)?;
        if let Some(slot) = table.slot_mut(id) {
            slot.is_requested = true;
        }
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
        let buffers = self.link.tables_mut();
        buffers.events.pop().or_else(|| {
            let (message, outcome) = buffers.table.poll_outcome()?;
            Some(StationEvent::MessageFinished(message, outcome))
        })
    }

    /// What the station has done and seen.
    pub fn counters(&self) -> StationCounters {
        let buffers = self.link.tables();
        self.link.counters(buffers.events.lost().wrapping_add(buffers.table.outcomes_lost()))
    }

    /// The bus timing.
    pub const fn timing(&self) -> Timing {
        self.link.timing()
    }
}

impl<S: Storage<VariableSlot>> Machine for Station<S> {
    crate::delegate_machine!(link);
}
