//! Microcycles that end as soon as nothing is pending. Times are in nanoseconds.
//!
//! Such a microcycle is shortest with no aperiodic traffic and every scan at its quickest. It is
//! longest when its windows serve all that can be pending, or reach the microcycle's full length.

use super::Task;
use super::class::{Class, NEVER};
use super::costs::Costs;
use super::divide::Divide;
use super::fixed_point::fixed_point;
use super::space::{Column, Key, Table};
use super::timeline::Timeline;
use crate::{Duration, Priority};

/// The most time that the declared traffic can take in the windows of one microcycle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Demand {
    variables: u64,
    messages: u64,
}

impl Demand {
    pub(super) fn new(tasks: &[Task], costs: &Costs) -> Self {
        // Only an RP_DAT signals a message, and a message window has none. So it serves each
        // source at most once.
        let sources = tasks.iter().filter(|task| Class::Messages.is_carried_by(task));
        let messages: Duration = sources.map(|task| costs.service(task, Class::Messages)).sum();
        // A variable window may also serve the requests that are made while it is open.
        let variables = fixed_point(0, |span| Some(variable_work(tasks, costs, span)));
        Self { variables: variables.unwrap_or(NEVER), messages: messages.as_nanos() }
    }

    /// The longest that a microcycle lasts if its scans take `load`, and it may last `limit`.
    pub(super) fn longest_microcycle(&self, costs: &Costs, load: u64, limit: u64) -> u64 {
        let served = |class, demand| {
            let has_window = costs.window_needed(class).as_nanos() <= limit - load;
            if has_window { demand } else { 0 }
        };
        load.saturating_add(served(Class::URGENT, self.variables))
            .saturating_add(served(Class::Messages, self.messages))
            .min(limit)
    }
}

/// The most work that a variable window finds, if it stays open for `span`.
fn variable_work(tasks: &[Task], costs: &Costs, span: u64) -> u64 {
    let work = |task: &Task, priority| {
        let Some(asked) = task.requested(priority) else { return 0 };
        if task.is_poll() {
            // Polls come before the window, so each of their variables is served at most once.
            return costs.exchange(asked.data_len).as_nanos() * asked.count as u64;
        }
        // Each variable may be pending when the window opens, and be asked for again after that.
        let requests = costs.askings_within(span, asked).saturating_add(1);
        let each: Duration = costs.signalled_request(asked).into_iter().sum();
        let left_over_signal = costs.exchange(0).as_nanos();
        requests
            .saturating_mul(each.as_nanos() * asked.count as u64)
            .saturating_add(left_over_signal)
    };
    let priorities = [Priority::Urgent, Priority::Normal];
    let works = tasks.iter().flat_map(|task| priorities.map(|priority| work(task, priority)));
    works.fold(0, u64::saturating_add)
}

/// Whether a microcycle can last its full length.
///
/// If so, it can also when its scans are quick, because the windows take up the time saved. A scan
/// then starts early while the next microcycle does not. That *lead* lengthens any wait that begins
/// at the scan. In any other microcycle, a quick scan brings all that follows forward too, so there
/// is no lead.
fn can_be_full(latest: &Timeline<'_>, microcycle: usize) -> bool {
    latest.start(microcycle + 1) - latest.start(microcycle) == latest.cycles.microcycle
}

/// The most lead that any scan can have.
pub(super) fn greatest_lead(
    tasks: &[Task],
    costs: &Costs,
    latest: &Timeline<'_>,
    table: &Table<'_>,
) -> u64 {
    let full = (0..latest.cycles.microcycles).filter(|&microcycle| can_be_full(latest, microcycle));
    let lead =
        |microcycle| table.ends.get(microcycle) - least_load(tasks, costs, table, microcycle);
    full.map(lead).max().unwrap_or(0)
}

/// The least time that the scans of a microcycle take together.
pub(super) fn least_load(
    tasks: &[Task],
    costs: &Costs,
    table: &Table<'_>,
    microcycle: usize,
) -> u64 {
    let row = table.row(microcycle).filter_map(|position| tasks.get(table.rows.index(position)));
    row.map(|task| costs.shortest_scan(task).as_nanos()).sum()
}

/// Sets each task's `shortest` and `longest` interval to the extremes that any traffic can give.
///
/// `latest` has every microcycle at its longest. `scratch` has two slots for each microcycle.
pub(super) fn bound_intervals(
    tasks: &[Task],
    costs: &Costs,
    latest: &Timeline<'_>,
    table: &mut Table<'_>,
    mut scratch: Column<'_>,
) {
    let cycles = latest.cycles;
    let earliest = Timeline::of_lengths(cycles, scratch.take(cycles.microcycles), |microcycle| {
        least_load(tasks, costs, table, microcycle)
    });
    // For each microcycle: the least time taken by the scans of the tasks handled so far. Tasks are
    // handled in the order of their scans, so this is the earliest offset of the next.
    let mut least_offsets = scratch.take(cycles.microcycles);
    least_offsets.fill(|_| 0);

    for position in 0..tasks.len() {
        let index = Key(table.order.get(position)).task();
        let Some(task) = tasks.get(index) else { continue };
        let (first, scans) = (table.first_scan.index(index), cycles.scans(task));
        let nominal = |scan: usize| table.starts.get(first + scan.modulo(scans));
        let early = |scan| {
            let microcycle = cycles.microcycle_at(nominal(scan));
            earliest.start(microcycle) + least_offsets.get(microcycle)
        };
        let lead = |scan| {
            let microcycle = cycles.microcycle_at(nominal(scan));
            let lead = nominal(scan).modulo(cycles.microcycle) - least_offsets.get(microcycle);
            if can_be_full(latest, microcycle) { lead } else { 0 }
        };
        let late = |scan| latest.scan_start(nominal(scan));

        let (mut shortest, mut longest) = (NEVER, 0);
        for scan in 0..scans {
            // The scan after the last is the first of the next macrocycle.
            let laps = u64::from(scan + 1 == scans);
            shortest = shortest.min(early(scan + 1) + laps * earliest.macrocycle() - early(scan));
            let interval = late(scan + 1) + laps * latest.macrocycle() - late(scan);
            longest = longest.max(interval + lead(scan));
        }
        let least = costs.shortest_scan(task).as_nanos();
        (0..scans).for_each(|scan| least_offsets.add(cycles.microcycle_at(nominal(scan)), least));
        table.shortest.set(index, shortest);
        table.longest.set(index, longest);
    }
}
