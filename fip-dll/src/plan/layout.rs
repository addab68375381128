//! From each scan's microcycle to its exact time, and to the row of each microcycle.

use super::Task;
use super::cycles::Cycles;
use super::divide::Divide;
use super::space::{Key, Table};
use super::timeline::Timeline;

/// Fills in `rows`, `row_ends` and `ends`, and turns `starts` into times.
pub(super) fn lay_out(table: &mut Table<'_>, tasks: usize, cycles: &Cycles) {
    // Count each microcycle's scans, and from the counts find where its row starts. `row_ends`
    // holds those starts for now, and each moves on to the row's end as the row is filled.
    table.row_ends.fill(|_| 0);
    for microcycle in table.starts.iter() {
        table.row_ends.add(microcycle as usize, 1);
    }
    let mut row_start = 0;
    for microcycle in 0..cycles.microcycles {
        let len = table.row_ends.get(microcycle);
        table.row_ends.set(microcycle, row_start);
        row_start += len;
    }

    table.ends.fill(|_| 0);
    for position in 0..tasks {
        let key = Key(table.order.get(position));
        let task = key.task();
        let (cost, pinned) = (table.cost.get(task), table.pinned.get(task));
        let first = table.first_scan.index(task);
        for scan in first..first + cycles.microcycles.over(key.major()) {
            let microcycle = table.starts.index(scan);
            let offset = table.ends.get(microcycle).max(pinned);
            table.starts.set(scan, microcycle as u64 * cycles.microcycle + offset);
            table.ends.set(microcycle, offset + cost);
            table.rows.set(table.row_ends.index(microcycle), task as u64);
            table.row_ends.add(microcycle, 1);
        }
    }
}

/// Fills in `shortest` and `longest`: the time between a task's scans on a timeline.
pub(super) fn measure_intervals(table: &mut Table<'_>, tasks: &[Task], timeline: &Timeline<'_>) {
    for (index, task) in tasks.iter().enumerate() {
        let first = table.first_scan.index(index);
        let last = first + timeline.cycles.scans(task) - 1;
        let start = |scan| timeline.scan_start(table.starts.get(scan));
        // From the last scan of one macrocycle to the first of the next.
        let wrapping = start(first) + timeline.macrocycle() - start(last);
        let (shortest, longest) = (first..last)
            .map(|scan| start(scan + 1) - start(scan))
            .fold((wrapping, wrapping), |(least, most), gap| (least.min(gap), most.max(gap)));
        table.shortest.set(index, shortest);
        table.longest.set(index, longest);
    }
}
