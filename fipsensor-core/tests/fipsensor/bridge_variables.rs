//! Sections 3.3.3 and 3.3.4: serial data in aperiodic variables.

use fipsensor_core::DeviceEvent::*;
use fipsensor_core::Direction::*;
use fipsensor_core::*;

use crate::rig::*;

fn value(block: &[u8]) -> Vec<u8> {
    pdu(0x40, &padded(block, 126))
}

#[test]
fn a_block_is_requested_through_the_presence_padded_with_zeros_and_sent_once() {
    let mut rig = Rig::delivered();
    // More than a lap of the ring, so that short blocks land where long ones were.
    for block in [&[0xee; 126][..], b"short\r"].repeat(10) {
        assert_eq!((rig.offers(), rig.read(0x4000)), (vec![], None));
        rig.serial_in(block);
        assert_eq!([rig.offers(), rig.offers()], [[0x4000], [0x4000]]);
        assert_eq!(rig.read(0x4000), Some(value(block)));
    }
    assert_eq!((rig.events(), rig.device.counters().blocks_to_bus), (vec![], 20));
}

#[test]
fn a_value_is_transmitted_up_to_the_end_character_or_the_block_length() {
    let mut rig = Rig::serial_config([0x19, b'\r', 4]);
    for block in [&b"a\rb"[..], b"abcdef\r", b"a"] {
        rig.write(0x5000, &value(block));
    }
    assert_eq!(rig.serial_out(), [&b"a\r"[..], b"abcd", b"a\0\0\0"]);

    let mut rig = Rig::serial_config([0x11, b'\r', 126]);
    rig.write(0x5000, &value(&[b'\r'; 126]));
    assert_eq!(rig.serial_out(), [[b'\r'; 126]]);
}

#[test]
fn each_buffer_holds_eight_blocks_and_counts_the_rest() {
    let mut rig = Rig::delivered();
    let blocks: Vec<_> = (0..10).map(|n| vec![b'0' + n, b'\r']).collect();
    for block in &blocks {
        rig.serial_in(block);
        rig.write(0x5000, &value(block));
    }
    let full = [ToBus, ToSerial].map(|direction| BlockLost(direction, LossCause::BufferFull));
    assert_eq!(rig.events(), full.repeat(2));
    assert_eq!(rig.serial_out(), blocks[..8]);
    assert!(
        std::iter::from_fn(|| rig.read(0x4000)).eq(blocks[..8].iter().map(|block| value(block)))
    );
}

#[test]
fn refreshment_tells_whether_a_block_waited_longer_than_the_period() {
    let mut rig = Rig::delivered();
    rig.describe("40 00 08 44 7d 41 00 0a");
    let expected = |block, status| Some(pdu(0x41, &[padded(block, 125), vec![status]].concat()));
    rig.wait(Duration::from_secs(1));
    rig.serial_in(&[7; 125]);
    rig.wait(Duration::from_millis(9));
    assert_eq!(rig.read(0x4000), expected(&[7; 125], 0x05));

    rig.serial_in(b"1\r");
    rig.wait(Duration::from_millis(10));
    rig.serial_in(b"2\r");
    assert_eq!(rig.read(0x4000), expected(b"1\r", 0x04));
    rig.wait(Duration::from_millis(9));
    assert_eq!(rig.read(0x4000), expected(b"2\r", 0x05));
}

#[test]
fn a_block_that_waits_while_the_clock_is_set_back_is_not_refreshed() {
    for wait in [Duration::ZERO, Duration::from_secs(1)] {
        let mut rig = Rig::delivered();
        rig.describe("40 00 08 44 7d 41 00 0a");
        rig.wait(Duration::from_secs(5));
        rig.serial_in(b"1\r");
        rig.now -= Duration::from_secs(1);
        rig.wait(Duration::ZERO);
        rig.wait(wait);
        assert_eq!(rig.read(0x4000).unwrap().last(), Some(&0x04));
        rig.serial_in(b"2\r");
        assert_eq!(rig.read(0x4000).unwrap().last(), Some(&0x05));
    }
}

#[test]
fn a_value_that_is_missing_or_unusable_is_counted_as_lost() {
    let mut rig = Rig::delivered();
    rig.describe("50 00 09 04 02 40 00 00");
    rig.events();
    rig.read(0x5000);
    rig.write(0x5000, &hex("40 03 61 62 04"));
    rig.write(0x5000, &hex("40 03 63 64 05"));
    let lost = BlockLost(ToSerial, LossCause::NoValue);
    assert_eq!(rig.events(), [lost, Ignored(Identifier(0x5000), IgnoreCause::NotRefreshed), lost]);
    assert_eq!(rig.serial_out(), [b"cd"]);
}

#[test]
fn a_shorter_variable_drops_and_counts_the_blocks_that_no_longer_fit() {
    let mut rig = Rig::delivered();
    rig.serial_in(b"first\rabc\rthird\r");
    rig.describe("40 00 08 40 04 40 00 00");
    rig.serial_in(b"defgh\r");
    let values: Vec<_> = std::iter::from_fn(|| rig.read(0x4000)).collect();
    assert_eq!(values, [b"abc\r", b"defg", b"h\r\0\0"].map(|block| pdu(0x40, block)));
    assert_eq!(rig.events()[1..], [BlockLost(ToBus, LossCause::TooLong); 2]);
}

#[test]
fn a_waiting_block_that_the_new_rule_would_misread_is_dropped_and_counted() {
    use LossCause::{Restart, TooLong};
    for (command, kept, causes) in [
        (&b"wd\x06\x01\n"[..], &[&b"abcd"[..]][..], &[Restart, Restart][..]),
        (b"wd\x05\x01\x11", &[b"a\nb\r", b"abcd"], &[Restart]),
        (b"wd\x07\x01\x03", &[b"1\r"], &[TooLong, TooLong]),
        (b"wd\x07\x01\x05", &[b"1\r", b"a\nb\r"], &[Restart]),
        (b"wd\x05\x01\x18", &[b"1\r", b"a\nb\r", b"abcd"], &[]),
    ] {
        let mut rig = Rig::serial_config([0x19, b'\r', 4]);
        rig.serial_in(b"1\ra\nb\rabcd");
        rig.command(command);
        let values: Vec<_> = std::iter::from_fn(|| rig.read(0x4000)).collect();
        assert_eq!(values, kept.iter().map(|block| value(block)).collect::<Vec<_>>());
        let losses = rig.events().into_iter().filter(|event| matches!(event, BlockLost(..)));
        assert!(losses.eq(causes.iter().map(|&cause| BlockLost(ToBus, cause))), "{command:?}");
    }
}

#[test]
fn gathered_bytes_are_cut_again_at_a_new_end_character() {
    let mut rig = Rig::delivered();
    rig.serial_in(b"1\n2\n3");
    rig.command(b"wd\x06\x01\n");
    rig.serial_in(b"\n");
    assert!(std::iter::from_fn(|| rig.read(0x4000)).eq([b"1\n", b"2\n", b"3\n"].map(|b| value(b))));
}

#[test]
fn a_block_that_left_partly_in_messages_does_not_leave_again_in_a_variable() {
    let mut rig = Rig::serial_config([0x09, b'\r', 8]);
    rig.serial_in(b"abcde\r");
    rig.command(b"wd\x07\x01\x04");
    assert_eq!(rig.collect(0x3000).unwrap(), b"abcd");
    rig.command(b"wd\x05\x03\x19\r\x08");
    assert_eq!((rig.read(0x4000), rig.device.counters().lost_to_bus), (None, 1));
}

#[test]
fn blocks_wait_through_a_change_of_mode_and_for_their_variable() {
    let mut rig = Rig::delivered();
    rig.serial_in(b"1\r2\r");
    rig.command(b"wd\x05\x01\x09");
    assert_eq!(rig.collect(0x3000).unwrap(), b"1\r");
    rig.command(b"wd\x05\x01\x19");
    assert_eq!(rig.read(0x4000), Some(value(b"2\r")));

    rig.address(0, 0x59, TAG);
    rig.wait(Duration::from_secs(2));
    rig.settle();
    rig.serial_in(b"3\r");
    assert_eq!(rig.offers(), []);
    rig.describe("40 00 08 40 7e 40 00 00");
    assert_eq!(rig.offers(), [0x4000, 0x2159, 0x1059]);
}

#[test]
fn messages_carry_nothing_in_variable_mode() {
    let mut rig = Rig::delivered();
    rig.serial_in(b"x\r");
    assert!(!rig.signals(0x3000).message);
    assert_eq!((rig.collect(0x3000), rig.send(0x3000, b"y\r")), (None, None));
    assert_eq!(rig.events(), [Ignored(Identifier(0x3000), IgnoreCause::OtherMode)]);
    assert_eq!((rig.serial_out().len(), rig.read(0x4000)), (0, Some(value(b"x\r"))));
}
