//! Tolerances and margins, worked out on paper with the times of [`crate::bounds`].

use fip_dll::Priority::{Normal, Urgent};
use fip_dll::plan::{Plan, PlanError, Planner, Strategy, Task, Tolerance};
use fip_dll::{Duration, Identifier, Instruction, Timing};

use crate::bounds::{asks, carrier};
use crate::examples::lasting;
use crate::{ms, planned, rows, us};

/// The margin for each scan in nanoseconds, its microcycle, and the spare time in microseconds.
fn margin(plan: &Plan<'_>) -> (u64, usize, u64) {
    let margin = plan.margin();
    (margin.per_scan.as_nanos(), margin.microcycle, margin.spare.as_micros())
}

fn tolerating(tasks: &[Task], lateness: Duration, drift_ppm: u32) -> Planner<'_> {
    Planner::new(Timing::MBPS_1, tasks).with_tolerance(Tolerance::new(lateness, drift_ppm))
}

#[test]
fn a_tolerance_moves_the_last_scan_out_of_a_packed_microcycle() {
    // Four transactions of 500 µs fill the first microcycle.
    let tasks = [(1, 2), (2, 4), (3, 4), (4, 4)];
    let tasks = tasks.map(|(id, period)| Task::variable(Identifier(id), ms(period), 45));
    for strategy in [Strategy::RateMonotonic, Strategy::EarliestDeadline] {
        let figures = |drift_ppm| {
            let planner = tolerating(&tasks, Duration::ZERO, drift_ppm).with_strategy(strategy);
            planned(planner, |plan| (rows(plan).join(" "), margin(plan))).unwrap()
        };
        assert_eq!(figures(0), ("abcd a".into(), (0, 0, 0)));
        // Each now takes 500.051 µs.
        assert_eq!(figures(100), ("abc ad".into(), (499_847 / 3, 0, 499)));
    }
}

#[test]
fn the_margin_is_the_idle_time_shared_among_the_scans_that_must_use_it() {
    // 200 µs for one scan in the first microcycle, and 300 µs for three in the second.
    let tasks = lasting(&[(2, 800), (2, 300), (2, 200), (2, 200)]);
    let planner = Planner::new(Timing::MBPS_1, &tasks).with_microcycle(ms(1));
    assert_eq!(planned(planner, margin), Ok((100_000, 1, 200)));
    // Where the second scan is alone, the gap before it is of no use to it.
    let tasks = lasting(&[(2, 300), (3, 600)]);
    assert_eq!(planned(Planner::new(Timing::MBPS_1, &tasks), margin), Ok((50_000, 0, 100)));
}

#[test]
fn only_the_scans_after_a_gap_share_the_time_that_follows_them() {
    let tasks = lasting(&[(1, 50), (2, 300), (3, 300), (4, 300)]);
    planned(Planner::new(Timing::MBPS_1, &tasks), |plan| {
        // Only here do c and d meet. The gap where b would be takes up a's overrun, so the last
        // 50 µs are for those two.
        assert_eq!(rows(plan)[9], "acd");
        assert_eq!(margin(plan), (25_000, 9, 50));
    })
    .unwrap();
}

#[test]
fn with_a_tolerance_each_scan_waits_for_its_offset() {
    use Instruction::*;
    let tasks =
        [carrier(1, ms(1)), Task::lasting(Identifier(2), ms(1), us(150)), carrier(3, ms(1))];
    let planner = tolerating(&tasks, us(6), 0).with_strategy(Strategy::RateMonotonic);
    let scan = |id, micros| IdDatWithin(Identifier(id), us(micros));
    let expected = vec![
        Microcycle(ms(1)),
        scan(1, 178),
        WaitUntil(us(178)),
        scan(2, 156),
        WaitUntil(us(334)),
        scan(3, 178),
    ];
    assert_eq!(planned(planner, |plan| plan.program().collect()), Ok(expected));
    let tolerance = planned(tolerating(&tasks, us(6), 100), |plan| plan.tolerance()).unwrap();
    assert_eq!((tolerance.lateness(), tolerance.drift_ppm()), (us(6), 100));
}

#[test]
fn response_times_allow_for_every_late_answer() {
    let tasks = [carrier(1, ms(10)).requesting(Urgent, asks(1, ms(0)))];
    let bound = planned(tolerating(&tasks, us(10), 0), |plan| plan.response(Urgent));
    assert_eq!(bound, Ok(Some(Ok(ms(10) - us(64) + us(182) + us(166) * 3))));
    // The message, its acknowledgement and the RP_FIN may each be late.
    let tasks = [carrier(1, ms(10)).sending_messages(10)];
    let bound = planned(tolerating(&tasks, us(10), 0), |plan| plan.message_response());
    assert_eq!(bound, Ok(Some(Ok(ms(10) - us(64) + us(182) + us(392 + 30)))));
}

#[test]
fn a_fast_clock_may_ask_sooner_than_its_interval() {
    let normal = |interval| {
        let urgent = carrier(1, ms(10)).requesting(Urgent, asks(1, interval));
        let tasks = [urgent, carrier(2, ms(10)).requesting(Normal, asks(1, ms(0)))];
        let planner = tolerating(&tasks, Duration::ZERO, 100_000);
        planned(planner, |plan| plan.response(Normal).unwrap().unwrap()).unwrap()
    };
    // An urgent request may be pending for 10.8 ms, and the normal one waits 1.4 ms in its window.
    // A second urgent one can come in those 12.2 ms if its interval, less a ninth, is shorter.
    assert_eq!(normal(ms(14)), normal(ms(1000)));
    assert!(normal(ms(13)) > normal(ms(14)));
}

#[test]
fn a_tolerance_that_the_arbiter_would_not_wait_for_is_refused() {
    let tasks = [carrier(1, ms(10))];
    let refusal =
        |lateness, drift_ppm| tolerating(&tasks, lateness, drift_ppm).slots_needed().err();
    let too_wide = |needed| Some(PlanError::ToleranceTooWide { needed, silence: us(150) });
    assert_eq!(refusal(us(136), 0), None);
    assert_eq!(refusal(us(137), 0), too_wide(us(151)));
    // At half speed, the longest transaction takes 1,164 µs more.
    assert_eq!(refusal(us(0), 500_000), too_wide(us(14 + 1164)));
    assert!(refusal(Duration::MAX, u32::MAX).is_some());
    assert!(refusal(Duration::ZERO, 1_000_000).is_some());
}
