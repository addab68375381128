//! A station's protocol apart from its storage: for those who build a layer above.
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

/// Implements [`Machine`](crate::Machine) for a type by passing every call to one of its fields.
///
/// ```
/// use fip_dll::link::{Link, Tables};
///
/// struct Probe<T> {
///     link: Link<T>,
/// }
///
/// impl<T: Tables> fip_dll::Machine for Probe<T> {
///     fip_dll::delegate_machine!(link);
/// }
/// ```
#[macro_export]
macro_rules! delegate_machine {
    ($field:tt) => {
        #[inline]
        fn handle_activity(&mut self, at: $crate::Instant) {
            $crate::Machine::handle_activity(&mut self.$field, at);
        }
        #[inline]
        fn handle_frame(&mut self, end: $crate::Instant, frame: $crate::Frame<'_>) {
            $crate::Machine::handle_frame(&mut self.$field, end, frame);
        }
        #[inline]
        fn handle_damage(&mut self, end: $crate::Instant, damage: $crate::Damage) {
            $crate::Machine::handle_damage(&mut self.$field, end, damage);
        }
        #[inline]
        fn handle_transmit_end(&mut self, end: $crate::Instant) {
            $crate::Machine::handle_transmit_end(&mut self.$field, end);
        }
        #[inline]
        fn handle_timeout(&mut self, now: $crate::Instant) {
            $crate::Machine::handle_timeout(&mut self.$field, now);
        }
        #[inline]
        fn poll_transmit(
            &mut self,
            now: $crate::Instant,
        ) -> ::core::option::Option<$crate::Transmit<'_>> {
            $crate::Machine::poll_transmit(&mut self.$field, now)
        }
        #[inline]
        fn poll_deadline(&self) -> ::core::option::Option<$crate::Instant> {
            $crate::Machine::poll_deadline(&self.$field)
        }
    };
}
