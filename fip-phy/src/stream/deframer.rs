//! From transitions to frames, many half-bits at a step. It knows nothing of time.

use super::patterns::{self, ACTIVITY_HALVES, QUIET_HALVES, highest};
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, low_bits};
use crate::{Framing, LineCounters, LineError, MAX_RECEIVED_LEN, RunningFcs};

/// The most half-bits that one search can cover: `history` must also hold the 16 before them, for
/// a start delimiter, and the open boundary.
const SEARCH_HALVES: u32 = 15;
/// A head may seem this much longer than it is, through a stray edge before it.
const HEAD_SLACK_HALVES: u32 = 3;
/// How long after its activity began a start delimiter may end.
const START_WAIT_HALVES: u32 = ACTIVITY_HALVES + 64;
/// The longest that a frame goes on after its start delimiter, its end delimiter included.
const LONGEST_BODY_HALVES: u32 = (MAX_RECEIVED_LEN as u32 + 2) * BYTE_HALVES;
/// The limit of a burst that is not activity. It is only there to keep `age` from wrapping.
const NO_LIMIT: u32 = 1 << 30;
/// After noise, a quiet line must last up to this much longer.
const MOST_EXTRA_QUIET_HALVES: u32 = 4;
/// An end delimiter that began in a broken byte has ended this long after that byte began.
const LATE_TAIL_HALVES: u32 = 2 * BYTE_HALVES - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
enum State {
    /// There has been only data since the start delimiter. Activity is open.
    Body,
    /// Edges have come, and are not known to be a frame. `age` counts from the first.
    Burst,
    /// Activity is open, and no start delimiter has come. `age` counts from its first edge.
    Preamble,
    /// Activity is open, and cannot end soundly. `age` counts from the start of the broken byte.
    Damaged,
    /// No edge has been examined since the line went quiet, or since the last frame ended.
    Still,
    /// A start delimiter has closed the activity before it. The next step opens its own, and
    /// `age` is how long ago it ended.
    Restarted,
    /// The same, for a start delimiter that is upside down.
    RestartedInverted,
    /// Input was lost with activity open. The next step closes it.
    Cut,
    /// Input was lost. The next step opens activity.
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
    /// Activity began where the last one ended.
    Restart,
    /// Activity ended with [`Deframer::error`].
    End(u32),
}

/// The fields that every byte needs come first and are whole words, which a Cortex-M0 reaches most
/// cheaply.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Deframer {
    state: State,
    /// All ones if the last bit of the body, or of the start delimiter, was a 1.
    last_bit: u32,
    /// The half-bits that a search waits for, which leaves room for the most that a byte adds.
    stride: i32,
    /// The latest transitions, newest lowest. The lowest bit is the open boundary, which comes
    /// after the newest half-bit and may still get an edge.
    history: u32,
    /// The half-bits still to come before the next step is due. It is due at zero or less.
    /// With all of `history` examined, it is 16 in the body and `stride` outside it.
    pub(super) owed: i32,
    /// Outside the body, the half-bits examined since the point that the state names.
    age: u32,
    /// The `age` at which the state has something to decide, even if no pattern comes. It is
    /// zero on a still line.
    limit: u32,
    len: usize,
    pub(super) fcs: RunningFcs,
    pub(super) framing: Framing,
    /// What to report if the activity ends now.
    pub(super) error: Option<LineError>,
    /// The transitions up to the end of the body's latest byte. Once the body is damaged, they are
    /// those up to the end of the broken byte.
    body_history: u32,
    /// How many half-bits more than usual make a quiet line. It is zero unless there has been noise
    /// since the last activity. Noise has many short pauses, and it would be dear to stop at each.
    extra_quiet: u32,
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
        let stride = SEARCH_HALVES.saturating_sub(most_at_once) + 1;
        Self {
            state: State::Still,
            framing,
            last_bit: 0,
            stride: stride as i32,
            error: None,
            fcs: RunningFcs::new(),
            history: 0,
            owed: stride as i32,
            age: 0,
            limit: 0,
            len: 0,
            body_history: 0,
            extra_quiet: 0,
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
        match self.state {
            State::Still if self.history != 0 => highest(self.history) + 1,
            State::Burst => {
                self.age.min(Delimiters::of(self.framing).head_halves()) + self.unexamined() + 1
            }
            _ => 0,
        }
    }

    /// On a still line, puts the next step off until a preamble could be whole. This is for a clock
    /// that stops there, so that the next half-bit is the one after the first edge.
    #[inline(always)]
    pub(super) fn wait_for_preamble(&mut self) {
        self.owed = ACTIVITY_HALVES as i32;
    }

    /// Takes a gap in the input, which may have held anything, the start of a frame included.
    pub(super) fn interrupt(&mut self) {
        let is_open =
            matches!(self.state, State::Body | State::Preamble | State::Damaged | State::Cut);
        self.state = if is_open { State::Cut } else { State::Interrupted };
        self.owed = 0;
    }

    /// Makes the open activity end as an overrun, once the line is seen to be quiet.
    pub(super) fn spoil(&mut self) {
        // This edge makes the wait for a quiet line start afresh.
        (self.history, self.error, self.extra_quiet) = (0b10, Some(LineError::Overrun), 0);
        self.give_up(0);
    }

    /// Forgets all edges, with no activity open.
    pub(super) fn forget(&mut self) {
        self.history = 0;
        self.become_still(0);
    }

    /// Takes `count` half-bits. The highest of `transitions` adds to the boundary that was open.
    ///
    /// If a step falls due that is only a byte of data or a fruitless search, it is done here.
    #[inline(always)]
    pub(super) fn take(&mut self, transitions: u32, count: u32) {
        self.history = self.history << count ^ transitions;
        self.owed -= count as i32;
        if self.owed <= 0 {
            if self.is_in_body() { self.take_byte() } else { self.search() }
        }
    }

    #[inline(always)]
    pub(super) fn is_in_body(&self) -> bool {
        self.state == State::Body
    }

    /// In the body, takes the byte that is due. If it is not data, call
    /// [`take_end_delimiter`](Self::take_end_delimiter), and then [`decide`](Self::decide).
    #[inline(always)]
    fn take_byte(&mut self) {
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

    #[cold]
    #[inline(never)]
    fn take_late_byte(&mut self) {
        self.take_byte();
    }

    /// Outside the body, passes over the half-bits that are due if nothing happens in them. If
    /// something does, call [`decide`](Self::decide).
    #[inline(always)]
    fn search(&mut self) {
        let (seen, count) = (self.history >> 1, self.unexamined());
        let ends = self.quiet_lines(seen) | patterns::start_delimiters(self.framing, seen);
        if ends.wrapping_shl(count.wrapping_neg()) == 0 && self.age + count < self.limit {
            self.age += count;
            self.search_on(0);
        }
    }

    /// Outside the body, acts on the first thing that happens in the half-bits that are due, and
    /// leaves those after it for the next step. `is_high` is the line's present level.
    #[inline(always)]
    pub(super) fn decide(&mut self, is_high: bool) -> Found {
        // The highest bit keeps what is too old to be known from passing for quiet.
        let (seen, mut count) = (self.history >> 1 | 1 << 31, self.unexamined());
        let mut starts = 0;
        match self.state {
            State::Still if self.history <= 1 => {
                self.search_on(0);
                return Found::Nothing;
            }
            State::Still => {
                count = highest(self.history);
                if patterns::begins_usual_head(self.framing, self.history >> 1, count) {
                    self.age = count;
                    return self.begin_preamble(0);
                }
                (self.state, self.age) = (State::Burst, 0);
                // Noise can pass for a preamble, so after noise only the usual one is believed.
                self.limit = if self.extra_quiet == 0 { PREAMBLE_HALVES } else { NO_LIMIT };
            }
            State::Preamble => {
                // Where the head has its usual length, there is no need to search for its end.
                let ago =
                    (self.age + count).wrapping_sub(Delimiters::of(self.framing).head_halves());
                if ago < count && patterns::ends_head(self.framing, seen.wrapping_shr(ago)) {
                    self.begin_body(ago, self.is_upright(ago, is_high));
                    return Found::Nothing;
                }
            }
            State::Burst | State::Damaged => {}
            State::Body if !self.is_next_byte_broken() => {
                // The start delimiter was found so late that a whole byte has come since.
                if self.len < MAX_RECEIVED_LEN {
                    self.take_late_byte();
                    return Found::Nothing;
                }
                self.error = Some(LineError::TooLong);
                return self.abandon(self.owed.unsigned_abs());
            }
            State::Body => {
                starts = self.break_body();
                count = self.unexamined();
            }
            _ => return self.reopen(),
        }
        let quiet = self.quiet_lines(seen);
        let ends = (quiet | starts | start_delimiters(self.framing, seen)) & low_bits(count);
        self.age += count;
        if let Some(past_limit) = self.age.checked_sub(self.limit)
            && let ago = past_limit.min(count)
            && ends.wrapping_shr(ago) == 0
        {
            if !self.is_undecided_burst() || patterns::is_preamble(self.framing, seen >> ago) {
                self.age -= ago;
                return self.reach_limit(ago);
            }
            // Data and long noise can pass for a preamble, so only a burst's start is believed.
            self.limit = NO_LIMIT;
        }
        if ends == 0 {
            self.search_on(0);
            return Found::Nothing;
        }
        let ago = highest(ends);
        self.age -= ago;
        if quiet >> ago & 1 != 0 {
            return self.reach_quiet(ago);
        }
        self.reach_start_delimiter(ago, self.is_upright(ago, is_high))
    }

    /// Whether a start delimiter that ended `ago` half-bits back is the right way up.
    #[inline(always)]
    fn is_upright(&self, ago: u32, is_high: bool) -> bool {
        let was_high = is_high != patterns::is_odd(self.history << (31 - ago));
        was_high == (Delimiters::of(self.framing).head & 1 != 0)
    }

    /// Opens activity for the burst, which is a preamble up to `ago` half-bits back.
    #[inline(always)]
    fn begin_preamble(&mut self, ago: u32) -> Found {
        (self.state, self.limit, self.extra_quiet) = (State::Preamble, LONGEST_BODY_HALVES, 0);
        (self.error, self.len) = (Some(LineError::NoStartDelimiter), 0);
        self.search_on(ago);
        Found::Start(ago + self.age)
    }

    /// Does the second half of what closed one activity and opens another.
    #[cold]
    #[inline(never)]
    fn reopen(&mut self) -> Found {
        match self.state {
            State::Cut => {
                (self.state, self.error) = (State::Interrupted, Some(LineError::Overrun));
                self.close(0)
            }
            State::Interrupted => {
                self.len = 0;
                self.spoil();
                Found::Start(0)
            }
            state => {
                self.begin_body(self.age, state == State::Restarted);
                Found::Restart
            }
        }
    }

    /// Ends the frame if the body's next 16 half-bits are its end delimiter, and returns how many
    /// half-bits ago that was.
    #[inline(always)]
    pub(super) fn take_end_delimiter(&mut self) -> Option<u32> {
        let ago = self.owed.wrapping_neg() as u32;
        if (self.history.wrapping_shr(ago + 1) as u16 ^ self.expected_tail()) & self.tail_mask != 0
        {
            return None;
        }
        // The NF C end delimiter is two half-bits short of a byte.
        let ago = ago + u32::from(!self.tail_mask & 0b10);
        self.become_still(ago);
        self.counters.frames = self.counters.frames.wrapping_add(1);
        Some(ago)
    }

    /// Whether the body's next 16 half-bits are anything but data.
    #[inline(always)]
    fn is_next_byte_broken(&self) -> bool {
        patterns::violations(self.history.wrapping_shr((1 - self.owed) as u32)) != 0
    }

    /// Leaves the body at its broken byte, which is then searched for a quiet line and for another
    /// frame's start delimiter. Returns where the latter end, as `history` may be too short for them.
    #[inline(always)]
    fn break_body(&mut self) -> u32 {
        let ago = self.owed.unsigned_abs();
        let broken = self.history.wrapping_shr(ago + 1) & low_bits(BYTE_HALVES);
        self.body_history = self.body_history << BYTE_HALVES | broken;
        (self.state, self.error) = (State::Damaged, Some(LineError::CodeViolation));
        (self.age, self.limit) = (0, LATE_TAIL_HALVES);
        self.search_on(ago + BYTE_HALVES);
        start_delimiters(self.framing, self.body_history).wrapping_shl(ago)
    }

    /// Whether a burst is still young enough to be taken for a preamble.
    #[inline(always)]
    fn is_undecided_burst(&self) -> bool {
        self.state == State::Burst && self.limit == PREAMBLE_HALVES
    }

    /// Where the line has been quiet for long enough to end a burst or activity.
    #[inline(always)]
    fn quiet_lines(&self, seen: u32) -> u32 {
        let quiet = patterns::quiet_lines(seen);
        quiet & quiet.rotate_right(self.extra_quiet)
    }

    #[inline(always)]
    fn reach_limit(&mut self, ago: u32) -> Found {
        match self.state {
            _ if self.is_undecided_burst() => return self.begin_preamble(ago),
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
            _ => self.age = LONGEST_BODY_HALVES,
        }
        self.search_on(ago);
        Found::Nothing
    }

    /// The line has been quiet for long enough, up to `ago` half-bits back.
    #[inline(always)]
    fn reach_quiet(&mut self, ago: u32) -> Found {
        if self.state == State::Burst {
            // A lone edge is only the line going to rest.
            let quiet = QUIET_HALVES + self.extra_quiet;
            let is_noise = self.age > quiet;
            if is_noise {
                // The quiet must still be found within the shortest turnaround, so that the next
                // frame sets the clock. With a short stride, it is found later.
                self.extra_quiet =
                    (self.stride as u32).saturating_sub(2).min(MOST_EXTRA_QUIET_HALVES);
            }
            self.counters.noise = self.counters.noise.wrapping_add(is_noise.into());
            self.become_still(ago);
            return Found::Noise { first: self.age.saturating_add(ago), last: ago + quiet };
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

    /// A start delimiter ended `ago` half-bits back.
    #[inline(always)]
    fn reach_start_delimiter(&mut self, ago: u32, upright: bool) -> Found {
        let head = Delimiters::of(self.framing).head_halves();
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
        self.state = if upright { State::Restarted } else { State::RestartedInverted };
        (self.age, self.owed) = (ago, 0);
        self.close(ago + head)
    }

    #[inline(always)]
    fn begin_body(&mut self, ago: u32, upright: bool) {
        (self.len, self.fcs, self.extra_quiet) = (0, RunningFcs::new(), 0);
        if upright {
            (self.state, self.error) = (State::Body, None);
            // A bit is the opposite of its second half.
            self.last_bit = (Delimiters::of(self.framing).head & 1).wrapping_sub(1);
            self.body_history = patterns::transitions_of(Delimiters::of(self.framing).head);
            self.owed = BYTE_HALVES as i32 - ago as i32;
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
        (self.state, self.age, self.limit) = (State::Burst, START_WAIT_HALVES, NO_LIMIT);
        self.search_on(ago);
        self.close(ago)
    }

    /// The transitions that the end delimiter has after the body's last bit.
    #[inline(always)]
    fn expected_tail(&self) -> u16 {
        self.tail ^ (!self.last_bit as u16) << 15
    }

    /// Whether all before the quiet was data, or the first part of an end delimiter.
    fn was_sound_until_quiet(&self) -> bool {
        let Some(lost) = BYTE_HALVES.checked_sub(self.age.saturating_sub(QUIET_HALVES)) else {
            return false;
        };
        let arrived = |halves: u32| halves >> lost;
        arrived(patterns::violations(self.body_history)) == 0
            || arrived((self.body_history as u16 ^ self.expected_tail()).into()) == 0
    }

    /// Tells a frame that ended off a byte boundary from one with a wrong symbol.
    fn look_for_late_tail(&mut self, ago: u32) {
        // The history no longer holds the broken byte's first half-bits, but `body_history` does.
        let after = self.age.saturating_sub(BYTE_HALVES);
        let recent = self.history.wrapping_shr(ago + 1) & low_bits(after);
        // A delimiter that begins after the broken byte is the frame's true end.
        let too_late = after.saturating_sub(Delimiters::of(self.framing).tail_halves() - 1);
        let with_recent = (self.body_history.wrapping_shl(after) | recent).wrapping_shr(too_late);
        let has_tail = |seen| patterns::end_delimiters(self.framing, seen) as u16 != 0;
        if has_tail(self.body_history) || has_tail(with_recent) {
            self.error = Some(LineError::OffByteBoundary);
        }
    }

    #[inline(always)]
    fn close(&mut self, ago: u32) -> Found {
        self.counters.damaged = self.counters.damaged.wrapping_add(1);
        Found::End(ago)
    }

    /// Forgets all but the last `ago` half-bits, which may begin the next burst.
    #[inline(always)]
    fn become_still(&mut self, ago: u32) {
        (self.state, self.limit) = (State::Still, 0);
        self.history &= low_bits(ago) << 1 | 1;
        self.search_on(ago);
    }

    /// Makes the next search due a stride after the last half-bit examined.
    #[inline(always)]
    fn search_on(&mut self, unexamined: u32) {
        self.owed = self.stride - unexamined as i32;
    }

    #[inline(always)]
    fn unexamined(&self) -> u32 {
        (self.stride - self.owed) as u32
    }
}

/// One shared copy of the search, for the steps that are not taken at every byte.
#[inline(never)]
fn start_delimiters(framing: Framing, seen: u32) -> u32 {
    patterns::start_delimiters(framing, seen)
}
