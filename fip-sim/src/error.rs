//! Why a run stops early.

use fip_dll::{Duration, Instant, SerializeError};

/// Why a run stopped early. The bus is left at that instant, with its trace.
///
/// The times in an error about one machine's deadline or frame are by that node's clock.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RunError {
    /// The condition of [`run_until`](crate::Bus::run_until) did not come true.
    #[error("the condition was still false after {limit}")]
    #[non_exhaustive]
    TimedOut {
        /// The time allowed.
        limit: Duration,
    },
    /// A machine handled its timeout and kept a deadline that had passed.
    #[error("{node:?} handled a timeout at {at}, and its deadline is {deadline}: it must be later")]
    #[non_exhaustive]
    StuckDeadline {
        /// The node's name.
        node: String,
        /// The time of the timeout.
        at: Instant,
        /// The deadline after it.
        deadline: Instant,
    },
    /// Application logic or scheduled actions keep making work for one instant.
    #[error("time stands still at {at}: some action or application keeps making work for it")]
    #[non_exhaustive]
    Stalled {
        /// The instant.
        at: Instant,
    },
    /// A machine wanted a frame sent in the past.
    #[error("{node:?} was polled at {at}, and gave a frame that was due at {due}")]
    #[non_exhaustive]
    TransmitInThePast {
        /// The node's name.
        node: String,
        /// The time of the poll.
        at: Instant,
        /// When the frame was due.
        due: Instant,
    },
    /// A machine gave a frame that cannot be serialised.
    #[error("{node:?} gave a bad frame at {at}: {error}")]
    #[non_exhaustive]
    BadFrame {
        /// The node's name.
        node: String,
        /// The time of the poll.
        at: Instant,
        /// What is wrong with the frame.
        error: SerializeError,
    },
    /// On a [strict](crate::Bus::strict) bus, a node began a frame while the line was busy.
    #[error("{node:?} began a frame at {at}, while {other:?} was on the line")]
    #[non_exhaustive]
    Collision {
        /// The name of the node that began last.
        node: String,
        /// The name of what it ran into.
        other: String,
        /// The start of the later frame.
        at: Instant,
    },
    /// On a [strict](crate::Bus::strict) bus, a frame came too soon after the one before.
    #[error("{node:?} began a frame at {at}, after a gap of {gap}: it must be at least {least}")]
    #[non_exhaustive]
    ShortGap {
        /// The node's name.
        node: String,
        /// The start of its frame.
        at: Instant,
        /// The gap that it left.
        gap: Duration,
        /// The shortest gap allowed.
        least: Duration,
    },
}
