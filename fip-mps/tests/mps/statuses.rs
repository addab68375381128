use fip_mps::*;

use crate::bench::*;

const REFRESHED: Variable = Variable::produced(X, 1).with_refreshment(ms(8));
const PROMPT: Variable = Variable::consumed(X, 1).with_status().with_promptness(ms(8));
const VALID_PDU: &[u8] = &[0x40, 2, 7, 0x05];

fn status_sent(station: &mut TestStation, start: Instant) -> u8 {
    *ask(station, start, X).unwrap().last().unwrap()
}

fn is_prompt(station: &TestStation, now: Instant) -> bool {
    station.read(now, X).is_ok_and(|reading| reading.is_prompt())
}

fn synchronized(variable: Variable, synchronization: Synchronization) -> TestStation {
    let mut station = station(&[Variable::consumed(PULSE, 0)]);
    station.add_synchronized(variable, synchronization).unwrap();
    station
}

#[test]
fn refreshment_lasts_exactly_one_period() {
    for (start, status) in [(at(9) - Duration::from_nanos(1), 0x05), (at(9), 0x04)] {
        let mut station = station(&[REFRESHED]);
        station.write(at(1), X, &[7]).unwrap();
        assert_eq!(status_sent(&mut station, start), status);
    }
}

#[test]
fn a_late_copy_is_neither_prompt_nor_refreshed() {
    let mut station = station(&[PROMPT]);
    deliver(&mut station, at(1), X, VALID_PDU);
    let in_time = station.read(at(9) - Duration::from_nanos(1), X).unwrap();
    assert!(in_time.is_prompt() && in_time.is_refreshed() && in_time.is_valid());
    let late = station.read(at(9), X).unwrap();
    assert!(!late.is_prompt() && !late.is_refreshed() && !late.is_valid());
    assert_eq!((late.bytes(), late.status()), (&[7][..], Some(Status::VALID)));
}

#[test]
fn a_consumer_reads_each_bit_of_the_status() {
    for (byte, expected) in [(0x01, (true, false)), (0x04, (false, true)), (0xfa, (false, false))] {
        let mut station = station(&[PROMPT]);
        deliver(&mut station, at(1), X, &[0x40, 2, 7, byte]);
        let reading = station.read(at(1), X).unwrap();
        assert_eq!((reading.is_refreshed(), reading.is_significant()), expected);
        assert!(reading.is_prompt() && !reading.is_valid());
    }
}

#[test]
fn statuses_that_are_not_set_up_are_false_and_do_not_spoil_validity() {
    let mut station = station(&[Variable::consumed(X, 2)]);
    deliver(&mut station, at(1), X, VALID_PDU);
    let reading = station.read(at(1), X).unwrap();
    assert!(!reading.is_prompt() && !reading.is_refreshed() && !reading.is_significant());
    assert!(reading.is_valid());
    assert_eq!((reading.bytes(), reading.status()), (&[7, 5][..], None));
}

#[test]
fn significance_is_withdrawn_until_the_next_write() {
    let mut station = station(&[REFRESHED]);
    station.write(at(1), X, &[7]).unwrap();
    station.invalidate(X).unwrap();
    assert_eq!(status_sent(&mut station, at(2)), 0x01);
    station.write(at(3), X, &[7]).unwrap();
    assert_eq!(status_sent(&mut station, at(4)), 0x05);
}

#[test]
fn a_write_during_the_answer_is_still_refreshed_once() {
    let mut station = station(&[REFRESHED.refreshed_once()]);
    station.write(at(1), X, &[1]).unwrap();
    let (_, end) = start_answer(&mut station, at(2), X).unwrap();
    station.write(at(2), X, &[2]).unwrap();
    station.handle_transmit_end(end);
    assert_eq!([3, 4].map(|millis| status_sent(&mut station, at(millis))), [0x05, 0x00]);
    station.write(at(5), X, &[3]).unwrap();
    assert_eq!(status_sent(&mut station, at(13)), 0x04);
}

#[test]
fn an_earlier_time_does_not_revive_a_value() {
    let later_times: [fn(&mut TestStation); 3] = [
        |station| station.handle_timeout(at(120)),
        |station| station.write(at(120), Y, &[]).unwrap(),
        |station| deliver(station, at(120), PULSE, &[]),
    ];
    for show_later_time in later_times {
        let mut station = station(&[PROMPT, Variable::produced(Y, 0)]);
        deliver(&mut station, at(100), X, VALID_PDU);
        assert!(is_prompt(&station, at(101)));
        assert!(!is_prompt(&station, Instant::ZERO) && !is_prompt(&station, Instant::MAX));
        show_later_time(&mut station);
        assert!(!is_prompt(&station, at(101)));
    }
}

#[test]
fn a_clock_that_is_set_back_makes_every_value_stale() {
    let mut station = station(&[PROMPT, Variable::consumed(Y, 0)]);
    deliver(&mut station, at(100), X, VALID_PDU);
    deliver(&mut station, at(99), Y, &[0x40, 0]);
    assert!(!is_prompt(&station, at(101)));
}

#[test]
fn statuses_recover_from_a_wild_timestamp() {
    let mut station = station(&[REFRESHED]);
    station.write(at(1_000_000), X, &[7]).unwrap();
    assert_eq!(status_sent(&mut station, at(1)), 0x04);
    station.write(at(2), X, &[7]).unwrap();
    assert_eq!(status_sent(&mut station, at(3)), 0x05);
}

/// The diagram of `Synchronization`: one character a millisecond.
fn diagram(variable: Variable, synchronization: Option<Synchronization>) -> String {
    let mut station = station(&[Variable::consumed(PULSE, 0)]);
    match synchronization {
        Some(synchronization) => station.add_synchronized(variable, synchronization).unwrap(),
        None => station.add(variable).unwrap(),
    }
    let mut step = |millis: u64| {
        let now = at(100 + millis);
        match millis {
            0 | 10 | 20 => pulse(&mut station, now),
            2 | 15 | 30 if variable == PROMPT => deliver(&mut station, now, X, VALID_PDU),
            2 | 15 | 30 => station.write(now, X, &[7]).unwrap(),
            _ => {}
        }
        if station.read(now, X).is_ok_and(|reading| reading.is_valid()) { '#' } else { '_' }
    };
    (0..34).map(&mut step).collect()
}

#[test]
fn the_three_kinds_of_status_follow_their_diagram() {
    let synchronous = Some(Synchronization::synchronous(PULSE));
    let punctual = Some(Synchronization::punctual(PULSE, ms(3)));
    for variable in [REFRESHED, PROMPT] {
        assert_eq!(diagram(variable, None), "__########_____########_______####");
        assert_eq!(diagram(variable, synchronous), "__######_______###________________");
        assert_eq!(diagram(variable, punctual), "__######__________________________");
    }
}

#[test]
fn a_synchronous_status_needs_a_sound_pulse_first_and_ends_at_the_next() {
    let mut station = synchronized(REFRESHED, Synchronization::synchronous(PULSE));
    deliver(&mut station, at(1), PULSE, &[0x40, 1, 0]);
    station.write(at(1), X, &[7]).unwrap();
    assert_eq!(status_sent(&mut station, at(2)), 0x04);
    pulse(&mut station, at(4));
    station.write(at(3), X, &[7]).unwrap();
    assert_eq!(status_sent(&mut station, at(5)), 0x04, "sampled before the pulse");
    station.write(at(5), X, &[7]).unwrap();
    assert_eq!(status_sent(&mut station, at(6)), 0x05);
    pulse(&mut station, at(7));
    assert_eq!(status_sent(&mut station, at(8)), 0x04);
}

#[test]
fn an_update_at_the_end_of_the_window_spoils_a_punctual_status() {
    let mut station = synchronized(PROMPT, Synchronization::punctual(PULSE, ms(3)));
    pulse(&mut station, at(1));
    deliver(&mut station, at(2), X, VALID_PDU);
    assert!(is_prompt(&station, at(2)));
    deliver(&mut station, at(4), X, VALID_PDU);
    assert!(!is_prompt(&station, at(4)));
}

#[test]
fn a_variable_follows_only_its_own_pulse() {
    let other = Identifier(0x9200);
    let mut station = synchronized(PROMPT, Synchronization::synchronous(PULSE));
    station.add(Variable::consumed(other, 0)).unwrap();
    let buffered = Synchronization::resynchronized(other);
    station.add_synchronized(Variable::consumed(Y, 1), buffered).unwrap();
    deliver(&mut station, at(1), Y, &[0x40, 1, 9]);
    pulse(&mut station, at(2));
    deliver(&mut station, at(3), X, VALID_PDU);
    assert_eq!(station.read(at(3), Y), Err(ReadError::NoValue(Y)));
    deliver(&mut station, at(4), other, &[0x40, 0]);
    assert!(is_prompt(&station, at(4)));
    assert_eq!(station.read(at(4), Y).unwrap().bytes(), [9]);
}

#[test]
fn a_resynchronized_copy_is_as_old_as_its_update() {
    let mut station = synchronized(PROMPT, Synchronization::resynchronized(PULSE));
    deliver(&mut station, at(1), X, VALID_PDU);
    pulse(&mut station, at(5));
    assert!(is_prompt(&station, at(8)) && !is_prompt(&station, at(9)));
    pulse(&mut station, at(10));
    assert!(!is_prompt(&station, at(10)));
}

#[test]
fn a_copy_keeps_the_synchronous_status_of_the_cycle_before() {
    let both = Synchronization::synchronous(PULSE).and_resynchronized();
    let mut station = synchronized(REFRESHED, both);
    pulse(&mut station, at(1));
    station.write(at(2), X, &[7]).unwrap();
    assert_eq!(ask(&mut station, at(3), X).unwrap(), [0x40, 2, 0, 0x00]);
    pulse(&mut station, at(4));
    assert_eq!(ask(&mut station, at(5), X).unwrap(), [0x40, 2, 7, 0x05]);
    pulse(&mut station, at(6));
    assert_eq!(ask(&mut station, at(7), X).unwrap(), [0x40, 2, 7, 0x04]);
}

#[test]
fn pulses_do_not_refresh_a_value_twice() {
    let once = Variable::produced(X, 1).refreshed_once();
    let mut station = synchronized(once, Synchronization::resynchronized(PULSE));
    station.write(at(1), X, &[7]).unwrap();
    for (millis, status) in [(2, 0x05), (4, 0x00)] {
        pulse(&mut station, at(millis));
        assert_eq!(status_sent(&mut station, at(millis + 1)), status);
    }
}

#[test]
fn synchronization_that_cannot_work_is_refused() {
    let window = |millis| Synchronization::punctual(PULSE, ms(millis));
    let bad = |limit, found| AddError::BadWindow { id: X, limit: ms(limit), found: ms(found) };
    let slow = Variable::produced(X, 1).with_refreshment(ms(9000));
    for (variable, synchronization, error) in [
        (REFRESHED, Synchronization::synchronous(Y), AddError::NotExchanged(Y)),
        (Variable::port(X), Synchronization::resynchronized(PULSE), AddError::NotExchanged(X)),
        (Variable::consumed(X, 1), Synchronization::synchronous(PULSE), AddError::NoPeriod(X)),
        (REFRESHED, window(0), bad(8, 0)),
        (REFRESHED, window(9), bad(8, 9)),
        (slow, window(4001), bad(4000, 4001)),
    ] {
        let mut station = station(&[Variable::consumed(PULSE, 0)]);
        assert_eq!(station.add_synchronized(variable, synchronization), Err(error));
        assert_eq!(station.add_synchronized(REFRESHED, window(8)), Ok(()));
    }
}
