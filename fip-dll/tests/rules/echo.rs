//! Whose frame a node takes each thing for. Two machines behind one transceiver show it, since what
//! is ours goes to its sender alone.

use fip_dll::{MachinePair, Station, Variable, VariableSlot};

use crate::script::*;

/// A question whose echo shows that the caller passes echoes in.
const ECHOED: &str = "q0 e64 ?64";

impl Node for MachinePair<Diary, Diary> {}
impl Node for Station<[VariableSlot; 1]> {}

#[track_caller]
fn check_pair(script: &str, reads_asker: bool, expected: &str) {
    let notes = Notes::default();
    let (asker, other) = (notes.diary("q", reads_asker), notes.diary("v", !reads_asker));
    let mut pair = MachinePair::new(TIMING, asker, other);
    assert_eq!(notes.play(&mut pair, script), expected, "{script}");
}

/// What the machine that sends the questions is told.
#[track_caller]
fn asker(script: &str, expected: &str) {
    check_pair(script, true, expected);
}

/// What the machine that sends the values is told.
#[track_caller]
fn other(script: &str, expected: &str) {
    check_pair(script, false, expected);
}

#[track_caller]
fn station(script: &str, expected: &str) {
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 1]);
    station.add(Variable::produced(X)).unwrap();
    station.write(X, &[7]).unwrap();
    assert_eq!(Notes::default().play(&mut station, script), expected, "{script}");
}

#[test]
fn a_value_is_in_doubt_if_the_echo_of_its_question_is_missing() {
    other("q0 e64 +78 =134", "+0 ?64 +78 =134");
    other(&format!("{ECHOED} q200 e264 ?264 | +278 =334"), "+278 =334");
    other(&format!("{ECHOED} q200 e264 | +278 =334"), "+278 !334");
    // Damage alone does not show that the caller passes echoes in.
    other("q0 !30 e64 q200 e264 | +278 =334", "+278 =334");
}

#[test]
fn an_echo_is_expected_for_eight_frames_after_its_last_sign() {
    for sign in [ECHOED, "q0 e64 ?64 q200 e264 !264"] {
        for (count, expected) in [(8, "!20134"), (9, "=20134")] {
            let unheard = rounds(1_000, count - 1, |at| format!("q{at} e{}", at + 64));
            other(&format!("{sign} {unheard} q20000 e20064 +20078 | =20134"), expected);
        }
    }
}

#[test]
fn a_question_is_spoilt_by_what_is_heard_during_it_unless_it_comes_back_sound() {
    other("q0 !30 e64 q200 e264", "+0 ?64 !64 +200 ?264");
    other(&format!("{ECHOED} | q200 !230 e264"), "+200 ?264 !264");
    other("q0 !30 ?64 e64", "+0 ?64");
}

#[test]
fn the_late_echo_of_an_answer_does_not_spoil_the_next_question() {
    other(&format!("{ECHOED} v78 e134 | q148 !150 e212"), "+148 ?212");
    other(&format!("{ECHOED} v78 e134 | q148 =160 e212"), "+148 =148 ?212");
}

#[test]
fn a_node_with_no_echo_does_not_take_an_answer_for_the_echo_of_its_own() {
    other("q0 e64 v78 e134 q148 e212 | +226 =282", "+226 =282");
    // If the echo stops coming, such answers do not keep it expected for ever.
    let round = |at| {
        let [end, question, asked, start, answered] = [56, 70, 134, 148, 204].map(|it| at + it);
        format!("v{at} e{end} q{question} e{asked} +{start} | ={answered}")
    };
    other(&format!("{ECHOED} {}", rounds(1_000, 4, round)), "!4204");
    other(&format!("{ECHOED} {}", rounds(1_000, 5, round)), "=5204");
}

#[test]
fn an_echo_may_be_up_to_a_silence_time_late() {
    other("q0 e64 | +70 ?134", "+70 ?134");
    asker("q0 e64 v78 e134 | +136 ?200", "+136 !200");
    // Each of the first two is a sign of an echo, so the value that follows is in doubt.
    for (echo, expected) in [("v78 ?90 e134", "!550"), ("+149 ?213", "!550"), ("+150 ?214", "L550")]
    {
        other(&format!("q0 e64 {echo} q400 e464 +478 | L550"), expected);
    }
}

#[test]
fn what_ends_just_after_our_frame_overlapped_it_unless_it_began_after_it() {
    asker("q0 e64 | !103", "!64");
    asker("q0 e64 | !104", "!104");
    asker("q0 e64 | #71", "#64");
    asker("q0 e64 | #72", "#72");
    asker("q0 e64 | +65 !80", "+65 !80");
    asker("q0 e64 | +63 !80", "!64");
    // A start from before our frame no longer counts.
    asker("+0 q100 e164 | !165", "!164");
}

#[test]
fn an_echo_that_is_reported_after_the_next_start_leaves_that_frame_open() {
    other("q0 e64 | +66 ?64 #70", "+66 #70");
    other("q0 e64 | +64 ?64 #70", "+64 #70");
}

#[test]
fn a_step_back_is_2_ms_of_the_timer_or_a_silence_time_of_the_line() {
    // A start before the end of our frame is another node's only on a clock that was set back.
    asker("t5000 q5000 e5064 t3001 | +4000", "");
    asker("t5000 q5000 e5064 t3000 | +4000", "+4000");
    asker("#5000 q5100 e5164 !4851 | +4900", "");
    asker("#5000 q5100 e5164 !4850 | +4900", "+4900");
}

#[test]
fn after_a_step_back_a_question_still_has_its_time_to_end_and_its_echo() {
    asker("t900000 q900000 t1000 d", "d3724");
    asker("t900000 q900000 e900064 t1000 | ?1010", "?1000");
}

#[test]
fn a_station_answers_the_question_that_shows_a_step_back() {
    station("?900064 p900064 e900134 +1000 ?1064 | p1064", ">1078");
    // While it is still sending, it does not.
    station("?900064 p900064 ?1064 | p1064", "");
}

#[test]
fn a_station_does_not_answer_a_question_that_overlapped_its_own_frame() {
    station("?64 p64 ?120 | p120", "");
    station("?64 p64 e134 ?141 | p141", "");
    station("?64 p64 e134 +138 ?138 | p138", "");
    station("?64 p64 e134 +140 ?138 | p138", "");
    station("?64 p64 e134 ?142 | p142", ">156");
}
