use fip_mps::dll::{Fcs, Frame};
use fip_mps::*;

fn payload(frame: &[u8]) -> &[u8] {
    match Frame::parse(frame, Fcs::Included) {
        Ok(Frame::RpDat(_, payload)) => payload,
        other => panic!("not an RP_DAT: {other:?}"),
    }
}

#[test]
fn nanofip_presence() {
    let bytes = payload(&[0x02, 0x50, 0x05, 0x80, 0x03, 0x00, 0xf0, 0x00, 0x9a, 0x24]);
    assert_eq!(Presence::parse(bytes), Ok(Presence::new(0)));
    assert_eq!(Presence::new(0).to_bytes(), bytes);
    assert_eq!(Presence::new(0).to_string(), "present");
}

#[test]
fn nanofip_identification() {
    let bytes = payload(&[0x02, 0x52, 0x08, 1, 0, 0, 0xcc, 0x0f, 0, 0, 0, 0x33, 0x1c]);
    let expected = Identification::from(CompactIdentification::new(0x00cc, 0x0f00));
    assert_eq!(Identification::parse(bytes), Ok(expected));
    assert_eq!(expected.write(&mut [0xff; 16]), Ok(bytes));
    assert_eq!(expected.presence(), Presence::new(0));
}

#[test]
fn nanofip_values() {
    let refreshed = payload(&[0x02, 0x40, 0x03, 0x79, 0x42, 0x05, 0x41, 0xad]);
    let stale = payload(&[0x02, 0x40, 0x03, 0x79, 0x42, 0x00, 0x2b, 0x5e]);
    for (bytes, status) in [(refreshed, Status::VALID), (stale, Status::INVALID)] {
        let expected = Pdu::new(PduType::APPLICATION, &[0x79, 0x42]).with_status(status);
        assert_eq!(Pdu::parse_with_status(bytes), Ok(expected));
        assert_eq!(expected.write(&mut [0xff; 5]), Ok(bytes));
    }
}

#[test]
fn status_is_bits_0_and_2() {
    let flags = |byte| {
        let status = Status::from_byte(byte);
        (status.is_refreshed(), status.is_significant(), status.to_byte())
    };
    assert_eq!(flags(0x01), (true, false, 0x01));
    assert_eq!(flags(0x04), (false, true, 0x04));
    assert_eq!(flags(0xfa), (false, false, 0x00));
}

#[test]
fn management_identifiers_end_in_the_address() {
    let station = StationAddress(0x59);
    assert_eq!(Presence::identifier(station), Identifier(0x1459));
    assert_eq!(Identification::identifier(station), Identifier(0x1059));
    assert_eq!(Presence::station(Identifier(0x1459)), Some(station));
    assert_eq!(Identification::station(Identifier(0x1059)), Some(station));
    assert_eq!(Presence::station(Identifier(0x1059)), None);
    assert_eq!(Identification::station(Identifier(0x1459)), None);
}

#[test]
fn fipsensor_fields_make_68_bytes() {
    let full = FullIdentification::new(&[b'v'; 16], &[b'm'; 20], &[b'1'; 8]);
    let identification = Identification::from(full.with_tag_name(&[b't'; 16]));
    let expected = [
        &[0x50, 0x44, 0x80, 0x10][..],
        &[b'v'; 16],
        &[0x81, 0x14],
        &[b'm'; 20],
        &[0x82, 0x08],
        &[b'1'; 8],
        &[0x83, 0x10],
        &[b't'; 16],
    ]
    .concat();
    assert_eq!(identification.write(&mut [0; 128]), Ok(&expected[..]));
    assert_eq!(Identification::parse(&expected), Ok(identification));
    assert_eq!(identification.presence().to_bytes(), [0x50, 0x05, 0x80, 0x03, 0x44, 0xf0, 0x00]);
}

#[test]
fn fields_come_in_any_order_among_unknown_ones() {
    let parsed = Identification::parse(&[0x50, 9, 0x81, 1, b'm', 0x99, 1, 0, 0x80, 1, b'v']);
    assert_eq!(parsed, Ok(FullIdentification::new(b"v", b"m", b"").into()));
}

#[test]
fn text_from_the_wire_is_escaped() {
    let full = FullIdentification::new(b"a\x1b[2J\"\n\xe9 \0\0", b"", b"").with_tag_name(b"T 1");
    assert_eq!(full.to_string(), r#"vendor "a\x1b[2J\"\n\xe9", tag "T 1""#);
    assert_eq!(FullIdentification::default().to_string(), "no names");
}

#[test]
fn an_unusual_presence_is_spelled_out() {
    let presence = Presence::parse(&[0x50, 5, 0x80, 3, 0x44, 0x10, 0x02]).unwrap();
    let expected = "present, identification of 68 bytes, station state 0x10, arbiter state 0x02";
    assert_eq!(presence.to_string(), expected);
}

#[test]
fn bad_pdus_name_their_fault() {
    assert_eq!(Pdu::parse(&[0x40]), Err(PduError::NoHeader));
    assert_eq!(Pdu::parse(&[0x40, 2, 0]), Err(PduError::LengthMismatch { declared: 2, found: 1 }));
    assert_eq!(Pdu::parse(&[0x40, 0, 0]), Err(PduError::LengthMismatch { declared: 0, found: 1 }));
    assert_eq!(Pdu::parse(&[127; 129]), Err(PduError::TooLong { found: 127 }));
    assert_eq!(Pdu::parse(&[126; 128]).map(|pdu| pdu.value.len()), Ok(126));
    assert_eq!(Pdu::parse_with_status(&[0x40, 0]), Err(PduError::NoStatus));
}

#[test]
fn bad_management_values_name_their_fault() {
    use IdentificationError as Id;
    let application = PduType::APPLICATION;
    assert_eq!(Presence::parse(&[0x40, 0]), Err(PresenceError::WrongType(application)));
    assert_eq!(Presence::parse(&[0x50, 1, 0x80]), Err(PresenceError::WrongLength { found: 1 }));
    let wrong_field = PresenceError::WrongField { tag: 0x81, len: 3 };
    assert_eq!(Presence::parse(&[0x50, 5, 0x81, 3, 0, 0, 0]), Err(wrong_field));

    assert_eq!(Identification::parse(&[0x40, 0]), Err(Id::WrongType(application)));
    let nine_bytes = [0x52, 9, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    assert_eq!(Identification::parse(&nine_bytes), Err(Id::WrongLength { found: 9 }));
    assert_eq!(Identification::parse(&[0x50, 3, 0x81, 2, 0]), Err(Id::FieldCutShort(0x81)));
    assert_eq!(Identification::parse(&[0x50, 4, 0x82, 0, 0x82, 0]), Err(Id::RepeatedField(0x82)));
}

#[test]
fn a_value_has_126_bytes_or_125_with_a_status() {
    let mut buffer = [0; 200];
    let longest = Pdu::new(PduType::APPLICATION, &[7; 126]);
    let with_status = longest.with_status(Status::VALID);
    assert_eq!(with_status.write(&mut buffer), Err(PduWriteError::TooLong { found: 127 }));
    let too_small = PduWriteError::BufferTooSmall { needed: 128, found: 127 };
    assert_eq!(longest.write(&mut buffer[..127]), Err(too_small));
    assert_eq!(buffer, [0; 200]);
    assert_eq!(longest.write(&mut buffer).map(<[u8]>::len), Ok(128));
}

#[test]
fn each_form_shows_its_fields() {
    let compact = Identification::parse(&[0x52, 8, 1, 2, 0, 0xcc, 0x0f, 0, 3, 4]).unwrap();
    let expected = "constructor 0x00cc, model 0x0f00, version 3, profile 1, class 2, user 4";
    assert_eq!(compact.to_string(), expected);
    let full = Identification::from(FullIdentification::new(b"A", b"B", b"1"));
    assert_eq!(full.to_string(), r#"vendor "A", model "B", version "1""#);
    assert_eq!(Pdu::parse(&[0x50, 2, 0x80, 0x03]).unwrap().to_string(), "PDU 0x50 80 03");
}
