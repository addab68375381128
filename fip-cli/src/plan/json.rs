//! A plan for programs. Fields may be added, and none may change.

use std::io::{self, Write};

use fip_dll::plan::{Plan, Unbounded};
use fip_dll::{Duration, Frame};
use serde::Serialize;

use crate::network::{Schedule, Strategy, Traffic};

#[derive(Serialize)]
struct Report<'a> {
    strategy: Strategy,
    microcycle_ns: u64,
    macrocycle_ns: u64,
    microcycles: Vec<Vec<&'a str>>,
    load_ns: Vec<u64>,
    free_ns: Vec<u64>,
    variables: Vec<Periodic<'a>>,
    periodic_messages: Vec<Periodic<'a>>,
    responses: Vec<Response<'a>>,
    single_request: Option<SingleRequest<'a>>,
    polls: Vec<Periodic<'a>>,
    asynchronous: bool,
    shortest_ns: Vec<u64>,
    longest_ns: Vec<u64>,
    tolerance: Tolerance,
    margin: Margin,
}

#[derive(Serialize)]
struct Tolerance {
    lateness_ns: u64,
    drift_ppm: u32,
}

#[derive(Serialize)]
struct Margin {
    per_scan_ns: u64,
    microcycle: usize,
    spare_ns: u64,
}

#[derive(Serialize)]
struct Periodic<'a> {
    name: &'a str,
    id: u16,
    period_ns: u64,
    transaction_ns: u64,
    jitter_ns: u64,
    shortest_interval_ns: u64,
    longest_interval_ns: u64,
    /// Only a poll has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    traffic: Option<&'static str>,
}

#[derive(Serialize)]
struct Response<'a> {
    station: &'a str,
    traffic: &'static str,
    polled: bool,
    #[serde(flatten)]
    bound: Bound,
}

#[derive(Serialize)]
struct SingleRequest<'a> {
    carrier: &'a str,
    #[serde(flatten)]
    bound: Bound,
}

#[derive(Serialize)]
struct Bound {
    worst_ns: Option<u64>,
    unbounded: Option<String>,
}

impl From<Result<Duration, Unbounded>> for Bound {
    fn from(bound: Result<Duration, Unbounded>) -> Self {
        let unbounded = bound.err().map(|reason| reason.to_string());
        Self { worst_ns: bound.ok().map(Duration::as_nanos), unbounded }
    }
}

pub(super) fn write(
    out: &mut impl Write,
    schedule: &Schedule<'_>,
    plan: &Plan<'_>,
) -> io::Result<()> {
    let periodic = |is_wanted: fn(Frame<'_>) -> bool| {
        let tasks = plan.tasks().enumerate();
        let tasks = tasks.filter(|(_, planned)| is_wanted(planned.task().question()));
        tasks
            .map(|(index, planned)| Periodic {
                name: schedule.name(index),
                id: planned.task().id().0,
                period_ns: planned.task().period().as_nanos(),
                transaction_ns: planned.transaction().as_nanos(),
                jitter_ns: planned.jitter().as_nanos(),
                shortest_interval_ns: planned.shortest_interval().as_nanos(),
                longest_interval_ns: planned.longest_interval().as_nanos(),
                traffic: match planned.task().question() {
                    Frame::IdRq(priority, _) => Some(Traffic::from(priority).name()),
                    _ => None,
                },
            })
            .collect()
    };
    let responses = schedule.responses(plan).into_iter().map(|response| Response {
        station: &schedule.network.stations[response.station].name,
        traffic: response.traffic.name(),
        polled: response.is_polled,
        bound: response.bound.into(),
    });
    let responses: Vec<_> = responses.collect();
    let single = responses.is_empty().then(|| schedule.single_request()).flatten();
    let cycles = || plan.microcycles();
    let (tolerance, margin) = (plan.tolerance(), plan.margin());
    let report = Report {
        strategy: schedule.network.strategy(),
        microcycle_ns: plan.microcycle().as_nanos(),
        macrocycle_ns: plan.macrocycle().as_nanos(),
        microcycles: cycles()
            .map(|cycle| cycle.scans().map(|scan| schedule.name(scan.task)).collect())
            .collect(),
        load_ns: cycles().map(|cycle| cycle.load().as_nanos()).collect(),
        free_ns: cycles().map(|cycle| cycle.free().as_nanos()).collect(),
        variables: periodic(|question| matches!(question, Frame::IdDat(_))),
        periodic_messages: periodic(|question| matches!(question, Frame::IdMsg(_))),
        responses,
        single_request: single
            .map(|(carrier, bound)| SingleRequest { carrier, bound: bound.into() }),
        polls: periodic(|question| matches!(question, Frame::IdRq(..))),
        asynchronous: plan.is_asynchronous(),
        shortest_ns: cycles().map(|cycle| cycle.shortest().as_nanos()).collect(),
        longest_ns: cycles().map(|cycle| cycle.longest().as_nanos()).collect(),
        tolerance: Tolerance {
            lateness_ns: tolerance.lateness().as_nanos(),
            drift_ppm: tolerance.drift_ppm(),
        },
        margin: Margin {
            per_scan_ns: margin.per_scan.as_nanos(),
            microcycle: margin.microcycle,
            spare_ns: margin.spare.as_nanos(),
        },
    };
    writeln!(out, "{}", crate::terminal::printable_json(serde_json::to_string(&report)?))
}
