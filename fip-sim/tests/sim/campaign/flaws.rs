//! Each oracle can fail: a stack that is given a flaw is found out, and no limit excuses it.

use fip_sim::dll::BitRate;
use fip_sim::dll::Delivery::Acknowledged;
use fip_sim::dll::Instruction::{IdDat, IdMsg};
use fip_sim::{Fault, Frames, Instant, Timing};

use super::data::{ABSENT, ARBITER, GAUGES, level, port, status};
use super::flawed::Flaw;
use super::history::{History, Lasting};
use super::oracle::{Breach, verdict};
use super::plan::{ArbiterKind, Plan, Statuses};
use super::sweep::{Blow, Scenario, Work};
use crate::support::us;

/// In each microcycle: two variables, then three messages of which the last is refused.
fn scenario() -> Scenario {
    let body = [IdDat(status(1)), IdMsg(port(0)), IdMsg(port(0)), IdMsg(port(0))];
    let work = vec![Work::Send(port(0), status(1), Acknowledged); 3];
    Scenario { plan: Plan::new(Timing::MBPS_1, &body), work }
}

/// The first acknowledgement is damaged.
const BLOW: Blow = Blow { frame: 6, fault: Fault::BitErrors(1), victim: None };

fn run_with_flaw(node: usize, flaw: Option<Flaw>) -> History {
    scenario().run(|bus, network| {
        BLOW.inject(bus, network);
        network.subject(bus, node).flaw = flaw;
    })
}

#[track_caller]
fn assert_found(breach: Breach, history: &History) {
    let verdict = verdict(&scenario().plan, history);
    assert!(verdict.contains(&(breach, None)), "no {breach:?} in {verdict:?}");
}

#[test]
fn each_flaw_is_found() {
    assert_eq!(verdict(&scenario().plan, &run_with_flaw(0, None)), []);
    for (node, flaw, breach) in [
        (1, Flaw::MixesUpIdentifiers, Breach::WrongIdentifier),
        (1, Flaw::DamagesValues, Breach::DamagedValue),
        (1, Flaw::DeliversRepeats, Breach::DeliveredTwice),
        (0, Flaw::TakesRefusalForAcknowledgement, Breach::AcknowledgedButNotDelivered),
        (0, Flaw::TakesAcknowledgementForRefusal, Breach::RefusedButDelivered),
        (ARBITER, Flaw::SendsLate, Breach::LateMicrocycle),
        (2, Flaw::NeverRecoversFromDamage, Breach::ValuesStopped),
        (0, Flaw::SendsInThePast, Breach::BrokenContract),
    ] {
        assert_found(breach, &run_with_flaw(node, Some(flaw)));
    }
}

#[test]
fn each_falsehood_in_a_history_is_found() {
    let tampered = |tamper: fn(&mut History)| {
        let mut history = run_with_flaw(0, None);
        tamper(&mut history);
        history
    };
    assert_found(Breach::OutOfOrder, &tampered(|history| history.receipts.swap(0, 1)));
    assert_found(Breach::DamagedMessage, &tampered(|history| history.receipts[0].len += 1));
    assert_found(Breach::DamagedMessage, &tampered(|history| history.receipts[0].station = 2));
    assert_found(Breach::NoRecovery, &tampered(|history| history.letters[0].outcome = None));
    assert_found(Breach::NoRecovery, &tampered(|history| history.open_requests.push((0, port(0)))));
    assert_found(Breach::LateMicrocycle, &tampered(|history| history.signals.truncate(20)));
    assert_found(Breach::OldValue, &tampered(|history| history.readings[0].at = history.end));
}

#[test]
fn stale_values_that_read_as_fresh_are_found() {
    // The second gauge is asked when its value is no longer refreshed.
    let [first, second] = [GAUGES.start, GAUGES.start + 1].map(|gauge| IdDat(level(gauge)));
    let plan = Plan { tail: Some(second), ..Plan::new(Timing::MBPS_1, &[first]) };
    let scenario = Scenario { plan, work: vec![] };
    let run = |flaw| {
        scenario.run(|bus, network| {
            network.subject(bus, GAUGES.start).flaw = flaw;
            bus.inject(Fault::Loss, Frames::all().sent_by(network.id(GAUGES.start)).nth(1));
        })
    };
    let flawed = run(Some(Flaw::CallsEverythingRefreshed));
    assert_eq!(verdict(&scenario.plan, &flawed), [(Breach::FalselyRefreshed, None)]);

    let mut history = run(None);
    assert_eq!(verdict(&scenario.plan, &history), []);
    history.samples.iter_mut().for_each(|sample| sample.is_prompt = true);
    assert_eq!(verdict(&scenario.plan, &history), [(Breach::FalselyPrompt, None)]);
}

#[test]
fn statuses_that_ignore_the_pulse_are_found() {
    let body =
        [[IdDat(ABSENT); 3].as_slice(), &GAUGES.map(|it| IdDat(level(it))).collect::<Vec<_>>()]
            .concat();
    let plan = |statuses| Plan { statuses, ..Plan::new(Timing::MBPS_1, &body) };
    let run = |statuses| Scenario { plan: plan(statuses), work: vec![] }.run(|_, _| {});
    for statuses in [Statuses::Synchronous, Statuses::Punctual, Statuses::Resynchronized] {
        assert_eq!(verdict(&plan(statuses), &run(statuses)), []);
    }
    // The gauges of each run keep a looser rule than the one that they are judged by.
    for (kept, judged) in [
        (Statuses::Resynchronized, Statuses::Synchronous),
        (Statuses::Synchronous, Statuses::Punctual),
    ] {
        assert!(verdict(&plan(judged), &run(kept)).contains(&(Breach::FalselyPrompt, None)));
    }
    let mut history = run(Statuses::Synchronous);
    history.writes.iter_mut().for_each(|write| write.pulse = None);
    assert_eq!(verdict(&plan(Statuses::Synchronous), &history), [(Breach::FalselyRefreshed, None)]);
}

#[test]
fn a_missed_question_is_no_excuse_if_a_trace_of_it_came() {
    let timing = Timing::new(BitRate::MBPS_1, us(14), us(400)).unwrap();
    let scenario = Scenario { plan: Plan::new(timing, &[IdDat(status(1))]), work: vec![] };
    let run = |flaw| {
        let history = scenario.run(|bus, network| {
            network.subject(bus, 2).flaw = flaw;
            Blow { frame: 1, fault: Fault::Loss, victim: Some(2) }.inject(bus, network);
            Blow { frame: 2, fault: Fault::BitErrors(1), victim: Some(2) }.inject(bus, network);
        });
        verdict(&scenario.plan, &history)
    };
    assert_eq!(run(None), []);
    assert_eq!(run(Some(Flaw::IgnoresDamage)), [(Breach::WrongIdentifier, None)]);
}

/// Stations 0 and 1 are each a standby arbiter too.
fn with_two_candidates() -> Scenario {
    let mut plan = Plan::new(Timing::MBPS_1, &[IdDat(status(1)), IdDat(status(2))]);
    plan.members[ARBITER] = None;
    for place in [0, 1] {
        plan.member_mut(place.into()).arbiter = Some(ArbiterKind::Candidate(place));
    }
    Scenario { plan, work: vec![] }
}

#[test]
fn a_standby_that_claims_a_live_bus_is_found() {
    let scenario = with_two_candidates();
    let run = |flaw| {
        verdict(&scenario.plan, &scenario.run(|bus, network| network.subject(bus, 1).flaw = flaw))
    };
    assert_eq!(run(None), []);
    assert!(run(Some(Flaw::HearsNothing)).contains(&(Breach::NeedlessTakeover, None)));
}

#[test]
fn values_that_stop_are_found_unless_their_producer_is_known_to_be_unplugged() {
    let scenario = with_two_candidates();
    let mut history = scenario.run(|bus, network| {
        let node = network.id(2);
        bus.at(Instant::ZERO + scenario.plan.microcycle() * 3, move |bus| bus.disconnect(node));
    });
    assert_eq!(verdict(&scenario.plan, &history), [(Breach::ValuesStopped, None)]);
    history.lasting = Some(Lasting::Unplugged(2));
    assert_eq!(verdict(&scenario.plan, &history), []);
}

#[test]
fn values_that_flow_again_too_late_are_found() {
    let scenario = with_two_candidates();
    let (calm, allowed) =
        (Instant::ZERO + scenario.plan.microcycle() * 2, scenario.plan.recovery_time());
    // The producer stays away for this long after the faults are said to have ended.
    let away_for = |duration| {
        let history = scenario.run(|bus, network| {
            let node = network.id(2);
            bus.at(calm + us(1), move |bus| bus.disconnect(node));
            bus.at(calm + duration, move |bus| bus.reconnect(node));
        });
        verdict(&scenario.plan, &history)
    };
    assert_eq!(away_for(allowed - scenario.plan.microcycle()), []);
    assert_eq!(away_for(allowed + scenario.plan.microcycle()), [(Breach::ValuesStopped, None)]);
}
