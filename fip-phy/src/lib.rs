#![doc = include_str!("../README.md")]
#![no_std]

mod edge;
mod fcs;
mod framing;
mod receive;
mod send;
mod stream;
mod symbols;
mod time;

pub use edge::{Edge, Level, Polarity};
pub use fcs::RunningFcs;
pub use framing::Framing;
pub use receive::{
    EdgeReceiver, HalfBitReceiver, LineCounters, LineError, LineEvent, SampleRateError,
    SampleReceiver,
};
pub use send::{Edges, EncodeError, Encoder, HalfBits};
pub use stream::{SampleTable, StreamReceiver};
pub use time::{BitRate, BitRateError, Duration, Instant, TickCounter, TickCounterError};

/// The most bytes that a receiver takes between the delimiters of one frame.
pub const MAX_RECEIVED_LEN: usize = 300;
