//! The variables that a station wants exchanged aperiodically.

use heapless::Vec;

use crate::{Identifier, IdentifierList, Priority};

type List = Vec<[u8; 2], { IdentifierList::MAX_LEN }, u8>;

/// Why an aperiodic request was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum RequestError {
    /// The queue of that priority is full.
    #[error("{limit} requests of that priority already wait")]
    Full {
        /// How many it holds.
        limit: usize,
    },
    /// The arbiter would never hear of the request.
    #[error("no variable of this station carries aperiodic requests")]
    NoCarrier,
}

/// A station's urgent and normal requests, up to 64 of each.
///
/// Keep a request until its ID_DAT has been heard, not only until it was listed: the station then
/// asks again if its RP_RQ is lost or the arbiter restarts.
#[derive(Clone, Debug, Default)]
pub struct RequestLists {
    urgent: List,
    normal: List,
}

impl RequestLists {
    /// No requests.
    pub const fn new() -> Self {
        Self { urgent: Vec::new(), normal: Vec::new() }
    }

    /// Adds a request. One that already waits is not added twice, and keeps the higher priority.
    ///
    /// # Errors
    ///
    /// The list of that priority is full.
    pub fn insert(&mut self, priority: Priority, id: Identifier) -> Result<(), RequestError> {
        let entry = id.0.to_be_bytes();
        let full = |_| RequestError::Full { limit: IdentifierList::MAX_LEN };
        match priority {
            _ if self.urgent.contains(&entry) => {}
            Priority::Urgent => {
                self.urgent.push(entry).map_err(full)?;
                remove(&mut self.normal, entry);
            }
            Priority::Normal if self.normal.contains(&entry) => {}
            Priority::Normal => self.normal.push(entry).map_err(full)?,
        }
        Ok(())
    }

    /// Removes a request, and returns whether it was there.
    #[inline]
    pub fn remove(&mut self, id: Identifier) -> bool {
        let entry = id.0.to_be_bytes();
        // Usually there is none, and an answer may be waiting for this call.
        self.most_urgent().is_some()
            && (remove(&mut self.urgent, entry) || remove(&mut self.normal, entry))
    }

    /// The priority to signal in an RP_DAT, if any request waits.
    #[inline]
    pub fn most_urgent(&self) -> Option<Priority> {
        if !self.urgent.is_empty() {
            Some(Priority::Urgent)
        } else {
            (!self.normal.is_empty()).then_some(Priority::Normal)
        }
    }

    /// The requests of one priority, oldest first.
    pub fn list(&self, priority: Priority) -> IdentifierList<'_> {
        IdentifierList::new(match priority {
            Priority::Urgent => &self.urgent,
            Priority::Normal => &self.normal,
        })
    }
}

fn remove(list: &mut List, entry: [u8; 2]) -> bool {
    let Some(index) = list.iter().position(|&held| held == entry) else { return false };
    // `Vec::remove` would link a panic.
    if let Some(last) = list.pop() {
        let moved = list.iter_mut().skip(index).rev();
        moved.fold(last, |carried, held| core::mem::replace(held, carried));
    }
    true
}
