//! Microcycles, windows, pauses and changes of program.

use fip_dll::Instruction::*;
use fip_dll::Priority::Urgent;
use fip_dll::{Arbiter, ArbiterConfig, ArbiterEvent, ArbiterFault, Duration, Frame, FrameKind};
use fip_dll::{Identifier, Instant, Instruction, Machine, ProgramError};

use crate::arbiter_rules::{Bus, asking, bus, bus_with, faults};
use crate::script::{TIMING, rp_dat, us};

const A: Identifier = Identifier(0xa);
const B: Identifier = Identifier(0xb);
const PADDING: Identifier = Identifier(0x9080);

fn events(bus: &mut Bus) -> Vec<ArbiterEvent> {
    let events = std::iter::from_fn(|| bus.node.poll_event());
    events
        .filter(|event| !matches!(event, ArbiterEvent::Fault(ArbiterFault::NoAnswer(_))))
        .collect()
}

#[test]
fn microcycles_keep_their_rhythm_and_waits_keep_the_line_quiet() {
    let mut bus = bus(&[
        Microcycle(us(1000)),
        IdDat(A),
        Wait(us(100)),
        IdDat(B),
        Microcycle(us(2000)),
        WaitUntil(us(500)),
        IdDat(B),
    ]);
    for start in [0, 3000] {
        bus.expect_at(start, "ID_DAT 0x000a").expect_at(start + 314, "ID_DAT 0x000b");
        bus.expect_at(start + 1500, "ID_DAT 0x000b");
    }
    let starts = [0, 3].map(|millis| ArbiterEvent::MacrocycleStarted(Instant::from_millis(millis)));
    assert_eq!(events(&mut bus), starts);
}

#[test]
fn a_frame_after_a_quiet_stretch_is_offered_one_turnaround_ahead() {
    let mut bus = bus(&[Microcycle(us(1000)), IdDat(A)]);
    bus.expect_next("ID_DAT 0x000a").hear(rp_dat(&[])).expect_silence();
    assert_eq!(bus.node.poll_deadline(), Some(Instant::from_micros(986)));
    assert_eq!(bus.node.poll_transmit(Instant::from_micros(985)), None);
}

#[test]
fn without_microcycles_the_program_runs_freely() {
    let mut bus = bus(&[IdDat(A), VariableWindow(Duration::MAX)]);
    bus.expect_at(0, "ID_DAT 0x000a").hear(rp_dat(&[])).expect_at(140, "ID_DAT 0x000a");
}

#[test]
fn padding_fills_the_microcycle_and_needs_no_answer() {
    let mut bus = bus(&[Microcycle(us(800)), IdDat(A), SyncWindow(PADDING)]);
    bus.expect_at(0, "ID_DAT 0x000a").hear(rp_dat(&[]));
    for at in [140, 354, 568] {
        bus.expect_at(at, "ID_DAT 0x9080");
    }
    bus.expect_at(800, "ID_DAT 0x000a").hear(rp_dat(&[]));
    assert_eq!((faults(&mut bus), bus.node.counters().padding_transactions), (vec![], 3));
    bus.expect_next("ID_DAT 0x9080").hear(rp_dat(&[]));
    assert_eq!(faults(&mut bus), [ArbiterFault::Unexpected(Some(PADDING), FrameKind::RpDat)]);
}

#[test]
fn an_aperiodic_transaction_starts_only_if_its_worst_case_fits() {
    // The worst case is 1300 µs, and each unanswered question takes 214.
    for (length, until, served) in [(1727, 9999, 2), (1728, 9999, 3), (5000, 1514, 2)] {
        let mut bus = bus(&[Microcycle(us(length)), VariableWindow(us(until))]);
        (1..=4).for_each(|id| bus.node.request(Identifier(id), Urgent).unwrap());
        for id in 1..=served {
            bus.expect_at(214 * (id - 1), &format!("ID_DAT 0x000{id}"));
        }
        bus.expect_at(length, &format!("ID_DAT 0x000{}", served + 1));
    }
}

#[test]
fn a_message_that_might_not_fit_waits_for_the_next_window() {
    let config = ArbiterConfig::new(TIMING.with_retries(0)).with_longest_message(0);
    assert_eq!(config.worst_message_transaction(), us(1156));
    let program = [Microcycle(us(1300)), IdDat(A), MessageWindow(Duration::MAX)];
    let mut bus = bus_with(config, &program);
    bus.expect_next("ID_DAT 0x000a").hear_after(us(19), asking(None, true));
    bus.expect_at(1300, "ID_DAT 0x000a").hear_after(us(18), rp_dat(&[]));
    bus.expect_at(1444, "ID_MSG 0x000a").hear(Frame::RpFin).expect_at(2600, "ID_DAT 0x000a");
}

#[test]
fn absent_stations_do_not_delay_the_next_microcycle() {
    let each = us(140);
    let mut bus = bus(&[Microcycle(us(280)), IdDatWithin(A, each), IdDatWithin(B, each)]);
    bus.expect_at(0, "ID_DAT 0x000a").expect_at(280, "ID_DAT 0x000a").hear(rp_dat(&[]));
    bus.expect_at(420, "ID_DAT 0x000b").expect_at(560, "ID_DAT 0x000a");
    use ArbiterFault::{NoAnswer, Skipped};
    assert_eq!(faults(&mut bus), [NoAnswer(A), Skipped(B), NoAnswer(B)]);
}

#[test]
fn a_late_start_keeps_the_rhythm_unless_a_whole_microcycle_was_missed() {
    let mut bus = bus(&[Microcycle(us(1000)), IdDat(A)]);
    bus.expect_at(0, "ID_DAT 0x000a").hear(rp_dat(&[0; 128]));
    bus.expect_at(1164, "ID_DAT 0x000a").hear(rp_dat(&[]));
    bus.expect_at(2000, "ID_DAT 0x000a").hear(rp_dat(&[])).now = Instant::from_micros(7500);
    bus.expect_at(7500, "ID_DAT 0x000a").hear(rp_dat(&[])).expect_at(8500, "ID_DAT 0x000a");
    assert_eq!(faults(&mut bus), [us(164), us(4500)].map(ArbiterFault::LateMicrocycle));
    assert_eq!(bus.node.counters().late_microcycles, 2);
}

#[test]
fn suspend_pauses_until_resumed() {
    let mut bus =
        bus(&[IdDat(Identifier(0x9000)), Suspend(10), IdDat(Identifier(0x9001)), Suspend(11)]);
    bus.node.resume(Instant::from_micros(50));
    assert_eq!(bus.expect_at(0, "ID_DAT 0x9000").next(), None);
    assert_eq!(bus.node.suspended(), Some(10));
    bus.now = Instant::from_millis(200);
    bus.node.resume(bus.now);
    assert_eq!((bus.node.suspended(), bus.node.poll_deadline()), (None, Some(bus.now)));
    assert_eq!(bus.expect_at(200_000, "ID_DAT 0x9001").next(), None);
    assert_eq!(events(&mut bus)[1..], [10, 11].map(ArbiterEvent::Suspended));
}

#[test]
fn a_new_program_takes_over_at_the_macrocycle_boundary() {
    let mut bus = bus(&[Microcycle(us(1000)), IdDat(A), Microcycle(us(1000)), IdDat(A)]);
    bus.expect_at(0, "ID_DAT 0x000a");
    let next = vec![Microcycle(us(500)), IdDat(B)];
    bus.node.set_program(next.clone()).unwrap();
    assert_eq!(bus.node.set_program(vec![]), Err(ProgramError::Empty));
    bus.expect_at(1000, "ID_DAT 0x000a")
        .expect_at(2000, "ID_DAT 0x000b")
        .expect_at(2500, "ID_DAT 0x000b");
    assert_eq!(bus.node.program(), next);
    assert_eq!(events(&mut bus)[1], ArbiterEvent::ProgramChanged);
}

#[test]
fn a_triggered_macrocycle_starts_with_its_trigger() {
    let config = ArbiterConfig::new(TIMING).triggered();
    let mut bus = bus_with(config, &[Microcycle(us(1000)), IdDat(A), IdDat(B)]);
    for at in [300, 1290, 5000] {
        assert_eq!(bus.next(), None);
        bus.now = Instant::from_micros(at);
        bus.node.handle_trigger(bus.now);
        assert_eq!(bus.node.poll_deadline(), Some(bus.now));
        bus.expect_at(at, "ID_DAT 0x000a").hear(rp_dat(&[]));
        if at == 5000 {
            bus.node.handle_trigger(bus.now);
        }
        bus.expect_next("ID_DAT 0x000b").hear(rp_dat(&[]));
    }
    bus.expect_at(5280, "ID_DAT 0x000a");
    assert_eq!(
        (faults(&mut bus), bus.node.counters().early_triggers),
        (vec![ArbiterFault::EarlyTrigger], 1)
    );
}

#[test]
fn a_restart_forgets_requests_and_starts_from_the_top() {
    let mut bus = bus(&[IdDat(A), IdDat(B), VariableWindow(Duration::MAX)]);
    bus.expect_next("ID_DAT 0x000a").hear(asking(Some(Urgent), false));
    bus.node.restart(Instant::from_millis(9));
    bus.expect_at(9000, "ID_DAT 0x000a").expect_next("ID_DAT 0x000b").expect_next("ID_DAT 0x000a");
}

#[test]
fn a_program_that_cannot_work_is_refused() {
    let refusal = |program: &[Instruction]| Arbiter::new(Instant::ZERO, TIMING, program).err();
    let no_time = |index, needed, available| {
        Some(ProgramError::NoTime { index, needed: us(needed), available: us(available) })
    };
    let cycle = Microcycle(us(1400));
    assert_eq!(refusal(&[]), Some(ProgramError::Empty));
    assert_eq!(refusal(&[VariableWindow(Duration::MAX), Wait(us(0))]), Some(ProgramError::Empty));
    assert_eq!(refusal(&[Microcycle(us(0))]), no_time(0, 140, 0));
    assert_eq!(refusal(&[cycle, IdDat(A), VariableWindow(Duration::MAX)]), no_time(2, 1300, 1260));
    assert_eq!(refusal(&[VariableWindow(us(1299)), IdDat(A)]), no_time(0, 1300, 1299));
    assert_eq!(refusal(&[cycle, Wait(us(900)), IdDatWithin(A, us(501))]), no_time(2, 501, 500));
    assert_eq!(refusal(&[cycle, WaitUntil(us(1200)), IdDat(A)]), no_time(2, 214, 200));
    assert_eq!(refusal(&[cycle, SyncWindow(PADDING), IdDat(A)]), no_time(2, 214, 0));
    assert_eq!(
        refusal(&[cycle, Suspend(1), SyncWindow(PADDING)]),
        Some(ProgramError::NoMicrocycle { index: 2 })
    );
    assert_eq!(refusal(&[IdRq(Urgent, A)]), Some(ProgramError::NoVariableWindow { index: 0 }));
    assert_eq!(refusal(&[cycle, Wait(us(100)), VariableWindow(Duration::MAX)]), None);
}

#[test]
fn the_end_of_time_stops_it_without_a_spin() {
    let start = Instant::MAX - us(500);
    let mut bus = bus(&[Microcycle(us(1000)), IdDat(A)]);
    bus.node.restart(start);
    assert!(bus.next().is_some());
    assert_eq!(bus.next(), None);
}

#[test]
fn a_station_gets_two_turnarounds_to_answer_even_past_the_microcycle_s_end() {
    let mut bus = bus(&[Microcycle(us(200)), WaitUntil(us(130)), IdDatWithin(A, us(70))]);
    bus.expect_at(130, "ID_DAT 0x000a");
    assert_eq!(bus.node.poll_deadline(), Some(Instant::from_micros(130 + 64 + 28)));
}

#[test]
fn the_longest_answer_sets_the_worst_case_up_to_the_protocol_s_limit() {
    let worst =
        |len| ArbiterConfig::new(TIMING).with_longest_answer(len).worst_variable_transaction();
    assert_eq!((worst(16), worst(999)), (us(64 + 150 + 176 + 14), us(1300)));
}
