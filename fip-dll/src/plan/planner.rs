//! The planner's settings, its checks, and the order of its steps.

use super::cycles::Cycles;
use super::layout::lay_out;
use super::placement::Placement;
use super::space::{Column, Key, Table};
use super::task::Kind;
use super::{MAX_MICROCYCLES, MAX_PERIOD, Plan, PlanError, Slot, Strategy, Task, response};
use crate::{ArbiterConfig, Duration, Identifier, IdentifierList, Timing};
use crate::{MAX_DATA_LEN, MAX_MESSAGE_LEN};

/// Makes a [`Plan`] from a list of [`Task`]s. The [module](super) has an example.
#[derive(Clone, Copy, Debug)]
pub struct Planner<'a> {
    pub(super) tasks: &'a [Task],
    pub(super) timing: Timing,
    pub(super) padding: Option<Identifier>,
    pub(super) allows_silence: bool,
    strategy: Strategy,
    microcycle: Option<Duration>,
    reserve: Duration,
    max_microcycles: u16,
}

impl<'a> Planner<'a> {
    /// A planner with the [balanced](Strategy::Balanced) strategy, whose microcycle is the greatest
    /// common divisor of the periods.
    pub const fn new(timing: Timing, tasks: &'a [Task]) -> Self {
        Self {
            tasks,
            timing,
            padding: None,
            allows_silence: false,
            strategy: Strategy::Balanced,
            microcycle: None,
            reserve: Duration::ZERO,
            max_microcycles: MAX_MICROCYCLES,
        }
    }

    /// Changes the strategy.
    #[must_use]
    pub const fn with_strategy(self, strategy: Strategy) -> Self {
        Self { strategy, ..self }
    }

    /// Sets the microcycle, which must divide every period. A shorter one spreads the aperiodic
    /// windows more evenly.
    #[must_use]
    pub const fn with_microcycle(self, microcycle: Duration) -> Self {
        Self { microcycle: Some(microcycle), ..self }
    }

    /// Keeps this much of every microcycle's end free of periodic traffic.
    #[must_use]
    pub const fn with_reserve(self, reserve: Duration) -> Self {
        Self { reserve, ..self }
    }

    /// Lowers the limit on the microcycles in a macrocycle, to suit an arbiter's memory. Zero means
    /// one.
    #[must_use]
    pub const fn with_max_microcycles(self, limit: u16) -> Self {
        Self { max_microcycles: if limit == 0 { 1 } else { limit }, ..self }
    }

    /// Fills the idle end of each microcycle by asking for `id`, which nobody may produce.
    #[must_use]
    pub const fn with_padding(self, id: Identifier) -> Self {
        Self { padding: Some(id), ..self }
    }

    /// Makes the figures hold while stations are absent: each transaction gets at least the time of
    /// an unanswered one, and waits for its own offset. This can double the program's length.
    #[must_use]
    pub const fn allowing_silence(self) -> Self {
        Self { allows_silence: true, ..self }
    }

    /// The size of the work space that [`plan`](Self::plan) needs. This takes one pass over the
    /// tasks, however long the macrocycle.
    ///
    /// # Errors
    ///
    /// There is no task, a task is invalid, or the macrocycle is too long.
    pub fn slots_needed(&self) -> Result<usize, PlanError> {
        let cycles = self.cycles()?;
        Ok(Slot::needed(self.tasks.len(), cycles.microcycles, cycles.transactions))
    }

    /// Makes the plan, which lives in `space`.
    ///
    /// The time taken grows with the transactions in a macrocycle, times the logarithm of its
    /// microcycles.
    ///
    /// # Errors
    ///
    /// Those of [`slots_needed`](Self::slots_needed); or `space` is too small, an identifier is
    /// used twice, or a task does not fit.
    pub fn plan(self, space: &'a mut [Slot]) -> Result<Plan<'a>, PlanError> {
        let (tasks, cycles, config) = (self.tasks, self.cycles()?, self.config());
        let (mut table, mut scratch) = Table::new(space, tasks.len(), &cycles)?;
        self.check_identifiers(&mut table.order)?;

        let mut first_scan = 0;
        for (index, task) in tasks.iter().enumerate() {
            table.cost.set(index, self.cost(task, &config, &cycles).as_nanos());
            table.first_scan.set(index, first_scan as u64);
            first_scan += cycles.scans(task);
        }
        let capacity = cycles.microcycle.saturating_sub(self.reserve.as_nanos());
        Placement { tasks, cycles, capacity, table: &mut table }
            .run(self.strategy, &mut scratch)?;
        lay_out(&mut table, tasks.len(), &cycles);

        let mut plan = Plan { planner: self, config, cycles, table, refusals: [None; 3] };
        response::bound_all(&mut plan, &mut scratch);
        Ok(plan)
    }

    /// The time to allow for a question whose answer carries `data_len` bytes.
    pub(super) fn exchange(&self, data_len: usize) -> Duration {
        self.or_silence(self.timing.variable_transaction(data_len))
    }

    fn or_silence(&self, answered: Duration) -> Duration {
        let unanswered = self.timing.unanswered_transaction();
        if self.allows_silence { answered.max(unanswered) } else { answered }
    }

    fn cost(&self, task: &Task, config: &ArbiterConfig, cycles: &Cycles) -> Duration {
        let shortest = self.exchange(0);
        match task.kind {
            Kind::Variable { data_len } => self.exchange(data_len),
            // Whatever is claimed, the arbiter refuses a microcycle that holds no real transaction.
            Kind::Lasting(duration) if cycles.microcycle < shortest.as_nanos() => {
                duration.max(shortest)
            }
            Kind::Lasting(duration) => self.or_silence(duration),
            Kind::Message { .. } => config.worst_message_transaction(),
        }
    }

    /// Allows for the longest frames declared. Where none is, it allows for any.
    fn config(&self) -> ArbiterConfig {
        let requested = self.tasks.iter().flat_map(Task::all_requested);
        let answer = requested.map(|asked| asked.data_len.max(asked.list_len())).max();
        let messages =
            self.tasks.iter().map(|task| task.message_len.or(task.periodic_message_len()));
        ArbiterConfig::new(self.timing)
            .with_longest_answer(answer.unwrap_or(MAX_DATA_LEN))
            .with_longest_message(messages.flatten().max().unwrap_or(MAX_MESSAGE_LEN))
    }

    fn cycles(&self) -> Result<Cycles, PlanError> {
        self.tasks.iter().enumerate().try_for_each(|(index, task)| check(index, task))?;
        Cycles::new(self.tasks, self.microcycle, self.max_microcycles)
    }

    fn check_identifiers(&self, keys: &mut Column<'_>) -> Result<(), PlanError> {
        for (index, task) in self.tasks.iter().enumerate() {
            // An identifier may have both a value and a periodic message.
            let is_message = task.periodic_message_len().is_some();
            if !is_message && self.padding == Some(task.id) {
                return Err(PlanError::Duplicate { task: index, id: task.id });
            }
            keys.set(
                index,
                Key::new(usize::from(is_message) << 16 | usize::from(task.id.0), 0, index).0,
            );
        }
        keys.sort();
        let mut pairs = keys.iter().map(Key).zip(keys.iter().map(Key).skip(1));
        match pairs.find(|(earlier, later)| earlier.major() == later.major()) {
            Some((_, key)) => {
                Err(PlanError::Duplicate { task: key.task(), id: Identifier(key.major() as u16) })
            }
            None => Ok(()),
        }
    }
}

fn check(index: usize, task: &Task) -> Result<(), PlanError> {
    let at_most = |limit, found| {
        if found > limit { Err(PlanError::TooLong { task: index, limit, found }) } else { Ok(()) }
    };
    if task.period == Duration::ZERO || task.period > MAX_PERIOD {
        return Err(PlanError::Period { task: index, found: task.period });
    }
    let signals = task.message_len.is_some() || task.all_requested().next().is_some();
    match task.kind {
        Kind::Variable { data_len } => at_most(MAX_DATA_LEN, data_len)?,
        Kind::Lasting(Duration::ZERO) => return Err(PlanError::ZeroDuration { task: index }),
        Kind::Lasting(_) => {}
        Kind::Message { .. } if signals => return Err(PlanError::NotACarrier { task: index }),
        Kind::Message { len } => at_most(MAX_MESSAGE_LEN, len)?,
    }
    for requested in task.all_requested() {
        at_most(MAX_DATA_LEN, requested.data_len)?;
        let (limit, found) = (IdentifierList::MAX_LEN, requested.count);
        if found > limit {
            return Err(PlanError::TooManyRequests { task: index, limit, found });
        }
    }
    at_most(MAX_MESSAGE_LEN, task.message_len.unwrap_or(0))
}
