//! What a station reports.

use fip_dll::support::EventQueue;
use fip_dll::{Identifier, MessageId, MessageOutcome, StationFault};

use crate::ValueFault;

const EVENT_CAPACITY: usize = 16;

pub(super) type Events = EventQueue<StationEvent, EVENT_CAPACITY>;

/// What a [`Station`](crate::Station) tells its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StationEvent {
    /// A produced variable with an indication was sent.
    Sent(Identifier),
    /// A consumed variable with an indication was received.
    Received(Identifier),
    /// What came for a consumed variable was not its PDU. The copy is unchanged.
    Rejected(Identifier, ValueFault),
    /// The arbiter has asked for a variable that this station requested.
    RequestServed {
        /// The variable.
        id: Identifier,
        /// Whether a sound frame answered.
        answered: bool,
    },
    /// The sending of a message has ended.
    MessageFinished(MessageId, MessageOutcome),
    /// Another station answered for a variable that this one produces.
    OtherProducer(Identifier),
    /// Something went wrong on the bus.
    Fault(StationFault),
    /// A master's [command](crate::Station::obey_commands) has put the station into service.
    Started,
    /// A master's command has taken the station out of service.
    Stopped,
    /// What came in the variable for commands was not one, and has changed nothing.
    BadCommand(ValueFault),
}
