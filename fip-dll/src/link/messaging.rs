//! What the two ends of a message transaction make of each frame.

use super::phase::{Listener, Phase, Source, Step};
use super::repeats::LastMessage;
use super::state::State;
use super::{Acceptance, Notice, Tables};
use crate::support::count;
use crate::{Frame, Instant, Message, MessageOutcome, Parity, StationFault};

impl State {
    /// Follows a frame as a listener, and returns whether it belongs in the transaction.
    pub(super) fn overhear(
        &mut self,
        tables: &mut impl Tables,
        end: Instant,
        listener: Listener,
        frame: Frame<'_>,
    ) -> bool {
        let next = match frame {
            Frame::RpFin => {
                self.phase = Phase::Idle;
                return true;
            }
            Frame::RpMsgAck(parity, message) if !message.destination.is_broadcast() => {
                self.hear_acknowledged(tables, end, listener, parity, message)
            }
            Frame::RpMsgAck(_, message) | Frame::RpMsgNoAck(message) => {
                self.offer(tables, end, message);
                Listener::Waiting
            }
            // Another station acknowledges a message that was not for us.
            Frame::RpAckPositive(_) | Frame::RpAckNegative(_) if !listener.has_stored() => {
                Listener::Waiting
            }
            _ => return false,
        };
        self.take_turn(Phase::Listener(next), end);
        true
    }

    /// Takes a message that asks for an acknowledgement, unless it repeats one already stored.
    fn hear_acknowledged(
        &mut self,
        tables: &mut impl Tables,
        end: Instant,
        listener: Listener,
        parity: Parity,
        message: Message<'_>,
    ) -> Listener {
        let remembered = self.timing.has_late_repeats().then(|| LastMessage::new(parity, &message));
        let is_late_repeat = remembered.is_some_and(|message| self.repeats.take(message));
        let is_repeat = matches!(listener, Listener::Stored(source, stored)
            if (source, stored) == (message.source, parity));
        if is_repeat || is_late_repeat {
            count(&mut self.counters.repeats_received);
        } else {
            match self.offer(tables, end, message) {
                Acceptance::NotOurs => return Listener::Waiting,
                Acceptance::NoRoom => return Listener::Refused(parity),
                Acceptance::Stored => {}
            }
        }
        if let Some(message) = remembered {
            self.repeats.insert(message);
        }
        Listener::Stored(message.source, parity)
    }

    /// Offers a message to the tables, and counts or reports what they did with it.
    fn offer(
        &mut self,
        tables: &mut impl Tables,
        end: Instant,
        message: Message<'_>,
    ) -> Acceptance {
        let acceptance = tables.accept(end, message);
        match acceptance {
            Acceptance::NotOurs => {}
            Acceptance::Stored => count(&mut self.counters.messages_received),
            Acceptance::NoRoom => self.report(tables, end, StationFault::NoRoom(message.source)),
        }
        acceptance
    }

    /// Our message has gone out. We now wait for its acknowledgement, or send RP_FIN if it needs
    /// none.
    pub(super) fn handle_message_end(
        &mut self,
        tables: &mut impl Tables,
        end: Instant,
        mut source: Source,
    ) {
        let counters = &mut self.counters;
        count(if source.sent == 0 {
            &mut counters.messages_sent
        } else {
            &mut counters.repeats_sent
        });
        source.sent = source.sent.saturating_add(1);
        if source.waits_for_ack() {
            self.acknowledged_by = end + self.timing.longest_acknowledgement();
            self.repeats.note_sent(source.id, source.parity, &self.timing);
            self.phase = Phase::Source(source);
        } else {
            self.finish(tables, end, source, MessageOutcome::Sent);
        }
    }

    /// Leaves a transaction that is no longer ours, perhaps in the middle of our own message. That
    /// message may still arrive, so its even/odd bit counts as used.
    pub(super) fn lose_line<T: Tables>(&mut self, tables: &mut T, at: Instant) {
        if let Some(source) = self.source_awaiting_ack::<T>() {
            self.repeats.note_sent(source.id, source.parity, &self.timing);
        }
        self.abandon(tables, at);
    }

    /// Takes a frame as the source, and returns whether it is the acknowledgement that was due.
    pub(super) fn handle_acknowledgement(
        &mut self,
        tables: &mut impl Tables,
        end: Instant,
        source: Source,
        frame: Frame<'_>,
    ) -> bool {
        let outcome = match frame {
            _ if !source.waits_for_ack() => return false,
            Frame::RpAckPositive(parity) if parity == source.parity => MessageOutcome::Acknowledged,
            Frame::RpAckNegative(parity) if parity == source.parity => MessageOutcome::Refused,
            _ => return false,
        };
        self.finish(tables, end, source, outcome);
        true
    }

    /// No acknowledgement began within the silence time. We repeat the message or, with no retries
    /// left, send RP_FIN. Either is due a turnaround after that silence ended.
    pub(super) fn handle_missing_acknowledgement(
        &mut self,
        tables: &mut impl Tables,
        source: Source,
    ) {
        let at = self.since + self.timing.silence();
        if source.sent > self.timing.retries().into() {
            self.finish(tables, at, source, MessageOutcome::Unconfirmed);
        } else {
            self.take_turn(source.then(Step::Send), at);
        }
    }

    /// Reports the message's outcome, and takes the turn in which RP_FIN goes out.
    fn finish(
        &mut self,
        tables: &mut impl Tables,
        at: Instant,
        source: Source,
        outcome: MessageOutcome,
    ) {
        self.take_turn(source.then(Step::Finish), at);
        tables.notify(at, Notice::MessageFinished(source.id, outcome));
    }
}
