//! Whose the destination of a device's serial messages is.
//!
//! A device is often commissioned to report to a station that is not on the bench, and its messages
//! can then be tried out on the configurator. But two stations must never acknowledge one message.

use crate::{Frame, Identifier, Instant, MessageAddress, Settings, Tag, Timing};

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
    /// That message ended at this time, and nothing has followed it yet.
    Trying(Identifier, Instant),
    /// Another station acknowledges the messages.
    Theirs,
}

impl Claim {
    /// The claim to `destination` after a job, which `is_given` it to the device or only read it.
    /// `is_own` if it is an access point of the configurator already.
    pub(super) fn new(destination: Identifier, is_given: bool, is_own: bool) -> Self {
        if is_own || MessageAddress::local(destination).is_broadcast() {
            Self::Ours
        } else if is_given || destination == DELIVERED {
            Self::Untried(destination)
        } else {
            Self::None
        }
    }

    /// Follows a frame, and returns the destination if the frame shows that nobody else has it.
    pub(super) fn overhear(&mut self, end: Instant, frame: Frame<'_>) -> Option<Identifier> {
        let (Self::Untried(id) | Self::Trying(id, _)) = *self else { return None };
        *self = match (*self, frame) {
            // The device repeats its message, or gives it up, only if no acknowledgement came.
            (Self::Trying(..), Frame::RpMsgAck(..) | Frame::RpFin) => Self::Ours,
            (Self::Trying(..), Frame::RpAckPositive(_) | Frame::RpAckNegative(_)) => Self::Theirs,
            (_, Frame::RpMsgAck(_, message)) if message.destination.lsap == id => {
                Self::Trying(id, end)
            }
            // Taking a message that asks for no acknowledgement disturbs nobody.
            (_, Frame::RpMsgNoAck(message)) if message.destination.lsap == id => Self::Ours,
            _ => Self::Untried(id),
        };
        (*self == Self::Ours).then_some(id)
    }

    /// Damage that ends within the silence time after the message may have been an acknowledgement,
    /// so the trial proves nothing. Later damage is the device's repeat.
    pub(super) fn overhear_damage(&mut self, end: Instant, timing: &Timing) {
        if let Self::Trying(id, since) = *self
            && end - since <= timing.silence()
        {
            *self = Self::Untried(id);
        }
    }
}
