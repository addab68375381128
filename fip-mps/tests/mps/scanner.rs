use std::num::NonZeroU8;

use fip_mps::Instruction::{IdDat, IdRq, VariableWindow};
use fip_mps::ScannerEvent::*;
use fip_mps::*;
use fip_sim::{Bus, Fault, Frames, Node, State};

use crate::bench::*;

type TestScanner = Scanner<Vec<StationSlot>>;

const CARRIER: Identifier = Identifier(0x9f00);
const FIVE: StationAddress = StationAddress(5);
const SWEEPING: ScannerConfig = ScannerConfig::new(TIMING).sweeping(CARRIER, ms(500));
const PROGRAM: [Instruction; 2] = [IdDat(CARRIER), VariableWindow(Duration::MAX)];

fn device(address: StationAddress, model: &[u8]) -> TestStation {
    let mut station = station(&[]);
    station.identify(address, FullIdentification::new(b"Acme", model, b"1")).unwrap();
    station
}

fn plug(bus: &mut Bus, config: ScannerConfig) -> (Node<TestScanner>, State<Vec<ScannerEvent>>) {
    let node = bus.add("scanner", Scanner::new(config, vec![StationSlot::EMPTY; 3]));
    let events = bus.attach(node, Vec::new(), |scanner, events, _| {
        events.extend(std::iter::from_fn(|| scanner.poll_event()));
    });
    (node, events)
}

fn news(bus: &mut Bus, events: State<Vec<ScannerEvent>>, millis: u64) -> Vec<ScannerEvent> {
    run_to(bus, millis);
    std::mem::take(&mut bus[events])
}

#[test]
fn a_sweep_asks_for_every_address_once_and_identifies_who_answers() {
    let mut bus = bus(&PROGRAM);
    let (scanner, events) = plug(&mut bus, SWEEPING);
    let addresses = [0, 0x59, 0xff].map(StationAddress);
    for address in addresses {
        bus.add("device", device(address, b"Gauge"));
    }
    let mut expected = addresses.map(|address| [Appeared(address), Identified(address)]).concat();
    expected.push(SweepFinished);
    assert_eq!(news(&mut bus, events, 499), expected);
    let asked = bus.trace().frames().filter_map(|frame| Presence::station(frame.identifier()?));
    assert!(asked.eq((0..=255).map(StationAddress)));

    assert!(bus[scanner].stations().map(FoundStation::address).eq(addresses));
    let found = bus[scanner].station(StationAddress(0x59)).unwrap();
    assert_eq!(
        found.identification(),
        Some(FullIdentification::new(b"Acme", b"Gauge", b"1").into())
    );
    assert_eq!(found.presence(), Presence::new(16));
    assert_eq!(news(&mut bus, events, 999), [SweepFinished]);
}

#[test]
fn a_station_disappears_comes_back_and_is_replaced() {
    let mut bus = bus(&PROGRAM);
    let (scanner, events) = plug(&mut bus, SWEEPING.with_addresses(StationAddress(6), FIVE));
    let node = bus.add("device", device(FIVE, b"Gauge"));
    let arrival = [Appeared(FIVE), Identified(FIVE), SweepFinished];
    assert_eq!(news(&mut bus, events, 499), arrival);

    bus.inject(Fault::Loss, Frames::all().sent_by(node).numbered(0..2));
    assert_eq!(news(&mut bus, events, 999), [SweepFinished], "two misses are forgiven");
    bus.inject(Fault::Loss, Frames::all().sent_by(node).numbered(0..3));
    assert_eq!(news(&mut bus, events, 1499), [Disappeared(FIVE), SweepFinished]);
    assert_eq!(bus[scanner].station(FIVE), None);
    assert_eq!(news(&mut bus, events, 1999), arrival);

    bus.restart(node, device(FIVE, b"Big gauge"));
    assert_eq!(news(&mut bus, events, 2499), [Identified(FIVE), SweepFinished]);
}

#[test]
fn direct_polling_is_enough_to_sweep() {
    let mut bus = bus(&[IdRq(Priority::Normal, CARRIER), VariableWindow(Duration::MAX)]);
    let (_, events) = plug(&mut bus, SWEEPING.with_addresses(FIVE, FIVE));
    bus.add("device", device(FIVE, b"Gauge"));
    for address in [4, 6] {
        bus.add("unwatched", device(StationAddress(address), b"Gauge"));
    }
    assert_eq!(news(&mut bus, events, 499), [Appeared(FIVE), Identified(FIVE), SweepFinished]);
    assert_eq!(news(&mut bus, events, 999), [SweepFinished]);
}

#[test]
fn a_scanner_can_share_the_arbiters_node() {
    let mut bus = Bus::new(TIMING).strict();
    let arbiter = Arbiter::new(bus.now(), TIMING, PROGRAM).unwrap();
    let scanner = Scanner::new(SWEEPING, [StationSlot::EMPTY; 1]);
    let node = bus.add("master", ArbiterStation::new(TIMING, arbiter, scanner));
    bus.add("device", device(FIVE, b"Gauge"));
    run_to(&mut bus, 20);
    assert!(bus[node].station().station(FIVE).unwrap().identification().is_some());
}

#[test]
fn a_listening_scanner_follows_periodic_presences_in_silence() {
    let mut bus = bus(&[IdDat(Identifier(0x1405))]);
    let (scanner, events) = plug(&mut bus, ScannerConfig::new(TIMING).with_misses(NonZeroU8::MIN));
    let node = bus.add("device", device(FIVE, b"Gauge"));
    assert_eq!(news(&mut bus, events, 15), [Appeared(FIVE)]);
    let found = bus[scanner].station(FIVE).unwrap();
    // 64 bits of question, the turnaround and 104 bits of answer.
    assert_eq!((found.last_seen(), found.identification()), (Instant::from_micros(10_182), None));
    bus.disconnect(node);
    assert_eq!(news(&mut bus, events, 25), [Disappeared(FIVE)]);
    assert_eq!(bus[scanner].counters().frames_sent, 0);
}

#[test]
fn bad_answers_and_a_full_table_are_reported() {
    let mut scanner = Scanner::new(ScannerConfig::new(TIMING), [StationSlot::EMPTY; 1]);
    let present = Presence::new(0).to_bytes();
    deliver(&mut scanner, at(1), Identifier(0x1405), &present);
    deliver(&mut scanner, at(2), Identifier(0x1406), &present);
    deliver(&mut scanner, at(3), Identifier(0x1005), &[0x40, 0]);
    deliver(&mut scanner, at(4), Identifier(0x1405), &[0x40, 0]);
    let expected = [
        Appeared(FIVE),
        NoRoom(StationAddress(6)),
        BadIdentification(FIVE, IdentificationError::WrongType(PduType::APPLICATION)),
        BadPresence(FIVE, PresenceError::WrongType(PduType::APPLICATION)),
    ];
    assert_eq!(std::iter::from_fn(|| scanner.poll_event()).collect::<Vec<_>>(), expected);
}

#[test]
fn a_sweep_lists_16_at_a_time_and_identifies_a_steady_station_once() {
    let mut bus = bus(&PROGRAM);
    plug(&mut bus, SWEEPING);
    bus.add("device", device(FIVE, b"Gauge"));
    run_to(&mut bus, 999);
    let listed = bus.trace().frames().filter_map(|frame| match frame {
        Frame::RpRq(_, list) => Some(list.len()),
        _ => None,
    });
    assert_eq!(listed.max(), Some(16));
    let questions =
        |id| bus.trace().frames().filter(|&it| it == Frame::IdDat(Identifier(id))).count();
    assert_eq!((questions(0x1405), questions(0x1005)), (2, 1));
}
