//! The station's side of each transaction: a question from the arbiter, and the frames that follow
//! it.
//!
//! The station has its *turn* when the last frame allows it to send. `phase` says where it stands
//! in the transaction, and `messaging` has the steps that only messages need.

use super::phase::{Listener, Phase};
use super::state::State;
use super::{Notice, Tables};
use crate::line::{Mark, Origin, Stamp, reachable};
use crate::support::count;
use crate::{Damage, Duration, Frame, Instant, LineError, MAX_DATA_LEN, Machine};
use crate::{StationCounters, StationFault, Timing, Transmit};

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
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub struct Link<T> {
    state: State,
    tables: T,
}

impl<T> Link<T> {
    /// A link that has heard nothing yet.
    pub const fn new(timing: Timing, tables: T) -> Self {
        Self { state: State::new(timing), tables }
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

    /// The variable that the open ID_DAT asks for, and when that question ended.
    #[inline]
    pub const fn open_question(&self) -> Option<(crate::Identifier, Instant)> {
        match self.state.phase {
            Phase::Variable(id) => Some((id, self.state.since)),
            _ => None,
        }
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
    /// Notes that it is `now`, as a poll does. Call it before setting a deadline from `now`: if the
    /// clock was set back, [`Notice::ClockSetBack`] then comes first and does not move that deadline.
    pub fn follow_clock(&mut self, now: Instant) {
        self.follow(Stamp::Poll, now);
    }

    #[inline]
    fn follow(&mut self, stamp: Stamp, now: Instant) {
        if let Some(step) = self.state.line.follow_clock(stamp, now, &self.state.timing) {
            self.set_clock_back(now, step);
        }
    }

    /// The clock was set back. How long the open transaction has waited is not known, so it ends.
    #[cold]
    fn set_clock_back(&mut self, now: Instant, step: Duration) {
        self.state.lose_line(&mut self.tables, now);
        self.state.ambiguous_until = Instant::ZERO;
        self.tables.notify(now, Notice::ClockSetBack(step));
    }

    fn report(&mut self, at: Instant, fault: StationFault) {
        self.state.report(&mut self.tables, at, fault);
    }

    #[inline(never)]
    fn abandon(&mut self, at: Instant) {
        self.state.abandon(&mut self.tables, at);
    }

    /// Notes the end of a frame or of damage. Returns `None` if it was our echo or overlapped our
    /// frame. Otherwise returns when it began, or `end` if no start was reported.
    #[inline]
    fn hear_end(&mut self, end: Instant, mark: Mark) -> Option<Instant> {
        self.follow(Stamp::Heard, end);
        if let Some(ours) = self.state.line.end_implied_by_time(end, &self.state.timing) {
            self.handle_transmit_end(ours);
        }
        let heard = self.state.line.hear_end(end, mark, &self.state.timing);
        (heard.origin == Origin::Foreign).then(|| heard.start.unwrap_or(end))
    }

    /// Another node began to send at `start`, which ends our turn. The transaction ends too, if
    /// that frame came too late to be part of it.
    fn check_start(&mut self, start: Instant) {
        let state = &mut self.state;
        state.has_turn = false;
        if let Some(deadline) = state.transaction_deadline::<T>()
            && state.source_awaiting_ack::<T>().is_none()
        {
            // A frame that began after the deadline is too late. One that seems to have begun
            // before the question ended has a wrong time, and may be too late as well. A value that
            // begins before `ambiguous_until` may be a slow answer to an earlier question.
            let is_late = start > deadline || start < state.since;
            let is_variable = matches!(state.phase, Phase::Variable(_));
            if is_late || (is_variable && start < state.ambiguous_until) {
                self.abandon(start);
            }
        }
    }

    /// When a sound frame began, if it was `announced` so early that it could answer the question
    /// before the last. Noise on a second channel may have been taken for its start, so its length
    /// is asked too. The 8 bits allow for a slow sender.
    #[inline]
    fn start_after_noise(&self, announced: Instant, end: Instant, frame: &Frame<'_>) -> Instant {
        let State { since, ambiguous_until, timing, .. } = &self.state;
        if !(*since..*ambiguous_until).contains(&announced) {
            return announced;
        }
        let length = timing.sent_duration(frame) + timing.bits(8);
        if end - *ambiguous_until >= length { *ambiguous_until } else { announced }
    }

    /// A question has ended at `end`, which ends any transaction that is still open.
    #[inline(always)]
    fn begin_transaction(&mut self, phase: Phase, end: Instant) {
        if !self.state.is_idle() {
            self.abandon(end);
        }
        count(&mut self.state.counters.frames_received);
        self.state.take_turn(phase, end);
    }

    #[inline(never)]
    fn handle_any_frame(&mut self, end: Instant, frame: Frame<'_>) {
        let Some(start) = self.hear_end(end, Mark::of(&frame)) else {
            // This frame overlapped ours. If it is a question, it cannot be our echo: the arbiter
            // has not heard our message and has moved on. We must not repeat the message, because
            // the repeat would fall in another transaction.
            let is_source = T::HAS_MESSAGES && matches!(self.state.phase, Phase::Source(_));
            if is_source && frame.identifier().is_some() {
                self.state.lose_line(&mut self.tables, end);
            }
            return;
        };
        let phase = match frame {
            Frame::IdDat(id) => Phase::Variable(id),
            Frame::IdRq(priority, id) => Phase::Requests(priority, id),
            Frame::IdMsg(id) if T::HAS_MESSAGES => Phase::Listener(Listener::Asked(id)),
            Frame::IdMsg(_) => Phase::Bystander,
            _ => {
                count(&mut self.state.counters.frames_received);
                self.check_start(self.start_after_noise(start, end, &frame));
                return self.handle_answer(end, frame);
            }
        };
        self.begin_transaction(phase, end);
    }

    /// Takes a frame that is not a question, if the transaction has a place for it.
    fn handle_answer(&mut self, end: Instant, frame: Frame<'_>) {
        let Self { state, tables } = self;
        let expected = match (state.phase, frame) {
            (Phase::Variable(id), Frame::RpDat(_, data)) if data.len() <= MAX_DATA_LEN => {
                state.phase = Phase::Idle;
                tables.notify(end, Notice::Received(id, data));
                true
            }
            (Phase::Requests(asked, _), Frame::RpRq(answered, _)) if asked == answered => {
                state.phase = Phase::Idle;
                true
            }
            (Phase::Listener(listener), _) if T::HAS_MESSAGES => {
                state.overhear(tables, end, listener, frame)
            }
            (Phase::Source(source), _) if T::HAS_MESSAGES => {
                state.handle_acknowledgement(tables, end, source, frame)
            }
            (Phase::Bystander, Frame::RpFin) => {
                state.phase = Phase::Idle;
                true
            }
            (Phase::Bystander, frame) => !matches!(frame, Frame::RpDat(..) | Frame::RpRq(..)),
            // We may have left a message transaction before its end, so its RP_FIN is no fault.
            (Phase::Idle, Frame::RpFin) => true,
            _ => false,
        };
        if !expected {
            self.abandon(end);
            self.report(end, StationFault::Unexpected(frame.kind()));
        }
    }
}

impl<T: Tables> Machine for Link<T> {
    fn handle_activity(&mut self, at: Instant) {
        if let Some(end) = self.state.line.end_implied_by_activity(at) {
            self.handle_transmit_end(end);
        }
        // If the last activity was never reported to have ended, a question may have been lost in
        // it. The open transaction then cannot be trusted.
        let hid_a_frame = !self.state.line.is_free();
        if self.state.line.hear_start(at) {
            self.state.has_turn = false;
            if hid_a_frame {
                self.abandon(at);
            }
        }
    }

    #[inline(always)]
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        match frame {
            // An ID_DAT on an undisturbed line skips the general checks, because its answer is due
            // within a turnaround.
            Frame::IdDat(id) if self.state.line.hear_plain_question(end) => {
                self.begin_transaction(Phase::Variable(id), end);
            }
            _ => self.handle_any_frame(end, frame),
        }
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        let Some(start) = self.hear_end(end, Mark::DAMAGE) else { return };
        self.check_start(start);
        match self.state.phase {
            // Damage does not end a message transaction, because the source may repeat its message.
            Phase::Bystander => {}
            Phase::Listener(listener) if T::HAS_MESSAGES && !listener.has_stored() => {
                self.state.phase = Phase::Listener(Listener::Waiting);
            }
            // The damaged frame may have been our acknowledgement, so the wait for one starts again
            // at its end. Damage that ends later than any acknowledgement could is not followed by
            // a repeat, which would overrun the time that the arbiter allowed.
            Phase::Source(source)
                if T::HAS_MESSAGES
                    && source.waits_for_ack()
                    && end <= self.state.acknowledged_by =>
            {
                self.state.since = end;
            }
            _ => self.abandon(end),
        }
        self.state.note_unanswered(end);
        self.report(end, StationFault::Damaged(damage));
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        let Self { state, tables } = self;
        if !state.line.stop_sending(end) {
            return;
        }
        count(&mut state.counters.frames_sent);
        state.since = end;
        match state.phase {
            Phase::Variable(id) => {
                state.phase = Phase::Idle;
                tables.notify(end, Notice::Sent(id));
            }
            Phase::Source(source) if T::HAS_MESSAGES => {
                state.handle_message_end(tables, end, source);
            }
            _ => {}
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.follow(Stamp::Timer, now);
        if let Some(end) = self.state.line.end_implied_by_time(now, &self.state.timing) {
            self.handle_transmit_end(end);
        }
        if self.state.line.drop_endless_activity(now, &self.state.timing) {
            self.abandon(now);
            self.report(now, StationFault::Damaged(LineError::TooLong.into()));
        }
        // This loop runs at most twice: the wait for an acknowledgement may have ended, and then
        // our turn to repeat as well.
        while let Some(deadline) = self.state.transaction_deadline::<T>()
            && deadline <= now
            && self.state.line.is_free()
        {
            match self.state.source_awaiting_ack::<T>() {
                Some(source) => self.state.handle_missing_acknowledgement(&mut self.tables, source),
                None => self.abandon(deadline),
            }
        }
        self.tables.advance(now);
    }

    #[inline]
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        if !core::mem::take(&mut self.state.has_turn) {
            self.follow_clock(now);
            return None;
        }
        let (since, turnaround) = (self.state.since.as_nanos(), self.state.timing.turnaround());
        let mut at = Instant::from_nanos(since.checked_add(turnaround.as_nanos())?);
        let mut is_late = false;
        // The difference wraps if `now` is before `since`, so one test finds both a late poll and a
        // clock that was set back.
        if now.as_nanos().wrapping_sub(since) > turnaround.as_nanos() {
            (at, is_late) = (at.max(now), self.state.is_out_of_turn(now));
        }
        // An RP_DAT is composed apart from the other frames, to keep its path short.
        if let Phase::Variable(id) = self.state.phase {
            let (requests, data) = self.tables.produce(at, id)?;
            return self.state.send(at, is_late, Frame::RpDat(requests, data));
        }
        let (frame, phase) = self.state.compose_other(&mut self.tables)?;
        self.state.send(at, is_late, frame).inspect(|_| self.state.phase = phase)
    }

    #[inline]
    fn handle_arbiter_state(&mut self, state: Option<crate::ArbiterState>) {
        self.tables.show_arbiter(state);
    }

    #[inline]
    fn peek_transmit(&self) -> Option<Instant> {
        let State { has_turn: true, phase, since, timing, .. } = &self.state else { return None };
        let is_certain = match *phase {
            Phase::Variable(id) => self.tables.will_produce(id),
            Phase::Listener(Listener::Stored(..) | Listener::Refused(_)) => T::HAS_MESSAGES,
            Phase::Listener(Listener::Asked(id)) => self.tables.will_answer_id_msg(id),
            Phase::Source(source) => T::HAS_MESSAGES && source.is_finishing(),
            _ => false,
        };
        is_certain.then(|| *since + timing.turnaround())
    }

    fn poll_deadline(&self) -> Option<Instant> {
        let state = &self.state;
        reachable(state.line.deadline(&state.timing).or_else(|| state.transaction_deadline::<T>()))
    }
}
