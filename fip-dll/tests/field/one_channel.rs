//! A station that is wired to one channel of two stays on the bus, whatever strikes its frames.

use fip_dll::{Arbiter, Channel, Instant};
use fip_sim::{Bus, Fault, Frames, NodeId};

use crate::network::*;

/// Lets `strike` harm the lone station or its channel, and expects every value three microcycles later.
fn recovers_from(strike: impl Fn(&mut Bus, NodeId, Channel)) {
    for (index, timing) in TIMINGS.into_iter().enumerate() {
        // The longer answer outlasts the silence time, so an arbiter that ignores it talks over it.
        for (channel, len, level) in [
            (Channel::A, 2, Level::Frames),
            (Channel::A, 40, Level::Frames),
            (Channel::B, 40, Level::Frames),
            (Channel::BOTH[index % 2], 40, Level::Wire),
        ] {
            let mut bus = level.bus(timing);
            let arbiter = Arbiter::new(Instant::ZERO, timing, program(timing)).unwrap();
            plug(&mut bus, true, arbiter, |_| None);
            let lone = bus.add_on(channel, "lone", peer(timing, (&[FIRST], len), &[]));
            plug(&mut bus, true, peer(timing, (&[SECOND], 2), &[]), |_| None);
            let consumer = peer(timing, (&[], 0), &[FIRST, SECOND]);
            let (_, tally) = plug(&mut bus, true, consumer, |it| Some(it));

            bus.run_for(microcycle(timing) * 2).unwrap();
            strike(&mut bus, lone.into(), channel);
            bus.run_for(microcycle(timing) * 3).unwrap();
            bus[tally].right = 0;
            bus.run_for(microcycle(timing) * 4).unwrap();
            let case = format!("{len} bytes on {channel}, {level:?}");
            assert_eq!(bus[tally], Tally { right: 8, wrong: 0 }, "{case}\n{}", bus.trace());
        }
    }
}

#[test]
fn it_is_heard_again_after_any_fault_in_its_answer() {
    for fault in [Fault::BitErrors(1), Fault::Truncation, Fault::Noise, Fault::Loss] {
        recovers_from(|bus, lone, _| bus.inject(fault, Frames::all().sent_by(lone).nth(0)));
    }
}

#[test]
fn it_is_heard_again_after_many_damaged_answers_in_a_row() {
    recovers_from(|bus, lone, _| {
        bus.inject(Fault::BitErrors(1), Frames::all().sent_by(lone).numbered(0..8));
        bus.run_for(microcycle(bus.timing()) * 8).unwrap();
    });
}

#[test]
fn it_is_heard_again_after_noise_on_either_channel() {
    for is_its_own in [true, false] {
        recovers_from(|bus, _, channel| {
            let channel = if is_its_own { channel } else { channel.other() };
            let length = microcycle(bus.timing()) * 2;
            bus.noise(channel, length);
            bus.run_for(length).unwrap();
        });
    }
}

#[test]
fn it_is_heard_again_after_its_own_babble() {
    recovers_from(|bus, lone, _| {
        let length = microcycle(bus.timing()) * 2;
        bus.babble(lone, length);
        bus.run_for(length).unwrap();
    });
}

#[test]
fn it_is_heard_again_after_its_channel_was_cut() {
    recovers_from(|bus, _, channel| {
        bus.cut(channel);
        bus.run_for(microcycle(bus.timing()) * 4).unwrap();
        bus.mend(channel);
    });
}
