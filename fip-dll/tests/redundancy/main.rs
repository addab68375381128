//! Medium redundancy and the standby arbiter, end to end on the virtual bus.

mod medium;
mod medium_rules;
mod standby;
mod standby_rules;

use fip_dll::{Duration, Identifier, Timing};
use fip_sim::Bus;

const TIMING: Timing = Timing::MBPS_1;
const VALUE: Identifier = Identifier(0x0605);
/// Nobody produces it.
const ABSENT: Identifier = Identifier(0x0700);
/// A bus at frame level, and one through the real encoder and receiver.
const LEVELS: [fn(Timing) -> Bus; 2] = [Bus::new, Bus::manchester];

const fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}
