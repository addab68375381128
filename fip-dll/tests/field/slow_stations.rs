//! Stations that are a little slower than the program allows cost jitter, and no scans.

use fip_dll::Instruction::{IdDatWithin, Microcycle};
use fip_dll::plan::{Planner, Slot, Strategy, Task};
use fip_dll::{Arbiter, ArbiterConfig, Duration, Identifier, Instant, Instruction, Station};
use fip_dll::{Timing, Variable, VariableSlot};
use fip_sim::Bus;

use crate::network::*;

const LEN: usize = 8;
const MACROCYCLES: u32 = 6;
const STRATEGIES: [Strategy; 3] =
    [Strategy::Balanced, Strategy::RateMonotonic, Strategy::EarliestDeadline];

/// How often each of `ids` is asked for in `length`, when their producer answers `excess` late.
fn scans(
    (config, program): (ArbiterConfig, Vec<Instruction>),
    ids: &[Identifier],
    excess: Duration,
    length: Duration,
) -> Vec<u32> {
    let timing = config.timing();
    let slow = Timing::new(timing.rate(), timing.turnaround() + excess, timing.silence()).unwrap();
    let mut producer = Station::new(slow, vec![VariableSlot::EMPTY; ids.len()]);
    for &id in ids {
        producer.add(Variable::produced(id)).unwrap();
        producer.write(id, &[0; 128][..LEN + 2]).unwrap();
    }
    let mut bus = Bus::new(timing).strict();
    let arbiter = bus.add("arbiter", Arbiter::new(Instant::ZERO, config, program).unwrap());
    bus.add("producer", producer);
    bus.run_for(length).unwrap();
    assert_eq!(bus[arbiter].counters().no_answers, 0);
    let asked = |id| bus.trace().frames().filter(|frame| frame.identifier() == Some(id)).count();
    ids.iter().map(|&id| asked(id) as u32).collect()
}

/// From what 100 ppm of drift makes to half a turnaround.
fn excesses(timing: Timing) -> [Duration; 2] {
    [Duration::from_nanos(40), Duration::from_nanos(timing.turnaround().as_nanos() / 2)]
}

#[test]
fn a_microcycle_that_is_full_to_the_nanosecond_keeps_its_last_variable() {
    let ids = [1, 2, 3, 4].map(Identifier);
    for timing in TIMINGS {
        let scan = timing.variable_transaction(LEN + 2);
        let mut program = vec![Microcycle(scan * 4)];
        program.extend(ids.map(|id| IdDatWithin(id, scan)));
        program.extend([Microcycle(scan * 4), IdDatWithin(ids[0], scan)]);
        for excess in excesses(timing) {
            let length = scan * 8 * MACROCYCLES;
            let found = scans((timing.into(), program.clone()), &ids, excess, length);
            assert_eq!(found, [2, 1, 1, 1].map(|count| count * MACROCYCLES), "{excess}");
        }
    }
}

#[test]
fn a_light_plan_of_any_strategy_loses_no_scan() {
    let ids: Vec<_> = (1..=9).map(Identifier).collect();
    for timing in TIMINGS {
        let period = timing.variable_transaction(LEN + 2) * 4;
        let period_of = |id: Identifier| if id.0 == 1 { period } else { period * 10 };
        let tasks: Vec<_> =
            ids.iter().map(|&id| Task::variable(id, period_of(id), LEN + 2)).collect();
        for strategy in STRATEGIES {
            let planner = Planner::new(timing, &tasks).with_strategy(strategy);
            let mut space = vec![Slot::EMPTY; planner.slots_needed().unwrap()];
            let plan = planner.plan(&mut space).unwrap();
            for excess in excesses(timing) {
                let length = plan.macrocycle() * MACROCYCLES;
                let found = scans((plan.config(), plan.program().collect()), &ids, excess, length);
                assert_eq!(found[0], 10 * MACROCYCLES, "{strategy:?}, {excess}");
                assert_eq!(found[1..], [MACROCYCLES; 8], "{strategy:?}, {excess}");
            }
        }
    }
}
