//! Parts that the machines of `fip-dll`, `fip-mps` and `fipsensor-core` share.
//!
//! Like [`link`](crate::link), this module is not public API, and any release may change it.

mod event_queue;
mod slot_table;

pub use crate::request_lists::RequestLists;
pub use event_queue::EventQueue;
pub use slot_table::SlotTable;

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

/// Takes the first entry that is wanted, and keeps the order of the rest.
#[inline]
pub(crate) fn take_first<T: Copy, const N: usize>(
    entries: &mut heapless::Deque<T, N>,
    is_wanted: impl Fn(&T) -> bool,
) -> Option<T> {
    if entries.is_empty() {
        return None;
    }
    let (index, &taken) = entries.iter().enumerate().find(|(_, held)| is_wanted(held))?;
    for place in 0..entries.len() {
        if let Some(held) = entries.pop_front().filter(|_| place != index) {
            // It has just made room for itself.
            let _ = entries.push_back(held);
        }
    }
    Some(taken)
}
