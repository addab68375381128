//! Plans with no margin, on a bus whose stations are slower than the plan knows.

use fip_dll::plan::{Plan, Planner, Task};
use fip_dll::*;
use fip_sim::Bus;

use crate::{STRATEGIES, planned};

const MACROCYCLES: u32 = 6;
const LEN: usize = 8;

/// Runs a plan with stations that answer `excess` late. Checks that every scan is made and
/// answered, and that no interval grows by more than the overruns that can add up in it.
fn check(plan: &Plan<'_>, excess: Duration) {
    let timing = plan.config().timing();
    let mut bus = Bus::new(timing).strict();
    let program: Vec<_> = plan.program().collect();
    bus.add("arbiter", Arbiter::new(Instant::ZERO, plan.config(), program).unwrap());
    let slow = Timing::new(timing.rate(), timing.turnaround() + excess, timing.silence()).unwrap();
    let mut station = Station::new(slow, vec![VariableSlot::EMPTY; plan.tasks().len()]);
    for id in plan.tasks().map(|planned| planned.task().id()) {
        station.add(Variable::produced(id)).unwrap();
        station.write(id, &[0; LEN]).unwrap();
    }
    bus.add("station", station);
    bus.run_for(plan.macrocycle() * MACROCYCLES).unwrap();

    // Only synchronous microcycles have free time to catch up in.
    let scans = plan.microcycles().map(|cycle| cycle.scans().len() as u32);
    let overruns = if plan.is_asynchronous() { scans.sum() } else { 2 * scans.max().unwrap() };
    let overrun = excess * overruns;
    for planned in plan.tasks() {
        let question = planned.task().question();
        let answered = bus.trace().windows(2).filter(|pair| {
            pair[0].frame() == Some(question) && matches!(pair[1].frame(), Some(Frame::RpDat(..)))
        });
        let starts: Vec<_> = answered.map(|pair| pair[0].start).collect();
        let due = bus.now().as_nanos() / planned.task().period().as_nanos();
        assert!(starts.len() as u64 >= due, "{question}: {} of {due}, {excess} late", starts.len());
        let longest = starts.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap();
        assert!(longest <= planned.longest_interval() + overrun, "{question}: {longest}");
    }
}

#[test]
fn a_small_overrun_of_a_packed_microcycle_costs_jitter_and_no_scan() {
    for timing in [Timing::KBPS_31_25, Timing::MBPS_1, Timing::MBPS_2_5, Timing::SLOW_FIP] {
        // Four scans fill a microcycle to the nanosecond, and the bus is a third full.
        let scan = timing.variable_transaction(LEN);
        let task = |id, span: u32| match id % 3 {
            0 => Task::lasting(Identifier(id), scan * 4 * span, scan),
            _ => Task::variable(Identifier(id), scan * 4 * span, LEN),
        };
        let tasks: Vec<_> = (1..=7).map(|id| task(id, if id == 1 { 1 } else { 16 })).collect();
        for strategy in STRATEGIES {
            let plain = Planner::new(timing, &tasks).with_strategy(strategy);
            for planner in [plain, plain.with_padding(Identifier(0x9080))] {
                for excess in [Duration::from_nanos(42), timing.turnaround()] {
                    planned(planner, |plan| check(plan, excess)).unwrap();
                }
            }
        }
    }
}

#[test]
fn asynchronous_microcycles_lose_no_scan_to_an_overrun() {
    let (timing, scan) = (Timing::MBPS_1, Timing::MBPS_1.variable_transaction(LEN));
    let tasks = [(1, 1), (2, 4), (3, 4), (4, 4)];
    let tasks = tasks.map(|(id, span)| Task::variable(Identifier(id), scan * 4 * span, LEN));
    for strategy in STRATEGIES {
        let planner = Planner::new(timing, &tasks).with_strategy(strategy).asynchronous();
        planned(planner, |plan| check(plan, timing.turnaround())).unwrap();
    }
}
