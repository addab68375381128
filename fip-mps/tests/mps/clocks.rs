//! The application layer, when its clock is set back.

use fip_mps::*;

use crate::bench::*;

const VALID_PDU: &[u8] = &[0x40, 2, 7, 0x05];

/// Each kind of input that can show the step, at the new time.
const SIGNS: [fn(&mut dyn Machine, Instant); 4] = [
    |machine, now| machine.handle_frame(now, Frame::IdDat(Identifier(1))),
    |machine, now| machine.handle_damage(now, Damage::Unspecified),
    |machine, now| machine.handle_timeout(now),
    |machine, now| assert!(machine.poll_transmit(now).is_none()),
];

#[test]
fn an_old_value_is_never_valid_again_and_the_next_one_is() {
    for sign in SIGNS {
        let mut station =
            station(&[Variable::consumed(X, 1).with_status().with_promptness(ms(20))]);
        deliver(&mut station, at(5_000), X, VALID_PDU);
        sign(&mut station, at(4_005));
        assert!((4_005..5_100).all(|now| !station.read(at(now), X).unwrap().is_valid()));
        deliver(&mut station, at(4_010), X, VALID_PDU);
        let is_valid = |now| station.read(at(now), X).unwrap().is_valid();
        assert_eq!([4_029, 4_030].map(is_valid), [true, false]);
    }
}

#[test]
fn only_a_value_with_no_limit_to_its_age_stays_refreshed() {
    for (period, status) in [(ms(20), 0x04), (Duration::MAX, 0x05)] {
        let mut station = station(&[Variable::produced(X, 1).with_refreshment(period)]);
        station.write(at(5_000), X, &[7]).unwrap();
        assert_eq!(ask(&mut station, at(5_001), X).unwrap(), [0x40, 2, 7, 0x05]);
        for now in [4_000, 5_002] {
            assert_eq!(ask(&mut station, at(now), X).unwrap(), [0x40, 2, 7, status]);
        }
    }
}

#[test]
fn a_synchronous_status_waits_for_the_next_pulse() {
    let mut station = station(&[Variable::consumed(PULSE, 0)]);
    let variable = Variable::consumed(X, 1).with_status().with_promptness(ms(20));
    station.add_synchronized(variable, Synchronization::synchronous(PULSE)).unwrap();
    pulse(&mut station, at(5_000));
    for (pulse_at, value_at) in [(None, 4_001), (Some(4_002), 4_003)] {
        pulse_at.into_iter().for_each(|now| pulse(&mut station, at(now)));
        deliver(&mut station, at(value_at), X, VALID_PDU);
        assert_eq!(station.read(at(value_at), X).unwrap().is_prompt(), pulse_at.is_some());
    }
}

#[test]
fn a_remote_service_keeps_the_rest_of_its_timeout() {
    for sign in SIGNS {
        let mut station = station(&[Variable::consumed(X, 1)]);
        station.identify(StationAddress(1), CompactIdentification::new(0, 0)).unwrap();
        let mut requester = Requester::new(station);
        requester.remote_read(at(5_000), X, Priority::Normal, ms(25)).unwrap();
        pulse(&mut requester, at(5_010));
        sign(&mut requester, at(1_000));
        requester.handle_timeout(at(1_014));
        assert_eq!((requester.poll_event(), requester.poll_deadline()), (None, Some(at(1_015))));
        requester.handle_timeout(at(1_015));
        assert_eq!(requester.poll_event().unwrap().outcome, RemoteOutcome::TimedOut);
    }
}

#[test]
fn a_scanner_moves_the_time_at_which_it_saw_each_station() {
    let mut scanner = Scanner::new(ScannerConfig::new(TIMING), [StationSlot::EMPTY; 1]);
    deliver(&mut scanner, at(5_000), Identifier(0x1405), &Presence::new(0).to_bytes());
    pulse(&mut scanner, at(5_010));
    scanner.handle_timeout(at(1_000));
    assert_eq!(scanner.station(StationAddress(5)).unwrap().last_seen(), at(990));
}
