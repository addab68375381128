use fip_dll::Priority::{Normal, Urgent};
use fip_dll::{AddError, Damage, Frame, FrameKind, Identifier, Instant, LineError, Machine};
use fip_dll::{MessageTransfer, ReadError, RequestError, Station, StationEvent, StationFault};
use fip_dll::{Variable, VariableSlot, WriteError};

use crate::script::{Script, TIMING, id_dat, rp_dat, us};

const OURS: Identifier = Identifier(0x0605);
const THEIRS: Identifier = Identifier(0x0505);

type Bus = Script<Station<Vec<VariableSlot>>>;

fn bus() -> Bus {
    let mut station = Station::new(TIMING, vec![VariableSlot::EMPTY; 3]);
    station.add(Variable::produced(OURS).carrying_requests().with_indication()).unwrap();
    station.add(Variable::consumed(THEIRS).with_indication()).unwrap();
    station.write(OURS, &[1]).unwrap();
    Script::new(station)
}

fn events(bus: &mut Bus) -> Vec<StationEvent> {
    std::iter::from_fn(|| bus.node.poll_event()).collect()
}

#[test]
fn a_produced_variable_is_sent_once_after_one_turnaround() {
    let mut bus = bus();
    bus.hear(id_dat(0x0605)).expect_at(14 + 64 + 14, "RP_DAT 01").expect_silence();
    assert_eq!(events(&mut bus), [StationEvent::Sent(OURS)]);
    let counters = bus.node.counters();
    assert_eq!((counters.frames_received, counters.frames_sent), (1, 1));
}

#[test]
fn it_is_silent_for_what_it_does_not_produce_or_has_not_written() {
    let mut bus = bus();
    bus.node.add(Variable::produced(Identifier(7))).unwrap();
    bus.hear(id_dat(0x0505)).hear(rp_dat(&[2]));
    for id in [0x0505, 0x0606, 7, 0] {
        bus.hear(id_dat(id)).expect_silence();
    }
}

#[test]
fn a_consumed_variable_takes_the_answer_to_its_question() {
    let mut bus = bus();
    assert_eq!(bus.node.read(THEIRS), Err(ReadError::NoValue(THEIRS)));
    bus.hear(id_dat(0x0505)).hear_after(us(150), rp_dat(&[9; 128]));
    assert_eq!(bus.node.read(THEIRS), Ok(&[9; 128][..]));
    bus.hear(id_dat(0x0505)).hear(rp_dat(&[2]));
    assert_eq!(bus.node.read(THEIRS), Ok(&[2][..]));
    assert_eq!(events(&mut bus), [StationEvent::Received(THEIRS); 2]);
}

#[test]
fn the_question_is_forgotten_after_anything_but_its_answer() {
    let interruptions: [fn(&mut Bus); 7] = [
        |bus| _ = bus.hear_damage(),
        |bus| _ = bus.hear(id_dat(0x0506)),
        |bus| _ = bus.hear(Frame::RpFin),
        |bus| assert_eq!(bus.next(), None),
        |bus| bus.now += us(137),
        |bus| bus.now -= us(70),
        |bus| bus.node.handle_activity(bus.now + us(5)),
    ];
    for (index, interrupt) in interruptions.into_iter().enumerate() {
        let mut bus = bus();
        interrupt(bus.hear(id_dat(0x0505)));
        bus.hear(rp_dat(&[2]));
        assert_eq!(bus.node.read(THEIRS), Err(ReadError::NoValue(THEIRS)), "case {index}");
    }
}

#[test]
fn the_silence_timer_stops_at_the_start_of_a_long_answer() {
    let mut bus = bus();
    bus.hear(id_dat(0x0505));
    assert_eq!(bus.node.poll_deadline(), Some(bus.now + us(150)));
    bus.node.handle_activity(bus.now + us(14));
    bus.node.handle_timeout(bus.now + us(1000));
    bus.node.handle_frame(bus.now + us(1086), rp_dat(&[3; 128]));
    assert!(bus.node.read(THEIRS).is_ok());
}

#[test]
fn activity_that_never_ends_is_given_up() {
    let mut bus = bus();
    bus.hear(id_dat(0x0505)).node.handle_activity(Instant::from_micros(100));
    assert_eq!(bus.next(), None);
    assert_eq!(bus.now, Instant::from_micros(100 + 2424 + 150));
    let fault = StationFault::Damaged(LineError::TooLong.into());
    assert_eq!(events(&mut bus), [StationEvent::Fault(fault)]);
    bus.hear(id_dat(0x0605)).expect("RP_DAT 01");
}

#[test]
fn a_late_poll_answers_while_the_others_can_still_notice_and_not_after() {
    let mut bus = bus();
    bus.hear(id_dat(0x0605)).now += us(134);
    bus.expect_at(78 + 134, "RP_DAT 01");
    bus.hear(id_dat(0x0605)).now += us(135);
    bus.expect_silence();
    assert_eq!(bus.node.counters().missed_turns, 1);
    assert_eq!(bus.next(), None);
    assert_eq!(events(&mut bus)[1..], [StationEvent::Fault(StationFault::MissedTurn)]);
}

#[test]
fn it_does_not_speak_over_another_producer() {
    let mut bus = bus();
    bus.hear(id_dat(0x0605)).node.handle_activity(Instant::from_micros(80));
    bus.expect_silence().node.handle_frame(Instant::from_micros(136), rp_dat(&[5]));
    assert_eq!(events(&mut bus), [StationEvent::OtherProducer(OURS)]);
    assert_eq!(bus.node.read(OURS), Ok(&[1][..]));
}

#[test]
fn its_own_echo_is_ignored_in_either_order() {
    for echo_first in [true, false] {
        let mut bus = bus();
        let end = bus.hear(id_dat(0x0605)).now + us(14 + 56);
        let start = bus.node.poll_transmit(bus.now).unwrap().at;
        bus.node.handle_activity(start + us(1));
        if !echo_first {
            bus.node.handle_transmit_end(end);
        }
        bus.node.handle_frame(end + us(1), rp_dat(&[1]));
        bus.node.handle_transmit_end(end);
        assert_eq!(events(&mut bus), [StationEvent::Sent(OURS)]);
    }
}

#[test]
fn an_unreported_end_of_transmission_does_not_leave_it_deaf() {
    let recoveries: [fn(&mut Bus); 3] = [
        |bus| assert_eq!(bus.next(), None),
        |bus| _ = bus.hear(id_dat(1)),
        |bus| bus.node.handle_frame(bus.now + us(200), id_dat(1)),
    ];
    for recover in recoveries {
        let mut bus = bus();
        bus.hear(id_dat(0x0605)).now += us(14 + 56);
        assert!(bus.node.poll_transmit(Instant::from_micros(78)).is_some());
        recover(&mut bus);
        assert_eq!(events(&mut bus), [StationEvent::Sent(OURS)]);
    }
}

#[test]
fn bad_traffic_raises_events_and_what_overflows_is_counted() {
    let mut bus = bus();
    bus.hear(rp_dat(&[1]));
    for _ in 0..17 {
        bus.hear_damage();
    }
    let counters = bus.node.counters();
    assert_eq!((counters.unexpected, counters.damaged, counters.events_lost), (1, 17, 2));
    let faults =
        [StationFault::Unexpected(FrameKind::RpDat), StationFault::Damaged(Damage::Unspecified)];
    assert_eq!(events(&mut bus)[..2], faults.map(StationEvent::Fault));
}

#[test]
fn requests_are_signalled_and_listed_until_their_variable_is_asked_for() {
    let mut bus = bus();
    for (id, priority) in
        [(1, Normal), (2, Normal), (3, Normal), (1, Normal), (2, Urgent), (2, Normal)]
    {
        bus.node.request(Identifier(id), priority).unwrap();
    }
    bus.hear(id_dat(0x0605)).expect("RP_DAT_RQ1 01");
    bus.hear(Frame::IdRq(Urgent, THEIRS)).expect_silence();
    bus.hear(Frame::IdRq(Urgent, OURS)).expect("RP_RQ1 0x0002");
    bus.hear(id_dat(0x0605)).expect("RP_DAT_RQ1 01");
    bus.hear(id_dat(2)).hear(rp_dat(&[]));
    bus.hear(id_dat(0x0605)).expect("RP_DAT_RQ2 01");
    bus.hear(Frame::IdRq(Urgent, OURS)).expect("RP_RQ1");
    bus.hear(Frame::IdRq(Normal, OURS)).expect("RP_RQ2 0x0001 0x0003");
    assert_eq!(bus.hear(id_dat(1)).next(), None);
    assert!(bus.node.cancel_request(Identifier(3)) && !bus.node.cancel_request(Identifier(3)));
    bus.hear(id_dat(0x0605)).expect("RP_DAT 01");

    let mut served = events(&mut bus);
    served.retain(|event| *event != StationEvent::Sent(OURS));
    let expected = [(2, true), (1, false)];
    assert_eq!(
        served,
        expected.map(|(id, answered)| StationEvent::RequestServed { id: Identifier(id), answered })
    );
}

#[test]
fn only_a_carrier_signals_requests() {
    let mut bus = bus();
    bus.node.add(Variable::produced(Identifier(7))).unwrap();
    bus.node.write(Identifier(7), &[7]).unwrap();
    bus.node.request(THEIRS, Urgent).unwrap();
    bus.hear(id_dat(7)).expect("RP_DAT 07");
}

#[test]
fn calls_past_a_limit_are_refused() {
    let mut station = bus().node;
    for id in 0..64 {
        station.request(Identifier(id), Normal).unwrap();
    }
    assert_eq!(station.request(Identifier(64), Normal), Err(RequestError::Full { limit: 64 }));
    assert_eq!(station.write(THEIRS, &[0]), Err(WriteError::NotProduced(THEIRS)));
    assert_eq!(station.write(OURS, &[0; 129]), Err(WriteError::TooLong { found: 129 }));
    assert_eq!(station.write(OURS, &[0; 128]), Ok(()));
    assert_eq!(station.read(Identifier(0)), Err(ReadError::Unknown(Identifier(0))));

    let port = Variable::port(Identifier(9));
    let aperiodic = port.sending_messages(MessageTransfer::Aperiodic);
    assert_eq!(station.add(Variable::port(OURS)), Err(AddError::Duplicate(OURS)));
    assert_eq!(station.add(aperiodic), Err(AddError::NotProduced(port.id())));
    for needs_slots in [port.receiving_messages(), port.sending_messages(MessageTransfer::Periodic)]
    {
        assert_eq!(station.add(needs_slots), Err(AddError::NoMessageSlots(port.id())));
    }
    station.add(port).unwrap();
    assert_eq!(station.add(Variable::port(Identifier(1))), Err(AddError::Full { slots: 3 }));
    assert_eq!(station.read(OURS), Ok(&[0; 128][..]));

    let mut bare = Station::new(TIMING, [VariableSlot::EMPTY; 1]);
    assert_eq!(bare.request(OURS, Urgent), Err(RequestError::NoCarrier));
}

#[test]
fn a_station_can_be_a_static() {
    use std::sync::Mutex;
    static STATION: Mutex<Station<[VariableSlot; 2]>> =
        Mutex::new(Station::new(TIMING, [VariableSlot::EMPTY; 2]));
    assert_eq!(STATION.lock().unwrap().add(Variable::produced(OURS)), Ok(()));
}

#[test]
fn only_its_echo_is_ignored_just_after_it_sends() {
    let mut bus = bus();
    let end = bus.hear(id_dat(0x0605)).expect("RP_DAT 01").now;
    bus.node.handle_activity(end + us(1));
    bus.node.handle_damage(end + us(5), Damage::Unspecified);
    // A controller that gives no activity.
    bus.node.handle_frame(end + us(80), id_dat(1));
    let counters = bus.node.counters();
    assert_eq!((counters.damaged, counters.frames_received), (1, 2));
}

#[test]
fn an_early_timeout_does_not_end_a_transmission() {
    let mut bus = bus();
    bus.hear(id_dat(0x0605));
    let start = bus.node.poll_transmit(bus.now).unwrap().at;
    bus.node.handle_timeout(start + us(56 + 149));
    assert_eq!(events(&mut bus), []);
}

#[test]
fn other_stations_aperiodic_traffic_is_no_fault_unless_it_is_out_of_place() {
    let letter = crate::script::message(1, 2, &[]);
    let list = |priority| Frame::RpRq(priority, fip_dll::IdentifierList::new(&[]));
    let (ask_list, ask_message) = (Frame::IdRq(Urgent, THEIRS), Frame::IdMsg(THEIRS));
    for (frames, unexpected) in [
        (vec![ask_list, list(Urgent)], 0),
        (vec![ask_list, list(Normal)], 1),
        (vec![ask_message, Frame::RpMsgNoAck(letter), Frame::RpFin], 0),
        (vec![ask_message, rp_dat(&[])], 1),
        (vec![ask_message, Frame::RpFin, Frame::RpMsgNoAck(letter)], 1),
    ] {
        let mut bus = bus();
        frames.iter().for_each(|&frame| _ = bus.hear(frame).expect_silence());
        assert_eq!(bus.node.counters().unexpected, unexpected, "{frames:?}");
    }
}

#[test]
fn a_borrowed_station_is_a_machine_too() {
    let mut station = bus().node;
    let mut bus = Script::new(&mut station);
    bus.hear(id_dat(0x0605)).expect("RP_DAT 01").hear_damage();
    assert_eq!(bus.hear(id_dat(0x0505)).next(), None);
    assert_eq!(bus.now, Instant::from_micros(78 + 70 + 78 + 78 + 150));
    assert_eq!((station.counters().frames_sent, station.counters().damaged), (1, 1));
}

#[test]
fn an_answer_already_on_its_way_does_not_serve_a_new_request() {
    let mut bus = bus();
    bus.hear(id_dat(0x0605));
    bus.now = bus.node.poll_transmit(bus.now).unwrap().at + us(56);
    bus.node.write(OURS, &[2]).unwrap();
    bus.node.request(OURS, Normal).unwrap();
    bus.node.handle_transmit_end(bus.now);
    bus.hear(id_dat(0x0605)).expect("RP_DAT_RQ2 02");
    bus.hear(id_dat(0x0605)).expect("RP_DAT 02");
}
