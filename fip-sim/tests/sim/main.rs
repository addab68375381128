//! The virtual bus, as its users see it.

mod campaign;
mod channels;
mod clocks;
mod delays;
mod faults;
mod line;
mod mishaps;
mod regressions;
mod rivals;
mod running;
mod stalls;
mod streams;
mod support;
mod trace;
