//! The steps from a start delimiter to the frame's end, sound or not.

use super::{Deframer, LATE_TAIL_HALVES, State, start_delimiters};
use crate::stream::patterns::{self, ACTIVITY_HALVES, QUIET_HALVES};
use crate::symbols::{BYTE_HALVES, Delimiters, low_bits};
use crate::{LineError, RunningFcs};

impl Deframer {
    /// A start delimiter ended `ago` half-bits back. If it is upside down, the frame is damage.
    #[inline(always)]
    pub(super) fn begin_body(&mut self, ago: u32, upright: bool) {
        (self.len, self.fcs, self.has_rested) = (0, RunningFcs::new(), false);
        if upright {
            (self.state, self.error) = (State::Body, None);
            // A 1 is sent as high then low, so the delimiter's last bit is 1 if its last half-bit
            // is low.
            self.last_bit = (Delimiters::of(self.framing).head & 1).wrapping_sub(1);
            self.body_history = patterns::transitions_of(Delimiters::of(self.framing).head);
            self.owed = BYTE_HALVES as i32 - ago as i32;
        } else {
            self.error = Some(LineError::Inverted);
            self.give_up(ago);
        }
    }

    /// In the body, takes the byte that is due. If it is not data, call
    /// [`take_end_delimiter`](Self::take_end_delimiter), and then [`decide`](Self::decide).
    #[inline(always)]
    pub(super) fn take_byte(&mut self) {
        let seen = self.history.wrapping_shr((1 - self.owed) as u32);
        let (Some(slot), 0) = (self.buffer.get_mut(self.len), patterns::violations(seen)) else {
            return;
        };
        let byte = patterns::byte_after_zero(seen) ^ self.last_bit as u8;
        (*slot, self.body_history) = (byte, seen);
        self.len += 1;
        self.last_bit = u32::from(byte & 1).wrapping_neg();
        self.fcs.add(byte);
        self.owed += BYTE_HALVES as i32;
    }

    /// `take_byte` without inlining, for a byte that was already whole when its start delimiter was
    /// found.
    #[cold]
    #[inline(never)]
    pub(super) fn take_late_byte(&mut self) {
        self.take_byte();
    }

    /// Ends the frame if the body's next 16 half-bits are its end delimiter, and returns how many
    /// half-bits ago that was.
    #[inline(always)]
    pub(in crate::stream) fn take_end_delimiter(&mut self) -> Option<u32> {
        let ago = self.owed.wrapping_neg() as u32;
        if (self.history.wrapping_shr(ago + 1) as u16 ^ self.expected_tail()) & self.tail_mask != 0
        {
            return None;
        }
        // The NF C end delimiter is two half-bits short of a byte.
        let ago = ago + u32::from(!self.tail_mask & 0b10);
        self.become_still(ago);
        // By then, an edge with which the line goes to rest can be told from a frame at a glance.
        self.owed = ACTIVITY_HALVES as i32 - ago as i32;
        self.counters.frames = self.counters.frames.wrapping_add(1);
        Some(ago)
    }

    /// Whether the body's next 16 half-bits are anything but data.
    #[inline(always)]
    pub(super) fn is_next_byte_broken(&self) -> bool {
        patterns::violations(self.history.wrapping_shr((1 - self.owed) as u32)) != 0
    }

    /// Leaves the body at its *broken byte*: the first 16 half-bits that are neither data nor an
    /// end delimiter. The next search covers them again, since a quiet line or another frame may
    /// begin there.
    ///
    /// Returns a mask of where start delimiters end in the broken byte. They are looked for here
    /// because `history` may no longer reach back to their beginning.
    #[inline(always)]
    pub(super) fn break_body(&mut self) -> u32 {
        let ago = self.owed.unsigned_abs();
        let broken = self.history.wrapping_shr(ago + 1) & low_bits(BYTE_HALVES);
        self.body_history = self.body_history << BYTE_HALVES | broken;
        (self.state, self.error) = (State::Damaged, Some(LineError::CodeViolation));
        (self.age, self.limit) = (0, LATE_TAIL_HALVES);
        self.search_on(ago + BYTE_HALVES);
        start_delimiters(self.framing, self.body_history).wrapping_shl(ago)
    }

    /// The transitions that the end delimiter has after the body's last bit.
    #[inline(always)]
    fn expected_tail(&self) -> u16 {
        self.tail ^ (!self.last_bit as u16) << 15
    }

    /// Whether the frame was only cut short: all that came before the line went quiet was data, or
    /// the first part of an end delimiter.
    pub(super) fn was_sound_until_quiet(&self) -> bool {
        let Some(lost) = BYTE_HALVES.checked_sub(self.age.saturating_sub(QUIET_HALVES)) else {
            return false;
        };
        let arrived = |halves: u32| halves >> lost;
        arrived(patterns::violations(self.body_history)) == 0
            || arrived((self.body_history as u16 ^ self.expected_tail()).into()) == 0
    }

    /// Looks for an end delimiter that began within the broken byte. If there is one, the frame
    /// gained or lost bits, and its error becomes `OffByteBoundary`.
    pub(super) fn look_for_late_tail(&mut self, ago: u32) {
        // The history no longer holds the broken byte's first half-bits, but `body_history` does.
        let after = self.age.saturating_sub(BYTE_HALVES);
        let recent = self.history.wrapping_shr(ago + 1) & low_bits(after);
        // An end delimiter that begins after the broken byte does not count. It is the normal end
        // of a frame that had one wrong symbol.
        let too_late = after.saturating_sub(Delimiters::of(self.framing).tail_halves() - 1);
        let with_recent = (self.body_history.wrapping_shl(after) | recent).wrapping_shr(too_late);
        let has_tail = |seen| patterns::end_delimiters(self.framing, seen) as u16 != 0;
        if has_tail(self.body_history) || has_tail(with_recent) {
            self.error = Some(LineError::OffByteBoundary);
        }
    }
}
