//! Hosts that stop for a while.

use fip_sim::{Backlog, Bus, Damage, Frame, Instant, Machine, Transmit};

use crate::support::{ID, Puppet, QUESTION, TIMING, both_levels, us};

/// Writes down each call with its time in microseconds.
#[derive(Default)]
struct Diarist(Vec<String>);

impl Diarist {
    fn note(&mut self, call: &str, time: Instant) {
        self.0.push(format!("{call} {}", time.as_micros()));
    }
}

impl Machine for Diarist {
    fn handle_activity(&mut self, at: Instant) {
        self.note("activity", at);
    }
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.note(&frame.to_string(), end);
    }
    fn handle_damage(&mut self, end: Instant, _: Damage) {
        self.note("damage", end);
    }
    fn handle_transmit_end(&mut self, _: Instant) {}
    fn handle_timeout(&mut self, now: Instant) {
        self.note("timeout", now);
    }
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.note("poll", now);
        None
    }
    fn poll_deadline(&self) -> Option<Instant> {
        None
    }
}

#[test]
fn a_host_that_wakes_deals_with_its_backlog_as_it_was_told() {
    let inputs = "activity 100, poll 900, ID_DAT 0x0605 164, poll 900";
    for (backlog, calls) in [
        (Backlog::BeforeTimer, inputs.to_owned()),
        (Backlog::AfterTimer, format!("timeout 900, poll 900, {inputs}")),
        (Backlog::Lost, "damage 900, poll 900".to_owned()),
    ] {
        for mut bus in both_levels() {
            bus.add("sender", Puppet::sending(100, Frame::IdDat(ID)));
            let node = bus.add("node", Diarist::default());
            bus.stall(node, us(900), backlog);
            bus.run_for(us(899)).unwrap();
            assert!(bus.is_stalled(node) && bus[node].0.is_empty());
            bus.run_for(us(1)).unwrap();
            assert_eq!(bus[node].0.join(", "), format!("{calls}, timeout 900, poll 900"));
            assert!(!bus.is_stalled(node));
        }
    }
}

#[test]
fn a_frame_that_was_handed_over_goes_out_and_its_end_is_reported_on_waking() {
    let mut bus = Bus::new(TIMING);
    let node = bus.add("node", Puppet::sending(100, Frame::IdDat(ID)));
    bus.run_for(us(50)).unwrap();
    bus.stall(node, us(500), Backlog::Lost);
    bus.run_for(us(400)).unwrap();
    assert_eq!(bus.trace()[0].frame().unwrap().to_string(), QUESTION);
    assert_eq!(bus[node].inputs, [""; 0]);
    bus.run_for(us(400)).unwrap();
    let sent = format!("sent until {}", Instant::from_micros(164));
    assert_eq!(bus[node].inputs, [&sent, "damage"]);
}

#[test]
fn logic_and_periodic_tasks_stop_with_their_host() {
    let mut bus = Bus::new(TIMING);
    let node = bus.add("node", Puppet::default());
    bus.every(us(100), node, |puppet, now| puppet.inputs.push(now.as_micros().to_string()));
    let runs = bus.attach(node, Vec::new(), |_, runs, now| runs.push(now.as_micros()));
    bus.run_for(us(50)).unwrap();
    bus.stall(node, us(200), Backlog::BeforeTimer);
    // A shorter stall within it changes nothing.
    bus.stall(node, us(10), Backlog::BeforeTimer);
    bus.run_for(us(260)).unwrap();
    assert_eq!(bus[node].inputs, ["0", "300"]);
    assert_eq!(bus[runs], [0, 0, 250, 300]);
}

#[test]
fn a_restart_or_a_clearing_of_faults_ends_a_stall() {
    let mut bus = Bus::new(TIMING);
    let nodes @ [restarted, _] = ["a", "b"].map(|name| bus.add(name, Puppet::default()));
    nodes.into_iter().for_each(|node| bus.stall(node, us(9_000), Backlog::BeforeTimer));
    bus.send(Frame::IdDat(ID)).unwrap();
    bus.run_for(us(100)).unwrap();
    bus.restart(restarted, Puppet::default());
    assert_eq!(nodes.map(|node| bus.is_stalled(node)), [false, true]);
    bus.clear_faults();
    bus.run_for(us(1)).unwrap();
    assert_eq!(nodes.map(|node| bus[node].endings()), [vec![], vec![QUESTION]]);
}
