//! What a node reports about each channel.

use core::fmt;

use crate::support::count;

// Assumed: the standard leaves the procedure to each station. A fault weighs as much as four sound
// frames, three faults close together are a failure, and it takes at most 32 sound frames to undo.
const FAULT_WEIGHT: u8 = 4;
const FAILING_SCORE: u8 = 2 * FAULT_WEIGHT + 1;
const WORST_SCORE: u8 = 32;

/// One of the two cables of a redundant medium.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Channel {
    /// The first.
    A,
    /// The second.
    B,
}

impl Channel {
    /// Both, in order.
    pub const BOTH: [Self; 2] = [Self::A, Self::B];

    /// The one that this is not.
    #[must_use]
    pub const fn other(self) -> Self {
        match self {
            Self::A => Self::B,
            Self::B => Self::A,
        }
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::A => "A",
            Self::B => "B",
        })
    }
}

/// A change in a channel's health. A failed channel is still sent on and listened to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ChannelEvent {
    /// The channel has had three faults close together, or keeps having more than one in five
    /// frames. This is the last of them.
    Failed(Channel, ChannelFault),
    /// The channel has been sound again for up to 32 frames.
    Recovered(Channel),
}

/// What is wrong with a channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ChannelFault {
    /// It shows no trace of frames that the other carries, as when it is cut.
    #[error("the channel is silent")]
    Silent,
    /// It carries damaged frames, noise or babble.
    #[error("the channel is garbled")]
    Garbled,
}

/// What one channel has carried. Each count wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ChannelCounters {
    /// Sound frames from other nodes.
    pub frames: u32,
    /// Damaged frames, noise that looked like a frame included.
    pub damaged: u32,
    /// Frames that were sound on the other channel, and left no trace on this one.
    pub missed: u32,
    /// Times that the channel has failed.
    pub failures: u32,
    /// Changes of health that later ones replaced before the caller polled them.
    pub events_lost: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Health {
    pub(super) counters: ChannelCounters,
    pub(super) fault: Option<ChannelFault>,
    /// Rises with each fault, and falls with each sound frame. The channel fails at
    /// [`FAILING_SCORE`], and recovers at zero.
    score: u8,
    /// Whether the caller has yet to hear of the last change.
    has_news: bool,
}

impl Health {
    pub(super) const fn new() -> Self {
        let counters =
            ChannelCounters { frames: 0, damaged: 0, missed: 0, failures: 0, events_lost: 0 };
        Self { counters, fault: None, score: 0, has_news: false }
    }

    pub(super) fn count_frame(&mut self) {
        count(&mut self.counters.frames);
        self.score = self.score.saturating_sub(1);
        if self.score == 0 && self.fault.take().is_some() {
            self.raise_event();
        }
    }

    pub(super) fn count_fault(&mut self, fault: ChannelFault) {
        count(match fault {
            ChannelFault::Silent => &mut self.counters.missed,
            ChannelFault::Garbled => &mut self.counters.damaged,
        });
        self.score = self.score.saturating_add(FAULT_WEIGHT).min(WORST_SCORE);
        if self.score >= FAILING_SCORE && self.fault.replace(fault).is_none() {
            count(&mut self.counters.failures);
            self.raise_event();
        }
    }

    pub(super) fn poll_event(&mut self, channel: Channel) -> Option<ChannelEvent> {
        core::mem::take(&mut self.has_news).then_some(match self.fault {
            Some(fault) => ChannelEvent::Failed(channel, fault),
            None => ChannelEvent::Recovered(channel),
        })
    }

    fn raise_event(&mut self) {
        if core::mem::replace(&mut self.has_news, true) {
            count(&mut self.counters.events_lost);
        }
    }
}
