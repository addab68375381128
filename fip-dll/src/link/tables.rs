//! What a [`Link`](super::Link) needs from the layer above.

use crate::{Delivery, Duration, MessageOutcome, StationFault};
use crate::{Identifier, IdentifierList, Instant, Message, Priority, Requests};

/// The variables, requests and messages of a station, as its [`Link`](super::Link) sees them.
///
/// The link may ask for a value or a message and then fail to send it. So the tables must keep it
/// until a [`Notice`] says that it was sent. Anything over the protocol's limits is not sent. The
/// provided methods make a station with no aperiodic requests and no messages.
pub trait Tables {
    /// Whether the station ever sends or receives messages. If not, their code is left out.
    const HAS_MESSAGES: bool = true;

    /// The RP_DAT to send at `at` for `id`, if this station produces it. This is on the path from
    /// question to answer, so keep it short.
    fn produce(&mut self, at: Instant, id: Identifier) -> Option<(Requests, &[u8])>;

    /// Whether [`produce`](Self::produce) is sure to give a value for `id`, within the protocol's
    /// limits. `false` is always safe.
    fn will_produce(&self, id: Identifier) -> bool {
        let _ = id;
        false
    }

    /// Something happened at `at`.
    fn notify(&mut self, at: Instant, notice: Notice<'_>);

    /// Time has reached `now`. This comes after each timeout, and before an ID_RQ is answered.
    fn advance(&mut self, now: Instant) {
        let _ = now;
    }

    /// The state of the arbiter in the same node. This comes before each poll, so keep it short.
    fn show_arbiter(&mut self, state: Option<crate::ArbiterState>) {
        let _ = state;
    }

    /// The answer to an ID_RQ for `id`, if `id` carries this station's requests.
    fn requests(&mut self, priority: Priority, id: Identifier) -> Option<IdentifierList<'_>> {
        let _ = (priority, id);
        None
    }

    /// The answer to an ID_MSG for `id`. It must be the same message until
    /// [`Notice::MessageFinished`].
    fn outgoing(&mut self, id: Identifier) -> Outgoing<'_> {
        let _ = id;
        Outgoing::NotOurs
    }

    /// Whether [`outgoing`](Self::outgoing) is sure to give [`Outgoing::Nothing`], or a message within
    /// the protocol's limits, for `id`. `false` is always safe.
    fn will_answer_id_msg(&self, id: Identifier) -> bool {
        let _ = id;
        false
    }

    /// Offers a message heard on the line. A repeat of a stored one is not offered.
    fn accept(&mut self, at: Instant, message: Message<'_>) -> Acceptance {
        let _ = (at, message);
        Acceptance::NotOurs
    }
}

/// What a station has for an ID_MSG.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Outgoing<'a> {
    /// It does not send messages through that identifier.
    NotOurs,
    /// It sends messages through that identifier, but has none waiting.
    Nothing,
    /// This message. A broadcast goes unacknowledged whatever is asked.
    Message(Message<'a>, Delivery),
}

/// What a station did with a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Acceptance {
    /// It is for another station.
    NotOurs,
    /// It has taken it.
    Stored,
    /// It is for this station, which has no room.
    NoRoom,
}

/// What a link tells its [`Tables`].
///
/// Every ID_DAT heard leads to exactly one of the first three, whoever produces the variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Notice<'a> {
    /// This station has sent its RP_DAT for this identifier.
    Sent(Identifier),
    /// Another station has answered for this identifier, with this data.
    Received(Identifier, &'a [u8]),
    /// No sound answer came for this identifier.
    Unanswered(Identifier),
    /// The message that [`Tables::outgoing`] gave for this identifier is done with.
    MessageFinished(Identifier, MessageOutcome),
    /// Something went wrong. The link has counted it.
    Fault(StationFault),
    /// The caller's clock was set back by at least this much. Times kept from before are that far
    /// ahead, and no age is known exactly any more.
    ClockSetBack(Duration),
}
