//! Instants, durations and bit rates, and the conversions from counters and sample clocks.

mod rate;
pub(crate) mod sample_clock;
mod tick_counter;
mod units;

pub use rate::{BitRate, BitRateError};
pub use tick_counter::{TickCounter, TickCounterError};
pub use units::{Duration, Instant};
