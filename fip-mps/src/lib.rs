#![doc = include_str!("../README.md")]
#![no_std]

mod codec;
mod scanner;
mod station;
mod value;

pub use codec::{
    CompactIdentification, FullIdentification, Identification, IdentificationError, MAX_VALUE_LEN,
    Pdu, PduError, PduType, PduWriteError, Presence, PresenceError, Status,
};
pub use fip_dll::{
    self as dll, Arbiter, ArbiterConfig, ArbiterCounters, ArbiterEvent, ArbiterFault,
    ArbiterStation, BitRate, Damage, Delivery, Duration, Edge, Fcs, Frame, Framing, Identifier,
    Instant, Instruction, MAX_FRAME_LEN, MAX_MESSAGE_LEN, Machine, Message, MessageAddress,
    MessageId, MessageOutcome, MessageSlot, MessageTransfer, Modem, Priority, ProgramError,
    ReadError, RequestError, Requests, SendError, Signal, StationAddress, StationCounters,
    StationFault, Storage, Timing, Transmit, WithMessages, delegate_machine, phy,
};
pub use scanner::{FoundStation, Scanner, ScannerConfig, ScannerEvent, StationSlot};
pub use station::{
    AddError, Confirmation, Consistency, List, ListError, MpsStation, ReadValueError, Reading,
    RemoteError, RemoteOutcome, RemoteService, Requester, Station, StationEvent, Synchronization,
    ValueFault, Variable, VariableSlot, WriteError,
};
pub use station::{Audit, AuditFull, AuditSlot, Disagreement};
pub use value::{DecodeError, Text, TextError, Value, ValueReader, ValueWriter};

use fip_dll::support::copy_prefix;
