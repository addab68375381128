//! What a machine behind a dual channel is told. Each script is played with either channel as A.

use fip_dll::phy::{EdgeReceiver, Encoder};
use fip_dll::{Channel, Damage, EdgeListener, Fcs, Frame, Instant, LineError};

use crate::script::*;

/// A question on both channels.
const ASKED: &str = "AB+0 AB?64";
/// A burst on B alone where no answer is due, which makes B a noisy channel.
const NOISE: &str = "B+1000 B!1020";

#[track_caller]
fn check(script: &str, expected: &str) {
    let swapped = script.replace('A', "*").replace('B', "A").replace('*', "B");
    for script in [script, &swapped] {
        let notes = Notes::default();
        assert_eq!(notes.play(&mut Dual::new(&notes), script), expected, "{script}");
    }
}

#[test]
fn what_overlaps_a_frame_on_the_other_channel_is_its_copy() {
    check("A?64 B?65", "?64");
    check("A+0 B+30 A?64 B?94", "+0 ?64");
    check("A+0 A?64 B+63 B=119", "+0 ?64");
    check("A+0 A?64 | B+64 B=120", "+64 =120");
    check("A+0 B+64 A?64 | B=120", "+64 =120");
    check("AB+0 A?64 B!65 | B+400 B?464", "+400 ?464");
}

#[test]
fn each_channel_brings_a_frame_only_once() {
    // The clock is set back by 100 µs, or by 70, after the question.
    check("AB+1000 AB?1064 | AB+978 AB=1034", "+978 =1034");
    check("AB+1000 AB?1064 | AB+1008 AB!1064", "+1008 !1064");
    check("A+1000 A?1064 | A+978 A=1034", "+978 =1034");
}

#[test]
fn a_question_in_the_place_of_a_copy_is_told_and_then_taken_back() {
    check("AB+0 AM200 | B#224", "#224 !224");
    check("v0 A+0 B+40 e56 A=56 | B#104", "#104 !104");
}

#[test]
fn damage_on_one_channel_may_have_been_the_answer_if_the_value_is_slower_than_any_station() {
    // A frame on B alone shows that B has a station of its own.
    let asked = "B+0 B=56 t100 AB+1000 AB?1064";
    for first in ["A", "B"] {
        let slow = |asked, at: u32| format!("{asked} B+1078 B!1100 AB+{at} | {first}={}", at + 56);
        check(&slow(asked, 1146), "=1202");
        check(&slow(asked, 1147), "!1100 +1147 =1203");
        check(&slow("AB+1000 AB?1064", 1147), "=1203");
    }
    // The value's own copy hides nothing.
    check(&format!("{asked} AB+1147 B~1170 | A=1203"), "=1203");
}

#[test]
fn held_damage_is_forgotten_after_two_silence_times() {
    check(&format!("{NOISE} | AB+1320 A~1380 B?1384"), "+1320 !1321 +1320 ?1384");
    check(&format!("{NOISE} | AB+1321 A~1380 B?1385"), "+1321 ?1385");
}

#[test]
fn an_overrun_on_one_channel_is_told_although_noise_there_is_not() {
    for (damage, expected) in [(Damage::Unspecified, ""), (LineError::Overrun.into(), "!1000")] {
        for channel in Channel::BOTH {
            let notes = Notes::default();
            Dual::new(&notes).0.handle_damage(channel, Instant::from_micros(1_000), damage);
            assert_eq!(notes.text(), expected);
        }
    }
}

#[test]
fn a_start_a_whole_silence_time_before_the_last_end_is_on_a_clock_that_was_set_back() {
    check("A+1000 A?1064 | B+915 B=1100", "");
    check("A+1000 A?1064 | B+914 B=1100", "+914 =1100");
}

#[test]
fn different_questions_on_the_two_channels_are_damage() {
    check("AB+0 A?64 B#64", "+0 ?64 !64");
}

#[test]
fn a_value_is_in_doubt_if_it_comes_only_where_its_question_met_a_collision() {
    check("AB+0 B!64 A?64 | B+78 B=134", "+78 !79 +78 =134");
    check("AB+0 A?64 B!65 | B+78 B=134", "+78 !79 +78 =134");
    check("AB+0 B!64 A?64 | AB+78 B=134", "+78 =134");
    check("AB+0 B~64 A?64 | B+78 B=134", "+78 =134");
    check("AB+0 AB?64 | B+78 B=134", "+78 =134");
}

#[test]
fn damage_on_both_channels_is_told_once_with_the_later_end() {
    check(&format!("{ASKED} | AB+78 A~134 B!140"), "+78 !140");
    check(&format!("{ASKED} | AB+78 AB~86"), "+78 ~86");
    check(&format!("{ASKED} | AB!200"), "!200");
    check("AB+0 AB!64 | A+1000 A?1064", "+1000 ?1064");
}

#[test]
fn damage_waits_while_the_other_channel_may_bring_the_frame() {
    check(&format!("{ASKED} | AB+78 A!134 d t214 B=300"), "+78 d2652 =300");
    check(&format!("{ASKED} | A+78 B+110 A!134 t214 B=300"), "+78 =300");
    check(&format!("{NOISE} AB+2000 AB?2064 | AB+2078 A!2134"), "+2078");
}

#[test]
fn damage_does_not_wait_for_a_channel_that_is_silent_noisy_or_still_on_the_last_frame() {
    check("A+0 A?64 | A+78 A!134", "+78 !134");
    check(&format!("{NOISE} AB+2000 AB?2064 | A+2078 B+2110 A!2134"), "+2078 !2134");
    check("A+0 B+30 A?64 | A+78 A!134 d t214", "+78 d214 !134");
}

#[test]
fn activity_that_never_ends_becomes_damage() {
    check(&format!("{ASKED} | AB+78 t2651 t2652"), "+78 !2652");
    check("AB+900000 AB?900064 B+900078 t1000 | d", "d3574");
}

#[test]
fn activity_on_one_channel_is_told_if_a_frame_is_due_or_the_other_channel_is_silent() {
    check(&format!("{ASKED} | A+214"), "+214");
    check(&format!("{ASKED} | A+215"), "");
    for last in ["ABM200", "AB!200"] {
        check(&format!("AB+0 {last} | A+500"), "+500");
        check(&format!("AB+0 {last} | A+501"), "");
    }
    check("q0 e70 A+220", "e70 +220");
    check("A+0 A?64 | A+1000", "+1000");
    check("A+0 A?64 | B+78", "+78");
}

#[test]
fn a_late_answer_is_told_with_its_own_start() {
    check(&format!("{ASKED} | B+78 A+214 A=270"), "+78 =270");
    check(&format!("{ASKED} | B+78 A+215 A=271"), "+78 +215 =271");
}

#[test]
fn a_noisy_channel_is_believed_again_after_16_quiet_frames() {
    // The first of our frames comes while the noise is still held, and does not count.
    for (count, expected) in [(16, ""), (17, "+3078")] {
        let sent = (1_100..).step_by(100).take(count - 1).map(|at| format!("q{at} e{} ", at + 64));
        check(&format!("{NOISE} {} q3000 e3064 | B+3078", String::from_iter(sent)), expected);
    }
}

#[test]
fn a_noisy_channel_is_waited_for_again_after_a_longest_activity_without_noise() {
    check(&format!("{NOISE} q3500 e3564 | B+3594"), "");
    check(&format!("{NOISE} q3500 e3564 | B+3595"), "+3595");
}

#[test]
fn the_other_channel_outranks_a_noisy_one_until_it_has_been_idle_for_16_longest_activities() {
    check(&format!("{NOISE} | A+41183"), "+41183");
    check(&format!("{NOISE} | A+41184"), "");
}

#[test]
fn damage_is_not_noise_if_it_can_have_been_the_answer() {
    // The longest frame lasts 2,144 µs, and may seem 24 µs longer.
    check(&format!("{ASKED} B+78 B!2245 | A+5000"), "");
    check(&format!("{ASKED} B+78 B!2246 | A+5000"), "+5000");
}

#[test]
fn a_channel_with_a_station_of_its_own_is_noisy_only_until_the_next_frame() {
    let history = format!("AB+200 AB?264 {NOISE} AB+2000 AB?2064");
    check(&format!("{history} | B+2078"), "");
    check(&format!("B+0 B?64 {history} | B+2078"), "+2078");
    check(&format!("B+0 B?64 {history} q2500 B+2510 B!2520 e2564 | B+2578"), "");
}

#[test]
fn a_noisy_channel_is_waited_for_after_one_lost_answer_until_the_other_brings_a_frame() {
    let lost = format!("{NOISE} q2000 e2064 B+2078 q2214 e2278 B!2300");
    check(&format!("{lost} q3000 e3064 | B+3078"), "+3078");
    check(&format!("{lost} AB+2500 AB=2556 q3000 e3064 | B+3078"), "");
    check(&format!("{NOISE} q2000 e2064 q2214 e2278 q3000 e3064 | B+3078"), "");
    // What begins once the longest answer would have ended is no part of it.
    let noise = "q2000 e2064 B+2078 B!2100 B+4246 q4300 e4364 B!4400";
    check(&format!("{NOISE} {noise} q5000 e5064 | B+5078"), "");
}

#[test]
fn a_noisy_channel_is_believed_again_once_it_brings_a_frame_that_the_other_damaged() {
    for (history, expected) in [
        ("AB+2000 A!2060 B?2064", "+2078"),
        ("AB+2000 B?2064 A!2065", "+2078"),
        // Both brought it, or it was our own echo.
        ("AB+2000 B?2064 A?2065", ""),
        ("q2000 AB+2000 e2064 B?2064 A!2065", ""),
    ] {
        check(&format!("{NOISE} AB+1500 AB=1556 {history} | B+2078"), expected);
    }
}

#[test]
fn a_copy_is_missed_if_nothing_has_come_24_bit_times_after_the_frame() {
    for (script, missed) in [("A+0 A?64 t88", 0), ("A+0 A?64 t89", 1), ("AB+0 A?64 t200", 0)] {
        let notes = Notes::default();
        let mut node = Dual::new(&notes);
        notes.play(&mut node, script);
        assert_eq!(node.0.counters(Channel::B).missed, missed, "{script}");
    }
    assert_eq!(Channel::BOTH.map(|channel| channel.to_string()), ["A", "B"]);
}

#[test]
fn the_events_of_a_receiver_and_of_a_listener_reach_the_machine() {
    let (notes, at) = (Notes::default(), Instant::from_micros);
    let (encoder, question) = (Encoder::new(TIMING.rate(), TIMING.framing()), Frame::IdDat(X));
    let edges = |start| encoder.edges(at(start), question.bytes(Fcs::Included).unwrap());
    let line: Vec<_> = edges(10).chain(edges(100).take(40)).chain(edges(300).take(1)).collect();

    let mut node = Dual::new(&notes);
    let mut receiver = EdgeReceiver::new(TIMING.rate(), TIMING.framing());
    for &edge in &line {
        receiver.handle_edge(edge);
        while let Some(event) = receiver.poll_event() {
            node.0.handle_line_event(Channel::A, event);
        }
    }
    let expected = notes.text();
    assert!(expected.starts_with("+10 ?74 +100 ~"), "{expected}");

    let (notes, mut listener) = (Notes::default(), EdgeListener::new(TIMING));
    let mut node = Dual::new(&notes);
    for &edge in &line {
        listener.handle_edge(edge);
        while let Some(reception) = listener.poll_event() {
            node.0.handle_reception(Channel::A, reception);
        }
    }
    assert_eq!(notes.text(), expected);
}
