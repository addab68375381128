//! Events that wait for the caller.

use heapless::Deque;

/// A queue of up to `N` events. When it is full, a new event is dropped and counted.
#[derive(Clone, Debug)]
pub struct EventQueue<E, const N: usize> {
    events: Deque<E, N>,
    lost: u32,
}

impl<E, const N: usize> EventQueue<E, N> {
    /// An empty queue.
    pub const fn new() -> Self {
        Self { events: Deque::new(), lost: 0 }
    }

    /// Adds an event, or counts it as lost.
    pub fn push(&mut self, event: E) {
        if self.events.push_back(event).is_err() {
            crate::support::count(&mut self.lost);
        }
    }

    /// Takes the oldest event.
    pub fn pop(&mut self) -> Option<E> {
        self.events.pop_front()
    }

    /// Whether no event waits.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.events.is_empty()
    }

    /// How many events were dropped. The count wraps.
    pub const fn lost(&self) -> u32 {
        self.lost
    }
}

impl<E, const N: usize> Default for EventQueue<E, N> {
    fn default() -> Self {
        Self::new()
    }
}
