//! Direct polling, worked out on paper with the times of [`crate::bounds`].

use fip_dll::Priority::{Normal, Urgent};
use fip_dll::plan::{PlanError, Planner, Task, Unbounded};
use fip_dll::{Duration, Identifier, Instruction, Priority, Timing};

use crate::bounds::{Bound, asks, carrier};
use crate::{ms, planned, us};

/// Every 5 ms, for `count` variables that are asked for without pause.
fn poll(id: u16, priority: Priority, count: usize) -> Task {
    Task::poll(Identifier(id), ms(5), priority, asks(count, ms(0)))
}

fn bounds(tasks: &[Task], priority: Priority) -> Vec<Bound> {
    let planner = Planner::new(Timing::MBPS_1, tasks);
    planned(planner, |plan| plan.tasks().map(|task| task.response(priority)).collect()).unwrap()
}

fn refusal(tasks: &[Task]) -> Option<PlanError> {
    planned(Planner::new(Timing::MBPS_1, tasks), |_| ()).err()
}

/// A request just misses the question of a scan, and ends this long after the next.
fn a_period_and(micros: u64) -> Bound {
    Some(Ok(ms(5) - us(64) + us(micros)))
}

#[test]
fn a_poll_takes_the_time_of_its_full_list_and_the_next_scan_waits_for_that() {
    use Instruction::*;
    let tasks = [poll(1, Normal, 3), carrier(2, ms(5))];
    let program = planned(Planner::new(Timing::MBPS_1, &tasks), |plan| plan.program().collect());
    let expected = vec![
        Microcycle(ms(5)),
        IdRqWithin(Normal, Identifier(1), us(188)),
        WaitUntil(us(188)),
        IdDatWithin(Identifier(2), us(172)),
        VariableWindow(Duration::MAX),
    ];
    assert_eq!(program, Ok(expected));
}

#[test]
fn a_polled_request_waits_for_the_other_lists_and_needs_no_id_rq() {
    assert_eq!(bounds(&[poll(1, Urgent, 1)], Urgent), [a_period_and(156 + 156)]);
    assert_eq!(
        bounds(&[poll(1, Normal, 2), poll(2, Normal, 1)], Normal),
        [a_period_and(172 + 156 + 3 * 156), a_period_and(156 + 3 * 156)]
    );
}

#[test]
fn polled_requests_overtake_the_signalled_ones_of_their_priority() {
    let signaller = carrier(1, ms(5)).requesting(Urgent, asks(1, ms(0)));
    // The poll waits for one list of the signaller. That waits for its own three transactions,
    // and for the lists of this poll and the one before.
    assert_eq!(
        bounds(&[signaller, poll(2, Urgent, 1)], Urgent),
        [a_period_and(172 + 156 + 5 * 156), a_period_and(156 + 2 * 156)]
    );
    let seldom = Task::poll(Identifier(2), ms(5), Urgent, asks(1, ms(1000)));
    assert_eq!(bounds(&[signaller, seldom], Urgent)[0], a_period_and(172 + 156 + 4 * 156));
    // A normal poll overtakes no urgent request.
    let bound = bounds(&[signaller, poll(2, Normal, 1)], Urgent)[0];
    assert_eq!(bound, a_period_and(172 + 156 + 3 * 156));
}

#[test]
fn urgent_requests_without_pause_neither_hide_nor_starve_a_polled_normal_one() {
    let tasks = [poll(1, Urgent, 2), poll(1, Normal, 1)];
    assert_eq!(bounds(&tasks, Normal), [None, a_period_and(156 + 2 * 2 * 156 + 156)]);
}

#[test]
fn more_polled_requests_than_the_arbiter_queues_have_no_bound() {
    let signaller = |count| carrier(3, ms(5)).requesting(Urgent, asks(count, ms(0)));
    let bound =
        |count| bounds(&[poll(1, Urgent, 64), poll(2, Urgent, 60), signaller(count)], Urgent)[0];
    assert!(matches!(bound(4), Some(Ok(_))));
    assert_eq!(bound(5), Some(Err(Unbounded::TooManyPolled { limit: 128, found: 129 })));
}

#[test]
fn a_poll_that_no_window_could_serve_is_refused() {
    let tasks =
        |period| [carrier(1, period), Task::poll(Identifier(2), period, Urgent, asks(1, ms(9)))];
    let expected = PlanError::NoWindowForPoll { task: 1, needed: us(292), available: us(291) };
    assert_eq!(refusal(&tasks(us(172 + 156 + 291))), Some(expected));
    assert_eq!(refusal(&tasks(us(172 + 156 + 292))), None);
}

#[test]
fn an_even_load_is_given_up_if_it_leaves_no_window_for_a_poll() {
    // One value in each microcycle leaves 172 µs, and both in the first leave 344 in the second.
    let poll = Task::poll(Identifier(1), us(156 + 344), Urgent, asks(1, ms(9)));
    let tasks = [poll, carrier(2, ms(1)), carrier(3, ms(1))];
    let rows = planned(Planner::new(Timing::MBPS_1, &tasks), crate::rows);
    assert_eq!(rows, Ok(vec!["abc".to_owned(), "a".to_owned()]));
}

#[test]
fn an_identifier_has_one_poll_for_each_priority_and_its_value_signals_the_same() {
    let (id, urgent, silent) = (Identifier(1), poll(1, Urgent, 1), carrier(1, ms(5)));
    let signalling = silent.requesting(Urgent, asks(1, ms(0)));
    assert_eq!(refusal(&[urgent, poll(1, Normal, 0), signalling]), None);
    assert_eq!(refusal(&[urgent, carrier(0, ms(5)), carrier(2, ms(5))]), None);
    assert_eq!(refusal(&[urgent, silent]), Some(PlanError::UndeclaredSignal { task: 1, id }));
    assert_eq!(
        refusal(&[urgent, poll(1, Normal, 1), urgent]),
        Some(PlanError::Duplicate { task: 2, id })
    );
    for task in [urgent.requesting(Normal, asks(1, ms(0))), urgent.sending_messages(4)] {
        assert_eq!(refusal(&[task]), Some(PlanError::NotACarrier { task: 0 }));
    }
}
