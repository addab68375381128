//! A station's faults, and its count of them and of its work.

use crate::support::count;
use crate::{Damage, FrameKind, MessageAddress};

/// Bad traffic, or a fault of its own, that a station noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StationFault {
    /// A damaged frame was heard.
    #[error(transparent)]
    Damaged(Damage),
    /// A sound frame came that no question heard had asked for, or came too late.
    #[error("unexpected {0}")]
    Unexpected(FrameKind),
    /// The station was polled too late to send its frame, and stayed silent. It is counted at once,
    /// and reported when the transaction ends.
    #[error("polled too late to answer")]
    MissedTurn,
    /// A message from this address found no room. If it asked for one, it got RP_ACK-.
    #[error("no room for a message from {0}")]
    NoRoom(MessageAddress),
}

/// What a station has done and seen. Each count wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct StationCounters {
    /// Sound frames heard from other nodes.
    pub frames_received: u32,
    /// Frames sent.
    pub frames_sent: u32,
    /// Damaged frames heard.
    pub damaged: u32,
    /// Sound frames heard out of place.
    pub unexpected: u32,
    /// Frames not sent because the poll came too late.
    pub missed_turns: u32,
    /// Messages sent, each counted once.
    pub messages_sent: u32,
    /// Repeats sent for want of an acknowledgement.
    pub repeats_sent: u32,
    /// Messages stored.
    pub messages_received: u32,
    /// Repeats acknowledged and not delivered again.
    pub repeats_received: u32,
    /// Messages that found no room.
    pub messages_refused: u32,
    /// Events dropped because the caller did not poll them in time.
    pub events_lost: u32,
}

impl StationCounters {
    pub(crate) const ZERO: Self = Self {
        frames_received: 0,
        frames_sent: 0,
        damaged: 0,
        unexpected: 0,
        missed_turns: 0,
        messages_sent: 0,
        repeats_sent: 0,
        messages_received: 0,
        repeats_received: 0,
        messages_refused: 0,
        events_lost: 0,
    };

    pub(crate) fn count_fault(&mut self, fault: StationFault) {
        count(match fault {
            StationFault::Damaged(_) => &mut self.damaged,
            StationFault::Unexpected(_) => &mut self.unexpected,
            StationFault::MissedTurn => &mut self.missed_turns,
            StationFault::NoRoom(_) => &mut self.messages_refused,
        });
    }
}
