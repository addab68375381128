//! Random networks on the virtual bus, under the heaviest aperiodic load that they declare.

use std::collections::HashMap;

use fip_dll::plan::{Plan, Planner, Requested, Task};
use fip_dll::*;
use fip_sim::{Bus, Node, State};
use proptest::prelude::any;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::{STRATEGIES, planned, seeded};

const PRIORITIES: [Priority; 2] = [Priority::Urgent, Priority::Normal];
const MESSAGES: usize = 2;
/// Where the messages go, and where the requested variables come from.
const SERVER: Identifier = Identifier(0x7000);

type Member = Station<WithMessages<Vec<VariableSlot>, Vec<MessageSlot>>>;

/// A station with one periodic variable or message. Its index is its task's and its identifier.
#[derive(Debug)]
struct Spec {
    period: Duration,
    len: usize,
    is_message: bool,
    is_absent: bool,
    /// For each priority: how many variables it asks for, their length, and how often.
    asks: [(usize, usize, Duration); 2],
    message_len: Option<usize>,
}

impl Spec {
    fn random(random: &mut Pcg32, microcycle: Duration, spans: &[u32]) -> Self {
        let is_message = random.random_bool(0.03);
        let mut asks = || {
            let count = *[0, 0, 0, 1, 1, 2, 4].choose(random).unwrap() * usize::from(!is_message);
            (count, random.random_range(0..24), microcycle * random.random_range(1..40))
        };
        Self {
            asks: [asks(), asks()],
            period: microcycle * *spans.choose(random).unwrap(),
            len: random.random_range(0..40),
            is_message,
            is_absent: false,
            message_len: (!is_message && random.random_bool(0.3))
                .then(|| random.random_range(0..24)),
        }
    }

    fn task(&self, id: Identifier) -> Task {
        if self.is_message {
            return Task::message(id, self.period, self.len);
        }
        let mut task = Task::variable(id, self.period, self.len);
        for (priority, (count, len, interval)) in PRIORITIES.into_iter().zip(self.asks) {
            task = task.requesting(priority, Requested::new(count, len, interval));
        }
        self.message_len.map_or(task, |len| task.sending_messages(len))
    }
}

fn requested(station: usize, class: usize, number: usize) -> Identifier {
    Identifier((0x1000 + station * 0x100 + class * 0x10 + number) as u16)
}

/// What one station waits for and since when, and its longest wait in each class.
#[derive(Default)]
struct Waits {
    pending: HashMap<Identifier, (usize, Instant)>,
    longest: [Duration; 3],
}

fn add_member(
    bus: &mut Bus,
    variables: &[(Variable, Option<usize>)],
) -> (Node<Member>, State<Waits>) {
    let storage = WithMessages {
        variables: vec![VariableSlot::EMPTY; variables.len()],
        inbox: vec![MessageSlot::EMPTY],
        outbox: vec![MessageSlot::EMPTY],
    };
    let mut station = Station::new(bus.timing(), storage);
    for &(variable, len) in variables {
        station.add(variable).unwrap();
        if let Some(len) = len {
            station.write(variable.id(), &vec![0; len]).unwrap();
        }
    }
    let node = bus.add("station", station);
    let waits = bus.attach(node, Waits::default(), |station, waits, now| {
        while station.poll_message().is_some() {}
        while let Some(event) = station.poll_event() {
            let id = match event {
                StationEvent::RequestServed { id, answered: true } => id,
                StationEvent::MessageFinished(_, MessageOutcome::Acknowledged) => SERVER,
                other => panic!("{other:?}"),
            };
            let (class, since) = waits.pending.remove(&id).unwrap();
            waits.longest[class] = waits.longest[class].max(now - since);
        }
    });
    (node, waits)
}

fn populate(bus: &mut Bus, specs: &[Spec]) -> Vec<(usize, Node<Member>, State<Waits>)> {
    let mut served = vec![(Variable::port(SERVER).receiving_messages(), None)];
    let mut members = Vec::new();
    for (index, spec) in specs.iter().enumerate().filter(|(_, spec)| !spec.is_absent) {
        let id = Identifier(index as u16);
        let variable = if spec.is_message {
            (Variable::port(id).sending_messages(MessageTransfer::Periodic), None)
        } else {
            let carrier = Variable::produced(id).carrying_requests();
            (carrier.sending_messages(MessageTransfer::Aperiodic), Some(spec.len))
        };
        let (node, waits) = add_member(bus, &[variable]);
        members.push((index, node, waits));
        for (class, &(count, len, _)) in spec.asks.iter().enumerate() {
            let ids = (0..count).map(|number| requested(index, class, number));
            served.extend(ids.map(|id| (Variable::produced(id), Some(len))));
        }
    }
    add_member(bus, &served);
    members
}

/// Runs a plan, and returns each bounded class's longest wait as a share of its bound.
fn run(plan: &Plan<'_>, specs: &[Spec], random: &mut Pcg32, length: u32) -> [Option<f64>; 3] {
    let timing = plan.config().timing();
    let mut bus = Bus::new(timing).strict();
    let program: Vec<_> = plan.program().collect();
    let arbiter = bus.add("arbiter", Arbiter::new(Instant::ZERO, plan.config(), program).unwrap());
    let members = populate(&mut bus, specs);

    // The worst time to ask is just too late for a scan, and all at once.
    let question = timing.frame_duration(&Frame::IdDat(SERVER)) + Duration::from_nanos(1);
    let eagerness = *[0.3, 1.0, 1.0].choose(random).unwrap();
    let mut not_before = HashMap::new();
    for (number, cycle) in (0..length).zip(plan.microcycles().cycle()) {
        let offsets: Vec<_> = cycle.scans().map(|scan| scan.offset + question).collect();
        let offset = offsets.choose(random).copied().unwrap_or_default();
        let now = Instant::ZERO + plan.microcycle() * number + offset;
        bus.run_for(now - bus.now()).unwrap();
        for &(index, node, waits) in &members {
            let spec = &specs[index];
            for (class, &(count, _, interval)) in spec.asks.iter().enumerate() {
                for id in (0..count).map(|number| requested(index, class, number)) {
                    let is_free = !bus[waits].pending.contains_key(&id)
                        && not_before.get(&id).is_none_or(|&time| time <= now);
                    if is_free && random.random_bool(eagerness) {
                        not_before.insert(id, now + interval);
                        bus[waits].pending.insert(id, (class, now));
                        bus[node].request(id, PRIORITIES[class]).unwrap();
                    }
                }
            }
            if let Some(len) = spec.message_len.or(spec.is_message.then_some(spec.len))
                && !bus[waits].pending.contains_key(&SERVER)
                && random.random_bool(eagerness)
            {
                bus[waits].pending.insert(SERVER, (MESSAGES, now));
                let (source, to) = (Identifier(index as u16), MessageAddress::local(SERVER));
                bus[node].send_message(source, to, &vec![0; len], Delivery::Acknowledged).unwrap();
            }
        }
    }

    let counters = bus[arbiter].counters();
    assert_eq!((counters.skipped, counters.late_microcycles, counters.queue_overflows), (0, 0, 0));
    check_periods(plan, specs, &bus);

    let mut worst = [None::<(Duration, Duration)>; 3];
    for &(index, _, waits) in &members {
        let (task, mut longest) = (plan.tasks().nth(index).unwrap(), bus[waits].longest);
        for &(class, since) in bus[waits].pending.values() {
            longest[class] = longest[class].max(bus.now() - since);
        }
        let [urgent, normal] = PRIORITIES.map(|priority| task.response(priority));
        for (class, bound) in [urgent, normal, task.message_response()].into_iter().enumerate() {
            let Some(Ok(bound)) = bound else { continue };
            assert!(longest[class] <= bound, "{index}, class {class}: {longest:?} over {bound}");
            let (seen, promised) = worst[class].unwrap_or_default();
            worst[class] = Some((seen.max(longest[class]), promised.max(bound)));
        }
    }
    worst.map(|pair| pair.map(|(seen, bound)| seen.as_nanos() as f64 / bound.as_nanos() as f64))
}

fn check_periods(plan: &Plan<'_>, specs: &[Spec], bus: &Bus) {
    for (planned, spec) in plan.tasks().zip(specs) {
        let id = planned.task().id();
        let question = if spec.is_message { Frame::IdMsg(id) } else { Frame::IdDat(id) };
        let scans = bus.trace().iter().filter(|record| record.frame() == Some(question));
        let starts: Vec<_> = scans.map(|record| record.start.as_nanos()).collect();
        let period = spec.period.as_nanos();
        assert!(starts.len() as u64 >= bus.now().as_nanos() / period);
        assert!(starts.iter().map(|start| start / period).eq(0..starts.len() as u64));
        let intervals = || starts.windows(2).map(|pair| Duration::from_nanos(pair[1] - pair[0]));
        assert_eq!(intervals().max().unwrap() - intervals().min().unwrap(), planned.jitter());
    }
}

/// Draws networks until one fits, and runs it for `length` microcycles.
fn trial(seed: u64, length: u32) -> [Option<f64>; 3] {
    let random = &mut Pcg32::seed_from_u64(seed);
    loop {
        let timings = [Timing::KBPS_31_25, Timing::MBPS_1, Timing::MBPS_2_5, Timing::SLOW_FIP];
        let timing = timings.choose(random).unwrap().with_retries(random.random_range(0..3));
        let microcycle = timing.variable_transaction(16) * random.random_range(3..20);
        let spans = [&[1, 2, 4, 8][..], &[1, 2, 3, 4, 6], &[2, 3, 5], &[1]];
        let spans = spans.choose(random).unwrap();
        let count = random.random_range(1..10);
        let mut specs: Vec<_> =
            (0..count).map(|_| Spec::random(random, microcycle, spans)).collect();
        let tasks: Vec<_> = (0..).zip(&specs).map(|(id, spec)| spec.task(Identifier(id))).collect();

        let strategy = *STRATEGIES.choose(random).unwrap();
        let mut planner = Planner::new(timing, &tasks).with_strategy(strategy);
        planner = planner.with_microcycle(microcycle);
        if random.random_bool(0.2) {
            planner = planner.with_padding(Identifier(0x9080));
        }
        if random.random_bool(0.15) {
            planner = planner.allowing_silence();
            specs[random.random_range(0..count)].is_absent = true;
        }
        if let Ok(shares) = planned(planner, |plan| run(plan, &specs, random, length)) {
            return shares;
        }
    }
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config { max_shrink_iters: 0, ..seeded(60) })]

    #[test]
    fn periods_jitter_and_response_times_hold_on_the_bus(seed in any::<u64>()) {
        trial(seed, 70);
    }
}

#[test]
#[ignore = "a long run, which prints how tight the bounds are"]
fn tightness() {
    let trials: Vec<_> = (0..3000).map(|seed| trial(seed, 400)).collect();
    println!("longest wait seen / bound: networks, least, 10%, median, 90%, most");
    for (class, name) in ["urgent", "normal", "messages"].into_iter().enumerate() {
        let mut shares: Vec<_> = trials.iter().filter_map(|shares| shares[class]).collect();
        shares.sort_by(f64::total_cmp);
        let points = [0, 10, 50, 90, 100].map(|percent| shares[(shares.len() - 1) * percent / 100]);
        println!("{name:<9} {:>5} {points:.3?}", shares.len());
    }
}
