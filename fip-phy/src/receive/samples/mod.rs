//! Receiving from packed samples of the line's level.

mod bit_by_bit;
pub(super) mod bulk_samples;
mod comb;
mod grid;
mod sample_receiver;
mod slips;

pub use sample_receiver::{SampleRateError, SampleReceiver};
