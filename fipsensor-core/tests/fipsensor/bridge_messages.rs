//! Sections 3.3.2 and 3.3.4: serial data in messages.

use fipsensor_core::DeviceEvent::*;
use fipsensor_core::Direction::*;
use fipsensor_core::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::*;

/// Message mode, with blocks of `len` bytes or up to a carriage return.
fn lines_of(len: u8) -> Rig {
    Rig::serial_config([0x09, b'\r', len])
}

fn collect_all(rig: &mut Rig) -> Vec<Vec<u8>> {
    std::iter::from_fn(|| rig.collect(0x3000)).collect()
}

#[test]
fn a_block_ends_with_its_end_character_or_at_its_length() {
    let mut rig = lines_of(4);
    rig.serial_in(b"ab");
    assert!(!rig.signals(0x3000).message);
    rig.serial_in(b"\r\rabc\rabcdef");
    assert!(rig.signals(0x3000).message);
    assert_eq!(collect_all(&mut rig), [&b"ab\r"[..], b"\r", b"abc\r", b"abcd"]);
    assert!(!rig.signals(0x3000).message);
    assert_eq!(rig.device.counters().blocks_to_bus, 4);
}

#[test]
fn an_end_character_that_is_not_in_use_is_plain_data() {
    let mut rig = Rig::serial_config([0x01, b'\r', 250]);
    rig.serial_in(&[b'\r'; 251]);
    assert_eq!(collect_all(&mut rig), [[b'\r'; 250]]);
}

#[test]
fn blocks_go_to_the_configured_destination() {
    let mut rig = lines_of(8);
    for destination in [0x0559, 0x1234u16] {
        rig.command(&[*b"wf", destination.to_be_bytes()].concat());
        rig.serial_in(b"x\r");
        let [destination, source] =
            [destination, 0x3000].map(|id| MessageAddress::local(Identifier(id)));
        let expected = Sent { destination, source, data: b"x\r".to_vec() };
        assert_eq!(rig.collect_with(0x3000, Frame::RpAckPositive), Some(expected));
    }
}

#[test]
fn periodic_messaging_carries_blocks_without_asking() {
    let mut rig = lines_of(8);
    rig.describe("30 00 06 61 01 40 00 00");
    rig.serial_in(b"x\r");
    assert!(!rig.signals(0x3000).message);
    assert_eq!(collect_all(&mut rig), [b"x\r"]);
}

#[test]
fn every_byte_of_a_message_is_transmitted_up_to_250() {
    let mut rig = lines_of(4);
    let longest: Vec<u8> = (0..250).collect();
    let messages = [&b"a\rb\0cdefg"[..], b"", &longest, &[0; 251]];
    assert_eq!(messages.map(|data| rig.send(0x3000, data)), [true, true, true, false].map(Some));
    assert_eq!(rig.serial_out(), [messages[0], messages[2]]);
    assert_eq!(rig.events()[0], BlockLost(ToSerial, LossCause::TooLong));
    assert_eq!(rig.device.counters().blocks_to_serial, 2);
}

#[test]
fn a_ninth_block_from_the_serial_line_is_lost_and_overwrites_nothing() {
    let mut rig = lines_of(8);
    rig.serial_in(b"0\r1\r2\r3\r4\r5\r6\r7\r8\r9\rla");
    assert_eq!(rig.events(), [BlockLost(ToBus, LossCause::BufferFull); 2]);
    assert_eq!(rig.device.counters().lost_to_bus, 2);

    // A block that began while the buffer was full is kept if there is room when it ends.
    assert_eq!(rig.collect(0x3000).unwrap(), b"0\r");
    rig.serial_in(b"te\r");
    assert_eq!(collect_all(&mut rig).concat(), b"1\r2\r3\r4\r5\r6\r7\rlate\r");
}

#[test]
fn a_ninth_message_is_refused_until_a_whole_block_has_been_taken() {
    let mut rig = lines_of(8);
    for n in 0..8 {
        assert_eq!(rig.send(0x3000, &[n; 3]), Some(true));
    }
    assert_eq!(rig.device.poll_serial(&mut []), None);
    assert_eq!(rig.device.poll_serial(&mut [9; 1]), Some(&[0][..]));
    assert_eq!(rig.device.poll_serial(&mut [9; 1]), Some(&[0][..]));
    assert_eq!(rig.send(0x3000, &[8; 3]), Some(false));
    assert_eq!(rig.events()[0], BlockLost(ToSerial, LossCause::BufferFull));
    assert_eq!(rig.device.counters().lost_to_serial, 1);

    assert_eq!(rig.device.poll_serial(&mut [9; 2]), Some(&[0][..]));
    assert_eq!(rig.send(0x3000, &[8; 3]), Some(true));
    assert_eq!(rig.serial_out(), [1, 2, 3, 4, 5, 6, 7, 8].map(|n| [n; 3]));
}

#[test]
fn a_refused_block_is_sent_again_and_an_unconfirmed_one_is_not() {
    let mut rig = lines_of(8);
    rig.serial_in(b"1\r2\r");
    assert_eq!(rig.collect_with(0x3000, Frame::RpAckNegative).unwrap().data, b"1\r");
    assert_eq!(rig.events(), []);
    let next_question = |_| Frame::IdDat(Identifier(0x7777));
    assert_eq!(rig.collect_with(0x3000, next_question).unwrap().data, b"1\r");
    assert_eq!(rig.events(), [BlockLost(ToBus, LossCause::Unconfirmed)]);
    assert_eq!(collect_all(&mut rig), [b"2\r"]);
}

#[test]
fn variables_carry_nothing_in_message_mode() {
    let mut rig = lines_of(8);
    rig.serial_in(b"x\r");
    assert_eq!((rig.offers(), rig.read(0x4000), rig.read(0x5000)), (vec![], None, None));
    rig.write(0x5000, &pdu(0x40, &[b'\r'; 126]));
    assert_eq!(rig.events(), [Ignored(Identifier(0x5000), IgnoreCause::OtherMode)]);
    assert_eq!((rig.serial_out().len(), collect_all(&mut rig).len()), (0, 1));
}

#[test]
fn no_message_is_longer_than_a_block_length_that_was_just_lowered() {
    let mut rig = lines_of(8);
    rig.serial_in(b"1234\rabcde");
    rig.command(b"wd\x07\x01\x02");
    rig.serial_in(b"\r");
    assert_eq!(collect_all(&mut rig), [&b"12"[..], b"34", b"\r", b"ab", b"cd", b"e\r"]);
    assert_eq!(rig.device.counters().lost_to_bus, 0);
}

#[test]
fn gathered_bytes_that_would_now_make_too_many_blocks_are_lost_as_one() {
    let mut rig = lines_of(16);
    rig.serial_in(b"123456789");
    rig.command(b"wd\x07\x01\x01");
    assert_eq!((collect_all(&mut rig).len(), rig.device.counters().lost_to_bus), (0, 1));
}

#[test]
fn the_room_for_serial_bytes_is_exactly_what_cannot_be_lost() {
    for (flags, worst) in [(0x09, b'\r'), (0x01, b'x')] {
        for already in 0..44 {
            let mut rig = Rig::serial_config([flags, b'\r', 5]);
            rig.serial_in(&vec![b'x'; already]);
            rig.serial_in(&vec![worst; rig.device.serial_room()]);
            assert_eq!((rig.device.serial_room(), rig.device.counters().lost_to_bus), (0, 0));
            rig.serial_in(&[worst]);
            assert_eq!(rig.device.counters().lost_to_bus, 1);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 64, ..ProptestConfig::default()
    })]

    #[test]
    fn blocks_do_not_depend_on_how_the_input_is_split(
        pieces in prop::collection::vec(prop::collection::vec(0u8..32, 0..8), 0..100),
        len in 1u8..40,
    ) {
        let (mut rig, mut blocks) = (lines_of(len), Vec::new());
        for piece in &pieces {
            rig.serial_in(piece);
            blocks.extend(collect_all(&mut rig));
        }
        let stream = pieces.concat();
        let cut = stream.split_inclusive(|&byte| byte == b'\r').flat_map(|line| line.chunks(len.into()));
        let whole = cut.filter(|block| block.ends_with(b"\r") || block.len() == len.into());
        prop_assert_eq!(blocks, whole.collect::<Vec<_>>());
    }
}
