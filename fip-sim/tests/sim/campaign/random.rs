//! Random networks under random load, each through a storm of every fault and then a calm.

use std::collections::BTreeMap;

use fip_sim::dll::Instruction::{
    IdDat, IdDatWithin, IdMsg, IdRq, MessageWindow, SyncWindow, VariableWindow,
};
use fip_sim::dll::{Delivery, Framing, MessageAddress, MessageOutcome, Priority};
use fip_sim::{Bus, Channel, Duration, Fault, Frames, RunError, Timing};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::history::History;
use super::network::{Network, OUTBOX_SLOTS};
use super::oracle::{MOST_EXPLAINED, explain, judge};
use super::plan::{
    ABSENT, ABSENT_PORT, GAUGES, PADDING, Plan, STATIONS, extra, level, port, status,
};

const STORMY_MICROCYCLES: u64 = 40;
const BUSY_CALM_MICROCYCLES: u64 = 3;
const IDLE_CALM_MICROCYCLES: usize = OUTBOX_SLOTS + 2;
const STEPS_A_MICROCYCLE: u64 = 4;

#[derive(Clone, Copy, Debug)]
enum Mishap {
    Noise,
    Babble,
    Cut,
    Unplug,
    RestartStation,
    RestartArbiter,
}

const MISHAPS: [Mishap; 6] = {
    use Mishap::*;
    [Noise, Babble, Cut, Unplug, RestartStation, RestartArbiter]
};

fn step(plan: &Plan) -> Duration {
    Duration::from_nanos(plan.microcycle().as_nanos() / STEPS_A_MICROCYCLE)
}

fn pick<T: Copy>(random: &mut Pcg32, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

fn up_to(random: &mut Pcg32, most: Duration) -> Duration {
    Duration::from_nanos(random.random_range(0..=most.as_nanos()))
}

fn draw_plan(random: &mut Pcg32, is_manchester: bool) -> Plan {
    let timing =
        pick(random, &[Timing::KBPS_31_25, Timing::MBPS_1, Timing::MBPS_2_5, Timing::SLOW_FIP])
            .with_framing(pick(random, &[Framing::Iec, Framing::Iec, Framing::Iec, Framing::NfC]))
            .with_retries(random.random_range(0..=3));
    let value_len = pick(random, &[2, 2, 4, 16, 125]);
    let any = Duration::MAX;
    let mut body = vec![IdDat(status(1)), IdDat(status(2)), IdDat(ABSENT), IdMsg(ABSENT_PORT)];
    body.extend((0..STATIONS).map(|station| IdMsg(port(station))));
    body.extend([IdRq(Priority::Normal, status(1)), MessageWindow(any), VariableWindow(any)]);
    body.extend(GAUGES.map(|gauge| IdDat(level(gauge))));
    body.shuffle(random);
    let exact = IdDatWithin(status(2), timing.variable_transaction(value_len));
    let tails = [
        exact,
        IdDat(status(1)),
        IdMsg(port(0)),
        MessageWindow(any),
        VariableWindow(any),
        SyncWindow(PADDING),
    ];
    let (tail, longest_message) = (Some(pick(random, &tails)), pick(random, &[2, 8, 40, 256]));
    Plan { timing, is_manchester, value_len, longest_message, body, tail }
}

fn give_work(bus: &mut Bus, network: &Network, random: &mut Pcg32) {
    network.sample_gauges(bus);
    GAUGES.filter(|_| random.random_bool(0.3)).for_each(|gauge| network.write(bus, gauge));
    for station in 0..STATIONS {
        let other = (station + random.random_range(1..STATIONS as u32) as usize) % STATIONS;
        if random.random_bool(0.5) {
            network.write(bus, station);
        }
        if random.random_bool(0.6) {
            network.empty_inbox(bus, station);
        }
        if random.random_bool(0.2) {
            let id = pick(random, &[extra(other), extra(other), ABSENT]);
            network.request(bus, station, id, pick(random, &[Priority::Urgent, Priority::Normal]));
        }
        if random.random_bool(0.5) {
            let source = pick(random, &[status(station), port(station)]);
            let (destination, delivery) = match random.random_range(0..12) {
                0 => (MessageAddress::BROADCAST.lsap, Delivery::Unacknowledged),
                1 => (status(other), Delivery::Unacknowledged),
                2 => (ABSENT_PORT, Delivery::Acknowledged),
                _ => (status(other), Delivery::Acknowledged),
            };
            let longest = network.plan.longest_message;
            let any_len = random.random_range(2..=longest as u32) as usize;
            network.send(
                bus,
                (source, destination),
                delivery,
                pick(random, &[2, any_len, longest]),
            );
        }
    }
}

/// Each kind of fault is in about half of the storms, at a rate of its own.
fn inject_faults(bus: &mut Bus, network: &Network, random: &mut Pcg32) {
    let timing = network.plan.timing;
    let rival = Fault::SecondProducer(up_to(random, timing.rate().duration_of_bits(40)));
    let errors = Fault::BitErrors(random.random_range(1..=3));
    let mut faults = Vec::new();
    for fault in [Fault::Loss, errors, Fault::Truncation, Fault::Noise, rival] {
        faults.extend([(fault, Frames::all()), (fault, Frames::all().heard_by_one())]);
    }
    let answers = || Frames::all().matching(|frame| !frame.kind().is_question());
    let in_time = timing.silence() - timing.turnaround() - timing.rate().duration_of_bits(8);
    faults.push((
        Fault::DelayUpTo(pick(random, &[in_time, in_time, timing.silence() * 2])),
        answers(),
    ));
    faults.push((Fault::BitErrors(random.random_range(4..=16)), Frames::all()));
    faults.push((Fault::Loss, Frames::all().heard_by(pick(random, &network.nodes()))));
    for (fault, frames) in faults {
        if random.random_bool(0.5) {
            bus.inject(fault, frames.with_probability(pick(random, &[0.002, 0.01, 0.03, 0.1])));
        }
    }
}

/// Mishaps come after a random count of frames, and so mostly in traffic and not in the quiet.
fn run_storm(bus: &mut Bus, network: &Network, random: &mut Pcg32) {
    let (plan, mean_frames) = (&network.plan, pick(random, &[20, 100, 500]));
    let mishaps: Vec<_> = MISHAPS.into_iter().filter(|_| random.random_bool(0.5)).collect();
    let mut due = random.random_range(1..2 * mean_frames);
    for _ in 0..STORMY_MICROCYCLES * STEPS_A_MICROCYCLE {
        give_work(bus, network, random);
        let end = bus.now() + step(plan);
        while bus.now() < end {
            match bus.run_until(end - bus.now(), |bus| bus.counters().frames >= due) {
                Err(RunError::TimedOut { .. }) => break,
                result => result.unwrap(),
            }
            bus.run_for(up_to(random, plan.timing.silence() * 2)).unwrap();
            if let Some(&mishap) = mishaps.choose(random) {
                cause(mishap, bus, network, random);
            }
            due = bus.counters().frames + random.random_range(1..2 * mean_frames);
        }
    }
}

fn cause(mishap: Mishap, bus: &mut Bus, network: &Network, random: &mut Pcg32) {
    let plan = &network.plan;
    let (silence, node) = (plan.timing.silence(), pick(random, &network.nodes()));
    let message = plan.config().worst_message_transaction();
    let longest = pick(random, &[silence, silence * 4, message, message, plan.microcycle() * 2]);
    let duration = up_to(random, longest);
    match mishap {
        Mishap::Noise => bus.noise(Channel::A, duration),
        Mishap::Babble => bus.babble(pick(random, &network.stations), duration),
        Mishap::Cut => {
            bus.cut(Channel::A);
            bus.at(bus.now() + duration, |bus| bus.mend(Channel::A));
        }
        Mishap::Unplug => {
            bus.disconnect(node);
            bus.at(bus.now() + duration, move |bus| bus.reconnect(node));
        }
        Mishap::RestartStation => {
            network.restart_station(bus, random.random_range(0..network.len() as u32) as usize);
            give_work(bus, network, random);
        }
        Mishap::RestartArbiter => {
            network.restart_arbiter(bus, plan.timing.turnaround() + up_to(random, silence * 4))
        }
    }
}

fn run_episode(seed: u64, is_manchester: bool) -> (Plan, History, fip_sim::BusCounters) {
    let random = &mut Pcg32::seed_from_u64(seed);
    let plan = draw_plan(random, is_manchester);
    let (mut bus, network) = Network::new(plan.clone(), seed);
    network.write_all(&mut bus);
    inject_faults(&mut bus, &network, random);
    run_storm(&mut bus, &network, random);
    let stormy = bus.counters();

    network.calm(&mut bus);
    bus.mend(Channel::A);
    network.nodes().into_iter().for_each(|node| bus.reconnect(node));
    for _ in 0..BUSY_CALM_MICROCYCLES * STEPS_A_MICROCYCLE {
        give_work(&mut bus, &network, random);
        bus.run_for(step(&plan)).unwrap();
    }
    bus.run_for(plan.microcycle() * IDLE_CALM_MICROCYCLES as u32).unwrap();
    (plan, network.finish(&mut bus), stormy)
}

/// Runs episodes from `first_seed` on until that many transactions have begun in their storms.
/// Returns a tally of what happened, or panics if there was a breach that no limit explains.
fn campaign(transactions: u64, first_seed: u64) -> BTreeMap<String, u64> {
    let mut tally = BTreeMap::<String, u64>::new();
    let mut breaches = 0;
    let (mut seed, mut done) = (first_seed, 0);
    while done < transactions {
        let is_manchester = seed % 32 == 31;
        let (plan, history, counters) = run_episode(seed, is_manchester);
        let mut add = |what: &str, count: u64| *tally.entry(what.to_owned()).or_default() += count;
        for finding in judge(&plan, &history) {
            let Some(limit) = finding.limit else {
                breaches += 1;
                if breaches <= MOST_EXPLAINED {
                    println!("FIP_SEED={seed}: {}", explain(&finding, &plan, &history));
                }
                add(&format!("BREACH: {:?}", finding.breach), 1);
                continue;
            };
            add(&format!("within a limit: {:?}, by {limit:?}", finding.breach), 1);
        }
        add("episodes", 1);
        add("transactions in storms", counters.transactions);
        add(
            "transactions in storms, at wire level",
            u64::from(is_manchester) * counters.transactions,
        );
        add("faults on frames", counters.faults);
        add("collisions", counters.collisions);
        add("restarts", (history.restarts.len() + history.arbiter_restarts.len()) as u64);
        add("values received", history.readings.len() as u64);
        for sample in &history.samples {
            add(
                match (sample.is_prompt, sample.is_refreshed) {
                    (true, true) => "reads, prompt and refreshed",
                    (true, false) => "reads, only prompt",
                    (false, _) => "reads, stale",
                },
                1,
            );
        }
        add("messages received", history.receipts.len() as u64);
        for outcome in
            [MessageOutcome::Acknowledged, MessageOutcome::Refused, MessageOutcome::Unconfirmed]
        {
            let letters =
                history.letters.iter().filter(|it| it.outcome.is_some_and(|(_, it)| it == outcome));
            add(&format!("messages {outcome:?}"), letters.count() as u64);
        }
        (seed, done) = (seed.wrapping_add(1), done + counters.transactions);
    }
    assert_eq!(breaches, 0, "{tally:#?}");
    tally
}

#[test]
fn a_short_random_campaign_breaks_no_promise() {
    let tally = campaign(10_000, 0);
    for what in
        ["faults on frames", "collisions", "restarts", "messages Refused", "messages Unconfirmed"]
    {
        assert!(tally[what] > 50, "{tally:#?}");
    }
}

#[test]
#[ignore = "long: run it with --release"]
fn ten_million_random_transactions_break_no_promise() {
    let setting = |name, default| match std::env::var(name) {
        Ok(text) => {
            text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}"))
        }
        Err(_) => default,
    };
    let tally = campaign(setting("FIP_TRANSACTIONS", 10_000_000), setting("FIP_SEED", 0));
    tally.iter().for_each(|(what, count)| println!("{count:>10}  {what}"));
}
