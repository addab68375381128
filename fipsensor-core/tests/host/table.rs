//! The host's table, its access points, and the node that it shares.

use fip_sim::Bus;
use fipsensor_core::BridgeMode::{Messages, Variables};
use fipsensor_core::dll::plan::Task;
use fipsensor_core::dll::{ArbiterStation, Station, Variable, VariableSlot};
use fipsensor_core::*;

use crate::plant::*;

const CONFIG: HostConfig = HostConfig::new(TIMING, CYCLE);

#[test]
fn two_new_devices_are_refused_by_name() {
    let [scale, printer] = ["scale", "printer"].map(|name| Tag::new(name).unwrap());
    let mut host = Host::new(CONFIG, [GatewaySlot::EMPTY; 2]);
    host.add(&Settings::delivery(scale), Identifier(0x0559)).unwrap();
    let mut refusal = |settings: Settings, port| host.add(&settings, Identifier(port)).unwrap_err();

    assert_eq!(
        refusal(Settings::delivery(printer), 0x0501).to_string(),
        "\"printer\" and \"scale\" both have the address 0x59: baptise one with another"
    );
    let numbered = Settings::numbered(StationAddress(1), printer);
    for variable in
        (6..=9).map(|code| Settings::delivery(scale).description(Function(code)).unwrap())
    {
        let mut clashing = numbered;
        clashing.describe(variable).unwrap();
        assert_eq!(
            refusal(clashing, 0x0501).to_string(),
            format!("\"printer\" and \"scale\" both use the identifier {}", variable.id())
        );
    }
    for id in [0x0559, 0x1459, 0x4000] {
        let error = HostError::SameIdentifier { id: Identifier(id), tag: printer, other: scale };
        assert_eq!(refusal(numbered, id), error);
    }
    let id = Identifier(0x4001);
    assert_eq!(refusal(numbered, id.0), HostError::BadAccessPoint { id, tag: printer });
    assert_eq!(refusal(Settings::BLANK, 0x0501), HostError::NoAddress);

    host.add(&numbered, Identifier(0x0501)).unwrap();
    let third = settings(2, lines(Messages));
    assert_eq!(host.add(&third, port(2)), Err(HostError::TableFull { slots: 2 }));
    let mut clashing = numbered;
    clashing.describe(Description::serial_reception(Identifier(0x4000), 126)).unwrap();
    assert!(matches!(host.configure(&clashing), Err(HostError::SameIdentifier { .. })));
}

#[test]
fn a_device_that_turns_out_to_have_anothers_identifier_is_not_used() {
    let listed = [0, 1].map(|address| settings(address, lines(Variables)));
    let mut held = listed;
    held[1].describe(Description::serial_transmission(Identifier(0x5000), 126)).unwrap();
    let mut plant = Plant::listing(&listed, &held);
    plant.run(200);
    let GatewayStatus::Unusable(error) = plant.gateway(1).status() else { panic!() };
    let (id, other) = (Identifier(0x5000), StationAddress(0));
    assert_eq!(error.cause, StepCause::SameIdentifier { id, other });

    plant.host().configure(&listed[1]).unwrap();
    assert_eq!(plant.finish(1), Ok(()));
    (0..2).for_each(|address| plant.assert_flows(address));
}

#[test]
fn a_gateway_can_be_removed_and_added_while_the_bus_runs() {
    let mut plant = Plant::ready(&[lines(Messages), lines(Messages)]);
    plant.gateway(0).write(b"unsent\r");
    let removed = plant.host().remove(StationAddress(0)).unwrap();
    assert_eq!(removed.unsent(), b"unsent\r");
    assert_eq!(plant.host().inspect(removed.address()), Err(HostError::Unknown(removed.address())));
    plant.assert_flows(1);
    plant.host().add(removed.settings(), removed.port()).unwrap();
    plant.assert_flows(0);
}

#[test]
fn the_tasks_are_what_the_manual_says_that_an_arbiter_must_scan() {
    let mut held = settings(0, lines(Messages));
    let periodic = Description::serial_messages(Identifier(0x3000), MessageTransfer::Periodic);
    held.describe(periodic).unwrap();
    let host = host_of(CONFIG, &[held]);
    let questions: Vec<_> = host.tasks().map(|task| task.question().to_string()).collect();
    assert_eq!(questions, ["ID_DAT 0x1400", "ID_DAT 0x0500", "ID_MSG 0x3000", "ID_DAT 0x6000"]);
    assert!(host.tasks().all(|task| task.period() == CYCLE));
}

#[test]
fn it_never_speaks_unless_it_is_asked() {
    let mut bus = Bus::new(TIMING);
    let host = bus.add("host", host_of(CONFIG, &[settings(0, lines(Messages))]));
    bus[host].gateway_mut(StationAddress(0)).unwrap().write(b"\r");
    bus[host].inspect(StationAddress(0)).unwrap();
    bus.run_for(Duration::from_secs(5)).unwrap();
    assert_eq!(bus.counters().frames, 0);
}

#[test]
fn it_acknowledges_only_at_its_own_access_points() {
    let shared = Identifier(0x0600);
    let mut held = [0, 1, 2].map(|address| settings(address, lines(Messages)));
    held[1].set_destination(shared);
    held[2].set_destination(OTHER);
    // The bus is strict, so a second acknowledgement would end the run.
    let host = host_of(CONFIG.with_lsap(shared), &held);
    let mut plant = Plant::on(Bus::new(TIMING).strict(), host, &held).settled();
    let other = plant.add_other_station();
    plant.serial_in(2, b"for the other\r");
    (0..2).for_each(|address| plant.assert_flows(address));
    plant.run(40);
    assert_eq!(plant.bus[other].poll_message().unwrap().data, b"for the other\r");
    assert_eq!((plant.sites[2].read.len(), plant.events(2)), (0, vec![]));

    // With that station gone, nobody answers for it.
    plant.bus.disconnect(other);
    plant.serial_in(2, b"for nobody\r");
    plant.run(60);
    assert_eq!((plant.sites[2].read.len(), plant.device(2).counters().lost_to_bus), (0, 1));
}

#[test]
fn it_shares_a_node_with_the_arbiter_and_the_callers_variables() {
    for mode in BOTH_MODES {
        let (held, own) = (settings(0, lines(mode)), Identifier(0x0605));
        let host = host_of(CONFIG, &[held]);
        let tasks: Vec<_> = host.tasks().chain([Task::variable(own, CYCLE, 1)]).collect();
        let [mut mine, mut display] = [(); 2].map(|()| Station::new(TIMING, [VariableSlot::EMPTY]));
        mine.add(Variable::produced(own)).unwrap();
        mine.write(own, &[42]).unwrap();
        display.add(Variable::consumed(own)).unwrap();

        let mut bus = Bus::new(TIMING).strict();
        let master = ArbiterStation::new(TIMING, plc_for(bus.now(), &tasks), mine);
        let node = bus.add("node", ArbiterStation::new(TIMING, master, host));
        let (display, device) =
            (bus.add("display", display), bus.add("device", Device::new(TIMING)));
        bus[device].load(&held);
        bus[device].handle_serial(Instant::ZERO, b"in\r");
        bus[node].station_mut().gateway_mut(StationAddress(0)).unwrap().write(b"out\r");
        bus.run_for(Duration::from_millis(300)).unwrap();

        assert_eq!(bus[display].read(own).unwrap(), [42]);
        assert_eq!(bus[device].poll_serial(&mut [0; 16]), Some(&b"out\r"[..]));
        let gateway = bus[node].station_mut().gateway_mut(StationAddress(0)).unwrap();
        assert_eq!(gateway.read_block(&mut [0; 16]), Some(&b"in\r"[..]));
        assert_eq!(gateway.counters().lost_to_bus, 0);
    }
}

#[test]
fn a_slot_and_a_device_are_as_small_as_their_documentation_says() {
    let sizes = (size_of::<GatewaySlot>(), size_of::<Device>());
    assert!(sizes.0 <= 3_840 && sizes.1 <= 5_376, "{sizes:?}");
}
