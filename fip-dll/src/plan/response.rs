//! Worst-case response times of aperiodic traffic. Times are in nanoseconds.
//!
//! Traffic falls into three *classes*: urgent requests, normal requests and messages. *Work* is
//! time taken in the aperiodic windows.
//!
//! The arbiter learns of a request at the next scan of its *carrier*, which *reveals* it. A carrier
//! is either a *signaller*, a variable whose RP_DAT has the request bit, or a *poll*, a periodic
//! ID_RQ that fetches the list directly. The request then waits for two kinds of work:
//!
//! - The **backlog** is what is already queued in its own class. The arbiter serves a class in
//!   order, so the backlog has a limit however often stations ask.
//! - **Overtaking** work arrives later and is served first. It grows with the wait, and the wait
//!   with it, so the two are worked out in turn until they settle.

use super::class::{Bounds, Class, NEVER};
use super::costs::Costs;
use super::divide::Divide;
use super::fixed_point::fixed_point;
use super::space::{Column, Table};
use super::supply::Supply;
use super::timeline::Timeline;
use super::{Task, Unbounded};
use crate::arbiter::{LISTED_CAPACITY, SIGNALLED_CAPACITY};
use crate::{Duration, Frame, Priority};

/// Bounds are rounded up to this, or one that is "just under 5 ms" would read 4.999999 ms.
const RESOLUTION: u64 = 100;

/// The periodic traffic, laid out.
pub(super) struct Schedule<'p> {
    pub(super) tasks: &'p [Task],
    pub(super) costs: &'p Costs,
    /// Where each scan starts. The intervals between scans in it were worked out on `timeline`.
    pub(super) table: &'p Table<'p>,
    pub(super) timeline: &'p Timeline<'p>,
    /// The most by which a scan can start before its offset. Zero if microcycles are synchronous.
    pub(super) lead: u64,
}

impl Schedule<'_> {
    /// Bounds the most urgent class first, since its bounds limit the work that overtakes the next.
    /// `scratch` has one slot for each microcycle.
    pub(super) fn bound_responses(&self, bounds: &mut Bounds<'_>, mut scratch: Column<'_>) {
        for class in Class::ALL {
            if let Err(reason) = self.check(class) {
                bounds.refuse(class, reason);
                continue;
            }
            let longest =
                |(_, task)| self.costs.service(task, class).max(self.costs.list(task, class));
            let Some(longest) = self.carriers(class).map(longest).max() else { continue };
            // Any grain gives a safe bound (see `Supply`), so try two and keep the better.
            for grain in [1, longest.as_nanos()] {
                let needed = self.costs.window_needed(class).as_nanos();
                let supply =
                    Supply::new(scratch.borrow(), &self.table.ends, self.timeline, needed, grain);
                for is_polled in [true, false] {
                    Analysis { schedule: self, class, is_polled, supply: &supply, grain }
                        .run(bounds);
                }
            }
        }
    }

    /// The tasks that carry a class, each with its index.
    fn carriers(&self, class: Class) -> impl Iterator<Item = (usize, &Task)> + Clone {
        self.tasks.iter().enumerate().filter(move |(_, task)| class.is_carried_by(task))
    }

    /// Finds what keeps a whole class from having bounds.
    fn check(&self, class: Class) -> Result<(), Unbounded> {
        let carriers = self.carriers(class).map(|(_, task)| task);
        let signallers = carriers.clone().filter(|task| !task.is_poll());
        let (limit, found) = (SIGNALLED_CAPACITY, signallers.clone().count());
        if found > limit {
            return Err(Unbounded::TooManyCarriers { limit, found });
        }
        // Every polled list may be queued at once, behind the list of one signaller.
        let count = |task| queued_at_once(task, class);
        let polled: usize = carriers.filter(|task| task.is_poll()).map(count).sum();
        let (limit, found) = (LISTED_CAPACITY, polled + signallers.map(count).max().unwrap_or(0));
        if found > limit {
            return Err(Unbounded::TooManyPolled { limit, found });
        }
        let needed = self.costs.window_needed(class);
        let available = self.table.most_free(&self.timeline.cycles);
        if available < needed { Err(Unbounded::NoWindow { needed, available }) } else { Ok(()) }
    }
}

/// How many transactions of a class one station can have in the arbiter's queue, not counting
/// ID_RQs.
fn queued_at_once(task: &Task, class: Class) -> usize {
    match class {
        Class::Requests(priority) => task.requested(priority).map_or(0, |asked| asked.count),
        Class::Messages => 1,
    }
}

/// One attempt to bound either the polled or the signalled traffic of one class.
struct Analysis<'p> {
    schedule: &'p Schedule<'p>,
    class: Class,
    is_polled: bool,
    supply: &'p Supply<'p>,
    /// Each transaction counts as work of a multiple of this.
    grain: u64,
}

impl Analysis<'_> {
    fn run(&self, bounds: &mut Bounds<'_>) {
        let Some(work) = self.total_work(bounds) else { return };
        for (index, task) in self.carriers(self.is_polled) {
            let bound = self.bound(index, task, work, bounds).unwrap_or(NEVER);
            bounds.improve(self.class, index, bound);
        }
    }

    fn carriers(&self, is_polled: bool) -> impl Iterator<Item = (usize, &Task)> + Clone {
        self.schedule.carriers(self.class).filter(move |(_, task)| task.is_poll() == is_polled)
    }

    /// The work that a transaction counts as.
    fn work(&self, transaction: Duration) -> u64 {
        transaction.as_nanos().rounded_up_to(self.grain)
    }

    /// The work of serving one request or message of a task's station.
    fn service(&self, task: &Task) -> u64 {
        self.work(self.schedule.costs.service(task, self.class))
    }

    /// The most work that the windows do from the scan that reveals a request to the end of that
    /// request's transaction. `None` if overtaking work may keep it waiting for ever.
    fn total_work(&self, bounds: &Bounds<'_>) -> Option<u64> {
        // A request can be overtaken only until its own transaction starts. That wait is longest
        // for the request whose transaction is shortest, since the rest of the work is ahead of it.
        let shortest = self.carriers(self.is_polled).map(|(_, task)| self.service(task)).min()?;
        let backlog = self.backlog();
        fixed_point(backlog, |work| {
            let wait = self.supply.longest_wait(work - shortest)?;
            backlog.checked_add(self.overtaking(wait, bounds))
        })
    }

    /// The most work that is queued up to and including a request that was just revealed.
    fn backlog(&self) -> u64 {
        let full_list = |(_, task): (usize, &Task)| {
            self.service(task) * queued_at_once(task, self.class) as u64
        };
        // At worst, every other polled station (or every other signaller) is queued ahead, each
        // with all that it can ask for.
        let peers = self.carriers(self.is_polled);
        let lists: u64 = peers.clone().map(full_list).sum();
        if self.class == Class::Messages {
            return lists;
        }
        // A poll fetches its list among the periodic scans. A signal needs an ID_RQ in a window.
        let fetch = |(_, task)| self.work(self.schedule.costs.list(task, self.class));
        let fetches: u64 = if self.is_polled { 0 } else { peers.map(fetch).sum() };
        // One signaller's list may still be queued from an earlier window. Its station can have
        // signalled again since, so that list counts on top of the others.
        let left_over = self.carriers(false).map(full_list).max().unwrap_or(0);
        lists + fetches + left_over
    }

    /// The most work that goes before a request in `span`, apart from the backlog.
    fn overtaking(&self, span: u64, bounds: &Bounds<'_>) -> u64 {
        let Schedule { tasks, costs, table, timeline, .. } = self.schedule;
        // Requests that find no window are never served, so they delay no message.
        if table.most_free(&timeline.cycles) < costs.window_needed(Class::URGENT) {
            return 0;
        }
        let mut total = 0u64;
        for priority in [Priority::Urgent, Priority::Normal] {
            // The arbiter serves all that is listed before it sends an ID_RQ for a signal. So
            // polled requests overtake the signalled ones of their own priority.
            let yields_to_polls = !self.is_polled && self.class == Class::Requests(priority);
            for (index, task) in tasks.iter().enumerate() {
                if self.class.yields_to(priority) || (yields_to_polls && task.is_poll()) {
                    let work = self.station_work(index, task, priority, span, bounds);
                    total = total.saturating_add(work);
                }
            }
        }
        total
    }

    /// The most work that one station's requests of one priority cause in `span`.
    fn station_work(
        &self,
        index: usize,
        task: &Task,
        priority: Priority,
        span: u64,
        bounds: &Bounds<'_>,
    ) -> u64 {
        let Schedule { costs, table, .. } = self.schedule;
        let Some(asked) = task.requested(priority) else { return 0 };
        let requests = self.requests_within(index, task, priority, span, bounds);
        if task.is_poll() {
            // Each poll brings at most one full list. The span holds one poll more than it holds
            // whole intervals, and the list of the poll before it may still be queued.
            let lists = span.over(table.shortest.get(index)).saturating_add(2);
            let listed = requests.min(lists.saturating_mul(asked.count as u64));
            return listed.saturating_mul(self.work(costs.exchange(asked.data_len)));
        }
        let each: u64 = costs.signalled_request(asked).map(|time| self.work(time)).iter().sum();
        // A request that was served before the span may have left a signal, whose list is empty.
        requests.saturating_mul(each).saturating_add(self.work(costs.exchange(0)))
    }

    /// The most requests of one station and priority that are pending at some time within `span`.
    fn requests_within(
        &self,
        index: usize,
        task: &Task,
        priority: Priority,
        span: u64,
        bounds: &Bounds<'_>,
    ) -> u64 {
        let Some(asked) = task.requested(priority) else { return 0 };
        let askings_within = |span| self.schedule.costs.askings_within(span, asked);
        // Besides those made in the span, one request for each variable may be pending at its start.
        let mut each = askings_within(span).saturating_add(1);
        // If this station's response time is bounded, a pending request was made at most that long
        // before the span. Counting over the longer span may give a lower figure.
        if let Ok(response) = bounds.get(Class::Requests(priority), index) {
            each = each.min(askings_within(span.saturating_add(response.as_nanos())));
        }
        each.saturating_mul(asked.count as u64)
    }

    /// One carrier's bound: the worst case over each of its scans that a request can just miss.
    fn bound(&self, index: usize, task: &Task, work: u64, bounds: &Bounds<'_>) -> Option<u64> {
        let Schedule { costs, table, timeline, lead, .. } = self.schedule;
        let (own, ahead) = (costs.service(task, self.class).as_nanos(), work - self.service(task));
        let (first, scans) = (table.first_scan.index(index), timeline.cycles.scans(task));
        let nominal = |scan: usize| table.starts.get(first + scan.modulo(scans));
        // The request just misses one scan, and is revealed `later` scans after it. That is `laps`
        // whole macrocycles and `step` more scans.
        let later = self.hidden_scans(index, task, bounds)?.checked_add(1)?;
        let (laps, step) = (later.over(scans as u64), later.modulo(scans as u64) as usize);

        let longest = (0..scans).try_fold(0, |longest: u64, missed| {
            let revealed_in = timeline.cycles.microcycle_at(nominal(missed + step));
            let laps = laps + u64::from(missed + step >= scans);
            let start = self.supply.start_after(revealed_in, ahead);
            let end =
                start.checked_add(own)?.checked_add(laps.checked_mul(timeline.macrocycle())?)?;
            Some(longest.max(end - timeline.scan_start(nominal(missed))))
        })?;
        // A request that is made during the question is still in time for the answer.
        let bound = longest.checked_add(*lead)?.saturating_sub(self.question().as_nanos());
        bound.checked_next_multiple_of(RESOLUTION)
    }

    /// How many scans in a row can fail to reveal a request. An RP_DAT signals only one priority,
    /// so a station's normal requests stay hidden while it has an urgent one pending.
    fn hidden_scans(&self, index: usize, task: &Task, bounds: &Bounds<'_>) -> Option<u64> {
        if self.class != Class::NORMAL || !Class::URGENT.is_carried_by(task) {
            return Some(0);
        }
        let Schedule { table, lead, .. } = self.schedule;
        // An urgent request is signalled in each scan until it is served.
        let pending = bounds.get(Class::URGENT, index).ok()? + self.question();
        let scans_each = pending.as_nanos().over(table.shortest.get(index)).max(1);
        // While those scans pass, more urgent requests may be made, which hide more scans.
        fixed_point(0, |hidden| {
            let span = hidden.checked_mul(table.longest.get(index))?.checked_add(*lead)?;
            self.requests_within(index, task, Priority::Urgent, span, bounds)
                .checked_mul(scans_each)
        })
    }

    fn question(&self) -> Duration {
        self.schedule.costs.config.timing().frame_duration(&Frame::IdDat(Default::default()))
    }
}
