//! A standby whose takeover silence is 1,456 µs, with microcycles of 1 ms.

use fip_dll::Instruction::{IdDat, Microcycle};
use fip_dll::{Arbiter, ArbiterConfig, Conflict, Duration, Instant, Instruction, Machine};
use fip_dll::{StandbyArbiter, StandbyConfig, StandbyEvent, StationAddress};

use crate::script::*;

type Standby = StandbyArbiter<Vec<Instruction>>;

const MICROCYCLE: Duration = Duration::from_millis(1);
const CONFIG: StandbyConfig = StandbyConfig::new(0, StationAddress(0), MICROCYCLE);
/// The claim, which has ended.
const CLAIMED: &str = "t1456 p1456 e1520";
/// The claim with a prompt echo, and the first question up to its end.
const ASKED: &str = "t1456 p1456 e1520 C1520 t1670 p1670 e1734";

impl Node for Standby {}

fn standby(config: StandbyConfig, arbiter: ArbiterConfig, questions: &[Instruction]) -> Standby {
    let program = [&[Microcycle(MICROCYCLE)], questions].concat();
    let arbiter = Arbiter::new(Instant::ZERO, arbiter, program).unwrap();
    StandbyArbiter::new(Instant::ZERO, config, arbiter).unwrap()
}

fn after(config: StandbyConfig, script: &str) -> Standby {
    let mut standby = standby(config, TIMING.into(), &[IdDat(X)]);
    Notes::default().play(&mut standby, script);
    standby
}

#[track_caller]
fn check(script: &str, expected: &str) {
    assert_eq!(Notes::default().play(&mut after(CONFIG, ""), script), expected, "{script}");
}

#[test]
fn the_wait_runs_from_the_last_thing_on_the_line() {
    check("?64 d", "d1520");
    check("+100 d", "d4130");
    check("e500 d", "d1956");
    check("?900064 t1000 d", "d2456");
}

#[test]
fn a_host_that_comes_late_gets_time_to_pass_in_what_it_holds() {
    check("?64 t1520 p1520", ">1520");
    check("?64 t1670 p1670 d t1700 p1700", "d1684 >1700");
    check("?64 t1671 p1671 d", "d3127");
    check("?64 t1671 t4000 p4000 d t5000 p5000", "d4014 >5000");
    // It may be polling between the frames of its backlog.
    check("?64 p1520 d", "d1534");
    // With nothing heard yet, a poll may be up to 2 ms ahead of the timer.
    check("p3456", ">3456");
    check("p3457 d", "d4913");
}

#[test]
fn an_active_one_listens_first_if_it_stalled_for_long_enough_to_be_replaced() {
    let idle = format!("{ASKED} ?1734 t1884 p1884 |");
    check(&format!("{idle} t3126 p3126"), ">3126");
    check(&format!("{idle} t3127 p3127 d t4113 p4113"), "d4113 >4127");
    check(&format!("{idle} t3127 p3127 t4400 p4400"), ">4400");
    check(&format!("{CLAIMED} C1520 | t1900 p1900"), ">1900");
    // A busy line has held it up, and the host is at most a silence time late.
    check(&format!("{idle} +2000 =2963 t3127 p3127"), ">3127");
    check(&format!("{idle} +2000 =2963 t3128 p3128"), "");
}

#[test]
fn its_own_question_after_a_collision_is_a_rivals_unless_the_echo_is_always_that_slow() {
    let slow = format!("{CLAIMED} +1530 C1594 t1670 p1670 e1734");
    for (script, stays) in [
        (format!("{ASKED} +1748 ?1812"), true),
        (format!("{ASKED} !1734 ?1735"), true),
        (format!("{ASKED} !1734 +1748 ?1812"), false),
        (format!("{ASKED} t1884 p1884 t2656 p2656 e2734 +2748 ?2812"), false),
        (format!("{slow} !1734 +1748 ?1812"), true),
    ] {
        assert_eq!(after(CONFIG, &script).is_active(), stays, "{script}");
    }
}

#[test]
fn with_no_echo_any_question_that_begins_after_its_own_is_a_rivals() {
    for (heard, stays) in [("?1734", true), ("+1748 ?1812", false)] {
        let script = format!("{CLAIMED} t1670 p1670 e1734 {heard}");
        assert_eq!(after(CONFIG.without_echo(), &script).is_active(), stays, "{script}");
    }
}

#[test]
fn it_steps_down_if_the_first_question_of_four_microcycles_does_not_come_back() {
    let round = |at: u64| {
        let [early, end, second, second_end, over] = [0, 78, 228, 292, 442].map(|it| at + it);
        let first = format!("t{early} p{early} t{} p{} e{end}", at + 14, at + 14);
        format!("{first} t{second} p{second} e{second_end} #{second_end} t{over} p{over}")
    };
    for (count, stays) in [(3, true), (4, false)] {
        let mut standby = standby(CONFIG, TIMING.into(), &[IdDat(X), IdDat(Y)]);
        let script = format!("{CLAIMED} C1520 {}", rounds(1_656, count, round));
        Notes::default().play(&mut standby, &script);
        assert_eq!((standby.is_active(), standby.counters().bad_echoes), (stays, count as u32));
    }
}

#[test]
fn four_changes_of_role_wait_to_be_polled_and_more_are_counted() {
    let unseated = "t1456 p1456 e1520 #1600 t3056 p3056 e3120 #3200 t4656 p4656";
    let mut standby = after(CONFIG, unseated);
    let changes = [StandbyEvent::TookOver, StandbyEvent::SteppedDown(Conflict::OtherArbiter)];
    assert!(std::iter::from_fn(|| standby.poll_event()).eq(changes.repeat(2)));
    assert_eq!(standby.counters().events_lost, 1);
    assert_ne!(standby.arbiter_state(), after(CONFIG, "").arbiter_state());
}

#[test]
fn a_trigger_reaches_the_active_arbiter() {
    let mut standby = standby(CONFIG, ArbiterConfig::new(TIMING).triggered(), &[IdDat(X)]);
    let notes = Notes::default();
    assert_eq!(notes.play(&mut standby, &format!("{CLAIMED} C1520 | t1670 p1670")), "");
    standby.handle_trigger(Instant::from_micros(1_800));
    assert_eq!(notes.play(&mut standby, "p1800"), ">1800");
}
