//! The smallest case of each fault that the random campaign has found in the machines.

use fip_phy::{Edge, Encoder, Level, StreamReceiver};
use fip_sim::dll::Instruction::{IdDat, IdDatWithin, Microcycle, WaitUntil};
use fip_sim::dll::{
    Arbiter, ArbiterStation, Identifier, Requests, Station, StationEvent, Variable, VariableSlot,
};
use fip_sim::dll::{
    Fcs, Machine, Modem, StandbyArbiter, StandbyConfig, StationAddress, StreamModem,
};
use fip_sim::{Backlog, Bus, Channel, Damage, DualChannel, Fault, Frame, Frames, Instant, Timing};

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

#[test]
fn old_noise_is_not_taken_for_a_collision_with_a_question_that_is_sound_on_both_channels() {
    let at = Instant::from_micros;
    for channels in [[Channel::A, Channel::B], [Channel::B, Channel::A]] {
        let mut node = DualChannel::new(TIMING, Station::new(TIMING, [VariableSlot::EMPTY]));
        node.machine_mut().add(Variable::consumed(ID)).unwrap();
        node.handle_activity(Channel::A, at(0));
        node.handle_damage(Channel::A, at(30), Damage::Unspecified);
        channels.into_iter().for_each(|channel| node.handle_activity(channel, at(500)));
        channels.into_iter().for_each(|it| node.handle_frame(it, at(564), Frame::IdDat(ID)));
        // The producer is wired to A only.
        node.handle_activity(Channel::A, at(578));
        node.handle_frame(Channel::A, at(634), Frame::RpDat(Requests::NONE, &[7]));
        assert_eq!(node.machine().read(ID), Ok(&[7][..]), "{channels:?}");
    }
}

/// The step makes the node give up on the answer for `OTHER`, and ask for `ID` on top of it.
#[test]
fn a_clock_set_forward_during_an_answer_does_not_pair_it_with_the_next_question() {
    let at = Instant::from_micros;
    let answer = Frame::RpDat(Requests::NONE, &[7; 12]);
    let pair = || {
        let program = [Microcycle(us(1000)), IdDat(OTHER), Microcycle(us(1000)), IdDat(ID)];
        let mut station = Station::new(TIMING, [VariableSlot::EMPTY]);
        station.add(Variable::consumed(ID)).unwrap();
        ArbiterStation::new(TIMING, Arbiter::new(at(0), TIMING, program).unwrap(), station)
    };

    let mut node = pair();
    assert_eq!(node.poll_transmit(at(0)).unwrap().frame, Frame::IdDat(OTHER));
    node.handle_transmit_end(at(64));
    node.handle_activity(at(78));
    node.handle_timeout(at(50_100));
    assert_eq!(node.poll_transmit(at(50_100)).unwrap().frame, Frame::IdDat(ID));
    node.handle_transmit_end(at(50_164));
    node.handle_frame(at(50_222), answer);
    assert!(node.station().read(ID).is_err());

    let mut node = DualChannel::new(TIMING, pair());
    assert_eq!(node.poll_transmit(at(0)).unwrap().frame, Frame::IdDat(OTHER));
    node.handle_transmit_end(at(64));
    Channel::BOTH.into_iter().for_each(|channel| node.handle_activity(channel, at(78)));
    node.handle_timeout(at(50_100));
    node.handle_timeout(at(50_114));
    let question = node.poll_transmit(at(50_114)).unwrap();
    assert_eq!((question.at, question.frame), (at(50_114), Frame::IdDat(ID)));
    node.handle_transmit_end(at(50_178));
    Channel::BOTH.into_iter().for_each(|channel| node.handle_frame(channel, at(50_222), answer));
    assert!(node.machine().station().read(ID).is_err());
}

/// An arbiter that asks for `ID` each millisecond from `start` on, and a station that consumes it.
fn asking_consumer(start: u64) -> ArbiterStation<impl Machine, Station<[VariableSlot; 1]>> {
    let program = [Microcycle(us(1000)), IdDat(ID)];
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY]);
    station.add(Variable::consumed(ID)).unwrap();
    let arbiter = Arbiter::new(Instant::from_micros(start), TIMING, program).unwrap();
    ArbiterStation::new(TIMING, arbiter, station)
}

#[test]
fn a_value_whose_start_was_lost_in_a_stall_is_not_paired_with_the_next_question() {
    let mut bus = Bus::new(TIMING);
    let node = bus.add("node", asking_consumer(100));
    bus.hide_echo(node);
    // The value lasts until 208 µs, and the node's question until about 164.
    bus.add("other", Puppet::sending(0, Frame::RpDat(Requests::NONE, &[7; 20])));
    bus.stall(node, us(80), Backlog::Lost);
    bus.run_for(us(500)).unwrap();
    assert_eq!(bus.trace().last().unwrap().start, Instant::from_micros(100));
    assert!(bus[node].station().read(ID).is_err());
}

#[test]
fn noise_before_a_question_with_no_echo_is_not_held_against_the_answer() {
    // Pulses of five bit times never look like a frame.
    let noise = || (0..20).map(|it| (100 + it * 5, it % 2 == 0));
    let encoder = Encoder::new(TIMING.rate(), TIMING.framing());
    let mut bytes = [0; 8];
    let answer = Frame::RpDat(Requests::NONE, &[7]).write(&mut bytes, Fcs::Included).unwrap();
    let at = Instant::from_micros;

    let mut modem = Modem::new(TIMING, asking_consumer(500));
    for (micros, is_high) in noise() {
        modem.handle_edge(Edge::new(at(micros), if is_high { Level::High } else { Level::Low }));
    }
    modem.handle_timeout(at(500));
    assert!(modem.poll_transmit(at(500)).is_some());
    modem.handle_transmit_end(at(564));
    encoder.edges(at(578), answer.iter().copied()).for_each(|edge| modem.handle_edge(edge));
    modem.handle_timeout(at(700));
    assert_eq!(modem.machine().station().read(ID), Ok(&[7][..]));

    // A byte of half-bits lasts 4 µs.
    let receiver = StreamReceiver::for_half_bits(TIMING.rate(), TIMING.framing(), at(0));
    let mut modem = StreamModem::new(receiver, asking_consumer(500));
    modem.handle_samples(at(100), &[0b1110_0110; 25]);
    modem.handle_samples(at(500), &[0; 100]);
    assert!(modem.poll_transmit(at(500)).is_some());
    modem.handle_samples(at(580), &[0; 20]);
    let line: Vec<u8> = encoder.half_bits(answer.iter().copied()).chain([0; 4]).collect();
    modem.handle_samples(at(660), &line);
    assert_eq!(modem.machine().station().read(ID), Ok(&[7][..]));
}

#[test]
fn a_clock_set_forward_during_an_answer_is_not_made_up_for() {
    // The step comes during the question, or during the answer.
    for step_at in [30, 100] {
        let (mut bus, exact) = (Bus::new(TIMING), TIMING.variable_transaction(1));
        let program = [
            Microcycle(us(1000)),
            IdDatWithin(ID, exact),
            Microcycle(us(1000)),
            IdDatWithin(ID, exact),
            Microcycle(us(1000)),
            IdDatWithin(ID, exact),
        ];
        let arbiter = bus.add("arbiter", Arbiter::new(bus.now(), TIMING, program).unwrap());
        bus.add("sensor", producer(&[2]));
        bus.run_for(us(step_at)).unwrap();
        bus.set_clock(arbiter, bus.now() + us(2_500));
        bus.run_for(us(2_000)).unwrap();
        // The rhythm begins again as the transaction ends.
        assert_eq!(questions(&bus), [0, 148, 1_148], "{step_at}");
    }
}

#[test]
fn a_slow_arbiter_does_not_wait_past_the_microcycle_for_a_quick_station() {
    let timing = Timing::new(TIMING.rate(), us(80), us(290)).unwrap();
    let mut bus = Bus::new(timing);
    // The question, the station's 10 µs, an answer of one byte and the arbiter's 80 µs.
    let exact = us(64 + 10 + 56 + 80);
    let program = [
        Microcycle(us(1000)),
        WaitUntil(us(1000) - exact),
        IdDatWithin(ID, exact),
        Microcycle(us(1000)),
        IdDat(ID),
    ];
    bus.add("arbiter", Arbiter::new(bus.now(), timing, program).unwrap());
    bus.run_for(us(1_500)).unwrap();
    assert_eq!(questions(&bus), [790, 1_000]);
}

/// A rival on channel A asks a little earlier, and its question arrives with a wrong bit.
#[test]
fn a_value_that_comes_only_where_another_question_was_damaged_is_not_taken() {
    let at = Instant::from_micros;
    let wrong_bit = Frame::parse(&[0x03, 0x14, 0x05, 0xe6, 0xa8], Fcs::Included).unwrap_err();
    let mut node = DualChannel::new(TIMING, Station::new(TIMING, [VariableSlot::EMPTY]));
    node.machine_mut().add(Variable::consumed(ID)).unwrap();
    node.handle_activity(Channel::A, at(0));
    node.handle_activity(Channel::B, at(30));
    node.handle_damage(Channel::A, at(64), wrong_bit.into());
    node.handle_frame(Channel::B, at(94), Frame::IdDat(ID));
    node.handle_activity(Channel::A, at(144));
    node.handle_frame(Channel::A, at(200), Frame::RpDat(Requests::NONE, &[7]));
    assert!(node.machine().read(ID).is_err());
}
