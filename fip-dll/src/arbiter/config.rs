//! An arbiter's settings.

use crate::{Duration, MAX_DATA_LEN, MAX_MESSAGE_LEN, Timing};

/// How an [`Arbiter`](crate::Arbiter) runs its program.
///
/// The arbiter cannot know how long an aperiodic answer will be, so it starts a transaction only if
/// the longest allowed here fits. Lower limits let short windows serve more. A station that exceeds
/// them is still heard out, and may delay the next microcycle.
///
/// ```
/// use fip_dll::{ArbiterConfig, Duration, Timing};
///
/// let config = ArbiterConfig::new(Timing::MBPS_1).with_longest_answer(16);
/// assert_eq!(config.worst_variable_transaction(), Duration::from_micros(404));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ArbiterConfig {
    timing: Timing,
    longest_answer: usize,
    longest_message: usize,
    triggered: bool,
}

impl ArbiterConfig {
    /// Allows for the longest frames of the bus, and repeats the macrocycle without a trigger.
    pub const fn new(timing: Timing) -> Self {
        Self {
            timing,
            longest_answer: MAX_DATA_LEN,
            longest_message: timing.longest_message(),
            triggered: false,
        }
    }

    /// Sets the most payload bytes in an aperiodic RP_DAT or an RP_RQ. More than 128 means 128.
    #[must_use]
    pub const fn with_longest_answer(self, len: usize) -> Self {
        Self { longest_answer: if len < MAX_DATA_LEN { len } else { MAX_DATA_LEN }, ..self }
    }

    /// Sets the most bytes in a message. More than 256 means 256.
    #[must_use]
    pub const fn with_longest_message(self, len: usize) -> Self {
        Self { longest_message: if len < MAX_MESSAGE_LEN { len } else { MAX_MESSAGE_LEN }, ..self }
    }

    /// Makes each macrocycle wait for [`Arbiter::handle_trigger`](crate::Arbiter::handle_trigger).
    #[must_use]
    pub const fn triggered(self) -> Self {
        Self { triggered: true, ..self }
    }

    /// The bus timing.
    pub const fn timing(&self) -> Timing {
        self.timing
    }

    /// The most payload bytes allowed for in an aperiodic RP_DAT or an RP_RQ.
    pub const fn longest_answer(&self) -> usize {
        self.longest_answer
    }

    /// The most bytes allowed for in a message.
    pub const fn longest_message(&self) -> usize {
        self.longest_message
    }

    /// Whether each macrocycle waits for a trigger.
    pub const fn is_triggered(&self) -> bool {
        self.triggered
    }

    /// The time that must be left for an ID_RQ or an aperiodic ID_DAT to start.
    pub fn worst_variable_transaction(&self) -> Duration {
        self.timing.worst_variable_transaction(self.longest_answer)
    }

    /// The time that must be left for an ID_MSG to start.
    pub fn worst_message_transaction(&self) -> Duration {
        self.timing.worst_message_transaction(self.longest_message)
    }
}

impl From<Timing> for ArbiterConfig {
    fn from(timing: Timing) -> Self {
        Self::new(timing)
    }
}
