//! Devices that come, go, restart and are replaced.

use fip_sim::Bus;
use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::GatewayEvent::{Absent, Present, Ready, Restarted, SettingsDiffer, Unusable};
use fipsensor_core::*;

use crate::plant::*;

#[test]
fn a_device_is_found_checked_and_named() {
    let held = [settings(0, lines(Variables))];
    let mut plant = Plant::listing(&held, &held);
    plant.device(0).set_identity(Identity::new("HLP", "FIPSENSOR", "2.0.1").unwrap());
    let gateway = plant.gateway(0);
    assert_eq!((gateway.status(), gateway.identity()), (GatewayStatus::Absent, None));
    plant.run(10);
    assert_eq!(plant.gateway(0).status(), GatewayStatus::Checking);
    plant.run(200);
    assert_eq!(plant.events(0), [Present, Ready]);

    let gateway = plant.gateway(0);
    let names = gateway.identity().unwrap();
    assert_eq!(
        [names.vendor(), names.model(), names.version()],
        [&b"HLP"[..], b"FIPSENSOR", b"2.0.1"]
    );
    assert_eq!(gateway.tag().to_string(), "gateway 0");
    assert_eq!(gateway.descriptions().unwrap().iter().len(), 10);
}

#[test]
fn data_waits_at_both_ends_while_a_device_is_unplugged() {
    for mode in BOTH_MODES {
        let mut plant = Plant::ready(&[lines(mode), lines(mode)]);
        let device = plant.sites[0].device;
        plant.bus.disconnect(device);
        let took = plant.run_until(|plant| plant.gateway(0).status() == GatewayStatus::Absent);
        assert!(took > CYCLE * 2 && took < CYCLE * 4, "{took}");
        let text = b"1\r2\r3\r4\r5\r6\r7\r8\r";
        plant.serial_in(0, text);
        plant.gateway(0).write(text);
        plant.assert_flows(1);

        plant.bus.reconnect(device);
        plant.run(400);
        assert_eq!([&plant.sites[0].read.concat(), &plant.sites[0].transmitted], [text; 2]);
        assert_eq!([plant.events(0), plant.events(1)], [vec![Absent, Present, Ready], vec![]]);
        assert_eq!(plant.gateway(0).counters().absences, 1);
    }
}

#[test]
fn a_device_that_was_never_there_is_reported_once() {
    let held = [settings(0, lines(Messages))];
    let mut plant = Plant::listing(&held, &held);
    plant.bus.disconnect(plant.sites[0].device);
    plant.run(1000);
    assert_eq!(plant.events(0), [Absent]);
}

#[test]
fn a_silent_arbiter_makes_every_device_absent() {
    let mut plant = Plant::ready(&[lines(Messages)]);
    plant.bus.disconnect(plant.plc);
    let took = plant.run_until(|plant| plant.gateway(0).status() == GatewayStatus::Absent);
    // The timeout is eight cycles and 200 ms, from the last answer.
    assert!((340..=380).contains(&took.as_millis()), "{took}");
    plant.bus.reconnect(plant.plc);
    plant.assert_flows(0);
}

#[test]
fn a_restart_is_reported_however_short_it_is() {
    let mut plant = Plant::ready(&[lines(Variables)]);
    let now = plant.bus.now();
    plant.device(0).restart(now);
    plant.run(2300);
    assert_eq!(plant.events(0), [Absent, Present, Restarted, Ready]);

    plant.device(0).load(&settings(0, lines(Variables)));
    plant.run(300);
    assert_eq!(plant.events(0), [Restarted, Ready]);
    assert_eq!(plant.gateway(0).counters().restarts, 2);
}

#[test]
fn blocks_are_read_by_the_devices_settings_and_not_by_the_tables() {
    let held = [settings(0, lines(Variables).with_end_character(b'\n'))];
    let mut plant = Plant::listing(&[settings(0, lines(Variables))], &held);
    plant.serial_in(0, b"a\rb\n");
    plant.run(300);
    assert_eq!(plant.events(0), [Present, SettingsDiffer(Step::Operational), Ready]);
    assert_eq!(plant.sites[0].read, [b"a\rb\n"]);
    assert_eq!(plant.gateway(0).settings(), &held[0]);
}

#[test]
fn no_data_crosses_a_stranger_at_the_address_until_it_is_accepted() {
    for mode in BOTH_MODES {
        let mut plant = Plant::ready(&[lines(mode)]);
        let (mut spare, tag) = (settings(0, lines(mode)), Tag::new("spare").unwrap());
        spare.set_tag(tag);
        plant.device(0).load(&spare);
        plant.serial_in(0, b"from the spare\r");
        plant.run(100);
        plant.gateway(0).write(b"kept\r");
        plant.run(900);

        let GatewayStatus::Unusable(error) = plant.gateway(0).status() else { panic!() };
        assert_eq!((error.step, error.cause), (Step::Identification, StepCause::OtherTag(tag)));
        assert_eq!(plant.events(0).iter().filter(|&&event| event == Unusable(error)).count(), 1);
        assert_eq!((plant.sites[0].read.len(), plant.sites[0].transmitted.len()), (0, 0));

        plant.host().inspect(StationAddress(0)).unwrap();
        assert_eq!(plant.finish(0), Ok(()));
        plant.run(60);
        assert_eq!(
            (plant.gateway(0).tag(), &plant.sites[0].transmitted[..]),
            (tag, &b"kept\r"[..])
        );
        // A message has waited in the device, and a value could not.
        let lost = plant.gateway(0).counters().lost_to_bus;
        assert_eq!(
            (plant.sites[0].read.len(), lost),
            if mode == Messages { (1, 0) } else { (0, 1) }
        );
    }
}

#[test]
fn a_change_that_another_station_makes_spoils_no_block() {
    for delay in (0..20).step_by(4) {
        let mut plant = Plant::ready(&[lines(Variables)]);
        let other = plant.add_other_station();
        plant.run(40 + delay);
        let (to, acknowledged) = (Identifier(0x6000), dll::Delivery::Acknowledged);
        plant.bus[other]
            .send_message(OTHER, MessageAddress::local(to), b"wd\x06\x01\n", acknowledged)
            .unwrap();
        let device = plant.sites[0].device;
        let end_of = |device: &Device| device.settings().operational().end_character();
        plant.bus.run_until(CYCLE * 2, |bus| end_of(&bus[device]) == Some(b'\n')).unwrap();
        plant.serial_in(0, b"new\n");
        plant.gateway(0).write(b"a\rb\n");
        plant.run(300);
        assert_eq!(plant.sites[0].read, [b"new\n"]);
        assert_eq!(plant.sites[0].transmitted, b"a\rb\n");
        // The value could also be a block of 16 bytes from before the change, and the host says so.
        let doubt = GatewayEvent::BlockLost(Direction::ToBus, LossCause::Ambiguous);
        assert_eq!(plant.events(0), [doubt, SettingsDiffer(Step::Operational), Ready]);
    }
}

#[test]
fn timeouts_follow_the_cycle_that_is_given_and_the_one_that_is_measured() {
    let (held, slow) = ([settings(0, lines(Messages))], Duration::from_millis(1500));
    for given in [slow, CYCLE] {
        let tasks: Vec<_> = host_of(HostConfig::new(TIMING, slow), &held).tasks().collect();
        let host = host_of(HostConfig::new(TIMING, given), &held);
        let mut plant = Plant::on(Bus::new(TIMING).strict(), host, &held);
        plant.bus.restart(plant.plc, plc_for(Instant::ZERO, &tasks));
        plant.tick = Duration::from_millis(100);
        let mut plant = plant.settled();
        plant.host().configure(&settings(0, lines(Variables))).unwrap();
        assert_eq!(plant.finish(0), Ok(()));
        assert_eq!(plant.gateway(0).counters().retries, 0);
        assert!(!plant.events(0).contains(&Absent));
        plant.assert_flows(0);
    }
}

#[test]
fn a_clock_that_is_set_back_stops_nothing() {
    let mut plant = Plant::ready(&[lines(Variables)]);
    plant.bus.set_clock(plant.host, Instant::from_millis(100_000));
    plant.run(300);
    plant.assert_flows(0);
    plant.bus.set_clock(plant.host, Instant::ZERO);
    let began = plant.bus.now();
    plant.assert_flows(0);
    plant.bus.disconnect(plant.plc);
    plant.run_until(|plant| plant.gateway(0).status() == GatewayStatus::Absent);
    assert!(plant.bus.now() - began < Duration::from_secs(1));
}

/// Two `wd` that end blocks first at a line feed, and then at 16 bytes alone.
const TWO_CHANGES: [Command<'static>; 2] = [
    Command::WriteDevice { index: 6, data: b"\n" },
    Command::WriteDevice { index: 5, data: &[0x11] },
];

/// Checks that the line that came between [`TWO_CHANGES`] was delivered as it was, or counted.
#[track_caller]
fn assert_not_padded(plant: &mut Plant) {
    plant.run(400);
    assert_eq!(plant.gateway(0).settings().operational().end_character(), None);
    match &plant.sites[0].read[..] {
        [] => assert!(plant.gateway(0).counters().lost_to_bus > 0),
        read => assert_eq!(read, [b"between\n"]),
    }
}

#[test]
fn a_block_cut_between_two_changes_by_another_station_is_not_padded() {
    let mut plant = Plant::ready(&[lines(BridgeMode::Variables)]);
    let other = plant.add_other_station();
    plant.run(40);
    for (command, line) in TWO_CHANGES.into_iter().zip([&b"between\n"[..], b""]) {
        let (to, mut buffer) = (MessageAddress::local(Identifier(0x6000)), [0; 12]);
        let (bytes, held) = (command.write(&mut buffer).unwrap(), *plant.device(0).settings());
        plant.bus[other].send_message(OTHER, to, bytes, dll::Delivery::Acknowledged).unwrap();
        plant.run_until(|plant| *plant.device(0).settings() != held);
        plant.serial_in(0, line);
        plant.run(22);
    }
    assert_not_padded(&mut plant);
}

#[test]
fn a_block_cut_between_two_raw_writes_after_a_restart_is_not_padded() {
    let mut plant = Plant::ready(&[lines(BridgeMode::Variables)]);
    let held = *plant.device(0).settings();
    plant.device(0).load(&held);
    plant.run_until(|plant| !plant.is_ready());
    for (command, line) in TWO_CHANGES.into_iter().zip([&b"between\n"[..], b""]) {
        plant.host().command(StationAddress(0), command).unwrap();
        assert_eq!(plant.finish(0), Ok(()));
        plant.serial_in(0, line);
        plant.run(22);
    }
    assert_not_padded(&mut plant);
}
