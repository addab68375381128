//! How long a standby waits.

use crate::{Duration, Identifier, Instruction, StationAddress, Timing};

/// The presence variable of station 0.
const PRESENCE: u16 = 0x1400;
/// Slots that every candidate waits: a message transaction may pause for two silence times.
const SPARE_SLOTS: u32 = 2;

/// A candidate's place in the order of takeover.
///
/// ```
/// use fip_dll::{Duration, StandbyConfig, StationAddress, Timing};
///
/// let config = StandbyConfig::new(0, StationAddress(3), Duration::from_millis(5));
/// assert_eq!(config.takeover_silence(Timing::MBPS_1), Duration::from_micros(5_000 + 5 * 228));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct StandbyConfig {
    pub(super) priority: u8,
    address: StationAddress,
    longest_quiet: Duration,
    expects_echo: bool,
}

/// The program may leave the line quiet for so long that a standby would take over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("the longest quiet must be at least the program's own ({needed}), not {found}")]
#[non_exhaustive]
pub struct StandbyError {
    /// The longest that the program may go without a question.
    pub needed: Duration,
    /// The longest quiet given.
    pub found: Duration,
}

impl StandbyConfig {
    /// The lowest `priority` takes over first, and among equals the lowest `address`. No two
    /// candidates may share an address.
    ///
    /// `longest_quiet` is the longest that a healthy arbiter may go without a question, and is the
    /// same for every candidate. One microcycle is enough if each begins with a question. Add the
    /// longest suspension or wait for a trigger, and allow for any program set later.
    pub const fn new(priority: u8, address: StationAddress, longest_quiet: Duration) -> Self {
        Self { priority, address, longest_quiet, expects_echo: true }
    }

    /// For a controller that hides the echo of its own frames. Two arbiters that begin within a
    /// turnaround of each other then both stay active, until they drift apart.
    #[must_use]
    pub const fn without_echo(self) -> Self {
        Self { expects_echo: false, ..self }
    }

    /// How long the line must be silent for this candidate to take over.
    ///
    /// Assumed: the longest quiet, and then `256 × priority + address + 2` slots. A slot is a
    /// question, a silence time and a turnaround, so the next in line has heard the whole of this
    /// one's first frame before its own turn.
    pub fn takeover_silence(&self, timing: Timing) -> Duration {
        let rank = u32::from(u16::from_be_bytes([self.priority, self.address.0]));
        let slot = timing.unanswered_transaction() + timing.turnaround();
        self.longest_quiet + slot * (rank + SPARE_SLOTS)
    }

    /// The takeover silence of the first in line on this bus.
    pub(super) fn shortest_takeover(&self, timing: Timing) -> Duration {
        Self::new(0, StationAddress(0), self.longest_quiet).takeover_silence(timing)
    }

    pub(super) const fn longest_quiet(&self) -> Duration {
        self.longest_quiet
    }

    /// Assumed: a candidate claims the line by asking for its own presence variable. That differs
    /// from every other's claim, so two at once cannot pass for one.
    pub(super) fn claim(&self) -> Identifier {
        Identifier(PRESENCE | u16::from(self.address.0))
    }

    pub(super) const fn expects_echo(&self) -> bool {
        self.expects_echo
    }

    pub(super) fn check(&self, program: &[Instruction]) -> Result<(), StandbyError> {
        let (needed, found) = (longest_quiet(program), self.longest_quiet);
        if needed > found { Err(StandbyError { needed, found }) } else { Ok(()) }
    }
}

/// The longest time between two questions, if transactions, suspensions and triggers took none.
fn longest_quiet(program: &[Instruction]) -> Duration {
    use Instruction::*;
    let (mut quiet, mut longest, mut asks) = (Duration::ZERO, Duration::ZERO, false);
    // The second lap finds the stretch that spans the end of the macrocycle.
    for _ in 0..2 {
        let (mut offset, mut length) = (Duration::ZERO, None);
        for &instruction in program {
            let end = length.unwrap_or(Duration::MAX);
            let until = match instruction {
                Microcycle(_) | Suspend(_) | SyncWindow(_) => length.unwrap_or(offset),
                Wait(duration) => (offset + duration).min(end),
                WaitUntil(until) => until.min(end).max(offset),
                _ => offset,
            };
            if !matches!(instruction, SyncWindow(_)) {
                quiet += until - offset;
            }
            offset = until;
            match instruction {
                Microcycle(duration) => (offset, length) = (Duration::ZERO, Some(duration)),
                Suspend(_) | EndMicrocycle => (offset, length) = (Duration::ZERO, None),
                IdDat(_) | IdDatWithin(..) | IdMsg(_) | IdRq(..) | IdRqWithin(..)
                | SyncWindow(_) => {
                    (longest, quiet, asks) = (longest.max(quiet), Duration::ZERO, true);
                }
                _ => {}
            }
        }
        quiet += length.unwrap_or(offset) - offset;
    }
    if asks { longest } else { Duration::MAX }
}
