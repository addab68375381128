//! The host behind one transceiver with the arbiter and the caller's own station, on a faulty bus.

use fip_sim::{Bus, Fault, Frames};
use fipsensor_core::dll::plan::Task;
use fipsensor_core::dll::{Station, Variable, VariableSlot};
use fipsensor_core::*;

use crate::plant::*;

const OWN: Identifier = Identifier(0x0605);
const LINES: u8 = 60;

/// Checks that numbered lines came whole, in order and once, and returns how many did not come.
fn missing(arrived: &[u8]) -> u32 {
    let numbers = arrived.chunks(2).map(|line| (line[1] == b'\r').then_some(line[0]).unwrap());
    assert!(numbers.is_sorted_by(|one, next| one < next), "{arrived:?}");
    u32::from(LINES) - arrived.len() as u32 / 2
}

/// Sends lines both ways through a gateway in message mode, where every loss must be counted.
fn exchange<M: Machine + 'static>(
    mut bus: Bus,
    has_echo: bool,
    join: impl Fn(Plc, Station<[VariableSlot; 1]>, AnyHost) -> M,
    host_in: impl Fn(&mut M) -> &mut AnyHost,
) {
    let held = settings(0, OperationalConfig::new(BridgeMode::Messages, 2));
    let host = host_of(HostConfig::new(TIMING, CYCLE), &[held]);
    let tasks: Vec<_> = host.tasks().chain([Task::variable(OWN, CYCLE, 1)]).collect();
    let mut own = Station::new(TIMING, [VariableSlot::EMPTY]);
    own.add(Variable::produced(OWN)).unwrap();
    own.write(OWN, &[42]).unwrap();
    let node = bus.add("node", join(plc_for(bus.now(), &tasks), own, host));
    if !has_echo {
        bus.hide_echo(node);
    }
    let device = bus.add("device", Device::new(TIMING));
    bus[device].load(&held);
    for fault in [Fault::Loss, Fault::BitErrors(1), Fault::Truncation] {
        bus.inject(fault, Frames::all().with_probability(0.01));
        bus.inject(fault, Frames::all().with_probability(0.02).heard_by_one());
    }

    let (mut read, mut transmitted) = (Vec::<u8>::new(), Vec::<u8>::new());
    for round in 0..LINES + 20 {
        let (now, line) = (bus.now(), [b' ' + round, b'\r']);
        if round < LINES {
            bus[device].handle_serial(now, &line);
            host_in(&mut bus[node]).gateways_mut().for_each(|it| assert_eq!(it.write(&line), 2));
        } else {
            bus.clear_faults();
        }
        bus.run_for(CYCLE * 2).unwrap();
        while let Some(block) = bus[device].poll_serial(&mut [0; 2]) {
            transmitted.extend(block);
        }
        let gateway = host_in(&mut bus[node]).gateway_mut(StationAddress(0)).unwrap();
        while let Some(block) = gateway.read_block(&mut [0; 2]) {
            read.extend(block);
        }
    }
    let at_host = host_in(&mut bus[node]).gateway(StationAddress(0)).unwrap().counters();
    assert!(missing(&transmitted) <= at_host.lost_to_serial, "{at_host:?}");
    assert!(missing(&read) <= at_host.lost_to_bus + bus[device].counters().lost_to_bus);
    assert!(missing(&read) + missing(&transmitted) < u32::from(LINES) / 3, "{at_host:?}");
    assert!(bus.counters().faults > 50);
}

#[test]
fn every_block_arrives_or_is_counted_however_the_machines_are_joined() {
    for seed in 0..2 {
        let (bus, has_echo) = (|| Bus::new(TIMING).with_seed(seed), seed % 2 == 0);
        exchange(
            bus(),
            has_echo,
            |plc, own, host| MachinePair::new(TIMING, MachinePair::new(TIMING, plc, own), host),
            |node| node.parts_mut().1,
        );
        exchange(
            bus(),
            has_echo,
            |plc, own, host| MachinePair::new(TIMING, plc, MachinePair::new(TIMING, host, own)),
            |node| node.parts_mut().1.parts_mut().0,
        );
    }
}
