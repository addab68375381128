//! Cables and transceivers that take time, and the watcher that sees who was reached.

use std::cell::RefCell;
use std::rc::Rc;

use fip_sim::{Bus, Channel, DualChannel, Fault, Frame, Frames, Instant};

use crate::support::{ID, Puppet, QUESTION, TIMING, both_levels, us};

fn question_from(start: u64) -> [String; 2] {
    let [start, end] = [start, start + 64].map(Instant::from_micros);
    [format!("activity {start}"), format!("{QUESTION} until {end}")]
}

#[test]
fn a_frame_reaches_each_node_after_the_cable_between_and_its_receive_delay() {
    for mut bus in both_levels() {
        let sender = bus.add("sender", Puppet::sending(100, Frame::IdDat(ID)));
        let [before, beside, after] = ["a", "b", "c"].map(|name| bus.add(name, Puppet::default()));
        for (node, position) in [(sender, 3), (beside, 3), (after, 4)] {
            bus.set_position(Channel::A, node, us(position));
        }
        bus.set_receive_delay(after, us(10));
        bus.run_for(us(500)).unwrap();

        let heard = [before, beside, after].map(|node| bus[node].inputs.clone());
        assert_eq!(heard, [103, 100, 111].map(question_from));
    }
}

#[test]
fn an_echo_is_late_by_both_of_its_node_s_delays() {
    for mut bus in both_levels() {
        let node = bus.add("node", Puppet::sending(100, Frame::IdDat(ID)));
        bus.set_transmit_delay(node, us(2));
        bus.set_receive_delay(node, us(5));
        bus.run_for(us(500)).unwrap();

        let ([start, end], sent) = (question_from(107), Instant::from_micros(164));
        assert_eq!(bus[node].inputs, [start, format!("sent until {sent}"), end]);
        assert_eq!(bus.trace()[0].start, Instant::from_micros(102));
    }
}

#[test]
fn a_node_with_its_echo_hidden_hears_only_others() {
    for mut bus in both_levels() {
        let node = bus.add("node", Puppet::sending(0, Frame::RpFin));
        bus.add("other", Puppet::sending(100, Frame::IdDat(ID)));
        bus.hide_echo(node);
        bus.run_for(us(500)).unwrap();
        assert_eq!(bus[node].endings(), [QUESTION]);
    }
}

#[test]
fn frames_collide_only_where_they_meet() {
    let mut bus = Bus::new(TIMING);
    let near = bus.add("near", Puppet::sending(0, Frame::IdDat(ID)));
    let far = bus.add("far", Puppet::sending(66, Frame::IdDat(ID)));
    bus.set_position(Channel::A, far, us(5));
    bus.run_for(us(500)).unwrap();
    assert_eq!(bus[near].endings(), [QUESTION; 2]);
    assert_eq!(bus[far].endings(), ["damage"]);
}

#[test]
fn each_channel_has_its_own_length() {
    let mut bus = Bus::new(TIMING);
    bus.add_dual("sender", DualChannel::new(TIMING, Puppet::sending(100, Frame::IdDat(ID))));
    let nodes = Channel::BOTH.map(|channel| bus.add_on(channel, "listener", Puppet::default()));
    for node in nodes {
        bus.set_position(Channel::B, node, us(6));
    }
    bus.run_for(us(500)).unwrap();
    assert_eq!(nodes.map(|node| bus[node].inputs.clone()), [100, 106].map(question_from));
}

#[test]
fn a_frame_on_its_way_is_cut_short_by_unplugging_and_forgotten_in_a_restart() {
    for mut bus in both_levels() {
        bus.add("sender", Puppet::sending(0, Frame::IdDat(ID)));
        let nodes @ [unplugged, restarted] =
            ["a", "b"].map(|name| bus.add(name, Puppet::default()));
        nodes.into_iter().for_each(|node| bus.set_receive_delay(node, us(10)));
        bus.run_for(us(40)).unwrap();
        bus.disconnect(unplugged);
        bus.run_for(us(30)).unwrap();
        bus.restart(restarted, Puppet::default());
        bus.run_for(us(500)).unwrap();
        assert_eq!(bus[unplugged].endings(), ["damage"]);
        assert_eq!(bus[restarted].inputs, [""; 0]);
    }
}

#[test]
fn a_watcher_sees_what_each_node_was_given() {
    let mut bus = Bus::new(TIMING);
    let sender = bus.add("sender", Puppet::sending(0, Frame::IdDat(ID))).id();
    let [victim, far] = ["victim", "far"].map(|name| bus.add(name, Puppet::default()).id());
    bus.set_position(Channel::A, far, us(4));
    bus.inject(Fault::Delay(us(7)), Frames::all());
    bus.inject(Fault::FlippedBit(9), Frames::all().heard_by(victim));
    let seen = Rc::new(RefCell::new(Vec::new()));
    let log = seen.clone();
    bus.watch(move |it| {
        assert_eq!((it.sender, it.lateness, &it.sent[..3]), (Some(sender), us(7), &[3, 6, 5][..]));
        let listeners: Vec<_> = it.listeners.iter().map(|it| (it.node, it.delay)).collect();
        log.borrow_mut().push((it.is_for_one, it.has_bit_errors, it.frame.is_some(), listeners));
    });
    bus.run_for(us(500)).unwrap();

    let for_the_rest = (false, false, true, vec![(sender, us(0)), (far, us(4))]);
    assert_eq!(seen.take(), [(true, true, false, vec![(victim, us(0))]), for_the_rest]);
}
