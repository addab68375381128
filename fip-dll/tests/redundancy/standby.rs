//! Whatever happens, one arbiter ends up active, and the values keep coming.

use fip_dll::Instruction::{IdDat, Microcycle, Suspend, Wait};
use fip_dll::{Arbiter, ArbiterConfig, ArbiterStation, Channel, Conflict, DualChannel, Frame};
use fip_dll::{Identifier, Instant, Instruction, StandbyArbiter, StandbyConfig, StandbyEvent};
use fip_dll::{Station, StationAddress, Variable, VariableSlot};
use fip_sim::{Bus, Fault, Frames, Node};

use crate::{ABSENT, LEVELS, TIMING, VALUE, ms, us};

type Candidate = StandbyArbiter<Vec<Instruction>>;
type Producer = Station<[VariableSlot; 1]>;

const PROGRAM: [Instruction; 3] = [Microcycle(ms(1)), IdDat(VALUE), IdDat(ABSENT)];
/// A question, a silence time and a turnaround, in microseconds.
const SLOT: u64 = 64 + 150 + 14;
/// When the second candidate starts, to be exactly in step with the first.
const IN_STEP: u64 = 1_000 - SLOT;

fn nearly_in_step() -> impl Iterator<Item = u64> {
    [1, 7, 14, 21, 28].into_iter().flat_map(|offset| [IN_STEP - offset, IN_STEP + offset])
}

fn candidate_with(
    start: Instant,
    (priority, address): (u8, u8),
    config: impl Into<ArbiterConfig>,
    program: &[Instruction],
) -> Candidate {
    let arbiter = Arbiter::new(start, config, program.to_vec()).unwrap();
    let config = StandbyConfig::new(priority, StationAddress(address), ms(2));
    StandbyArbiter::new(start, config, arbiter).unwrap()
}

fn candidate(start: Instant, address: u8) -> Candidate {
    candidate_with(start, (0, address), TIMING, &PROGRAM)
}

fn producer() -> Producer {
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 1]);
    station.add(Variable::produced(VALUE)).unwrap();
    station.write(VALUE, &[7]).unwrap();
    station
}

/// A producer, and the candidates at addresses 1 and 2. The second is switched on at `second_start`.
fn pair(mut bus: Bus, second_start: Instant) -> (Bus, [Node<Candidate>; 2]) {
    bus.add("producer", producer());
    let first = bus.add("first", candidate(Instant::ZERO, 1));
    let second = bus.add("second", candidate(second_start, 2));
    (bus, [first, second])
}

fn active<const N: usize>(bus: &Bus, nodes: [Node<Candidate>; N]) -> [bool; N] {
    nodes.map(|node| bus[node].is_active())
}

fn events(bus: &mut Bus, node: Node<Candidate>) -> Vec<StandbyEvent> {
    std::iter::from_fn(|| bus[node].poll_event()).collect()
}

/// One value comes in each of the next five microcycles, with no collision.
#[track_caller]
fn assert_settled(bus: &mut Bus) {
    let (before, collisions) = (bus.take_trace(), bus.counters().collisions);
    bus.run_for(ms(5)).unwrap();
    let frames = bus.trace().iter().filter(|record| record.channel == Channel::A);
    let values = frames.filter(|record| matches!(record.frame(), Some(Frame::RpDat(..)))).count();
    assert_eq!((values, bus.counters().collisions), (5, collisions), "{before}{}", bus.trace());
}

#[test]
fn at_a_common_power_up_priority_decides_and_then_address() {
    for level in LEVELS {
        let mut bus = level(TIMING).strict();
        bus.add("producer", producer());
        let nodes = [(1, 0), (0, 10), (0, 9)]
            .map(|rank| bus.add("candidate", candidate_with(bus.now(), rank, TIMING, &PROGRAM)));
        bus.run_for(ms(70)).unwrap();
        let claim = &bus.trace()[0];
        assert_eq!(claim.start, Instant::from_micros(2_000 + (9 + 2) * SLOT));
        assert_eq!(claim.frame(), Some(Frame::IdDat(Identifier(0x1409))));
        assert_eq!(nodes.map(|node| bus[node].counters().takeovers), [0, 0, 1]);
        assert_settled(&mut bus);
    }
}

#[test]
fn a_power_up_that_makes_two_claim_at_once_leaves_one() {
    for level in LEVELS {
        for offset in (52..=108).step_by(7).chain([0, 160]) {
            let mut bus = level(TIMING);
            bus.add("producer", producer());
            let first = bus.add("first", candidate(Instant::from_micros(SLOT - 80 + offset), 1));
            let second = bus.add("second", candidate(Instant::ZERO, 2));
            bus.run_for(ms(7)).unwrap();
            assert_ne!(bus[first].is_active(), bus[second].is_active(), "{}", bus.trace());
            if offset == 80 {
                assert_eq!((bus.counters().collisions, bus[first].is_active()), (1, true));
            }
            assert_settled(&mut bus);
        }
    }
}

#[test]
fn the_standby_takes_over_on_time_and_the_restarted_master_stays_back() {
    for level in LEVELS {
        let (mut bus, nodes @ [master, standby]) = pair(level(TIMING).strict(), Instant::ZERO);
        bus.run_for(us(10_700)).unwrap();
        let last_end = bus.take_trace().last().unwrap().end;
        bus.disconnect(master);
        bus.run_for(ms(5)).unwrap();
        assert_eq!(bus.trace()[0].start, last_end + us(2_000 + (2 + 2) * SLOT));
        assert_eq!(events(&mut bus, standby), [StandbyEvent::TookOver]);

        bus.restart(master, candidate(bus.now(), 1));
        bus.reconnect(master);
        bus.run_for(ms(10)).unwrap();
        assert_eq!(active(&bus, nodes), [false, true]);
        assert_eq!(bus[master].counters().takeovers, 0);
        assert_settled(&mut bus);
    }
}

#[test]
fn a_cut_bus_that_heals_in_any_phase_keeps_one_arbiter() {
    let mut conflicts = Vec::new();
    for level in LEVELS {
        for start in (0..1_000).step_by(143).chain(nearly_in_step()) {
            let (mut bus, nodes) = pair(level(TIMING), Instant::from_micros(start));
            bus.cut(Channel::A);
            bus.run_for(us(6_800)).unwrap();
            assert_eq!(active(&bus, nodes), [true, true]);
            bus.mend(Channel::A);
            // Four questions take two microcycles, and an election follows.
            bus.run_for(ms(7)).unwrap();
            let [first, second] = active(&bus, nodes);
            assert_ne!(first, second, "from {start} µs\n{}", bus.trace());
            assert_settled(&mut bus);
            conflicts.extend(nodes.into_iter().flat_map(|node| events(&mut bus, node)));
        }
    }
    assert!(conflicts.contains(&StandbyEvent::SteppedDown(Conflict::OtherArbiter)));
    assert!(conflicts.contains(&StandbyEvent::SteppedDown(Conflict::BadEcho)));
}

#[test]
fn two_exactly_in_step_both_stay_only_if_their_signals_add_up_to_sound_frames() {
    for (level, roles) in LEVELS.into_iter().zip([[true, false], [true, true]]) {
        let (mut bus, nodes) = pair(level(TIMING), Instant::from_micros(IN_STEP));
        bus.cut(Channel::A);
        bus.run_for(us(6_800)).unwrap();
        bus.mend(Channel::A);
        bus.run_for(ms(7)).unwrap();
        assert_eq!(active(&bus, nodes), roles);
        bus.take_trace();
        bus.run_for(ms(5)).unwrap();
        assert_eq!(bus.trace().iter().filter(|record| &*record.name == "producer").count(), 5);
    }
}

#[test]
fn three_damaged_questions_do_not_unseat_the_master_and_four_do() {
    for (damaged, step_downs) in [(3, 0), (4, 1)] {
        let (mut bus, nodes @ [master, _]) = pair(Bus::new(TIMING), Instant::ZERO);
        bus.run_for(ms(5)).unwrap();
        for first in [0, 6] {
            let questions = Frames::all().sent_by(master).numbered(first..first + 3);
            bus.inject(Fault::Noise, questions);
        }
        bus.inject(Fault::Noise, Frames::all().sent_by(master).numbered(9..6 + damaged));
        bus.run_for(ms(12)).unwrap();
        let counters = bus[master].counters();
        assert_eq!((counters.bad_echoes, counters.step_downs), (3 + damaged as u32, step_downs));
        assert_eq!(active(&bus, nodes), [true, false]);
    }
}

#[test]
fn the_first_in_line_runs_the_bus_one_takeover_silence_after_babble() {
    for level in LEVELS {
        let (mut bus, nodes) = pair(level(TIMING), Instant::ZERO);
        let babbler = bus.add("babbler", Station::new(TIMING, [VariableSlot::EMPTY; 0]));
        bus.run_for(ms(5)).unwrap();
        bus.babble(babbler, ms(20));
        bus.run_for(ms(20) + us(2_000 + 3 * SLOT) + ms(2)).unwrap();
        assert_eq!(active(&bus, nodes), [true, false]);
        assert_settled(&mut bus);
    }
}

#[test]
fn a_program_that_begins_quietly_still_gets_one_arbiter() {
    let (waits, plain) = ([Wait(us(1_900)), IdDat(VALUE)], ArbiterConfig::new(TIMING));
    for (config, program) in [(plain, &waits[..]), (plain.triggered(), &PROGRAM[..])] {
        let mut bus = Bus::new(TIMING).strict();
        let nodes = [1, 2].map(|address| {
            let node = bus.add("node", candidate_with(bus.now(), (0, address), config, program));
            bus.every(ms(2), node, Candidate::handle_trigger);
            node
        });
        bus.run_for(ms(30)).unwrap();
        assert_eq!(nodes.map(|node| bus[node].counters().takeovers), [1, 0]);
        assert_eq!(bus[nodes[1]].arbiter().counters().early_triggers, 0);
        assert!(bus[nodes[0]].arbiter().counters().macrocycles >= 12);
    }
}

#[test]
fn a_master_suspended_for_too_long_is_replaced_and_cannot_resume() {
    let mut bus = Bus::new(TIMING).strict();
    let program = [IdDat(VALUE), Suspend(9)];
    let master = bus.add("master", candidate_with(bus.now(), (0, 1), TIMING, &program));
    let standby = bus.add("standby", candidate(bus.now(), 2));
    let resume_after = |bus: &mut Bus, pause| {
        bus.run_for(pause).unwrap();
        let now = bus.now();
        bus[master].arbiter_mut().resume(now);
        active(bus, [master, standby])
    };
    assert_eq!(resume_after(&mut bus, ms(4)), [true, false]);
    assert_eq!(resume_after(&mut bus, ms(2)), [true, false]);
    assert_eq!(resume_after(&mut bus, ms(4)), [false, true]);
    assert_eq!(resume_after(&mut bus, ms(4)), [false, true]);
    assert_eq!(bus[master].arbiter().suspended(), None);
}

#[test]
fn candidates_that_are_also_stations_on_two_channels_settle_after_a_cut() {
    for level in LEVELS {
        for start in nearly_in_step().chain([0, 400]) {
            let mut bus = level(TIMING);
            // The first answers every question that it asks, whatever happens to it on the line.
            let program = [Microcycle(ms(1)), IdDat(VALUE)];
            let idle = Station::new(TIMING, [VariableSlot::EMPTY; 1]);
            let nodes = [(0, 1, producer()), (start, 2, idle)].map(|(start, address, station)| {
                let start = Instant::from_micros(start);
                let arbiter = candidate_with(start, (0, address), TIMING, &program);
                let node = ArbiterStation::new(TIMING, arbiter, station);
                bus.add_dual("node", DualChannel::new(TIMING, node))
            });
            let active = |bus: &Bus| nodes.map(|node| bus[node].machine().arbiter().is_active());
            Channel::BOTH.into_iter().for_each(|channel| bus.cut(channel));
            bus.run_for(us(6_800)).unwrap();
            assert_eq!(active(&bus), [true, true]);
            Channel::BOTH.into_iter().for_each(|channel| bus.mend(channel));
            bus.run_for(ms(9)).unwrap();
            let roles = active(&bus);
            assert_ne!(roles[0], roles[1], "from {start} µs\n{}", bus.trace());

            // Echoes damaged on one channel are no sign of a rival.
            bus.inject(Fault::Noise, Frames::all().on(Channel::B));
            bus.run_for(ms(6)).unwrap();
            bus.clear_faults();
            assert_eq!(active(&bus), roles);
            assert_settled(&mut bus);
        }
    }
}
