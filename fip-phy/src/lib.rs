//! The physical layer of FIP / WorldFIP.
#![no_std]

mod framing;
mod line_error;
mod rate;
mod time;

pub use framing::Framing;
pub use line_error::LineError;
pub use rate::{BitRate, BitRateError};
pub use time::{Duration, Instant};

/// The most bytes that a receiver takes between the delimiters of one frame.
pub const MAX_RECEIVED_LEN: usize = 300;
