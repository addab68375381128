//! How a message is to be sent, and how that turned out.

use crate::{Identifier, MessageAddress};

/// Whether a message's destination must acknowledge it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Delivery {
    /// It is repeated until acknowledged, as often as the timing allows.
    Acknowledged,
    /// It is sent once.
    Unacknowledged,
}

/// How the sending of a message ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MessageOutcome {
    /// It went out, and no acknowledgement was asked for.
    Sent,
    /// The destination has it.
    Acknowledged,
    /// The destination had no room. It is safe to send again.
    Refused,
    /// No acknowledgement came. The destination may or may not have it.
    Unconfirmed,
}

/// Why a message was not queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SendError {
    /// The source is not an identifier that this station sends messages through.
    #[error("{0} is not set up to send messages")]
    NotASource(Identifier),
    /// The message is over [`MAX_MESSAGE_LEN`](crate::MAX_MESSAGE_LEN).
    #[error("a message has at most 256 bytes, not {found}")]
    TooLong {
        /// Its length.
        found: usize,
    },
    /// A broadcast was to be acknowledged.
    #[error("a broadcast cannot be acknowledged")]
    AcknowledgedBroadcast,
    /// Every slot of the outbox holds a message that waits.
    #[error("no room in the outbox of {slots} slots")]
    OutboxFull {
        /// How many slots there are.
        slots: usize,
    },
    /// The station itself receives at this address, and a station does not hear its own messages.
    #[error("{0} is an address of this station, which cannot send to itself")]
    OwnAddress(MessageAddress),
    /// The bus keeps to [MICROFIP's limits](crate::Timing::with_microfip_limits), and the message is
    /// over 122 bytes.
    #[error("a message within MICROFIP's limits has at most 122 bytes, not {found}")]
    TooLongForMicrofip {
        /// Its length.
        found: usize,
    },
    /// The bus keeps to MICROFIP's limits, and the source or the destination is outside them.
    #[error("{0} is outside MICROFIP's LSAPs, 0x0000 to 0x0fff")]
    NotAMicrofipLsap(Identifier),
}
