//! Faults that strike nodes and cables.

use fip_sim::dll::Frame;
use fip_sim::{Bus, Channel, Duration, Fault, Frames, Instant};

use crate::support::*;

fn at(micros: u64) -> Instant {
    Instant::from_micros(micros)
}

#[test]
fn a_cut_ends_the_frame_on_its_way_and_a_mend_brings_the_next() {
    for bus in both_levels() {
        let heard = overheard(bus, 2500, |bus, _, _| {
            bus.at(at(110), |bus| bus.cut(Channel::A));
            bus.at(at(1030), |bus| bus.mend(Channel::A));
        });
        assert_eq!(heard, [QUESTION, "damage", QUESTION, ANSWER]);
    }
}

#[test]
fn an_unplugged_listener_hears_nothing() {
    for bus in both_levels() {
        let heard = overheard(bus, 2500, |bus, _, bystander| {
            bus.at(Instant::from_nanos(110_250), move |bus| bus.disconnect(bystander));
            bus.at(at(1030), move |bus| bus.reconnect(bystander));
        });
        assert_eq!(heard, [QUESTION, "damage", ANSWER, QUESTION, ANSWER]);
    }
}

#[test]
fn an_unplugged_sender_hears_only_its_echo() {
    for mut bus in both_levels() {
        let sender = bus.add("sender", Puppet::sending(10, Frame::RpFin));
        let other = bus.add("other", Puppet::sending(20, Frame::IdDat(ID)));
        bus.disconnect(sender);
        bus.run_for(us(200)).unwrap();
        assert_eq!([bus[sender].endings(), bus[other].endings()], [["RP_FIN"], [QUESTION]]);
        assert!(bus.trace().frames().eq([Frame::IdDat(ID)]));
    }
}

#[test]
fn a_restart_cuts_or_cancels_the_old_machine_s_frame() {
    for (restart, spoilt) in [(70, &[][..]), (110, &["damage"])] {
        for bus in both_levels() {
            let heard = overheard(bus, 1500, |bus, sensor, _| {
                bus.at(at(restart), move |bus| {
                    assert_eq!(
                        bus.restart(sensor, producer(&[0x56])).counters().frames_received,
                        1
                    );
                });
            });
            assert_eq!(heard, [&[QUESTION], spoilt, &[QUESTION, "RP_DAT 56"]].concat());
        }
    }
}

#[test]
fn a_restarted_node_hears_nothing_of_a_frame_that_has_begun() {
    for bus in both_levels() {
        let heard = overheard(bus, 500, |bus, _, bystander| {
            bus.at(at(3), move |bus| drop(bus.restart(bystander, Puppet::default())));
        });
        assert_eq!(heard, [ANSWER]);
    }
}

#[test]
fn babble_fills_the_line_for_its_duration() {
    for mut bus in both_levels() {
        let [babbler, other] = ["babbler", "other"].map(|name| bus.add(name, Puppet::default()));
        bus.babble(babbler, us(3000));
        bus.run_for(us(5000)).unwrap();
        let trace = bus.trace();
        assert!(trace.len() > 4 && trace.windows(2).all(|pair| pair[0].end == pair[1].start));
        assert_eq!((trace[0].start, trace.last().unwrap().end), (at(0), at(3000)));
        assert!(bus[other].endings().len() > 4);
        assert!(bus[other].endings().iter().all(|input| input == "damage"));
    }
}

#[test]
fn a_restart_ends_babble() {
    let mut bus = Bus::new(TIMING);
    let babbler = bus.add("babbler", Puppet::default());
    bus.babble(babbler, Duration::MAX);
    bus.at(at(1000), move |bus| drop(bus.restart(babbler, Puppet::default())));
    bus.run_for(us(5000)).unwrap();
    assert_eq!(bus.trace().last().unwrap().end, at(1000));
}

#[test]
fn clearing_ends_every_lasting_fault() {
    for mut bus in both_levels() {
        let sensor = add_polled_sensor(&mut bus);
        bus.inject(Fault::Loss, Frames::all());
        bus.noise(Channel::A, Duration::MAX);
        bus.babble(sensor, Duration::MAX);
        bus.at_random(us(100), |bus| bus.noise(Channel::A, us(50)));
        bus.run_for(us(2500)).unwrap();
        bus.clear_faults();
        bus.run_for(us(1400)).unwrap();
        assert_eq!(
            bus.take_trace().iter().find(|it| it.start < at(2500) && it.frame().is_some()),
            None
        );

        bus.run_for(us(3000)).unwrap();
        assert_eq!((bus.trace().len(), bus.trace().frames().count()), (6, 6));
    }
}
