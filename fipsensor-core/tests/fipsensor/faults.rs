//! Commissioning and bridging while frames are lost and damaged.

use fip_sim::{Bus, Channel, Fault, Frames, Record};
use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::*;

use crate::pair::*;
use crate::rig::*;

fn block(number: u32) -> Vec<u8> {
    format!("{number:03}-{:03}\r", 999 - number).into_bytes()
}

/// Checks that `arrived` are whole, in order and never repeated, and returns how many are missing.
fn missing(arrived: &[Vec<u8>], sent: u32) -> u32 {
    let mut expected = (0..sent).map(block);
    for found in arrived {
        assert!(expected.any(|block| block == *found), "{found:?} is damaged or out of order");
    }
    sent - arrived.len() as u32
}

/// Sends `count` blocks each way, and checks that each arrives or is counted as lost by some end.
/// Returns how many went missing.
fn bridge(pair: &mut Pair, count: u32, calm_rounds: u32) -> u32 {
    let (mut at_host, mut at_uart) = (Vec::new(), Vec::new());
    for number in 0..count + calm_rounds {
        if number < count {
            pair.serial_in(&block(number));
            pair.host().send_serial(&block(number)).unwrap();
        } else {
            pair.bus.clear_faults();
        }
        pair.run(15);
        at_host.extend(pair.at_host());
        at_uart.extend(pair.at_uart());
    }
    let (device, host) = (pair.device().counters(), pair.host().counters());
    let (to_bus, to_serial) = (missing(&at_host, count), missing(&at_uart, count));
    assert_eq!(device.blocks_to_bus + device.lost_to_bus, count);
    assert_eq!(host.blocks_to_serial + host.lost_to_serial, count);
    if pair.device().settings().operational().mode() == Messages {
        assert!(to_bus <= device.lost_to_bus && to_serial <= host.lost_to_serial);
    } else {
        // The producer of a variable cannot know. Its consumer can, if it heard the question.
        // It does not while it is sending a late frame of its own.
        let by = |node| pair.bus.trace().iter().filter(move |record| record.sender == Some(node));
        let sent = by(pair.host.id());
        let unheard = sent.clone().zip(sent.skip(1)).filter(|(question, value)| {
            let overlaps = |own: &Record| own.start < value.end && own.end > question.start;
            value.bytes.len() > 128
                && (question.frame().is_none() || by(pair.device.id()).any(overlaps))
        });
        assert!(to_bus <= host.lost_to_bus, "{host:?}");
        assert!(to_serial <= device.lost_to_serial + unheard.count() as u32, "{device:?}");
    }
    to_bus + to_serial
}

#[test]
fn a_block_survives_or_is_counted_whichever_frame_or_two_are_struck() {
    for mode in [Messages, Variables] {
        for (first, fault) in (0..24).flat_map(|n| [(n, Fault::Loss), (n, Fault::BitErrors(1))]) {
            for second in first..(first + 4) {
                let mut pair = Pair::linked(Bus::new(TIMING), &settings_in(mode));
                pair.bus.take_trace();
                pair.bus.inject(fault, Frames::all().nth(first));
                if second != first {
                    pair.bus.inject(Fault::Loss, Frames::all().nth(second));
                }
                let lost = bridge(&mut pair, 2, 1);
                // Repeats save a message from any one fault, unless its receiver missed the ID_MSG.
                if mode == Messages && second == first {
                    let [struck, next, ..] = &pair.bus.trace()[first as usize..] else { panic!() };
                    let is_hosts_turn = next.sender == Some(pair.host.id())
                        && matches!(next.frame(), Some(Frame::RpMsgAck(..)))
                        && struck.bytes.len() == 5;
                    assert_eq!(lost, is_hosts_turn.into(), "{struck}");
                }
            }
        }
    }
}

#[test]
fn a_block_survives_or_is_counted_under_random_faults() {
    for (seed, mode) in (0..3).flat_map(|seed| [(seed, Messages), (seed, Variables)]) {
        let bus = if seed == 0 { Bus::manchester(TIMING) } else { Bus::new(TIMING) };
        let mut pair = Pair::linked(bus.with_seed(seed), &settings_in(mode));
        let late = Fault::DelayUpTo(Duration::from_micros(400));
        for fault in [Fault::Loss, Fault::BitErrors(2), Fault::Truncation, Fault::Noise, late] {
            pair.bus.inject(fault, Frames::all().with_probability(0.03));
        }
        assert!(bridge(&mut pair, 100, 4) < 50);
        assert!(pair.bus.counters().faults > 300);
    }
}

#[test]
fn in_variable_mode_the_device_cannot_know_of_a_block_whose_question_it_missed() {
    let mut pair = Pair::linked(Bus::new(TIMING), &settings_in(Variables));
    pair.bus.cut(Channel::A);
    pair.host().send_serial(&block(0)).unwrap();
    pair.serial_in(&block(1));
    pair.run(20);
    pair.bus.mend(Channel::A);
    pair.run(20);
    assert_eq!((pair.at_uart(), pair.at_host()), (vec![], vec![block(1)]));
    assert_eq!(pair.device().counters().lost_to_serial + pair.host().counters().lost_to_serial, 0);
}

#[test]
fn commissioning_survives_the_loss_of_any_one_frame() {
    let held = Settings::new(StationAddress(0x59), Tag::from_bytes(*TAG));
    let mut clean = Pair::new(&held);
    clean.configure(&delivery()).unwrap();
    for number in 0..clean.bus.counters().frames {
        let mut pair = Pair::on(Bus::new(TIMING), quick().with_retries(1), &held);
        pair.bus.inject(Fault::Loss, Frames::all().nth(number));
        assert_eq!(pair.configure(&delivery()), Ok(()), "frame {number}");
        assert_eq!(pair.device().settings(), &delivery());
    }
}

#[test]
fn success_is_reported_only_if_the_device_holds_the_settings() {
    let outcomes = (0..12).map(|seed| {
        let config = quick().with_retries(1).with_pause(Duration::from_millis(5));
        let mut pair = Pair::on(Bus::new(TIMING).with_seed(seed), config, &Settings::BLANK);
        pair.bus.inject(Fault::BitErrors(1), Frames::all().with_probability(0.1));
        let is_done = pair.baptize(&delivery()).is_ok();
        assert!(!is_done || pair.device().settings() == &delivery());
        is_done
    });
    assert!((1..12).contains(&outcomes.filter(|&is_done| is_done).count()));
}
