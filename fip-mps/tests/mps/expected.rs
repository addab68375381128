//! The scanner against a list of expected stations.

use fip_mps::Instruction::{IdDat, VariableWindow};
use fip_mps::Mismatch::*;
use fip_mps::ScannerEvent::{Conforms, Mismatched};
use fip_mps::*;
use fip_sim::{Bus, Fault, Frames, Node, State};

use crate::bench::*;

const CARRIER: Identifier = Identifier(0x9f00);
const SWEEPING: ScannerConfig = ScannerConfig::new(TIMING)
    .sweeping(CARRIER, ms(100))
    .with_addresses(StationAddress(0), StationAddress(40));
const GAUGE: CompactIdentification = CompactIdentification::new(0x00cc, 0x0f00);
const PUMP: CompactIdentification = CompactIdentification::new(0x00cc, 0x0a00);
const FIVE: StationAddress = StationAddress(5);
const SIX: StationAddress = StationAddress(6);
const LAST: StationAddress = StationAddress(40);

struct Plant {
    bus: Bus,
    scanner: Node<Scanner<Vec<StationSlot>>>,
    events: State<Vec<ScannerEvent>>,
}

impl Plant {
    fn new(slots: usize, expected: &[ExpectedStation<'_>]) -> Self {
        let mut bus = bus(&[IdDat(CARRIER), VariableWindow(Duration::MAX)]);
        let scanner = bus.add("scanner", Scanner::new(SWEEPING, vec![StationSlot::EMPTY; slots]));
        bus[scanner].expect(expected).unwrap();
        let events = bus.attach(scanner, Vec::new(), |scanner, events, _| {
            events.extend(std::iter::from_fn(|| scanner.poll_event()));
        });
        Self { bus, scanner, events }
    }

    /// Runs to the end of the next sweep's interval, and gives the verdicts reached in it.
    fn sweep(&mut self) -> Vec<ScannerEvent> {
        self.bus.run_for(ms(100)).unwrap();
        let events = self.bus[self.events].drain(..);
        events.filter(|event| matches!(event, Mismatched(_) | Conforms)).collect()
    }

    fn mismatches(&self) -> Vec<Mismatch> {
        self.bus[self.scanner].mismatches().collect()
    }

    fn conforms(&self) -> bool {
        self.bus[self.scanner].conforms()
    }
}

fn device<'a>(address: StationAddress, kind: impl Into<Identification<'a>>) -> TestStation {
    let mut station = station(&[]);
    station.identify(address, kind).unwrap();
    station
}

#[test]
fn each_mismatch_is_reported_once_and_then_the_repair() {
    let expected = [ExpectedStation::new(FIVE, GAUGE), ExpectedStation::new(SIX, PUMP)];
    let mut plant = Plant::new(5, &expected);
    let six = plant.bus.add("six", device(SIX, GAUGE));
    let stray = plant.bus.add("stray", device(LAST, GAUGE));
    assert_eq!((plant.mismatches(), plant.conforms()), (vec![], false));

    let (events, wrong) = (plant.sweep(), [Missing(FIVE), OtherKind(SIX), Unexpected(LAST)]);
    assert!(events.len() == 3 && wrong.iter().all(|&it| events.contains(&Mismatched(it))));
    assert_eq!((plant.sweep(), plant.mismatches()), (vec![], wrong.to_vec()));

    let five = plant.bus.add("five", device(FIVE, GAUGE));
    // Its presence is the same, and it has missed no question.
    plant.bus.restart(six, device(SIX, PUMP));
    assert_eq!((plant.sweep(), plant.mismatches()), (vec![], vec![Unexpected(LAST)]));
    plant.bus.disconnect(stray);
    assert_eq!((plant.sweep(), plant.conforms()), (vec![Conforms], true));

    plant.bus.inject(Fault::Loss, Frames::all().sent_by(five).numbered(0..2));
    assert_eq!((plant.sweep(), plant.conforms()), (vec![], true), "two misses are forgiven");
    plant.bus.inject(Fault::Loss, Frames::all().sent_by(five).numbered(0..3));
    assert_eq!((plant.sweep(), plant.conforms()), (vec![Mismatched(Missing(FIVE))], false));
    assert_eq!(plant.sweep(), [Conforms]);
}

#[test]
fn nothing_conforms_before_every_address_was_asked_even_with_no_slot_to_spare() {
    let mut plant = Plant::new(1, &[ExpectedStation::new(FIVE, GAUGE)]);
    plant.bus.add("five", device(FIVE, GAUGE));
    let stray = plant.bus.add("stray", device(LAST, GAUGE));
    assert_eq!(plant.sweep(), [Mismatched(Unexpected(LAST))]);
    plant.bus.disconnect(stray);
    assert_eq!(plant.sweep(), [Conforms]);
}

#[test]
fn more_missing_stations_than_one_list_holds_are_all_named() {
    let addresses = Vec::from_iter((0..=40).map(StationAddress));
    let expected = Vec::from_iter(addresses.iter().copied().map(ExpectedStation::any));
    let mut plant = Plant::new(41, &expected);
    assert_eq!(plant.sweep().len() + plant.sweep().len(), 41);
    assert_eq!(plant.mismatches(), Vec::from_iter(addresses.into_iter().map(Missing)));
}

#[test]
fn a_kind_is_a_maker_and_a_model_unless_it_is_exact() {
    let names = |vendor: &'static str, model: &'static str, version: &'static str| {
        FullIdentification::new(vendor.as_bytes(), model.as_bytes(), version.as_bytes()).into()
    };
    let mut newer = GAUGE;
    newer.version = 2;
    let pump: Identification<'_> = names("Acme", "Pump", "1");
    // What is expected, what is there, and whether that does by kind and exactly.
    let cases = [
        (pump, names("Acme  ", "Pump\0\0", "1 "), [true, true]),
        (pump, names("Acme", "Pump", "2"), [true, false]),
        (pump, names("Acme", "Pumps", "1"), [false, false]),
        (pump, names("Apex", "Pump", "1"), [false, false]),
        (pump, PUMP.into(), [false, false]),
        (GAUGE.into(), GAUGE.into(), [true, true]),
        (GAUGE.into(), newer.into(), [true, false]),
        (GAUGE.into(), CompactIdentification::new(0x0033, 0x0f00).into(), [false, false]),
    ];
    for (wanted, found, verdicts) in cases {
        let expected = ExpectedStation::new(FIVE, wanted);
        for (expected, conforms) in [expected, expected.exactly()].into_iter().zip(verdicts) {
            let mut scanner = Scanner::new(TIMING.into(), [StationSlot::EMPTY; 2]);
            scanner.expect(&[expected]).unwrap();
            deliver(&mut scanner, at(1), Identifier(0x1405), &found.presence().to_bytes());
            assert!(!scanner.conforms() && scanner.mismatches().count() == 0);
            deliver(&mut scanner, at(2), Identifier(0x1005), found.write(&mut [0; 128]).unwrap());
            assert_eq!(scanner.conforms(), conforms, "{expected:?}, {found}");
            assert_eq!(scanner.mismatches().next(), (!conforms).then_some(OtherKind(FIVE)));
        }
    }
}

#[test]
fn a_station_that_does_not_say_what_it_is_conforms_only_to_any() {
    let presence = Variable::produced(Identifier(0x1405), 5).with_pdu_type(PduType::MANAGEMENT);
    let unsound = Variable::produced(Identifier(0x1005), 1).refreshed_once();
    for variables in [&[presence][..], &[presence, unsound]] {
        let mut plant = Plant::new(2, &[ExpectedStation::new(FIVE, GAUGE)]);
        let five = plant.bus.add("five", station(variables));
        plant.bus[five].write(at(0), presence.id(), &[0x80, 3, 0, 0xf0, 0]).unwrap();
        assert_eq!(plant.sweep(), [Mismatched(Unidentified(FIVE))]);
        assert_eq!(plant.sweep(), []);
        plant.bus[plant.scanner].expect(&[ExpectedStation::any(FIVE)]).unwrap();
        assert_eq!(plant.sweep(), [Conforms]);
        plant.bus[plant.scanner].expect(&[]).unwrap();
        assert_eq!(plant.mismatches(), [Unexpected(FIVE)]);
        assert_eq!(plant.sweep(), [Mismatched(Unexpected(FIVE))]);
    }
}

#[test]
fn a_set_that_cannot_be_checked_is_refused_and_the_old_one_stays() {
    let mut plant = Plant::new(2, &[ExpectedStation::any(FIVE)]);
    plant.bus.add("five", device(FIVE, GAUGE));
    assert_eq!(plant.sweep(), [Conforms]);

    let (any, beyond) = (ExpectedStation::any, StationAddress(41));
    let endless = ExpectedStation::new(SIX, FullIdentification::new(&[b'x'; 125], b"", b""));
    let cases = [
        (vec![any(beyond)], ExpectError::NotWatched(beyond)),
        (vec![any(SIX), any(SIX)], ExpectError::Duplicate(SIX)),
        (vec![endless], ExpectError::TooLong(SIX)),
        (vec![any(FIVE), any(SIX)], ExpectError::Full { needed: 2, free: 1 }),
    ];
    for (expected, error) in cases {
        assert_eq!(plant.bus[plant.scanner].expect(&expected), Err(error));
    }
    assert_eq!((plant.sweep(), plant.conforms()), (vec![], true));
}

#[test]
fn a_stop_and_a_start_are_reported_and_do_not_spoil_conformity() {
    let mut plant = Plant::new(2, &[ExpectedStation::new(FIVE, GAUGE)]);
    let five = plant.bus.add("five", device(FIVE, GAUGE));
    plant.bus[five].stop();
    run_to(&mut plant.bus, 99);
    assert!(plant.conforms());
    plant.bus[five].start();
    run_to(&mut plant.bus, 199);
    use ScannerEvent::{Appeared, Identified, Started, Stopped, SweepFinished};
    let first = [Appeared(FIVE), Stopped(FIVE), Identified(FIVE), SweepFinished, Conforms];
    assert_eq!(plant.bus[plant.events], [&first[..], &[Started(FIVE), SweepFinished]].concat());
}
