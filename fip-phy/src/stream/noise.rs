//! Whether the noise before a frame could have hidden a question.

use crate::{Duration, Instant};

/// The length of a question whose preamble is cut as short as it may be.
const QUESTION_HALVES: u32 = 2 * 56;

/// How long the noise since the last activity has lasted, from its first edge to its last.
#[derive(Clone, Copy, Debug)]
pub(super) enum NoiseSpan {
    /// There has been no noise.
    None,
    /// It began at `start`, and is shorter than a question so far.
    Short { start: Instant },
    /// It is as long as a question, or longer.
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
