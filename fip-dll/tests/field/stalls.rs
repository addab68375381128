//! A host may stall, and pass in what it missed before its timer, after it, or not at all.

use fip_dll::{ArbiterStation, Channel, Damage, DualChannel, Duration, Frame, Instant, Machine};
use fip_sim::{Backlog, Bus};

use crate::network::*;

const BACKLOGS: [Backlog; 3] = [Backlog::BeforeTimer, Backlog::AfterTimer, Backlog::Lost];

#[test]
fn a_stalled_standby_leaves_a_live_bus_alone_and_still_replaces_a_dead_master() {
    for form in forms().filter(|form| !form.is_candidate) {
        let (timing, cycle) = (form.timing, microcycle(form.timing));
        let mut network = Network::new(form, |_| {});
        let standby = candidate(network.bus.now(), timing, 0);
        let (standby, _) = if form.is_pair {
            let pair = ArbiterStation::new(timing, standby, peer(timing, (&[], 0), &[]));
            plug(&mut network.bus, form.is_dual, pair, |_| None)
        } else {
            plug(&mut network.bus, form.is_dual, standby, |_| None)
        };
        for backlog in BACKLOGS {
            // The host wakes in the quiet end of a microcycle, and then in its traffic.
            for stall in [timing.silence() * 15, cycle * 6 + timing.turnaround()] {
                network.run(1);
                network.bus.stall(standby, stall, backlog);
                network.run(8);
                network.assert_flowing(form, (backlog, stall));
            }
        }
        let mut senders = network.bus.trace().iter().map(|record| record.sender);
        assert!(senders.all(|sender| sender != Some(standby)), "{form:?}");

        network.bus.disconnect(network.arbiter);
        network.run(2);
        assert_eq!(network.run(2)[0], if form.is_pair { 2 } else { 4 }, "{form:?}");
    }
}

#[test]
fn a_master_that_was_replaced_during_its_stall_does_not_speak_again() {
    for (timing, backlog) in TIMINGS.into_iter().flat_map(|it| BACKLOGS.map(|log| (it, log))) {
        for eighths in 0..8 {
            let mut bus = Bus::new(timing);
            bus.add("producer", peer(timing, (&[FIRST, SECOND], 4), &[]));
            let nodes =
                [0, 1].map(|address| bus.add("node", candidate(bus.now(), timing, address)));
            bus.run_for(microcycle(timing) * 3).unwrap();
            bus.stall(nodes[0], microcycle(timing) * 5 + timing.silence() * eighths, backlog);
            bus.run_for(microcycle(timing) * 10).unwrap();
            let found = (nodes.map(|node| bus[node].is_active()), bus.counters().collisions);
            assert_eq!(found, ([false, true], 0), "{backlog:?}, {eighths}\n{}", bus.trace());
        }
    }
}

#[test]
fn any_node_goes_on_after_a_stall_and_nobody_speaks_out_of_turn() {
    // One timing at wire level is enough, since a stall is the host's affair.
    let is_tried = |form: &Form| form.level == Level::Frames || form.timing == TIMINGS[2];
    for form in forms().filter(is_tried) {
        let mut network = Network::new(form, |_| {});
        for (backlog, node) in BACKLOGS.into_iter().flat_map(|it| [0, 1, 2].map(|node| (it, node)))
        {
            network.bus.run_for(form.timing.silence()).unwrap();
            let stall = microcycle(form.timing) * 2 + Duration::from_micros(30);
            network.bus.stall(network.nodes()[node], stall, backlog);
            network.run(6);
            network.assert_flowing(form, (backlog, node));
        }
    }
}

#[test]
fn a_standby_whose_timer_is_always_late_still_takes_over() {
    let timing = TIMINGS[1];
    let wait = microcycle(timing) + (timing.unanswered_transaction() + timing.turnaround()) * 2;
    // A timer that is up to a silence time late costs a turnaround, and a later one a whole wait.
    for (late, extension) in [(timing.silence(), timing.turnaround()), (bits(timing, 151), wait)] {
        let mut standby = candidate(Instant::ZERO, timing, 0);
        let heard = Instant::from_micros(100);
        standby.handle_frame(heard, Frame::IdDat(FIRST));
        let now = heard + wait + late;
        standby.handle_timeout(now);
        assert!(standby.poll_transmit(now).is_none());
        assert_eq!(standby.poll_deadline(), Some(now + extension));
        let mut now = now + extension + late;
        standby.handle_timeout(now);
        if late > timing.silence() {
            // This may have been a second stall, so the host gets a turnaround for its backlog.
            assert!(standby.poll_transmit(now).is_none());
            assert_eq!(standby.poll_deadline(), Some(now + timing.turnaround()));
            now += timing.turnaround() + late;
            standby.handle_timeout(now);
        }
        assert!(standby.poll_transmit(now).is_some());
    }
}

#[test]
fn a_new_standby_does_not_claim_the_bus_over_a_backlog_that_came_on_one_channel() {
    let timing = TIMINGS[1];
    for (has_had_noise, claims) in [(false, false), (true, true)] {
        let mut node = DualChannel::new(timing, candidate(Instant::ZERO, timing, 0));
        if has_had_noise {
            node.handle_activity(Channel::A, Instant::from_micros(10));
            node.handle_damage(Channel::A, Instant::from_micros(30), Damage::Unspecified);
            node.handle_timeout(Instant::from_micros(200));
        }
        let due = node.poll_deadline().unwrap();
        node.handle_activity(Channel::A, due - Duration::from_micros(100));
        // Babble that goes on must not keep the bus without an arbiter.
        if has_had_noise {
            node.handle_timeout(due);
        }
        assert_eq!(node.poll_transmit(due + Duration::from_micros(500)).is_some(), claims);
    }
}
