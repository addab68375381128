//! Each node's own clock.

use fip_sim::dll::{Arbiter, Instruction};
use fip_sim::{Bus, Duration, Frame, Instant};

use crate::support::{ID, Puppet, QUESTION, TIMING, both_levels, us};

#[test]
fn a_machine_gets_and_gives_times_by_its_own_clock() {
    for mut bus in both_levels() {
        let sender = bus.add("sender", Puppet::sending(5_100, Frame::IdDat(ID)));
        let listener = bus.add("listener", Puppet::default());
        bus.set_clock(sender, Instant::from_micros(5_000));
        bus.set_clock(listener, Instant::from_micros(300));
        bus.run_for(us(1_000)).unwrap();

        assert_eq!(bus.trace()[0].start, Instant::from_micros(100));
        let [start, end, sent] = [400, 464, 5_164].map(Instant::from_micros);
        let heard = [format!("activity {start}"), format!("{QUESTION} until {end}")];
        assert_eq!(bus[listener].inputs, heard);
        assert!(bus[sender].inputs.contains(&format!("sent until {sent}")));
    }
}

#[test]
fn a_drift_changes_a_node_s_periods_and_its_bit_rate() {
    // The last nanosecond of each figure is rounded up.
    for (ppm, period, frame) in [(1_000, 999_001, 63_937), (-1_000, 1_001_002, 64_065)] {
        for mut bus in both_levels() {
            let program = [Instruction::Microcycle(us(1_000)), Instruction::IdDat(ID)];
            let arbiter = bus.add("arbiter", Arbiter::new(Instant::ZERO, TIMING, program).unwrap());
            let listener = bus.add("listener", Puppet::default());
            bus.set_drift(arbiter, ppm);
            bus.run_for(us(1_500)).unwrap();

            assert_eq!(bus.trace()[0].end, Instant::from_nanos(frame));
            assert_eq!(bus.trace()[1].start, Instant::from_nanos(period));
            assert_eq!(bus[listener].endings(), [QUESTION; 2]);
        }
    }
}

#[test]
fn a_step_either_way_shows_in_the_next_input_and_moves_no_waiting_frame() {
    for (reading, end) in [(9_000, 9_114), (10, 124)] {
        let mut bus = Bus::new(TIMING);
        let node = bus.add("node", Puppet::sending(100, Frame::IdDat(ID)));
        bus.run_for(us(50)).unwrap();
        bus.set_clock(node, Instant::from_micros(reading));
        bus.run_for(us(500)).unwrap();

        assert_eq!(bus.trace()[0].start, Instant::from_micros(100));
        assert!(bus[node].inputs.contains(&format!("sent until {}", Instant::from_micros(end))));
    }
}

#[test]
fn logic_and_periodic_tasks_go_by_the_node_s_clock() {
    let mut bus = Bus::new(TIMING);
    let node = bus.add("node", Puppet::default());
    bus.set_clock(node, Instant::from_millis(7));
    bus.set_drift(node, 250_000);
    bus.every(us(1_000), node, |puppet, now| puppet.inputs.push(now.as_micros().to_string()));
    let last = bus.attach(node, Instant::ZERO, |_, last, now| *last = now);
    bus.run_for(us(1_600)).unwrap();

    assert_eq!(bus[node].inputs, ["7000", "8000", "9000"]);
    assert_eq!(bus[last], Instant::from_millis(9));
}

#[test]
fn a_clock_converts_both_ways_over_centuries() {
    let mut bus = Bus::new(TIMING);
    let node = bus.add("node", Puppet::default());
    bus.set_drift(node, 100);
    let (clock, far) = (bus.clock(node), Instant::from_secs(10_000_000_000));
    assert_eq!(clock.reading_at(far), far + Duration::from_secs(1_000_000));
    assert_eq!(clock.bus_time_of(clock.reading_at(far)), far);
    assert_eq!(
        [clock.reading_at(Instant::MAX), clock.bus_time_of(Instant::MAX)],
        [Instant::MAX; 2]
    );
}

#[test]
#[should_panic(expected = "a drift must be within ±500000 ppm, not -1000000")]
fn a_clock_that_stands_still_is_refused() {
    let mut bus = Bus::new(TIMING);
    let node = bus.add("node", Puppet::default());
    bus.set_drift(node, -1_000_000);
}
