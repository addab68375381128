//! A bus of two channels.

use fip_sim::dll::{DualChannel, Frame};
use fip_sim::{Bus, Channel, Fault, Frames, Node};

use crate::support::*;

/// What listeners on A and on B hear of a redundant node's frame.
fn heard_on_each(
    mut bus: Bus,
    prepare: impl FnOnce(&mut Bus, Node<DualChannel<Puppet>>),
) -> [String; 2] {
    let sender =
        bus.add_dual("sender", DualChannel::new(TIMING, Puppet::sending(10, Frame::RpFin)));
    let listeners = Channel::BOTH.map(|channel| bus.add_on(channel, "listener", Puppet::default()));
    prepare(&mut bus, sender);
    bus.run_for(us(200)).unwrap();
    assert_eq!((bus.counters().frames, bus.counters().collisions), (1, 0));
    listeners.map(|listener| bus[listener].endings().concat())
}

#[test]
fn a_redundant_node_sends_on_both_channels_and_each_fails_alone() {
    for make in [Bus::new, Bus::manchester] {
        assert_eq!(heard_on_each(make(TIMING), |_, _| {}), ["RP_FIN", "RP_FIN"]);
        assert_eq!(heard_on_each(make(TIMING), |bus, _| bus.cut(Channel::A)), ["", "RP_FIN"]);
        let unplug = |bus: &mut Bus, sender| bus.disconnect_from(Channel::B, sender);
        assert_eq!(heard_on_each(make(TIMING), unplug), ["RP_FIN", ""]);
        let spoil =
            |bus: &mut Bus, _| bus.inject(Fault::BitErrors(1), Frames::all().on(Channel::B));
        assert_eq!(heard_on_each(make(TIMING), spoil), ["RP_FIN", "damage"]);
    }
}

#[test]
fn a_redundant_node_hears_each_channel_as_itself() {
    for mut bus in both_levels() {
        let node = bus.add_dual("node", DualChannel::new(TIMING, Puppet::default()));
        bus.add_on(Channel::B, "other", Puppet::sending(10, Frame::RpFin));
        bus.run_for(us(200)).unwrap();
        assert_eq!(bus[node].machine().endings(), ["RP_FIN"]);
        assert_eq!(Channel::BOTH.map(|channel| bus[node].counters(channel).frames), [0, 1]);
        assert_eq!(bus.trace().to_string(), "     10.000  other/B    RP_FIN\n");
    }
}
