//! What a watcher is told of each signal.

use fip_dll::{Duration, Frame, Instant};

use crate::{Channel, NodeId};

pub(crate) type Watcher = Box<dyn FnMut(&Passage<'_>)>;

/// A signal that has just ended on one channel, and whom it reached.
/// See [`Bus::watch`](crate::Bus::watch).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Passage<'a> {
    /// Who sent it, unless it came from outside any node.
    pub sender: Option<NodeId>,
    /// The channel.
    pub channel: Channel,
    /// Its first edge, where its sender is.
    pub start: Instant,
    /// The end of its last half-bit, where its sender is.
    pub end: Instant,
    /// How much later it began because of a [`Fault::Delay`](crate::Fault::Delay).
    pub lateness: Duration,
    /// Control byte to FCS, before any bit errors. Noise has none.
    pub sent: &'a [u8],
    /// The frame that a listener gets if nothing else overlaps it there, unless it is damaged.
    pub frame: Option<Frame<'a>>,
    /// Whether bits were inverted. If there is a `frame` too, they have passed the FCS.
    pub has_bit_errors: bool,
    /// Whether it is noise, babble or a second producer, which no machine asked for.
    pub is_stray: bool,
    /// Whether a fault made it for one receiver, in place of or on top of what the others get.
    pub is_for_one: bool,
    /// The nodes that it reached, with its sender if that hears its echo.
    pub listeners: &'a [Listener],
}

/// A node that a signal reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Listener {
    /// The node.
    pub node: NodeId,
    /// How much later the signal is at its receiver than where it was sent.
    pub delay: Duration,
    /// False if the node was unplugged or restarted before the signal ended.
    pub hears_the_end: bool,
}
