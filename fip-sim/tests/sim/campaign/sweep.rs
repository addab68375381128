//! Every single frame and every pair of frames, of every kind of transaction, lost or damaged for
//! everyone or for one node. No limit excuses anything here.

use fip_sim::dll::Delivery::{Acknowledged, Unacknowledged};
use fip_sim::dll::Instruction::{IdDat, IdMsg, IdRq, MessageWindow, SyncWindow, VariableWindow};
use fip_sim::dll::{Delivery, FrameKind, Identifier, Instruction, MessageAddress, Priority};
use fip_sim::{Bus, Duration, Fault, Frames, RunError, Timing};

use super::data::{ABSENT, ABSENT_PORT, GAUGES, PADDING, extra, level, port, status};
use super::history::History;
use super::network::Network;
use super::oracle::{MOST_EXPLAINED, explain, judge};
use super::plan::Plan;
use super::stack::INBOX_SLOTS;

const FAULTS: [Fault; 3] = [Fault::Loss, Fault::BitErrors(1), Fault::Truncation];
/// A first fault can add this many frames, as repeats, for a second to strike.
const MOST_ADDED_FRAMES: u64 = 4;

#[derive(Clone, Copy, Debug)]
pub(super) enum Work {
    Request(usize, Identifier, Priority),
    Send(Identifier, Identifier, Delivery),
}

/// A microcycle with some kind of transaction, most often twice so that the two can be mixed up.
#[derive(Clone, Debug)]
pub(super) struct Scenario {
    pub(super) plan: Plan,
    pub(super) work: Vec<Work>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Blow {
    pub(super) frame: u64,
    pub(super) fault: Fault,
    /// The one node that it strikes for, if not for all.
    pub(super) victim: Option<usize>,
}

fn scenarios() -> Vec<Scenario> {
    use Priority::{Normal, Urgent};
    use Work::{Request, Send};
    let (any, everyone, sink) = (Duration::MAX, MessageAddress::BROADCAST.lsap, status(2));
    let requests = |priority| vec![Request(0, extra(1), priority), Request(1, extra(2), priority)];
    let polled = |priority| vec![Request(1, extra(0), priority), Request(1, ABSENT, priority)];
    let two_senders = |to, delivery| vec![Send(port(0), to, delivery), Send(port(1), to, delivery)];
    let both_ports = vec![IdMsg(port(0)), IdMsg(port(1))];
    let list: Vec<(Vec<Instruction>, Vec<Work>)> = vec![
        (vec![IdDat(status(1)), IdDat(ABSENT), IdDat(status(2)), SyncWindow(PADDING)], vec![]),
        (vec![IdDat(status(1)), VariableWindow(any)], requests(Urgent)),
        (vec![IdDat(status(1)), VariableWindow(any)], requests(Normal)),
        (vec![IdRq(Urgent, status(1)), VariableWindow(any)], polled(Urgent)),
        (vec![IdRq(Normal, status(1)), VariableWindow(any)], polled(Normal)),
        (GAUGES.map(|gauge| IdDat(level(gauge))).collect(), vec![]),
        (both_ports.clone(), vec![]),
        (both_ports.clone(), two_senders(sink, Unacknowledged)),
        (both_ports.clone(), two_senders(everyone, Unacknowledged)),
        (both_ports.clone(), two_senders(sink, Acknowledged)),
        (
            both_ports,
            vec![Send(port(0), ABSENT_PORT, Acknowledged), Send(port(1), sink, Acknowledged)],
        ),
        (vec![IdMsg(port(0)), IdMsg(ABSENT_PORT)], vec![Send(port(0), sink, Acknowledged)]),
        // The last finds the inbox full.
        (
            vec![IdMsg(port(0)); INBOX_SLOTS + 1],
            vec![Send(port(0), sink, Acknowledged); INBOX_SLOTS + 1],
        ),
        (
            vec![IdDat(status(1)), MessageWindow(any)],
            vec![Send(status(0), sink, Acknowledged), Send(status(1), sink, Acknowledged)],
        ),
    ];
    let mut scenarios = Vec::new();
    for (body, work) in list {
        let plan = Plan::new(Timing::MBPS_1, &body);
        // A message that outlasts the silence time, and so several transactions of others.
        if work.iter().any(|work| matches!(work, Send(..))) {
            scenarios.push(Scenario {
                plan: Plan { longest_message: 36, ..plan.clone() },
                work: work.clone(),
            });
        }
        scenarios.push(Scenario { plan, work });
    }
    scenarios
}

impl Scenario {
    /// Two microcycles with the work and the faults, one more with the work, and enough to finish.
    pub(super) fn run(&self, prepare: impl FnOnce(&mut Bus, &Network)) -> History {
        let (mut bus, network) = Network::new(self.plan.clone(), 0);
        prepare(&mut bus, &network);
        let error = self.run_microcycles(&mut bus, &network).err();
        History { error, ..network.finish(&mut bus) }
    }

    fn run_microcycles(&self, bus: &mut Bus, network: &Network) -> Result<(), RunError> {
        let waits = self.plan.recovery_time().as_nanos() / self.plan.microcycle().as_nanos();
        for microcycle in 0..5 + waits {
            if microcycle == 2 {
                network.calm(bus);
            }
            network.write_all(bus);
            network.empty_inboxes(bus);
            if microcycle < 3 {
                self.give_work(bus, network);
            }
            let half = Duration::from_nanos(self.plan.microcycle().as_nanos() / 2);
            for part in [half, self.plan.microcycle() - half] {
                bus.run_for(part)?;
                network.sample_gauges(bus);
            }
        }
        Ok(())
    }

    pub(super) fn run_with(&self, blows: &[Blow]) -> History {
        self.run(|bus, network| blows.iter().for_each(|blow| blow.inject(bus, network)))
    }

    fn give_work(&self, bus: &mut Bus, network: &Network) {
        for (index, &work) in self.work.iter().enumerate() {
            match work {
                Work::Request(station, id, priority) => network.request(bus, station, id, priority),
                Work::Send(from, to, delivery) => {
                    let len = if index == 0 { self.plan.longest_message } else { 2 };
                    network.send(bus, (from, to), delivery, len);
                }
            }
        }
    }

    fn frames_in_first_microcycle(&self) -> u64 {
        let end = fip_sim::Instant::ZERO + self.plan.microcycle();
        self.run_with(&[]).signals.iter().filter(|signal| signal.start < end).count() as u64
    }
}

impl Blow {
    pub(super) fn inject(&self, bus: &mut Bus, network: &Network) {
        let frame = Frames::all().nth(self.frame);
        match self.victim {
            Some(victim) => bus.inject(self.fault, frame.heard_by(network.id(victim))),
            None => bus.inject(self.fault, frame),
        }
    }
}

fn blows(plan: &Plan, frames: u64) -> Vec<Blow> {
    let victims = || plan.numbers().map(Some).chain([None]);
    let of_frame = |frame| {
        FAULTS
            .into_iter()
            .flat_map(move |fault| victims().map(move |victim| Blow { frame, fault, victim }))
    };
    (0..frames).flat_map(of_frame).collect()
}

/// Runs one in `stride` of the cases of one or two blows, and returns how many that was.
fn sweep(has_second_blow: bool, stride: usize) -> usize {
    let (mut runs, mut breaches) = (0, 0);
    for scenario in scenarios() {
        let frames = scenario.frames_in_first_microcycle();
        let (firsts, seconds) =
            (blows(&scenario.plan, frames), blows(&scenario.plan, frames + MOST_ADDED_FRAMES));
        let cases = firsts.iter().enumerate().flat_map(|(index, &first)| {
            let seconds = if has_second_blow { &seconds[index + 1..] } else { &[] };
            let pairs = seconds.iter().map(move |&second| vec![first, second]);
            pairs.chain((!has_second_blow).then(|| vec![first]))
        });
        for case in cases.step_by(stride) {
            let history = scenario.run_with(&case);
            if let Some(finding) = judge(&scenario.plan, &history).first() {
                breaches += 1;
                if breaches <= MOST_EXPLAINED {
                    println!("{case:?}\n{}", explain(finding, &scenario.plan, &history));
                }
            }
            runs += 1;
        }
    }
    assert_eq!(breaches, 0, "in {runs} cases");
    runs
}

#[test]
fn the_scenarios_hold_every_type_of_frame() {
    let mut seen = std::collections::HashSet::new();
    for scenario in scenarios() {
        let frames = scenario.frames_in_first_microcycle() as usize;
        seen.extend(scenario.run_with(&[]).signals.iter().take(frames).filter_map(|it| it.kind));
    }
    // These two are only two flags at once.
    seen.extend([FrameKind::RpDatRq1Msg, FrameKind::RpDatRq2Msg]);
    let missing: Vec<_> =
        (0..=255).filter_map(FrameKind::from_control).filter(|kind| !seen.contains(kind)).collect();
    assert_eq!(missing, []);
}

#[test]
fn a_sample_of_single_faults_breaks_no_promise() {
    assert!(sweep(false, 7) > 400);
}

#[test]
fn a_sample_of_pairs_of_faults_breaks_no_promise() {
    assert!(sweep(true, 1009) > 400);
}

#[test]
#[ignore = "long: run it with --release"]
fn no_single_fault_and_no_pair_breaks_a_promise() {
    let (scenarios, singles, pairs) = (scenarios().len(), sweep(false, 1), sweep(true, 1));
    println!("sweep: {scenarios} scenarios, {singles} single faults, {pairs} pairs, no breach");
}
