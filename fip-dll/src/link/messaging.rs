//! The two ends of a message transaction.
//!
//! Assumed: a source repeats a message only within its transaction, and the even/odd bit changes
//! with each new message. So a receiver needs to remember one message, for a moment, and neither
//! other senders nor a sender that gave up can be mistaken for a repeat.

use super::engine::{Link, Phase};
use super::{Acceptance, Delivery, MessageOutcome, Notice, Outgoing, StationFault, Tables};
use crate::link::count;
use crate::{Duration, Frame, Identifier, Instant, Message, MessageAddress, Parity};

/// A station in a message transaction that it is not, or not yet, the source of.
#[derive(Clone, Copy, Debug)]
pub(super) enum Listener {
    /// Nothing has followed the ID_MSG.
    Asked(Identifier),
    /// A message for us may come.
    Waiting,
    /// We had no room for the message.
    Refused(Parity),
    /// We have stored this source's message.
    Stored(MessageAddress, Parity),
}

impl Listener {
    pub(super) fn has_stored(self) -> bool {
        matches!(self, Self::Stored(..))
    }

    /// How long to stay in the transaction with nothing heard. Only a stored message makes that
    /// matter: a later, new one must not be taken for its repeat.
    pub(super) fn patience(self, silence: Duration) -> Option<Duration> {
        self.has_stored().then(|| silence * 2)
    }

    pub(super) fn compose<'t>(
        self,
        parity: Parity,
        tables: &'t mut impl Tables,
    ) -> Option<(Frame<'t>, Phase)> {
        match self {
            Self::Asked(id) => {
                Source { id, parity, sent: 0, answered_by: Instant::ZERO, step: Step::Send }
                    .compose(tables)
            }
            Self::Waiting => None,
            Self::Refused(parity) => {
                Some((Frame::RpAckNegative(parity), Phase::Listener(Self::Waiting)))
            }
            Self::Stored(_, parity) => Some((Frame::RpAckPositive(parity), Phase::Listener(self))),
        }
    }
}

/// The station that an ID_MSG named.
#[derive(Clone, Copy, Debug)]
pub(super) struct Source {
    pub(super) id: Identifier,
    parity: Parity,
    /// How many times the message has gone out.
    sent: u16,
    /// The latest that the acknowledgement of the last attempt can end.
    answered_by: Instant,
    step: Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Step {
    Send,
    SendingUnacknowledged,
    AwaitAck,
    Finish,
}

impl Source {
    /// Whether the tables are still owed the message's outcome.
    pub(super) fn is_open(self) -> bool {
        self.step != Step::Finish
    }

    pub(super) fn waits_for_ack(self) -> bool {
        self.step == Step::AwaitAck
    }

    /// Whether damage that ends at `end` can have been the acknowledgement. After anything longer, a
    /// repeat would overrun the time that the arbiter allowed for the transaction.
    pub(super) fn may_repeat_after(self, end: Instant) -> bool {
        self.waits_for_ack() && end <= self.answered_by
    }

    fn then(self, step: Step) -> Phase {
        Phase::Source(Self { step, ..self })
    }

    pub(super) fn compose<'t>(self, tables: &'t mut impl Tables) -> Option<(Frame<'t>, Phase)> {
        if self.step == Step::Finish {
            return Some((Frame::RpFin, Phase::Idle));
        }
        match tables.outgoing(self.id) {
            Outgoing::NotOurs => None,
            // Assumed: with nothing to send, the line is given straight back.
            Outgoing::Nothing => Some((Frame::RpFin, Phase::Idle)),
            Outgoing::Message(message, Delivery::Acknowledged)
                if !message.destination.is_broadcast() =>
            {
                Some((Frame::RpMsgAck(self.parity, message), self.then(Step::AwaitAck)))
            }
            Outgoing::Message(message, _) => {
                Some((Frame::RpMsgNoAck(message), self.then(Step::SendingUnacknowledged)))
            }
        }
    }
}

impl<T: Tables> Link<T> {
    /// Follows a frame as a listener, and returns whether it belongs in the transaction.
    pub(super) fn overhear(&mut self, end: Instant, listener: Listener, frame: Frame<'_>) -> bool {
        let next = match frame {
            Frame::RpFin => {
                self.state.phase = Phase::Idle;
                return true;
            }
            Frame::RpMsgAck(parity, message) if !message.destination.is_broadcast() => {
                match listener {
                    Listener::Stored(source, stored)
                        if (source, stored) == (message.source, parity) =>
                    {
                        count(&mut self.state.counters.repeats_received);
                        listener
                    }
                    _ => match self.offer(end, message) {
                        Acceptance::NotOurs => Listener::Waiting,
                        Acceptance::Stored => Listener::Stored(message.source, parity),
                        Acceptance::NoRoom => Listener::Refused(parity),
                    },
                }
            }
            Frame::RpMsgAck(_, message) | Frame::RpMsgNoAck(message) => {
                self.offer(end, message);
                Listener::Waiting
            }
            Frame::RpAckPositive(_) | Frame::RpAckNegative(_) if !listener.has_stored() => {
                Listener::Waiting
            }
            _ => return false,
        };
        self.state.take_turn(Phase::Listener(next), end);
        true
    }

    fn offer(&mut self, end: Instant, message: Message<'_>) -> Acceptance {
        let acceptance = self.tables.accept(end, message);
        match acceptance {
            Acceptance::NotOurs => {}
            Acceptance::Stored => count(&mut self.state.counters.messages_received),
            Acceptance::NoRoom => self.report(end, StationFault::NoRoom(message.source)),
        }
        acceptance
    }

    pub(super) fn handle_message_end(&mut self, end: Instant, mut source: Source) {
        let counters = &mut self.state.counters;
        count(if source.sent == 0 {
            &mut counters.messages_sent
        } else {
            &mut counters.repeats_sent
        });
        source.sent = source.sent.saturating_add(1);
        if source.waits_for_ack() {
            source.answered_by = end + self.state.timing.longest_acknowledgement();
            self.state.next_parity = !source.parity;
            self.state.phase = Phase::Source(source);
        } else {
            self.finish(end, source, MessageOutcome::Sent);
        }
    }

    /// A question is never a station's echo. It shows that the arbiter has not heard our message and
    /// has moved on, so that a repeat or an acknowledgement would belong to another transaction.
    pub(super) fn hear_while_sending(&mut self, end: Instant, frame: Frame<'_>) {
        if let (Phase::Source(source), Some(_)) = (self.state.phase, frame.identifier()) {
            if source.waits_for_ack() {
                self.state.next_parity = !source.parity;
            }
            self.abandon(end);
        }
    }

    /// Takes a frame as the source, and returns whether it is the acknowledgement that was due.
    pub(super) fn handle_acknowledgement(
        &mut self,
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
        self.finish(end, source, outcome);
        true
    }

    pub(super) fn handle_missing_acknowledgement(&mut self, at: Instant, source: Source) {
        if source.sent > self.state.timing.retries().into() {
            self.finish(at, source, MessageOutcome::Unconfirmed);
        } else {
            self.state.take_turn(source.then(Step::Send), at);
        }
    }

    fn finish(&mut self, at: Instant, source: Source, outcome: MessageOutcome) {
        self.state.take_turn(source.then(Step::Finish), at);
        self.tables.notify(at, Notice::MessageFinished(source.id, outcome));
    }
}
