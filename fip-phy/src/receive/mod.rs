//! From the signal on the line to frames: the receivers, and the parts that they share.

pub(crate) mod bit_clock;
pub(crate) mod deframer;
pub(crate) mod demodulator;
mod edge_receiver;
mod event;
pub(crate) mod event_queue;
#[cfg(test)]
mod fast_path_tests;
mod half_bits;
mod line_error;
pub(crate) mod packed;
mod samples;

pub use edge_receiver::EdgeReceiver;
pub use event::{LineCounters, LineEvent};
pub use half_bits::HalfBitReceiver;
pub use line_error::LineError;
pub use samples::{SampleRateError, SampleReceiver};
