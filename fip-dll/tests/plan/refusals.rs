//! Sets that have no plan.

use fip_dll::plan::{PlanError, Planner, Requested, Slot, Task};
use fip_dll::{Duration, Identifier, Priority, Timing};

use crate::examples::lasting;
use crate::{STRATEGIES, ms, planned, rows, us};

const ID: Identifier = Identifier(0x0601);

fn planner(tasks: &[Task]) -> Planner<'_> {
    Planner::new(Timing::MBPS_1, tasks)
}

fn refusal(planner: Planner<'_>) -> PlanError {
    planned(planner, |_| ()).unwrap_err()
}

#[test]
fn a_set_that_does_not_fit_names_the_task_and_microcycle() {
    let tasks = lasting(&[(1, 600), (2, 300), (2, 500)]);
    for strategy in STRATEGIES {
        assert_eq!(
            refusal(planner(&tasks).with_strategy(strategy)),
            PlanError::DoesNotFit {
                task: 2,
                id: Identifier(3),
                microcycle: 1,
                needed: us(500),
                available: us(400)
            }
        );
    }
}

#[test]
fn a_microcycle_may_be_full_to_the_nanosecond() {
    let tasks = lasting(&[(1, 600), (1, 400)]);
    for strategy in STRATEGIES {
        let planner = planner(&tasks).with_strategy(strategy);
        assert!(planned(planner, |_| ()).is_ok());
        for nanos in 1..=4 {
            assert_eq!(refusal(planner.with_reserve(Duration::from_nanos(nanos))).task(), Some(1));
        }
        let over = Task::lasting(ID, ms(1), us(600) + Duration::from_nanos(1));
        let tasks = [over, tasks[1]];
        assert_eq!(refusal(self::planner(&tasks).with_strategy(strategy)).task(), Some(1));
    }
}

#[test]
fn a_microcycle_must_hold_a_real_transaction() {
    let tasks = [Task::lasting(ID, us(100), us(50))];
    let error = refusal(planner(&tasks));
    assert!(matches!(error, PlanError::DoesNotFit { needed, .. } if needed == us(140)), "{error}");
    // Once it does, the durations are taken on trust.
    let tasks = [1, 2].map(|id| Task::lasting(Identifier(id), us(140), us(70)));
    assert_eq!(planned(planner(&tasks), rows), Ok(vec!["ab".into()]));
}

#[test]
fn an_enormous_macrocycle_is_refused_with_periods_that_would_do() {
    let periods = [1009, 2003, 3001, 4001, 5003, 10_007, 100_003, 1_000_003, 3_599_999];
    let tasks = lasting(&periods.map(|period| (period, 200)));
    let Err(PlanError::MacrocycleTooLong { harmonic, limit: 65_535, .. }) =
        planner(&tasks).slots_needed()
    else {
        panic!("the periods are coprime");
    };
    let suggested: Vec<_> = harmonic.iter().map(Duration::as_millis).collect();
    assert_eq!(suggested, [1, 2, 4, 8, 96, 960, 2880].map(|multiple| 1009 * multiple));
    let tasks = lasting(&periods.map(|period| (harmonic.shorten(ms(period)).as_millis(), 200)));
    assert_eq!(planned(planner(&tasks), |plan| plan.microcycles().len()), Ok(2880));
}

#[test]
fn the_limit_on_microcycles_can_be_lowered() {
    let tasks = lasting(&[1, 2, 3, 4, 5, 7].map(|period| (period, 100)));
    assert!(planner(&tasks).with_max_microcycles(420).slots_needed().is_ok());
    assert_eq!(
        refusal(planner(&tasks).with_max_microcycles(419)).to_string(),
        "the macrocycle would have over 419 microcycles of 1 ms; \
         shorten each period to one of 1 ms, 2 ms, 4 ms"
    );
    assert!(refusal(planner(&tasks).with_max_microcycles(3)).to_string().ends_with("1 ms, 2 ms"));
}

#[test]
fn too_large_a_table_is_refused_before_it_is_made() {
    let tasks = lasting(&[[(10, 200); 20].as_slice(), &[(600_000, 200)]].concat());
    let found = 20 * 60_000 + 1;
    assert_eq!(planner(&tasks).slots_needed(), Err(PlanError::TooManyTransactions { found }));
}

#[test]
fn a_table_may_have_exactly_a_million_scans() {
    // 27 tasks are scanned 37,037 times each, which makes 999,999.
    let with = |more: &[_]| {
        planner(&lasting(&[&[(10, 200); 27], more].concat())).slots_needed().map(|_| ())
    };
    assert_eq!(with(&[(370_370, 200)]), Ok(()));
    let found = 1_000_001;
    assert_eq!(with(&[(370_370, 200); 2]), Err(PlanError::TooManyTransactions { found }));
}

#[test]
fn each_invalid_task_is_named_with_its_fault() {
    let good = Task::variable(ID, ms(10), 4);
    let other = |period| Task::variable(Identifier(2), period, 4);
    let asking =
        |count, len| other(ms(10)).requesting(Priority::Normal, Requested::new(count, len, ms(1)));
    for (task, words) in [
        (other(Duration::ZERO), "above zero"),
        (other(ms(3_600_001)), "at most an hour"),
        (Task::lasting(Identifier(2), ms(10), Duration::ZERO), "some time"),
        (Task::lasting(Identifier(2), ms(10), Duration::MAX), "needs"),
        (Task::variable(Identifier(2), ms(10), 129), "128 bytes, not 129"),
        (Task::message(ID, ms(10), 257), "256 bytes, not 257"),
        (other(ms(10)).sending_messages(257), "256 bytes, not 257"),
        (asking(1, 129), "128 bytes, not 129"),
        (asking(65, 4), "64 requests of one priority, not 65"),
        (Task::message(ID, ms(10), 8).sending_messages(8), "cannot signal"),
        (good, "0x0601 is used twice"),
    ] {
        let error = refusal(planner(&[good, task]));
        assert!(error.to_string().contains(words), "{error}");
        assert_eq!(error.task(), Some(1), "{error}");
    }
    assert!(planned(planner(&[good, Task::message(ID, ms(10), 8)]), |_| ()).is_ok());
}

#[test]
fn bad_settings_are_refused() {
    let tasks = [Task::variable(ID, ms(10), 4)];
    assert_eq!(refusal(planner(&[])), PlanError::NoTasks);
    assert_eq!(refusal(planner(&tasks).with_padding(ID)), PlanError::Duplicate { task: 0, id: ID });
    for microcycle in [Duration::ZERO, ms(3), ms(20)] {
        let expected = PlanError::NotAMultiple { task: 0, period: ms(10), microcycle };
        assert_eq!(refusal(planner(&tasks).with_microcycle(microcycle)), expected);
    }
    let needed = planner(&tasks).slots_needed().unwrap();
    let error = planner(&tasks).plan(&mut vec![Slot::EMPTY; needed - 1]).unwrap_err();
    assert_eq!(error, PlanError::SpaceTooSmall { needed, found: needed - 1 });
}

#[test]
fn a_task_may_reach_every_limit() {
    let requested = Requested::new(64, 128, ms(1));
    let task = Task::variable(ID, Duration::from_secs(3600), 128).sending_messages(256);
    let tasks = [task.requesting(Priority::Urgent, requested)];
    assert_eq!(planned(planner(&tasks), rows), Ok(vec!["a".into()]));
}
