//! A set that does not fit a bus with time to spare is not refused in the words for an overload.

use fip_dll::plan::{PlanError, Planner, Task};
use fip_dll::{Duration, Identifier, Timing};

use crate::examples::lasting;
use crate::{STRATEGIES, ms, planned, us};

fn planner(tasks: &[Task]) -> Planner<'_> {
    Planner::new(Timing::MBPS_1, tasks)
}

fn refusal(planner: Planner<'_>) -> PlanError {
    planned(planner, |_| ()).unwrap_err()
}

/// `count` tasks at 16.6 ms and as many at 20 ms, which give a microcycle of 200 µs.
fn mains(count: u16, duration: Duration) -> Vec<Task> {
    let period = |id| if id < count { us(16_600) } else { ms(20) };
    (0..2 * count).map(|id| Task::lasting(Identifier(id), period(id), duration)).collect()
}

#[test]
fn a_tiny_common_divisor_is_named_at_every_rate_and_the_periods_offered_fit() {
    for (timing, periods) in [
        (Timing::KBPS_31_25, [ms(166), ms(200)]),
        (Timing::MBPS_1, [us(16_600), ms(20)]),
        (Timing::MBPS_2_5, [us(3_300), ms(10)]),
        (Timing::SLOW_FIP, [us(9_800), ms(20)]),
    ] {
        let tasks = |periods: [_; 2]| {
            [0, 1].map(|at| Task::variable(Identifier(at as u16), periods[at], 16))
        };
        for strategy in STRATEGIES {
            let plan = |periods| {
                planned(Planner::new(timing, &tasks(periods)).with_strategy(strategy), |_| ())
            };
            let Err(PlanError::PeriodsDoNotDivide { harmonic, .. }) = plan(periods) else {
                panic!("{:?}", plan(periods));
            };
            assert_eq!(plan(periods.map(|period| harmonic.shorten(period))), Ok(()));
        }
    }
    assert_eq!(
        refusal(planner(&mains(1, us(268)))).to_string(),
        "the periods do not divide one another, which leaves a microcycle of only 200 µs, and \
         0x0000 needs 268 µs in one; shorten each period to one of 16.6 ms"
    );
}

#[test]
fn the_periods_are_named_when_each_scan_fits_and_the_set_does_not() {
    let is_named = |count, micros, reserve| match refusal(
        planner(&mains(count, us(micros))).with_reserve(us(reserve)),
    ) {
        PlanError::PeriodsDoNotDivide { .. } => true,
        PlanError::DoesNotFit { .. } => false,
        other => panic!("{other}"),
    };
    // A microcycle holds one scan. At 16.6 ms, 110 of 149 µs leave 210 µs: room for one more and a
    // reserve of 51 µs, which is all that the short microcycle leaves.
    assert!(is_named(55, 149, 51));
    // At 150 µs, they leave only 100 µs, so harmonic periods are no sure cure.
    assert!(!is_named(55, 150, 0));
    assert!(is_named(82, 100, 100) && !is_named(82, 101, 0));
    // 136 of 121 µs leave 144 µs: room for one more and a reserve of 23 µs.
    assert!(is_named(68, 121, 23) && !is_named(68, 121, 24));
    // A scan that no microcycle holds is the first thing to cure, however full the bus.
    assert!(is_named(45, 201, 0));
    assert!(!is_named(46, 201, 0), "this is 102% load");
}

#[test]
fn a_microcycle_that_was_set_too_short_is_named() {
    let tasks = lasting(&[(4, 2000), (6, 300)]);
    let (id, needed, microcycle) = (Identifier(1), ms(2), ms(1));
    assert_eq!(
        refusal(planner(&tasks).with_microcycle(microcycle)),
        PlanError::MicrocycleTooShort { task: 0, id, needed, microcycle, longest: ms(2) }
    );
    // The longest microcycle that these periods allow would not do either.
    let error = refusal(planner(&tasks).with_microcycle(microcycle).with_reserve(us(1)));
    assert!(matches!(error, PlanError::PeriodsDoNotDivide { .. }), "{error}");
}

#[test]
fn a_reserve_that_takes_the_room_is_named() {
    let tasks = lasting(&[(1, 200), (100, 300)]);
    let (id, needed, microcycle, reserve) = (Identifier(2), us(300), ms(1), us(600));
    assert_eq!(
        refusal(planner(&tasks).with_reserve(reserve)),
        PlanError::ReserveTooLong { task: 1, id, needed, microcycle, reserve }
    );
    for reserve in [us(900), ms(1), Duration::MAX] {
        let error = refusal(planner(&tasks).with_reserve(reserve));
        assert!(matches!(error, PlanError::ReserveTooLong { task: 0, .. }), "{error}");
    }
    // The bus is over half full, but with this reserve no microcycle could hold the scan.
    let error = refusal(planner(&lasting(&[(1, 600)])).with_reserve(us(401)));
    assert!(matches!(error, PlanError::ReserveTooLong { task: 0, .. }), "{error}");
}

#[test]
fn a_transaction_that_is_too_long_for_the_shortest_period_is_named() {
    let expected = |needed, available| PlanError::TransactionTooLong {
        task: 1,
        id: Identifier(2),
        needed: us(needed),
        microcycle: ms(1),
        available: us(available),
    };
    assert_eq!(refusal(planner(&lasting(&[(1, 200), (100, 801)]))), expected(801, 800));
    assert_eq!(refusal(planner(&lasting(&[(1, 900), (100, 1001)]))), expected(1001, 100));
    // Periods that divide one another would give a microcycle of 2 ms, which is still too short.
    let error = refusal(planner(&lasting(&[(2, 200), (99, 2001)])));
    assert!(matches!(error, PlanError::TransactionTooLong { task: 1, .. }), "{error}");
    // So is one that would hold the scan, but not the reserve too.
    let error = refusal(planner(&lasting(&[(2, 200), (99, 1500)])).with_reserve(us(501)));
    assert!(matches!(error, PlanError::TransactionTooLong { task: 1, .. }), "{error}");
    // Without the reserve it would not fit either.
    let tasks = lasting(&[(1, 200), (100, 801)]);
    assert_eq!(refusal(planner(&tasks).with_reserve(us(50))), expected(801, 750));
    // A periodic message needs its worst case, with every repeat.
    let tasks = [tasks[0], Task::message(Identifier(2), ms(100), 10)];
    assert_eq!(refusal(planner(&tasks)), expected(2584, 800));
    // Up to half load the length is blamed, and then the load.
    assert_eq!(refusal(planner(&lasting(&[(1, 490), (100, 1000)]))), expected(1000, 510));
    let error = refusal(planner(&lasting(&[(1, 491), (100, 1000)])));
    assert!(matches!(error, PlanError::DoesNotFit { .. }), "{error}");
}

#[test]
fn the_load_is_known_even_if_there_is_no_plan() {
    assert_eq!(planner(&lasting(&[(1, 750), (4, 2000)])).load(), Ok(1.25));
    assert_eq!(planner(&[]).load(), Err(PlanError::NoTasks));
}
