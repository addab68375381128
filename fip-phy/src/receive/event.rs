//! What receivers report.

use crate::{Instant, LineError};

/// Something that a receiver found on the line.
///
/// Each [`Activity`](Self::Activity) is followed by exactly one [`Frame`](Self::Frame) or
/// [`Damaged`](Self::Damaged) with the same `start`. Noise raises no event.
///
/// `start` is the frame's first edge. A frame begins high, so on a line that rests high its first
/// half-bit cannot be seen and `start` is half a bit later. Where no gap parts a frame from noise
/// or from a damaged frame, `start` is an estimate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LineEvent<'a> {
    /// A frame has begun.
    ///
    /// This comes about 8 bit times after `start`. When the preamble is cut or disturbed, or does
    /// not follow a quiet line, it comes with the start delimiter, within 17 bit times.
    #[non_exhaustive]
    Activity {
        /// The frame's first edge.
        start: Instant,
    },
    /// A frame has ended soundly. Its FCS is not checked. This comes as soon as it ends.
    #[non_exhaustive]
    Frame {
        /// Everything between the delimiters: control to FCS.
        bytes: &'a [u8],
        /// The frame's first edge.
        start: Instant,
        /// The end of its last half-bit.
        end: Instant,
    },
    /// The activity was not a sound frame.
    ///
    /// This comes once the line has been quiet for 4 bit times, or with the next frame's start
    /// delimiter, or when the longest frame would have ended. [`LineError::TooLong`] comes at once.
    #[non_exhaustive]
    Damaged {
        /// The first thing that was wrong.
        error: LineError,
        /// The whole bytes that came before it.
        bytes: &'a [u8],
        /// The first edge.
        start: Instant,
        /// The end of the activity: its last edge, if the line went quiet.
        end: Instant,
    },
}

/// What a receiver has seen since it was made. Each count wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct LineCounters {
    /// Sound frames.
    pub frames: u32,
    /// Damaged frames.
    pub damaged: u32,
    /// Glitches and bursts of noise between frames, each counted once it is over.
    pub noise: u32,
    /// Events that a later one replaced before they were polled.
    pub events_lost: u32,
}
