//! The bus arbiter.

mod bus_side;
mod check;
mod config;
mod events;
mod program;
mod queues;
mod sequencer;
mod standby;
mod timetable;
mod transaction;

pub use check::ProgramError;
pub use config::ArbiterConfig;
pub use events::{ArbiterCounters, ArbiterEvent, ArbiterFault};
pub use program::Instruction;
pub(crate) use queues::{LISTED_CAPACITY, SIGNALLED_CAPACITY};
pub use standby::{
    Conflict, StandbyArbiter, StandbyConfig, StandbyCounters, StandbyError, StandbyEvent,
};

use crate::line::{Line, Stamp};
use crate::{Identifier, Instant, Priority, RequestError, Timing};
use events::Reports;
use queues::Queues;
use sequencer::{Pause, Sequencer};
use transaction::Transaction;

/// The node that gives every other its turn, by running a program of [`Instruction`]s.
///
/// `P` is any array, slice or `Vec` of them. Drive the arbiter as [`Machine`](crate::Machine)
/// describes. A poll runs each instruction at most once, and usually only one or two. Each of the
/// urgent, normal and message queues holds 256 requests, and no identifier twice.
///
/// ```
/// use fip_dll::{Arbiter, Duration, Frame, Identifier, Instant, Instruction, Machine, Timing};
///
/// let program = [
///     Instruction::Microcycle(Duration::from_millis(5)),
///     Instruction::IdDat(Identifier(0x0605)),
///     Instruction::VariableWindow(Duration::MAX),
/// ];
/// let mut arbiter = Arbiter::new(Instant::ZERO, Timing::MBPS_1, program)?;
///
/// // With nobody on the bus, the arbiter's own deadlines are all that happens.
/// let (mut now, mut asked) = (Instant::ZERO, Vec::new());
/// while asked.len() < 3 {
///     if let Some(question) = arbiter.poll_transmit(now) {
///         asked.push(question.at);
///         now = question.at + Timing::MBPS_1.frame_duration(&question.frame);
///         arbiter.handle_transmit_end(now);
///     } else {
///         now = arbiter.poll_deadline().unwrap();
///         arbiter.handle_timeout(now);
///     }
/// }
/// assert_eq!(asked, [0, 5, 10].map(Instant::from_millis));
/// # Ok::<(), fip_dll::ProgramError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Arbiter<P> {
    config: ArbiterConfig,
    sequencer: Sequencer<P>,
    queues: Queues,
    reports: Reports,
    line: Line,
    transaction: Option<Transaction>,
    /// The earliest start of the next question, after the last frame or silence.
    free_at: Instant,
    /// When the caller should next poll, while no transaction is open.
    wake_at: Instant,
    /// Whether the last timeout came before its deadline, as it does from a host that gives one at
    /// every tick.
    was_woken_early: bool,
    /// If the next poll comes late, a fault on the line is the cause up to this time.
    disturbed_until: Instant,
}

impl<P: AsRef<[Instruction]>> Arbiter<P> {
    /// An arbiter whose first macrocycle begins at `start`. `config` is an [`ArbiterConfig`] or
    /// just a [`Timing`].
    ///
    /// # Errors
    ///
    /// Some instruction could never do its work.
    pub fn new(
        start: Instant,
        config: impl Into<ArbiterConfig>,
        program: P,
    ) -> Result<Self, ProgramError> {
        let config = config.into();
        check::check(program.as_ref(), &config)?;
        Ok(Self {
            config,
            sequencer: Sequencer::new(start, program),
            queues: Queues::default(),
            reports: Reports::default(),
            line: Line::new(),
            transaction: None,
            free_at: Instant::ZERO,
            wake_at: start - config.timing().turnaround(),
            was_woken_early: false,
            disturbed_until: Instant::ZERO,
        })
    }

    /// Runs `program` from the next macrocycle on, and raises [`ArbiterEvent::ProgramChanged`] then.
    /// Queued requests are kept. A second call before that replaces the first.
    ///
    /// # Errors
    ///
    /// Some instruction could never do its work. The present program goes on.
    pub fn set_program(&mut self, program: P) -> Result<(), ProgramError> {
        check::check(program.as_ref(), &self.config)?;
        self.sequencer.next_program = Some(program);
        Ok(())
    }

    /// The program that runs now.
    pub fn program(&self) -> &[Instruction] {
        self.sequencer.program()
    }

    /// Forgets the open transaction and the queued requests, and begins a macrocycle at `start`, or
    /// once that transaction has left the line free.
    pub fn restart(&mut self, start: Instant) {
        self.sequencer.restart(start);
        // The stations still go on with the open transaction, so the line is not free before its
        // deadline. If the question is still being sent, `end_question` sets that time.
        if let Some(open) = self.transaction.filter(|_| !self.line.is_sending()) {
            self.free_at = open.deadline;
        }
        (self.queues, self.transaction) = (Queues::default(), None);
        self.wake_at = start - self.timing().turnaround();
    }

    /// The number of the [`Instruction::Suspend`] that the program is paused at, if it is.
    pub fn suspended(&self) -> Option<u16> {
        match self.sequencer.pause {
            Some(Pause::Suspended(number)) => Some(number),
            _ => None,
        }
    }

    /// Goes on after an [`Instruction::Suspend`]. Does nothing if the program is not suspended.
    pub fn resume(&mut self, now: Instant) {
        if self.suspended().is_some() {
            self.follow(Stamp::Poll, now);
            self.sequencer.resume(now);
            self.wake_at = now;
        }
    }

    /// An outside trigger came at `now`: a [triggered](ArbiterConfig::triggered) arbiter begins a
    /// macrocycle then. An early one is reported, and kept until the running macrocycle ends; several
    /// early ones start only one. Any other arbiter ignores triggers.
    pub fn handle_trigger(&mut self, now: Instant) {
        if !self.config.is_triggered() {
            return;
        }
        self.follow(Stamp::Timer, now);
        if !self.sequencer.trigger(now) {
            self.reports.fault(ArbiterFault::EarlyTrigger);
        }
        self.wake_at = self.wake_at.min(now);
    }

    /// Asks for a variable once, in a coming variable window, as if a station had listed it.
    ///
    /// # Errors
    ///
    /// 128 variables of this priority already wait.
    pub fn request(&mut self, id: Identifier, priority: Priority) -> Result<(), RequestError> {
        let queued = self.queues.level(priority).listed.insert(id);
        if queued { Ok(()) } else { Err(RequestError::Full { limit: LISTED_CAPACITY }) }
    }

    /// Takes the next event. Up to 16 wait, and more are counted as lost.
    pub fn poll_event(&mut self) -> Option<ArbiterEvent> {
        self.reports.events.pop()
    }

    /// What the arbiter has done and seen.
    pub fn counters(&self) -> ArbiterCounters {
        ArbiterCounters { events_lost: self.reports.events.lost(), ..self.reports.counters }
    }

    /// The bus timing.
    pub fn timing(&self) -> Timing {
        self.config.timing()
    }
}
