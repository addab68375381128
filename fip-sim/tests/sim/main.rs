//! The virtual bus, as its users see it.

mod campaign;
mod channels;
mod faults;
mod line;
mod mishaps;
mod running;
mod support;
mod trace;
