//! Plans that were worked out on paper.

use fip_dll::plan::{Plan, Planner, Slot, Strategy, Task};
use fip_dll::{BitRate, Duration, Identifier, Instruction, Timing};

use crate::{STRATEGIES, ms, planned, rows, us};

/// Tasks from their periods in milliseconds and durations in microseconds.
pub(crate) fn lasting(tasks: &[(u64, u64)]) -> Vec<Task> {
    let task = |(id, &(period, time))| Task::lasting(Identifier(id), ms(period), us(time));
    (1..).zip(tasks).map(task).collect()
}

fn exercise() -> Vec<Task> {
    lasting(&[(4, 100), (16, 150), (4, 150), (8, 200), (64, 450)])
}

fn handbook(periods: [u64; 6]) -> (Timing, Vec<Task>) {
    let timing = Timing::new(BitRate::MBPS_2_5, us(20), us(96)).unwrap();
    let tasks =
        (1..).zip(periods).map(|(id, period)| Task::variable(Identifier(id), ms(period), 4));
    (timing, tasks.collect())
}

fn jitters(plan: &Plan<'_>) -> Vec<u64> {
    plan.tasks().map(|task| task.jitter().as_nanos()).collect()
}

fn loads(plan: &Plan<'_>) -> Vec<u64> {
    plan.microcycles().map(|cycle| cycle.load().as_micros()).collect()
}

#[test]
fn the_course_exercise_has_cycles_of_4_and_64_ms() {
    let tasks = exercise();
    for strategy in STRATEGIES {
        let planner = Planner::new(Timing::MBPS_1, &tasks).with_strategy(strategy);
        let figures =
            planned(planner, |plan| (plan.microcycle(), plan.macrocycle(), jitters(plan)));
        assert_eq!(figures, Ok((ms(4), ms(64), vec![0; 5])));
    }
}

#[test]
fn rate_monotonic_crowds_the_first_microcycle_and_balancing_does_not() {
    let tasks = exercise();
    let planner = Planner::new(Timing::MBPS_1, &tasks);
    let monotonic = planner.with_strategy(Strategy::RateMonotonic);
    assert_eq!(planned(monotonic, rows).unwrap()[..5], ["acdbe", "ac", "acd", "ac", "acdb"]);
    assert_eq!(planned(monotonic, loads).unwrap()[..5], [1050, 250, 450, 250, 600]);
    // No plan can do better than e with a and c alone.
    assert_eq!(planned(planner, loads).unwrap().into_iter().max(), Some(700));
}

#[test]
fn the_handbook_set_has_12_or_420_microcycles_of_97_6_us_transactions() {
    for (periods, microcycles) in [([1, 2, 3, 4, 4, 6], 12), ([1, 2, 3, 4, 5, 7], 420)] {
        let (timing, tasks) = handbook(periods);
        for strategy in STRATEGIES {
            planned(Planner::new(timing, &tasks).with_strategy(strategy), |plan| {
                assert_eq!((plan.microcycle(), plan.microcycles().len()), (ms(1), microcycles));
                assert!(plan.tasks().all(|task| task.transaction().as_nanos() == 97_600));
            })
            .unwrap();
        }
        assert_eq!(planned(Planner::new(timing, &tasks), jitters), Ok(vec![0; 6]));
    }
}

#[test]
fn balancing_reaches_the_least_peak_of_the_handbook_set() {
    // Periods of 1, 2 and 3 ms must meet somewhere.
    let (timing, tasks) = handbook([1, 2, 3, 4, 4, 6]);
    let table = planned(Planner::new(timing, &tasks), rows).unwrap();
    assert_eq!(table.iter().map(String::len).max(), Some(3));
}

#[test]
fn jitter_is_the_longest_interval_less_the_shortest() {
    let (timing, tasks) = handbook([1, 2, 3, 4, 4, 6]);
    planned(Planner::new(timing, &tasks).with_strategy(Strategy::RateMonotonic), |plan| {
        let table = ["abcdef", "a", "ab", "ac", "abde", "a", "abcf", "a", "abde", "ac", "ab", "a"];
        assert_eq!(rows(plan), table);
        // F is sixth in one microcycle and fourth in the other.
        let f = plan.tasks().last().unwrap();
        assert_eq!(f.shortest_interval().as_nanos(), 6_000_000 - 2 * 97_600);
        assert_eq!(f.longest_interval().as_nanos(), 6_000_000 + 2 * 97_600);
        assert_eq!(jitters(plan), [0, 0, 195_200, 195_200, 195_200, 390_400]);
    })
    .unwrap();
}

#[test]
fn earliest_deadline_fits_a_set_that_rate_monotonic_does_not() {
    // A microcycle holds one transaction, and 59 of the 60 are taken.
    let tasks = lasting(&[(3, 900), (4, 900), (5, 900), (5, 900)]);
    let with =
        |strategy| planned(Planner::new(Timing::MBPS_1, &tasks).with_strategy(strategy), rows);
    assert_eq!(with(Strategy::RateMonotonic).unwrap_err().task(), Some(3));
    assert_eq!(with(Strategy::EarliestDeadline).unwrap()[..6], ["a", "b", "c", "d", "a", "b"]);
    assert_eq!(with(Strategy::Balanced), with(Strategy::EarliestDeadline));
}

#[test]
fn balancing_gives_way_to_a_transaction_that_needs_a_whole_microcycle() {
    let tasks = lasting(&[(2, 400), (2, 400), (4, 900)]);
    let planner = Planner::new(Timing::MBPS_1, &tasks).with_microcycle(ms(1));
    assert_eq!(planned(planner, rows).unwrap(), ["ab", "c", "ab", ""]);
}

#[test]
fn balancing_drops_its_gaps_before_it_drops_its_phases() {
    // At fixed offsets, every microcycle would be busy up to 800 µs, with no room for e.
    let tasks = lasting(&[(2, 400), (3, 400), (3, 400), (3, 400), (6, 500)]);
    planned(Planner::new(Timing::MBPS_1, &tasks), |plan| {
        assert_eq!(rows(plan), ["ab", "ce", "ad", "b", "ac", "d"]);
        assert_eq!(jitters(plan), [0, 800_000, 800_000, 800_000, 0]);
    })
    .unwrap();
}

#[test]
fn the_program_waits_only_where_it_must_and_has_the_windows_that_fit() {
    use Instruction::*;
    let [a, b, c, padding] = [1, 2, 3, 0x9080].map(Identifier);
    let tasks = [
        Task::variable(a, ms(4), 4),
        Task::message(b, ms(8), 10),
        Task::lasting(c, ms(8), us(300)),
    ];
    let planner = Planner::new(Timing::MBPS_1, &tasks).with_strategy(Strategy::RateMonotonic);
    let program = planned(planner.with_padding(padding), |plan| plan.program().collect::<Vec<_>>());
    // 64 + 80 bits and two turnarounds; then 214 + 3 × (176 + 48 + 450) + 48 + 300.
    let (variable, message) = (us(172), us(2584));
    let expected = [
        Microcycle(ms(4)),
        IdDatWithin(a, variable),
        IdMsg(b),
        WaitUntil(variable + message),
        IdDatWithin(c, us(300)),
        SyncWindow(padding),
        Microcycle(ms(4)),
        IdDatWithin(a, variable),
        VariableWindow(Duration::MAX),
        MessageWindow(Duration::MAX),
        SyncWindow(padding),
    ];
    assert_eq!(program.unwrap(), expected);
}

#[test]
fn a_reserve_moves_scans_to_later_microcycles() {
    let tasks = exercise();
    let planner = Planner::new(Timing::MBPS_1, &tasks).with_strategy(Strategy::RateMonotonic);
    let table = planned(planner.with_reserve(us(3300)), rows).unwrap();
    assert_eq!(table[..2], ["acdb", "ace"]);
}

#[test]
fn a_scan_of_one_nanosecond_keeps_its_period() {
    let instant = Task::lasting(Identifier(2), ms(2), Duration::from_nanos(1));
    let tasks = [Task::lasting(Identifier(1), ms(1), us(200)), instant];
    assert_eq!(planned(Planner::new(Timing::MBPS_1, &tasks), rows).unwrap(), ["ab", "a"]);
}

#[test]
fn the_work_space_is_72_bytes_a_task_48_a_microcycle_and_16_a_scan() {
    let bytes = Slot::needed(6, 12, 30) * size_of::<Slot>();
    assert_eq!(bytes, 6 * 72 + 12 * 48 + 30 * 16);
}

#[test]
fn a_fixed_work_space_can_be_used_again() {
    let mut space = [Slot::EMPTY; Slot::needed(6, 16, 46)];
    let (timing, tasks) = handbook([1, 2, 3, 4, 4, 6]);
    Planner::new(timing, &tasks).plan(&mut space).unwrap();
    let tasks = exercise();
    let planner = Planner::new(Timing::MBPS_1, &tasks);
    assert_eq!(planned(planner, rows).unwrap(), rows(&planner.plan(&mut space).unwrap()));
}

#[test]
fn debug_output_has_the_main_figures() {
    let tasks = lasting(&[(2, 300), (4, 500)]);
    planned(Planner::new(Timing::MBPS_1, &tasks), |plan| {
        let (task, cycle) = (plan.tasks().nth(1).unwrap(), plan.microcycles().next().unwrap());
        for (text, figure) in [
            (format!("{plan:?}"), format!("macrocycle: {:?}", ms(4))),
            (format!("{task:?}"), format!("transaction: {:?}", us(500))),
            (format!("{cycle:?}"), format!("offset: {:?}", us(300))),
        ] {
            assert!(text.contains(&figure), "{text}");
        }
    })
    .unwrap();
}
