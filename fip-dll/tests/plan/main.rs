//! The planner: worked examples, refusals, and its figures against a simulated bus.

mod asynchronous;
mod bounds;
mod causes;
mod examples;
mod margin;
mod overrun;
mod polls;
mod refusals;
mod simulated;
mod tables;

use fip_dll::plan::{Plan, PlanError, Planner, Slot, Strategy};
use fip_dll::{Arbiter, Duration, Instant};
use proptest::test_runner::{Config, RngSeed};

const STRATEGIES: [Strategy; 3] =
    [Strategy::Balanced, Strategy::RateMonotonic, Strategy::EarliestDeadline];

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

const fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Plans, checks that an arbiter takes the program, and hands the plan to `read`.
fn planned<T>(planner: Planner<'_>, read: impl FnOnce(&Plan<'_>) -> T) -> Result<T, PlanError> {
    let mut space = vec![Slot::EMPTY; planner.slots_needed()?];
    let plan = planner.plan(&mut space)?;
    Arbiter::new(Instant::ZERO, plan.config(), plan.program().collect::<Vec<_>>()).unwrap();
    Ok(read(&plan))
}

/// Each microcycle as a word, with `a` for the first task.
fn rows(plan: &Plan<'_>) -> Vec<String> {
    let letter = |task: usize| char::from(b'a' + task as u8);
    plan.microcycles().map(|cycle| cycle.scans().map(|scan| letter(scan.task)).collect()).collect()
}
