//! The steps outside a frame's body: finding where activity begins, and where the line goes quiet.

use super::{Deframer, Found, State, start_delimiters};
use super::{LATE_TAIL_HALVES, LONGEST_BODY_HALVES, NO_LIMIT, START_WAIT_HALVES};
use crate::stream::patterns::{self, QUIET_HALVES, highest};
use crate::symbols::{BYTE_HALVES, Delimiters, PREAMBLE_HALVES, low_bits};
use crate::{LineError, MAX_RECEIVED_LEN};

/// A head may seem this much longer than it is, through a stray edge before it.
const HEAD_SLACK_HALVES: u32 = 3;

impl Deframer {
    /// Passes over the half-bits that are due if nothing happens in them. If something does, call
    /// [`decide`](Self::decide). Returns whether noise has paused, or left no trace.
    #[inline(always)]
    pub(super) fn search(&mut self) -> bool {
        if self.history == 0 && self.state == State::Still {
            // A glitch whose two edges cancel out has started the clock, at a phase that means nothing.
            self.search_on(0);
            return true;
        }
        let (seen, count) = (self.history >> 1, self.unexamined());
        let is_due = |ends: u32| ends.wrapping_shl(count.wrapping_neg()) != 0;
        if is_due(patterns::start_delimiters(self.framing, seen)) {
            return false;
        }
        if self.state == State::Noisy {
            return self.pass_noise(count);
        }
        if !is_due(patterns::quiet_lines(seen)) && self.age + count < self.limit {
            self.age += count;
            self.search_on(0);
        }
        false
    }

    /// Passes over `count` half-bits of a noisy line, and returns whether it has paused.
    #[inline(never)]
    fn pass_noise(&mut self, count: u32) -> bool {
        self.search_on(0);
        let has_paused = self.history & low_bits(QUIET_HALVES) == 0;
        if has_paused {
            // A lone edge is only the line going to rest.
            if self.history & self.history.wrapping_sub(1) != 0 {
                self.counters.noise = self.counters.noise.wrapping_add(1);
                self.has_more_noise = true;
            }
            (self.history, self.age) = (0, 0);
        } else if self.age == 0 {
            self.age = highest(self.history);
        } else {
            self.age = (self.age + count).min(LONGEST_BODY_HALVES);
        }
        has_paused
    }

    /// Acts on the first thing that happens in the half-bits that are due, and
    /// leaves those after it for the next step. `is_high` is the line's present level.
    #[inline(always)]
    pub(in crate::stream) fn decide(&mut self, is_high: bool) -> Found {
        // The highest bit is set so that the zeros shifted in beyond the history do not look like a
        // quiet line.
        let (seen, mut count) = (self.history >> 1 | 1 << 31, self.unexamined());
        let mut starts = 0;
        match self.state {
            State::Still if self.history <= 1 => {
                self.search_on(0);
                return Found::Nothing;
            }
            // A lone edge with a quiet line after it is only the line going to rest.
            State::Still
                if !self.has_rested
                    && self.history.is_power_of_two()
                    && self.history >> QUIET_HALVES != 0 =>
            {
                self.has_rested = true;
                self.become_still(0);
                return Found::Nothing;
            }
            State::Still => {
                count = highest(self.history);
                // A head begins high, so on a line that rests high its first half-bit is not seen.
                let rests_high = is_high != patterns::is_odd(self.history);
                let hidden = u32::from(rests_high);
                let seen = self.history >> 1 | hidden << count;
                if let Some(usual) = patterns::usual_head(self.framing, seen, count + hidden) {
                    self.age = usual;
                    self.begin_preamble(count + hidden - usual);
                    return Found::Start(count);
                }
                (self.state, self.age, self.limit) = (State::Burst, 0, PREAMBLE_HALVES);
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
            State::Burst | State::Noisy | State::Damaged => {}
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
        let quiet = if self.state == State::Noisy { 0 } else { patterns::quiet_lines(seen) };
        // `ends` has a bit for each new half-bit at which a pattern ends. The oldest is acted on,
        // unless the state reached its `limit` before that.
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
            // This burst did not begin with a preamble. Its later edges are not tested for one,
            // since data and noise can look the same. Only a start delimiter can now make it a
            // frame.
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

    /// Whether a burst is still young enough to be taken for a preamble.
    #[inline(always)]
    fn is_undecided_burst(&self) -> bool {
        self.state == State::Burst && self.limit == PREAMBLE_HALVES
    }

    /// Whether a start delimiter that ended `ago` half-bits back is the right way up.
    #[inline(always)]
    fn is_upright(&self, ago: u32, is_high: bool) -> bool {
        let was_high = is_high != patterns::is_odd(self.history << (31 - ago));
        was_high == (Delimiters::of(self.framing).head & 1 != 0)
    }

    /// Opens activity for the burst, which is a preamble up to `ago` half-bits back.
    #[inline(always)]
    fn begin_preamble(&mut self, ago: u32) {
        (self.state, self.limit) = (State::Preamble, LONGEST_BODY_HALVES);
        (self.error, self.len, self.has_rested) = (Some(LineError::NoStartDelimiter), 0, false);
        self.search_on(ago);
    }

    /// The state has lasted as long as its `limit`, `ago` half-bits back, with no pattern found.
    #[inline(always)]
    fn reach_limit(&mut self, ago: u32) -> Found {
        match self.state {
            _ if self.is_undecided_burst() => {
                self.begin_preamble(ago);
                return Found::Start(ago + self.age);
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
            // Noise has gone on for so long that `age` is lowered, to keep it from wrapping.
            _ => self.age = LONGEST_BODY_HALVES,
        }
        self.search_on(ago);
        Found::Nothing
    }

    /// The line has been quiet for [`QUIET_HALVES`], up to `ago` half-bits back.
    #[inline(always)]
    fn reach_quiet(&mut self, ago: u32) -> Found {
        if self.state == State::Burst {
            let first = self.age.saturating_add(ago);
            self.become_still(ago);
            // One lone edge is only the line going to rest. More of them make the line noisy.
            if self.age > QUIET_HALVES {
                self.counters.noise = self.counters.noise.wrapping_add(1);
            } else if !core::mem::replace(&mut self.has_rested, true) {
                return Found::Nothing;
            }
            (self.state, self.age, self.limit) = (State::Noisy, 0, NO_LIMIT);
            self.has_more_noise = false;
            return Found::Noise { first, last: ago + QUIET_HALVES };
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
        let after_gap = !self.is_active() && self.age <= head + HEAD_SLACK_HALVES;
        // The NF C end delimiter contains an inverted start delimiter. So in the middle of a burst,
        // a start delimiter begins a frame only if it has the polarity of the signal around it.
        let in_inverted_frame = self.is_active() && self.error == Some(LineError::Inverted);
        if !after_gap && upright == in_inverted_frame {
            self.search_on(ago);
            return Found::Nothing;
        }
        if !self.is_active() {
            let follows_noise = !after_gap || (self.state == State::Noisy && self.has_more_noise);
            let (noise, start) = (self.age.saturating_add(ago), ago + self.age.min(head));
            self.begin_body(ago, upright);
            return match follows_noise {
                true => Found::StartInNoise { noise, start },
                false => Found::Start(start),
            };
        }
        self.state = if upright { State::Restarted } else { State::RestartedInverted };
        (self.age, self.owed) = (ago, 0);
        self.close(ago + head)
    }

    /// A step can report only one thing, but an overrun or a start delimiter inside activity both
    /// ends one activity and begins another. This reports what is left of that.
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
}
