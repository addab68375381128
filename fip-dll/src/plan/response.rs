//! Worst-case response times of aperiodic traffic. Times are in nanoseconds, and `NEVER` saturates.
//!
//! A request waits for its carrier's next scan, then for the work ahead of it:
//!
//! - **Its own class** is served in order. At worst one list has just been fetched, and every
//!   carrier is queued before ours with a full list. That holds however often stations ask.
//! - **More urgent classes** overtake. Each such request costs its ID_DAT, the ID_RQ that lists it,
//!   and one ID_RQ with an empty answer, since a carrier signals until the ID_DAT is heard.
//! - **An urgent request hides** its station's normal ones, as an RP_DAT signals one priority.

use super::divide::Divide;
use super::report::PlannedTask;
use super::space::Column;
use super::supply::Supply;
use super::{Plan, Requested, Task, Unbounded};
use crate::arbiter::SIGNALLED_CAPACITY;
use crate::frame::ADDRESSES_LEN;
use crate::{Duration, Frame, Priority};

const NEVER: u64 = u64::MAX;
/// A wait that still grows after this many rounds is taken to grow for ever.
const MAX_ROUNDS: usize = 64;
/// Bounds are rounded up to this, or one that is "just under 5 ms" would read 4.999999 ms.
const RESOLUTION: u64 = 100;

/// A kind of aperiodic traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Requests(Priority),
    Messages,
}

impl Class {
    const URGENT: Self = Self::Requests(Priority::Urgent);
    const NORMAL: Self = Self::Requests(Priority::Normal);
    /// In the order of service.
    const ALL: [Self; 3] = [Self::URGENT, Self::NORMAL, Self::Messages];

    /// This class's entry in a list that is in the order of service.
    pub(super) fn of<T>(self, [urgent, normal, messages]: &[T; 3]) -> &T {
        match self {
            Self::URGENT => urgent,
            Self::NORMAL => normal,
            Self::Messages => messages,
        }
    }

    pub(super) fn is_carried_by(self, task: &Task) -> bool {
        match self {
            Self::Requests(priority) => task.requested(priority).is_some(),
            Self::Messages => task.message_len.is_some(),
        }
    }

    fn overtaken_by(self) -> &'static [Priority] {
        match self {
            Self::URGENT => &[],
            Self::NORMAL => &[Priority::Urgent],
            Self::Messages => &[Priority::Urgent, Priority::Normal],
        }
    }
}

/// Fills in the plan's `refusals` and `responses`.
pub(super) fn bound_all(plan: &mut Plan<'_>, scratch: &mut Column<'_>) {
    for (rank, class) in Class::ALL.into_iter().enumerate() {
        // Taken out, so that it can be written while the rest of the plan is read.
        let mut bounds = core::mem::take(&mut plan.table.responses[rank]);
        bounds.fill(|_| NEVER);
        let outcome = Analysis { plan, class }.bound_carriers(&mut bounds, scratch);
        (plan.table.responses[rank], plan.refusals[rank]) = (bounds, outcome.err());
    }
}

struct Analysis<'p> {
    plan: &'p Plan<'p>,
    class: Class,
}

impl Analysis<'_> {
    fn carriers(&self) -> impl Iterator<Item = PlannedTask<'_>> {
        self.plan.tasks().filter(|planned| self.class.is_carried_by(planned.task()))
    }

    fn bound_carriers(
        &self,
        bounds: &mut Column<'_>,
        scratch: &mut Column<'_>,
    ) -> Result<(), Unbounded> {
        let Plan { config, cycles, table, .. } = self.plan;
        let Some(longest) = self.carriers().map(|carrier| self.own(carrier.task())).max() else {
            return Ok(());
        };
        let (limit, found) = (SIGNALLED_CAPACITY, self.carriers().count());
        if found > limit {
            return Err(Unbounded::TooManyCarriers { limit, found });
        }
        let needed = match self.class {
            Class::Requests(_) => config.worst_variable_transaction(),
            Class::Messages => config.worst_message_transaction(),
        };
        let available = self.plan.microcycles().map(|cycle| cycle.free()).max().unwrap_or_default();
        if available < needed {
            return Err(Unbounded::NoWindow { needed, available });
        }

        let longest_list = self.carriers().map(|carrier| self.list(carrier.task())).max();
        for grain in [1, longest.max(longest_list.unwrap_or(0))] {
            let sums = scratch.borrow().take(cycles.microcycles);
            let supply = Supply::new(sums, &table.ends, *cycles, needed.as_nanos(), grain);
            let Some(work) = self.settle(&supply, grain) else { continue };
            for carrier in self.carriers() {
                let bound = self.bound(&carrier, &supply, work, grain).unwrap_or(NEVER);
                bounds.set(carrier.index, bound.min(bounds.get(carrier.index)));
            }
        }
        Ok(())
    }

    /// The time of the transaction that a carrier's station waits for.
    fn own(&self, task: &Task) -> u64 {
        let Plan { planner, config, .. } = self.plan;
        let time = match self.class {
            Class::Requests(priority) => {
                planner.exchange(task.requested(priority).map_or(0, |asked| asked.data_len))
            }
            Class::Messages if planner.allows_silence => config.worst_message_transaction(),
            Class::Messages => {
                let len = task.message_len.unwrap_or(0) + ADDRESSES_LEN;
                let timing = planner.timing;
                // The acknowledgement is as long as the RP_FIN.
                let short_frame = timing.frame_duration(&Frame::RpFin) + timing.turnaround();
                timing.variable_transaction(len) + short_frame * 2
            }
        };
        time.as_nanos()
    }

    /// The time of the ID_RQ that a carrier's station needs first.
    fn list(&self, task: &Task) -> u64 {
        let Class::Requests(priority) = self.class else { return 0 };
        let list = |asked: Requested| self.plan.planner.exchange(asked.list_len()).as_nanos();
        task.requested(priority).map_or(0, list)
    }

    /// The work of this class that can be queued at once.
    fn backlog(&self, grain: u64) -> u64 {
        let (mut sum, mut fetched) = (0, 0);
        for task in self.carriers().map(|carrier| carrier.task()) {
            let own = self.own(task).rounded_up_to(grain);
            let Class::Requests(priority) = self.class else {
                sum += own;
                continue;
            };
            let listed = own * task.requested(priority).map_or(0, |asked| asked.count as u64);
            sum += self.list(task).rounded_up_to(grain) + listed;
            fetched = listed.max(fetched);
        }
        sum + fetched
    }

    /// The work of more urgent classes that can be done within `span`.
    fn overtaking(&self, span: u64, grain: u64) -> u64 {
        let Plan { planner, config, .. } = self.plan;
        let time = |len| planner.exchange(len).as_nanos().rounded_up_to(grain);
        let mut work = 0u64;
        for &priority in self.class.overtaken_by() {
            for carrier in self.plan.tasks() {
                let Some(asked) = carrier.task().requested(priority) else { continue };
                let each = time(asked.data_len) + time(2) + time(0);
                let requests = requests_within(span, &carrier, priority);
                // A signal may be left over from a request that was served before the span.
                work = work.saturating_add(requests.saturating_mul(each).saturating_add(time(0)));
            }
        }
        let needed = config.worst_variable_transaction();
        if self.plan.microcycles().any(|cycle| needed <= cycle.free()) { work } else { 0 }
    }

    /// The most work that is done up to the end of a request's transaction, once it is signalled.
    fn settle(&self, supply: &Supply<'_>, grain: u64) -> Option<u64> {
        let backlog = self.backlog(grain);
        let shortest = self.carriers().map(|carrier| self.own(carrier.task())).min()?;
        fixed_point(backlog, |work| {
            let wait = supply.longest_wait(work - shortest.rounded_up_to(grain))?;
            backlog.checked_add(self.overtaking(wait, grain))
        })
    }

    fn bound(
        &self,
        carrier: &PlannedTask<'_>,
        supply: &Supply<'_>,
        work: u64,
        grain: u64,
    ) -> Option<u64> {
        let Plan { cycles, table, .. } = self.plan;
        let own = self.own(carrier.task());
        let ahead = work - own.rounded_up_to(grain);
        let (first, scans) = (table.first_scan.index(carrier.index), cycles.scans(carrier.task()));
        let start = |scan: usize| table.starts.get(first + scan.modulo(scans));
        // The request just misses one scan, and is not signalled in those that hide it.
        let missed = self.hidden_scans(carrier)?.checked_add(1)?;
        let (laps, step) = (missed.over(scans as u64), missed.modulo(scans as u64) as usize);

        let longest = (0..scans).try_fold(0, |longest: u64, scan| {
            let signal = start(scan + step);
            let laps = laps + u64::from(scan + step >= scans);
            let served = supply.start_after(signal.over(cycles.microcycle) as usize, ahead);
            let end =
                served.checked_add(own)?.checked_add(laps.checked_mul(cycles.macrocycle())?)?;
            Some(longest.max(end - start(scan)))
        })?;
        // A request that is made during the question is still in time for the answer.
        longest.saturating_sub(self.question().as_nanos()).checked_next_multiple_of(RESOLUTION)
    }

    /// How many scans in a row can signal an urgent request in place of a normal one.
    fn hidden_scans(&self, carrier: &PlannedTask<'_>) -> Option<u64> {
        if self.class != Class::NORMAL {
            return Some(0);
        }
        let Some(urgent) = carrier.response(Priority::Urgent) else { return Some(0) };
        let pending = (urgent.ok()? + self.question()).as_nanos();
        let each = pending.over(carrier.shortest_interval().as_nanos()).max(1);
        fixed_point(0, |hidden| {
            let span = hidden.checked_mul(carrier.longest_interval().as_nanos())?;
            requests_within(span, carrier, Priority::Urgent).checked_mul(each)
        })
    }

    fn question(&self) -> Duration {
        self.plan.planner.timing.frame_duration(&Frame::IdDat(Default::default()))
    }
}

/// The most requests of a carrier's station that can be pending at some time within `span`.
fn requests_within(span: u64, carrier: &PlannedTask<'_>, priority: Priority) -> u64 {
    let Some(asked) = carrier.task().requested(priority) else { return 0 };
    let made_within = |span: u64| {
        span.checked_div(asked.interval.as_nanos()).map_or(NEVER, |whole| whole.saturating_add(1))
    };
    // Each variable is pending at most once at the start, and then only if it was asked for lately.
    let mut rounds = made_within(span).saturating_add(1);
    if let Some(Ok(response)) = carrier.response(priority) {
        rounds = rounds.min(made_within(span.saturating_add(response.as_nanos())));
    }
    rounds.saturating_mul(asked.count as u64)
}

/// The first value, from `start` up, that `step` leaves as it is.
fn fixed_point(start: u64, step: impl Fn(u64) -> Option<u64>) -> Option<u64> {
    let mut value = start;
    for _ in 0..MAX_ROUNDS {
        let next = step(value).filter(|&next| next < NEVER)?;
        if next <= value {
            return Some(value);
        }
        value = next;
    }
    None
}
