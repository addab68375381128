//! Random networks on the virtual bus, in each of the planner's modes.

mod network;
mod run;

use fip_dll::plan::{Planner, Tolerance};
use fip_dll::{Duration, Identifier, Timing};
use proptest::prelude::any;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use self::network::Spec;
use self::run::{Shares, run};
use crate::{STRATEGIES, planned, seeded};

#[derive(Clone, Copy, Debug)]
struct Mode {
    /// About half of the stations are polled.
    polls: bool,
    is_asynchronous: bool,
    /// The plan has a tolerance, and the stations use all of it.
    is_slow: bool,
}

const PLAIN: Mode = Mode { polls: false, is_asynchronous: false, is_slow: false };
const POLLED: Mode = Mode { polls: true, ..PLAIN };
const ASYNCHRONOUS: Mode = Mode { is_asynchronous: true, ..PLAIN };
const SLOW: Mode = Mode { is_slow: true, ..PLAIN };
const ALL_AT_ONCE: Mode = Mode { polls: true, is_asynchronous: true, is_slow: true };

/// Draws networks until one fits, and runs it for about `length` microcycles.
fn trial(mode: Mode, seed: u64, length: u32) -> Shares {
    let random = &mut Pcg32::seed_from_u64(seed);
    loop {
        let timings = [Timing::KBPS_31_25, Timing::MBPS_1, Timing::MBPS_2_5, Timing::SLOW_FIP];
        let timing = timings.choose(random).unwrap().with_retries(random.random_range(0..3));
        let microcycle = timing.variable_transaction(16) * random.random_range(3..20);
        let spans = [&[1, 2, 4, 8][..], &[1, 2, 3, 4, 6], &[2, 3, 5], &[1]];
        let spans = spans.choose(random).unwrap();
        let count = random.random_range(1..10);
        let mut specs: Vec<_> =
            (0..count).map(|_| Spec::random(random, microcycle, spans)).collect();
        for spec in &mut specs {
            if mode.polls && random.random_bool(0.5) {
                let period = microcycle * *spans.choose(random).unwrap();
                spec.poll(random, period);
            }
        }
        let tasks = (0..).zip(&specs).flat_map(|(id, spec)| spec.tasks(Identifier(id)));
        let tasks: Vec<_> = tasks.collect();

        let strategy = *STRATEGIES.choose(random).unwrap();
        let mut planner = Planner::new(timing, &tasks).with_strategy(strategy);
        planner = planner.with_microcycle(microcycle);
        if mode.is_asynchronous {
            planner = planner.asynchronous();
        } else if random.random_bool(0.2) {
            planner = planner.with_padding(Identifier(0x9080));
        }
        if random.random_bool(0.15) {
            planner = planner.allowing_silence();
            specs[random.random_range(0..count)].is_absent = true;
        }
        if mode.is_slow {
            let lateness = random.random_range(0..timing.silence().as_nanos() / 2);
            let drift_ppm = *[0, 100, 2_000].choose(random).unwrap();
            planner =
                planner.with_tolerance(Tolerance::new(Duration::from_nanos(lateness), drift_ppm));
        }
        if let Ok(shares) = planned(planner, |plan| run(plan, &specs, random, length)) {
            return shares;
        }
    }
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(60) })]

    #[test]
    fn periods_jitter_and_response_times_hold_on_the_bus(seed in any::<u64>()) {
        trial(PLAIN, seed, 70);
    }
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(24) })]

    #[test]
    fn the_figures_hold_with_direct_polling(seed in any::<u64>()) {
        trial(POLLED, seed, 70);
    }

    #[test]
    fn the_figures_hold_with_asynchronous_microcycles(seed in any::<u64>()) {
        trial(ASYNCHRONOUS, seed, 70);
    }

    #[test]
    fn the_figures_hold_with_stations_as_slow_as_the_tolerance(seed in any::<u64>()) {
        trial(SLOW, seed, 70);
    }

    #[test]
    fn the_figures_hold_with_every_mode_at_once(seed in any::<u64>()) {
        trial(ALL_AT_ONCE, seed, 70);
    }
}

#[test]
#[ignore = "a long run, which prints how tight the bounds are"]
fn tightness() {
    println!("longest time seen / bound: networks, least, 10%, median, 90%, most");
    for mode in [PLAIN, POLLED, ASYNCHRONOUS, SLOW, ALL_AT_ONCE] {
        let trials: Vec<_> = (0..1000).map(|seed| trial(mode, seed, 400)).collect();
        println!("{mode:?}");
        for (column, name) in ["urgent", "normal", "messages", "interval"].into_iter().enumerate() {
            let mut shares: Vec<_> = trials.iter().filter_map(|shares| shares[column]).collect();
            shares.sort_by(f64::total_cmp);
            let at = |percent: usize| shares[(shares.len() - 1) * percent / 100];
            println!("{name:<9} {:>5} {:.3?}", shares.len(), [0, 10, 50, 90, 100].map(at));
        }
    }
}
