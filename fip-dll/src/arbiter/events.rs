//! What an arbiter reports and counts.

use crate::support::EventQueue;
use crate::support::count;
use crate::{Damage, Duration, FrameKind, Identifier, Instant};

const EVENT_CAPACITY: usize = 16;

/// What an [`Arbiter`](crate::Arbiter) tells its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ArbiterEvent {
    /// The program starts from its top at this time, which may be up to one turnaround ahead.
    MacrocycleStarted(Instant),
    /// The program given to [`set_program`](crate::Arbiter::set_program) is now the one that runs.
    ProgramChanged,
    /// The program has paused at a [`Suspend`](crate::Instruction::Suspend) with this number.
    Suspended(u16),
    /// Something went wrong. The arbiter goes on with the next identifier.
    Fault(ArbiterFault),
}

/// What went wrong on the bus or with the schedule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ArbiterFault {
    /// The silence time ran out before an answer, or before the RP_FIN of a message.
    #[error("no answer for {0}")]
    NoAnswer(Identifier),
    /// A damaged frame came, in the transaction for this identifier if one was open.
    #[error("{1}")]
    Damaged(Option<Identifier>, Damage),
    /// A frame of the wrong type came, in the transaction for this identifier if one was open.
    #[error("unexpected {1}")]
    Unexpected(Option<Identifier>, FrameKind),
    /// A periodic transaction was left out: the microcycle had no time left for it or, for a direct
    /// poll, earlier requests still fill the queue. Up to 64 variables that were left out are asked for
    /// as soon as a microcycle has time to spare at its end.
    #[error("no room for {0} in its microcycle")]
    Skipped(Identifier),
    /// A microcycle started this late, because the line was busy, answers were slow or the arbiter was
    /// polled late.
    #[error("a microcycle started {0} late")]
    LateMicrocycle(Duration),
    /// The queue for this identifier's request was full. Its station will ask again.
    #[error("no room to queue the request of {0}")]
    QueueFull(Identifier),
    /// A trigger came before the macrocycle had ended. The next starts as soon as it does.
    #[error("the trigger came before the end of the macrocycle")]
    EarlyTrigger,
    /// Requests for variables, this identifier's first, have waited a whole macrocycle and none was
    /// served: the program has no variable window, or none had time for the worst case.
    #[error("no variable window had time for the request of {0} in a whole macrocycle")]
    VariableWindowStarved(Identifier),
    /// The same for messages. [`ArbiterConfig::with_longest_message`] shortens their worst case.
    ///
    /// [`ArbiterConfig::with_longest_message`]: crate::ArbiterConfig::with_longest_message
    #[error("no message window had time for the message of {0} in a whole macrocycle")]
    MessageWindowStarved(Identifier),
}

/// What an arbiter has done and seen. Each count wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ArbiterCounters {
    /// Macrocycles started.
    pub macrocycles: u32,
    /// Microcycles started.
    pub microcycles: u32,
    /// Questions asked by the program itself.
    pub periodic_transactions: u32,
    /// Questions asked in variable windows.
    pub aperiodic_transactions: u32,
    /// Questions asked in message windows.
    pub message_transactions: u32,
    /// Questions asked in synchronisation windows.
    pub padding_transactions: u32,
    /// Times that the silence time ran out, padding apart.
    pub no_answers: u32,
    /// Damaged frames heard.
    pub damaged: u32,
    /// Sound frames heard out of place.
    pub unexpected: u32,
    /// Periodic transactions left out.
    pub skipped: u32,
    /// Microcycles that started late.
    pub late_microcycles: u32,
    /// Requests that found their queue full.
    pub queue_overflows: u32,
    /// Triggers that came before the macrocycle had ended.
    pub early_triggers: u32,
    /// Macrocycles in which requests for variables, or messages, waited and none was served.
    pub starved_windows: u32,
    /// Events dropped because the caller did not poll them in time.
    pub events_lost: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Reports {
    pub(super) counters: ArbiterCounters,
    pub(super) events: EventQueue<ArbiterEvent, EVENT_CAPACITY>,
}

impl Reports {
    pub(super) fn fault(&mut self, fault: ArbiterFault) {
        let counters = &mut self.counters;
        count(match fault {
            ArbiterFault::NoAnswer(_) => &mut counters.no_answers,
            ArbiterFault::Damaged(..) => &mut counters.damaged,
            ArbiterFault::Unexpected(..) => &mut counters.unexpected,
            ArbiterFault::Skipped(_) => &mut counters.skipped,
            ArbiterFault::LateMicrocycle(_) => &mut counters.late_microcycles,
            ArbiterFault::QueueFull(_) => &mut counters.queue_overflows,
            ArbiterFault::EarlyTrigger => &mut counters.early_triggers,
            ArbiterFault::VariableWindowStarved(_) | ArbiterFault::MessageWindowStarved(_) => {
                &mut counters.starved_windows
            }
        });
        self.events.push(ArbiterEvent::Fault(fault));
    }
}
