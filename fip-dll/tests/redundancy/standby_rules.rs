//! A standby's configuration, and callers that the virtual bus does not play.

use fip_dll::Instruction::*;
use fip_dll::{Arbiter, ArbiterStation, Damage, Duration, Instant, Instruction, Machine};
use fip_dll::{Frame, Identifier, Variable, VariableSlot};
use fip_dll::{StandbyArbiter, StandbyConfig, StandbyError, Station, StationAddress};

use crate::{ABSENT, TIMING, VALUE, ms, us};

fn candidate(
    program: &[Instruction],
    longest_quiet: Duration,
) -> Result<StandbyArbiter<&[Instruction]>, StandbyError> {
    let arbiter = Arbiter::new(Instant::ZERO, TIMING, program).unwrap();
    let config = StandbyConfig::new(0, StationAddress(0), longest_quiet);
    StandbyArbiter::new(Instant::ZERO, config, arbiter)
}

#[test]
fn a_program_quieter_than_declared_is_refused_with_its_longest_stretch() {
    let (ask, cycle) = (IdDat(VALUE), Microcycle(ms(5)));
    let cases: [(&[Instruction], Duration); 8] = [
        (&[cycle, ask], ms(5)),
        (&[cycle, ask, cycle, VariableWindow(ms(4)), cycle], ms(15)),
        (&[cycle, ask, cycle, WaitUntil(ms(3)), ask], ms(8)),
        (&[cycle, ask, Wait(ms(1)), SyncWindow(ABSENT)], ms(1)),
        (&[Wait(ms(1)), ask, Wait(ms(2))], ms(3)),
        (&[cycle, ask, Suspend(0), WaitUntil(ms(2)), ask], ms(7)),
        (&[ask, WaitUntil(ms(2)), WaitUntil(ms(1))], ms(2)),
        (&[cycle, VariableWindow(ms(4))], Duration::MAX),
    ];
    for (program, needed) in cases {
        assert_eq!(candidate(program, us(1)).unwrap_err().needed, needed, "{program:?}");
        assert!(candidate(program, needed).is_ok());
    }
    assert_eq!(
        candidate(&[cycle, ask], ms(1)).unwrap_err().to_string(),
        "the longest quiet must be at least the program's own (5 ms), not 1 ms"
    );
}

#[test]
fn a_skipped_poll_is_asked_for_again_and_activity_before_it_cancels_the_takeover() {
    let mut standby = candidate(&[IdDat(VALUE)], Duration::ZERO).unwrap();
    let due = standby.poll_deadline().unwrap();
    assert_eq!(due, Instant::from_micros(2 * 228));
    standby.handle_timeout(due);
    assert_eq!(standby.poll_deadline(), Some(due + us(14)));

    standby.handle_activity(due + us(1));
    // Even the longest frame is not silence.
    assert!(standby.poll_transmit(due + us(2_200)).is_none());
    standby.handle_damage(due + us(2_200), Damage::Unspecified);
    assert_eq!(standby.poll_deadline(), Some(due + us(2_200 + 2 * 228)));
}

#[test]
fn a_claim_with_no_echo_ends_the_takeover_unless_none_is_expected() {
    let config = StandbyConfig::new(0, StationAddress(0), Duration::ZERO);
    for (config, stays) in [(config, false), (config.without_echo(), true)] {
        let arbiter = Arbiter::new(Instant::ZERO, TIMING, [IdDat(VALUE)]).unwrap();
        let mut standby = StandbyArbiter::new(Instant::ZERO, config, arbiter).unwrap();
        let end = standby.poll_transmit(Instant::from_millis(1)).unwrap().at + us(64);
        standby.handle_transmit_end(end);
        // A rival's signal may drown ours.
        standby.handle_frame(end, Frame::IdDat(Identifier(0x1401)));
        standby.handle_timeout(end + us(150));
        assert_eq!(standby.poll_transmit(end + us(150)).is_some(), stays);
        assert_eq!((standby.is_active(), standby.arbiter().counters().no_answers), (stays, 0));
    }
}

#[test]
fn an_echo_counts_though_the_nodes_own_station_is_already_answering() {
    let presence = Identifier(0x1400);
    for has_echo in [false, true] {
        let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 1]);
        station.add(Variable::produced(presence)).unwrap();
        station.write(presence, &[]).unwrap();
        let standby = candidate(&[IdDat(VALUE)], Duration::ZERO).unwrap();
        let mut node = ArbiterStation::new(TIMING, standby, station);

        let end = node.poll_transmit(Instant::from_millis(1)).unwrap().at + us(64);
        node.handle_transmit_end(end);
        let answer_end = node.poll_transmit(end).unwrap().at + us(48);
        if has_echo {
            node.handle_frame(end + us(1), Frame::IdDat(presence));
        }
        node.handle_transmit_end(answer_end);
        assert_eq!(node.poll_transmit(answer_end).is_some(), has_echo);
        assert_eq!(node.arbiter().arbiter().counters().unexpected, 0);
    }
}

#[test]
fn the_end_of_its_own_frame_does_not_let_a_standby_talk_over_anothers() {
    let mut standby = candidate(&[IdDat(VALUE)], Duration::ZERO).unwrap();
    standby.handle_activity(Instant::from_micros(100));
    standby.handle_transmit_end(Instant::from_micros(110));
    assert!(standby.poll_transmit(Instant::from_micros(2_000)).is_none());
}

#[test]
fn an_arbiter_that_steps_down_late_does_not_talk_over_a_frame_under_way() {
    let mut standby = candidate(&[IdDat(VALUE)], Duration::ZERO).unwrap();
    let end = standby.poll_transmit(Instant::from_millis(1)).unwrap().at + us(64);
    standby.handle_transmit_end(end);
    standby.handle_timeout(end + us(150));
    standby.handle_activity(end + us(160));
    for now in [end + us(170), end + us(2_000)] {
        assert!(standby.poll_transmit(now).is_none());
    }
}

#[test]
fn a_poll_with_a_stale_time_does_not_shorten_the_wait_after_stepping_down() {
    let mut standby = candidate(&[IdDat(VALUE)], Duration::ZERO).unwrap();
    let end = standby.poll_transmit(Instant::from_millis(1)).unwrap().at + us(64);
    standby.handle_transmit_end(end);
    standby.handle_timeout(end + us(150));
    assert!(standby.poll_transmit(Instant::ZERO).is_none());
    assert_eq!(standby.poll_deadline(), Some(end + us(150 + 2 * 228)));
}
