//! A node's clock may step either way at any moment, and the bus goes on.

use fip_dll::{Arbiter, Duration, Instant, Instruction, Machine};
use fip_sim::{Bus, NodeId};

use crate::network::*;

/// Far enough from zero for a clock to be set back.
const LATER: Instant = Instant::from_secs(10);
/// One turn of a 16-bit counter at 1 MHz, and a long step.
const STEPS: [Duration; 2] = [Duration::from_micros(65_536), Duration::from_secs(5)];

fn set_back(bus: &mut Bus, node: NodeId, step: Duration) {
    bus.set_clock(node, bus.now_at(node) - step);
}

/// Steps the clock of each node in turn, at `moments` places spread over a microcycle.
fn step_each_clock(moments: u32, step: impl Fn(&mut Bus, NodeId, u32)) {
    for form in forms() {
        let mut network = Network::new(form, |_| {});
        network.nodes().into_iter().for_each(|node| network.bus.set_clock(node, LATER));
        network.run(4);
        for (node, moment) in (0..moments).flat_map(|it| [0, 1, 2].map(|node| (node, it))) {
            let node = network.nodes()[node];
            let offset = Duration::from_nanos(form.timing.silence().as_nanos() * 13 / 10 + 1);
            network.bus.run_for(offset).unwrap();
            network.run(0);
            step(&mut network.bus, node, moment);
            network.run(4);
            let values = network.run(3);
            let expected = [6, 3 * u32::from(form.is_pair)];
            assert_eq!(values, expected, "{node:?}, {moment}, {form:?}\n{}", network.bus.trace());
            network.bus.take_trace();
        }
    }
}

#[test]
fn every_value_flows_within_four_microcycles_of_a_step_back() {
    step_each_clock(2, |bus, node, moment| set_back(bus, node, STEPS[moment as usize]));
}

#[test]
fn every_value_flows_within_four_microcycles_of_a_step_forward() {
    step_each_clock(2, |bus, node, moment| {
        bus.set_clock(node, bus.now_at(node) + STEPS[moment as usize]);
    });
}

#[test]
fn a_step_back_too_small_to_be_noticed_costs_no_more_than_its_own_length() {
    let step = Duration::from_micros(910);
    for form in forms().filter(|form| form.level == Level::Frames) {
        let mut network = Network::new(form, |_| {});
        for node in network.nodes() {
            set_back(&mut network.bus, node, step);
            network.bus.run_for(step).unwrap();
            network.run(2);
            network.assert_flowing(form, node);
        }
    }
}

#[test]
fn clocks_that_differ_by_a_thousandth_lose_nothing() {
    for form in forms() {
        let mut network = Network::new(form, |network| {
            network.bus.set_drift(network.producer, -1_000);
            network.bus.set_drift(network.consumer, 1_000);
        });
        network.assert_flowing(form, "drift");
    }
}

#[test]
fn a_standby_neither_claims_a_live_bus_nor_misses_a_dead_one_after_a_step() {
    for (timing, is_back, is_alive) in TIMINGS
        .into_iter()
        .flat_map(|timing| [0, 1, 2, 3].map(|case| (timing, case & 1 != 0, case & 2 != 0)))
    {
        let mut bus = Bus::new(timing);
        let master = bus.add("master", Arbiter::new(bus.now(), timing, program(timing)).unwrap());
        let standby = bus.add("standby", candidate(LATER, timing, 0));
        bus.set_clock(standby, LATER);
        bus.run_for(microcycle(timing) * 3 + timing.silence() * 6).unwrap();
        let now = bus.now_at(standby);
        bus.set_clock(standby, if is_back { now - STEPS[1] } else { now + STEPS[1] });
        if !is_alive {
            bus.disconnect(master);
        }
        // One takeover silence shows the step, and the wait then starts again.
        bus.run_for(microcycle(timing) * 4).unwrap();
        assert_eq!(bus[standby].counters().takeovers, u32::from(!is_alive), "{}", bus.trace());
    }
}

#[test]
fn an_arbiter_restarted_on_a_clock_that_was_set_back_starts_when_it_is_told() {
    for timing in TIMINGS {
        for has_timeout in [false, true] {
            let mut arbiter = Arbiter::new(LATER, timing, program(timing)).unwrap();
            let end = arbiter.poll_transmit(LATER).unwrap().at + bits(timing, 64);
            arbiter.handle_transmit_end(end);
            arbiter.handle_timeout(end + timing.silence());

            let mut now = Instant::from_secs(1);
            let start = now + microcycle(timing);
            if has_timeout {
                arbiter.handle_timeout(now);
            }
            arbiter.restart(start);
            let asked_at = (0..5).find_map(|_| {
                let at = arbiter.poll_transmit(now).map(|question| question.at);
                now = arbiter.poll_deadline().unwrap();
                arbiter.handle_timeout(now);
                at
            });
            assert_eq!(asked_at, Some(start));
        }
    }
}

#[test]
fn a_step_back_that_a_timeout_shows_does_not_repeat_the_wait_for_the_next_microcycle() {
    let (timing, at) = (TIMINGS[1], Instant::from_micros);
    let program = [Instruction::Microcycle(Duration::from_millis(20)), Instruction::IdDat(FIRST)];
    // The clock loses 50 ms. One host sleeps until its deadline, and the other ticks each 100 µs.
    for tick in [None, Some(100)] {
        let mut arbiter = Arbiter::new(at(100_000), timing, program).unwrap();
        assert!(arbiter.poll_transmit(at(100_000)).is_some());
        arbiter.handle_transmit_end(at(100_064));
        arbiter.handle_timeout(at(100_214));
        assert!(arbiter.poll_transmit(at(100_214)).is_none());
        let mut times = match tick {
            None => vec![69_986],
            Some(tick) => {
                (100_286..110_000).step_by(tick).chain((60_000..71_000).step_by(tick)).collect()
            }
        }
        .into_iter();
        let start = times.find_map(|micros| {
            arbiter.handle_timeout(at(micros));
            arbiter.poll_transmit(at(micros)).map(|question| question.at)
        });
        let latest = at(70_000 + tick.unwrap_or(0) as u64);
        assert!(start.is_some_and(|it| (at(70_000)..=latest).contains(&it)), "{tick:?}: {start:?}");
    }
}
