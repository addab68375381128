//! Drawing a network.

use fip_sim::dll::Instruction::{self, IdDat, IdDatWithin, IdMsg, IdRq};
use fip_sim::dll::Instruction::{MessageWindow, SyncWindow, VariableWindow};
use fip_sim::dll::{BitRate, Framing, Priority};
use fip_sim::{Channel, Duration, Instant, Timing};
use fipsensor_core::BridgeMode;
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg32;

use crate::campaign::data::{
    ABSENT, ABSENT_PORT, ARBITER, GATEWAY, GAUGES, NODES, PADDING, STATIONS,
};
use crate::campaign::data::{level, port, status};
use crate::campaign::plan::{ArbiterKind, Member, Plan, StationKind, Statuses, Stream};
use crate::support::us;

const MOST_DRIFT_PPM: i32 = 500;

pub(super) fn pick<T: Copy>(random: &mut Pcg32, choices: &[T]) -> T {
    *choices.choose(random).unwrap()
}

pub(super) fn up_to(random: &mut Pcg32, most: Duration) -> Duration {
    Duration::from_nanos(random.random_range(0..=most.as_nanos()))
}

/// The least and the most that a MICROFIP can be set to, and the time along the longest cable.
fn limits_of(rate: BitRate) -> (Duration, Duration, Duration) {
    match rate {
        BitRate::KBPS_31_25 => (us(64), us(2_240), us(10)),
        BitRate::MBPS_1 => (us(10), us(80), us(4)),
        _ => (us(4), us(32), Duration::from_nanos(2_500)),
    }
}

fn draw_turnaround(random: &mut Pcg32, usual: Timing) -> Duration {
    let (least, most, _) = limits_of(usual.rate());
    let any = least + up_to(random, most - least);
    pick(random, &[usual.turnaround(), least, most, any, any])
}

/// Each way in which a real bus is not ideal is in about half of the networks.
pub(super) fn draw_plan(random: &mut Pcg32, is_manchester: bool) -> Plan {
    let usual =
        pick(random, &[Timing::KBPS_31_25, Timing::MBPS_1, Timing::MBPS_2_5, Timing::SLOW_FIP]);
    let turnaround =
        if random.random_bool(0.25) { draw_turnaround(random, usual) } else { usual.turnaround() };
    let timing = Timing::new(usual.rate(), turnaround, usual.silence())
        .unwrap()
        .with_framing(pick(random, &[Framing::Iec, Framing::Iec, Framing::Iec, Framing::NfC]))
        .with_retries(random.random_range(0..=3));
    let mut plan = Plan::new(timing, &[]);
    plan.is_manchester = is_manchester;
    plan.value_len = pick(random, &[2, 2, 2, 4, 6, 6, 16, 125]);
    draw_stations(random, &mut plan);
    draw_arbiters(random, &mut plan);
    for draw in [draw_channels, draw_turnarounds, draw_clocks, draw_delays] {
        if random.random_bool(0.5) {
            draw(random, &mut plan);
        }
    }
    if is_manchester && random.random_bool(0.5) {
        draw_streams(random, &mut plan);
    }
    draw_program(random, &mut plan);
    plan
}

fn draw_stations(random: &mut Pcg32, plan: &mut Plan) {
    let timing = plan.timing;
    let member = |kind| Some(Member::ideal(timing, Some(kind)));
    if random.random_bool(0.5) {
        for number in 0..STATIONS {
            plan.members[number] = member(pick(random, &[StationKind::Dll, StationKind::Mps]));
        }
    }
    if random.random_bool(0.5) {
        use Statuses::{Asynchronous, Punctual, Resynchronized, Synchronous};
        GAUGES.for_each(|number| plan.members[number] = member(StationKind::Mps));
        plan.statuses = pick(random, &[Asynchronous, Synchronous, Punctual, Resynchronized]);
    }
    if random.random_bool(0.3) {
        let mode = pick(random, &[BridgeMode::Messages, BridgeMode::Variables]);
        plan.members[GATEWAY] = member(StationKind::Gateway(mode));
    }
}

/// One to three, each on a station's node or on one of its own.
fn draw_arbiters(random: &mut Pcg32, plan: &mut Plan) {
    plan.members[ARBITER] = None;
    let mut hosts: Vec<_> = plan.numbers().filter(|&number| number != GATEWAY).collect();
    hosts.shuffle(random);
    let candidates = pick(random, &[0, 0, 0, 1, 2, 2, 3, 3]);
    for (place, (shared, own)) in (0..candidates.max(1)).zip(hosts.into_iter().zip(ARBITER..NODES))
    {
        let number = if random.random_bool(0.7) { shared } else { own };
        let member = plan.members[number].get_or_insert(Member::ideal(plan.timing, None));
        member.arbiter =
            Some(if candidates == 0 { ArbiterKind::Sole } else { ArbiterKind::Candidate(place) });
    }
}

fn draw_channels(random: &mut Pcg32, plan: &mut Plan) {
    plan.main_channel = pick(random, &Channel::BOTH);
    let share = pick(random, &[1.0, 0.7]);
    for member in plan.members.iter_mut().flatten() {
        member.is_redundant = random.random_bool(share);
    }
}

/// Arbiters must agree on the timing, as it sets their order of takeover.
fn draw_turnarounds(random: &mut Pcg32, plan: &mut Plan) {
    for member in plan.members.iter_mut().flatten().filter(|it| it.arbiter.is_none()) {
        member.turnaround = draw_turnaround(random, plan.timing);
    }
}

fn draw_clocks(random: &mut Pcg32, plan: &mut Plan) {
    let most = pick(random, &[100, MOST_DRIFT_PPM]);
    for member in plan.members.iter_mut().flatten() {
        member.epoch = Instant::ZERO + up_to(random, Duration::from_secs(100_000));
        member.drift_ppm = random.random_range(-most..=most);
    }
}

/// The slowest answer, with all the delays, still begins 24 bit times before the silence time ends.
fn draw_delays(random: &mut Pcg32, plan: &mut Plan) {
    let (timing, (.., cable)) = (plan.timing, limits_of(plan.timing.rate()));
    let slowest = plan.members.iter().flatten().map(|it| it.turnaround).max().unwrap();
    let spare = timing.silence() - slowest - cable * 2 - timing.rate().duration_of_bits(24);
    let longest =
        Duration::from_nanos(spare.as_nanos() / 2).min(timing.rate().duration_of_bits(40));
    let longest = pick(random, &[longest, longest.min(timing.rate().duration_of_bits(4))]);
    for member in plan.members.iter_mut().flatten() {
        let both = up_to(random, longest);
        let any_part = up_to(random, both);
        member.transmit_delay = pick(random, &[Duration::ZERO, any_part]);
        member.receive_delay = both - member.transmit_delay;
        member.positions = [(); 2].map(|()| up_to(random, cable));
        // Rival arbiters find each other by their echoes.
        let needs_echo = matches!(member.arbiter, Some(ArbiterKind::Candidate(_)));
        member.hides_echo = !needs_echo && random.random_bool(0.15);
    }
}

/// Puts about half of the nodes behind stream modems. Each hears of a frame within its turnaround,
/// where its samples allow that.
fn draw_streams(random: &mut Pcg32, plan: &mut Plan) {
    let bits = |count| plan.timing.rate().duration_of_bits(count);
    let quickest = plan.members.iter().flatten().map(|it| it.turnaround).min().unwrap();
    for (number, member) in plan.members.iter_mut().enumerate() {
        let Some(member) = member.as_mut().filter(|_| random.random_bool(0.5)) else { continue };
        // The modem's documentation rules out a skipped echo for arbiters and for messages.
        let may_skip = GAUGES.contains(&number)
            && member.arbiter.is_none()
            && member.receive_delay + member.transmit_delay + bits(4) < quickest;
        let stream = Stream {
            samples_a_bit: pick(random, &[6, 8, 8, 10]),
            piece_len: pick(random, &[1, 2, 4, 4]),
            buffer_len: pick(random, &[16, 256, 4096]),
            skips_echo: may_skip && random.random_bool(0.5),
        };
        member.stream = Some(stream).filter(|it| bits(it.lag_bits() + 2) <= member.turnaround);
    }
}

/// A third of the programs have only periodic variables, so that rival arbiters often meet.
fn draw_program(random: &mut Pcg32, plan: &mut Plan) {
    let any = Duration::MAX;
    let mut body = vec![IdDat(status(1)), IdDat(status(2))];
    body.extend(GAUGES.filter(|_| plan.has_gauges()).map(|gauge| IdDat(level(gauge))));
    body.extend(plan.members[GATEWAY].map(|_| IdDat(status(GATEWAY))));
    body.extend(random.random_bool(0.7).then_some(IdDat(ABSENT)));
    let mut tails = vec![exact_transaction(plan), IdDat(status(1)), SyncWindow(PADDING)];
    if random.random_bool(0.67) {
        body.extend((0..STATIONS).map(port).chain([ABSENT_PORT]).map(IdMsg));
        body.extend([IdRq(Priority::Normal, status(1)), MessageWindow(any), VariableWindow(any)]);
        tails.extend([IdMsg(port(0)), MessageWindow(any), VariableWindow(any)]);
        plan.longest_message = pick(random, &[2, 8, 8, 40, 256]);
    }
    body.shuffle(random);
    (plan.body, plan.tail) = (body, Some(pick(random, &tails)));
}

/// The exchange of station 2's value, with no more time than its turnaround, delays and clock need.
fn exact_transaction(plan: &Plan) -> Instruction {
    let (timing, producer) = (plan.timing, plan.member(2));
    let data_len = plan.value_len + if plan.needs_pdus() { 2 } else { 0 };
    let ideal = timing.variable_transaction(data_len) + producer.turnaround - timing.turnaround();
    let has_drift = plan.members.iter().flatten().any(|it| it.drift_ppm != 0);
    let drift = ideal.as_nanos() * 2 * MOST_DRIFT_PPM as u64 / 1_000_000 + 10;
    // Each end that samples the line places the end of a frame to within half a bit.
    let sampling = timing.rate().duration_of_bits(plan.has_streams().into());
    IdDatWithin(
        status(2),
        ideal + sampling + plan.round_trip() + Duration::from_nanos(drift * u64::from(has_drift)),
    )
}
