//! What holds for the table of any set, however full.

use fip_dll::plan::{Plan, Planner, Requested, Strategy, Task};
use fip_dll::{Duration, Identifier, Priority, Timing};
use proptest::prelude::*;
use proptest::strategy::Strategy as _;

use crate::examples::lasting;
use crate::{STRATEGIES, ms, planned, rows, seeded};

fn check_table(plan: &Plan<'_>) {
    let mut starts = vec![Vec::new(); plan.tasks().len()];
    for (index, cycle) in plan.microcycles().enumerate() {
        let mut end = Duration::ZERO;
        for scan in cycle.scans() {
            assert!(scan.offset >= end);
            end = scan.offset + scan.duration;
            starts[scan.task].push(plan.microcycle() * index as u32 + scan.offset);
        }
        assert_eq!(end + cycle.free(), plan.microcycle());
    }
    for (planned, mut starts) in plan.tasks().zip(starts) {
        let period = planned.task().period().as_nanos();
        let periods = starts.iter().map(|start| start.as_nanos() / period);
        assert!(periods.eq(0..plan.macrocycle().as_nanos() / period));
        starts.push(starts[0] + plan.macrocycle());
        let intervals = || starts.windows(2).map(|pair| pair[1] - pair[0]);
        assert_eq!(intervals().min(), Some(planned.shortest_interval()));
        assert_eq!(intervals().max(), Some(planned.longest_interval()));
    }
}

/// The textbook way, a microcycle at a time: take the waiting scans in order while they fit.
fn textbook(tasks: &[(u64, u64)], microcycles: u64, by_deadline: bool) -> Option<Vec<String>> {
    let (mut waiting, mut table) = (Vec::new(), Vec::new());
    for now in 0..microcycles {
        waiting.extend((0..tasks.len()).filter(|&task| now % tasks[task].0 == 0));
        let deadline = |task: usize| (now + 1).next_multiple_of(tasks[task].0);
        waiting.sort_by_key(|&task| (by_deadline.then(|| deadline(task)), tasks[task].0, task));
        let mut free = 1000u64;
        let fits =
            |task: &mut usize| free.checked_sub(tasks[*task].1).map(|rest| free = rest).is_some();
        let mut row: Vec<_> = waiting.extract_if(.., fits).collect();
        if waiting.iter().any(|&task| deadline(task) == now + 1) {
            return None;
        }
        row.sort_by_key(|&task| (tasks[task].0, task));
        table.push(row.into_iter().map(|task| char::from(b'a' + task as u8)).collect());
    }
    Some(table)
}

fn any_duration() -> impl proptest::strategy::Strategy<Value = Duration> {
    let shifted = (1u64..4, 0u32..64).prop_map(|(digits, shift)| digits << shift);
    prop_oneof![8 => shifted, 1 => Just(0), 1 => Just(u64::MAX)].prop_map(Duration::from_nanos)
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn tables_keep_every_period_and_match_the_textbook(
        set in prop::collection::vec((1u64..7, 50u64..700), 1..9),
    ) {
        let tasks = lasting(&set);
        let planner = Planner::new(Timing::MBPS_1, &tasks).with_microcycle(ms(1));
        let [balanced, monotonic, deadline] = STRATEGIES.map(|strategy| {
            planned(planner.with_strategy(strategy), |plan| (check_table(plan), rows(plan)).1).ok()
        });
        let microcycles = (1..).find(|count| set.iter().all(|task| count % task.0 == 0)).unwrap();
        prop_assert!(balanced.is_some() || (monotonic.is_none() && deadline.is_none()));
        prop_assert_eq!(monotonic, textbook(&set, microcycles, false));
        prop_assert_eq!(deadline, textbook(&set, microcycles, true));
    }

    #[test]
    fn extreme_values_give_a_sound_plan_or_an_error(
        unit in (16u32..42).prop_map(|shift| Duration::from_nanos(1 << shift)),
        set in prop::collection::vec((1u32..5, any_duration(), any_duration(), 0usize..65), 1..4),
    ) {
        let task = |(id, &(span, time, interval, count)): (u16, &(u32, Duration, Duration, usize))| {
            let asked = Requested::new(count, 128, interval);
            Task::lasting(Identifier(id), unit * span, time)
                .requesting(Priority::Urgent, asked)
                .requesting(Priority::Normal, asked)
                .sending_messages(256)
        };
        let tasks: Vec<_> = (0..).zip(&set).map(task).collect();
        let planner = Planner::new(Timing::MBPS_1, &tasks).with_strategy(Strategy::Balanced);
        if let Err(error) = planned(planner, check_table) {
            prop_assert!(error.task().is_some(), "{}", error);
        }
    }
}
