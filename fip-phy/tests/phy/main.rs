//! Tests of the physical layer, through its public API.

mod captures;
mod coarse;
mod damage;
mod encoder;
mod hostile;
mod line;
mod listen;
mod mixes;
mod rig;
mod round_trip;
mod stream;
mod tick_counter;
mod timing;
mod tolerance;
mod trial;
mod units;
