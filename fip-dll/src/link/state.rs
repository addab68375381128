//! What a link remembers, and the steps that variables and messages share.

use super::phase::{Phase, Source};
use super::repeats::Repeats;
use super::{Notice, Tables};
use crate::line::{LONGEST_LAG, Line, has_passed};
use crate::microfip::SLOWEST_TURNAROUND_BITS;
use crate::{Frame, Instant, MessageOutcome, StationCounters, StationFault, Timing, Transmit};

/// All of a link but its tables. It is a struct of its own so that it can change while an outgoing
/// frame borrows the tables.
#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub(super) struct State {
    /// Whether the next poll may have a frame to send.
    pub(super) has_turn: bool,
    /// Whether we were polled too late to answer, and the tables have yet to be told. They cannot
    /// be told at once, because the unsent frame still borrows them.
    missed_turn: bool,
    pub(super) phase: Phase,
    pub(super) line: Line<false>,
    /// When the last step of the transaction ended.
    pub(super) since: Instant,
    pub(super) timing: Timing,
    pub(super) counters: StationCounters,
    /// An RP_DAT that begins before this may answer an earlier question than the last.
    pub(super) ambiguous_until: Instant,
    /// The latest that the acknowledgement of our last message can end.
    pub(super) acknowledged_by: Instant,
    pub(super) repeats: Repeats,
}

impl State {
    pub(super) const fn new(timing: Timing) -> Self {
        Self {
            timing,
            phase: Phase::Idle,
            since: Instant::ZERO,
            has_turn: false,
            missed_turn: false,
            ambiguous_until: Instant::ZERO,
            acknowledged_by: Instant::ZERO,
            repeats: Repeats::new(),
            counters: StationCounters::ZERO,
            line: Line::new(),
        }
    }

    /// Whether no transaction is open, and the tables have been told all about the last.
    #[inline(always)]
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Idle) && !self.missed_turn
    }

    /// Whether a poll at `now` is too late for our turn. A `now` long before the turn began means
    /// that the clock was set back. The real delay is then unknown, so that counts as too late.
    #[cold]
    pub(super) fn is_out_of_turn(&self, now: Instant) -> bool {
        has_passed(self.timing.too_late_to_answer(), self.since, now)
            || has_passed(LONGEST_LAG, now, self.since)
    }

    /// Starts a step of the transaction in which this station may speak.
    #[inline]
    pub(super) fn take_turn(&mut self, phase: Phase, since: Instant) {
        (self.phase, self.since, self.has_turn) = (phase, since, true);
    }

    pub(super) fn report(&mut self, tables: &mut impl Tables, at: Instant, fault: StationFault) {
        self.counters.count_fault(fault);
        tables.notify(at, Notice::Fault(fault));
    }

    /// Leaves the transaction, and tells the tables of whatever it left open.
    #[inline]
    pub(super) fn abandon<T: Tables>(&mut self, tables: &mut T, at: Instant) {
        self.has_turn = false;
        if core::mem::take(&mut self.missed_turn) {
            tables.notify(at, Notice::Fault(StationFault::MissedTurn));
        }
        let notice = match core::mem::replace(&mut self.phase, Phase::Idle) {
            Phase::Variable(id) => {
                self.note_unanswered(self.since);
                Notice::Unanswered(id)
            }
            Phase::Source(source) if T::HAS_MESSAGES && source.is_open() => {
                Notice::MessageFinished(source.id, MessageOutcome::Unconfirmed)
            }
            _ => return,
        };
        tables.notify(at, notice);
    }

    /// Notes an ID_DAT that ended at `end` and got no answer, or damage that may have been such an
    /// ID_DAT.
    ///
    /// A slow station may still answer it after the arbiter's next question. That answer must not
    /// be stored under the next question's identifier, so values are distrusted for a while.
    #[inline(never)]
    pub(super) fn note_unanswered(&mut self, end: Instant) {
        self.ambiguous_until = end + self.timing.bits(SLOWEST_TURNAROUND_BITS);
    }

    /// When the transaction ends, or takes its next step, if no frame has begun by then.
    #[inline]
    pub(super) fn transaction_deadline<T: Tables>(&self) -> Option<Instant> {
        let silence = self.timing.silence();
        let wait = match self.phase {
            Phase::Idle | Phase::Bystander => return None,
            // A listener needs a deadline only once it has stored a message. Without one, it could
            // take a new message in a later transaction for a repeat.
            Phase::Listener(listener) if T::HAS_MESSAGES => {
                listener.has_stored().then(|| silence + silence)?
            }
            // A source keeps listening until the moment its repeat would start. Another maker's
            // arbiter may ask its next question after one silence time, and the repeat must not
            // collide with that.
            Phase::Source(source) if T::HAS_MESSAGES && source.waits_for_ack() => {
                silence + self.timing.turnaround()
            }
            _ => silence,
        };
        Some(self.since + wait)
    }

    pub(super) fn source_awaiting_ack<T: Tables>(&self) -> Option<Source> {
        match self.phase {
            Phase::Source(source) if T::HAS_MESSAGES && source.waits_for_ack() => Some(source),
            _ => None,
        }
    }

    /// The frame that a phase other than `Variable` calls for, and the phase once it is on its way.
    pub(super) fn compose_other<'t, T: Tables>(
        &self,
        tables: &'t mut T,
    ) -> Option<(Frame<'t>, Phase)> {
        match self.phase {
            Phase::Requests(priority, id) => {
                tables.advance(self.since);
                Some((Frame::RpRq(priority, tables.requests(priority, id)?), Phase::Idle))
            }
            Phase::Listener(listener) if T::HAS_MESSAGES => {
                listener.compose(|id| self.repeats.next_parity(id, &self.timing), tables)
            }
            Phase::Source(source) if T::HAS_MESSAGES => source.compose(tables),
            _ => None,
        }
    }

    /// Hands `frame` to the caller, unless it is too late or too long.
    #[inline(always)]
    pub(super) fn send<'t>(
        &mut self,
        at: Instant,
        is_late: bool,
        frame: Frame<'t>,
    ) -> Option<Transmit<'t>> {
        if is_late {
            self.counters.count_fault(StationFault::MissedTurn);
            self.missed_turn = true;
            return None;
        }
        frame.check_len().ok()?;
        let transmit = Transmit { at, frame };
        self.line.start_sending(&transmit, &self.timing);
        Some(transmit)
    }
}
