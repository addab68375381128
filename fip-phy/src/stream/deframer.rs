//! From transitions to frames, many half-bits at a step. It knows nothing of time.

use super::patterns::{self, ACTIVITY_HALVES, QUIET_HALVES, highest};
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, low_bits};
use crate::{Framing, LineCounters, LineError, MAX_RECEIVED_LEN, RunningFcs};

/// The most half-bits that one search can cover: `history` must also hold the 17 before them, for
/// a start delimiter, and the open boundary.
const SEARCH_HALVES: u32 = 14;
/// A head may seem this much longer than it is, through a stray edge before it.
const HEAD_SLACK_HALVES: u32 = 3;
/// How long after its activity began a start delimiter may end.
const START_WAIT_HALVES: u32 = ACTIVITY_HALVES + 64;
/// The longest that a frame goes on after its start delimiter, its end delimiter included.
const LONGEST_BODY_HALVES: u32 = (MAX_RECEIVED_LEN as u32 + 2) * BYTE_HALVES;
/// An end delimiter that began in a broken byte has ended this long after that byte began.
const LATE_TAIL_HALVES: u32 = 2 * BYTE_HALVES - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// There has been only data since the start delimiter. Activity is open.
    Body,
    /// No edge has been examined since the line went quiet, or since the last frame ended.
    Still,
    /// Edges have come, and are not known to be a frame. `age` counts from the first.
    Burst,
    /// Activity is open, and no start delimiter has come. `age` counts from its first edge.
    Preamble,
    /// Activity is open, and cannot end soundly. `age` counts from the start of the broken byte.
    Damaged,
    /// A start delimiter has closed the activity before it. The next step opens its own.
    Restarted { upright: bool },
    /// Input was lost with no activity open. The next step opens one.
    Interrupted,
}

/// What a step found. Each number is how many half-bits before the newest it happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Found {
    Nothing,
    /// Edges that were no frame came from `first` to `last`.
    Noise {
        first: u32,
        last: u32,
    },
    /// Activity began.
    Start(u32),
    /// Activity began at `start`, straight after edges from `noise` on that were no frame.
    StartInNoise {
        noise: u32,
        start: u32,
    },
    /// Activity began where the last one ended, or where input was lost.
    Restart,
    /// Activity ended, soundly unless [`Deframer::error`] is set.
    End(u32),
}

/// The fields are in the order of use, as a Cortex-M0 reaches the first ones most cheaply.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Deframer {
    state: State,
    framing: Framing,
    /// All ones if the last bit of the body, or of the start delimiter, was a 1.
    last_bit: u8,
    /// The half-bits that a search waits for, which leaves room for the most that a byte adds.
    stride: u8,
    /// What to report if the activity ends now.
    pub(super) error: Option<LineError>,
    pub(super) fcs: RunningFcs,
    /// The latest transitions, newest lowest. The lowest bit is the open boundary, which comes
    /// after the newest half-bit and may still get an edge.
    pub(super) history: u32,
    /// The half-bits still to come before the next step is due. It is due at zero or less.
    pub(super) owed: i32,
    /// What `owed` was with all of `history` examined, so `wanted - owed` half-bits are not.
    wanted: i32,
    /// Outside the body, the half-bits examined since the point that the state names.
    age: u32,
    /// The `age` at which the state has something to decide, even if no pattern comes.
    limit: u32,
    len: usize,
    /// Lowest, the transitions of the 16 half-bits that broke the body. Above them, a few before.
    broken: u32,
    /// Those of an end delimiter that follows a 1, and a mask of the half-bits that it has.
    tail: u16,
    tail_mask: u16,
    pub(super) counters: LineCounters,
    buffer: [u8; MAX_RECEIVED_LEN],
}

impl Deframer {
    /// A deframer that is given up to `most_at_once` half-bits between two looks at `owed`.
    pub(super) const fn new(framing: Framing, most_at_once: u32) -> Self {
        let delimiters = Delimiters::of(framing);
        let spare = BYTE_HALVES - delimiters.tail_halves();
        let stride = SEARCH_HALVES + 1 - most_at_once;
        Self {
            state: State::Still,
            framing,
            last_bit: 0,
            stride: stride as u8,
            error: None,
            fcs: RunningFcs::new(),
            history: 0,
            owed: stride as i32,
            wanted: stride as i32,
            age: 0,
            limit: 0,
            len: 0,
            broken: 0,
            tail: (patterns::transitions_of(delimiters.tail as u32) << spare) as u16,
            tail_mask: u16::MAX << spare,
            counters: LineCounters { frames: 0, damaged: 0, noise: 0, events_lost: 0 },
            buffer: [0; MAX_RECEIVED_LEN],
        }
    }

    /// The whole bytes of the latest activity.
    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        self.buffer.get(..self.len).unwrap_or(&self.buffer)
    }

    #[inline(always)]
    pub(super) fn is_active(&self) -> bool {
        !matches!(self.state, State::Still | State::Burst)
    }

    /// Whether there has been no edge at all since the line went quiet or the last frame ended.
    #[inline(always)]
    pub(super) fn is_still(&self) -> bool {
        self.state == State::Still && self.history == 0
    }

    /// How many half-bits ago, at most, a frame began that has not been announced.
    #[inline]
    pub(super) fn undecided_halves(&self) -> u32 {
        let examined = match self.state {
            State::Still if self.history != 0 => 0,
            State::Burst => self.age.min(Delimiters::of(self.framing).head_halves()),
            _ => return 0,
        };
        examined + self.unexamined() + 1
    }

    /// On a still line, puts the next step off until a preamble could be whole. This is for a clock
    /// that stops there, so that the next half-bit is the one after the first edge.
    #[inline(always)]
    pub(super) fn wait_for_preamble(&mut self) {
        self.wait(0, ACTIVITY_HALVES);
    }

    /// Takes a gap in the input, which may have held anything.
    pub(super) fn interrupt(&mut self) {
        if !self.is_active() || matches!(self.state, State::Restarted { .. } | State::Interrupted) {
            (self.state, self.limit) = (State::Interrupted, 0);
            return self.wait(0, 0);
        }
        if self.state != State::Damaged {
            self.error = Some(LineError::Overrun);
        }
        // This edge makes the wait for a quiet line start afresh.
        self.history = 0b10;
        self.give_up(0);
    }

    /// Forgets all edges, with no activity open.
    pub(super) fn forget(&mut self) {
        self.history = 0;
        self.become_still(0);
    }

    /// Takes the next byte of a frame's body, if a step is due and that is all that it has to do.
    #[inline(always)]
    pub(super) fn take_byte(&mut self) -> bool {
        if self.state != State::Body {
            return false;
        }
        let seen = self.history.wrapping_shr((1 - self.owed) as u32);
        let (Some(slot), 0) = (self.buffer.get_mut(self.len), patterns::violations(seen)) else {
            return false;
        };
        let byte = patterns::byte_after_zero(seen) ^ self.last_bit;
        *slot = byte;
        self.len += 1;
        self.last_bit = (byte & 1).wrapping_neg();
        self.fcs.add(byte);
        self.owed += BYTE_HALVES as i32;
        true
    }

    /// Examines the half-bits that have come, once `owed` is zero or less and
    /// [`take_byte`](Self::take_byte) has refused. `is_high` gives the line's present level.
    #[inline(always)]
    pub(super) fn step(&mut self, is_high: impl Fn() -> bool) -> Found {
        if self.state == State::Body {
            return self.leave_body();
        }
        let (seen, mut count) = (self.history >> 1, self.unexamined());
        if self.state == State::Still {
            if seen == 0 {
                self.wait(0, self.stride.into());
                return Found::Nothing;
            }
            count = highest(seen) + 1;
            (self.state, self.age, self.limit) = (State::Burst, 0, ACTIVITY_HALVES);
        }
        let quiet = patterns::quiet_lines(seen);
        let ends = (quiet | patterns::start_delimiters(self.framing, seen)) & low_bits(count);
        self.age = self.age.saturating_add(count);
        if ends == 0 && self.age < self.limit {
            self.search_on(0);
            return Found::Nothing;
        }

        // Take whichever came first, and leave the half-bits after it for the next step.
        let past_limit = self.age.checked_sub(self.limit).map(|past| past.min(count));
        let pattern = (ends != 0).then(|| highest(ends));
        let ago = past_limit.max(pattern).unwrap_or(0);
        self.age -= ago;
        if pattern != Some(ago) || matches!(self.state, State::Restarted { .. }) {
            self.reach_limit(ago)
        } else if quiet >> ago & 1 != 0 {
            self.reach_quiet(ago)
        } else {
            let was_high = is_high() != patterns::is_odd(self.history & low_bits(ago + 1));
            self.reach_start_delimiter(ago, was_high)
        }
    }

    /// The body's next 16 half-bits are its end delimiter, damage, or a byte too many.
    #[inline(always)]
    fn leave_body(&mut self) -> Found {
        let ago = self.owed.unsigned_abs();
        let seen = self.history.wrapping_shr(ago + 1);
        if (seen as u16 ^ self.expected_tail()) & self.tail_mask == 0 {
            // The NF C end delimiter is two half-bits short of a byte.
            let ago = ago + u32::from(!self.tail_mask & 0b10);
            self.become_still(ago);
            return self.close(ago);
        }
        if patterns::violations(seen) == 0 {
            self.error = Some(LineError::TooLong);
            return self.abandon(ago);
        }
        // A quiet line, or the end of another frame's start delimiter, may lie in this byte.
        (self.state, self.error) = (State::Damaged, Some(LineError::CodeViolation));
        (self.broken, self.age, self.limit) = (seen, 0, LATE_TAIL_HALVES);
        self.wait(ago + BYTE_HALVES, 0);
        Found::Nothing
    }

    #[inline(always)]
    fn reach_limit(&mut self, ago: u32) -> Found {
        match self.state {
            State::Burst if self.age <= PREAMBLE_HALVES => {
                // Data and long noise can pass for a preamble, so only a burst's start is believed.
                if patterns::is_preamble(self.framing, self.history.wrapping_shr(ago + 1)) {
                    (self.state, self.limit) = (State::Preamble, LONGEST_BODY_HALVES);
                    (self.error, self.len) = (Some(LineError::NoStartDelimiter), 0);
                    self.search_on(ago);
                    return Found::Start(ago + self.age);
                }
                // The first edges are the most distorted, so try once more without them.
                self.limit = if self.age < PREAMBLE_HALVES { PREAMBLE_HALVES } else { u32::MAX };
            }
            State::Restarted { upright } => {
                self.begin_body(ago, upright);
                return Found::Restart;
            }
            State::Interrupted => {
                (self.state, self.len) = (State::Preamble, 0);
                self.interrupt();
                return Found::Restart;
            }
            State::Damaged if self.limit == LATE_TAIL_HALVES => {
                self.look_for_late_tail(ago);
                self.limit = LONGEST_BODY_HALVES - self.len as u32 * BYTE_HALVES;
                if self.limit <= self.age {
                    return self.abandon(ago);
                }
            }
            // Endless noise must not hold the link layer up for ever.
            State::Preamble | State::Damaged => return self.abandon(ago),
            // Only a burst that has outlasted its count comes here.
            State::Burst | State::Still | State::Body => self.age = LONGEST_BODY_HALVES,
        }
        self.search_on(ago);
        Found::Nothing
    }

    /// The line has been quiet for [`QUIET_HALVES`], up to `ago` half-bits back.
    #[inline(always)]
    fn reach_quiet(&mut self, ago: u32) -> Found {
        if self.state == State::Burst {
            // A lone edge is only the line going to rest.
            let is_noise = self.age > QUIET_HALVES;
            self.counters.noise = self.counters.noise.wrapping_add(is_noise.into());
            self.become_still(ago);
            return Found::Noise { first: self.age.saturating_add(ago), last: ago + QUIET_HALVES };
        }
        if self.state == State::Damaged && self.limit == LATE_TAIL_HALVES {
            if self.was_sound_until_quiet() {
                self.error = Some(LineError::CutShort);
            } else {
                self.look_for_late_tail(ago);
            }
        }
        self.become_still(ago);
        self.close(ago + QUIET_HALVES)
    }

    /// A start delimiter ended `ago` half-bits back, with a half-bit that `was_high` or not.
    #[inline(always)]
    fn reach_start_delimiter(&mut self, ago: u32, was_high: bool) -> Found {
        let delimiters = Delimiters::of(self.framing);
        let (upright, head) = (was_high == (delimiters.head & 1 != 0), delimiters.head_halves());
        if self.state == State::Preamble && self.age <= START_WAIT_HALVES {
            self.begin_body(ago, upright);
            return Found::Nothing;
        }
        let after_gap = self.state == State::Burst && self.age <= head + HEAD_SLACK_HALVES;
        // The NF C end delimiter holds the start delimiter upside down, so in mid-burst only a
        // start delimiter that is the same way up as the signal begins a frame.
        let in_inverted_frame = self.is_active() && self.error == Some(LineError::Inverted);
        if !after_gap && upright == in_inverted_frame {
            self.search_on(ago);
            return Found::Nothing;
        }
        if self.state == State::Burst {
            let (noise, start) = (self.age.saturating_add(ago), ago + self.age.min(head));
            self.begin_body(ago, upright);
            return if after_gap {
                Found::Start(start)
            } else {
                Found::StartInNoise { noise, start }
            };
        }
        (self.state, self.limit) = (State::Restarted { upright }, self.age);
        self.wait(ago, 0);
        self.close(ago + head)
    }

    #[inline(always)]
    fn begin_body(&mut self, ago: u32, upright: bool) {
        self.len = 0;
        if upright {
            (self.state, self.error, self.fcs) = (State::Body, None, RunningFcs::new());
            // A bit is the opposite of its second half.
            self.last_bit = (Delimiters::of(self.framing).head as u8 & 1).wrapping_sub(1);
            self.wait(ago, BYTE_HALVES);
        } else {
            self.error = Some(LineError::Inverted);
            self.give_up(ago);
        }
    }

    /// Waits for the end of activity whose error is settled.
    fn give_up(&mut self, ago: u32) {
        (self.state, self.age, self.limit) = (State::Damaged, 0, LONGEST_BODY_HALVES);
        self.search_on(ago);
    }

    /// Closes activity that goes on. What follows is more of the same burst, and no preamble.
    fn abandon(&mut self, ago: u32) -> Found {
        (self.state, self.age, self.limit) = (State::Burst, START_WAIT_HALVES, u32::MAX);
        self.search_on(ago);
        self.close(ago)
    }

    /// The transitions that the end delimiter has after the body's last bit.
    #[inline(always)]
    fn expected_tail(&self) -> u16 {
        self.tail ^ u16::from(!self.last_bit) << 15
    }

    /// Whether all before the quiet was data, or the first part of an end delimiter.
    fn was_sound_until_quiet(&self) -> bool {
        let Some(lost) = BYTE_HALVES.checked_sub(self.age.saturating_sub(QUIET_HALVES)) else {
            return false;
        };
        let arrived = |halves: u32| halves >> lost;
        arrived(patterns::violations(self.broken)) == 0
            || arrived((self.broken as u16 ^ self.expected_tail()).into()) == 0
    }

    /// Tells a frame that ended off a byte boundary from one with a wrong symbol.
    fn look_for_late_tail(&mut self, ago: u32) {
        // The history no longer holds the broken byte's first half-bits, but `broken` does.
        let after = self.age.saturating_sub(BYTE_HALVES);
        let recent = self.history.wrapping_shr(ago + 1) & low_bits(after);
        // A delimiter that begins after the broken byte is the frame's true end.
        let too_late = after.saturating_sub(Delimiters::of(self.framing).tail_halves() - 1);
        let with_recent = (self.broken.wrapping_shl(after) | recent).wrapping_shr(too_late);
        let has_tail = |seen| patterns::end_delimiters(self.framing, seen) as u16 != 0;
        if has_tail(self.broken) || has_tail(with_recent) {
            self.error = Some(LineError::OffByteBoundary);
        }
    }

    #[inline(always)]
    fn close(&mut self, ago: u32) -> Found {
        let counters = &mut self.counters;
        let count = if self.error.is_none() { &mut counters.frames } else { &mut counters.damaged };
        *count = count.wrapping_add(1);
        Found::End(ago)
    }

    /// Forgets all but the last `ago` half-bits, which may begin the next burst.
    #[inline(always)]
    fn become_still(&mut self, ago: u32) {
        self.state = State::Still;
        self.history &= low_bits(ago + 1);
        self.wait(ago, self.stride.into());
    }

    /// Asks for the next search, or for the limit if that comes sooner.
    #[inline(always)]
    fn search_on(&mut self, unexamined: u32) {
        self.wait(unexamined, self.limit.wrapping_sub(self.age).min(self.stride.into()));
    }

    /// Makes the next step due when `wanted` half-bits are there, of which `unexamined` already are.
    #[inline(always)]
    fn wait(&mut self, unexamined: u32, wanted: u32) {
        (self.wanted, self.owed) = (wanted as i32, wanted as i32 - unexamined as i32);
    }

    #[inline(always)]
    fn unexamined(&self) -> u32 {
        (self.wanted - self.owed) as u32
    }
}
