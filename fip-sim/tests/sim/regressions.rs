//! The smallest case of each fault that the random campaign has found in the machines.

use fip_sim::dll::Instruction::{IdDat, Microcycle};
use fip_sim::dll::{
    Arbiter, ArbiterStation, Identifier, Requests, Station, StationEvent, Variable, VariableSlot,
};
use fip_sim::{Bus, DualChannel, Frame, Instant};

use crate::support::{ID, Puppet, TIMING, producer, us};

const OTHER: Identifier = Identifier(0x0606);

#[test]
fn a_node_with_no_echo_does_not_take_an_answer_for_the_echo_of_its_own_value() {
    // In the second run, a rival's answer once passes for the node's echo.
    for (has_rival, least) in [(false, 20), (true, 16)] {
        let mut bus = Bus::new(TIMING);
        let program = [Microcycle(us(1000)), IdDat(OTHER), IdDat(ID)];
        let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 2]);
        station.add(Variable::produced(OTHER)).unwrap();
        station.add(Variable::consumed(ID).with_indication()).unwrap();
        station.write(OTHER, &[1]).unwrap();
        let arbiter = Arbiter::new(bus.now(), TIMING, program).unwrap();
        let node = bus.add("node", ArbiterStation::new(TIMING, arbiter, station));
        bus.hide_echo(node);
        bus.add("sensor", producer(&[2]));
        if has_rival {
            bus.add("rival", Puppet::sending(77, Frame::RpDat(Requests::NONE, &[3])));
        }
        let received = bus.attach(node, 0, |node, received, _| {
            while let Some(event) = node.station_mut().poll_event() {
                *received += u32::from(event == StationEvent::Received(ID));
            }
        });
        bus.run_for(us(20_000)).unwrap();
        assert!(bus[received] >= least, "{} of 20 values", bus[received]);
    }
}

#[test]
fn an_answer_cut_short_at_once_on_both_channels_does_not_hold_the_arbiter_up() {
    let mut bus = Bus::new(TIMING);
    let program = [Microcycle(us(1000)), IdDat(ID)];
    let arbiter = Arbiter::new(bus.now(), TIMING, program).unwrap();
    bus.add_dual("arbiter", DualChannel::new(TIMING, arbiter));
    let sensor = bus.add_dual("sensor", DualChannel::new(TIMING, producer(&[2])));
    // The answer begins at 78 µs, so it ends within 24 bit times of the question.
    bus.at(Instant::from_micros(87), move |bus| bus.disconnect(sensor));
    bus.run_for(us(1_100)).unwrap();
    assert_eq!(bus.trace().last().unwrap().start, Instant::from_micros(1_000));
}
