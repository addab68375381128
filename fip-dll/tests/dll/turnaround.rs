//! An arbiter that leaves a transaction early still leaves the line its gap.

use fip_dll::Instruction::{IdDat, IdMsg, Microcycle};
use fip_dll::{Arbiter, Duration, Frame, Identifier, Instant, Machine, Parity, Timing};

const ID: Identifier = Identifier(1);

fn at(micros: u64) -> Instant {
    Instant::from_micros(micros)
}

#[test]
fn a_restart_waits_for_the_answer_that_may_be_coming() {
    let mut arbiter = Arbiter::new(at(0), Timing::MBPS_1, [IdDat(ID)]).unwrap();
    arbiter.poll_transmit(at(0)).unwrap();
    arbiter.handle_transmit_end(at(64));
    arbiter.restart(at(65));
    assert_eq!(arbiter.poll_transmit(at(65)), None);
    assert_eq!(arbiter.poll_transmit(at(200)).unwrap().at, at(64 + 150));
}

#[test]
fn a_message_that_overruns_its_microcycle_is_followed_by_a_turnaround() {
    let program = [Microcycle(Duration::from_millis(10)), IdMsg(ID)];
    let mut arbiter = Arbiter::new(at(0), Timing::MBPS_1, program).unwrap();
    arbiter.poll_transmit(at(0)).unwrap();
    arbiter.handle_transmit_end(at(9_900));
    arbiter.handle_activity(at(9_960));
    arbiter.handle_frame(at(10_008), Frame::RpAckPositive(Parity::Even));
    let now = arbiter.poll_deadline().unwrap().max(at(10_008));
    arbiter.handle_timeout(now);
    assert_eq!(arbiter.poll_transmit(now).unwrap().at, at(10_008 + 14));
}
