//! Sections 3.1, 3.2 and 3.3.1, and `rf` and `wf` of 3.3.2.

use fipsensor_core::DeviceEvent::*;
use fipsensor_core::OperationalError::*;
use fipsensor_core::*;

use crate::rig::*;

const DELIVERED: &str = "00 00 00 00 00 19 0d 7e";

#[test]
fn reads_change_nothing() {
    let mut rig = Rig::delivered();
    assert_eq!([rig.command(b"rd"), rig.command(b"rf")], [hex(DELIVERED), hex("05 59")]);
    assert_eq!((rig.events(), rig.offers()), (vec![], vec![]));
}

#[test]
fn a_new_device_answers_rd_as_in_the_manuals_example() {
    let mut rig = Rig::with(&Settings::new(StationAddress(0x59), Tag::BLANK));
    rig.describe("60 00 07 70 01 40 00 00");
    assert_eq!(rig.command(b"rd"), hex("00 00 00 00 00 01 0d 80"));
}

#[test]
fn each_write_is_saved_and_announced() {
    for (command, answer) in [
        (&b"wd\x00\x02\xaa\xbb"[..], "aa bb 00 00 00 19 0d 7e"),
        (b"wd\x05\x01\x99", "00 00 00 00 00 99 0d 7e"),
        (b"wd\x06\x01\x0a", "00 00 00 00 00 19 0a 7e"),
        (b"wd\x07\x01\x01", "00 00 00 00 00 19 0d 01"),
        (b"wd\x00\x08\x01\x02\x03\x04\x05\x01\x00\xfa", "01 02 03 04 05 01 00 fa"),
        (b"wf\x12\x34", "12 34"),
    ] {
        let mut rig = Rig::delivered();
        assert_eq!(rig.command(command), hex(answer));
        assert_eq!(rig.command(&[b'r', command[1]]), hex(answer));
        assert_eq!((rig.events(), rig.offers()), (vec![SettingsChanged], vec![0x1059]));
    }
}

#[test]
fn the_caller_is_told_when_to_change_the_uart() {
    let mut rig = Rig::delivered();
    for (flags, expected) in [
        (0x18, "19200 baud 8N1"),
        (0x3a, "4800 baud 8E1"),
        (0x5b, "2400 baud 8O1"),
        (0x7c, "1200 baud 8N2"),
        (0x19, "9600 baud 8N1"),
    ] {
        assert_eq!(rig.command(&[b'w', b'd', 5, 1, flags])[5], flags);
        let [SettingsChanged, SerialLineChanged(line)] = rig.events()[..] else { panic!() };
        assert_eq!(line.to_string(), expected);
    }
}

#[test]
fn a_refused_write_is_answered_with_the_configuration_as_it_was() {
    for (command, cause) in [
        (&b"wd\x08\x00"[..], OutOfRange { index: 8, len: 0 }),
        (b"wd\xff\x01\x00", OutOfRange { index: 255, len: 1 }),
        (b"wd\x07\x02\x10\x10", OutOfRange { index: 7, len: 2 }),
        (b"wd\x05\x01\x1d", UnknownBaudRate(5)),
        (b"wd\x07\x01\x00", BadBlockLength { limit: 126, found: 0 }),
        (b"wd\x07\x01\x7f", BadBlockLength { limit: 126, found: 127 }),
        (b"wd\x05\x03\x09\x0d\xfb", BadBlockLength { limit: 250, found: 251 }),
    ] {
        let mut rig = Rig::delivered();
        assert_eq!(rig.command(command), hex(DELIVERED));
        assert_eq!((rig.events(), rig.offers()), (vec![WriteRefused(cause)], vec![]));
    }
}

#[test]
fn in_variable_mode_a_block_must_fit_both_variables() {
    for (variable, id) in [("40 00 08 44 7d 40 00 64", 0x4000), ("50 00 09 04 7d 40 00 00", 0x5000)]
    {
        let mut rig = Rig::delivered();
        rig.describe(variable);
        assert_eq!(rig.command(b"wd\x07\x01\x7d")[7], 125);
        rig.events();
        assert_eq!(rig.command(b"wd\x07\x01\x7e")[7], 125);
        let cause = BlockExceedsVariable { id: Identifier(id), limit: 125, found: 126 };
        assert_eq!(rig.events(), [WriteRefused(cause)]);
        assert_eq!(rig.command(b"wd\x05\x03\x09\x0d\xfa")[7], 250);
    }
}

#[test]
fn a_malformed_command_is_reported_and_not_answered() {
    let length = |expected, found| CommandError::BadLength { expected, found };
    for (message, cause) in [
        (&b""[..], length(2, 0)),
        (b"RD", CommandError::Unknown(*b"RD")),
        (b"rd\0", length(2, 3)),
        (b"rf\0", length(2, 3)),
        (b"wf\x05", length(4, 3)),
        (b"wf\x05\x59\x00", length(4, 5)),
        (b"wd\x05", length(4, 3)),
        (b"wd\x05\x02\x18", length(6, 5)),
        (b"wd\x05\x01\x18\x0d", length(5, 6)),
    ] {
        let mut rig = Rig::delivered();
        assert_eq!(rig.send(0x6000, message), Some(true));
        assert_eq!((rig.events(), rig.collect(0x6000)), (vec![BadCommand(cause)], None));
        assert_eq!(rig.device.settings(), &delivery());
    }
}

#[test]
fn each_answer_goes_to_its_sender_and_a_fifth_command_finds_no_room() {
    let mut rig = Rig::delivered();
    let device = MessageAddress::local(Identifier(0x6000));
    let senders = [1, 2, 3, 4].map(|n| MessageAddress::new(Identifier(0x0100 + u16::from(n)), n));
    for sender in senders {
        assert_eq!(rig.send_from(sender, device, b"rf"), Some(true));
    }
    assert_eq!(rig.send(0x6000, b"wf\x00\x01"), Some(false));
    assert_eq!(rig.device.settings(), &delivery());
    for destination in senders {
        let expected = Sent { destination, source: device, data: hex("05 59") };
        assert_eq!(rig.collect_with(0x6000, Frame::RpAckPositive), Some(expected));
    }
    assert_eq!(rig.device.counters().answers_lost, 0);
}

#[test]
fn a_refused_answer_is_counted_and_does_not_block_the_next() {
    let mut rig = Rig::delivered();
    rig.send(0x6000, b"rd");
    rig.collect_with(0x6000, Frame::RpAckNegative);
    assert_eq!((rig.events(), rig.device.counters().answers_lost), (vec![AnswerLost(HOST)], 1));
    assert_eq!(rig.command(b"rf"), hex("05 59"));
}

#[test]
fn periodic_messaging_waits_for_its_id_msg_without_asking() {
    let mut rig = Rig::delivered();
    rig.describe("60 00 07 61 01 40 00 00");
    rig.send(0x6000, b"rd");
    assert!(!rig.signals(0x6000).message);
    assert_eq!([rig.collect(0x6000), rig.collect(0x6000)], [Some(hex(DELIVERED)), None]);
}

#[test]
fn a_device_takes_segment_0_and_its_own() {
    let mut settings = Settings::BLANK;
    settings.baptize(Baptism { segment: 3, address: StationAddress(0x59), tag: Tag::BLANK });
    let mut rig = Rig::with(&settings);
    rig.describe("60 00 07 70 01 40 00 00");
    let on = |segment| MessageAddress::new(Identifier(0x6000), segment);
    let taken = [0, 3, 4].map(|segment| rig.send_from(HOST, on(segment), b"rf"));
    assert_eq!(taken, [Some(true), Some(true), None]);
    assert_eq!(rig.collect_with(0x6000, Frame::RpAckPositive).unwrap().source, on(3));
    assert_eq!(rig.send(0x2159, b"rf"), None);
}

#[test]
fn one_byte_writes_succeed_only_in_an_order_that_stays_valid() {
    let (to_variables, to_messages) = (&b"wd\x05\x01\x19"[..], &b"wd\x05\x01\x09"[..]);
    let (shorter, longer) = (&b"wd\x07\x01\x7e"[..], &b"wd\x07\x01\xfa"[..]);
    let (messages, variables) = ([0x09, b'\r', 250], [0x19, b'\r', 126]);
    for (from, writes, result) in [
        (messages, [shorter, to_variables], variables),
        (messages, [to_variables, shorter], [0x09, b'\r', 126]),
        (variables, [to_messages, longer], messages),
        (variables, [longer, to_messages], [0x09, b'\r', 126]),
    ] {
        let mut rig = Rig::serial_config(from);
        let [_, answer] = writes.map(|write| rig.command(write));
        assert_eq!(answer[5..], result);
    }
}

#[test]
fn a_command_that_is_not_yet_acknowledged_takes_effect_before_anything_that_follows() {
    let followers: [fn(&mut Rig); 4] = [
        |rig| assert_eq!(rig.device.poll_event(), Some(SettingsChanged)),
        |rig| assert_eq!(rig.hear(), Some(vec![0x30])),
        |rig| assert_eq!(rig.say(Frame::RpFin), None),
        |rig| rig.device.restart(rig.now),
    ];
    for follow in followers {
        let mut rig = Rig::delivered();
        assert_eq!(rig.say(Frame::IdMsg(HOST.lsap)), None);
        let destination = MessageAddress::local(Identifier(0x6000));
        let message = dll::Message { destination, source: HOST, data: b"wf\x12\x34" };
        rig.now += Duration::from_micros(100);
        rig.device.handle_frame(rig.now, Frame::RpMsgAck(dll::Parity::Even, message));
        follow(&mut rig);
        assert_eq!(rig.device.settings().destination(), Identifier(0x1234));
    }
}

#[test]
fn the_read_back_stays_in_order_when_a_variable_is_described_again() {
    let mut rig = Rig::delivered();
    for id in [0x0001_u16, 0xffff, 0x5800, 0x1500, 0x1501, 0x9002, 0x0000] {
        rig.describe(&format!("{:02x} {:02x} 08 40 7e 40 00 00", id >> 8, id & 0xff));
        let pdu = rig.read(0x2159).unwrap();
        let listed =
            Vec::from_iter(DescriptionList::parse(&pdu[2..]).unwrap().iter().map(|it| it.id().0));
        let mut expected =
            [id, 0x1059, 0x1459, 0x2059, 0x2159, 0x3000, 0x5000, 0x6000, 0x9000, 0x9001];
        expected.sort();
        assert_eq!(listed, expected);
    }
}
