//! The virtual bus, as its users see it.

mod support;
mod trace;
