//! The transactions and error rules of section 4.2 of the general introduction to FIP.

use fip_dll::Instruction::{IdDat, IdMsg, IdRq, MessageWindow, Microcycle, VariableWindow};
use fip_dll::Parity::Even;
use fip_dll::Priority::{Normal, Urgent};
use fip_dll::{
    Arbiter, ArbiterConfig, ArbiterEvent, ArbiterFault, Damage, Duration, Frame, FrameKind,
};
use fip_dll::{
    Identifier, IdentifierList, Instant, Instruction, Machine, Priority, RequestError, Requests,
};

use crate::script::{Script, TIMING, id_dat, message, rp_dat, us};

pub(crate) type Bus = Script<Arbiter<Vec<Instruction>>>;

const A: Identifier = Identifier(0xa);
const B: Identifier = Identifier(0xb);

pub(crate) fn bus_with(config: impl Into<ArbiterConfig>, program: &[Instruction]) -> Bus {
    Script::new(Arbiter::new(Instant::ZERO, config, program.to_vec()).unwrap())
}

pub(crate) fn bus(program: &[Instruction]) -> Bus {
    bus_with(TIMING, program)
}

pub(crate) fn faults(bus: &mut Bus) -> Vec<ArbiterFault> {
    let fault = |event| if let ArbiterEvent::Fault(fault) = event { Some(fault) } else { None };
    std::iter::from_fn(|| bus.node.poll_event()).filter_map(fault).collect()
}

pub(crate) fn asking(variables: Option<Priority>, message: bool) -> Frame<'static> {
    Frame::RpDat(Requests { variables, message }, &[])
}

fn list(priority: Priority, identifiers: &[[u8; 2]]) -> Frame<'_> {
    Frame::RpRq(priority, IdentifierList::new(identifiers))
}

fn cycle(periodic: &[Instruction]) -> Bus {
    let windows = [VariableWindow(Duration::MAX), MessageWindow(Duration::MAX)];
    bus(&[&[Microcycle(us(30_000))], periodic, &windows].concat())
}

#[test]
fn an_answer_leads_to_the_next_identifier_after_a_turnaround() {
    let mut bus = cycle(&[IdDat(A), IdDat(B)]);
    bus.expect_at(0, "ID_DAT 0x000a").hear(rp_dat(&[0; 128]));
    bus.expect_at(64 + 14 + 1072 + 14, "ID_DAT 0x000b");
    assert_eq!(faults(&mut bus), []);
}

#[test]
fn each_error_in_each_transaction_is_reported_and_the_next_identifier_follows() {
    for (first, text) in [
        (IdDat(A), "ID_DAT 0x000a"),
        (IdRq(Urgent, A), "ID_RQ1 0x000a"),
        (IdMsg(A), "ID_MSG 0x000a"),
    ] {
        let start = || {
            let mut bus = cycle(&[first, IdDat(B)]);
            bus.expect_at(0, text);
            bus
        };
        let mut bus = start();
        bus.expect_at(64 + 150, "ID_DAT 0x000b");
        assert_eq!(
            (faults(&mut bus), bus.node.counters().no_answers),
            (vec![ArbiterFault::NoAnswer(A)], 1)
        );

        let mut bus = start();
        bus.hear(list(Normal, &[])).expect_at(64 + 14 + 48 + 14, "ID_DAT 0x000b");
        assert_eq!(faults(&mut bus), [ArbiterFault::Unexpected(Some(A), FrameKind::RpRq2)]);
        assert_eq!(bus.node.counters().unexpected, 1);

        // The source of a message gets its chance to repeat it first.
        let mut bus = start();
        let gap = if first == IdMsg(A) { 300 } else { 14 };
        bus.hear_damage().expect_at(64 + 14 + 64 + gap, "ID_DAT 0x000b");
        assert_eq!(faults(&mut bus), [ArbiterFault::Damaged(Some(A), Damage::Unspecified)]);
        assert_eq!(bus.node.counters().damaged, 1);
    }
}

#[test]
fn an_answer_that_begins_after_the_silence_time_is_not_taken() {
    let mut bus = cycle(&[IdDat(A)]);
    bus.expect_next("ID_DAT 0x000a").hear_after(us(151), asking(Some(Urgent), false));
    bus.expect_at(30_000, "ID_DAT 0x000a");
    let late = ArbiterFault::Unexpected(None, FrameKind::RpDatRq1);
    assert_eq!(faults(&mut bus), [ArbiterFault::NoAnswer(A), late]);
}

#[test]
fn urgent_requests_go_before_normal_ones_and_messages_come_last() {
    let mut bus = cycle(&[IdDat(A), IdDat(B)]);
    bus.expect_next("ID_DAT 0x000a").hear(asking(Some(Normal), true));
    bus.expect_next("ID_DAT 0x000b").hear(asking(Some(Urgent), true));
    bus.expect_next("ID_RQ1 0x000b").hear(list(Urgent, &[[0, 1], [0, 2]]));
    bus.expect_next("ID_DAT 0x0001").hear(rp_dat(&[]));
    bus.expect_next("ID_DAT 0x0002").hear(rp_dat(&[]));
    bus.expect_next("ID_RQ2 0x000a").hear(list(Normal, &[[0, 3], [0, 4]]));
    // An urgent request overtakes the rest of a normal list.
    bus.expect_next("ID_DAT 0x0003").hear(asking(Some(Urgent), false));
    bus.expect_next("ID_RQ1 0x0003").hear(list(Urgent, &[]));
    bus.expect_next("ID_DAT 0x0004").hear(rp_dat(&[]));
    bus.expect_next("ID_MSG 0x000a").hear(Frame::RpFin);
    bus.expect_next("ID_MSG 0x000b").hear(Frame::RpFin);
    bus.expect_at(30_000, "ID_DAT 0x000a");
    assert_eq!(faults(&mut bus), []);
    let counters = bus.node.counters();
    let transactions = (
        counters.periodic_transactions,
        counters.aperiodic_transactions,
        counters.message_transactions,
    );
    assert_eq!((transactions, counters.microcycles, counters.macrocycles), ((3, 7, 2), 2, 2));
}

#[test]
fn a_request_that_waits_is_not_queued_twice() {
    let mut bus = cycle(&[IdDat(A), IdDat(A)]);
    for _ in 0..2 {
        bus.expect_next("ID_DAT 0x000a").hear(asking(Some(Normal), true));
    }
    bus.expect_next("ID_RQ2 0x000a").hear(list(Normal, &[[0, 1], [0, 1]]));
    bus.expect_next("ID_DAT 0x0001").hear(rp_dat(&[]));
    bus.expect_next("ID_MSG 0x000a").hear(Frame::RpFin).expect_at(30_000, "ID_DAT 0x000a");
}

#[test]
fn one_question_serves_every_request_for_its_variable() {
    let mut bus = cycle(&[IdDat(A)]);
    for (id, priority) in [(1, Normal), (0xa, Normal), (2, Normal), (3, Normal), (2, Urgent)] {
        bus.node.request(Identifier(id), priority).unwrap();
    }
    for id in ["a", "2", "1", "3"] {
        bus.expect_next(&format!("ID_DAT 0x000{id}"));
    }
    bus.expect_at(30_000, "ID_DAT 0x000a");
}

#[test]
fn a_direct_poll_is_served_in_the_variable_window() {
    let mut bus = cycle(&[IdRq(Normal, A), IdDat(B)]);
    bus.expect_next("ID_RQ2 0x000a").hear(list(Normal, &[[0, 1]]));
    bus.expect_next("ID_DAT 0x000b").expect_next("ID_DAT 0x0001");
}

#[test]
fn a_direct_poll_waits_while_its_list_might_not_fit() {
    for (waiting, first) in [(64, "ID_RQ2 0x000a"), (65, "ID_DAT 0x0100")] {
        let mut bus = cycle(&[IdRq(Normal, A)]);
        (0..waiting).for_each(|id| bus.node.request(Identifier(0x100 + id), Normal).unwrap());
        bus.expect_next(first);
        assert_eq!(bus.node.counters().skipped, u32::from(waiting - 64));
    }
}

#[test]
fn full_queues_are_reported() {
    let program: Vec<_> = (0..257).map(|id| IdDat(Identifier(id))).collect();
    let mut bus = bus(&program);
    for _ in &program {
        bus.next();
        bus.hear(asking(None, true));
    }
    assert_eq!(faults(&mut bus), [ArbiterFault::QueueFull(Identifier(256))]);
    assert_eq!(bus.node.counters().queue_overflows, 1);

    (0..128).for_each(|id| bus.node.request(Identifier(id), Urgent).unwrap());
    assert_eq!(bus.node.request(Identifier(128), Urgent), Err(RequestError::Full { limit: 128 }));
}

#[test]
fn a_message_transaction_lasts_until_its_end_frame_or_a_further_timeout() {
    let letter = message(0xa, 0xb, &[]);
    let (acknowledged, ack) = (Frame::RpMsgAck(Even, letter), Frame::RpAckPositive(Even));
    for (frames, gap, sound) in [
        (vec![acknowledged, ack, Frame::RpFin], 14, true),
        (vec![acknowledged, acknowledged, Frame::RpAckNegative(Even), Frame::RpFin], 14, true),
        (vec![Frame::RpMsgNoAck(letter), Frame::RpFin], 14, true),
        (vec![Frame::RpMsgNoAck(letter)], 150, false),
        (vec![acknowledged], 300, false),
        (vec![acknowledged, ack], 300, false),
        (vec![acknowledged; 7], 300, false),
        // More than three attempts could ever take.
        (vec![acknowledged; 8], 14, false),
    ] {
        let mut bus = cycle(&[IdMsg(A), IdDat(B)]);
        bus.expect_next("ID_MSG 0x000a");
        for &frame in &frames {
            bus.expect_silence().hear(frame);
        }
        let next = bus.now + us(gap);
        bus.expect_at(next.as_nanos() / 1000, "ID_DAT 0x000b");
        assert_eq!(faults(&mut bus).is_empty(), sound, "{frames:?}");
    }
}

#[test]
fn it_waits_for_a_busy_line_but_not_for_ever() {
    let mut bus = bus(&[IdDat(A)]);
    bus.hear(id_dat(1)).expect_at(14 + 64 + 14, "ID_DAT 0x000a");
    bus.node.handle_activity(Instant::from_micros(170));
    bus.expect_at(170 + 2424 + 150, "ID_DAT 0x000a");
    assert_eq!((bus.node.counters().unexpected, bus.node.counters().damaged), (1, 1));
}

#[test]
fn an_unreported_end_of_transmission_does_not_stall_it() {
    let mut bus = bus(&[IdDat(A), IdDat(B)]);
    assert!(bus.node.poll_transmit(Instant::ZERO).is_some());
    bus.expect_at(64 + 150, "ID_DAT 0x000b");
}

#[test]
fn a_periodic_question_serves_the_only_request() {
    let mut bus = cycle(&[IdDat(A)]);
    bus.node.request(A, Normal).unwrap();
    bus.expect_at(0, "ID_DAT 0x000a").expect_at(30_000, "ID_DAT 0x000a");
}

#[test]
fn events_that_are_not_polled_are_counted() {
    let mut bus = cycle(&[]);
    for _ in 0..18 {
        bus.hear_damage();
    }
    assert_eq!((bus.node.counters().events_lost, faults(&mut bus).len()), (2, 16));
}
