//! Sections 2.1 to 2.5: baptism, restarts, presence and identification.

use fipsensor_core::DeviceEvent::*;
use fipsensor_core::dll::Priority;
use fipsensor_core::*;

use crate::rig::*;

const OTHER: &[u8; 16] = b"another station ";
const LINE: DeviceEvent = SerialLineChanged(OperationalConfig::DELIVERY.serial_line());

fn identification(vendor: &str, model: &str, version: &str, tag: &[u8; 16]) -> Vec<u8> {
    let (vendor, model, version) =
        (format!("{vendor:16}"), format!("{model:20}"), format!("{version:8}"));
    let fields: [&[u8]; _] = [
        b"\x50\x44\x80\x10",
        vendor.as_bytes(),
        b"\x81\x14",
        model.as_bytes(),
        b"\x82\x08",
        version.as_bytes(),
        b"\x83\x10",
        tag,
    ];
    fields.concat()
}

#[test]
fn a_blank_device_answers_nothing() {
    let mut rig = Rig::blank();
    assert_eq!(rig.events(), [LINE]);
    for id in [0x1000, 0x1400, 0x2100, 0x1459, 0x3000, 0x6000, 0x9000, 0x9001] {
        assert_eq!(rig.read(id), None);
    }
    rig.write(0x2000, &hex("50 08 30 00 06 70 01 40 00 00"));
    assert_eq!((rig.events(), *rig.device.settings()), (vec![], Settings::default()));
}

#[test]
fn a_tag_is_saved_and_announced_and_erases_nothing() {
    let mut rig = Rig::delivered();
    rig.name(OTHER);
    assert_eq!(rig.events(), [SettingsChanged]);
    assert_eq!(rig.device.settings(), &Settings::delivery(Tag::from_bytes(*OTHER)));
    assert_eq!(rig.offers(), [0x1059]);
    assert!(rig.read(0x1059).unwrap().ends_with(OTHER));

    // The same tag again does not wear the memory.
    rig.wait(Duration::from_millis(200));
    rig.name(OTHER);
    assert_eq!(rig.events(), []);
}

#[test]
fn an_address_needs_the_devices_own_tag() {
    let mut rig = Rig::delivered();
    rig.address(0, 0x07, OTHER);
    assert_eq!(rig.events(), [Ignored(Identifier(0x9001), IgnoreCause::OtherTag)]);
    assert_eq!(rig.device.counters().ignored, 1);
    assert_eq!(rig.device.settings(), &delivery());
    assert!(rig.read(0x1459).is_some());
}

#[test]
fn saving_a_tag_takes_200_ms() {
    let mut rig = Rig::delivered();
    rig.name(OTHER);
    rig.wait(Duration::from_millis(199));
    rig.address(0, 0x07, OTHER);
    rig.name(TAG);
    let saving = |id| Ignored(Identifier(id), IgnoreCause::Saving);
    assert_eq!(rig.events(), [SettingsChanged, saving(0x9001), saving(0x9000)]);
    rig.wait(Duration::from_millis(1));
    rig.address(0, 0x07, OTHER);
    assert_eq!(rig.device.settings().address(), Some(StationAddress(0x07)));
}

#[test]
fn an_address_erases_the_user_variables_and_restarts_the_device() {
    for (segment, address) in [(0, 0x00), (255, 0xff)] {
        let mut rig = Rig::delivered();
        rig.address(segment, address, TAG);
        let (since, presence) = (rig.now, 0x1400 + u16::from(address));
        assert_eq!(rig.events(), [SettingsChanged, LINE, Baptized]);

        rig.name(OTHER);
        assert_eq!(rig.listed(Priority::Normal, presence), None);
        rig.wait(since + Duration::from_micros(1_999_800) - rig.now);
        assert_eq!(rig.read(presence), None);
        assert_eq!(rig.listed(Priority::Normal, presence), Some(vec![presence - 0x0400]));
        assert_eq!(rig.read(0x2100 + u16::from(address)).unwrap()[2], 6);
        assert_eq!([0x1459, 0x3000, 0x6000].map(|id| rig.read(id)), [None, None, None]);

        let settings = rig.device.settings();
        assert_eq!((settings.tag().to_bytes(), settings.segment()), (*TAG, segment));
        assert_eq!(settings.operational(), OperationalConfig::DELIVERY);
        assert_eq!(settings.destination(), Identifier(0x0559));
    }
}

#[test]
fn a_value_that_is_not_as_described_has_no_effect() {
    let with_status = |status| [OTHER, &[status][..]].concat();
    let (expected, found) = (PduType::MANAGEMENT, PduType::APPLICATION);
    for (data, cause) in [
        (pdu(0x50, &with_status(0x04)), IgnoreCause::NotRefreshed),
        (pdu(0x40, &with_status(0x05)), IgnoreCause::WrongPduType { expected, found }),
        (pdu(0x50, OTHER), IgnoreCause::WrongLength { expected: 16, found: 15 }),
        (vec![0x50], IgnoreCause::BadPdu(mps::PduError::NoHeader)),
    ] {
        let mut rig = Rig::delivered();
        rig.write(0x9000, &data);
        assert_eq!(rig.events(), [Ignored(Identifier(0x9000), cause)]);
        assert_eq!(rig.device.settings(), &delivery());
    }
}

#[test]
fn identification_has_four_fields_and_is_offered_at_start_until_sent() {
    let mut rig = Rig::blank();
    rig.device.load(&delivery());
    assert_eq!([rig.offers(), rig.offers()], [[0x1059], [0x1059]]);
    assert_eq!(rig.listed(Priority::Urgent, 0x1459), Some(vec![]));
    assert_eq!(rig.read(0x1059), Some(identification("fipsensor-core", "FIPSENSOR", "2.0.0", TAG)));
    assert_eq!(rig.offers(), []);

    rig.device.set_identity(Identity::new("Acme", "Scale gateway", "1.2").unwrap());
    assert_eq!(rig.read(0x1059), Some(identification("Acme", "Scale gateway", "1.2", TAG)));
}

#[test]
fn only_the_presence_carries_requests() {
    let mut rig = Rig::blank();
    rig.device.load(&delivery());
    for id in [0x2159, 0x3000, 0x6000] {
        assert_eq!(rig.signals(id).variables, None);
        assert_eq!(rig.listed(Priority::Normal, id), None);
    }
}

#[test]
fn a_restart_keeps_the_settings_and_counts_what_it_drops() {
    let mut rig = Rig::delivered();
    rig.serial_in(b"one\rtwo\runfinished");
    rig.write(0x5000, &pdu(0x40, &padded(b"out\r", 126)));
    rig.send(0x6000, b"rd");
    rig.device.restart(rig.now);

    let lost = |direction| BlockLost(direction, LossCause::Restart);
    let (to_bus, to_serial) = (lost(Direction::ToBus), lost(Direction::ToSerial));
    assert_eq!(rig.events(), [LINE, to_bus, to_bus, to_bus, to_serial, AnswerLost(HOST)]);
    assert_eq!((rig.read(0x1459), rig.send(0x6000, b"rd")), (None, None));
    rig.serial_in(b"new\r");
    rig.wait(Duration::from_secs(2));
    assert_eq!(rig.offers(), [0x4000, 0x1059]);
    assert_eq!(rig.read(0x4000), Some(pdu(0x40, &padded(b"new\r", 126))));
    assert_eq!((rig.serial_out().len(), rig.device.settings()), (0, &delivery()));
}

#[test]
fn a_load_in_mid_transaction_does_not_take_a_new_block_for_the_one_sent() {
    let mut rig = Rig::delivered();
    rig.serial_in(b"old\r");
    rig.wait(Duration::from_millis(1));
    rig.device.handle_frame(rig.now, Frame::IdDat(Identifier(0x4000)));
    assert!(rig.device.poll_transmit(rig.now).is_some());
    rig.device.load(&delivery());
    rig.serial_in(b"new\r");
    rig.wait(Duration::from_millis(5));
    assert_eq!(rig.read(0x4000), Some(pdu(0x40, &padded(b"new\r", 126))));
}

#[test]
fn a_clock_that_went_backwards_does_not_keep_the_device_silent() {
    let mut rig = Rig::delivered();
    rig.device.restart(Instant::MAX);
    assert!(rig.read(0x1459).is_some());
}

#[test]
fn a_flood_of_faults_cannot_hide_the_events_that_need_action() {
    let mut rig = Rig::delivered();
    for _ in 0..20 {
        rig.wait(Duration::from_millis(1));
        rig.device.handle_damage(rig.now, Damage::Unspecified);
    }
    rig.command(b"wd\x05\x01\x18");
    let events = rig.events();
    assert!(matches!(events[..3], [SettingsChanged, SerialLineChanged(_), Fault(_)]));
    assert_eq!((events.len(), rig.device.station_counters().events_lost), (10, 12));
}
