#![doc = include_str!("../README.md")]
#![no_std]

mod codec;
mod scanner;
mod station;
mod value;

pub use codec::{
    CompactIdentification, FullIdentification, Identification, IdentificationError, MAX_VALUE_LEN,
    NanofipBroadcast, NanofipReset, NanofipStatus, NanofipVariable, Pdu, PduError, PduType,
    PduWriteError, Presence, PresenceError, ServiceCommand, Status, ValueFault,
};
pub use fip_dll::{
    self as dll, Arbiter, ArbiterConfig, ArbiterCounters, ArbiterEvent, ArbiterFault, ArbiterState,
    ArbiterStation, BitRate, Channel, Damage, Delivery, DualChannel, Duration, Edge, Fcs, Frame,
    Framing, Identifier, Instant, Instruction, MAX_FRAME_LEN, MAX_MESSAGE_LEN, Machine,
    MachinePair, Message, MessageAddress, MessageId, MessageOutcome, MessageSlot, MessageTransfer,
    Modem, Priority, ProgramError, ReadError, RequestError, Requests, SendError, Signal,
    StationAddress, StationCounters, StationFault, Storage, StreamModem, StreamNode, Timing,
    Transmit, WithMessages, delegate_machine, phy, plan,
};
pub use scanner::{
    ExpectError, ExpectedStation, FoundStation, Mismatch, Scanner, ScannerConfig, ScannerEvent,
    StationSlot,
};
pub use station::{
    AddError, Confirmation, Consistency, List, ListError, MpsStation, MpsVariable, MpsVariableSlot,
    Nanofip, NanofipConfig, NanofipEvent, ReadValueError, Reading, RemoteError, RemoteOutcome,
    RemoteService, Requester, Station, StationEvent, Synchronization, Variable, VariableSlot,
    WriteError,
};
pub use station::{Audit, AuditFull, AuditSlot, Disagreement};
pub use value::{DecodeError, Text, TextError, Value, ValueReader, ValueWriter};

use fip_dll::support::copy_prefix;
