//! What one channel's receiver has reported, and how far to believe it.
//!
//! Activity on one channel alone is either noise, or a station that is wired to that channel only.
//! Waiting for noise makes an arbiter late. But not waiting for such a station damages its answer,
//! which then looks like more noise. So damage marks a channel as noisy only if it came when no
//! answer was due.
//!
//! A frame normally arrives twice. Its two *copies* begin and end within the *skew* of each other,
//! and activities that begin so close together are *twins*.

use super::health::{ChannelFault, Health};
use crate::{Damage, Duration, Framing, Instant, LineError, MAX_FRAME_LEN, Timing};

/// How far apart the two copies of a frame may be. No whole frame is this short.
const SKEW_BITS: u32 = 24;
/// The longest that any one answer can seem to last.
const LONGEST_ANSWER_BITS: u32 = Framing::Iec.frame_bits(MAX_FRAME_LEN) + SKEW_BITS;
/// The undisturbed frames that it takes to believe a channel again after noise.
const DOUBT_FRAMES: u8 = 16;
/// A noisy channel is believed again once the other has had no sound frame for as long as this many
/// of the longest frames last. Otherwise an arbiter could talk over the noisy channel's long
/// answers for ever.
const DOUBT_LAPSE: u32 = 16;
/// After a frame comes on one channel only, that channel is assumed for this many frames to have a
/// station that is not on the other.
const OWN_STATION_FRAMES: u16 = 4096;

/// All that is known of one channel.
#[derive(Clone, Debug)]
pub(super) struct Ear {
    pub(super) health: Health,
    /// What has begun here and not ended.
    pub(super) activity: Option<Activity>,
    /// Damage since the last frame, that the machine has not been told of.
    pub(super) damage: Option<(Instant, Damage)>,
    /// Whether this channel had damage in place of the last frame, of a kind that suggests a
    /// collision or another node's frame.
    pub(super) has_garbled_copy: bool,
    /// Whether the last frame left no trace here.
    is_silent: bool,
    /// When the missing copy of that frame counts as a fault, since it can no longer come.
    missed_at: Option<Instant>,
    /// For how many more undisturbed frames this channel counts as noisy.
    doubt: u8,
    /// When the noise ended that last marked this channel as noisy.
    last_noise: Instant,
    /// For how many more frames this channel is taken to have a station that is not on the other.
    own_station: u16,
    /// Whether we have talked over what may have been an answer on this channel alone, and the other
    /// channel has brought no frame since. The other may then be cut.
    pub(super) was_talked_over: bool,
    /// An answer began here when one was due, and may last until this time. Damage that ends
    /// earlier does not mark the channel as noisy.
    answer_until: Instant,
    /// When another node's frame last came sound on this channel.
    last_sound: Instant,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Activity {
    pub(super) start: Instant,
    /// Something began on the other channel at the same time.
    pub(super) has_twin: bool,
    /// It overlaps a frame that the machine already has, so it can only be that frame's copy.
    pub(super) is_spent: bool,
}

pub(super) fn skew(timing: &Timing) -> Duration {
    timing.bits(SKEW_BITS)
}

/// Whether two times are close enough to belong to two copies of one frame.
pub(super) fn coincide(one: Instant, other: Instant, timing: &Timing) -> bool {
    one.as_nanos().abs_diff(other.as_nanos()) <= skew(timing).as_nanos()
}

/// Whether two overlapping frames could have caused this damage. They break the line code, whereas
/// wrong bits or an early end happen to a frame that is alone on the line.
pub(super) fn may_be_a_collision(damage: Damage) -> bool {
    !matches!(damage, Damage::Frame(_) | Damage::Line(LineError::CutShort))
}

impl Ear {
    pub(super) const fn new() -> Self {
        Self {
            health: Health::new(),
            activity: None,
            damage: None,
            has_garbled_copy: false,
            is_silent: false,
            missed_at: None,
            doubt: 0,
            last_noise: Instant::ZERO,
            own_station: 0,
            was_talked_over: false,
            answer_until: Instant::ZERO,
            last_sound: Instant::ZERO,
        }
    }

    /// Something has begun on this channel.
    pub(super) fn begin(&mut self, activity: Activity, is_answer_due: bool, timing: &Timing) {
        let start = activity.start;
        if self.activity.replace(activity).is_some() {
            // The last activity was never reported to have ended, so a frame may have been lost in
            // it.
            self.damage = Some((start, Damage::Unspecified));
        }
        if is_answer_due && self.damage.is_none() && start >= self.answer_until {
            self.answer_until = start + timing.bits(LONGEST_ANSWER_BITS);
        }
    }

    /// A sound frame has ended here. Our own echo says nothing of the channel's health, since a
    /// transceiver echoes even when its cable is cut.
    pub(super) fn count_frame(&mut self, end: Instant, is_ours: bool) {
        self.answer_until = Instant::ZERO;
        if !is_ours {
            self.health.count_frame();
            (self.is_silent, self.missed_at, self.last_sound) = (false, None, end);
            self.doubt = self.doubt.saturating_sub(1);
            self.own_station = self.own_station.saturating_sub(1);
        }
    }

    /// An RP_DAT has come here in `activity`. If the other channel has no copy, and our question
    /// collided on this one, it may answer a rival arbiter's question. Damage is then recorded
    /// before it, so that the machine does not store it.
    pub(super) fn doubt_lone_answer(&mut self, activity: Option<Activity>) {
        if let Some(activity) = activity.filter(|it| self.has_garbled_copy && !it.has_twin) {
            self.damage.get_or_insert((activity.start, Damage::Unspecified));
        }
    }

    /// This channel has brought a frame that was damaged on the other, so it is now the better one.
    pub(super) fn prove_better(&mut self) {
        self.doubt = 0;
    }

    /// We are about to send. A channel that is quiet at this moment comes one frame nearer to being
    /// believed again.
    pub(super) fn count_own_frame(&mut self) {
        self.has_garbled_copy = false;
        self.was_talked_over |= self.activity.is_some_and(|it| it.start < self.answer_until);
        if self.activity.is_none() && self.damage.is_none() {
            self.doubt = self.doubt.saturating_sub(1);
        }
    }

    /// The activity here, if any was reported, has ended at `end` in damage.
    pub(super) fn count_damage(&mut self, end: Instant) {
        self.health.count_fault(ChannelFault::Garbled);
        self.missed_at = None;
        let is_alone = self.activity.take().is_some_and(|activity| !activity.has_twin);
        if is_alone && end >= self.answer_until {
            (self.doubt, self.last_noise) = (DOUBT_FRAMES, end);
        }
    }

    /// The other channel has had a sound frame, whose copy must end here by `limit`.
    pub(super) fn expect_copy(&mut self, limit: Instant) {
        if self.activity.is_none() && self.damage.is_none() {
            (self.is_silent, self.missed_at) = (true, Some(limit));
        }
    }

    /// If the copy of a frame from `other` has not come here by `now`, counts a fault here, and
    /// notes that `other` may have a station of its own.
    pub(super) fn count_miss(&mut self, other: &mut Self, now: Instant) {
        if self.missed_at.take_if(|limit| now > *limit).is_some() {
            self.health.count_fault(ChannelFault::Silent);
            other.own_station = OWN_STATION_FRAMES;
        }
    }

    /// The clock was set back to `now`, so nothing kept here can be later than that.
    pub(super) fn set_clock_back(&mut self, now: Instant) {
        let start = self.activity.as_mut().map(|activity| &mut activity.start);
        let end = self.damage.as_mut().map(|(end, _)| end);
        let times = [&mut self.last_sound, &mut self.last_noise, &mut self.answer_until];
        times.into_iter().chain(start).chain(end).for_each(|time| *time = now.min(*time));
        self.missed_at = None;
    }

    /// Whether this channel has had noise, and too few undisturbed frames since.
    pub(super) fn has_been_noisy(&self) -> bool {
        self.doubt > 0
    }

    /// Whether frames have lately come here that the other channel did not carry.
    pub(super) fn has_own_station(&self) -> bool {
        self.own_station > 0
    }

    /// Whether to go by this channel alone, because the other is silent or noisy and this one is
    /// not.
    pub(super) fn outranks(&self, other: &Self, now: Instant, timing: &Timing) -> bool {
        let is_alive = || now - self.last_sound < timing.longest_activity() * DOUBT_LAPSE;
        !self.is_silent && (other.is_silent || (other.doubt > 0 && self.doubt == 0 && is_alive()))
    }

    /// Whether a frame that the machine should wait for may be under way here.
    pub(super) fn may_bring_a_frame(&self, other: &Self, timing: &Timing) -> bool {
        self.activity.is_some_and(|Activity { start, has_twin, is_spent }| {
            !is_spent && (has_twin || !self.is_noisy(other, start, timing))
        })
    }

    /// Whether activity that begins on this channel alone is most likely noise. If answers may come
    /// on this channel only, that is assumed only when there has been damage since the last frame.
    pub(super) fn is_noisy(&self, other: &Self, now: Instant, timing: &Timing) -> bool {
        // After a quiet spell the noise may be over, and the other channel may have been cut.
        let has_been_quiet = now - self.last_noise > timing.longest_activity();
        let may_be_alone = self.has_own_station() || self.was_talked_over || has_been_quiet;
        self.doubt > 0
            && (!may_be_alone || self.damage.is_some())
            && other.outranks(self, now, timing)
    }
}
