//! The aperiodic requests that wait for a window, and the scans that wait for spare time.

use heapless::Deque;

use super::ArbiterFault;
use super::events::Reports;
use crate::support::take_first;
use crate::{Duration, Frame, Identifier, IdentifierList, Priority};

/// One request from each station of a full bus.
pub(crate) const SIGNALLED_CAPACITY: usize = 256;
/// Two full lists: one may wait while the next is fetched by a direct poll.
pub(crate) const LISTED_CAPACITY: usize = 2 * IdentifierList::MAX_LEN;

/// How many scans that were left out can wait to be made up.
const SKIPPED_CAPACITY: usize = 64;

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

    fn first(&self) -> Option<Identifier> {
        self.0.front().copied()
    }
}

/// Variables that were left out of their microcycle, oldest first, each with the nanoseconds it needs.
#[derive(Clone, Debug, Default)]
pub(super) struct Skipped(Deque<(Identifier, u32), SKIPPED_CAPACITY>);

impl Skipped {
    /// Queues a scan to be made up. If the queue is full the scan is dropped: it has already been
    /// reported as skipped.
    pub(super) fn insert(&mut self, id: Identifier, needed: Duration) {
        if let Ok(nanos) = needed.as_nanos().try_into()
            && self.0.iter().all(|&(held, _)| held != id)
        {
            let _ = self.0.push_back((id, nanos));
        }
    }

    /// Takes the oldest scan that needs no more than `available`.
    pub(super) fn take_within(&mut self, available: Duration) -> Option<Identifier> {
        let fits = |&(_, nanos): &(_, u32)| u64::from(nanos) <= available.as_nanos();
        take_first(&mut self.0, fits).map(|(id, _)| id)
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

    fn first(&self) -> Option<Identifier> {
        self.listed.first().or(self.signalled.first())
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
    pub(super) skipped: Skipped,
    /// Whether requests for variables waited when the macrocycle began, and none was served since.
    variables_wait: bool,
    /// The same for messages.
    messages_wait: bool,
}

impl Queues {
    pub(super) fn level(&mut self, priority: Priority) -> &mut Level {
        match priority {
            Priority::Urgent => &mut self.urgent,
            Priority::Normal => &mut self.normal,
        }
    }

    pub(super) fn next_variable_question(&mut self) -> Option<Frame<'static>> {
        self.variables_wait = false;
        let urgent = self.urgent.next_question(Priority::Urgent);
        urgent.or_else(|| self.normal.next_question(Priority::Normal))
    }

    pub(super) fn next_message_question(&mut self) -> Option<Frame<'static>> {
        self.messages_wait = false;
        self.messages.pop().map(Frame::IdMsg)
    }

    /// Notes a question that is asked, in a window or not.
    pub(super) fn mark_served(&mut self, question: Frame<'_>) {
        match question {
            // One ID_DAT serves every request for its variable, so the variable leaves all queues.
            Frame::IdDat(id) => {
                for listed in [&mut self.urgent.listed, &mut self.normal.listed] {
                    self.variables_wait &= take_first(&mut listed.0, |&held| held == id).is_none();
                }
                take_first(&mut self.skipped.0, |&(held, _)| held == id);
            }
            Frame::IdMsg(id) => self.messages_wait &= self.messages.first() != Some(id),
            _ => {}
        }
    }

    /// A macrocycle begins. Reports what has waited through the whole of the last one.
    pub(super) fn report_starved(&mut self, reports: &mut Reports) {
        let (variable, message) =
            (self.urgent.first().or(self.normal.first()), self.messages.first());
        if let Some(id) = variable.filter(|_| self.variables_wait) {
            reports.fault(ArbiterFault::VariableWindowStarved(id));
        }
        if let Some(id) = message.filter(|_| self.messages_wait) {
            reports.fault(ArbiterFault::MessageWindowStarved(id));
        }
        (self.variables_wait, self.messages_wait) = (variable.is_some(), message.is_some());
    }
}
