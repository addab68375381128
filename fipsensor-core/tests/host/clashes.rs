//! Devices on the bus that share an address or an identifier, although the host's table says otherwise.

use fip_sim::Bus;
use fipsensor_core::BridgeMode::Variables;
use fipsensor_core::*;

use crate::plant::*;

const RECEPTION: Identifier = Identifier(0x4000);
const TRANSMISSION: Identifier = Identifier(0x5000);

/// Gateway 0 is in service. Gateway 1 is unplugged, and its device has `variable` of gateway 0.
fn plant_before_clash(variable: Description) -> Plant {
    let listed = [0, 1].map(|address| settings(address, lines(Variables)));
    let mut held = listed;
    held[1].describe(variable).unwrap();
    let mut plant =
        Plant::on(Bus::new(TIMING), host_of(HostConfig::new(TIMING, CYCLE), &listed), &held);
    plant.bus.disconnect(plant.sites[1].device);
    plant.assert_flows(0);
    plant.sites[0].read.clear();
    plant
}

fn cause(plant: &mut Plant, address: usize) -> Option<StepCause> {
    match plant.gateway(address).status() {
        GatewayStatus::Unusable(error) => Some(error.cause),
        _ => None,
    }
}

#[test]
fn a_block_in_anothers_variable_is_not_read_as_the_others() {
    // A stranger fails its check before the host has read its variables.
    for tag in ["gateway 1", "stranger"] {
        let mut plant = plant_before_clash(Description::serial_reception(RECEPTION, 126));
        let mut held = *plant.device(1).settings();
        held.set_tag(Tag::new(tag).unwrap());
        plant.device(1).load(&held);
        plant.bus.reconnect(plant.sites[1].device);
        for _ in 0..4 {
            plant.serial_in(1, b"not from 0\r");
            plant.run(250);
        }
        plant.bus.disconnect(plant.sites[1].device);
        plant.run(1000);
        assert_eq!(plant.sites[0].read, [b""; 0], "{tag}");
        assert_eq!(plant.gateway(1).counters().lost_to_bus, 4, "{tag}");
        plant.assert_flows(0);
    }
}

#[test]
fn nothing_is_sent_in_a_variable_that_two_devices_would_transmit() {
    let mut plant = plant_before_clash(Description::serial_transmission(TRANSMISSION, 126));
    plant.bus.reconnect(plant.sites[1].device);
    plant.run_until(|plant| cause(plant, 1).is_some());
    plant.sites[0].transmitted.clear();
    plant.gateway(0).write(b"only for 0\r");
    plant.run(1000);
    for (address, other) in [(0, StationAddress(1)), (1, StationAddress(0))] {
        let clash = StepCause::SameIdentifier { id: TRANSMISSION, other };
        assert_eq!(cause(&mut plant, address), Some(clash));
    }
    // Settings that keep the identifier mend nothing.
    plant.host().configure(&settings(0, lines(Variables))).unwrap();
    assert!(matches!(plant.finish(0), Err((_, StepCause::SameIdentifier { .. }))));

    plant.host().configure(&settings(1, lines(Variables))).unwrap();
    assert_eq!(plant.finish(1), Ok(()));
    plant.run(1000);
    assert_eq!(plant.sites[0].transmitted, b"only for 0\r");
    assert_eq!(plant.sites[1].transmitted, b"");
    assert!(!plant.events(0).iter().any(|it| matches!(it, GatewayEvent::SettingsDiffer(_))));
}

#[test]
fn a_raw_command_does_not_put_a_clashing_device_into_service() {
    let mut plant = plant_before_clash(Description::serial_transmission(TRANSMISSION, 126));
    plant.bus.reconnect(plant.sites[1].device);
    plant.run_until(|plant| cause(plant, 1).is_some());
    plant.host().command(StationAddress(1), Command::ReadDevice).unwrap();
    assert_eq!(plant.finish(1), Ok(()));
    plant.run(1000);
    assert!(!plant.events(1).contains(&GatewayEvent::Ready));
}

#[test]
fn a_raw_command_does_not_stand_in_for_the_check_that_it_interrupts() {
    for start in (0..160).step_by(10) {
        let listed = settings(0, lines(Variables));
        let mut held = listed;
        held.describe(Description::serial_transmission(Identifier(0x5100), 126)).unwrap();
        held.set_destination(OTHER);
        let mut plant = Plant::listing(&[listed], &[held]);
        plant.run(start);
        plant.host().command(StationAddress(0), Command::ReadDevice).unwrap();
        assert_eq!(plant.finish(0), Ok(()));
        plant.assert_flows(0);
        plant.run(100);
        assert_eq!(plant.gateway(0).settings(), &held, "after {start} ms");
    }
}

#[test]
fn two_devices_at_one_address_are_absent_until_one_is_unplugged() {
    let held = [settings(0, lines(Variables)); 2];
    let host = host_of(HostConfig::new(TIMING, CYCLE), &held[..1]);
    let mut plant = Plant::on(Bus::new(TIMING), host, &held);
    plant.run(300);
    assert_eq!(plant.events(0), [GatewayEvent::Absent]);
    assert!(plant.host().station_counters().damaged > 0);
    plant.bus.disconnect(plant.sites[1].device);
    plant.assert_flows(0);
}
