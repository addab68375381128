//! Sources that repeat a message in a later transaction.

use fip_dll::Parity::{Even, Odd};
use fip_dll::{Delivery, Frame, Identifier, MessageSlot, MessageTransfer, Parity, Station, Timing};
use fip_dll::{Variable, VariableSlot, WithMessages};

use crate::script::{Script, TIMING, address, id_msg, message};

const PORTS: [u16; 2] = [0x3000, 0x3001];
const LATE: Timing = TIMING.with_late_repeats();

type Bus = Script<Station<WithMessages<[VariableSlot; 2], [MessageSlot; 1]>>>;

fn bus(timing: Timing) -> Bus {
    let (inbox, outbox) = ([MessageSlot::EMPTY; 1], [MessageSlot::EMPTY; 1]);
    let storage = WithMessages { variables: [VariableSlot::EMPTY; 2], inbox, outbox };
    let mut station = Station::new(timing, storage);
    for port in PORTS.map(|port| Variable::port(Identifier(port)).receiving_messages()) {
        station.add(port.sending_messages(MessageTransfer::Periodic)).unwrap();
    }
    Script::new(station)
}

/// One whole transaction. Returns the station's acknowledgement.
fn send(bus: &mut Bus, source: u16, parity: Parity, byte: u8) -> String {
    bus.hear(id_msg(source)).hear(Frame::RpMsgAck(parity, message(source, PORTS[0], &[byte])));
    let acknowledgement = bus.answer().unwrap();
    bus.hear(Frame::RpFin);
    acknowledgement
}

/// The message must be acknowledged. Returns whether it was delivered.
#[track_caller]
fn is_delivered(bus: &mut Bus, source: u16, parity: Parity, byte: u8) -> bool {
    assert_eq!(send(bus, source, parity, byte), Frame::RpAckPositive(parity).to_string());
    bus.node.poll_message().is_some()
}

#[test]
fn a_late_repeat_is_delivered_again_only_without_the_setting() {
    for (timing, again) in [(TIMING, true), (LATE, false)] {
        let mut bus = bus(timing);
        let found = [(); 3].map(|()| is_delivered(&mut bus, 1, Even, 7));
        assert_eq!(found, [true, again, again]);
        assert_eq!(bus.node.counters().repeats_received, if again { 0 } else { 2 });
    }
}

#[test]
fn another_bit_source_or_content_makes_a_new_message() {
    let mut bus = bus(LATE);
    for (source, parity, byte) in
        [(1, Even, 7), (1, Odd, 7), (1, Even, 7), (2, Even, 7), (1, Even, 8)]
    {
        assert!(is_delivered(&mut bus, source, parity, byte));
    }
    assert!(!is_delivered(&mut bus, 2, Even, 7));
}

#[test]
fn a_refused_message_is_delivered_when_it_comes_again() {
    let mut bus = bus(LATE);
    send(&mut bus, 1, Even, 7);
    assert_eq!(send(&mut bus, 1, Odd, 8), Frame::RpAckNegative(Odd).to_string());
    bus.node.poll_message().unwrap();
    assert!(is_delivered(&mut bus, 1, Odd, 8));
}

#[test]
fn the_eight_latest_sources_are_remembered() {
    for (others, again) in [(7, false), (8, true)] {
        let mut bus = bus(LATE);
        (0..=others).for_each(|source| assert!(is_delivered(&mut bus, source, Even, 7)));
        assert_eq!(is_delivered(&mut bus, 0, Even, 7), again);
    }
}

#[test]
fn with_the_setting_each_source_of_a_station_alternates_its_own_bit() {
    for (timing, bits) in [(TIMING, [Even, Odd, Even, Odd]), (LATE, [Even, Even, Odd, Odd])] {
        let mut bus = bus(timing);
        for (port, parity) in PORTS.repeat(2).into_iter().zip(bits) {
            bus.node
                .send_message(Identifier(port), address(5), &[], Delivery::Acknowledged)
                .unwrap();
            let expected = Frame::RpMsgAck(parity, message(port, 5, &[])).to_string();
            bus.hear(id_msg(port)).expect(&expected);
            bus.hear(Frame::RpAckPositive(parity)).expect("RP_FIN");
        }
    }
}
