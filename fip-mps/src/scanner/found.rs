//! What a scanner knows of one station.

use fip_dll::{Instant, MAX_DATA_LEN, StationAddress};

use crate::{Identification, Presence, copy_prefix};

/// A station that is present on the bus.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct FoundStation {
    pub(super) address: StationAddress,
    pub(super) presence: Presence,
    pub(super) last_seen: Instant,
    /// Questions left unanswered since `last_seen`.
    pub(super) misses: u8,
    /// Whether the identification is missing, or may have changed.
    pub(super) needs_identifying: bool,
    identification_len: u8,
    identification: [u8; MAX_DATA_LEN],
}

impl FoundStation {
    pub(super) const fn new(at: Instant, address: StationAddress, presence: Presence) -> Self {
        Self {
            address,
            presence,
            last_seen: at,
            misses: 0,
            needs_identifying: true,
            identification_len: 0,
            identification: [0; MAX_DATA_LEN],
        }
    }

    /// Its address.
    pub const fn address(&self) -> StationAddress {
        self.address
    }

    /// Its last presence.
    pub const fn presence(&self) -> Presence {
        self.presence
    }

    /// When its last presence ended. If the arbiter stops, nobody disappears and this shows it.
    pub const fn last_seen(&self) -> Instant {
        self.last_seen
    }

    /// Its identification, once that has been heard.
    pub fn identification(&self) -> Option<Identification<'_>> {
        Identification::parse(self.identification_pdu()).ok()
    }

    /// Keeps a sound identification, and returns whether it is news.
    pub(super) fn set_identification(&mut self, pdu: &[u8]) -> bool {
        let is_news = self.identification_pdu() != pdu;
        copy_prefix(&mut self.identification, pdu);
        (self.identification_len, self.needs_identifying) = (pdu.len() as u8, false);
        is_news
    }

    fn identification_pdu(&self) -> &[u8] {
        self.identification.get(..self.identification_len.into()).unwrap_or_default()
    }
}
