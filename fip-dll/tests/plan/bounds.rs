//! Response times that were worked out on paper, at 1 Mbit/s.
//!
//! A question lasts 64 µs. A transaction with `n` bytes in its answer takes 140 + 8n µs, and needs
//! 136 µs more than that to start in a window.

use fip_dll::Priority::{Normal, Urgent};
use fip_dll::plan::{Planner, Requested, Task, Unbounded};
use fip_dll::{Duration, Identifier, Timing};

use crate::{ms, planned, us};

pub(crate) type Bound = Option<Result<Duration, Unbounded>>;

pub(crate) fn carrier(id: u16, period: Duration) -> Task {
    Task::variable(Identifier(id), period, 4)
}

pub(crate) fn asks(count: usize, interval: Duration) -> Requested {
    Requested::new(count, 2, interval)
}

/// For urgent requests, normal ones and messages.
fn bounds(tasks: &[Task]) -> [Bound; 3] {
    let planner = Planner::new(Timing::MBPS_1, tasks);
    planned(planner, |plan| [plan.response(Urgent), plan.response(Normal), plan.message_response()])
        .unwrap()
}

#[test]
fn traffic_that_is_not_declared_has_no_figure() {
    assert_eq!(bounds(&[carrier(1, ms(5)).requesting(Urgent, asks(0, ms(1)))]), [None; 3]);
}

#[test]
fn a_request_waits_a_period_and_then_for_the_queue() {
    // The rest of a period, the carrier, a list left over, the ID_RQ and the ID_DAT.
    let expected = Some(Ok(ms(5) - us(64) + us(172) + us(156) * 3));
    let task = carrier(1, ms(5));
    assert_eq!(bounds(&[task.requesting(Urgent, asks(1, ms(0)))]), [expected, None, None]);
    assert_eq!(bounds(&[task.requesting(Normal, asks(1, ms(0)))]), [None, expected, None]);
}

#[test]
fn the_bound_is_that_of_the_worst_scan_to_miss() {
    // The scan that ends the macrocycle is followed by the fuller microcycle.
    let tasks = [carrier(1, ms(5)).requesting(Urgent, asks(1, ms(0))), carrier(2, ms(15))];
    assert_eq!(bounds(&tasks)[0], Some(Ok(ms(5) - us(64) + us(172) * 2 + us(156) * 3)));
}

#[test]
fn a_long_macrocycle_lets_no_more_urgent_requests_overtake() {
    let urgent = carrier(1, ms(5)).requesting(Urgent, asks(1, ms(20)));
    let normal = carrier(2, ms(5)).requesting(Normal, asks(1, ms(0)));
    // From the second scan: the rest of a period, two scans, its own three transactions, and one
    // urgent request with its two ID_RQs and a signal left over.
    let expected = ms(5) - us(64) + us(172 * 2 + 156 * 3 + 156 * 2 + 140 * 2);
    assert_eq!(bounds(&[urgent, normal, carrier(3, ms(40))])[1], Some(Ok(expected)));
}

#[test]
fn urgent_requests_overtake_in_a_window_that_is_just_long_enough() {
    let period = us(172 * 2 + 292);
    let tasks = [(1, Urgent), (2, Normal)];
    let tasks =
        tasks.map(|(id, priority)| carrier(id, period).requesting(priority, asks(1, ms(0))));
    assert_eq!(bounds(&tasks)[1], Some(Err(Unbounded::Overtaken)));
}

#[test]
fn a_backlog_spills_into_later_windows() {
    // 328 µs are free, which is room for one transaction, and there are three.
    let tasks = [carrier(1, us(500)).requesting(Urgent, asks(1, ms(0)))];
    assert_eq!(bounds(&tasks)[0], Some(Ok(us(500 - 64 + 2 * 500 + 172 + 156))));
}

#[test]
fn a_transaction_that_follows_a_full_window_waits_for_the_next() {
    // 478 µs are free after the carrier. Two transactions leave 166 µs, too little to start the
    // third, which opens the next microcycle.
    let tasks = [carrier(1, us(1300)).requesting(Urgent, asks(1, ms(0)))];
    let planner = Planner::new(Timing::MBPS_1, &tasks).with_microcycle(us(650));
    let bound = planned(planner, |plan| plan.response(Urgent));
    assert_eq!(bound, Ok(Some(Ok(us(1300 - 64 + 650 + 156)))));
}

#[test]
fn an_urgent_request_hides_a_normal_one_for_a_scan() {
    let normal = carrier(1, ms(5)).requesting(Normal, asks(1, ms(0)));
    let urgent = |task: Task| task.requesting(Urgent, asks(1, ms(1000)));
    let apart = bounds(&[normal, urgent(carrier(2, ms(5)))])[1].unwrap().unwrap();
    let together = bounds(&[urgent(normal), carrier(2, ms(5))])[1].unwrap().unwrap();
    assert_eq!(together, apart + ms(5));
}

#[test]
fn a_message_waits_for_one_from_every_other_source() {
    // The ID_MSG, 176 bits of message, the RP_ACK and the RP_FIN, with four turnarounds.
    let message = us(64 + 176 + 48 + 48 + 4 * 14);
    let tasks = [1, 2].map(|id| carrier(id, ms(10)).sending_messages(10));
    assert_eq!(bounds(&tasks)[2], Some(Ok(ms(10) - us(64) + us(172) * 2 + message * 2)));
}

#[test]
fn each_source_has_its_own_message_bound() {
    let source = |id| carrier(id, ms(10)).sending_messages(10);
    let tasks = [source(1), carrier(2, ms(10)), source(3)];
    let each = planned(Planner::new(Timing::MBPS_1, &tasks), |plan| {
        plan.tasks().map(|task| task.message_response()).collect()
    });
    // The window opens three scans after the first source's begins, and one after the last's.
    let after = |scans: u64| Some(Ok(ms(10) - us(64) + us(172 * scans + 392 * 2)));
    assert_eq!(each, Ok(vec![after(3), None, after(1)]));
}

#[test]
fn a_message_to_an_absent_station_uses_every_repeat() {
    let tasks = [carrier(1, ms(10)).sending_messages(10)];
    let planner = Planner::new(Timing::MBPS_1, &tasks).allowing_silence();
    // A scan gets a question and a silence time. The message is sent three times, and each frame
    // comes as late as it may.
    let (scan, message) = (64 + 150, 214 + 3 * (176 + 48 + 450) + 48 + 300);
    let bound = planned(planner, |plan| plan.message_response());
    assert_eq!(bound, Ok(Some(Ok(ms(10) - us(64) + us(scan + message)))));
}

#[test]
fn without_a_window_there_is_no_bound() {
    let task = |period| carrier(1, period).requesting(Urgent, asks(1, ms(9))).sending_messages(10);
    let no_window = |needed, available| Some(Err(Unbounded::NoWindow { needed, available }));
    let expected = [no_window(us(292), us(291)), None, no_window(us(2584), us(291))];
    assert_eq!(bounds(&[task(us(463))]), expected);
    assert!(matches!(bounds(&[task(us(464))])[0], Some(Ok(_))));
}

#[test]
fn urgent_requests_without_pause_leave_the_rest_unbounded() {
    let rest = carrier(2, ms(5)).requesting(Normal, asks(1, ms(100))).sending_messages(10);
    for interval in [ms(0), us(200)] {
        let [urgent, normal, messages] =
            bounds(&[carrier(1, ms(5)).requesting(Urgent, asks(8, interval)), rest]);
        assert!(matches!(urgent, Some(Ok(_))));
        assert_eq!([normal, messages], [Some(Err(Unbounded::Overtaken)); 2]);
    }
}

#[test]
fn more_carriers_than_the_arbiter_queues_have_no_bound() {
    let tasks: Vec<_> =
        (0..257).map(|id| carrier(id, ms(100)).requesting(Urgent, asks(1, ms(0)))).collect();
    assert!(matches!(bounds(&tasks[..256])[0], Some(Ok(_))));
    assert_eq!(bounds(&tasks)[0], Some(Err(Unbounded::TooManyCarriers { limit: 256, found: 257 })));
}
