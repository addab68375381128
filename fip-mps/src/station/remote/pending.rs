//! The remote services that are not yet confirmed.

use fip_dll::{Duration, Identifier, Instant, Priority, Storage};

use super::{Confirmation, RemoteError, RemoteOutcome, RemoteService};
use crate::station::database::Exchange;
use crate::{Station, VariableSlot};

const CAPACITY: usize = 32;

#[derive(Clone, Copy, Debug)]
struct Entry {
    id: Identifier,
    service: RemoteService,
    priority: Priority,
    deadline: Instant,
    outcome: Option<RemoteOutcome>,
}

#[derive(Clone, Debug)]
pub(super) struct Pending {
    /// Oldest first, with no gaps.
    entries: [Option<Entry>; CAPACITY],
    /// The earliest deadline of an open entry, or `Instant::MAX`.
    deadline: Instant,
}

impl Pending {
    pub(super) const fn new() -> Self {
        Self { entries: [None; CAPACITY], deadline: Instant::MAX }
    }

    pub(super) fn check_room(&self, ids: &[Identifier]) -> Result<(), RemoteError> {
        let held = || self.entries.iter().flatten().map(|entry| entry.id);
        if ids.len() > self.entries.iter().filter(|entry| entry.is_none()).count() {
            return Err(RemoteError::Full { limit: CAPACITY });
        }
        for (index, &id) in ids.iter().enumerate() {
            if held().chain(ids.iter().copied().take(index)).any(|other| other == id) {
                return Err(RemoteError::Unconfirmed(id));
            }
        }
        Ok(())
    }

    pub(super) fn push(
        &mut self,
        id: Identifier,
        service: RemoteService,
        priority: Priority,
        deadline: Instant,
    ) {
        if let Some(free) = self.entries.iter_mut().find(|entry| entry.is_none()) {
            *free = Some(Entry { id, service, priority, deadline, outcome: None });
            self.deadline = self.deadline.min(deadline);
        }
    }

    pub(super) fn poll(&mut self) -> Option<Confirmation> {
        let (index, confirmation) =
            self.entries.iter().map_while(|entry| *entry).enumerate().find_map(
                |(index, entry)| {
                    let Entry { id, service, outcome, .. } = entry;
                    Some((index, Confirmation { id, service, outcome: outcome? }))
                },
            )?;
        let later = self.entries.iter_mut().skip(index).rev();
        later.fold(None, |carried, held| core::mem::replace(held, carried));
        Some(confirmation)
    }

    #[inline]
    pub(super) fn deadline(&self, clock_step: Duration) -> Option<Instant> {
        (self.deadline != Instant::MAX).then(|| self.deadline - clock_step)
    }

    /// Acts on what the station has just seen: a clock that was set back, or a request served.
    #[inline]
    pub(super) fn follow<S: Storage<VariableSlot>>(&mut self, station: &mut Station<S>) {
        let step = core::mem::take(&mut station.link.tables_mut().clock_step);
        if step != Duration::ZERO {
            self.set_clock_back(step);
        }
        let Some((id, exchange)) = station.link.tables_mut().served.take() else { return };
        let Some(entry) = self.open().find(|entry| entry.id == id) else { return };
        entry.outcome = match (exchange, entry.service) {
            // Another station's answer did not carry the value that was written.
            (Exchange::Unanswered, _) | (Exchange::Heard, RemoteService::Write) => {
                // If other requests have taken the room, the service times out.
                let _ = station.request(id, entry.priority);
                return;
            }
            (Exchange::Rejected(fault), _) => Some(RemoteOutcome::Rejected(fault)),
            (Exchange::Sent | Exchange::Heard, _) => Some(RemoteOutcome::Done),
        };
        self.find_deadline();
    }

    /// Ends every open service whose deadline is no later than `now`.
    #[inline]
    pub(super) fn expire<S: Storage<VariableSlot>>(
        &mut self,
        now: Instant,
        station: &mut Station<S>,
    ) {
        if now < self.deadline {
            return;
        }
        for entry in self.open().filter(|entry| entry.deadline <= now) {
            entry.outcome = Some(RemoteOutcome::TimedOut);
            station.cancel_request(entry.id);
        }
        self.find_deadline();
    }

    /// Keeps the time that each service has left. One with no timeout stays without.
    fn set_clock_back(&mut self, step: Duration) {
        let timed = self.open().filter(|entry| entry.deadline != Instant::MAX);
        timed.for_each(|entry| entry.deadline -= step);
        self.find_deadline();
    }

    fn open(&mut self) -> impl Iterator<Item = &mut Entry> {
        self.entries.iter_mut().map_while(Option::as_mut).filter(|entry| entry.outcome.is_none())
    }

    fn find_deadline(&mut self) {
        self.deadline = self.open().map(|entry| entry.deadline).min().unwrap_or(Instant::MAX);
    }
}
