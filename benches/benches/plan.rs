//! Planning a full bus: 256 stations, each with aperiodic traffic of every class.
//!
//! Ten times the variables need ten times the periods to fit. `long_microcycles` stretches the
//! microcycle with them, and `many_microcycles` keeps it, so that there are ten times as many.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use fip_dll::plan::{Planner, Requested, Slot, Strategy, Task};
use fip_dll::{Duration, Identifier, Instruction, Priority, Timing};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

const STATIONS: u16 = 256;
const MICROCYCLE: Duration = Duration::from_millis(20);

/// About half of a 2.5 Mbit/s bus, with periods of 100 ms to 2 s at a `scale` of 1.
fn network(scale: u32) -> Vec<Task> {
    let mut random = Pcg32::seed_from_u64(1);
    let asked = Requested::new(2, 16, Duration::from_secs(60));
    let task = |id| {
        let span = *[5, 10, 20, 25, 50, 100].choose(&mut random).unwrap();
        let len = random.random_range(3..20);
        let task = Task::variable(Identifier(id), MICROCYCLE * span * scale, len);
        if id >= STATIONS {
            return task;
        }
        task.requesting(Priority::Urgent, asked)
            .requesting(Priority::Normal, asked)
            .sending_messages(64)
    };
    (0..2000 * scale as u16).map(task).collect()
}

/// The plan with its bounds, and the program. As on a firmware, their memory is there already.
fn plan(planner: Planner<'_>, space: &mut Vec<Slot>, program: &mut Vec<Instruction>) {
    space.resize(planner.slots_needed().unwrap(), Slot::EMPTY);
    let plan = planner.plan(space).unwrap();
    assert!(plan.message_response().unwrap().is_ok());
    program.clear();
    program.extend(plan.program());
    black_box(program);
}

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    for (name, strategy) in [
        ("balanced", Strategy::Balanced),
        ("rate_monotonic", Strategy::RateMonotonic),
        ("earliest_deadline", Strategy::EarliestDeadline),
    ] {
        let mut group = criterion.benchmark_group(format!("plan/{name}"));
        for (shape, scale, stretch) in
            [("base", 1, 1), ("long_microcycles", 10, 10), ("many_microcycles", 10, 1)]
        {
            let tasks = network(scale);
            let planner = Planner::new(Timing::MBPS_2_5, &tasks)
                .with_strategy(strategy)
                .with_microcycle(MICROCYCLE * stretch);
            group.throughput(Throughput::Elements(tasks.len() as u64));
            group.bench_function(BenchmarkId::new(shape, tasks.len()), |bencher| {
                let (mut space, mut program) = (Vec::new(), Vec::new());
                bencher.iter(|| plan(black_box(planner), &mut space, &mut program));
            });
        }
    }
    criterion.final_summary();
}
