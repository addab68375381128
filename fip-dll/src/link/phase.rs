//! Where a station stands in a transaction, and the frame that this calls for.
//!
//! A source repeats a message only within its transaction. Assumed: the even/odd bit changes with
//! each new message. So a receiver knows a repeat by its source and that bit, and needs to remember
//! them only until the transaction ends.

use super::{Outgoing, Tables};
use crate::{Delivery, Frame, Identifier, MessageAddress, Parity, Priority};

#[derive(Clone, Copy, Debug)]
#[repr(u8)] // A tag of its own is quicker to test than one packed into a field.
pub(super) enum Phase {
    /// No question is open.
    Idle,
    /// An ID_DAT was heard.
    Variable(Identifier),
    /// An ID_RQ was heard.
    Requests(Priority, Identifier),
    /// An ID_MSG was heard, and this station neither sends nor receives messages.
    Bystander,
    /// An ID_MSG was heard, and we have not answered it.
    Listener(Listener),
    /// We have answered an ID_MSG.
    Source(Source),
}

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

    /// The frame to send, and the phase once it is on its way. `parity_of` gives the even/odd bit
    /// for a new message from one of our sources.
    pub(super) fn compose<'t>(
        self,
        parity_of: impl FnOnce(Identifier) -> Parity,
        tables: &'t mut impl Tables,
    ) -> Option<(Frame<'t>, Phase)> {
        match self {
            Self::Asked(id) => {
                Source { id, parity: parity_of(id), sent: 0, step: Step::Send }.compose(tables)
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
    pub(super) parity: Parity,
    /// How many times the message has gone out.
    pub(super) sent: u16,
    step: Step,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    /// The message is to go out, for the first time or again.
    Send,
    /// A message that needs no acknowledgement is on its way.
    SendingUnacknowledged,
    /// The message is on its way or has ended, and no acknowledgement has come.
    AwaitAck,
    /// The outcome has been reported, and RP_FIN is to go out.
    Finish,
}

impl Source {
    /// Whether only its RP_FIN is left to send.
    pub(super) fn is_finishing(self) -> bool {
        self.step == Step::Finish
    }

    /// Whether the tables have yet to be told how the message fared.
    pub(super) fn is_open(self) -> bool {
        self.step != Step::Finish
    }

    pub(super) fn waits_for_ack(self) -> bool {
        self.step == Step::AwaitAck
    }

    /// The phase in which this source is at `step`.
    pub(super) fn then(self, step: Step) -> Phase {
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
