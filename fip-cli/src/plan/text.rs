//! A plan for people.

use std::io::{self, Write};

use fip_dll::Duration;
use fip_dll::plan::{Plan, Tolerance, Unbounded};

use super::{macrocycle_range, percent};
use crate::network::Schedule;
use crate::table::table;
use crate::terminal::printable;

pub(super) fn write(
    out: &mut impl Write,
    schedule: &Schedule<'_>,
    plan: &Plan<'_>,
    with_microcycles: bool,
) -> io::Result<()> {
    let loads = plan.microcycles().map(|cycle| cycle.load());
    let scans: usize = plan.microcycles().map(|cycle| cycle.scans().len()).sum();
    writeln!(out, "{}\n", printable(&schedule.network.title()))?;
    let (microcycle, count) = (plan.microcycle(), loads.len());
    if plan.is_asynchronous() {
        writeln!(out, "microcycle  at most {microcycle}, asynchronous")?;
        writeln!(out, "macrocycle  {} ({count} × at most {microcycle})", macrocycle_range(plan))?;
    } else {
        writeln!(out, "microcycle  {microcycle}")?;
        writeln!(out, "macrocycle  {} ({count} × {microcycle})", plan.macrocycle())?;
    }
    writeln!(out, "program     {} instructions, of which {scans} scan", plan.program().count())?;
    writeln!(
        out,
        "load        {} on average, {} in the fullest microcycle",
        percent(loads.clone().sum(), plan.macrocycle()),
        percent(loads.max().unwrap_or_default(), plan.microcycle()),
    )?;
    write_margin(out, plan)?;
    if with_microcycles {
        write_microcycles(out, schedule, plan)?;
    }

    let tasks = plan.tasks().enumerate().map(|(index, planned)| {
        let task = planned.task();
        let (name, id) = (schedule.name(index).to_owned(), task.id().to_string());
        let times = [
            task.period(),
            planned.transaction(),
            planned.jitter(),
            planned.shortest_interval(),
            planned.longest_interval(),
        ];
        let [period, transaction, jitter, shortest, longest] = times.map(|time| time.to_string());
        ([name, id, period, transaction, jitter], [shortest, longest])
    });
    // With asynchronous microcycles, a period no longer says how often the scans come.
    let tasks = if plan.is_asynchronous() {
        let headings =
            ["name", "id", ">period", ">transaction", ">jitter", ">least apart", ">most apart"];
        table(headings, tasks.map(|([a, b, c, d, e], [f, g])| [a, b, c, d, e, f, g]))
    } else {
        table(["name", "id", ">period", ">transaction", ">jitter"], tasks.map(|(cells, _)| cells))
    };
    write!(out, "\n{tasks}")?;
    write_responses(out, schedule, plan)
}

fn write_margin(out: &mut impl Write, plan: &Plan<'_>) -> io::Result<()> {
    let (tolerance, margin) = (plan.tolerance(), plan.margin());
    if tolerance != Tolerance::NONE {
        let (lateness, drift) = (tolerance.lateness(), tolerance.drift_ppm());
        writeln!(out, "tolerance   answers {lateness} late, clocks {drift} ppm apart")?;
    }
    writeln!(
        out,
        "margin      {} a scan in microcycle {}, and at least {} spare in each",
        margin.per_scan, margin.microcycle, margin.spare
    )
}

/// Row by row, since there may be very many.
fn write_microcycles(
    out: &mut impl Write,
    schedule: &Schedule<'_>,
    plan: &Plan<'_>,
) -> io::Result<()> {
    writeln!(out, "\nmicrocycle    load          free  transactions")?;
    for (index, cycle) in plan.microcycles().enumerate() {
        let (load, free) = (percent(cycle.load(), plan.microcycle()), cycle.free().to_string());
        write!(out, "{index:>10}  {load:>6}  {free:>12}")?;
        for (position, scan) in cycle.scans().enumerate() {
            let separator = if position == 0 { "  " } else { ", " };
            write!(out, "{separator}{}", printable(schedule.name(scan.task)))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn write_responses(
    out: &mut impl Write,
    schedule: &Schedule<'_>,
    plan: &Plan<'_>,
) -> io::Result<()> {
    let responses = schedule.responses(plan);
    if !responses.is_empty() {
        let rows = responses.iter().map(|response| {
            let station = schedule.network.stations[response.station].name.clone();
            let polled = if response.is_polled { ", polled" } else { "" };
            [station, format!("{}{polled}", response.traffic.name()), describe(response.bound)]
        });
        write!(out, "\n{}", table(["station", "traffic", "worst-case response"], rows))
    } else if let Some((carrier, bound)) = schedule.single_request() {
        writeln!(out, "\nThe file declares no aperiodic traffic.")?;
        writeln!(
            out,
            "Worst-case response to a request that {carrier:?} signals: {}",
            describe(bound)
        )
    } else {
        Ok(())
    }
}

fn describe(bound: Result<Duration, Unbounded>) -> String {
    bound.map_or_else(|reason| format!("unbounded: {reason}"), |time| time.to_string())
}
