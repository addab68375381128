//! What one channel's receiver has reported, and how far to believe it.

use super::health::{ChannelFault, Health};
use crate::{Damage, Duration, Instant, Timing};

/// How far apart the two copies of a frame may be. No whole frame is this short.
const SKEW_BITS: u32 = 24;
/// The sound frames that it takes to believe a channel again after noise.
const DOUBT_FRAMES: u8 = 16;
/// A noisy channel is believed all the same once the other has carried nothing for this many of the
/// longest frames. Otherwise an arbiter could talk over its long answers for ever.
const DOUBT_LAPSE: u32 = 16;

#[derive(Clone, Debug)]
pub(super) struct Ear {
    pub(super) health: Health,
    pub(super) activity: Option<Activity>,
    /// Damage since the last frame, that the machine has not been told of.
    pub(super) damage: Option<(Instant, Damage)>,
    /// Whether the last frame left no trace here.
    is_silent: bool,
    /// When that becomes a fault, since the copy can no longer come.
    missed_at: Option<Instant>,
    /// Counts down from the last damage that matched no frame on the other channel.
    doubt: u8,
    last_sound: Instant,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Activity {
    pub(super) start: Instant,
    /// Something began on the other channel at the same time.
    pub(super) has_twin: bool,
    /// It overlaps a frame that the machine already has.
    pub(super) is_spent: bool,
}

pub(super) fn skew(timing: &Timing) -> Duration {
    timing.rate().duration_of_bits(SKEW_BITS)
}

pub(super) fn coincide(one: Instant, other: Instant, timing: &Timing) -> bool {
    (one - other).max(other - one) <= skew(timing)
}

impl Ear {
    pub(super) const fn new() -> Self {
        Self {
            health: Health::new(),
            activity: None,
            damage: None,
            is_silent: false,
            missed_at: None,
            doubt: 0,
            last_sound: Instant::ZERO,
        }
    }

    pub(super) fn count_frame(&mut self, end: Instant) {
        self.health.count_frame();
        (self.is_silent, self.missed_at, self.last_sound) = (false, None, end);
        self.doubt = self.doubt.saturating_sub(1);
    }

    pub(super) fn count_damage(&mut self, is_stray: bool) {
        self.health.count_fault(ChannelFault::Garbled);
        self.missed_at = None;
        if is_stray {
            self.doubt = DOUBT_FRAMES;
        }
    }

    /// The other channel has had a sound frame, whose copy must end here by `limit`.
    pub(super) fn expect_copy(&mut self, limit: Instant) {
        if self.activity.is_none() && self.damage.is_none() {
            (self.is_silent, self.missed_at) = (true, Some(limit));
        }
    }

    pub(super) fn count_miss(&mut self, now: Instant) {
        if self.missed_at.take_if(|limit| now > *limit).is_some() {
            self.health.count_fault(ChannelFault::Silent);
        }
    }

    /// Whether this channel is the only one to go by.
    pub(super) fn outranks(&self, other: &Self, now: Instant, timing: &Timing) -> bool {
        let is_alive = now - self.last_sound < timing.longest_activity() * DOUBT_LAPSE;
        !self.is_silent && (other.is_silent || (other.doubt > 0 && self.doubt == 0 && is_alive))
    }

    /// Whether a frame that the machine should wait for may be under way here.
    pub(super) fn may_bring_a_frame(&self, other: &Self, timing: &Timing) -> bool {
        self.activity.is_some_and(|Activity { start, has_twin, is_spent }| {
            !is_spent && (has_twin || !self.is_noisy(other, start, timing))
        })
    }

    /// Whether what begins on this channel alone is most likely not a frame.
    pub(super) fn is_noisy(&self, other: &Self, now: Instant, timing: &Timing) -> bool {
        self.doubt > 0 && other.outranks(self, now, timing)
    }
}
