//! Whether the noise before a frame could have hidden a question.

use crate::{Duration, Instant};

/// The length of a question whose preamble is cut as short as it may be.
const QUESTION_HALVES: u32 = 2 * 56;

/// The edges that were no frame since the last activity ended, from the first to the last.
#[derive(Clone, Copy, Debug)]
pub(super) enum NoiseSpan {
    None,
    /// They span less than a question.
    Short {
        start: Instant,
    },
    Long,
}

impl NoiseSpan {
    /// Adds a burst from `first` to `last` half-bits ago. `time_before` gives the time of such a count.
    #[inline(always)]
    pub(super) fn with_burst(
        self,
        first: u32,
        last: u32,
        half_bit_nanos: u32,
        time_before: impl Fn(u32) -> Instant,
    ) -> Self {
        let start = match self {
            Self::Short { start } => start,
            // The start of a longer burst may be too long ago for `time_before`.
            Self::None if first < last + QUESTION_HALVES => time_before(first),
            _ => return Self::Long,
        };
        let question = Duration::from_nanos((QUESTION_HALVES * half_bit_nanos).into());
        if time_before(last) - start < question { Self::Short { start } } else { Self::Long }
    }
}
