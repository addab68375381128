//! The smallest case of each fault that the random campaign has found in the machines.

use fip_sim::dll::Instruction::{IdDat, IdDatWithin, Microcycle};
use fip_sim::dll::{
    Arbiter, ArbiterStation, Identifier, Requests, Station, StationEvent, Variable, VariableSlot,
};
use fip_sim::dll::{StandbyArbiter, StandbyConfig, StationAddress};
use fip_sim::{Backlog, Bus, Channel, Damage, DualChannel, Fault, Frame, Frames, Instant};

use crate::support::{ID, Puppet, TIMING, producer, us};

const OTHER: Identifier = Identifier(0x0606);

#[test]
fn a_node_with_no_echo_does_not_take_an_answer_for_the_echo_of_its_own_value() {
    // In the second run, a rival's answer once passes for the node's echo.
    for has_rival in [false, true] {
        let mut bus = Bus::new(TIMING);
        let program = [Microcycle(us(1000)), IdDat(OTHER), IdDat(ID)];
        let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 2]);
        station.add(Variable::produced(OTHER)).unwrap();
        station.add(Variable::consumed(ID).with_indication()).unwrap();
        station.write(OTHER, &[1]).unwrap();
        let arbiter = Arbiter::new(bus.now(), TIMING, program).unwrap();
        let node = bus.add("node", ArbiterStation::new(TIMING, arbiter, station));
        bus.hide_echo(node);
        bus.add("sensor", producer(&[2]));
        if has_rival {
            bus.add("rival", Puppet::sending(77, Frame::RpDat(Requests::NONE, &[3])));
        }
        let received = bus.attach(node, 0, |node, received, _| {
            while let Some(event) = node.station_mut().poll_event() {
                *received += u32::from(event == StationEvent::Received(ID));
            }
        });
        bus.run_for(us(20_000)).unwrap();
        assert_eq!(bus[received], 20, "with a rival: {has_rival}");
    }
}

#[test]
fn an_answer_cut_short_at_once_on_both_channels_does_not_hold_the_arbiter_up() {
    let mut bus = Bus::new(TIMING);
    let program = [Microcycle(us(1000)), IdDat(ID)];
    let arbiter = Arbiter::new(bus.now(), TIMING, program).unwrap();
    bus.add_dual("arbiter", DualChannel::new(TIMING, arbiter));
    let sensor = bus.add_dual("sensor", DualChannel::new(TIMING, producer(&[2])));
    // The answer begins at 78 µs, so it ends within 24 bit times of the question.
    bus.at(Instant::from_micros(87), move |bus| bus.disconnect(sensor));
    bus.run_for(us(1_100)).unwrap();
    assert_eq!(bus.trace().last().unwrap().start, Instant::from_micros(1_000));
}

/// Has noise reach a redundant node on channel B alone, from one time to another in microseconds.
fn noise_on_b(bus: &mut Bus, from: u64, to: u64) {
    bus.at(Instant::from_micros(from), move |bus| bus.noise(Channel::B, us(to - from)));
}

/// When the questions for `ID` began, in microseconds.
fn questions(bus: &Bus) -> Vec<u64> {
    let on_a = bus.trace().iter().filter(|record| record.channel == Channel::A);
    on_a.filter(|it| it.frame() == Some(Frame::IdDat(ID))).map(|it| it.start.as_micros()).collect()
}

#[test]
fn damage_on_one_channel_is_not_held_past_the_start_of_the_next_microcycle() {
    let mut bus = Bus::new(TIMING);
    let program = [Microcycle(us(220)), IdDat(ID)];
    bus.add_dual(
        "arbiter",
        DualChannel::new(TIMING, Arbiter::new(bus.now(), TIMING, program).unwrap()),
    );
    // After the damaged answer, the merger expects a repeat, and the arbiter does not.
    bus.add_dual("sensor", DualChannel::new(TIMING, producer(&[2])));
    bus.inject(Fault::BitErrors(1), Frames::all().nth(1));
    noise_on_b(&mut bus, 150, 170);
    bus.run_for(us(400)).unwrap();
    assert_eq!(questions(&bus), [0, 220]);
}

#[test]
fn time_lost_to_damage_on_one_channel_does_not_stretch_the_microcycle() {
    let (mut bus, exact) = (Bus::new(TIMING), TIMING.variable_transaction(1));
    let [first, other] = [ID, OTHER].map(|id| IdDatWithin(id, exact));
    let arbiter = Arbiter::new(bus.now(), TIMING, [Microcycle(exact * 3), first, other, other]);
    bus.add_dual("arbiter", DualChannel::new(TIMING, arbiter.unwrap()));
    let mut sensor = Station::new(TIMING, [VariableSlot::EMPTY]);
    sensor.add(Variable::produced(OTHER)).unwrap();
    sensor.write(OTHER, &[1]).unwrap();
    bus.add_dual("sensor", DualChannel::new(TIMING, sensor));
    noise_on_b(&mut bus, 78, 134);
    bus.run_for(us(600)).unwrap();
    assert_eq!(questions(&bus), [0, 3 * 148]);
}

/// Channel A carries a rival's question on top of ours, and then the answer to the rival's.
#[test]
fn a_value_that_comes_only_where_its_question_met_a_collision_is_not_taken() {
    let at = Instant::from_micros;
    for (damage_ends, is_on_both) in [(63, false), (65, false), (65, true)] {
        let mut node = DualChannel::new(TIMING, Station::new(TIMING, [VariableSlot::EMPTY]));
        node.machine_mut().add(Variable::consumed(ID)).unwrap();
        Channel::BOTH.into_iter().for_each(|channel| node.handle_activity(channel, at(0)));
        if damage_ends < 64 {
            node.handle_damage(Channel::A, at(damage_ends), Damage::Unspecified);
        }
        node.handle_frame(Channel::B, at(64), Frame::IdDat(ID));
        if damage_ends > 64 {
            node.handle_damage(Channel::A, at(damage_ends), Damage::Unspecified);
        }
        node.handle_activity(Channel::A, at(78));
        if is_on_both {
            node.handle_activity(Channel::B, at(78));
        }
        node.handle_frame(Channel::A, at(134), Frame::RpDat(Requests::NONE, &[7]));
        assert_eq!(node.machine().read(ID).is_ok(), is_on_both, "{damage_ends}");
    }
}

#[test]
fn a_standby_that_stalls_twice_does_not_claim_a_bus_that_came_alive_meanwhile() {
    let (mut bus, program) = (Bus::new(TIMING), [Microcycle(us(1000)), IdDat(ID)]);
    let arbiter = |start| Arbiter::new(Instant::from_micros(start), TIMING, program).unwrap();
    let config = StandbyConfig::new(0, StationAddress(0), us(1000));
    let standby = bus.add("standby", StandbyArbiter::new(bus.now(), config, arbiter(0)).unwrap());
    bus.add("master", arbiter(6_000));
    bus.stall(standby, us(5_000), Backlog::AfterTimer);
    bus.run_for(us(5_500)).unwrap();
    bus.stall(standby, us(5_000), Backlog::AfterTimer);
    bus.run_for(us(9_000)).unwrap();
    assert_eq!(bus[standby].counters().takeovers, 0);
}

#[test]
fn earlier_noise_is_not_held_against_the_only_channel_that_brought_the_question() {
    for fault in [Fault::Truncation, Fault::BitErrors(1)] {
        let mut bus = Bus::new(TIMING);
        let mut station = Station::new(TIMING, [VariableSlot::EMPTY]);
        station.add(Variable::consumed(ID)).unwrap();
        let consumer = bus.add_dual("consumer", DualChannel::new(TIMING, station));
        // The answer outlasts the silence time, so the consumer must wait for it.
        bus.add_dual("sensor", DualChannel::new(TIMING, producer(&[7; 40])));
        bus.send(Frame::RpFin).unwrap();
        noise_on_b(&mut bus, 500, 530);
        bus.run_for(us(700)).unwrap();
        bus.send(Frame::RpFin).unwrap();
        bus.run_for(us(300)).unwrap();
        bus.inject(fault, Frames::all().on(Channel::A).nth(0));
        bus.inject(Fault::Loss, Frames::all().on(Channel::A).nth(1));
        bus.send(Frame::IdDat(ID)).unwrap();
        bus.run_for(us(1_000)).unwrap();
        assert_eq!(bus[consumer].machine().read(ID), Ok(&[7; 40][..]), "{fault}");
    }
}

#[test]
fn a_collision_before_a_node_s_own_question_is_not_held_against_the_answer() {
    let mut bus = Bus::new(TIMING);
    let arbiter =
        Arbiter::new(Instant::from_micros(500), TIMING, [Microcycle(us(1000)), IdDat(ID)]);
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY]);
    station.add(Variable::consumed(ID)).unwrap();
    let pair = ArbiterStation::new(TIMING, arbiter.unwrap(), station);
    let node = bus.add_dual("node", DualChannel::new(TIMING, pair));
    bus.hide_echo(node);
    bus.add_on(Channel::B, "sensor", producer(&[7]));
    bus.send(Frame::RpFin).unwrap();
    noise_on_b(&mut bus, 10, 30);
    bus.run_for(us(800)).unwrap();
    assert_eq!(bus[node].machine().station().read(ID), Ok(&[7][..]));
}
