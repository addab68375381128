//! Asynchronous microcycles, worked out on paper with the times of [`crate::bounds`].

use fip_dll::Priority::{Normal, Urgent};
use fip_dll::plan::{Plan, PlanError, Planner, Task, Tolerance};
use fip_dll::{Duration, Identifier, Instruction, Timing};

use crate::bounds::{asks, carrier};
use crate::{ms, planned, us};

fn planner(tasks: &[Task]) -> Planner<'_> {
    Planner::new(Timing::MBPS_1, tasks).asynchronous()
}

/// Each task's shortest and longest interval, in microseconds.
fn intervals(plan: &Plan<'_>) -> Vec<[u64; 2]> {
    let both = plan.tasks().map(|task| [task.shortest_interval(), task.longest_interval()]);
    both.map(|pair| pair.map(Duration::as_micros)).collect()
}

/// Each microcycle's shortest and longest length, in microseconds.
fn lengths(plan: &Plan<'_>) -> Vec<[u64; 2]> {
    let both = plan.microcycles().map(|cycle| [cycle.shortest(), cycle.longest()]);
    both.map(|pair| pair.map(Duration::as_micros)).collect()
}

#[test]
fn with_no_aperiodic_traffic_a_microcycle_lasts_as_long_as_its_scans() {
    let tasks = [carrier(1, ms(1)), carrier(2, ms(2))];
    assert_eq!(planned(planner(&tasks), lengths).unwrap(), [[344, 344], [172, 172]]);
    assert_eq!(planned(planner(&tasks), intervals).unwrap(), [[172, 344], [516, 516]]);
    let synchronous = Planner::new(Timing::MBPS_1, &tasks);
    assert_eq!(planned(synchronous, lengths).unwrap(), [[1000, 1000]; 2]);
}

#[test]
fn the_program_never_waits_or_pads() {
    use Instruction::*;
    // A synchronous plan would leave gaps, and wait after each of these.
    let tasks = [(1, 2), (2, 3)].map(|(id, span)| Task::lasting(Identifier(id), ms(span), us(300)));
    let program: Vec<_> = planned(planner(&tasks), |plan| plan.program().collect()).unwrap();
    let [a, b] = [1, 2].map(|id| IdDatWithin(Identifier(id), us(300)));
    let rows: [&[Instruction]; 6] = [&[a, b], &[], &[a], &[b], &[a], &[]];
    let expected = rows.map(|row| [&[Microcycle(ms(1))], row, &[EndMicrocycle]].concat());
    assert_eq!(program, expected.concat());
    assert_eq!(
        planned(planner(&tasks), |plan| plan.microcycles().nth(3).unwrap().free()),
        Ok(us(700))
    );
    let padded = planner(&tasks).with_padding(Identifier(0x9080));
    assert_eq!(padded.slots_needed(), Err(PlanError::NothingToPad));
}

#[test]
fn a_request_lengthens_a_microcycle_and_is_served_long_before_a_period() {
    let tasks = [carrier(1, ms(5)).requesting(Urgent, asks(1, ms(1000)))];
    // One request is pending and one is made, each with two ID_RQs, and one signal is left over.
    let longest = 172 + 2 * (156 + 156 + 140) + 140;
    planned(planner(&tasks), |plan| {
        assert_eq!(intervals(plan), [[172, longest]]);
        assert_eq!(plan.response(Urgent), Some(Ok(us(longest - 64 + 172 + 3 * 156))));
    })
    .unwrap();
}

#[test]
fn each_polled_variable_and_each_source_is_served_once_in_a_microcycle() {
    let poll = Task::poll(Identifier(1), ms(10), Normal, asks(3, ms(0)));
    assert_eq!(planned(planner(&[poll]), lengths).unwrap(), [[140, 188 + 3 * 156]]);
    let message = 64 + 176 + 48 + 48 + 4 * 14;
    let sources = |period| [1, 2].map(|id| carrier(id, period).sending_messages(10));
    assert_eq!(planned(planner(&sources(ms(10))), lengths).unwrap(), [[344, 344 + 2 * message]]);
    // A message window needs 2,584 µs.
    assert_eq!(planned(planner(&sources(us(2928))), lengths).unwrap()[0][1], 344 + 2 * message);
    assert_eq!(planned(planner(&sources(us(2927))), lengths).unwrap(), [[344, 344]]);
}

#[test]
fn requests_without_pause_fill_a_microcycle_and_a_quick_scan_lengthens_the_next_ones_interval() {
    let eager = carrier(2, ms(5)).requesting(Urgent, asks(1, ms(0)));
    let tasks = [Task::lasting(Identifier(1), ms(5), us(300)), eager];
    let synchronous = planned(Planner::new(Timing::MBPS_1, &tasks), |plan| plan.response(Urgent));
    planned(planner(&tasks), |plan| {
        // The first scan may take only 140 µs, so the second may start 160 µs early.
        assert_eq!(intervals(plan), [[312, 5000], [312, 5160]]);
        assert_eq!(
            plan.response(Urgent),
            Some(Ok(synchronous.unwrap().unwrap().unwrap() + us(160)))
        );
    })
    .unwrap();
}

#[test]
fn absent_stations_and_fast_clocks_shorten_a_microcycle() {
    // The transaction takes 940 µs, and 214 µs if nobody answers.
    let tasks = [Task::variable(Identifier(1), ms(5), 100)];
    assert_eq!(planned(planner(&tasks).allowing_silence(), intervals).unwrap(), [[214, 940]]);
    let drifting = planner(&tasks).with_tolerance(Tolerance::new(us(50), 10_000));
    assert_eq!(planned(drifting, intervals).unwrap(), [[930, 1000]]);
}

#[test]
fn every_variable_that_a_station_may_ask_for_lengthens_a_microcycle() {
    let tasks = [carrier(1, ms(5)).requesting(Urgent, asks(3, ms(1000)))];
    // For each of the three, one request is pending and one is made. One signal is left over.
    let longest = 172 + 3 * 2 * (156 + 156 + 140) + 140;
    assert_eq!(planned(planner(&tasks), lengths).unwrap(), [[172, longest]]);
}

#[test]
fn a_quick_scan_lengthens_no_interval_unless_its_microcycle_can_be_full() {
    // With no traffic, all that follows a quick scan comes early too.
    let quick = Task::lasting(Identifier(1), ms(10), us(300));
    let tasks = [quick, carrier(2, ms(10))];
    assert_eq!(planned(planner(&tasks), intervals).unwrap(), [[140 + 172, 300 + 172]; 2]);

    // A scan of 500 µs has the first microcycle, and the other two share the second.
    let long = Task::variable(Identifier(3), ms(10), 45);
    let tasks = [long, quick, tasks[1].requesting(Urgent, asks(1, ms(0)))];
    let shortest = 500 + 140 + 172;
    assert_eq!(
        planned(planner(&tasks).with_microcycle(ms(5)), intervals).unwrap(),
        [[shortest, 10_000], [shortest, 10_000], [shortest, 10_160]]
    );
}

#[test]
fn the_shortest_interval_need_not_be_the_last_of_the_macrocycle() {
    // After the first task, one microcycle has a scan of 300 µs and the next has two of 172 µs.
    let long = Task::variable(Identifier(2), ms(2), 20);
    let tasks = [carrier(1, ms(1)), long, carrier(3, ms(2)), carrier(4, ms(2))];
    assert_eq!(planned(planner(&tasks), intervals).unwrap()[0], [172 + 300, 3 * 172]);
}
