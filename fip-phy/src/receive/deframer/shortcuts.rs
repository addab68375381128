//! Ways to give the deframer many half-bits at once.
//!
//! Each leaves it as [`Deframer::push`] would have, one half-bit at a time.

use super::{Deframer, LONGEST_BODY_HALVES, QUIET_HALVES, START_WAIT_HALVES, State};
use crate::symbols::{BYTE_HALVES, Delimiters, SECOND_HALVES, encode_byte, low_bits, violations};
use crate::{Framing, MAX_RECEIVED_LEN};

impl Deframer {
    /// Takes the `count` lowest half-bits of `halves`, 8 at most, and returns how many it took.
    ///
    /// It stops before the first that could change the state or reach a milestone, and before any
    /// that is marked in `stops`. That one is for [`push`](Self::push).
    #[inline(always)]
    pub(crate) fn take_plain(&mut self, halves: u32, count: u32, stops: u32) -> u32 {
        let history = self.history << count | halves;
        let edges = history ^ history >> 1;
        let found = match self.state {
            State::Body if !self.has_room() => return 0,
            // Every bit of data has an edge before its second half-bit.
            State::Body => !edges & u32::from(SECOND_HALVES) << ((self.count + count) & 1),
            State::Idle => self.possible_delimiters(edges),
            _ => {
                let late = low_bits(count.saturating_sub(self.halves_before_limit()));
                self.possible_delimiters(edges) | quiet_ends(edges) | late
            }
        };
        let stops = (stops | found) & low_bits(count);
        let left = u32::BITS - stops.leading_zeros();
        let (taken, count) = (count - left, self.count.wrapping_add(count - left));
        let history = self.history << taken | halves >> left;
        if self.state == State::Body {
            self.take_data(history, count);
        } else {
            (self.history, self.count) = (history, count);
        }
        taken
    }

    /// In the body or a damaged frame, takes whole `bytes` of half-bits for as long as they are data.
    /// Returns how many it took. `inversion` is all ones to turn them over.
    #[inline]
    pub(crate) fn take_packed_data(&mut self, bytes: &[u8], inversion: u8) -> usize {
        // The second half-bit of each bit, among the next 8 half-bits.
        let seconds = match self.state {
            State::Body => (SECOND_HALVES as u8) << (self.count & 1),
            _ => match self.halves_into_leap() {
                Some(count) => (SECOND_HALVES as u8) << count,
                None => return 0,
            },
        };
        for (taken, &byte) in bytes.iter().enumerate() {
            let history = self.history << 8 | u32::from(byte ^ inversion);
            if !(history ^ history >> 1) as u8 & seconds != 0 {
                return taken;
            } else if self.state == State::Body && self.has_room() {
                self.take_data(history, self.count + 8);
            } else if self.state == State::Damaged && self.halves_before_limit() >= 8 {
                (self.history, self.count) = (history, self.count + 8);
            } else {
                return taken;
            }
        }
        bytes.len()
    }

    /// Where a delimiter that matters in the present state may end, going by its last 12 `edges`.
    #[inline]
    fn possible_delimiters(&self, edges: u32) -> u32 {
        let search = |Delimiters { head, tail, .. }| {
            let tails = if self.state == State::Ending { ends_of(tail.into(), edges) } else { 0 };
            ends_of(head, edges) | tails
        };
        // With each framing spelt out, the patterns are constants.
        match self.delimiters.framing {
            Framing::Iec => search(Delimiters::of(Framing::Iec)),
            Framing::NfC => search(Delimiters::of(Framing::NfC)),
        }
    }

    /// Outside the body, takes a change of level that lasts one half-bit or two, provided that no
    /// delimiter ends in it and no wait runs out.
    #[inline(always)]
    pub(crate) fn try_skip_pulse(&mut self, double: bool) -> bool {
        let (high, double) = (!self.history & 1, u32::from(double));
        let first = self.history << 1 | high;
        let history = first << double | high;
        let ends_delimiter = |history| {
            self.start_polarity(history).is_some()
                || self.state == State::Ending && self.is_tail(history)
        };
        let is_plain = double < self.halves_before_limit()
            && !ends_delimiter(first)
            && !ends_delimiter(history);
        if is_plain {
            (self.history, self.count) = (history, self.count.wrapping_add(1 + double));
        }
        is_plain
    }

    /// Outside the body, how many more half-bits may come before the state's wait runs out.
    #[inline]
    fn halves_before_limit(&self) -> u32 {
        let to_longest = || (LONGEST_BODY_HALVES - 1).saturating_sub(self.body_halves());
        match self.state {
            State::Idle | State::Body => u32::MAX,
            State::Preamble => (START_WAIT_HALVES - 1).saturating_sub(self.count),
            State::Ending => {
                (self.violation + BYTE_HALVES - 2).saturating_sub(self.count).min(to_longest())
            }
            State::Damaged => to_longest(),
        }
    }

    /// In the body, the half-bits taken of the present byte.
    #[inline]
    pub(crate) fn halves_into_byte(&self) -> Option<u32> {
        (self.state == State::Body).then_some(self.count)
    }

    /// If bytes can be read in bulk from the start of the present bit, its half-bits taken so far.
    ///
    /// In the body that bit must begin a byte. In a damaged frame the bytes are only passed over, so
    /// any bit will do that follows 8 bits of data: no delimiter can then end in further data.
    #[inline]
    pub(crate) fn halves_into_leap(&self) -> Option<u32> {
        match self.state {
            State::Body => Some(self.count).filter(|&count| count < 2),
            State::Damaged => (0..2).find(|count| violations((self.history >> count) as u16) == 0),
            _ => None,
        }
    }

    /// In the body, whether the present byte would fit.
    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        usize::from(self.len) < MAX_RECEIVED_LEN
    }

    /// In the body, takes plain data that brings the present byte to `count` half-bits, under 32.
    #[inline]
    pub(crate) fn take_data(&mut self, history: u32, count: u32) {
        (self.history, self.count) = (history, count);
        if count >= BYTE_HALVES {
            self.store_byte();
        }
    }

    /// Where the next bytes go: those of this frame from the present one on, or between frames
    /// those of the next. Nothing may be written while an end of activity waits to be polled.
    #[inline]
    pub(crate) fn room(&mut self) -> &mut [u8] {
        let used = match self.state {
            State::Idle => 0,
            // Bytes that were passed over are not kept, but count towards the longest frame.
            State::Damaged => self.body_halves().div_ceil(BYTE_HALVES) as usize,
            _ => self.len.into(),
        };
        self.buffer.get_mut(used..).unwrap_or_default()
    }

    /// Between frames, takes a whole preamble and start delimiter that began at `start`.
    #[inline]
    pub(crate) fn take_head(&mut self, start: u64) {
        self.history = self.delimiters.head;
        self.announce(start);
        (self.state, self.error) = (State::Body, None);
    }

    /// Takes the first `added` bytes of [`room`](Self::room): as received in the body, and as passed
    /// over in a damaged frame.
    #[inline]
    pub(crate) fn take_bytes(&mut self, added: usize) {
        let Some(&mut last) = self.room().get_mut(added.wrapping_sub(1)) else { return };
        if self.state == State::Damaged {
            self.count += added as u32 * BYTE_HALVES - self.halves_into_leap().unwrap_or(0);
        } else {
            (self.len, self.count) = (self.len + added as u16, 0);
        }
        self.history = encode_byte(last).into();
    }

    /// A quicker [`take_bytes`](Self::take_bytes) for a frame's last bytes. It leaves `history`
    /// stale, so [`take_tail`](Self::take_tail) must follow.
    #[inline]
    pub(crate) fn take_last_bytes(&mut self, added: usize) {
        self.len += added as u16;
    }

    /// In the body, takes a whole end delimiter that ends at `end`, in place of the present byte.
    #[inline]
    pub(crate) fn take_tail(&mut self, end: u64) {
        self.history =
            self.history << self.delimiters.tail_halves() | u32::from(self.delimiters.tail);
        self.close(end);
    }
}

/// Where the last 12 edges of `delimiter` occur in `edges`. This finds it in either polarity.
///
/// Here and below, `edges` has a bit set for each half-bit that differs from the one before it,
/// and the result has one set for each half-bit at which the pattern ends.
#[inline(always)]
fn ends_of(delimiter: u32, edges: u32) -> u32 {
    let wanted = delimiter ^ delimiter >> 1;
    (0..12).fold(u32::MAX, |ends, n| ends & if wanted >> n & 1 != 0 { edges } else { !edges } >> n)
}

/// Where [`QUIET_HALVES`] equal half-bits end.
#[inline]
fn quiet_ends(edges: u32) -> u32 {
    !(0..QUIET_HALVES - 1).fold(0, |recent, n| recent | edges >> n)
}
