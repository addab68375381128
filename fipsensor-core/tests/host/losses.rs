//! Each loss that the host can know of is an event and a count, for that device alone.

use fip_sim::{Fault, Frames};
use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::Direction::{ToBus, ToSerial};
use fipsensor_core::GatewayEvent::BlockLost;
use fipsensor_core::*;

use crate::plant::*;

const LINE: &[u8] = b"struck\r";

/// The frames that carry [`LINE`].
fn carriers() -> Frames {
    Frames::all().matching(|frame| match frame {
        Frame::RpMsgAck(_, message) => message.data == LINE,
        Frame::RpDat(_, pdu) => pdu.get(2..).is_some_and(|value| value.starts_with(LINE)),
        _ => false,
    })
}

fn assert_one_loss(plant: &mut Plant, direction: Direction, cause: LossCause) {
    assert_eq!(plant.events(0), [BlockLost(direction, cause)]);
    let counters = plant.gateway(0).counters();
    let expected = if direction == ToBus { (1, 0) } else { (0, 1) };
    assert_eq!((counters.lost_to_bus, counters.lost_to_serial), expected);
    plant.bus.clear_faults();
    plant.assert_flows(0);
}

#[test]
fn a_block_from_the_device_that_is_lost_or_damaged_on_the_bus() {
    for (mode, cause) in [(Messages, LossCause::Damaged), (Variables, LossCause::NoValue)] {
        for fault in [Fault::Loss, Fault::BitErrors(1)] {
            let mut plant = Plant::ready_for_faults(lines(mode));
            plant.bus.inject(fault, carriers());
            plant.serial_in(0, LINE);
            plant.run(60);
            assert_one_loss(&mut plant, ToBus, cause);
        }
    }
}

#[test]
fn a_block_from_the_device_whose_question_the_host_missed() {
    for (mode, question, cause) in [
        (Messages, Frame::IdMsg(Identifier(0x3000)), LossCause::Damaged),
        (Variables, Frame::IdDat(Identifier(0x4000)), LossCause::NoValue),
    ] {
        let mut plant = Plant::ready_for_faults(lines(mode));
        let questions = Frames::all().matching(move |frame| frame == question);
        plant.bus.inject(Fault::Loss, questions.heard_by(plant.host));
        plant.serial_in(0, LINE);
        plant.run(60);
        assert_one_loss(&mut plant, ToBus, cause);
    }
}

#[test]
fn a_message_to_the_device_that_is_never_acknowledged() {
    let mut plant = Plant::ready_for_faults(lines(Messages));
    plant.bus.inject(Fault::Loss, carriers());
    plant.gateway(0).write(LINE);
    plant.run(60);
    assert_one_loss(&mut plant, ToSerial, LossCause::Unconfirmed);
}

#[test]
fn a_lost_acknowledgement_neither_loses_a_message_nor_repeats_it() {
    let mut plant = Plant::ready_for_faults(lines(Messages));
    for sender in [plant.host.id(), plant.sites[0].device.id()] {
        let acknowledgements = Frames::all().of_kind(dll::FrameKind::RpAckPositive);
        plant.bus.inject(Fault::Loss, acknowledgements.sent_by(sender).nth(0));
    }
    plant.serial_in(0, LINE);
    plant.gateway(0).write(LINE);
    plant.run(100);
    assert_eq!(plant.bus.counters().faults, 2);
    let site = &plant.sites[0];
    assert_eq!([&site.read.concat(), &site.transmitted], [LINE; 2]);
    assert_eq!(site.events, []);
}

#[test]
fn a_value_that_finds_eight_blocks_unread() {
    let mut plant = Plant::ready(&[lines(Variables), lines(Variables)]);
    plant.is_reading = false;
    for name in b'1'..=b'9' {
        plant.serial_in(0, &[name, b'\r']);
        plant.run(20);
    }
    plant.is_reading = true;
    plant.run(40);
    assert_eq!(plant.sites[0].read.concat(), b"1\r2\r3\r4\r5\r6\r7\r8\r");
    assert_one_loss(&mut plant, ToBus, LossCause::BufferFull);
    assert_eq!((plant.events(1), plant.gateway(1).counters().lost_to_bus), (vec![], 0));
}

#[test]
fn a_value_sent_to_a_device_that_has_just_gone() {
    let mut plant = Plant::ready_for_faults(lines(Variables));
    let (host, device) = (plant.host, plant.sites[0].device);
    plant.gateway(0).write(LINE);
    // It is unplugged between its presence and the question for the value.
    let heard = plant.device(0).station_counters().frames_sent;
    plant.bus.run_until(CYCLE, |bus| bus[device].station_counters().frames_sent > heard).unwrap();
    plant.bus.disconnect(device);
    plant.run(100);
    assert_eq!(plant.bus[host].gateways().map(|it| it.unsent().len()).sum::<usize>(), 0);
    assert_eq!(
        plant.events(0),
        [GatewayEvent::Absent, BlockLost(ToSerial, LossCause::Unconfirmed)]
    );
}

#[test]
fn the_blocks_that_a_restart_caught_in_the_device() {
    for mode in BOTH_MODES {
        let config = lines(mode).with_baud_rate(BaudRate::B1200);
        let mut plant = Plant::ready(&[config]);
        plant.gateway(0).write(&[b'x'; 48]);
        plant.run(90);
        let now = plant.bus.now();
        plant.device(0).restart(now);
        plant.run(2500);
        assert_eq!(plant.device(0).counters().lost_to_serial, 3);
        assert_eq!(plant.gateway(0).counters().lost_to_serial, 3);
        assert!(plant.events(0).contains(&BlockLost(ToSerial, LossCause::Restart)));
    }
}

#[test]
fn the_blocks_that_the_caller_discards() {
    let mut plant = Plant::ready(&[lines(Variables)]);
    plant.gateway(0).write(b"stale\r");
    plant.gateway(0).discard_unsent();
    plant.run(60);
    assert_eq!(plant.sites[0].transmitted, b"");
    assert_one_loss(&mut plant, ToSerial, LossCause::Discarded);
}

#[test]
fn events_that_are_not_polled_are_counted_and_so_are_their_losses() {
    let mut plant = Plant::ready(&[lines(Variables)]);
    plant.gateway(0).write(&[b'\r'; 20]);
    plant.gateway(0).discard_unsent();
    let counters = plant.gateway(0).counters();
    assert_eq!((counters.lost_to_serial, counters.events_lost), (20, 4));
}

#[test]
fn a_value_sent_while_the_device_is_unplugged_too_briefly_to_be_absent() {
    let mut losses = 0;
    for millis in [22, 38, 42] {
        let mut plant = Plant::ready_for_faults(lines(Variables));
        let device = plant.sites[0].device;
        // It goes just after it has answered for its presence.
        let sent = plant.device(0).station_counters().frames_sent;
        plant
            .bus
            .run_until(CYCLE, |bus| bus[device].station_counters().frames_sent > sent)
            .unwrap();
        plant.bus.run_for(Duration::from_micros(200)).unwrap();
        plant.bus.disconnect(device);
        plant.gateway(0).write(LINE);
        plant.run(millis);
        plant.bus.reconnect(device);
        plant.run(200);
        let is_lost = plant.sites[0].transmitted.is_empty();
        let counters = plant.gateway(0).counters();
        assert_eq!((counters.absences, counters.lost_to_serial), (0, u32::from(is_lost)));
        losses += u32::from(is_lost);
    }
    assert!(losses > 0);
}

#[test]
fn a_message_to_a_destination_where_nobody_answers() {
    let mut held = settings(0, lines(Messages));
    held.set_destination(OTHER);
    let mut plant = Plant::listing(&[held], &[held]).settled();
    plant.serial_in(0, LINE);
    plant.run(100);
    assert_eq!(plant.events(0), [BlockLost(ToBus, LossCause::Unconfirmed)]);
}
