//! Receiving from packed samples of the line's level.

pub(super) mod bulk_samples;
mod comb;
mod sample_receiver;
mod slips;

pub use sample_receiver::{SampleRateError, SampleReceiver};
