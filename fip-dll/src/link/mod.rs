//! A station's protocol apart from its storage: for `fip-mps` and `fipsensor-core`.
//!
//! This module is not public API, and any release may change it. Those two crates therefore ask for
//! an exact version of this one.
//!
//! Applications want [`Station`](crate::Station), `fip_mps` or `fipsensor_core`. Each of those is a
//! [`Link`] around its own [`Tables`], so that there is one implementation of the protocol while
//! each lays out its memory as tightly as it can. The other types here are parts for such tables.

pub(crate) mod counters;
mod engine;
mod event_queue;
pub(crate) mod mailbox;
mod messaging;
pub(crate) mod request_lists;
mod slot_table;
pub(crate) mod storage;
mod tables;

use counters::{StationCounters, StationFault};
pub use engine::Link;
pub use event_queue::EventQueue;
pub use mailbox::Mailbox;
use mailbox::{Delivery, MessageOutcome, MessageSlot};
pub use request_lists::RequestLists;
pub use slot_table::SlotTable;
pub use tables::{Acceptance, Notice, Outgoing, Tables};

/// Copies as much of `from` as fits to the start of `to`. Unlike `copy_from_slice`, it cannot panic.
#[inline]
pub fn copy_prefix(to: &mut [u8], from: &[u8]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}

/// Adds one to a counter that wraps.
#[inline]
pub fn count(counter: &mut u32) {
    *counter = counter.wrapping_add(1);
}
