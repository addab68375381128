#![doc = include_str!("../README.md")]
#![no_std]

mod address;
mod arbiter;
mod arbiter_state;
mod arbiter_station;
mod delivery;
mod dual_channel;
mod frame;
mod line;
#[doc(hidden)]
pub mod link;
mod listener;
mod machine;
mod mailbox;
mod microfip;
mod modem;
pub mod plan;
mod request_lists;
mod signal;
mod station;
mod storage;
mod stream_modem;
#[doc(hidden)]
pub mod support;
mod timing;

pub use address::{Identifier, MessageAddress, StationAddress};
pub use arbiter::{
    Arbiter, ArbiterConfig, ArbiterCounters, ArbiterEvent, ArbiterFault, Conflict, Instruction,
    ProgramError, StandbyArbiter, StandbyConfig, StandbyCounters, StandbyError, StandbyEvent,
};
pub use arbiter_state::ArbiterState;
pub use arbiter_station::{ArbiterStation, MachinePair};
pub use delivery::{Delivery, MessageOutcome, SendError};
pub use dual_channel::{Channel, ChannelCounters, ChannelEvent, ChannelFault, DualChannel};
pub use fip_phy::{
    self as phy, BitRate, Duration, Edge, Framing, Instant, LineCounters, LineError, LineEvent,
    Polarity,
};
pub use frame::{
    Fcs, Frame, FrameBytes, FrameKind, IdentifierList, MAX_DATA_LEN, MAX_FRAME_LEN,
    MAX_MESSAGE_LEN, Message, Parity, ParseError, Priority, RawFrame, Requests, SerializeError,
    fcs,
};
pub use listener::{EdgeListener, Reception};
pub use machine::{Damage, Machine, Transmit};
pub use mailbox::{MessageId, MessageSlot};
pub use modem::*;
pub use request_lists::RequestError;
pub use signal::Signal;
pub use station::{
    AddError, MessageTransfer, RawStation, RawVariable, RawVariableSlot, ReadError, Station,
    StationCounters, StationEvent, StationFault, Variable, VariableSlot, WriteError,
};
pub use storage::{Storage, WithMessages};
pub use stream_modem::{StreamModem, StreamNode};
pub use timing::{Timing, TimingError};

use support::copy_prefix;
