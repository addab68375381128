//! Refusing a program that cannot work even on an ideal bus.

use super::{ArbiterConfig, Instruction};
use crate::Duration;

/// Why an arbiter cannot run a program. Each index counts instructions from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ProgramError {
    /// Nothing in the program asks, waits or suspends, so it would spin.
    #[error("the program has no question, microcycle, wait or suspension")]
    Empty,
    /// An instruction could never run, even if all before it were as short as can be.
    #[error("instruction {index} needs {needed}, and at most {available} is left for it")]
    NoTime {
        /// The instruction.
        index: usize,
        /// The time that it must have, to start.
        needed: Duration,
        /// The time from its earliest start to the end of its window or microcycle.
        available: Duration,
    },
    /// A synchronisation window has no end to pad up to.
    #[error("instruction {index} is a synchronisation window outside any microcycle")]
    NoMicrocycle {
        /// The instruction.
        index: usize,
    },
    /// The requests from a direct poll would never be served.
    #[error("instruction {index} polls for requests, and the program has no variable window")]
    NoVariableWindow {
        /// The instruction.
        index: usize,
    },
}

impl Instruction {
    /// The time that must be left for this instruction, or one transaction of its window, to start.
    pub(super) fn time_needed(&self, config: &ArbiterConfig) -> Duration {
        match *self {
            Self::IdDat(_) | Self::SyncWindow(_) => config.timing().unanswered_transaction(),
            Self::IdDatWithin(_, duration)
            | Self::IdRqWithin(_, _, duration)
            | Self::Wait(duration) => duration,
            Self::IdRq(..) | Self::VariableWindow(_) => config.worst_variable_transaction(),
            Self::IdMsg(_) | Self::MessageWindow(_) => config.worst_message_transaction(),
            Self::Microcycle(_) | Self::WaitUntil(_) | Self::Suspend(_) | Self::EndMicrocycle => {
                Duration::ZERO
            }
        }
    }
}

pub(super) fn check(program: &[Instruction], config: &ArbiterConfig) -> Result<(), ProgramError> {
    use Instruction::*;
    let timing = config.timing();
    let shortest = timing.variable_transaction(0).min(timing.unanswered_transaction());
    let has_window = program.iter().any(|step| matches!(step, VariableWindow(_)));
    let (mut offset, mut length) = (Duration::ZERO, None);
    let mut takes_time = config.is_triggered() && !program.is_empty();

    for (index, &instruction) in program.iter().enumerate() {
        let mut end = length.unwrap_or(Duration::MAX);
        let mut needed = instruction.time_needed(config);
        let mut taken = Duration::ZERO;
        match instruction {
            Microcycle(duration) => {
                (offset, length, end, needed) =
                    (Duration::ZERO, Some(duration), duration, shortest);
            }
            Suspend(_) | EndMicrocycle => (offset, length) = (Duration::ZERO, None),
            IdRq(..) | IdRqWithin(..) if !has_window => {
                return Err(ProgramError::NoVariableWindow { index });
            }
            IdDat(_) | IdMsg(_) | IdRq(..) => taken = shortest,
            IdDatWithin(..) | IdRqWithin(..) | Wait(_) => taken = needed,
            WaitUntil(until) => taken = until.min(end) - offset,
            VariableWindow(until) | MessageWindow(until) => end = end.min(until),
            SyncWindow(_) if length.is_none() => return Err(ProgramError::NoMicrocycle { index }),
            SyncWindow(_) => (needed, taken) = (Duration::ZERO, end - offset),
        }
        let available = end - offset;
        if needed > available {
            return Err(ProgramError::NoTime { index, needed, available });
        }
        offset += taken;
        takes_time |= taken > Duration::ZERO
            || matches!(instruction, Suspend(_) | IdDatWithin(..) | IdRqWithin(..));
    }
    // A microcycle takes time by itself, unless it is ended early.
    let is_boundary = |step: &&Instruction| matches!(step, Microcycle(_) | EndMicrocycle);
    let mut boundaries = program.iter().filter(is_boundary).peekable();
    while let Some(step) = boundaries.next() {
        takes_time |= *step != EndMicrocycle && boundaries.peek() != Some(&&EndMicrocycle);
    }
    if takes_time { Ok(()) } else { Err(ProgramError::Empty) }
}
