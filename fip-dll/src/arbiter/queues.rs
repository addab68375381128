//! The aperiodic requests that wait for a window.

use heapless::Deque;

use crate::{Frame, Identifier, IdentifierList, Priority};

/// One request from each station of a full bus.
pub(crate) const SIGNALLED_CAPACITY: usize = 256;
/// Two full lists: one may wait while the next is fetched by a direct poll.
pub(crate) const LISTED_CAPACITY: usize = 2 * IdentifierList::MAX_LEN;

/// First in, first out, with no identifier twice.
#[derive(Clone, Debug, Default)]
pub(super) struct Queue<const N: usize>(Deque<Identifier, N>);

impl<const N: usize> Queue<N> {
    /// Returns whether `id` is in the queue afterwards.
    pub(super) fn insert(&mut self, id: Identifier) -> bool {
        self.0.iter().any(|&held| held == id) || self.0.push_back(id).is_ok()
    }

    pub(super) fn pop(&mut self) -> Option<Identifier> {
        self.0.pop_front()
    }

    /// Removes `id`, keeping the order of the rest.
    fn remove(&mut self, id: Identifier) {
        if !self.0.iter().any(|&held| held == id) {
            return;
        }
        for _ in 0..self.0.len() {
            if let Some(held) = self.pop().filter(|&held| held != id) {
                // It has just made room for itself.
                let _ = self.0.push_back(held);
            }
        }
    }
}

/// The variable requests of one priority.
#[derive(Clone, Debug, Default)]
pub(super) struct Level {
    /// Identifiers whose RP_DAT signalled a request, each owed an ID_RQ.
    pub(super) signalled: Queue<SIGNALLED_CAPACITY>,
    /// Identifiers from an RP_RQ, each owed an ID_DAT.
    pub(super) listed: Queue<LISTED_CAPACITY>,
}

impl Level {
    pub(super) fn has_room_for_a_list(&self) -> bool {
        self.listed.0.len() + IdentifierList::MAX_LEN <= LISTED_CAPACITY
    }

    fn next_question(&mut self, priority: Priority) -> Option<Frame<'static>> {
        let listed = self.listed.pop().map(Frame::IdDat);
        listed.or_else(|| Some(Frame::IdRq(priority, self.signalled.pop()?)))
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Queues {
    urgent: Level,
    normal: Level,
    pub(super) messages: Queue<SIGNALLED_CAPACITY>,
}

impl Queues {
    pub(super) fn level(&mut self, priority: Priority) -> &mut Level {
        match priority {
            Priority::Urgent => &mut self.urgent,
            Priority::Normal => &mut self.normal,
        }
    }

    pub(super) fn next_variable_question(&mut self) -> Option<Frame<'static>> {
        let urgent = self.urgent.next_question(Priority::Urgent);
        urgent.or_else(|| self.normal.next_question(Priority::Normal))
    }

    /// An ID_DAT serves every request for its variable, so none is left to send it a second time.
    pub(super) fn mark_served(&mut self, id: Identifier) {
        self.urgent.listed.remove(id);
        self.normal.listed.remove(id);
    }
}
