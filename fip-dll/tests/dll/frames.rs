use fip_dll::Parity::{Even, Odd};
use fip_dll::Priority::{Normal, Urgent};
use fip_dll::{Fcs, Frame, FrameKind, Identifier, IdentifierList, Message, MessageAddress};
use fip_dll::{ParseError, RawFrame, Requests, SerializeError};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::script::{hex, id_dat, id_msg, message, rp_dat, serialise};

#[test]
fn frames_match_the_bytes_exchanged_with_nanofip() {
    for (frame, wire) in [
        (id_dat(0x1405), "03 14 05 e6 a9"),
        (rp_dat(&[0x50, 5, 0x80, 3, 0, 0xf0, 0]), "02 50 05 80 03 00 f0 00 9a 24"),
        (id_dat(0x1005), "03 10 05 f7 e7"),
        (
            rp_dat(&[0x52, 8, 1, 0, 0, 0xcc, 0x0f, 0, 0, 0]),
            "02 52 08 01 00 00 cc 0f 00 00 00 33 1c",
        ),
        (rp_dat(&[0x40, 3, 0x79, 0x42, 5]), "02 40 03 79 42 05 41 ad"),
        (rp_dat(&[0x40, 3, 0x79, 0x42, 0]), "02 40 03 79 42 00 2b 5e"),
    ] {
        let wire = hex(wire);
        assert_eq!(Frame::parse(&wire, Fcs::Included), Ok(frame));
        assert_eq!(serialise(frame, Fcs::Included), wire);
        assert_eq!(frame.bytes(Fcs::Included).unwrap().collect::<Vec<_>>(), wire);
    }
}

#[test]
fn every_type_has_its_control_byte_layout_and_text() {
    let id = Identifier(0x1234);
    let data = |variables, message| Frame::RpDat(Requests { variables, message }, &[0xaa]);
    let list = IdentifierList::new(&[[0x21, 0x59], [0x40, 0x00]]);
    assert_eq!((list.len(), list.is_empty()), (2, false));
    let letter = Message {
        destination: MessageAddress::new(Identifier(0x6001), 2),
        source: MessageAddress::new(Identifier(0x0559), 3),
        data: b"rd",
    };
    let (letter_hex, letter_text) = ("60 01 02 05 59 03 72 64", "0x0559/3 -> 0x6001/2: 72 64");
    for (frame, wire, text) in [
        (Frame::IdDat(id), "03 12 34", "ID_DAT 0x1234"),
        (Frame::IdMsg(id), "05 12 34", "ID_MSG 0x1234"),
        (Frame::IdRq(Urgent, id), "29 12 34", "ID_RQ1 0x1234"),
        (Frame::IdRq(Normal, id), "09 12 34", "ID_RQ2 0x1234"),
        (data(None, false), "02 aa", "RP_DAT aa"),
        (data(None, true), "06 aa", "RP_DAT_MSG aa"),
        (data(Some(Urgent), false), "2a aa", "RP_DAT_RQ1 aa"),
        (data(Some(Normal), false), "0a aa", "RP_DAT_RQ2 aa"),
        (data(Some(Urgent), true), "2e aa", "RP_DAT_RQ1_MSG aa"),
        (data(Some(Normal), true), "0e aa", "RP_DAT_RQ2_MSG aa"),
        (Frame::RpRq(Urgent, list), "28 21 59 40 00", "RP_RQ1 0x2159 0x4000"),
        (Frame::RpRq(Normal, list), "08 21 59 40 00", "RP_RQ2 0x2159 0x4000"),
        (
            Frame::RpMsgNoAck(letter),
            &format!("04 {letter_hex}"),
            &format!("RP_MSG_NOACK {letter_text}"),
        ),
        (
            Frame::RpMsgAck(Even, letter),
            &format!("14 {letter_hex}"),
            &format!("RP_MSG_ACK even {letter_text}"),
        ),
        (
            Frame::RpMsgAck(Odd, letter),
            &format!("94 {letter_hex}"),
            &format!("RP_MSG_ACK odd {letter_text}"),
        ),
        (Frame::RpAckPositive(Even), "30", "RP_ACK+ even"),
        (Frame::RpAckPositive(Odd), "b0", "RP_ACK+ odd"),
        (Frame::RpAckNegative(Even), "10", "RP_ACK- even"),
        (Frame::RpAckNegative(Odd), "90", "RP_ACK- odd"),
        (Frame::RpFin, "40", "RP_FIN"),
    ] {
        let wire = hex(wire);
        assert_eq!(serialise(frame, Fcs::Omitted), wire, "{text}");
        assert_eq!(Frame::parse(&wire, Fcs::Omitted), Ok(frame));
        assert_eq!(frame.to_string(), text);
        assert_eq!(FrameKind::from_control(wire[0]), Some(frame.kind()));
        assert_eq!(frame.kind().is_question(), text.starts_with("ID_"));
        assert_eq!(frame.identifier(), text.starts_with("ID_").then_some(id));
    }
}

#[test]
fn the_top_two_control_bits_are_ignored_in_variable_frames_only() {
    assert_eq!(Frame::parse(&hex("c3 14 05 9e bf"), Fcs::Included), Ok(id_dat(0x1405)));
    assert_eq!(Frame::parse(&hex("c2 07"), Fcs::Omitted), Ok(rp_dat(&[7])));
    assert_eq!(Frame::parse(&hex("c5 14 05"), Fcs::Omitted), Err(ParseError::UnknownControl(0xc5)));
}

#[test]
fn a_bad_frame_is_refused_with_its_cause() {
    let padded = |control: u8, len: usize| [vec![control], vec![0; len]].concat();
    for (wire, fcs, cause) in [
        (vec![], Fcs::Omitted, "too short for a frame: 0 bytes"),
        (hex("03 14"), Fcs::Included, "too short for a frame: 2 bytes"),
        (hex("03 14 05 e6 a8"), Fcs::Included, "bad FCS: expected e6a9, found e6a8"),
        (hex("01"), Fcs::Omitted, "unknown control byte 0x01"),
        (padded(0x03, 1), Fcs::Omitted, "ID_DAT takes 2 payload bytes, not 1"),
        (padded(0x05, 3), Fcs::Omitted, "ID_MSG takes 2 payload bytes, not 3"),
        (padded(0x02, 129), Fcs::Omitted, "RP_DAT takes 0 to 128 payload bytes, not 129"),
        (
            padded(0x28, 3),
            Fcs::Omitted,
            "RP_RQ1 takes an even number of payload bytes up to 128, not 3",
        ),
        (
            padded(0x08, 130),
            Fcs::Omitted,
            "RP_RQ2 takes an even number of payload bytes up to 128, not 130",
        ),
        (padded(0x04, 5), Fcs::Omitted, "RP_MSG_NOACK takes 6 to 262 payload bytes, not 5"),
        (padded(0x14, 263), Fcs::Omitted, "RP_MSG_ACK takes 6 to 262 payload bytes, not 263"),
        (padded(0x40, 1), Fcs::Omitted, "RP_FIN takes 0 payload bytes, not 1"),
    ] {
        assert_eq!(Frame::parse(&wire, fcs).unwrap_err().to_string(), cause);
    }
}

#[test]
fn a_raw_frame_shows_the_fields_of_a_broken_one() {
    let wire = hex("03 14 05 e6 a8");
    let raw = RawFrame::new(&wire, Fcs::Included).unwrap();
    assert_eq!((raw.control(), raw.payload(), raw.fcs()), (3, &wire[1..3], Some(0xe6a8)));
    assert_eq!(raw.parse_ignoring_fcs(), Ok(id_dat(0x1405)));
}

#[test]
fn serialising_stops_at_the_limits() {
    let mut buffer = [0xff; 265];
    let longest = Frame::RpMsgNoAck(message(1, 2, &[0; 256]));
    assert_eq!(longest.write(&mut buffer, Fcs::Included).unwrap().len(), 265);
    assert_eq!(rp_dat(&[0; 128]).bytes(Fcs::Included).unwrap().len(), 131);

    let too_long =
        SerializeError::PayloadTooLong { kind: FrameKind::RpDat, limit: 128, found: 129 };
    assert_eq!(rp_dat(&[0; 129]).write(&mut buffer, Fcs::Omitted), Err(too_long));
    assert_eq!(rp_dat(&[0; 129]).bytes(Fcs::Omitted).unwrap_err(), too_long);

    let mut small = [0xff; 4];
    let too_small = SerializeError::BufferTooSmall { needed: 5, found: 4 };
    assert_eq!(id_msg(1).write(&mut small, Fcs::Included), Err(too_small));
    assert_eq!(small, [0xff; 4]);
}

#[cfg(feature = "bytes")]
#[test]
fn buffers_of_the_bytes_crate_are_refused_past_their_limits() {
    let error = Frame::from_buf(&[0; 266][..], &mut [0; 265], Fcs::Included).unwrap_err();
    assert_eq!(error, ParseError::TooLong { found: 266 });
    let error = id_dat(1).put(&mut [0; 4][..], Fcs::Included).unwrap_err();
    assert_eq!(error, SerializeError::BufferTooSmall { needed: 5, found: 4 });
    assert_eq!(id_dat(1).put(&mut [0; 5][..], Fcs::Included), Ok(()));
}

/// The FCS from its definition, a bit at a time.
fn reference_fcs(bytes: &[u8]) -> [u8; 2] {
    let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1 == 1));
    let divide = |rest: u16, bit| rest << 1 ^ if (rest >> 15 == 1) != bit { 0x1dcf } else { 0 };
    (!bits.fold(0xffff, divide)).to_be_bytes()
}

fn sound_frame_bytes() -> impl Strategy<Value = Vec<u8>> {
    let of = |controls: &'static [u8], lens: std::ops::RangeInclusive<usize>, unit: usize| {
        let payload = lens.prop_flat_map(move |len| prop::collection::vec(any::<u8>(), len * unit));
        (prop::sample::select(controls), payload)
    };
    prop_oneof![
        of(&[0x03, 0x05, 0x29, 0x09], 2..=2, 1),
        of(&[0x02, 0x06, 0x2a, 0x0a, 0x2e, 0x0e], 0..=128, 1),
        of(&[0x28, 0x08], 0..=64, 2),
        of(&[0x04, 0x14, 0x94], 6..=262, 1),
        of(&[0x30, 0xb0, 0x10, 0x90, 0x40], 0..=0, 1),
    ]
    .prop_map(|(control, payload)| {
        let covered = [vec![control], payload].concat();
        [&covered[..], &reference_fcs(&covered)].concat()
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn every_sound_frame_parses_and_serialises_back(wire in sound_frame_bytes()) {
        let frame = Frame::parse(&wire, Fcs::Included).unwrap();
        for (fcs, wire) in [(Fcs::Included, &wire[..]), (Fcs::Omitted, &wire[..wire.len() - 2])] {
            prop_assert_eq!(Frame::parse(wire, fcs), Ok(frame));
            prop_assert_eq!(serialise(frame, fcs), wire);
            prop_assert_eq!(frame.bytes(fcs).unwrap().collect::<Vec<_>>(), wire);
        }
    }

    #[test]
    fn any_flipped_bit_is_caught(mut wire in sound_frame_bytes(), bit: prop::sample::Index) {
        let bit = bit.index(wire.len() * 8);
        wire[bit / 8] ^= 1 << (bit % 8);
        let caught = matches!(Frame::parse(&wire, Fcs::Included), Err(ParseError::BadFcs { .. }));
        prop_assert!(caught);
    }

    #[test]
    fn a_frame_survives_the_line_however_it_is_split(wire in sound_frame_bytes(), split in 1..40usize) {
        use fip_dll::phy::{Encoder, HalfBitReceiver, LineEvent};
        let (rate, framing) = (fip_dll::BitRate::MBPS_1, fip_dll::Framing::Iec);
        let frame = Frame::parse(&wire, Fcs::Included).unwrap();
        let line = Encoder::new(rate, framing).half_bits(frame.bytes(Fcs::Included).unwrap());
        let line: Vec<u8> = line.chain([0; 4]).collect();

        let mut receiver = HalfBitReceiver::new(rate, framing, fip_dll::Instant::ZERO);
        let mut received = Vec::new();
        for mut piece in line.chunks(split) {
            while !piece.is_empty() {
                piece = &piece[receiver.handle_half_bits(piece)..];
                while let Some(event) = receiver.poll_event() {
                    if let LineEvent::Frame { bytes, .. } = event {
                        received.push(Frame::parse(bytes, Fcs::Included) == Ok(frame));
                    }
                }
            }
        }
        prop_assert_eq!(received, [true]);
    }
}
