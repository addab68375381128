//! Exact sequences on two channels, most of them with both at fault.

use fip_dll::Channel::{A, B};
use fip_dll::{Arbiter, Channel, ChannelEvent, ChannelFault, Damage, DualChannel, Frame, Instant};
use fip_dll::{Instruction, Machine, Requests, Station, Variable, VariableSlot};

use crate::{ABSENT, TIMING, VALUE, ms};

type Consumer = DualChannel<Station<[VariableSlot; 1]>>;

const ANSWER: Frame<'_> = Frame::RpDat(Requests::NONE, &[7]);

fn at(micros: u64) -> Instant {
    Instant::from_micros(micros)
}

/// A consumer that has just heard its question, from 0 to 64 µs.
fn asked_consumer() -> Consumer {
    let mut node = DualChannel::new(TIMING, Station::new(TIMING, [VariableSlot::EMPTY; 1]));
    node.machine_mut().add(Variable::consumed(VALUE)).unwrap();
    hear(&mut node, &[A, B], 0, Frame::IdDat(VALUE));
    node
}

fn hear(node: &mut DualChannel<impl Machine>, channels: &[Channel], start: u64, frame: Frame<'_>) {
    channels.iter().for_each(|&channel| node.handle_activity(channel, at(start)));
    let end = at(start) + TIMING.frame_duration(&frame);
    channels.iter().for_each(|&channel| node.handle_frame(channel, end, frame));
}

fn garble(node: &mut DualChannel<impl Machine>, channel: Channel, start: u64, end: u64) {
    node.handle_activity(channel, at(start));
    node.handle_damage(channel, at(end), Damage::Unspecified);
}

#[test]
fn noise_before_an_answer_is_ignored_even_if_its_channel_comes_first() {
    let mut node = asked_consumer();
    garble(&mut node, B, 66, 76);
    hear(&mut node, &[B, A], 120, ANSWER);
    assert_eq!(node.machine().read(VALUE), Ok(&[7][..]));
}

#[test]
fn damage_that_the_other_channel_cannot_rule_out_may_have_been_a_question() {
    let mut node = asked_consumer();
    garble(&mut node, B, 78, 142);
    hear(&mut node, &[B], 156, ANSWER);
    assert!(node.machine().read(VALUE).is_err());
}

#[test]
fn babble_that_began_in_time_does_not_make_a_late_answer_prompt() {
    let mut node = asked_consumer();
    node.handle_activity(B, at(78));
    hear(&mut node, &[A], 64 + 151, ANSWER);
    assert!(node.machine().read(VALUE).is_err());
}

#[test]
fn a_late_answer_passes_for_the_copy_of_a_prompt_one_only_within_the_skew() {
    for (skew, is_taken) in [(24, true), (25, false)] {
        let mut node = asked_consumer();
        node.handle_activity(B, at(64 + 149));
        hear(&mut node, &[A], 64 + 149 + skew, ANSWER);
        assert_eq!(node.machine().read(VALUE).is_ok(), is_taken, "{skew} bits apart");
    }
}

#[test]
fn held_damage_reaches_the_machine_when_the_silence_time_ends() {
    let mut node = asked_consumer();
    garble(&mut node, B, 78, 134);
    assert_eq!((node.machine().counters().damaged, node.poll_deadline()), (0, Some(at(214))));
    node.handle_timeout(at(214));
    assert_eq!((node.machine().counters().damaged, node.poll_deadline()), (1, None));
}

#[test]
fn a_clock_that_jumps_back_does_not_make_the_node_deaf() {
    let mut node = asked_consumer();
    hear(&mut node, &[A, B], 900_000, Frame::IdDat(ABSENT));
    hear(&mut node, &[A, B], 1_000, Frame::IdDat(VALUE));
    hear(&mut node, &[A, B], 1_078, ANSWER);
    assert_eq!(node.machine().read(VALUE), Ok(&[7][..]));
}

#[test]
fn the_third_fault_is_a_failure_and_unpolled_changes_are_counted() {
    let mut node = asked_consumer();
    for (start, fault) in [(1_000, None), (2_000, None), (3_000, Some(ChannelFault::Garbled))] {
        garble(&mut node, B, start, start + 50);
        assert_eq!(node.fault(B), fault);
    }
    // Each fault takes four sound frames to undo.
    for number in 0..12 {
        assert!(node.fault(B).is_some());
        hear(&mut node, &[A, B], 4_000 + number * 1_000, Frame::IdDat(ABSENT));
    }
    assert_eq!([node.poll_event(), node.poll_event()], [Some(ChannelEvent::Recovered(B)), None]);
    assert_eq!((node.counters(B).failures, node.counters(B).events_lost), (1, 1));
}

#[test]
fn an_arbiter_waits_for_a_noisy_channel_only_once_the_other_seems_dead() {
    let program = [Instruction::Microcycle(ms(100)), Instruction::IdDat(VALUE)];
    let mut node = DualChannel::new(TIMING, Arbiter::new(at(0), TIMING, program).unwrap());
    for (start, unanswered) in [(0, 1), (100_000, 1)] {
        node.handle_timeout(at(start));
        assert!(node.poll_transmit(at(start)).is_some());
        garble(&mut node, B, start + 30, start + 40);
        node.handle_transmit_end(at(start + 64));
        node.handle_activity(B, at(start + 78));
        node.handle_timeout(at(start + 300));
        assert_eq!(node.machine().counters().no_answers, unanswered);
        node.handle_damage(B, at(start + 400), Damage::Unspecified);
    }
}

#[test]
fn noise_on_one_channel_does_not_make_an_answer_pass_for_a_slow_one_to_the_question_before() {
    // A MICROFIP may answer 82 bit times late, which for the first question is at 146 µs.
    for (answer_start, is_taken) in [(156, true), (145, false)] {
        let mut node = DualChannel::new(TIMING, Station::new(TIMING, [VariableSlot::EMPTY; 1]));
        node.machine_mut().add(Variable::consumed(VALUE)).unwrap();
        hear(&mut node, &[A, B], 0, Frame::IdDat(ABSENT));
        hear(&mut node, &[A, B], 78, Frame::IdDat(VALUE));
        node.handle_activity(B, at(143));
        hear(&mut node, &[A], answer_start, ANSWER);
        assert_eq!(node.machine().read(VALUE).is_ok(), is_taken, "from {answer_start} µs");
    }
}
