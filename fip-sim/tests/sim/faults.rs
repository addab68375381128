//! Faults that strike frames.

use fip_sim::dll::{Frame, FrameKind};
use fip_sim::{Bus, Fault, Frames, Instant};

use crate::support::*;

#[test]
fn each_fault_spoils_a_frame_for_everyone_or_for_one() {
    let damaging = [
        Fault::BitErrors(3),
        Fault::FlippedBit(39),
        Fault::Truncation,
        Fault::SecondProducer(us(20)),
    ];
    let cases = damaging.map(|fault| (fault, vec![QUESTION, "damage"]));
    for (fault, expected) in cases.into_iter().chain([(Fault::Loss, vec![QUESTION])]) {
        for (seed, for_one) in (0..8).zip([false, true].into_iter().cycle()) {
            for bus in both_levels() {
                let mut bus = bus.with_seed(seed);
                add_polled_sensor(&mut bus);
                let [victim, other] =
                    ["victim", "other"].map(|name| bus.add(name, Puppet::default()));
                let answer = Frames::all().nth(1);
                bus.inject(fault, if for_one { answer.heard_by(victim) } else { answer });
                bus.run_for(us(900)).unwrap();

                assert_eq!(bus[victim].endings(), expected, "{fault}, seed {seed}");
                let others = if for_one { &[QUESTION, ANSWER][..] } else { &expected };
                assert_eq!(bus[other].endings(), others, "{fault}, seed {seed}");
                assert_eq!(bus.trace()[1].frame().is_some(), for_one);
            }
        }
    }
}

#[test]
fn noise_in_a_frame_damages_it() {
    for bus in both_levels() {
        let heard = overheard(bus, 19_900, |bus, sensor, _| {
            bus.inject(Fault::Noise, Frames::all().sent_by(sensor));
        });
        // On the wire, a burst may spare all but some of the preamble.
        assert!(heard.iter().filter(|input| *input == ANSWER).count() < 5, "{heard:?}");
        assert_eq!(heard.iter().filter(|input| *input == QUESTION).count(), 20);
    }
}

#[test]
fn bit_errors_are_as_many_as_asked_for() {
    for (count, expected) in [(0, 0), (1, 1), (7, 7), (u16::MAX, 40)] {
        let mut bus = Bus::new(TIMING);
        bus.inject(Fault::BitErrors(count), Frames::all());
        bus.send_bytes(&[0; 5]);
        bus.run_for(us(100)).unwrap();
        assert_eq!(
            bus.trace()[0].bytes.iter().map(|byte| byte.count_ones()).sum::<u32>(),
            expected
        );
    }
}

#[test]
fn a_late_frame_makes_its_sender_late_unless_it_is_for_one_receiver() {
    for for_one in [false, true] {
        let mut bus = Bus::new(TIMING);
        let sender = bus.add("sender", Puppet::sending(100, Frame::RpFin));
        let other = bus.add("other", Puppet::default());
        let frames = if for_one { Frames::all().heard_by(other) } else { Frames::all() };
        bus.inject(Fault::Delay(us(30)), frames);
        bus.run_for(us(300)).unwrap();
        assert_eq!(bus[other].inputs, ["activity 130 µs", "RP_FIN until 178 µs"]);
        let end = if for_one { "sent until 148 µs" } else { "sent until 178 µs" };
        assert_eq!(bus[sender].inputs[1], end);
    }
}

#[test]
fn a_random_delay_is_traced_as_drawn() {
    let mut bus = Bus::new(TIMING);
    let sensor = add_polled_sensor(&mut bus);
    bus.inject(Fault::DelayUpTo(us(100)), Frames::all().sent_by(sensor));
    bus.run_for(us(19_900)).unwrap();
    let delay_of = |pair: &[fip_sim::Record]| {
        let delay = pair[1].start - pair[0].end - TIMING.turnaround();
        assert_eq!(pair[1].faults[0].fault, Fault::Delay(delay));
        delay
    };
    let mut delays: Vec<_> = bus.trace().chunks(2).map(delay_of).collect();
    delays.sort();
    assert!(delays[0] < us(25) && (us(75)..=us(100)).contains(&delays[19]), "{delays:?}");
}

#[test]
fn frames_are_counted_after_the_filters() {
    let mut bus = Bus::new(TIMING);
    add_polled_sensor(&mut bus);
    bus.inject(Fault::Loss, Frames::all().numbered(1..3).of_kind(FrameKind::RpDat));
    bus.inject(Fault::Loss, Frames::all().matching(|frame| frame == Frame::IdDat(ID)).nth(4));
    bus.run_for(us(6000)).unwrap();
    let lost = bus.trace().iter().filter(|record| record.is_lost).map(|record| record.start);
    assert!(lost.eq([1078, 2078, 4000].map(Instant::from_micros)));
}

#[test]
fn a_probability_gives_its_rate_and_a_seed_gives_one_run() {
    let run = |seed, probability| {
        let mut bus = Bus::new(TIMING).with_seed(seed);
        let sensor = add_polled_sensor(&mut bus);
        bus.inject(Fault::Truncation, Frames::all().sent_by(sensor).with_probability(probability));
        bus.run_for(us(999_900)).unwrap();
        (bus.counters().faults, bus.take_trace())
    };
    assert!((200..300).contains(&run(1, 0.25).0));
    assert!(run(1, 0.25) == run(1, 0.25) && run(1, 0.25) != run(2, 0.25));
    assert_eq!([-1.0, f64::NAN, 2.0].map(|probability| run(1, probability).0), [0, 0, 1000]);
}

#[test]
fn a_drawn_receiver_is_any_node_but_the_sender() {
    let mut bus = Bus::new(TIMING);
    let sensor = add_polled_sensor(&mut bus);
    bus.add("other", Puppet::default());
    bus.inject(Fault::Loss, Frames::all().sent_by(sensor).heard_by_one());
    bus.run_for(us(20_000)).unwrap();
    let faults = bus.trace().iter().flat_map(|record| &record.faults);
    let names: std::collections::BTreeSet<_> =
        faults.map(|it| bus.name(it.receiver.unwrap())).collect();
    assert_eq!(names, ["arbiter", "other"].into());
}
