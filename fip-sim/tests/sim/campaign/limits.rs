//! The smallest case of each stated limit, and the nearest case that is still safe.

use fip_sim::dll::Delivery::Acknowledged;
use fip_sim::dll::Instruction::{IdDat, IdMsg};
use fip_sim::dll::{BitRate, MAX_FRAME_LEN, fcs};
use fip_sim::{Channel, Duration, Fault, Frames, Instant, Timing};

use super::data::{self, ABSENT, ABSENT_PORT, port, status};
use super::oracle::{Breach, Limit, verdict};
use super::plan::Plan;
use super::sweep::{Blow, Scenario, Work};
use crate::support::us;

const ARBITER: Option<usize> = Some(data::ARBITER);
const EVERYONE: Option<usize> = None;

fn station(number: usize) -> Option<usize> {
    Some(number)
}

fn lose(frame: u64, victim: Option<usize>) -> Blow {
    Blow { frame, fault: Fault::Loss, victim }
}

fn outcome(scenario: &Scenario, blows: &[Blow]) -> Vec<(Breach, Option<Limit>)> {
    verdict(&scenario.plan, &scenario.run_with(blows))
}

#[test]
fn a_missed_answer_and_question_mislead_only_within_one_silence_time() {
    // Three turnarounds, an answer of two bytes and a question.
    let bound = us(3 * 14 + 64 + 64);
    // A little more is needed here, since the bus reports activity 8 bits late.
    let with_silence = |silence| {
        let timing = Timing::new(BitRate::MBPS_1, us(14), silence).unwrap();
        let scenario = Scenario { plan: Plan::new(timing, &[IdDat(status(1))]), work: vec![] };
        outcome(&scenario, &[lose(1, station(2)), lose(2, station(2))])
    };
    assert_eq!(
        with_silence(bound + us(8)),
        [(Breach::WrongIdentifier, Some(Limit::MissedQuestion))]
    );
    assert_eq!(with_silence(bound - Duration::from_nanos(1)), []);
}

#[test]
fn a_late_answer_misleads_only_once_the_next_question_has_ended() {
    let scenario = Scenario { plan: Plan::new(Timing::MBPS_1, &[IdDat(ABSENT)]), work: vec![] };
    let starting_after = |gap: u64| {
        outcome(
            &scenario,
            &[Blow { frame: 1, fault: Fault::Delay(us(gap - 14)), victim: EVERYONE }],
        )
    };
    assert_eq!(
        starting_after(150 + 64),
        [(Breach::WrongIdentifier, Some(Limit::AnswerAfterNextQuestion))]
    );
    assert_eq!(starting_after(150 + 63), []);
}

#[test]
fn a_second_producer_misleads_only_a_consumer_that_misses_the_first() {
    let scenario = Scenario { plan: Plan::new(Timing::MBPS_1, &[]), work: vec![] };
    let rival = Blow { frame: 1, fault: Fault::SecondProducer(us(5)), victim: EVERYONE };
    assert_eq!(outcome(&scenario, &[rival]), []);
    let misled = [(Breach::DamagedValue, Some(Limit::SecondProducer))];
    assert_eq!(outcome(&scenario, &[rival, lose(1, station(1))]), misled);
}

#[test]
fn a_message_is_delivered_twice_if_its_source_misses_the_next_id_msg() {
    let plan = Plan::new(Timing::MBPS_1, &[IdMsg(port(0)), IdMsg(ABSENT_PORT)]);
    let scenario = Scenario { plan, work: vec![Work::Send(port(0), status(1), Acknowledged)] };
    // The message, its acknowledgement, and the ID_MSG that follows.
    let blows = [lose(3, ARBITER), lose(4, EVERYONE), lose(5, station(0))];
    assert_eq!(outcome(&scenario, &blows), [(Breach::DeliveredTwice, Some(Limit::MissedIdMsg))]);
    assert_eq!(outcome(&scenario, &blows[..2]), []);
}

#[test]
fn a_source_that_misses_the_next_id_msg_may_take_another_s_acknowledgement() {
    let plan = Plan {
        longest_message: 24,
        ..Plan::new(Timing::MBPS_1, &[IdMsg(port(0)), IdMsg(port(1))])
    };
    let work = [0, 1].map(|from| Work::Send(port(from), status(2), Acknowledged)).into();
    let scenario = Scenario { plan, work };
    // Its own long message, the next ID_MSG, and the other's message.
    let blows = [lose(3, EVERYONE), lose(4, station(0)), lose(5, station(0))];
    let misled = [(Breach::AcknowledgedButNotDelivered, Some(Limit::MissedIdMsg))];
    assert_eq!(outcome(&scenario, &blows), misled);
    assert_eq!(outcome(&scenario, &[blows[0], blows[2]]), []);
}

#[test]
fn a_source_that_restarts_at_once_may_have_a_new_message_taken_for_a_repeat() {
    let plan = Plan::new(Timing::MBPS_1, &[IdMsg(port(0)), IdMsg(port(0))]);
    let scenario = Scenario { plan, work: vec![Work::Send(port(0), status(1), Acknowledged)] };
    let run = |misses_id_msg: bool| {
        let history = scenario.run(|bus, network| {
            // Between the RP_FIN, which the receiver misses, and the next ID_MSG.
            let (restart, network_then) = (Instant::from_micros(475), network.clone());
            bus.at(restart, move |bus| {
                network_then.restart(bus, 0, Duration::ZERO);
                network_then.send(bus, (port(0), status(1)), Acknowledged, 2);
            });
            lose(5, station(1)).inject(bus, network);
            if misses_id_msg {
                lose(6, station(1)).inject(bus, network);
            }
        });
        verdict(&scenario.plan, &history)
    };
    assert_eq!(run(true), [(Breach::AcknowledgedButNotDelivered, Some(Limit::HastyRestart))]);
    assert_eq!(run(false), []);
}

#[test]
fn noise_delays_a_microcycle_only_if_it_lasts_until_then() {
    let plan =
        Plan { longest_message: 256, tail: Some(IdMsg(port(0))), ..Plan::new(Timing::MBPS_1, &[]) };
    let scenario = Scenario { plan, work: vec![Work::Send(port(0), status(1), Acknowledged)] };
    let message_end = scenario.run_with(&[]).signals[3].end;
    let due = Instant::ZERO + scenario.plan.microcycle();
    // It begins on the acknowledgement, so the source is left with a long message to repeat.
    let noise_until = |end: Instant| {
        let history = scenario.run(|bus, _| {
            bus.at(message_end + us(20), move |bus| bus.noise(Channel::A, end - bus.now()));
        });
        verdict(&scenario.plan, &history)
    };
    assert_eq!(noise_until(due), [(Breach::LateMicrocycle, Some(Limit::LineNotFree))]);
    assert_eq!(noise_until(due - us(300)), []);
}

#[test]
fn errors_that_spell_the_polynomial_pass_the_fcs() {
    let scenario =
        Scenario { plan: Plan { value_len: 4, ..Plan::new(Timing::MBPS_1, &[]) }, work: vec![] };
    let history = scenario.run(|bus, _| {
        for bit in (0..17).filter(|bit| 0x1_1dcf >> (16 - bit) & 1 == 1) {
            bus.inject(Fault::FlippedBit(20 + bit), Frames::all().nth(1));
        }
    });
    let misled = [(Breach::DamagedValue, Some(Limit::UndetectedErrors))];
    assert_eq!(verdict(&scenario.plan, &history), misled);
}

#[test]
fn the_fcs_finds_any_three_bit_errors_in_the_longest_frame() {
    // What each bit adds to the difference between the FCS received and the FCS expected.
    let mut frame = [0; MAX_FRAME_LEN - 2];
    let blank = fcs(&frame);
    let mut effects: Vec<u16> = (0..16).map(|bit| 1 << bit).collect();
    for bit in 0..frame.len() * 8 {
        frame[bit / 8] = 1 << (bit % 8);
        effects.push(fcs(&frame) ^ blank);
        frame[bit / 8] = 0;
    }
    // Errors pass when their effects cancel out.
    let mut cancels = vec![false; 1 << 16];
    cancels[0] = true;
    for &effect in &effects {
        assert!(!std::mem::replace(&mut cancels[usize::from(effect)], true), "one or two pass");
    }
    for (index, first) in effects.iter().enumerate() {
        assert!(effects[..index].iter().all(|second| !cancels[usize::from(first ^ second)]));
    }
}

#[test]
fn an_acknowledgement_damaged_for_the_source_alone_leads_to_no_collision() {
    let plan = Plan::new(Timing::MBPS_1, &[IdMsg(port(0)), IdMsg(port(1))]);
    let scenario = Scenario { plan, work: vec![Work::Send(port(0), status(2), Acknowledged)] };
    let history =
        scenario.run_with(&[Blow { frame: 4, fault: Fault::BitErrors(1), victim: station(0) }]);
    let sent: Vec<_> = history.signals.iter().filter(|signal| !signal.is_for_one).collect();
    assert_eq!([sent[3].letter, sent[5].letter], [Some(0); 2]);
    assert!(sent.windows(2).all(|pair| pair[0].end < pair[1].start));
}
