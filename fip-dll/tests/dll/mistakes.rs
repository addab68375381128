//! A program or a call that can never work is refused or reported.

use fip_dll::ArbiterFault::{MessageWindowStarved, VariableWindowStarved};
use fip_dll::Instruction::{IdDat, IdMsg, MessageWindow, Microcycle, VariableWindow};
use fip_dll::{ArbiterFault, Delivery, Duration, Frame, Identifier, Instruction, MessageAddress};
use fip_dll::{MessageSlot, MessageTransfer, Priority, Requests, SendError, Station, Variable};
use fip_dll::{VariableSlot, WithMessages};

use crate::arbiter_rules::{bus, faults};
use crate::script::{TIMING, us};

const X: Identifier = Identifier(0x0601);

/// Runs four macrocycles in which `X` has a 64-byte answer with `requests`. Returns what was starved.
fn starved(length: Duration, rest: &[Instruction], requests: Requests) -> Vec<ArbiterFault> {
    let mut bus = bus(&[&[Microcycle(length), IdDat(X)], rest].concat());
    while bus.node.counters().macrocycles < 4 {
        match &bus.next().unwrap().1[..6] {
            "ID_DAT" => bus.hear(Frame::RpDat(requests, &[0; 64])),
            "ID_MSG" => bus.hear(Frame::RpFin),
            _ => &mut bus,
        };
    }
    let mut found = faults(&mut bus);
    found.retain(|fault| !matches!(fault, ArbiterFault::NoAnswer(_)));
    assert_eq!(bus.node.counters().starved_windows as usize, found.len());
    found
}

#[test]
fn a_message_that_no_window_has_time_for_is_reported_in_each_macrocycle() {
    let (requests, window) =
        (Requests { variables: None, message: true }, MessageWindow(Duration::MAX));
    // The answer takes 652 µs, and the worst message 8,488 µs. The first macrocycle only queues it.
    assert_eq!(starved(us(9_140), &[window], requests), []);
    assert_eq!(starved(us(9_139), &[window], requests), [MessageWindowStarved(X); 2]);
    assert_eq!(starved(us(20_000), &[], requests), [MessageWindowStarved(X); 2]);
    assert_eq!(starved(us(20_000), &[IdMsg(X)], requests), []);
}

#[test]
fn so_is_a_request_for_a_variable_of_either_priority() {
    for priority in [Priority::Urgent, Priority::Normal] {
        let requests = Requests { variables: Some(priority), message: false };
        let window = VariableWindow(Duration::MAX);
        // The worst aperiodic answer takes 1,300 µs.
        assert_eq!(starved(us(1_952), &[window], requests), []);
        assert_eq!(starved(us(1_951), &[window], requests), [VariableWindowStarved(X); 2]);
        assert_eq!(starved(us(20_000), &[], requests), [VariableWindowStarved(X); 2]);
    }
}

#[test]
fn a_message_to_an_address_of_the_station_itself_is_refused() {
    let (inbox, outbox) = ([MessageSlot::EMPTY; 4], [MessageSlot::EMPTY; 4]);
    let storage = WithMessages { variables: [VariableSlot::EMPTY; 2], inbox, outbox };
    let (mut station, own) = (Station::new(TIMING, storage), Identifier(0x6000));
    station.set_segment(3);
    station.add(Variable::port(X).sending_messages(MessageTransfer::Periodic)).unwrap();
    station.add(Variable::port(own).receiving_messages()).unwrap();
    for delivery in [Delivery::Acknowledged, Delivery::Unacknowledged] {
        for to in [0, 3].map(|segment| MessageAddress::new(own, segment)) {
            assert_eq!(station.send_message(X, to, &[], delivery), Err(SendError::OwnAddress(to)));
        }
        assert!(station.send_message(X, MessageAddress::new(own, 4), &[], delivery).is_ok());
    }
    let everyone = MessageAddress::local(Identifier(0xffff));
    assert!(station.send_message(X, everyone, &[], Delivery::Unacknowledged).is_ok());
}
