//! Why there is no plan, or no bound.

use super::{HarmonicPeriods, MAX_TRANSACTIONS};
use crate::{Duration, Identifier};

/// Why a set of tasks has no plan. Each `task` is an index into the list given.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PlanError {
    /// There is no period to take a microcycle from.
    #[error("there is nothing periodic to plan")]
    NoTasks,
    /// A period is zero, or over [`MAX_PERIOD`](super::MAX_PERIOD).
    #[error("a period must be above zero and at most an hour, not {found}")]
    Period {
        /// The task.
        task: usize,
        /// Its period.
        found: Duration,
    },
    /// A transaction is said to take no time.
    #[error("a transaction must take some time")]
    ZeroDuration {
        /// The task.
        task: usize,
    },
    /// A value or a message is longer than its frame can carry.
    #[error("a frame carries at most {limit} bytes, not {found}")]
    TooLong {
        /// The task.
        task: usize,
        /// What the frame can carry.
        limit: usize,
        /// The length given.
        found: usize,
    },
    /// A station could not hold all its requests.
    #[error("a station holds at most {limit} requests of one priority, not {found}")]
    TooManyRequests {
        /// The task.
        task: usize,
        /// What a station holds.
        limit: usize,
        /// The count given.
        found: usize,
    },
    /// Only a variable's RP_DAT can signal aperiodic traffic.
    #[error("a periodic message or a poll cannot signal aperiodic traffic")]
    NotACarrier {
        /// The task.
        task: usize,
    },
    /// Two tasks ask the same question, or a variable has the identifier of the padding.
    #[error("the identifier {id} is used twice")]
    Duplicate {
        /// The later task.
        task: usize,
        /// The identifier.
        id: Identifier,
    },
    /// The microcycle that was asked for does not divide a period.
    #[error("the period {period} is not a multiple of the microcycle {microcycle}")]
    NotAMultiple {
        /// The task.
        task: usize,
        /// Its period.
        period: Duration,
        /// The microcycle asked for.
        microcycle: Duration,
    },
    /// The periods repeat together too seldom.
    #[error(
        "the macrocycle would have over {limit} microcycles of {microcycle}; \
         shorten each period to one of {harmonic}"
    )]
    MacrocycleTooLong {
        /// The most microcycles allowed.
        limit: u16,
        /// The microcycle that the periods give.
        microcycle: Duration,
        /// Periods that would stay within the limit.
        harmonic: HarmonicPeriods,
    },
    /// The table would be too large.
    #[error(
        "the macrocycle would have {found} transactions, and the limit is {MAX_TRANSACTIONS}; \
         shorten the longest periods"
    )]
    TooManyTransactions {
        /// How many it would have.
        found: u64,
    },
    /// The work space is smaller than [`Planner::slots_needed`](super::Planner::slots_needed).
    #[error("the work space needs {needed} slots, and has {found}")]
    SpaceTooSmall {
        /// The slots needed.
        needed: usize,
        /// The slots given.
        found: usize,
    },
    /// The bus is too full: no microcycle of one of a task's periods has room for it.
    #[error(
        "{id} needs {needed} by the end of microcycle {microcycle}, \
         and no microcycle of that period has more than {available} left"
    )]
    DoesNotFit {
        /// The task.
        task: usize,
        /// Its identifier.
        id: Identifier,
        /// The last microcycle of the period that it misses, counted from 0.
        microcycle: usize,
        /// The time that it takes.
        needed: Duration,
        /// The most time left in any microcycle of that period.
        available: Duration,
    },
    /// The bus has the time, but the periods' common divisor cuts it into pieces that are too small.
    #[error(
        "the periods do not divide one another, which leaves a microcycle of only {microcycle}, \
         and {id} needs {needed} in one; shorten each period to one of {harmonic}"
    )]
    PeriodsDoNotDivide {
        /// The task.
        task: usize,
        /// Its identifier.
        id: Identifier,
        /// The time that it takes.
        needed: Duration,
        /// The length of a microcycle.
        microcycle: Duration,
        /// Periods that give the longest microcycle.
        harmonic: HarmonicPeriods,
    },
    /// The bus has the time, but the microcycle that was asked for cuts it too small.
    #[error(
        "the microcycle was set to only {microcycle}, and {id} needs {needed} in one; \
         the periods allow a microcycle of {longest}"
    )]
    MicrocycleTooShort {
        /// The task.
        task: usize,
        /// Its identifier.
        id: Identifier,
        /// The time that it takes.
        needed: Duration,
        /// The length of a microcycle.
        microcycle: Duration,
        /// The greatest common divisor of the periods.
        longest: Duration,
    },
    /// The bus has the time, but the reserve keeps it from a task.
    #[error(
        "the reserve takes {reserve} of each microcycle of {microcycle}, \
         which leaves no room for the {needed} that {id} needs"
    )]
    ReserveTooLong {
        /// The task.
        task: usize,
        /// Its identifier.
        id: Identifier,
        /// The time that it takes.
        needed: Duration,
        /// The length of a microcycle.
        microcycle: Duration,
        /// The reserve.
        reserve: Duration,
    },
    /// The bus has the time, but not in one piece: no transaction can span two microcycles.
    #[error(
        "{id} needs {needed} in one piece, and a microcycle of {microcycle} has at most \
         {available} left; shorten that transaction, or lengthen the shortest period"
    )]
    TransactionTooLong {
        /// The task.
        task: usize,
        /// Its identifier.
        id: Identifier,
        /// The time that it takes.
        needed: Duration,
        /// The length of a microcycle.
        microcycle: Duration,
        /// The most time left in any microcycle of the period that it misses.
        available: Duration,
    },
    /// The arbiter would not wait for a station that is as slow as the tolerance allows.
    #[error("this tolerance needs a silence time of at least {needed}, not {silence}")]
    ToleranceTooWide {
        /// The turnaround, the lateness, and the drift over the longest transaction.
        needed: Duration,
        /// The silence time of the bus.
        silence: Duration,
    },
    /// Padding was asked for together with asynchronous microcycles.
    #[error("asynchronous microcycles leave no idle time to pad")]
    NothingToPad,
    /// The requests that a poll fetches would never be served.
    #[error(
        "a window needs {needed} to serve what a poll fetches, \
         and no microcycle has more than {available} free"
    )]
    NoWindowForPoll {
        /// The first poll.
        task: usize,
        /// The worst case of one transaction.
        needed: Duration,
        /// The most free time in any microcycle.
        available: Duration,
    },
    /// A polled variable signals the requests in its value too, and its task does not say so.
    #[error("{id} is polled, so its value signals the same requests: declare them on both tasks")]
    UndeclaredSignal {
        /// The variable's task.
        task: usize,
        /// The identifier.
        id: Identifier,
    },
    /// The buffer given to [`Plan::program_in`](super::Plan::program_in) is too short.
    #[error("the program has {needed} instructions, and there is room for {found}")]
    ProgramTooLong {
        /// The program's length.
        needed: usize,
        /// The buffer's length.
        found: usize,
    },
}

impl PlanError {
    /// The index of the task at fault, if one is.
    pub const fn task(&self) -> Option<usize> {
        match *self {
            Self::Period { task, .. }
            | Self::ZeroDuration { task }
            | Self::TooLong { task, .. }
            | Self::TooManyRequests { task, .. }
            | Self::NotACarrier { task }
            | Self::Duplicate { task, .. }
            | Self::NotAMultiple { task, .. }
            | Self::DoesNotFit { task, .. }
            | Self::PeriodsDoNotDivide { task, .. }
            | Self::MicrocycleTooShort { task, .. }
            | Self::ReserveTooLong { task, .. }
            | Self::TransactionTooLong { task, .. }
            | Self::NoWindowForPoll { task, .. }
            | Self::UndeclaredSignal { task, .. } => Some(task),
            Self::NoTasks
            | Self::MacrocycleTooLong { .. }
            | Self::TooManyTransactions { .. }
            | Self::ToleranceTooWide { .. }
            | Self::NothingToPad
            | Self::ProgramTooLong { .. }
            | Self::SpaceTooSmall { .. } => None,
        }
    }
}

/// Why the planner cannot bound a response time. The periodic traffic is planned all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Unbounded {
    /// The arbiter would never start such a transaction.
    #[error("a window needs {needed}, and no microcycle has more than {available} free")]
    NoWindow {
        /// The worst case of one transaction.
        needed: Duration,
        /// The most free time in any microcycle.
        available: Duration,
    },
    /// The traffic that goes first may never pause for long enough.
    #[error("more urgent requests may take all the time there is")]
    Overtaken,
    /// The arbiter's queue may overflow, so it would not serve in order.
    #[error("{found} carriers may signal at once, and the arbiter queues {limit}")]
    TooManyCarriers {
        /// What the queue holds.
        limit: usize,
        /// The carriers of this kind of traffic.
        found: usize,
    },
    /// The arbiter's queue may overflow, so a polled request may be dropped at every poll.
    #[error("polls may leave {found} requests waiting at once, and the arbiter queues {limit}")]
    TooManyPolled {
        /// What the queue holds.
        limit: usize,
        /// The requests of this priority on every polled list, and on the longest signalled one.
        found: usize,
    },
}
