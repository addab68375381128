//! The virtual bus, as its users see it.

mod campaign;
mod channels;
mod clocks;
mod delays;
mod faults;
mod line;
mod mishaps;
mod running;
mod stalls;
mod support;
mod trace;
