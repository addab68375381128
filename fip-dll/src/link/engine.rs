//! The station's side of each transaction. Its message half is in `messaging`.

use super::messaging::{Listener, Source};
use super::{MessageOutcome, Notice, StationCounters, StationFault, Tables};
use crate::line::{Line, reachable};
use crate::link::count;
use crate::{Damage, Frame, Identifier, Instant, LineError, Machine, Parity, Priority};
use crate::{Timing, Transmit};

/// A station's protocol, working on [`Tables`] that it owns.
///
/// ```
/// use fip_dll::link::{Link, Notice, Tables};
/// use fip_dll::{Frame, Identifier, Instant, Machine, Requests, Timing};
///
/// /// Produces one constant.
/// struct Beacon;
///
/// impl Tables for Beacon {
///     fn produce(&mut self, _: Instant, id: Identifier) -> Option<(Requests, &[u8])> {
///         (id == Identifier(0x0605)).then_some((Requests::NONE, &[0x40, 0x01, 0x2a]))
///     }
///     fn notify(&mut self, _: Instant, _: Notice<'_>) {}
/// }
///
/// let mut link = Link::new(Timing::MBPS_1, Beacon);
/// let end = Instant::from_micros(64);
/// link.handle_frame(end, Frame::IdDat(Identifier(0x0605)));
/// assert_eq!(link.poll_transmit(end).map(|answer| answer.at), Some(Instant::from_micros(78)));
/// ```
#[derive(Clone, Debug)]
pub struct Link<T> {
    pub(super) state: State,
    pub(super) tables: T,
}

/// Apart from the tables, so that it can change while a frame borrows them.
#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) timing: Timing,
    pub(super) phase: Phase,
    /// When the last step of the transaction ended.
    pub(super) since: Instant,
    /// Whether the next poll may have a frame to send.
    pub(super) has_turn: bool,
    /// Whether the tables, which the frame borrowed then, are yet to hear of a missed turn.
    missed_turn: bool,
    pub(super) next_parity: Parity,
    pub(super) counters: StationCounters,
    line: Line,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Phase {
    Idle,
    /// An ID_DAT was heard.
    Variable(Identifier),
    /// An ID_RQ was heard.
    Requests(Priority, Identifier),
    /// An ID_MSG was heard, and the tables have no messages.
    Bystander,
    /// An ID_MSG was heard, and we have not answered it.
    Listener(Listener),
    /// We have answered an ID_MSG.
    Source(Source),
}

impl<T> Link<T> {
    /// A link that has heard nothing yet.
    pub const fn new(timing: Timing, tables: T) -> Self {
        let state = State {
            timing,
            phase: Phase::Idle,
            since: Instant::ZERO,
            has_turn: false,
            missed_turn: false,
            next_parity: Parity::Even,
            counters: StationCounters::ZERO,
            line: Line::new(),
        };
        Self { state, tables }
    }

    /// The bus timing.
    pub const fn timing(&self) -> Timing {
        self.state.timing
    }

    /// The tables.
    pub const fn tables(&self) -> &T {
        &self.tables
    }

    /// The tables, to change them.
    pub const fn tables_mut(&mut self) -> &mut T {
        &mut self.tables
    }

    /// Leaves the open transaction without telling the tables, for when they start afresh. A frame
    /// that is already on its way still ends as usual.
    pub const fn forget_transaction(&mut self) {
        (self.state.phase, self.state.has_turn) = (Phase::Idle, false);
    }

    /// The counts so far, with `events_lost` as given: the link keeps no events itself.
    pub const fn counters(&self, events_lost: u32) -> StationCounters {
        StationCounters { events_lost, ..self.state.counters }
    }
}

impl<T: Tables> Link<T> {
    pub(super) fn report(&mut self, at: Instant, fault: StationFault) {
        self.state.counters.count_fault(fault);
        self.tables.notify(at, Notice::Fault(fault));
    }

    /// Leaves the transaction, and tells the tables of whatever it left open.
    #[inline]
    pub(super) fn abandon(&mut self, at: Instant) {
        self.state.has_turn = false;
        if core::mem::take(&mut self.state.missed_turn) {
            self.tables.notify(at, Notice::Fault(StationFault::MissedTurn));
        }
        let notice = match core::mem::replace(&mut self.state.phase, Phase::Idle) {
            Phase::Variable(id) => Notice::Unanswered(id),
            Phase::Source(source) if T::HAS_MESSAGES && source.is_open() => {
                Notice::MessageFinished(source.id, MessageOutcome::Unconfirmed)
            }
            _ => return,
        };
        self.tables.notify(at, notice);
    }

    /// Whether a frame that ends at `end` is another node's. If so, the transaction is brought up to
    /// the time at which it began.
    #[inline]
    fn hear_end(&mut self, end: Instant) -> bool {
        if let Some(ours) = self.state.line.end_implied_by_frame(end, &self.state.timing) {
            self.handle_transmit_end(ours);
        }
        let Some(start) = self.state.line.hear_end(end) else { return false };
        // Time that runs backwards would make a late answer look prompt.
        let late = |deadline| start > deadline || start < self.state.since;
        if self.transaction_deadline().is_some_and(late) && self.source_awaiting_ack().is_none() {
            self.abandon(start);
        }
        self.state.has_turn = false;
        true
    }

    #[inline]
    fn transaction_deadline(&self) -> Option<Instant> {
        let silence = self.state.timing.silence();
        let wait = match self.state.phase {
            Phase::Idle | Phase::Bystander => return None,
            Phase::Listener(listener) if T::HAS_MESSAGES => listener.patience(silence)?,
            _ => silence,
        };
        Some(self.state.since + wait)
    }

    fn source_awaiting_ack(&self) -> Option<Source> {
        match self.state.phase {
            Phase::Source(source) if T::HAS_MESSAGES && source.waits_for_ack() => Some(source),
            _ => None,
        }
    }

    fn handle_answer(&mut self, end: Instant, frame: Frame<'_>) {
        let expected = match (self.state.phase, frame) {
            (Phase::Variable(id), Frame::RpDat(_, data)) if data.len() <= crate::MAX_DATA_LEN => {
                self.state.phase = Phase::Idle;
                self.tables.notify(end, Notice::Received(id, data));
                true
            }
            (Phase::Requests(asked, _), Frame::RpRq(answered, _)) if asked == answered => {
                self.state.phase = Phase::Idle;
                true
            }
            (Phase::Listener(listener), _) if T::HAS_MESSAGES => {
                self.overhear(end, listener, frame)
            }
            (Phase::Source(source), _) if T::HAS_MESSAGES => {
                self.handle_acknowledgement(end, source, frame)
            }
            (Phase::Bystander, Frame::RpFin) => {
                self.state.phase = Phase::Idle;
                true
            }
            (Phase::Bystander, frame) => !matches!(frame, Frame::RpDat(..) | Frame::RpRq(..)),
            // A listener may have left a message transaction that is still going on.
            (Phase::Idle, Frame::RpFin) => true,
            _ => false,
        };
        if !expected {
            self.abandon(end);
            self.report(end, StationFault::Unexpected(frame.kind()));
        }
    }
}

impl State {
    /// Starts a step of the transaction in which this station may speak.
    #[inline]
    pub(super) fn take_turn(&mut self, phase: Phase, since: Instant) {
        (self.phase, self.since, self.has_turn) = (phase, since, true);
    }

    /// The frame that a phase other than `Variable` calls for, and the phase once it is on its way.
    fn compose_other<'t, T: Tables>(&self, tables: &'t mut T) -> Option<(Frame<'t>, Phase)> {
        match self.phase {
            Phase::Requests(priority, id) => {
                tables.advance(self.since);
                Some((Frame::RpRq(priority, tables.requests(priority, id)?), Phase::Idle))
            }
            Phase::Listener(listener) if T::HAS_MESSAGES => {
                listener.compose(self.next_parity, tables)
            }
            Phase::Source(source) if T::HAS_MESSAGES => source.compose(tables),
            _ => None,
        }
    }

    #[inline(always)]
    fn send<'t>(&mut self, at: Instant, is_late: bool, frame: Frame<'t>) -> Option<Transmit<'t>> {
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

impl<T: Tables> Machine for Link<T> {
    fn handle_activity(&mut self, at: Instant) {
        if let Some(end) = self.state.line.end_implied_by_activity(at) {
            self.handle_transmit_end(end);
        }
        // Activity that was never closed hid a frame, which may have been a question.
        let hid_a_frame = !self.state.line.is_free();
        if self.state.line.hear_start(at) {
            self.state.has_turn = false;
            if hid_a_frame {
                self.abandon(at);
            }
        }
    }

    #[inline]
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        if !self.hear_end(end) {
            return self.hear_while_sending(end, frame);
        }
        count(&mut self.state.counters.frames_received);
        let phase = match frame {
            Frame::IdDat(id) => Phase::Variable(id),
            Frame::IdRq(priority, id) => Phase::Requests(priority, id),
            Frame::IdMsg(id) if T::HAS_MESSAGES => Phase::Listener(Listener::Asked(id)),
            Frame::IdMsg(_) => Phase::Bystander,
            _ => return self.handle_answer(end, frame),
        };
        self.abandon(end);
        self.state.take_turn(phase, end);
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        if !self.hear_end(end) {
            return;
        }
        match self.state.phase {
            // In a message transaction, a repeat may follow.
            Phase::Bystander => {}
            Phase::Listener(listener) if T::HAS_MESSAGES && !listener.has_stored() => {
                self.state.phase = Phase::Listener(Listener::Waiting);
            }
            Phase::Source(source) if T::HAS_MESSAGES && source.may_repeat_after(end) => {
                self.state.since = end
            }
            _ => self.abandon(end),
        }
        self.report(end, StationFault::Damaged(damage));
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        if !self.state.line.stop_sending(end, &self.state.timing) {
            return;
        }
        count(&mut self.state.counters.frames_sent);
        self.state.since = end;
        match self.state.phase {
            Phase::Variable(id) => {
                self.state.phase = Phase::Idle;
                self.tables.notify(end, Notice::Sent(id));
            }
            Phase::Source(source) if T::HAS_MESSAGES => self.handle_message_end(end, source),
            _ => {}
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if let Some(end) = self.state.line.end_implied_by_time(now, &self.state.timing) {
            self.handle_transmit_end(end);
        }
        if self.state.line.drop_endless_activity(now, &self.state.timing) {
            self.abandon(now);
            self.report(now, StationFault::Damaged(LineError::TooLong.into()));
        }
        // Twice at most: the wait for an acknowledgement, then the turn that follows it.
        while let Some(deadline) = self.transaction_deadline()
            && deadline <= now
            && self.state.line.is_free()
        {
            match self.source_awaiting_ack() {
                Some(source) => self.handle_missing_acknowledgement(deadline, source),
                None => self.abandon(deadline),
            }
        }
        self.tables.advance(now);
    }

    #[inline]
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        if !core::mem::take(&mut self.state.has_turn) {
            return None;
        }
        let (since, timing) = (self.state.since, &self.state.timing);
        let mut at = since + timing.turnaround();
        let mut is_late = false;
        if now > at {
            (at, is_late) = (now, now - since > timing.latest_answer());
        }
        // Apart from the rest, because this answer has a budget of instructions.
        if let Phase::Variable(id) = self.state.phase {
            let (requests, data) = self.tables.produce(at, id)?;
            return self.state.send(at, is_late, Frame::RpDat(requests, data));
        }
        let (frame, phase) = self.state.compose_other(&mut self.tables)?;
        self.state.send(at, is_late, frame).inspect(|_| self.state.phase = phase)
    }

    fn poll_deadline(&self) -> Option<Instant> {
        let state = &self.state;
        reachable(state.line.deadline(&state.timing).or_else(|| self.transaction_deadline()))
    }
}
