//! Nodes behind a stream modem.

use fip_sim::dll::{
    Arbiter, ArbiterStation, BitRate, Framing, Instruction, Requests, Station, StreamModem,
};
use fip_sim::dll::{Variable, VariableSlot};
use fip_sim::{
    Backlog, Bus, Channel, DualChannel, Duration, Fault, Frame, Frames, Instant, Timing,
};

use crate::support::{ANSWER, ID, Puppet, QUESTION, TIMING};
use crate::support::{add_polled_sensor, both_levels, producer, sampler, us};

fn starts(bus: &Bus) -> Vec<u64> {
    bus.trace().iter().map(|record| record.start.as_micros()).collect()
}

#[test]
fn a_streamed_node_hears_what_any_other_does() {
    for mut bus in both_levels() {
        add_polled_sensor(&mut bus);
        let node = bus.add_streamed(Channel::A, "node", sampler(TIMING), Puppet::default());
        bus.inject(Fault::BitErrors(1), Frames::all().nth(3));
        bus.run_for(us(1_500)).unwrap();
        assert_eq!(bus[node].machine().endings(), [QUESTION, ANSWER, QUESTION, "damage"]);
    }
}

#[test]
fn a_streamed_arbiter_keeps_its_rhythm_and_a_streamed_station_its_turnaround() {
    let (mut bus, sampler) = (Bus::new(TIMING).strict(), sampler(TIMING).with_pieces_of(4));
    let program = [Instruction::Microcycle(us(700_000)), Instruction::IdDat(ID)];
    let arbiter = Arbiter::new(bus.now(), TIMING, program).unwrap();
    bus.add_streamed(Channel::A, "arbiter", sampler, arbiter);
    bus.add_streamed(Channel::A, "sensor", sampler, producer(&[7]));
    bus.run_for(us(1_500_000)).unwrap();

    assert_eq!(bus.trace().len(), 6);
    for (due, pair) in (0..).step_by(700_000).zip(bus.trace().chunks(2)) {
        assert_eq!(pair[0].start, Instant::from_micros(due));
        // The samples place the question's end to within a quarter of a bit.
        assert!((pair[1].start - pair[0].end).as_nanos().abs_diff(14_000) <= 250);
    }
}

#[test]
fn a_piece_longer_than_the_turnaround_makes_the_answer_late() {
    let mut bus = Bus::new(TIMING);
    bus.add_streamed(Channel::A, "sensor", sampler(TIMING).with_pieces_of(50), producer(&[7]));
    bus.send(Frame::IdDat(ID)).unwrap();
    bus.run_for(us(300)).unwrap();
    assert_eq!(starts(&bus), [0, 100]);
}

#[test]
fn a_stall_is_an_overrun_only_if_it_outlasts_the_buffer_or_loses_its_backlog() {
    for (buffer_len, backlog, heard) in [
        (400, Backlog::BeforeTimer, QUESTION),
        (400, Backlog::AfterTimer, QUESTION),
        (399, Backlog::BeforeTimer, "damage"),
        (399, Backlog::AfterTimer, "damage"),
        (400, Backlog::Lost, "damage"),
    ] {
        let (mut bus, sampler) = (Bus::new(TIMING), sampler(TIMING).with_buffer_of(buffer_len));
        let node = bus.add_streamed(Channel::A, "node", sampler, Puppet::default());
        bus.add("sender", Puppet::sending(600, Frame::IdDat(ID)));
        // A byte of samples lasts 1 µs.
        bus.run_for(us(500)).unwrap();
        bus.stall(node, us(400), backlog);
        bus.run_for(us(500)).unwrap();
        let endings = bus[node].machine().endings();
        assert_eq!(endings[0], heard, "{buffer_len} bytes, {backlog:?}");
        assert_eq!(endings.contains(&QUESTION.into()), backlog != Backlog::Lost);
    }
}

#[test]
fn a_redundant_streamed_node_works_on_either_channel() {
    for cut in Channel::BOTH {
        let mut bus = Bus::new(TIMING);
        bus.add_dual_streamed("sensor", sampler(TIMING), DualChannel::new(TIMING, producer(&[7])));
        let listener = bus.add_on(cut.other(), "listener", Puppet::default());
        bus.cut(cut);
        bus.send(Frame::IdDat(ID)).unwrap();
        bus.run_for(us(300)).unwrap();
        assert_eq!(bus[listener].endings(), [QUESTION, "RP_DAT 07"]);
    }
}

#[test]
fn a_streamed_node_answers_after_a_restart_and_after_its_clock_is_set_either_way() {
    for skips_echo in [false, true] {
        let (mut bus, sampler) = (Bus::new(TIMING).strict(), sampler(TIMING));
        let program = [Instruction::Microcycle(us(1000)), Instruction::IdDat(ID)];
        bus.add("arbiter", Arbiter::new(bus.now(), TIMING, program).unwrap());
        let sensor = bus.add_streamed(Channel::A, "sensor", sampler, producer(&[7]));
        bus.run_for(us(500)).unwrap();
        let receiver = sampler.receiver(TIMING.framing(), bus.now_at(sensor));
        bus.restart(sensor, StreamModem::new(receiver, producer(&[8])));
        if skips_echo {
            bus[sensor].skip_echo(Duration::ZERO);
        }
        // Each step comes in the middle of an answer.
        bus.at(Instant::from_micros(1_100), move |bus| {
            bus.set_clock(sensor, Instant::from_secs(9))
        });
        bus.at(Instant::from_micros(2_100), move |bus| {
            bus.set_clock(sensor, Instant::from_secs(1))
        });
        bus.run_for(us(4_000)).unwrap();
        assert_eq!(bus.trace().len(), 10, "{}", bus.trace());
    }
}

#[test]
fn a_streamed_consumer_takes_the_quickest_answer_that_a_microfip_can_give() {
    for (framing, gap) in [Framing::Iec, Framing::NfC]
        .into_iter()
        .flat_map(|it| (64..100).step_by(5).map(move |gap| (it, gap)))
    {
        let timing = Timing::KBPS_31_25.with_framing(framing);
        let quick = Timing::new(BitRate::KBPS_31_25, us(gap), timing.silence()).unwrap();
        let mut bus = Bus::new(timing);
        let program =
            [Instruction::Microcycle(Duration::from_nanos(7_000_100)), Instruction::IdDat(ID)];
        let arbiter = bus.add("arbiter", Arbiter::new(bus.now(), timing, program).unwrap());
        bus.set_drift(arbiter, 800);
        let mut station = Station::new(quick.with_framing(framing), [VariableSlot::EMPTY]);
        station.add(Variable::produced(ID)).unwrap();
        station.write(ID, &[0x12, 0x34]).unwrap();
        bus.add("sensor", station);
        let node = bus.add_streamed(Channel::A, "node", sampler(timing), Puppet::default());
        bus.run_for(us(40 * 7_000 - 300)).unwrap();
        assert_eq!(
            bus[node].machine().endings(),
            [QUESTION, ANSWER].repeat(40),
            "{framing:?}, {gap} µs"
        );
    }
}

#[test]
fn a_frame_is_never_said_to_begin_before_the_last_one_ended() {
    let timing = Timing::KBPS_31_25.with_framing(Framing::NfC);
    let question = Frame::IdDat(ID);
    for phase in (0..4_000).step_by(250) {
        let mut bus = Bus::new(timing);
        let mut station = Station::new(timing, [VariableSlot::EMPTY]);
        station.add(Variable::consumed(ID)).unwrap();
        let node = bus.add_streamed(Channel::A, "node", sampler(timing), station);
        bus.set_drift(node, -500);
        bus.run_for(Duration::from_nanos(phase)).unwrap();
        bus.send(question).unwrap();
        bus.run_for(timing.frame_duration(&question) + us(64)).unwrap();
        bus.send(Frame::RpDat(Requests::NONE, &[7])).unwrap();
        bus.run_for(us(4_000)).unwrap();
        assert_eq!(bus[node].machine().read(ID), Ok(&[7][..]), "at {phase} ns");
    }
}

#[test]
fn the_quickest_answer_does_not_seem_to_begin_during_a_streamed_arbiter_s_question() {
    let timing = Timing::KBPS_31_25.with_framing(Framing::NfC);
    let quick = Timing::new(timing.rate(), us(64), timing.silence()).unwrap();
    let (mut bus, microcycle) = (Bus::new(timing), Duration::from_nanos(7_000_100));
    let program = [Instruction::Microcycle(microcycle), Instruction::IdDat(ID)];
    let [mut consumer, mut sensor] = [timing, quick.with_framing(Framing::NfC)]
        .map(|it| Station::new(it, [VariableSlot::EMPTY]));
    consumer.add(Variable::consumed(ID)).unwrap();
    sensor.add(Variable::produced(ID)).unwrap();
    sensor.write(ID, &[7]).unwrap();
    let pair =
        ArbiterStation::new(timing, Arbiter::new(bus.now(), timing, program).unwrap(), consumer);
    let node = bus.add_streamed(Channel::A, "node", sampler(timing), pair);
    bus.set_drift(node, -429);
    bus.add("sensor", sensor);
    bus.run_for(microcycle * 40).unwrap();
    let counters = bus[node].machine().station().counters();
    assert_eq!((counters.frames_received, counters.damaged), (80, 0));
}

#[test]
#[should_panic = "the sampler is for 1 Mbit/s, the bus for 2.5 Mbit/s"]
fn a_sampler_for_another_rate_is_refused() {
    Bus::new(Timing::MBPS_2_5).add_streamed(Channel::A, "node", sampler(TIMING), Puppet::default());
}
