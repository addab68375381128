#![doc = include_str!("../README.md")]
#![no_std]

mod bit_clock;
mod bulk_half_bits;
mod bulk_samples;
mod coarse_samples;
mod comb;
mod deframer;
mod demodulator;
mod edge;
mod edge_receiver;
mod encoder;
mod event;
#[cfg(test)]
mod fast_path_tests;
mod framing;
mod half_bit_receiver;
mod line_error;
mod outbox;
mod packed;
mod rate;
mod sample_clock;
mod sample_receiver;
mod slips;
mod symbols;
mod tick_counter;
mod time;

pub use edge::{Edge, Level, Polarity};
pub use edge_receiver::EdgeReceiver;
pub use encoder::{Edges, EncodeError, Encoder, HalfBits};
pub use event::{LineCounters, LineEvent};
pub use framing::Framing;
pub use half_bit_receiver::HalfBitReceiver;
pub use line_error::LineError;
pub use rate::{BitRate, BitRateError};
pub use sample_receiver::{SampleRateError, SampleReceiver};
pub use tick_counter::{TickCounter, TickCounterError};
pub use time::{Duration, Instant};

/// The most bytes that a receiver takes between the delimiters of one frame.
pub const MAX_RECEIVED_LEN: usize = 300;
