//! From transitions to frames, many half-bits at a step. It knows nothing of time.
//!
//! Inside a frame, `body` takes a byte at a step. Outside one, `search` looks for a start delimiter
//! or a quiet line. A step is due only once enough half-bits have come, so the newest few may not
//! be examined yet.
//!
//! [`Deframer::take`] does the common steps itself: a byte of data, or a search that finds nothing.
//! If it leaves `owed` at zero or less, something else has happened, and the receiver calls
//! [`Deframer::take_end_delimiter`] or [`Deframer::decide`].

mod body;
mod search;

use super::patterns::{self, ACTIVITY_HALVES, highest};
use crate::symbols::{BYTE_HALVES, Delimiters, low_bits};
use crate::{Framing, LineCounters, LineError, MAX_RECEIVED_LEN, RunningFcs};

/// The most half-bits that one search can cover: `history` must also hold the 16 before them, for
/// a start delimiter, and the open boundary.
const SEARCH_HALVES: u32 = 15;
/// How long after its activity began a start delimiter may end.
const START_WAIT_HALVES: u32 = ACTIVITY_HALVES + 64;
/// The longest that a frame goes on after its start delimiter, its end delimiter included.
const LONGEST_BODY_HALVES: u32 = (MAX_RECEIVED_LEN as u32 + 2) * BYTE_HALVES;
/// The limit of a burst that is not activity. It is only there to keep `age` from wrapping.
const NO_LIMIT: u32 = 1 << 30;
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
    /// There has been noise since the last activity. Only a start delimiter is looked for, because
    /// noise may pause every few bits, and a step at each pause would cost too much. `age` counts
    /// from the first edge after the last pause.
    Noisy,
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
    /// Activity began at `start`, after edges that were no frame and have not been reported. They
    /// began at `noise` or earlier.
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
    /// How many new half-bits make a search due. It is small enough that one more group cannot take
    /// their number over [`SEARCH_HALVES`].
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
    /// Whether another burst of noise has ended since the line became [`State::Noisy`].
    has_more_noise: bool,
    /// Whether a lone edge has come since the last activity.
    has_rested: bool,
    /// The transitions of an end delimiter that follows a 1, starting from the highest bit.
    tail: u16,
    /// The bits of `tail` that are used: all 16 in IEC framing, and 14 in NF C.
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
            has_more_noise: false,
            has_rested: false,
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
        !matches!(self.state, State::Still | State::Noisy | State::Burst)
    }

    /// Whether there has been no edge at all since the line went quiet or the last frame ended.
    #[inline(always)]
    pub(super) fn is_still(&self) -> bool {
        self.history == 0 && matches!(self.state, State::Still | State::Noisy)
    }

    /// How many half-bits ago, at most, a frame began that has not been announced.
    #[inline]
    pub(super) fn undecided_halves(&self) -> u32 {
        match self.state {
            _ if self.is_still() => 0,
            State::Still => highest(self.history) + 1,
            State::Burst | State::Noisy => {
                self.age.min(Delimiters::of(self.framing).head_halves()) + self.unexamined() + 1
            }
            _ => 0,
        }
    }

    /// On a still line, puts the next step off until enough preamble could have come to be
    /// announced. This is only for samples: their recovered clock stops on a still line, so the
    /// next half-bit is the first of a burst.
    #[inline(always)]
    pub(super) const fn wait_for_preamble(&mut self) {
        if matches!(self.state, State::Still) {
            self.owed = ACTIVITY_HALVES as i32;
        }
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
        (self.history, self.error) = (0b10, Some(LineError::Overrun));
        self.give_up(0);
    }

    /// Forgets all edges, with no activity open.
    pub(super) fn forget(&mut self) {
        (self.history, self.has_rested) = (0, false);
        self.become_still(0);
    }

    /// Takes `count` half-bits. The highest of `transitions` adds to the boundary that was open.
    ///
    /// If the step that falls due is only a byte of data, or a search that finds nothing, it is
    /// done here. Returns whether noise has paused, so that a recovered clock should wait for the
    /// next edge. `INLINES_SEARCH` makes this faster and larger.
    #[inline(always)]
    pub(super) fn take<const INLINES_SEARCH: bool>(
        &mut self,
        transitions: u32,
        count: u32,
    ) -> bool {
        self.history = self.history << count ^ transitions;
        self.owed -= count as i32;
        if self.owed > 0 {
            false
        } else if self.is_in_body() {
            self.take_byte();
            false
        } else if INLINES_SEARCH {
            self.search()
        } else {
            self.search_outlined()
        }
    }

    /// `search` without inlining, which saves code where the cost of a call matters less.
    #[inline(never)]
    fn search_outlined(&mut self) -> bool {
        self.search()
    }

    #[inline(always)]
    pub(super) fn is_in_body(&self) -> bool {
        self.state == State::Body
    }

    /// The open activity is damaged, and `error` says how. From `ago` on, only its end is looked
    /// for.
    fn give_up(&mut self, ago: u32) {
        (self.state, self.age, self.limit) = (State::Damaged, 0, LONGEST_BODY_HALVES);
        self.search_on(ago);
    }

    /// Ends activity that has lasted too long, although edges still come. They count as an old
    /// burst, so that they are not mistaken for a preamble.
    fn abandon(&mut self, ago: u32) -> Found {
        (self.state, self.age, self.limit) = (State::Burst, START_WAIT_HALVES, NO_LIMIT);
        self.search_on(ago);
        self.close(ago)
    }

    /// Counts a damaged frame that ended `ago` half-bits back, and returns its end.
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

    /// Outside the body, how many of the newest half-bits no search has covered yet.
    #[inline(always)]
    fn unexamined(&self) -> u32 {
        (self.stride - self.owed) as u32
    }
}

/// `patterns::start_delimiters` without inlining, for the steps that are rare.
#[inline(never)]
fn start_delimiters(framing: Framing, seen: u32) -> u32 {
    patterns::start_delimiters(framing, seen)
}
