//! The planner on arbitrary tasks: a plan keeps every period, and the arbiter takes its program.
#![no_main]

use arbitrary::{Result, Unstructured};
use fip_dll::plan::{Plan, PlanError, Planner, Requested, Slot, Strategy, Task, Tolerance};
use fip_dll::{Arbiter, Duration, Identifier, Instant, Priority, Timing};
use fip_fuzz::generate::{self, rarely};

/// Larger plans only take longer.
const MOST_SLOTS: usize = 3_000;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let timing = generate::timing(u)?;
    let (options, limit) = (u.arbitrary::<u8>()?, u.arbitrary::<u8>()?);
    let (unit, reserve) = (generate::duration(u, &timing)?, generate::duration(u, &timing)?);
    // Taken from bytes that were read already, so that the seeds keep their tasks.
    let lateness = Duration::from_nanos(reserve.as_nanos() >> (limit % 8));
    let tolerance = Tolerance::new(lateness, u32::from(limit).pow(u32::from(limit % 5)));
    let mut tasks = Vec::new();
    while !u.is_empty() {
        tasks.push(task(u, &timing, unit, tasks.len() as u16)?);
    }
    let planner = |strategy| {
        let plain = Planner::new(timing, &tasks).with_strategy(strategy);
        (0..7).filter(|bit| options >> bit & 1 == 1).fold(plain, |planner, bit| match bit {
            0 => planner.allowing_silence(),
            1 => planner.with_padding(Identifier(0x80)),
            2 => planner.with_reserve(reserve),
            3 => planner.with_microcycle(unit),
            4 => planner.with_max_microcycles(limit.into()),
            5 => planner.asynchronous(),
            _ => planner.with_tolerance(tolerance),
        })
    };

    let strategies = [Strategy::Balanced, Strategy::RateMonotonic, Strategy::EarliestDeadline];
    let fits = strategies.map(|strategy| {
        let slots = planner(strategy).slots_needed();
        let slots = slots.inspect_err(|error| check_error(error, &tasks)).ok()?;
        let mut space = (slots <= MOST_SLOTS).then(|| vec![Slot::EMPTY; slots])?;
        let cramped = planner(strategy).plan(&mut space[1..]);
        assert!(matches!(cramped, Err(PlanError::SpaceTooSmall { .. })));
        let plan = planner(strategy).plan(&mut space);
        Some(plan.map(|it| check(&it, &tasks)).inspect_err(|it| check_error(it, &tasks)).is_ok())
    });
    assert!(fits[0] != Some(false) || !fits.contains(&Some(true)), "balanced fits least: {fits:?}");
    Ok(())
}

fn task(u: &mut Unstructured<'_>, timing: &Timing, unit: Duration, index: u16) -> Result<Task> {
    let id = Identifier(if rarely(u)? { u.arbitrary::<u8>()?.into() } else { index });
    let period = match u.arbitrary::<u8>()? {
        0xF8.. => generate::duration(u, timing)?,
        multiple => unit * (1 + u32::from(multiple % 16)),
    };
    let kind = u.arbitrary::<u8>()?;
    let mut task = match kind % 8 {
        0 => Task::lasting(id, period, generate::duration(u, timing)?),
        1 => Task::message(id, period, size(u)?),
        7 if kind & 0x80 != 0 => {
            let priority = if kind & 0x08 != 0 { Priority::Urgent } else { Priority::Normal };
            Task::poll(id, period, priority, requested(u, timing)?)
        }
        _ => Task::variable(id, period, size(u)?),
    };
    for (bit, priority) in [(0x10, Priority::Urgent), (0x20, Priority::Normal)] {
        if kind & bit != 0 {
            task = task.requesting(priority, requested(u, timing)?);
        }
    }
    Ok(if kind & 0x40 != 0 { task.sending_messages(size(u)?) } else { task })
}

fn requested(u: &mut Unstructured<'_>, timing: &Timing) -> Result<Requested> {
    Ok(Requested::new(size(u)?, size(u)?, generate::duration(u, timing)?))
}

fn size(u: &mut Unstructured<'_>) -> Result<usize> {
    Ok(match usize::from(u.arbitrary::<u8>()?) {
        0xFF => usize::MAX,
        large @ 0xF0.. => large + 3,
        small @ 0x90.. => small % 8,
        size => size,
    })
}

fn check_error(error: &PlanError, tasks: &[Task]) {
    assert!(!error.to_string().is_empty());
    assert!(error.task().is_none_or(|task| task < tasks.len()));
    if let PlanError::MacrocycleTooLong { harmonic, .. } = error {
        let mut periods = harmonic.iter().zip(harmonic.iter().skip(1));
        assert!(periods.all(|(short, long)| long.as_nanos() % short.as_nanos() == 0));
    }
}

fn check(plan: &Plan<'_>, tasks: &[Task]) {
    let mut starts = vec![Vec::new(); tasks.len()];
    for (number, microcycle) in (0..).zip(plan.microcycles()) {
        let mut free_at = Duration::ZERO;
        for scan in microcycle.scans() {
            assert!(scan.offset >= free_at, "{scan:?} overlaps the one before");
            free_at = scan.offset + scan.duration;
            starts[scan.task].push(plan.microcycle() * number + scan.offset);
        }
        assert!(microcycle.load() <= free_at && free_at + microcycle.free() <= plan.microcycle());
        assert!(microcycle.shortest() <= microcycle.longest(), "{microcycle:?}");
        assert!(microcycle.longest() <= plan.microcycle());
    }
    let margin = plan.margin();
    assert!(margin.per_scan <= plan.microcycle() && margin.microcycle < plan.microcycles().len());
    for (planned, starts) in plan.tasks().zip(starts) {
        let period = planned.task().period();
        assert_eq!(period * starts.len() as u32, plan.macrocycle());
        for (number, &start) in (0..).zip(&starts) {
            assert!((period * number..period * (number + 1)).contains(&start));
        }
        assert!(planned.shortest_interval() <= planned.longest_interval());
        // The offsets of asynchronous microcycles say nothing of the time between scans.
        if plan.is_asynchronous() {
            continue;
        }
        let nexts = starts[1..].iter().copied().chain([starts[0] + plan.macrocycle()]);
        let promised = planned.shortest_interval()..=planned.longest_interval();
        assert!(starts.iter().zip(nexts).all(|(&start, next)| promised.contains(&(next - start))));
        // A request may just miss its carrier.
        let [urgent, normal] = [Priority::Urgent, Priority::Normal].map(|it| planned.response(it));
        let bounds = [urgent, normal, planned.message_response()].into_iter().flatten().flatten();
        assert!(bounds.into_iter().all(|bound| bound >= period));
    }
    let program: Vec<_> = plan.program().collect();
    Arbiter::new(Instant::ZERO, plan.config(), program).expect("a program that runs as it is");
}
