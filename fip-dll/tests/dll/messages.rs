use fip_dll::Delivery::{Acknowledged, Unacknowledged};
use fip_dll::Parity::{Even, Odd};
use fip_dll::{ArbiterStation, Machine};
use fip_dll::{Damage, VariableSlot, WithMessages};
use fip_dll::{Delivery, Frame, Identifier, Message, MessageAddress, MessageId, MessageOutcome};
use fip_dll::{MessageSlot, MessageTransfer, SendError, Station, StationEvent, Variable};

use crate::script::{Script, TIMING, address, id_dat, id_msg, message, us};

const PORT: Identifier = Identifier(0x3000);
const FIRST: &str = "RP_MSG_ACK even 0x3000/0 -> 0x0559/0: 01";

type Bus = Script<Station<WithMessages<[VariableSlot; 2], [MessageSlot; 2]>>>;

fn bus_with(transfer: MessageTransfer) -> Bus {
    let storage = WithMessages {
        variables: [VariableSlot::EMPTY; 2],
        inbox: [MessageSlot::EMPTY; 2],
        outbox: [MessageSlot::EMPTY; 2],
    };
    let mut station = Station::new(TIMING, storage);
    station.add(Variable::produced(PORT).sending_messages(transfer).receiving_messages()).unwrap();
    station.write(PORT, &[0]).unwrap();
    Script::new(station)
}

fn bus() -> Bus {
    bus_with(MessageTransfer::Aperiodic)
}

fn send(bus: &mut Bus, byte: u8, delivery: Delivery) -> MessageId {
    bus.node.send_message(PORT, address(0x0559), &[byte], delivery).unwrap()
}

fn outcomes(bus: &mut Bus) -> Vec<(MessageId, MessageOutcome)> {
    let finished = |event| match event {
        StationEvent::MessageFinished(id, outcome) => Some((id, outcome)),
        _ => None,
    };
    std::iter::from_fn(|| bus.node.poll_event()).filter_map(finished).collect()
}

fn inbox(bus: &mut Bus) -> Vec<u8> {
    std::iter::from_fn(|| bus.node.poll_message().map(|message| message.data[0])).collect()
}

#[test]
fn acknowledged_messages_leave_in_order_with_alternating_parity() {
    let mut bus = bus();
    let (first, second) = (send(&mut bus, 1, Acknowledged), send(&mut bus, 2, Acknowledged));
    bus.hear(id_dat(0x3000)).expect("RP_DAT_MSG 00");
    bus.hear(id_msg(0x3000)).expect(FIRST).hear(Frame::RpAckPositive(Even)).expect("RP_FIN");
    bus.hear(id_msg(0x3000)).expect("RP_MSG_ACK odd 0x3000/0 -> 0x0559/0: 02");
    bus.hear(Frame::RpAckNegative(Odd)).expect("RP_FIN");
    bus.hear(id_dat(0x3000)).expect("RP_DAT 00");
    let expected = [(first, MessageOutcome::Acknowledged), (second, MessageOutcome::Refused)];
    assert_eq!(outcomes(&mut bus), expected);
}

#[test]
fn a_periodic_source_does_not_ask_and_gives_the_line_back_when_empty() {
    let mut bus = bus_with(MessageTransfer::Periodic);
    let id = send(&mut bus, 1, Unacknowledged);
    bus.hear(id_dat(0x3000)).expect("RP_DAT 00");
    bus.hear(id_msg(0x3001)).expect_silence();
    bus.hear(id_msg(0x3000)).expect("RP_MSG_NOACK 0x3000/0 -> 0x0559/0: 01").expect("RP_FIN");
    bus.hear(id_msg(0x3000)).expect("RP_FIN").expect_silence();
    assert_eq!(outcomes(&mut bus), [(id, MessageOutcome::Sent)]);
}

#[test]
fn with_no_acknowledgement_it_repeats_then_gives_up() {
    let mut bus = bus();
    let id = send(&mut bus, 1, Acknowledged);
    // The message lasts 104 µs, and each wait is a silence time and a turnaround.
    bus.hear(id_msg(0x3000)).expect_at(92, FIRST).expect_at(360, FIRST).expect_at(628, FIRST);
    bus.expect_at(896, "RP_FIN");
    assert_eq!(outcomes(&mut bus), [(id, MessageOutcome::Unconfirmed)]);
    let counters = bus.node.counters();
    assert_eq!((counters.messages_sent, counters.repeats_sent), (1, 2));
}

#[test]
fn a_damaged_acknowledgement_leads_to_a_repeat_after_a_silence() {
    let mut bus = bus();
    let id = send(&mut bus, 1, Acknowledged);
    bus.hear(id_msg(0x3000)).expect(FIRST).hear_damage().expect_at(274 + 164, FIRST);
    bus.hear(Frame::RpAckPositive(Even)).expect("RP_FIN");
    assert_eq!(outcomes(&mut bus), [(id, MessageOutcome::Acknowledged)]);
}

#[test]
fn damage_that_outlasts_any_acknowledgement_ends_the_repeats() {
    // The silence time, and the 48 µs of an acknowledgement.
    for (damage_end, repeats) in [(150 + 48, true), (150 + 49, false)] {
        let mut bus = bus();
        let id = send(&mut bus, 1, Acknowledged);
        let message_end = bus.hear(id_msg(0x3000)).expect(FIRST).now;
        bus.node.handle_activity(message_end + us(14));
        bus.now = message_end + us(damage_end);
        bus.node.handle_damage(bus.now, Damage::Unspecified);
        assert_eq!(bus.next().is_some(), repeats);
        assert_eq!(outcomes(&mut bus) == [(id, MessageOutcome::Unconfirmed)], !repeats);
    }
}

#[test]
fn a_source_that_loses_the_line_stops_and_says_so() {
    for intruder in [id_dat(1), Frame::RpAckPositive(Odd), Frame::RpAckNegative(Odd), Frame::RpFin]
    {
        let mut bus = bus();
        let id = send(&mut bus, 1, Acknowledged);
        assert_eq!(bus.hear(id_msg(0x3000)).expect(FIRST).hear(intruder).next(), None);
        assert_eq!(outcomes(&mut bus), [(id, MessageOutcome::Unconfirmed)]);
    }
}

#[test]
fn a_source_that_hears_a_question_while_it_sends_takes_no_acknowledgement() {
    let mut bus = bus();
    let id = send(&mut bus, 1, Acknowledged);
    let asked = bus.hear(id_msg(0x3000)).now;
    assert!(bus.node.poll_transmit(asked).is_some());
    bus.node.handle_frame(asked + us(100), id_msg(0x3001));
    bus.now = asked + us(14 + 104);
    bus.node.handle_transmit_end(bus.now);

    assert_eq!(bus.hear(Frame::RpAckPositive(Even)).next(), None);
    assert_eq!(outcomes(&mut bus), [(id, MessageOutcome::Unconfirmed)]);
    send(&mut bus, 2, Acknowledged);
    bus.hear(id_msg(0x3000)).expect("RP_MSG_ACK odd 0x3000/0 -> 0x0559/0: 02");
}

#[test]
fn a_source_that_shares_its_node_also_hears_a_question_while_it_sends() {
    let mut source = bus();
    let id = send(&mut source, 1, Acknowledged);
    let mut shared = Script::new(ArbiterStation::new(TIMING, bus().node, &mut source.node));
    let asked = shared.hear(id_msg(0x3000)).now;
    assert!(shared.node.poll_transmit(asked).is_some());
    shared.node.handle_frame(asked + us(100), id_msg(0x3001));
    assert_eq!(outcomes(&mut source), [(id, MessageOutcome::Unconfirmed)]);
}

#[test]
fn a_message_whose_turn_was_missed_waits_for_the_next() {
    let mut bus = bus();
    send(&mut bus, 1, Acknowledged);
    bus.hear(id_msg(0x3000)).now += us(140);
    bus.expect_silence().hear(id_msg(0x3000)).expect(FIRST);
}

#[test]
fn a_repeat_is_acknowledged_and_not_delivered_again() {
    let mut bus = bus();
    let letter = Frame::RpMsgAck(Odd, message(0x0559, 0x3000, &[1]));
    bus.hear(id_msg(0x0559)).hear(letter).expect("RP_ACK+ odd");
    bus.hear_after(us(164), letter).expect("RP_ACK+ odd").hear(Frame::RpFin).expect_silence();
    assert_eq!(bus.node.poll_message(), Some(message(0x0559, 0x3000, &[1])));
    assert_eq!(bus.node.poll_message(), None);
    let counters = bus.node.counters();
    assert_eq!(
        (counters.messages_received, counters.repeats_received, counters.unexpected),
        (1, 1, 0)
    );
}

#[test]
fn the_same_parity_in_a_new_transaction_is_a_new_message() {
    let mut bus = bus();
    for byte in [1, 2] {
        bus.hear(id_msg(0x0559)).hear(Frame::RpMsgAck(Even, message(0x0559, 0x3000, &[byte])));
        bus.expect("RP_ACK+ even");
    }
    assert_eq!(inbox(&mut bus), [1, 2]);
}

#[test]
fn what_may_or_may_not_be_a_repeat_is_neither_delivered_nor_acknowledged() {
    let doubts: [fn(&mut Bus); 2] = [|bus| bus.now += us(287), |bus| _ = bus.hear_damage()];
    for doubt in doubts {
        let mut bus = bus();
        let letter = Frame::RpMsgAck(Even, message(0x0559, 0x3000, &[1]));
        doubt(bus.hear(id_msg(0x0559)).hear(letter).expect("RP_ACK+ even"));
        bus.hear(letter).expect_silence();
        assert_eq!(inbox(&mut bus), [1]);
    }
}

#[test]
fn the_repeat_of_a_damaged_message_is_delivered() {
    let mut bus = bus();
    bus.hear(id_msg(0x0559)).hear_damage().expect_silence();
    bus.hear_after(us(164), Frame::RpMsgAck(Even, message(0x0559, 0x3000, &[1])))
        .expect("RP_ACK+ even");
    assert_eq!(inbox(&mut bus), [1]);
}

#[test]
fn a_full_inbox_refuses_and_overwrites_nothing() {
    let mut bus = bus();
    for (byte, answer) in [(1, "RP_ACK+ even"), (2, "RP_ACK+ even"), (3, "RP_ACK- even")] {
        bus.hear(id_msg(0x0559)).hear(Frame::RpMsgAck(Even, message(0x0559, 0x3000, &[byte])));
        bus.expect(answer).hear(Frame::RpFin);
    }
    bus.hear(id_msg(0x0559))
        .hear(Frame::RpMsgNoAck(message(0x0559, 0x3000, &[4])))
        .expect_silence();
    assert_eq!(bus.node.counters().messages_refused, 2);
    assert_eq!(bus.node.poll_message().unwrap().data, [1]);
    bus.hear(id_msg(0x0559)).hear(Frame::RpMsgNoAck(message(0x0559, 0x3000, &[5])));
    assert_eq!(inbox(&mut bus), [2, 5]);
}

#[test]
fn it_takes_its_own_address_on_segment_0_or_its_own_and_broadcasts() {
    for (lsap, segment, delivered, answer) in [
        (0x3000, 0, true, Some("RP_ACK+ even")),
        (0x3000, 4, true, Some("RP_ACK+ even")),
        (0x3000, 5, false, None),
        (0x3001, 0, false, None),
        (0xffff, 0, true, None),
        (0xffff, 5, false, None),
    ] {
        let mut bus = bus();
        bus.node.set_segment(4);
        let destination = MessageAddress::new(Identifier(lsap), segment);
        let letter = Message { destination, ..message(1, 0, &[1]) };
        assert_eq!(
            bus.hear(id_msg(1)).hear(Frame::RpMsgAck(Even, letter)).answer().as_deref(),
            answer
        );
        assert_eq!(inbox(&mut bus).len(), usize::from(delivered), "{destination}");
    }
}

#[test]
fn sending_is_refused_past_a_limit() {
    let mut bus = bus();
    let to = address(1);
    let mut refusal =
        |from, to, data: &[u8]| bus.node.send_message(from, to, data, Acknowledged).err();
    assert_eq!(refusal(Identifier(1), to, &[]), Some(SendError::NotASource(Identifier(1))));
    assert_eq!(refusal(PORT, to, &[0; 257]), Some(SendError::TooLong { found: 257 }));
    assert_eq!(
        refusal(PORT, MessageAddress::BROADCAST, &[]),
        Some(SendError::AcknowledgedBroadcast)
    );
    assert_eq!((refusal(PORT, to, &[0; 256]), refusal(PORT, to, &[])), (None, None));
    assert_eq!(refusal(PORT, to, &[]), Some(SendError::OutboxFull { slots: 2 }));
}

#[test]
fn an_outcome_survives_a_flood_of_events_and_yields_its_slot_only_when_needed() {
    let mut bus = bus();
    let mut ids = Vec::new();
    for byte in 0..3 {
        ids.push(send(&mut bus, byte, Unacknowledged));
        bus.hear(id_msg(0x3000)).answer();
        bus.expect("RP_FIN");
    }
    assert_eq!(bus.node.counters().events_lost, 1);
    for _ in 0..20 {
        bus.hear_damage();
    }
    assert_eq!(outcomes(&mut bus), [ids[1], ids[2]].map(|id| (id, MessageOutcome::Sent)));
}

#[test]
fn another_source_or_parity_is_no_repeat_even_if_the_frames_between_were_missed() {
    for (source, parity, ack) in [(0x0560, Even, "RP_ACK+ even"), (0x0559, Odd, "RP_ACK+ odd")] {
        let mut bus = bus();
        bus.hear(id_msg(0x0559)).hear(Frame::RpMsgAck(Even, message(0x0559, 0x3000, &[1])));
        bus.expect("RP_ACK+ even").hear(Frame::RpMsgAck(parity, message(source, 0x3000, &[2])));
        assert_eq!(inbox(bus.expect(ack)), [1, 2]);
    }
}

#[test]
fn an_acknowledgement_counts_if_it_comes_before_the_timeout_is_handled() {
    let mut bus = bus();
    let id = send(&mut bus, 1, Acknowledged);
    bus.hear(id_msg(0x3000)).expect(FIRST).hear_after(us(155), Frame::RpAckPositive(Even));
    assert_eq!(outcomes(bus.expect("RP_FIN")), [(id, MessageOutcome::Acknowledged)]);
}

#[test]
fn a_link_sends_a_broadcast_unacknowledged_whatever_its_tables_ask() {
    use fip_dll::link::{Link, Notice, Outgoing, Tables};
    use fip_dll::{Instant, Requests};

    struct Crier;
    impl Tables for Crier {
        fn produce(&mut self, _: Instant, _: Identifier) -> Option<(Requests, &[u8])> {
            None
        }
        fn notify(&mut self, _: Instant, _: Notice<'_>) {}
        fn outgoing(&mut self, _: Identifier) -> Outgoing<'_> {
            Outgoing::Message(message(1, 0xffff, &[]), Acknowledged)
        }
    }
    let mut bus = Script::new(Link::new(TIMING, Crier));
    bus.hear(id_msg(1)).expect("RP_MSG_NOACK 0x0001/0 -> 0xffff/0:").expect("RP_FIN");
}
