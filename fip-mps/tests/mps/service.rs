//! In and out of service, the arbiter in the presence, and MICROFIP's limits.

use fip_mps::Instruction::{IdDat, Microcycle};
use fip_mps::dll::{StandbyArbiter, StandbyConfig};
use fip_mps::*;
use fip_sim::Bus;

use crate::bench::*;

const FIVE: StationAddress = StationAddress(5);
const PRESENCE: Identifier = Identifier(0x1405);
const COMMANDS: Identifier = Identifier(0x0305);
const IDENTITY: CompactIdentification = CompactIdentification::new(0x00cc, 0x0f00);

type Messenger = Station<WithMessages<Vec<VariableSlot>, Vec<MessageSlot>>>;

fn messenger(timing: Timing) -> Messenger {
    let (variables, inbox) = (vec![VariableSlot::EMPTY; 6], vec![MessageSlot::EMPTY; 2]);
    let mut station =
        Station::new(timing, WithMessages { variables, outbox: inbox.clone(), inbox });
    station.identify(FIVE, IDENTITY).unwrap();
    station.add(Variable::produced(X, 1).sending_messages(MessageTransfer::Aperiodic)).unwrap();
    station.add(Variable::consumed(Y, 1).receiving_messages()).unwrap();
    station.write(at(0), X, &[7]).unwrap();
    station
}

fn identified() -> TestStation {
    let mut station = station(&[]);
    station.identify(FIVE, IDENTITY).unwrap();
    station
}

/// Gives `frames` 100 µs apart from `millis` on, and shows what answers the last.
fn answer(machine: &mut impl Machine, millis: u64, frames: &[Frame<'_>]) -> Option<String> {
    let mut end = at(millis);
    for &frame in frames {
        end += Duration::from_micros(100);
        machine.handle_frame(end, frame);
    }
    // Firmware starts its preamble on this promise, so a stopped station must not make it.
    let promised = machine.peek_transmit();
    let answer = machine.poll_transmit(end);
    assert!(promised.is_none() || promised == answer.map(|answer| answer.at));
    let answer = answer?;
    let (text, end) = (answer.frame.to_string(), answer.at + TIMING.frame_duration(&answer.frame));
    machine.handle_transmit_end(end);
    Some(text)
}

#[test]
fn a_stopped_station_answers_only_for_presence_and_identification() {
    let mut station = messenger(TIMING);
    assert!(station.is_in_service());
    station.stop();
    station.request(Y, Priority::Urgent).unwrap();
    let elsewhere = MessageAddress::local(Identifier(0x0777));
    station.send_message(X, elsewhere, b"hi", Delivery::Unacknowledged).unwrap();
    let message = Message { destination: MessageAddress::local(Y), source: elsewhere, data: b"yo" };
    let transactions: [&[Frame<'_>]; 4] = [
        &[Frame::IdDat(X)],
        &[Frame::IdRq(Priority::Urgent, PRESENCE)],
        &[Frame::IdMsg(X)],
        &[Frame::IdMsg(elsewhere.lsap), Frame::RpMsgAck(dll::Parity::Even, message)],
    ];

    let presence = answer(&mut station, 1, &[Frame::IdDat(PRESENCE)]);
    assert_eq!(presence.unwrap(), "RP_DAT 50 05 80 03 00 00 00");
    assert!(ask(&mut station, at(2), Identifier(0x1005)).is_some());
    for (millis, frames) in (3..).zip(transactions) {
        assert_eq!(answer(&mut station, millis, frames), None, "{frames:?}");
    }
    deliver(&mut station, at(8), Y, &[0x40, 1, 9]);
    assert_eq!(station.read(at(8), Y), Err(ReadError::NoValue(Y)));
    assert_eq!((station.poll_event(), station.poll_message()), (None, None));

    // The request and the message have waited.
    station.start();
    let presence = answer(&mut station, 10, &[Frame::IdDat(PRESENCE)]);
    assert_eq!(presence.unwrap(), "RP_DAT_RQ1 50 05 80 03 00 f0 00");
    for (millis, frames) in (11..).zip(transactions) {
        assert!(answer(&mut station, millis, frames).is_some(), "{frames:?}");
    }
    deliver(&mut station, at(18), Y, &[0x40, 1, 9]);
    assert_eq!(station.read_value(at(18), Y), Ok(9_u8));
    assert_eq!(station.poll_message(), Some(message));
}

#[test]
fn an_answer_on_its_way_still_counts_after_a_stop() {
    let mut station = station(&[Variable::produced(X, 1).refreshed_once().with_indication()]);
    station.write(at(0), X, &[1]).unwrap();
    let (_, end) = start_answer(&mut station, at(1), X).unwrap();
    station.stop();
    station.handle_transmit_end(end);
    assert_eq!(events(&mut station), [StationEvent::Sent(X)]);

    station.identify(FIVE, IDENTITY).unwrap();
    assert_eq!(ask(&mut station, at(2), PRESENCE).unwrap()[5], 0x00, "identified while stopped");
}

#[test]
fn commands_start_and_stop_only_a_station_that_obeys_them() {
    let mut station = identified();
    deliver(&mut station, at(1), COMMANDS, &[0x40, 2, 0x99, 0x05]);
    assert!(station.is_in_service());

    station.obey_commands(FIVE);
    let rejected = |fault| Some(StationEvent::BadCommand(fault));
    let wrong_type = ValueFault::WrongType { expected: PduType(0x40), found: PduType(0x52) };
    let steps: [(u16, &[u8], Option<StationEvent>, bool); 11] = [
        (0x0306, &[0x40, 2, 0x99, 0x05], None, true),
        (0x0305, &[0x40, 2, 0x99, 0x04], None, true),
        (0x0305, &[0x40, 2, 0x99, 0x01], None, true),
        (0x0305, &[0x40, 2, 0x96, 0x05], None, true),
        (0x0305, &[0x40, 2, 0x99, 0x05], Some(StationEvent::Stopped), false),
        (0x0305, &[0x40, 2, 0x99, 0x05], None, false),
        (0x0305, &[0x40, 1, 0x97], rejected(ValueFault::UnknownCommand(0x97)), false),
        (0x0305, &[0x52, 1, 0x96], rejected(wrong_type), false),
        (0x0305, &[0x40, 0], rejected(ValueFault::WrongLength { expected: 2, found: 0 }), false),
        (0x0305, &[0x40, 1, 0x96], Some(StationEvent::Started), true),
        (0x0305, &[0x50, 1, 0x99], Some(StationEvent::Stopped), false),
    ];
    for (millis, (id, payload, event, is_in_service)) in (2..).step_by(2).zip(steps) {
        deliver(&mut station, at(millis), Identifier(id), payload);
        assert_eq!((station.poll_event(), station.is_in_service()), (event, is_in_service));
        let presence = Presence::parse(&ask(&mut station, at(millis + 1), PRESENCE).unwrap());
        assert_eq!(presence.unwrap().is_in_service(), is_in_service);
    }
}

#[test]
fn a_scanned_command_acts_once_for_each_write() {
    let mut bus = bus(&[IdDat(COMMANDS)]);
    let master = bus.add("master", station(&[ServiceCommand::variable(FIVE)]));
    let device = bus.add("device", identified());
    bus[device].obey_commands(FIVE);
    run_to(&mut bus, 15);
    assert_eq!(events(&mut bus[device]), []);
    bus[master].write_value(at(15), COMMANDS, &ServiceCommand::Reset).unwrap();
    run_to(&mut bus, 25);
    assert_eq!(events(&mut bus[device]), [StationEvent::Stopped]);
    bus[device].start();
    run_to(&mut bus, 55);
    assert!(bus[device].is_in_service());
    assert_eq!([ServiceCommand::Start, ServiceCommand::Reset].to_bytes(), [0x96, 0x99]);
}

/// The last byte of the first presence that `node` sends when its own arbiter asks.
fn arbiter_byte(node: impl Machine + 'static) -> u8 {
    let mut bus = Bus::new(TIMING).strict();
    bus.add("node", node);
    run_to(&mut bus, 1);
    let mut frames = bus.trace().frames();
    frames
        .find_map(|frame| if let Frame::RpDat(_, data) = frame { Some(data[6]) } else { None })
        .unwrap()
}

#[test]
fn a_node_with_an_arbiter_says_so_however_it_is_put_together() {
    let arbiter = || Arbiter::new(at(0), TIMING, [IdDat(PRESENCE)]).unwrap();
    let scanner = Scanner::new(TIMING.into(), [StationSlot::EMPTY; 1]);
    assert_eq!(arbiter_byte(ArbiterStation::new(TIMING, arbiter(), identified())), 0x30);
    assert_eq!(arbiter_byte(MachinePair::new(TIMING, identified(), arbiter())), 0x30);
    let inner = MachinePair::new(TIMING, scanner, Requester::new(identified()));
    assert_eq!(arbiter_byte(ArbiterStation::new(TIMING, arbiter(), inner)), 0x30);

    let mut own_byte = identified();
    own_byte.write(at(0), PRESENCE, &[0x80, 3, 0, 0xf0, 0x77]).unwrap();
    assert_eq!(arbiter_byte(ArbiterStation::new(TIMING, arbiter(), own_byte)), 0x77);

    let mut node = ArbiterStation::new(TIMING, arbiter(), identified());
    node.poll_transmit(at(0)).unwrap();
    let (_, mut alone) = node.into_parts();
    assert_eq!(ask(&mut alone, at(1), PRESENCE).unwrap()[6], 0);
}

#[test]
fn the_scanner_follows_a_standby_arbiters_takeover() {
    let mut bus = Bus::new(TIMING).strict();
    let program = [Microcycle(ms(5)), IdDat(PRESENCE)];
    let arbiter = || Arbiter::new(at(0), TIMING, program).unwrap();
    let master = bus.add("master", arbiter());
    let standby =
        StandbyArbiter::new(at(0), StandbyConfig::new(2, FIVE, ms(5)), arbiter()).unwrap();
    bus.add("standby", ArbiterStation::new(TIMING, standby, identified()));
    let scanner = bus.add("scanner", Scanner::new(TIMING.into(), [StationSlot::EMPTY; 1]));

    run_to(&mut bus, 22);
    let presence = bus[scanner].station(FIVE).unwrap().presence();
    assert_eq!(
        (presence.has_arbiter(), presence.arbiter()),
        (true, Some(ArbiterState::standby(2)))
    );
    bus.disconnect(master);
    run_to(&mut bus, 1000);
    assert_eq!(
        bus[scanner].station(FIVE).unwrap().presence().arbiter(),
        Some(ArbiterState::active(2))
    );
    let changed = ScannerEvent::ArbiterChanged(FIVE);
    let events = Vec::from_iter(std::iter::from_fn(|| bus[scanner].poll_event()));
    assert_eq!(events, [ScannerEvent::Appeared(FIVE), changed, changed]);
}

#[test]
fn any_byte_but_zero_means_an_arbiter() {
    let foreign = Presence::parse(&[0x50, 5, 0x80, 3, 0, 0xf0, 0x01]).unwrap();
    assert_eq!((foreign.has_arbiter(), foreign.arbiter()), (true, None));
    assert!(!Presence::new(0).has_arbiter());
    let last_in_line = Presence::new(0).with_arbiter(Some(ArbiterState::standby(200)));
    assert_eq!(last_in_line.arbiter(), Some(ArbiterState::standby(15)));
}

#[test]
fn microfips_limits_refuse_what_it_could_not_take() {
    let timing = TIMING.with_microfip_limits();
    assert_eq!((timing.retries(), TIMING.with_retries(0).with_microfip_limits().retries()), (1, 0));
    assert_eq!(ArbiterConfig::new(timing).longest_message(), 122);

    let send = |timing, source, lsap, len| {
        let mut station = messenger(timing);
        station
            .add(Variable::port(Identifier(0x1000)).sending_messages(MessageTransfer::Periodic))
            .unwrap();
        let destination = MessageAddress::local(Identifier(lsap));
        station.send_message(source, destination, &vec![0; len], Delivery::Unacknowledged).err()
    };
    let outside = Some(SendError::NotAMicrofipLsap(Identifier(0x1000)));
    assert_eq!(send(timing, X, 0x0fff, 122), None);
    assert_eq!(send(timing, X, 0xffff, 122), None);
    assert_eq!(send(timing, X, 0x0fff, 123), Some(SendError::TooLongForMicrofip { found: 123 }));
    assert_eq!(send(timing, X, 0x1000, 1), outside);
    assert_eq!(send(timing, Identifier(0x1000), 0x0001, 1), outside);
    assert_eq!(send(TIMING, Identifier(0x1000), 0x2000, 256), None);
}
