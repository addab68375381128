//! Why a receiver could not deliver a frame.

/// What was wrong with a frame on the line, before its bytes are looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LineError {
    /// A symbol inside the frame was neither a data bit nor part of the end delimiter.
    #[error("code violation inside the frame")]
    CodeViolation,
    /// The end delimiter came in the middle of a byte.
    #[error("end delimiter off a byte boundary")]
    OffByteBoundary,
    /// More than [`MAX_RECEIVED_LEN`](crate::MAX_RECEIVED_LEN) bytes came with no end delimiter.
    #[error("too long: no end delimiter within 300 bytes")]
    TooLong,
    /// The line went quiet before the end delimiter.
    #[error("cut short: the line went quiet before the end delimiter")]
    CutShort,
    /// Something like a preamble came, and no start delimiter after it.
    #[error("no start delimiter after the preamble")]
    NoStartDelimiter,
    /// The start delimiter came upside down.
    #[error("inverted signal: D+ and D- are swapped")]
    Inverted,
    /// Some of the input was lost or skipped, so what the line carried is not known.
    #[error("overrun: some of the input was lost")]
    Overrun,
}
