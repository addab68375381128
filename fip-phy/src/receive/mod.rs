//! From the signal on the line to frames: the receivers that report each event at once, and the
//! parts that they share. The receiver for real time is in `stream`.
//!
//! `demodulator` turns edges into half-bits with the clock of `bit_clock`, and `deframer` turns
//! half-bits into frames. These words have a fixed meaning here:
//!
//! - A frame is its *head* (preamble and start delimiter), its *body* (the bytes) and its *tail*
//!   (the end delimiter).
//! - A *pulse* is the time between two edges, and a *cell* is one half-bit on the recovered clock.
//! - A *burst* is a run of edges on a line that was at rest. It becomes *activity*, and is
//!   announced to the caller, once it looks like a frame. Otherwise it is *noise*.
//! - A *leap* reads many clean bytes in one step, without the half-bit by half-bit rules.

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
