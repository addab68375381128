//! Whose the destination of a device's serial messages is.
//!
//! A device is often commissioned to report to a station that is not on the bench, and its messages
//! can then be tried out on the configurator. But two stations must never acknowledge one message.

use crate::{Frame, Identifier, MessageAddress, Settings, Tag};

/// The destination of a delivered device, which is the configuring station's in the manual's example.
const DELIVERED: Identifier = Settings::delivery(Tag::BLANK).destination();

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Claim {
    /// The destination may be anybody's, so the device is given no turn and keeps its blocks.
    None,
    /// The configurator acknowledges the messages.
    Ours,
    /// The configurator leaves the next message to this destination unanswered, to hear whether
    /// another station acknowledges it.
    Untried(Identifier),
    /// That message has gone out, and nothing has followed it yet.
    Trying(Identifier),
    /// Another station acknowledges the messages.
    Theirs,
}

impl Claim {
    /// The claim to `destination` after a job, which `is_given` it to the device or only read it.
    /// `is_own` if it is an access point of the configurator already.
    pub(super) fn new(destination: Identifier, is_given: bool, is_own: bool) -> Self {
        let is_broadcast = MessageAddress::local(destination).is_broadcast();
        match (is_given, destination == DELIVERED) {
            _ if is_own || is_broadcast => Self::Ours,
            (true, true) => Self::Ours,
            (true, false) | (false, true) => Self::Untried(destination),
            (false, false) => Self::None,
        }
    }

    /// Follows a frame, and returns the destination if the frame shows that nobody else has it.
    pub(super) fn overhear(&mut self, frame: Frame<'_>) -> Option<Identifier> {
        let (Self::Untried(id) | Self::Trying(id)) = *self else { return None };
        *self = match (*self, frame) {
            // The device repeats its message, or gives it up, only if no acknowledgement came.
            (Self::Trying(_), Frame::RpMsgAck(..) | Frame::RpFin) => Self::Ours,
            (Self::Trying(_), Frame::RpAckPositive(_) | Frame::RpAckNegative(_)) => Self::Theirs,
            (_, Frame::RpMsgAck(_, message)) if message.destination.lsap == id => Self::Trying(id),
            // Taking a message that asks for no acknowledgement disturbs nobody.
            (_, Frame::RpMsgNoAck(message)) if message.destination.lsap == id => Self::Ours,
            _ => Self::Untried(id),
        };
        (*self == Self::Ours).then_some(id)
    }

    /// Damage after the message may have been an acknowledgement, so the trial proves nothing.
    pub(super) fn overhear_damage(&mut self) {
        if let Self::Trying(id) = *self {
            *self = Self::Untried(id);
        }
    }
}
