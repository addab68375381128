//! Telling a node's own frames from all else that its receiver reports.
//!
//! A transceiver hears what it sends, so each frame comes back as an *echo*. Some callers pass the
//! echo on to the machine and others leave it out, and both must work. A question whose echo is
//! damaged or missing has probably collided.

use super::has_passed;
use crate::{Frame, Instant, Timing, Transmit};

/// A sound frame that is not ours overlapped ours if it ends less than this long after it.
const FRAME_OVERLAP_BITS: u32 = 8;
/// Damage overlapped our frame if it ends less than this long after it. The limit is wider because
/// the damage may be our own echo, delayed. No answer can end this soon.
const DAMAGE_OVERLAP_BITS: u32 = 40;
/// After this many frames in a row with no trace of an echo, we assume that the caller does not
/// pass echoes on.
const MOST_UNHEARD: u8 = 8;

/// Enough of a frame to tell it from any that may follow it: its type, and a question's identifier
/// or a value's length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Mark(u32);

impl Mark {
    /// Stands for damage, which has no type.
    pub(crate) const DAMAGE: Self = Self(1);
    /// Matches nothing that can be heard.
    const NONE: Self = Self(0);

    #[inline]
    pub(crate) fn of(frame: &Frame<'_>) -> Self {
        let (kind, detail): (u32, u16) = match *frame {
            Frame::IdDat(id) => (1, id.0),
            Frame::IdMsg(id) => (2, id.0),
            Frame::IdRq(_, id) => (3, id.0),
            Frame::RpDat(_, data) => (4, data.len() as u16),
            Frame::RpRq(..) => (5, 0),
            Frame::RpMsgNoAck(_) | Frame::RpMsgAck(..) => (6, 0),
            Frame::RpAckPositive(_) | Frame::RpAckNegative(_) => (7, 0),
            Frame::RpFin => (8, 0),
        };
        Self((kind << 16) + u32::from(detail))
    }

    #[inline]
    pub(crate) fn is_question(self) -> bool {
        matches!(self.0 >> 16, 1..=3)
    }
}

/// Whose frame, or whose damage, has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// Our last frame has come back sound.
    LastFrame,
    /// The frame before our last has come back sound.
    EarlierFrame,
    /// It shared the line with our last frame, or is that frame damaged.
    Overlap,
    /// It is another node's, and came after ours.
    Foreign,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// Another node has spoken since our last frame, so no echo can come any more.
    Idle,
    /// Our frame has been handed to the caller, who has not reported its end.
    Sending,
    /// Our frame has ended, and is the last thing known on the line.
    Sent,
}

/// A node's last two frames, and what has come back of them.
///
/// An echo may be late by up to a silence time, so it is recognised by its content and not by its
/// time. By then the node may be sending its next frame, which is why two are kept.
///
/// Only a node that `ASKS` questions needs to know whether they came back sound. A station leaves
/// that code out.
#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub(crate) struct Echo<const ASKS: bool> {
    stage: Stage,
    /// Counts down with each frame sent, and is refilled by each sign of an echo. At zero, no echo
    /// is expected.
    expected: u8,
    /// Whether something else was heard during the last frame, and no sound echo since.
    is_spoilt: bool,
    /// The last frame, until it has come back sound.
    last: Mark,
    /// The frame before it, until it has come back or no longer can.
    earlier: Mark,
    /// When the last frame ended or, while it is being sent, should end.
    end: Instant,
}

impl<const ASKS: bool> Echo<ASKS> {
    pub(crate) const fn new() -> Self {
        Self {
            stage: Stage::Idle,
            end: Instant::ZERO,
            last: Mark::NONE,
            earlier: Mark::NONE,
            expected: 0,
            is_spoilt: false,
        }
    }

    #[inline]
    pub(crate) fn is_sending(&self) -> bool {
        self.stage == Stage::Sending
    }

    /// When our last frame ended, or should end.
    #[inline]
    pub(crate) fn end(&self) -> Instant {
        self.end
    }

    #[inline]
    pub(crate) fn start_sending(&mut self, transmit: &Transmit<'_>, timing: &Timing) {
        // The answer to a question can have the same mark as the frame that we sent before that
        // question. A node that gets no echoes would take the answer for that frame's echo, so it
        // forgets the earlier frame.
        let is_in_the_way = ASKS && self.expected == 0 && transmit.frame.identifier().is_some();
        let may_come = self.stage != Stage::Idle && !is_in_the_way;
        self.earlier = if may_come { self.last } else { Mark::NONE };
        (self.stage, self.last) = (Stage::Sending, Mark::of(&transmit.frame));
        self.is_spoilt &= !ASKS;
        // A sum that wraps, after 584 years, only makes the frame seem to have ended already.
        let nanos = timing.sent_duration(&transmit.frame).as_nanos();
        self.end = Instant::from_nanos(transmit.at.as_nanos().wrapping_add(nanos));
    }

    /// Returns whether a transmission was under way.
    pub(crate) fn stop_sending(&mut self, end: Instant) -> bool {
        let was_sending = self.is_sending();
        if was_sending {
            (self.stage, self.end) = (Stage::Sent, end);
            self.expected = self.expected.saturating_sub(ASKS.into());
        }
        was_sending
    }

    /// Whether what begins at `at` begins after our last frame.
    #[inline]
    pub(crate) fn is_over_at(&self, at: Instant) -> bool {
        self.stage == Stage::Idle || at >= self.end
    }

    /// Decides whose frame has ended at `end`. `began_after_ours` is true if it is known to have.
    #[inline]
    pub(crate) fn hear_end(
        &mut self,
        end: Instant,
        mark: Mark,
        began_after_ours: bool,
        timing: &Timing,
    ) -> Origin {
        // A frame that began after ours, and looks like neither of ours, needs no closer look.
        let is_plainly_foreign = self.stage == Stage::Idle
            || (self.stage == Stage::Sent
                && began_after_ours
                && mark != self.last
                && mark != self.earlier);
        if !is_plainly_foreign
            && let Some(origin) = self.find_ours(end, mark, began_after_ours, timing)
        {
            return origin;
        }
        self.stage = Stage::Idle;
        Origin::Foreign
    }

    /// What the thing that has ended has to do with our frames, if anything.
    #[cold]
    fn find_ours(
        &mut self,
        end: Instant,
        mark: Mark,
        began_after_ours: bool,
        timing: &Timing,
    ) -> Option<Origin> {
        if (mark == self.last || mark == self.earlier)
            && !has_passed(timing.silence(), self.end, end)
        {
            return Some(self.take_sound_echo(mark));
        }
        let bits = if mark == Mark::DAMAGE { DAMAGE_OVERLAP_BITS } else { FRAME_OVERLAP_BITS };
        let is_clear = began_after_ours || has_passed(timing.bits(bits), self.end, end);
        (self.is_sending() || !is_clear).then(|| self.take_overlap())
    }

    #[inline]
    fn take_sound_echo(&mut self, mark: Mark) -> Origin {
        // Echoes come in order, so the earlier one cannot come after this.
        self.earlier = Mark::NONE;
        // Only a question proves that the caller passes echoes on. An answer or a message with our
        // mark could be another station's.
        if ASKS && mark.is_question() {
            self.expected = MOST_UNHEARD + 1;
        }
        if mark != self.last {
            return Origin::EarlierFrame;
        }
        self.last = Mark::NONE;
        self.is_spoilt &= !ASKS;
        Origin::LastFrame
    }

    #[inline]
    fn take_overlap(&mut self) -> Origin {
        if ASKS && self.expected > 0 {
            // An overlap while echoes are expected is most likely our echo, damaged. So the caller
            // still passes echoes on.
            self.expected = MOST_UNHEARD + 1;
            // Echoes come in order. If the earlier frame's echo is still due, the overlap is
            // charged to that one, and the last frame is not spoilt.
            self.is_spoilt |= core::mem::replace(&mut self.earlier, Mark::NONE) == Mark::NONE;
        } else if ASKS {
            self.is_spoilt = true;
        }
        Origin::Overlap
    }

    /// The clock was set back to `now`.
    pub(crate) fn set_clock_back(&mut self, now: Instant, timing: &Timing) {
        // If our question is still going out, it may end up to a longest frame from now. The wait
        // for its answer must not start before then.
        let latest = if ASKS && self.is_sending() { now + timing.longest_activity() } else { now };
        self.end = self.end.min(latest);
        // A station stops waiting for its echo. Otherwise the first question on the new clock would
        // seem to overlap our last frame, and would get no answer.
        if !ASKS && self.stage == Stage::Sent {
            self.stage = Stage::Idle;
        }
    }
}

impl Echo<false> {
    /// Takes a question, and returns true, if it plainly has not overlapped our last frame. It cannot
    /// be an echo, since this node asks nothing.
    #[inline(always)]
    pub(super) fn hear_question(&mut self, began_after_ours: impl FnOnce() -> bool) -> bool {
        let is_clear =
            self.stage == Stage::Idle || (self.stage == Stage::Sent && began_after_ours());
        if is_clear {
            self.stage = Stage::Idle;
        }
        is_clear
    }
}

impl Echo<true> {
    /// Whether our last frame has come back sound.
    pub(crate) fn is_sound(&self) -> bool {
        self.last == Mark::NONE
    }

    /// Whether our last frame is known to have met something else on the line.
    pub(crate) fn is_spoilt(&self) -> bool {
        self.is_spoilt
    }

    /// Whether the last thing on the line was our frame, and it has not come back sound although
    /// our frames usually do. Frames that collide can add up to noise that no receiver reports.
    pub(crate) fn is_missing(&self) -> bool {
        self.stage == Stage::Sent && !self.is_sound() && self.expected > 0
    }
}
