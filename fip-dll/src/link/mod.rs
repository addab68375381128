//! A station's protocol apart from its storage: for `fip-mps` and `fipsensor-core`.
//!
//! This module is not public API, and any release may change it. Those two crates therefore ask for
//! an exact version of this one.
//!
//! Applications want [`Station`](crate::Station), `fip_mps` or `fipsensor_core`. Each of those is a
//! [`Link`] around its own [`Tables`], so that there is one implementation of the protocol while
//! each lays out its memory as tightly as it can.

mod engine;
mod messaging;
mod phase;
mod repeats;
mod state;
mod tables;

// Version 0.1.0 of the crates above takes these three from here.
pub use crate::support::{EventQueue, copy_prefix, count};
pub use engine::Link;
pub use tables::{Acceptance, Notice, Outgoing, Tables};
