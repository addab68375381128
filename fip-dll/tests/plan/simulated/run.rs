//! Runs a plan under the heaviest aperiodic load that it declares, and checks its figures.

use std::collections::HashMap;

use fip_dll::plan::{Plan, PlannedTask};
use fip_dll::*;
use fip_sim::Bus;
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg32;

use super::network::{MESSAGES, Member, PRIORITIES, SERVER, Spec, populate, requested};

/// The longest time seen, as a share of its bound: for urgent requests, normal requests and
/// messages, and then between two scans.
pub(super) type Shares = [Option<f64>; 4];

/// Lets the stations ask `rounds` times, about a microcycle apart.
pub(super) fn run(plan: &Plan<'_>, specs: &[Spec], random: &mut Pcg32, rounds: u32) -> Shares {
    let mut bus = Bus::new(plan.config().timing()).strict();
    let program: Vec<_> = plan.program().collect();
    let arbiter = bus.add("arbiter", Arbiter::new(Instant::ZERO, plan.config(), program).unwrap());
    let members = populate(&mut bus, specs, plan.tolerance(), random);

    let eagerness = *[0.3, 1.0, 1.0].choose(random).unwrap();
    let mut not_before = HashMap::new();
    for round in 0..rounds {
        // The worst time to ask is just too late for a scan, and all at once.
        run_past_a_question(&mut bus, plan, round, random);
        for (index, member) in &members {
            let mut is_eager = || random.random_bool(eagerness);
            ask(&mut bus, *index, &specs[*index], member, &mut not_before, &mut is_eager);
        }
    }

    let counters = bus[arbiter].counters();
    assert_eq!((counters.skipped, counters.late_microcycles, counters.queue_overflows), (0, 0, 0));
    let [urgent, normal, messages] =
        [0, 1, MESSAGES].map(|class| check_responses(plan, &bus, &members, class));
    [urgent, normal, messages, share(plan.tasks().map(|task| check_scans(plan, task, &bus)))]
}

/// Runs until just after the question of a random scan.
fn run_past_a_question(bus: &mut Bus, plan: &Plan<'_>, round: u32, random: &mut Pcg32) {
    let just_after = Duration::from_nanos(1);
    if plan.is_asynchronous() {
        for _ in 0..random.random_range(1..=2 * plan.tasks().len()) {
            let seen = bus.trace().len();
            let is_scan =
                |frame: Frame<'_>| plan.tasks().any(|planned| planned.task().question() == frame);
            let has_asked = |bus: &mut Bus| {
                bus.trace()[seen..].last().and_then(|record| record.frame()).is_some_and(is_scan)
            };
            bus.run_until(plan.macrocycle() * 2, has_asked).unwrap();
        }
        return bus.run_for(just_after).unwrap();
    }
    let question = bus.timing().frame_duration(&Frame::IdDat(SERVER));
    let cycle = plan.microcycles().nth(round as usize % plan.microcycles().len()).unwrap();
    let offsets: Vec<_> = cycle.scans().map(|scan| scan.offset + question + just_after).collect();
    let offset = offsets.choose(random).copied().unwrap_or_default();
    bus.run_for(Instant::ZERO + plan.microcycle() * round + offset - bus.now()).unwrap();
}

/// Makes each request and sends each message that the station's declared traffic allows now.
fn ask(
    bus: &mut Bus,
    index: usize,
    spec: &Spec,
    &Member { node, waits, .. }: &Member,
    not_before: &mut HashMap<Identifier, Instant>,
    is_eager: &mut impl FnMut() -> bool,
) {
    let now = bus.now_at(node);
    for (class, &(count, _, interval)) in spec.asks.iter().enumerate() {
        for id in (0..count).map(|number| requested(index, class, number)) {
            let is_free = !bus[waits].pending.contains_key(&id)
                && not_before.get(&id).is_none_or(|&time| time <= now);
            if is_free && is_eager() {
                not_before.insert(id, now + interval);
                bus[waits].pending.insert(id, (class, now));
                bus[node].request(id, PRIORITIES[class]).unwrap();
            }
        }
    }
    if let Some(len) = spec.message_len.or(spec.is_message.then_some(spec.len))
        && !bus[waits].pending.contains_key(&SERVER)
        && is_eager()
    {
        bus[waits].pending.insert(SERVER, (MESSAGES, now));
        let (source, to) = (Identifier(index as u16), MessageAddress::local(SERVER));
        bus[node].send_message(source, to, &vec![0; len], Delivery::Acknowledged).unwrap();
    }
}

fn check_responses(
    plan: &Plan<'_>,
    bus: &Bus,
    members: &[(usize, Member)],
    class: usize,
) -> Option<f64> {
    share(members.iter().filter_map(|(index, member)| {
        // A station that is both polled and scanned has two bounds, and each must hold.
        let tasks = plan.tasks().filter(|planned| usize::from(planned.task().id().0) == *index);
        let bounds = tasks.filter_map(|task| match PRIORITIES.get(class) {
            Some(&priority) => task.response(priority),
            None => task.message_response(),
        });
        let bound = bounds.flatten().min()?;
        let waits = &bus[member.waits];
        let pending = waits.pending.values().filter(|(pending, _)| *pending == class);
        let ages = pending.map(|&(_, since)| bus.now_at(member.node) - since);
        let by_own_clock = ages.fold(waits.longest[class], Duration::max).as_nanos();
        let pace = 1_000_000u64.saturating_add_signed(member.drift_ppm.into());
        let longest = Duration::from_nanos(by_own_clock * 1_000_000 / pace);
        assert!(longest <= bound, "station {index}, class {class}: {longest} over {bound}");
        Some((longest, bound))
    }))
}

/// Returns the longest interval seen between a task's scans, and its bound.
fn check_scans(plan: &Plan<'_>, planned: PlannedTask<'_>, bus: &Bus) -> (Duration, Duration) {
    let (question, period) = (planned.task().question(), planned.task().period().as_nanos());
    let records = bus.trace().iter().filter(|record| record.frame() == Some(question));
    let starts: Vec<_> = records.map(|record| record.start.as_nanos()).collect();
    let is_also_signalled = |other: PlannedTask<'_>| {
        other.task().question() == Frame::IdDat(planned.task().id())
            && other.task() != planned.task()
    };
    let promised = (planned.shortest_interval(), planned.longest_interval());
    // The windows then send the same ID_RQ, which can only make the intervals shorter.
    let has_extra_scans = plan.tasks().any(is_also_signalled);
    assert!(starts.len() as u64 >= bus.now().as_nanos() / period);
    if !plan.is_asynchronous() && !has_extra_scans {
        assert!(starts.iter().map(|start| start / period).eq(0..starts.len() as u64));
    }
    let intervals: Vec<_> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let seen = [intervals.iter().min(), intervals.iter().max()];
    let [shortest, longest] = seen.map(|nanos| Duration::from_nanos(*nanos.unwrap()));
    assert!(longest <= promised.1, "{question}: {longest} over {promised:?}");
    if !has_extra_scans {
        assert!(shortest >= promised.0, "{question}: {shortest} under {promised:?}");
        assert!(plan.is_asynchronous() || longest - shortest == planned.jitter());
    }
    (longest, promised.1)
}

/// The greatest time seen, over the greatest bound.
fn share(pairs: impl Iterator<Item = (Duration, Duration)>) -> Option<f64> {
    let (seen, bound) = pairs.reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)))?;
    Some(seen.as_nanos() as f64 / bound.as_nanos() as f64)
}
