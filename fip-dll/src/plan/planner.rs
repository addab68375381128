//! The planner's settings, and the order of its steps.

use super::asynchronous::{self, Demand};
use super::class::{Bounds, Class};
use super::costs::Costs;
use super::cycles::Cycles;
use super::layout::{lay_out, measure_intervals};
use super::misfit::{Misfit, busy_time};
use super::placement::Placement;
use super::response::Schedule;
use super::space::{Column, Parts, Table};
use super::timeline::Timeline;
use super::validation::{check_identifiers, check_task};
use super::{MAX_MICROCYCLES, Plan, PlanError, Slot, Strategy, Task, Tolerance};
use crate::{Duration, Identifier, Timing};

/// Makes a [`Plan`] from a list of [`Task`]s. The [module](super) has an example.
#[derive(Clone, Copy, Debug)]
pub struct Planner<'a> {
    tasks: &'a [Task],
    timing: Timing,
    padding: Option<Identifier>,
    allows_silence: bool,
    tolerance: Tolerance,
    is_asynchronous: bool,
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
            tolerance: Tolerance::NONE,
            is_asynchronous: false,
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

    /// Makes the figures hold with slow stations and drifting clocks: each transaction gets the time
    /// of the slowest, and waits for its own offset. This can double the program's length.
    #[must_use]
    pub const fn with_tolerance(self, tolerance: Tolerance) -> Self {
        Self { tolerance, ..self }
    }

    /// Starts each microcycle as soon as the one before has done its scans and nothing is pending.
    ///
    /// The line is never idle. The microcycle and the periods become upper limits, so variables
    /// are scanned more often than they need be, and less evenly. No scan waits for its offset.
    ///
    /// ```
    /// use fip_dll::plan::{Planner, Slot, Task};
    /// use fip_dll::{Duration, Identifier, Timing};
    ///
    /// let tasks = [1, 2].map(|id| Task::variable(Identifier(id), Duration::from_millis(5), 4));
    /// let mut space = [Slot::EMPTY; Slot::needed(2, 1, 2)];
    /// let plan = Planner::new(Timing::MBPS_1, &tasks).asynchronous().plan(&mut space)?;
    ///
    /// // With no aperiodic traffic, the two scans of 172 µs follow one another without end.
    /// assert!(plan.tasks().all(|task| task.longest_interval() == Duration::from_micros(344)));
    /// # Ok::<(), fip_dll::plan::PlanError>(())
    /// ```
    #[must_use]
    pub const fn asynchronous(self) -> Self {
        Self { is_asynchronous: true, ..self }
    }

    /// The size of the work space that [`plan`](Self::plan) needs. This takes one pass over the
    /// tasks, however long the macrocycle.
    ///
    /// # Errors
    ///
    /// There is no task, a task or a setting is invalid, or the macrocycle is too long.
    pub fn slots_needed(&self) -> Result<usize, PlanError> {
        let (cycles, _) = self.prepare()?;
        Ok(Slot::needed(self.tasks.len(), cycles.microcycles, cycles.transactions))
    }

    /// The share of the bus's time that the periodic traffic needs. Over 1, no plan can fit it.
    ///
    /// # Errors
    ///
    /// Those of [`slots_needed`](Self::slots_needed).
    pub fn load(&self) -> Result<f32, PlanError> {
        let (cycles, costs) = self.prepare()?;
        Ok(busy_time(self.tasks, &costs, &cycles).as_nanos() as f32 / cycles.macrocycle() as f32)
    }

    /// Makes the plan, which lives in `space`.
    ///
    /// The time taken grows with the transactions in a macrocycle, times the logarithm of its
    /// microcycles.
    ///
    /// # Errors
    ///
    /// Those of [`slots_needed`](Self::slots_needed); or `space` is too small, an identifier is
    /// used twice, a task does not fit, or no window could serve what a poll fetches.
    pub fn plan(self, space: &'a mut [Slot]) -> Result<Plan<'a>, PlanError> {
        let (tasks, (cycles, costs)) = (self.tasks, self.prepare()?);
        let Parts { mut table, responses, mut scratch } = Parts::new(space, tasks.len(), &cycles)?;
        check_identifiers(tasks, self.padding, &mut table.order)?;
        let mut arrange = |strategy| {
            self.place(strategy, cycles, &costs, &mut table, &mut scratch)?;
            lay_out(&mut table, tasks.len(), &cycles);
            self.check_polls_are_served(&cycles, &costs, &table)
        };
        match arrange(self.strategy) {
            // An even load may leave no window long enough for a poll, where an uneven one does.
            Err(error @ PlanError::NoWindowForPoll { .. })
                if self.strategy == Strategy::Balanced =>
            {
                arrange(Strategy::EarliestDeadline)
                    .or_else(|_| arrange(Strategy::RateMonotonic))
                    .map_err(|_| error)?;
            }
            outcome => outcome?,
        }

        let demand = self.is_asynchronous.then(|| Demand::new(tasks, &costs));
        let (timeline, lead) = match demand {
            Some(demand) => {
                let longest = |microcycle| {
                    demand.longest_microcycle(&costs, table.ends.get(microcycle), cycles.microcycle)
                };
                let timeline =
                    Timeline::of_lengths(cycles, scratch.take(cycles.microcycles), longest);
                let lead = asynchronous::greatest_lead(tasks, &costs, &timeline, &table);
                (timeline, lead)
            }
            None => (Timeline::synchronous(cycles), 0),
        };
        measure_intervals(&mut table, tasks, &timeline);
        let mut bounds = Bounds::new(responses);
        Schedule { tasks, costs: &costs, table: &table, timeline: &timeline, lead }
            .bound_responses(&mut bounds, scratch.take(cycles.microcycles));
        if self.is_asynchronous {
            asynchronous::bound_intervals(tasks, &costs, &timeline, &mut table, scratch);
        }
        Ok(Plan { tasks, costs, cycles, table, bounds, padding: self.padding, demand })
    }

    /// Checks all that needs no work space.
    fn prepare(&self) -> Result<(Cycles, Costs), PlanError> {
        self.tasks.iter().enumerate().try_for_each(|(index, task)| check_task(index, task))?;
        if self.is_asynchronous && self.padding.is_some() {
            return Err(PlanError::NothingToPad);
        }
        let cycles = Cycles::new(self.tasks, self.microcycle, self.max_microcycles)?;
        Ok((cycles, Costs::new(self.tasks, self.timing, self.tolerance, self.allows_silence)?))
    }

    /// Chooses the microcycle of each scan.
    fn place(
        &self,
        strategy: Strategy,
        cycles: Cycles,
        costs: &Costs,
        table: &mut Table<'_>,
        scratch: &mut Column<'_>,
    ) -> Result<(), PlanError> {
        let Self { tasks, reserve, .. } = *self;
        let mut first_scan = 0;
        for (index, task) in tasks.iter().enumerate() {
            table.cost.set(index, costs.longest_scan(task, cycles.length()).as_nanos());
            table.first_scan.set(index, first_scan as u64);
            first_scan += cycles.scans(task);
        }
        let capacity = (cycles.length() - reserve).as_nanos();
        Placement { tasks, cycles, capacity, allows_gaps: !self.is_asynchronous, table }
            .run(strategy, scratch)
            .map_err(|error| Misfit { tasks, costs, cycles, reserve }.explain(error))
    }

    /// The arbiter refuses a program that polls and has no variable window.
    fn check_polls_are_served(
        &self,
        cycles: &Cycles,
        costs: &Costs,
        table: &Table<'_>,
    ) -> Result<(), PlanError> {
        let (needed, available) = (costs.window_needed(Class::URGENT), table.most_free(cycles));
        match self.tasks.iter().position(Task::is_poll) {
            Some(task) if available < needed => {
                Err(PlanError::NoWindowForPoll { task, needed, available })
            }
            _ => Ok(()),
        }
    }
}
