//! What nodes hear of a line with no injected fault.

use fip_sim::dll::{Arbiter, Damage, Frame, Framing, Instruction, LineError, Requests};
use fip_sim::phy::{Edge, Encoder, Level};
use fip_sim::{Bus, Channel, Instant, RunError};

use crate::support::*;

#[test]
fn a_frame_reaches_everyone_and_its_sender_hears_the_echo() {
    for mut bus in both_levels() {
        let sender = bus.add("sender", Puppet::sending(100, Frame::IdDat(ID)));
        let other = bus.add("other", Puppet::default());
        bus.run_for(us(200)).unwrap();
        let [activity, frame] = ["activity 100 µs", "ID_DAT 0x0605 until 164 µs"];
        assert_eq!(bus[other].inputs, [activity, frame]);
        // A receiver may know how the frame ends a moment before the transmitter is done.
        bus[sender].inputs[1..].sort();
        assert_eq!(bus[sender].inputs, [activity, frame, "sent until 164 µs"]);
    }
}

#[test]
fn activity_is_reported_a_few_bits_late_with_its_true_time() {
    for mut bus in both_levels() {
        let node = bus.add("node", Puppet::sending(100, Frame::RpFin));
        bus.run_until(us(200), |bus| !bus[node].inputs.is_empty()).unwrap();
        assert_eq!(bus[node].inputs, ["activity 100 µs"]);
        assert!((us(104)..=us(116)).contains(&(bus.now() - Instant::ZERO)), "{}", bus.now());
    }
}

#[test]
fn a_collision_is_damage_to_everyone_and_to_both_senders() {
    for mut bus in both_levels() {
        let nodes = [
            bus.add("first", Puppet::sending(100, Frame::IdDat(ID))),
            bus.add("second", Puppet::sending(130, Frame::IdDat(ID))),
            bus.add("other", Puppet::default()),
        ];
        bus.run_for(us(300)).unwrap();
        for node in nodes {
            assert_eq!(bus[node].endings(), ["damage"], "{}", bus.name(node));
        }
        assert_eq!(bus.trace().frames().count(), 0);
    }
}

#[test]
fn a_strict_bus_names_the_culprit() {
    let run = |bus: Bus, second_start| {
        let mut bus = bus.strict();
        bus.add("first", Puppet::sending(0, Frame::IdDat(ID)));
        bus.add("second", Puppet::sending(second_start, Frame::RpFin));
        bus.run_for(us(300)).map_err(|error: RunError| error.to_string())
    };
    let collision = r#""second" began a frame at 63 µs, while "first" was on the line"#;
    let gap = r#""second" began a frame at 77 µs, after a gap of 13 µs: it must be at least 14 µs"#;
    assert_eq!(run(Bus::new(TIMING), 63).unwrap_err(), collision);
    assert_eq!(run(Bus::new(TIMING), 77).unwrap_err(), gap);
    assert_eq!(run(Bus::new(TIMING), 78), Ok(()));
    assert_eq!(run(Bus::new(TIMING).with_least_gap(us(10)), 77), Ok(()));
}

#[test]
fn both_levels_give_the_same_trace_at_every_rate_and_framing() {
    use fip_sim::Timing;
    use fip_sim::dll::{Arbiter, Instruction, Station, Variable, VariableSlot};

    for timing in [Timing::KBPS_31_25, Timing::MBPS_2_5, TIMING.with_framing(Framing::NfC)] {
        let [frames, wire] = [Bus::new(timing), Bus::manchester(timing)].map(|bus| {
            let mut bus = bus.strict();
            bus.add("arbiter", Arbiter::new(bus.now(), timing, [Instruction::IdDat(ID)]).unwrap());
            let sensor = bus.add("sensor", Station::new(timing, [VariableSlot::EMPTY]));
            bus[sensor].add(Variable::produced(ID)).unwrap();
            bus[sensor].write(ID, &[0x55; 128]).unwrap();
            bus.run_until(us(1_000_000), |bus| bus.trace().len() == 6).unwrap();
            bus.take_trace()
        });
        assert_eq!(frames.frames().count(), 6);
        assert_eq!(frames[2].start - frames[0].start, timing.variable_transaction(128));
        assert_eq!(frames, wire);
    }
}

#[test]
fn recorded_edges_are_the_encoder_s() {
    for mut bus in both_levels() {
        add_polled_sensor(&mut bus);
        bus.record_edges(true);
        bus.run_for(us(100)).unwrap();
        let mut edges = bus.take_edges(Channel::A);
        bus.run_for(us(400)).unwrap();
        edges.extend(bus.take_edges(Channel::A));

        let encoder = Encoder::new(TIMING.rate(), TIMING.framing());
        let frames = bus.trace().iter();
        let expected: Vec<Edge> =
            frames.flat_map(|it| encoder.edges(it.start, &it.bytes)).collect();
        assert!(expected.len() > 128);
        assert_eq!(edges, expected);
        assert_eq!(bus.take_edges(Channel::B), []);
    }
}

#[test]
fn recorded_edges_alternate_through_noise_collisions_and_cuts() {
    let mut bus = Bus::new(TIMING);
    let sensor = add_polled_sensor(&mut bus);
    bus.record_edges(true);
    bus.at_random(us(300), |bus| bus.noise(Channel::A, us(40)));
    bus.at_random(us(700), move |bus| bus.babble(sensor, us(200)));
    bus.at_random(us(500), |bus| {
        bus.cut(Channel::A);
        bus.mend(Channel::A);
    });
    bus.run_for(us(20_000)).unwrap();
    bus.clear_faults();
    bus.run_for(us(900)).unwrap();

    let edges = bus.take_edges(Channel::A);
    assert!(bus.counters().collisions > 10);
    assert!(edges.windows(2).all(|pair| pair[0].at < pair[1].at && pair[0].level != pair[1].level));
    assert_eq!(edges.last().unwrap().level, Level::Low);
}

#[test]
fn a_test_can_play_the_arbiter_with_frames_or_any_bytes() {
    for mut bus in both_levels() {
        let sensor = bus.add("sensor", producer(&[0x12, 0x34]));
        bus.send(Frame::IdDat(ID)).unwrap();
        bus.run_for(us(500)).unwrap();
        assert_eq!(bus.trace()[1].frame().unwrap().to_string(), ANSWER);

        for bytes in [&[][..], &[0x03, 0x06, 0x05, 0, 0], &[0x02; 301]] {
            bus.send_bytes(bytes);
            bus.run_for(us(3000)).unwrap();
        }
        assert_eq!(bus[sensor].counters().damaged, 3);
        assert_eq!(bus.trace()[4].damage, Some(Damage::Line(LineError::TooLong)));
    }
}

#[test]
fn an_answer_that_begins_just_before_the_silence_time_ends_is_waited_for() {
    for (gap, collisions) in [(143, 0), (149, 0), (151, 1)] {
        for mut bus in both_levels() {
            let program = [Instruction::IdDat(ID)];
            bus.add("arbiter", Arbiter::new(bus.now(), TIMING, program).unwrap());
            bus.add("late", Puppet::sending(64 + gap, Frame::RpDat(Requests::NONE, &[1])));
            bus.run_for(us(300)).unwrap();
            assert_eq!(bus.counters().collisions, collisions, "after {gap} µs");
        }
    }
}
