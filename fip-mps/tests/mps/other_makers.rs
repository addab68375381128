//! Presences and identifications with more in them than our own have.

use fip_mps::*;

use crate::bench::*;

const FIELD: &[u8] = &[0x80, 3, 9, 0xf0, 0];
const NAMES: &[u8] = b"\x80\x04Acme\x81\x05Gauge\x82\x011";

fn management(parts: &[&[u8]]) -> Vec<u8> {
    let value = parts.concat();
    [vec![0x50, value.len() as u8], value].concat()
}

#[test]
fn a_station_is_found_whatever_surrounds_the_field_of_its_presence() {
    for answer in [
        management(&[FIELD, &[0x81, 1, 0]]),
        management(&[&[0x81, 1, 0], FIELD]),
        management(&[FIELD, &[0xff]]),
        management(&[&[0x80, 5, 9, 0xf0, 0, 1, 2]]),
        [management(&[FIELD]), vec![0; 3]].concat(),
    ] {
        assert_eq!(Presence::parse(&answer), Ok(Presence::new(9)), "{answer:02x?}");
        let mut scanner = Scanner::new(ScannerConfig::new(TIMING), [StationSlot::EMPTY; 1]);
        deliver(&mut scanner, at(1), Identifier(0x1405), &answer);
        assert_eq!(scanner.poll_event(), Some(ScannerEvent::Appeared(StationAddress(5))));
    }
}

#[test]
fn a_presence_whose_field_is_short_or_cut_off_is_refused() {
    for (value, len) in [([0x80, 2, 9, 0xf0, 0], 2), ([0x80, 4, 9, 0xf0, 0], 4)] {
        let expected = PresenceError::WrongField { tag: 0x80, len };
        assert_eq!(Presence::parse(&management(&[&value])), Err(expected));
    }
}

#[test]
fn padding_of_any_length_is_ignored_inside_an_identification_or_after_it() {
    let full = Identification::from(FullIdentification::new(b"Acme", b"Gauge", b"1"));
    let compact = Identification::from(CompactIdentification::new(0x33, 0x0f00));
    let compact_pdu = compact.write(&mut [0; 10]).unwrap().to_vec();
    let fillers = [0, b' ', 0xff, 0x55].into_iter();
    for (filler, len) in fillers.flat_map(|filler| (1..110).map(move |len| (filler, len))) {
        let padding = vec![filler; len];
        assert_eq!(Identification::parse(&management(&[NAMES, &padding])), Ok(full));
        for (pdu, expected) in [(management(&[NAMES]), full), (compact_pdu.clone(), compact)] {
            assert_eq!(Identification::parse(&[pdu, padding.clone()].concat()), Ok(expected));
        }
    }
}

#[test]
fn a_field_that_is_cut_short_is_not_taken_for_padding() {
    for rest in [&[0x83][..], &[0x83, 4, b'a'], &[0x99, 4, b'a']] {
        let expected = IdentificationError::FieldCutShort(rest[0]);
        assert_eq!(Identification::parse(&management(&[NAMES, rest])), Err(expected));
    }
    assert!(Identification::parse(&[management(&[NAMES]), vec![0x83, 1, b'a']].concat()).is_err());
}
