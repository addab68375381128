#![doc = include_str!("../README.md")]

mod application;
mod bus;
mod cable;
mod clock;
mod delays;
mod device;
mod error;
mod fault;
mod handle;
mod host;
mod indexing;
mod injector;
mod medium;
mod mishaps;
mod node;
mod passage;
mod receiver;
mod run;
mod sampler;
mod signal;
mod streamed;
mod trace;
mod watch;

pub use bus::{Bus, BusCounters};
pub use clock::Clock;
pub use error::RunError;
pub use fault::{Fault, Frames};
pub use fip_dll::{
    self as dll, Channel, Damage, DualChannel, Duration, Edge, Frame, FrameKind, Instant, Machine,
    SerializeError, StreamModem, Timing, Transmit, delegate_machine, phy,
};
pub use handle::{Node, NodeId, State};
pub use host::Backlog;
pub use passage::{Listener, Passage};
pub use sampler::Sampler;
pub use trace::{Injected, Record, Trace};
