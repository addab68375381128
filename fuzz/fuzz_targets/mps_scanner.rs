//! A scanner under arbitrary traffic and timestamps: its events always add up to its table,
//! and to its verdict on the expected stations.
#![no_main]

use std::collections::BTreeSet;

use arbitrary::{Result, Unstructured};
use fip_fuzz::{Driver, Role, generate};
use fip_mps::{
    CompactIdentification, ExpectedStation, Mismatch, ScannerEvent, StationAddress, StationSlot,
};
use fip_mps::{Frame, Identification, Identifier, Presence, Requests, Scanner, ScannerConfig};

const CARRIER: Identifier = Identifier(0x9f00);
const KNOWN: [u16; 7] = [CARRIER.0, 0x1400, 0x1401, 0x14ff, 0x1000, 0x1001, 0x10ff];
const ANSWERS: [&[u8]; 5] = [
    &[0x50, 5, 0x80, 3, 0, 0, 0x30],
    &[0x50, 5, 0x80, 3, 0, 0xf0, 0],
    &[0x50, 5, 0x80, 3, 3, 0xf0, 0],
    &[0x52, 8, 1, 0, 0, 0xcc, 0x0f, 0, 0, 0],
    &[0x50, 3, 0x81, 1, b'm'],
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let _ = run(&mut Unstructured::new(input));
});

fn run(u: &mut Unstructured<'_>) -> Result<()> {
    let (timing, known) = (generate::timing(u)?, KNOWN.map(Identifier));
    let (first, last) = *u.choose(&[(0, 255), (0, 1), (255, 255)])?;
    let watched = StationAddress(first)..=StationAddress(last);
    let mut config = ScannerConfig::new(timing).with_addresses(*watched.start(), *watched.end());
    config = config.with_misses(u.int_in_range(1..=3_u8)?.try_into().unwrap());
    let only_listens = generate::rarely(u)?;
    if !only_listens {
        config = config.sweeping(CARRIER, generate::duration(u, &timing)?);
    }
    let mut scanner = Scanner::new(config, vec![StationSlot::EMPTY; u.int_in_range(0..=4)?]);
    let mut driver = Driver::new(timing, Role::Station, &known);
    let mut present = BTreeSet::new();
    let nanofip = CompactIdentification::new(0x00cc, 0x0f00);
    let choices =
        [ExpectedStation::new(StationAddress(0), nanofip), ExpectedStation::any(StationAddress(1))];
    let (mut expected, mut reported, mut conformed) = (None, Vec::new(), false);

    while !u.is_empty() {
        if generate::rarely(u)? {
            let stations = &choices[..u.int_in_range(0..=2)?];
            if scanner.expect(stations).is_ok() {
                (expected, reported, conformed) = (Some(stations), Vec::new(), false);
            }
        }
        if u.arbitrary()? {
            driver.step(u, &mut scanner)?;
        } else {
            let (id, answer) = (generate::identifier(u, &known)?, *u.choose(&ANSWERS)?);
            driver.hear(u, &mut scanner, Frame::IdDat(id))?;
            driver.hear(u, &mut scanner, Frame::RpDat(Requests::NONE, answer))?;
        }
        assert!(!only_listens || driver.sent().is_none());
        if let Some(Frame::RpRq(_, list)) = driver.sent() {
            let station = |id| Presence::station(id).or(Identification::station(id));
            assert!(list.len() <= 16);
            assert!(list.iter().all(|id| station(id).is_some_and(|it| watched.contains(&it))));
        }
        while let Some(event) = scanner.poll_event() {
            match event {
                ScannerEvent::Appeared(it) => assert!(watched.contains(&it) && present.insert(it)),
                ScannerEvent::Disappeared(it) => assert!(present.remove(&it)),
                ScannerEvent::Identified(it) => {
                    assert!(scanner.station(it).unwrap().identification().is_some());
                }
                ScannerEvent::Mismatched(it) => {
                    let is_listed =
                        expected.unwrap().iter().any(|one| one.address() == it.address());
                    assert_eq!(is_listed, !matches!(it, Mismatch::Unexpected(_)));
                    reported.push(it);
                    conformed = false;
                }
                ScannerEvent::Conforms => assert!(!std::mem::replace(&mut conformed, true)),
                _ => {}
            }
        }
        assert_eq!(scanner.conforms(), conformed);
        assert!(scanner.mismatches().all(|it| reported.contains(&it) && !conformed));
        assert_eq!(scanner.stations().count(), present.len());
        assert!(present.iter().all(|&address| scanner.station(address).is_some()));
    }
    Ok(())
}
