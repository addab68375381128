//! From half-bits to frames, for the receivers that report each event as soon as it is certain.
//! It knows nothing of time.
//!
//! [`Deframer::push`] holds the rules, and takes one half-bit. Most go by the [`shortcuts`].

mod shortcuts;

use crate::receive::event_queue::EventQueue;
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, decode_byte, low_bits};
use crate::{Framing, Instant, LineError, LineEvent, MAX_RECEIVED_LEN};

/// This many equal half-bits are a quiet line.
pub(crate) const QUIET_HALVES: u32 = 8;
/// This many half-bits of preamble are activity.
pub(crate) const ACTIVITY_HALVES: u32 = 13;
/// The half-bits of preamble that must come with a start delimiter. A preamble cut down to 2 bits
/// still shows this many, since its first half-bit may equal the line's resting level.
const LEAD_IN_HALVES: u32 = 3;
/// How long after the activity was announced its start delimiter may end.
const START_WAIT_HALVES: u32 = 64;
/// How long after its start delimiter a damaged frame is given up: a byte after the longest ends.
const LONGEST_BODY_HALVES: u32 = (MAX_RECEIVED_LEN as u32 + 2) * BYTE_HALVES;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    /// No activity is open. There may be noise, or a preamble that is not announced yet.
    Idle,
    /// Activity is announced, and its start delimiter is still to come.
    Preamble,
    /// There has been only data since the start delimiter.
    Body,
    /// A symbol was not data. The next few tell whether it was part of the end delimiter.
    Ending,
    /// The frame cannot end soundly, and its end is awaited so that it is reported only once.
    Damaged,
}

/// A point in the stream that the receiver must put a time on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Milestone {
    /// A start delimiter has just ended. Call [`Deframer::begin_body`].
    StartDelimiter,
    /// The activity has just ended. Call [`Deframer::close`].
    End,
    /// The activity ended [`QUIET_HALVES`] ago. Call [`Deframer::close`].
    Quiet,
}

#[derive(Clone, Debug)]
pub(crate) struct Deframer {
    /// The latest half-bits, newest lowest.
    pub(crate) history: u32,
    /// Half-bits since the last whole byte, or since the activity was announced.
    count: u32,
    /// The `count` at which the first symbol that was not data ended.
    violation: u32,
    /// The whole bytes of the latest activity, which are in `buffer`.
    len: u16,
    state: State,
    /// What to report if the activity ends now.
    error: Option<LineError>,
    pub(crate) delimiters: Delimiters,
    pub(crate) events: EventQueue,
    buffer: [u8; MAX_RECEIVED_LEN],
}

impl Deframer {
    pub(crate) const fn new(framing: Framing) -> Self {
        Self {
            history: 0,
            count: 0,
            violation: 0,
            len: 0,
            state: State::Idle,
            error: None,
            delimiters: Delimiters::of(framing),
            events: EventQueue::new(),
            buffer: [0; MAX_RECEIVED_LEN],
        }
    }

    #[inline]
    pub(crate) fn state(&self) -> State {
        self.state
    }

    #[inline]
    pub(crate) fn poll(&mut self, instant: impl Fn(u64) -> Instant) -> Option<LineEvent<'_>> {
        self.events.poll(&self.buffer, instant)
    }

    /// Takes the next half-bit.
    #[inline]
    pub(crate) fn push(&mut self, high: bool) -> Option<Milestone> {
        self.history = self.history << 1 | u32::from(high);
        self.count = self.count.wrapping_add(1);
        if self.state != State::Body {
            return self.search();
        }
        // A symbol is judged at its second half-bit. It is data if the two differ.
        if self.count & 1 != 0 {
            return None;
        }
        if (self.history ^ self.history >> 1) & 1 == 0 {
            self.state = State::Ending;
            self.error = Some(LineError::CodeViolation);
            self.violation = self.count;
        } else if self.count == BYTE_HALVES {
            if usize::from(self.len) == MAX_RECEIVED_LEN {
                self.error = Some(LineError::TooLong);
                return Some(Milestone::End);
            }
            self.store_byte();
        }
        None
    }

    #[inline]
    fn store_byte(&mut self) {
        self.events.forget_previous();
        self.count %= BYTE_HALVES;
        if let Some(slot) = self.buffer.get_mut(usize::from(self.len)) {
            *slot = decode_byte((self.history >> self.count) as u16);
            self.len += 1;
        }
    }

    /// Looks for delimiters and for a quiet line, outside the body.
    fn search(&mut self) -> Option<Milestone> {
        match self.state {
            State::Preamble if self.count >= START_WAIT_HALVES => self.state = State::Damaged,
            State::Ending if self.is_tail(self.history) => {
                // A sound frame's end delimiter begins where its last whole byte ended.
                if self.count == self.delimiters.tail_halves() {
                    self.error = None;
                    return Some(Milestone::End);
                }
                self.error = Some(LineError::OffByteBoundary);
                self.state = State::Damaged;
            }
            // An end delimiter that held the violation would have ended by now.
            State::Ending if self.count - self.violation == BYTE_HALVES - 1 => {
                self.state = State::Damaged;
            }
            _ => {}
        }
        if self.start_polarity(self.history).is_some() {
            return Some(Milestone::StartDelimiter);
        }
        if self.state == State::Idle {
            return None;
        }
        if self.is_quiet() {
            if self.error == Some(LineError::CodeViolation) && self.was_sound_until_quiet() {
                self.error = Some(LineError::CutShort);
            }
            return Some(Milestone::Quiet);
        }
        // Endless noise must not hold the link layer up for ever.
        (self.body_halves() >= LONGEST_BODY_HALVES).then_some(Milestone::End)
    }

    /// If `history` ends with a start delimiter, whether that is the right way up.
    #[inline]
    fn start_polarity(&self, history: u32) -> Option<bool> {
        let mask = low_bits(self.delimiters.head_halves() - PREAMBLE_HALVES + LEAD_IN_HALVES);
        let difference = (history ^ self.delimiters.head) & mask;
        (difference == 0 || difference == mask).then_some(difference == 0)
    }

    /// Whether `history` ends with an end delimiter.
    #[inline]
    fn is_tail(&self, history: u32) -> bool {
        history & low_bits(self.delimiters.tail_halves()) == self.delimiters.tail.into()
    }

    /// Whether all since a start delimiter is data, and perhaps the first part of an end delimiter.
    pub(crate) fn is_sound(&self) -> bool {
        let is_tail = |missing| {
            self.history & low_bits(self.count) == u32::from(self.delimiters.tail) >> missing
        };
        self.state == State::Body
            || self.state == State::Ending
                && self.delimiters.tail_halves().checked_sub(self.count).is_some_and(is_tail)
    }

    /// The half-bits since the start delimiter.
    #[inline]
    pub(crate) fn body_halves(&self) -> u32 {
        u32::from(self.len) * BYTE_HALVES + self.count
    }

    /// Whether all before the quiet was data, or the first part of an end delimiter.
    fn was_sound_until_quiet(&self) -> bool {
        let before_quiet = self.count.saturating_sub(QUIET_HALVES);
        let missing = self.delimiters.tail_halves().checked_sub(before_quiet);
        before_quiet < self.violation
            || missing.is_some_and(|missing| {
                let sent = u32::from(self.delimiters.tail) >> missing;
                self.history >> QUIET_HALVES & low_bits(before_quiet) == sent
            })
    }

    /// How many of the latest half-bits are equal.
    #[inline]
    pub(crate) fn run(&self) -> u32 {
        (self.history ^ self.history >> 1).trailing_zeros() + 1
    }

    /// Whether the latest [`QUIET_HALVES`] are equal.
    #[inline]
    pub(crate) fn is_quiet(&self) -> bool {
        self.history.wrapping_add(1) & low_bits(QUIET_HALVES) <= 1
    }

    /// Whether the latest [`ACTIVITY_HALVES`] are all preamble.
    #[inline]
    pub(crate) fn sees_preamble(&self) -> bool {
        self.preamble_ends(self.history) & 1 != 0
    }

    /// Where [`ACTIVITY_HALVES`] of preamble end in `history`: one bit for each such half-bit.
    #[inline]
    pub(crate) fn preamble_ends(&self, history: u32) -> u32 {
        // In a preamble each half-bit differs from the one a pulse before it.
        let pulse = u32::from(self.delimiters.preamble_pulse);
        let one = history ^ history >> pulse;
        let two = one & one >> 1;
        let four = two & two >> 2;
        let eight = four & four >> 4;
        eight & eight >> (ACTIVITY_HALVES - pulse - 8)
    }

    /// Whether the latest `count` half-bits, 12 at most, occur in a frame's head, either way up.
    pub(crate) fn may_be_in_head(&self, count: u32) -> bool {
        let mask = low_bits(count);
        (0..=self.delimiters.head_halves() - count).rev().any(|shift| {
            let difference = (self.history ^ self.delimiters.head >> shift) & mask;
            difference == 0 || difference == mask
        })
    }

    /// The fewest further half-bits that could end the activity, if there is one.
    pub(crate) fn halves_to_end(&self) -> Option<u32> {
        let to_quiet = QUIET_HALVES.saturating_sub(self.run());
        let to_tail = self.delimiters.tail_halves().saturating_sub(self.count);
        match self.state {
            State::Idle => None,
            State::Ending if to_tail != 0 => Some(to_tail.min(to_quiet)),
            _ => Some(to_quiet),
        }
    }

    /// Reports activity since `start`.
    pub(crate) fn announce(&mut self, start: u64) {
        self.events.open(start);
        self.state = State::Preamble;
        self.error = Some(LineError::NoStartDelimiter);
        self.count = 0;
        self.len = 0;
    }

    /// Follows [`Milestone::StartDelimiter`]. `start` is when the frame began, and is not used if
    /// it has been announced. `after_gap` tells whether the line was still before the frame.
    pub(crate) fn begin_body(&mut self, mut start: u64, after_gap: bool) {
        let upright = self.start_polarity(self.history) == Some(true);
        if self.state != State::Preamble {
            // The NF C end delimiter contains an inverted start delimiter. So in the middle of a
            // burst, a start delimiter begins a frame only if it has the polarity of the signal
            // around it.
            let in_inverted_frame =
                self.state == State::Damaged && self.error == Some(LineError::Inverted);
            if !after_gap && upright == in_inverted_frame {
                return;
            }
            // A damaged frame that is still open ends where the new one begins.
            if self.state != State::Idle {
                start = start.max(self.events.start());
                self.close(start);
            }
            self.announce(start);
        }
        self.count = 0;
        self.state = if upright { State::Body } else { State::Damaged };
        self.error = (!upright).then_some(LineError::Inverted);
    }

    /// Reports that the activity ended at `end`.
    #[inline]
    pub(crate) fn close(&mut self, end: u64) {
        self.events.close(end, self.len, self.error);
        self.state = State::Idle;
    }
}
