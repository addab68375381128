//! Each oracle can fail: a stack that is given a flaw is found out, and no limit excuses it.

use fip_sim::dll::Delivery::Acknowledged;
use fip_sim::dll::Instruction::{IdDat, IdMsg};
use fip_sim::{Fault, Frames, Timing};

use super::history::History;
use super::oracle::{Breach, verdict};
use super::plan::{GAUGES, Plan, level, port, status};
use super::sweep::{Blow, Scenario, Work};
use super::witness::Flaw;

/// In each microcycle: two variables, then three messages of which the last is refused.
fn scenario() -> Scenario {
    let body = [IdDat(status(1)), IdMsg(port(0)), IdMsg(port(0)), IdMsg(port(0))];
    let work = vec![Work::Send(port(0), status(1), Acknowledged); 3];
    Scenario { plan: Plan::new(Timing::MBPS_1, &body), work }
}

/// The first acknowledgement is damaged.
const BLOW: Blow = Blow { frame: 6, fault: Fault::BitErrors(1), victim: None };

fn run_with_flaw(station: Option<usize>, flaw: Option<Flaw>) -> History {
    scenario().run(|bus, network| {
        BLOW.inject(bus, network);
        match station {
            Some(station) => bus[network.stations[station]].flaw = flaw,
            None => bus[network.arbiter].flaw = flaw,
        }
    })
}

#[track_caller]
fn assert_found(breach: Breach, history: &History) {
    let verdict = verdict(&scenario().plan, history);
    assert!(verdict.contains(&(breach, None)), "no {breach:?} in {verdict:?}");
}

#[test]
fn each_flaw_is_found() {
    assert_eq!(verdict(&scenario().plan, &run_with_flaw(None, None)), []);
    for (station, flaw, breach) in [
        (Some(1), Flaw::MixesUpIdentifiers, Breach::WrongIdentifier),
        (Some(1), Flaw::DamagesValues, Breach::DamagedValue),
        (Some(1), Flaw::DeliversRepeats, Breach::DeliveredTwice),
        (Some(0), Flaw::TakesRefusalForAcknowledgement, Breach::AcknowledgedButNotDelivered),
        (Some(0), Flaw::TakesAcknowledgementForRefusal, Breach::RefusedButDelivered),
        (None, Flaw::SendsLate, Breach::LateMicrocycle),
        (Some(2), Flaw::NeverRecoversFromDamage, Breach::NoRecovery),
    ] {
        assert_found(breach, &run_with_flaw(station, Some(flaw)));
    }
}

#[test]
fn each_falsehood_in_a_history_is_found() {
    let tampered = |tamper: fn(&mut History)| {
        let mut history = run_with_flaw(None, None);
        tamper(&mut history);
        history
    };
    assert_found(Breach::OutOfOrder, &tampered(|history| history.receipts.swap(0, 1)));
    assert_found(Breach::DamagedMessage, &tampered(|history| history.receipts[0].bytes.push(0)));
    assert_found(Breach::DamagedMessage, &tampered(|history| history.receipts[0].station = 2));
    assert_found(Breach::NoRecovery, &tampered(|history| history.letters[0].outcome = None));
    assert_found(Breach::NoRecovery, &tampered(|history| history.open_requests.push((0, port(0)))));
    assert_found(Breach::LateMicrocycle, &tampered(|history| history.arbiter.sent.truncate(9)));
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
            bus[network.gauges[0]].flaw = flaw;
            bus.inject(Fault::Loss, Frames::all().sent_by(network.gauges[0]).nth(1));
        })
    };
    let flawed = run(Some(Flaw::CallsEverythingRefreshed));
    assert_eq!(verdict(&scenario.plan, &flawed), [(Breach::FalselyRefreshed, None)]);

    let mut history = run(None);
    assert_eq!(verdict(&scenario.plan, &history), []);
    history.samples.iter_mut().for_each(|sample| sample.is_prompt = true);
    assert_eq!(verdict(&scenario.plan, &history), [(Breach::FalselyPrompt, None)]);
}
