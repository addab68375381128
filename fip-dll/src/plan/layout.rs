//! From each scan's microcycle to its exact time, and to the row of each microcycle.

use super::cycles::Cycles;
use super::divide::Divide;
use super::space::{Key, Table};

/// Fills in `rows`, `row_ends`, `ends`, `shortest` and `longest`, and turns `starts` into times.
pub(super) fn lay_out(table: &mut Table<'_>, tasks: usize, cycles: &Cycles) {
    // Each row's end begins at the row's start, and moves on as the row is filled.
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
        let scans = first..first + cycles.microcycles.over(key.major());
        for scan in scans.clone() {
            let microcycle = table.starts.index(scan);
            let offset = table.ends.get(microcycle).max(pinned);
            table.starts.set(scan, microcycle as u64 * cycles.microcycle + offset);
            table.ends.set(microcycle, offset + cost);
            table.rows.set(table.row_ends.index(microcycle), task as u64);
            table.row_ends.add(microcycle, 1);
        }

        let start = |scan| table.starts.get(scan);
        let wrapping = start(first) + cycles.macrocycle() - start(scans.end - 1);
        let (shortest, longest) = scans
            .skip(1)
            .map(|scan| start(scan) - start(scan - 1))
            .fold((wrapping, wrapping), |(least, most), gap| (least.min(gap), most.max(gap)));
        table.shortest.set(task, shortest);
        table.longest.set(task, longest);
    }
}
