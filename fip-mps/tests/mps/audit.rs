//! Whether the configurations agree. At 1 Mbit/s a scan of `n` bytes takes 156 + 8n µs.

use fip_mps::Instruction::*;
use fip_mps::*;
use fip_sim::Bus;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::bench::{PULSE, TIMING, X, Y, ms, station};

const A: StationAddress = StationAddress(1);
const B: StationAddress = StationAddress(2);
const C: StationAddress = StationAddress(3);
const SCAN_X: [Instruction; 2] = [Microcycle(ms(10)), IdDat(X)];

const fn us(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

fn audited(
    config: impl Into<ArbiterConfig>,
    variables: &[(StationAddress, Variable)],
    requests: &[Identifier],
    program: &[Instruction],
) -> Vec<Disagreement> {
    let mut slots = [AuditSlot::EMPTY; 16];
    let mut audit = Audit::new(&mut slots);
    requests.iter().for_each(|&id| audit.add_request(id).unwrap());
    variables.iter().for_each(|&(station, variable)| audit.add(station, variable).unwrap());
    audit.check(config, program.iter().copied()).unwrap().collect()
}

fn found(variables: &[(StationAddress, Variable)], program: &[Instruction]) -> Vec<Disagreement> {
    audited(TIMING, variables, &[], program)
}

/// The longest time between two scans of X, as a promptness of one nanosecond brings it out.
fn interval(config: impl Into<ArbiterConfig>, program: &[Instruction]) -> Duration {
    let hasty = Variable::consumed(X, 2).with_promptness(Duration::from_nanos(1));
    let ends = [(A, Variable::produced(X, 2)), (A, Variable::produced(Y, 10)), (B, hasty)];
    let mut intervals =
        audited(config, &ends, &[], program).into_iter().filter_map(|it| match it {
            Disagreement::Promptness { interval, .. } => Some(interval),
            _ => None,
        });
    intervals.next().unwrap()
}

#[test]
fn configurations_that_agree_have_nothing_to_report() {
    let consumed = Variable::consumed(X, 2).with_status().with_promptness(ms(10));
    let produced = Variable::produced(X, 2).with_refreshment(ms(1));
    let ends = [(C, consumed), (B, produced), (A, consumed), (A, Variable::port(Y))];
    assert_eq!(found(&ends, &[Microcycle(ms(10)), IdDat(X), IdMsg(Y), SyncWindow(PULSE)]), []);
}

#[test]
fn each_further_producer_is_named() {
    let ends = [C, A, B].map(|station| (station, Variable::produced(X, 2)));
    let expected = [B, C].map(|other| Disagreement::TwoProducers { id: X, stations: [A, other] });
    assert_eq!(found(&ends, &SCAN_X), expected);
    assert_eq!(expected[0].to_string(), "0x0605 is produced by both 0x01 and 0x02");
}

#[test]
fn an_identifier_with_no_producer_is_named_once_whoever_wants_it() {
    let ends = [C, B].map(|station| (station, Variable::consumed(X, 2)));
    let program =
        [IdDat(PULSE), IdDat(X), IdDat(Identifier(1)), IdDat(PULSE), VariableWindow(ms(9))];
    let missing = |id, consumer| Disagreement::NoProducer { id, consumer };
    assert_eq!(
        audited(TIMING, &ends, &[Y, Y], &program),
        [missing(Identifier(1), None), missing(Y, None), missing(X, Some(B)), missing(PULSE, None)]
    );
}

#[test]
fn each_consumer_is_compared_with_the_producer() {
    let (id, producer) = (X, B);
    let produced = Variable::produced(X, 2).with_refreshment(ms(5));
    // At station A the frame even has the expected length.
    let other_type = Variable::consumed(X, 2).with_status().with_pdu_type(PduType::MANAGEMENT);
    let ends = [(A, Variable::consumed(X, 3)), (B, produced), (C, other_type)];
    let (sent, expected) = (PduType::APPLICATION, PduType::MANAGEMENT);
    let differences = [
        Disagreement::Length { id, producer, consumer: A, sent: 2, expected: 3 },
        Disagreement::Status { id, producer, consumer: A, is_sent: true },
        Disagreement::PduType { id, producer, consumer: C, sent, expected },
    ];
    assert_eq!(found(&ends, &SCAN_X), differences);
    assert!(differences.iter().all(|difference| difference.id() == X));
    assert!(differences[1].to_string().ends_with("at station 0x02, and none at station 0x01"));

    let ends = [(A, Variable::consumed(X, 2).with_status()), (B, Variable::produced(X, 2))];
    let text = found(&ends, &SCAN_X)[0].to_string();
    assert_eq!(text, "0x0605 has a status byte at station 0x01, and none at station 0x02");
}

#[test]
fn a_variable_needs_a_scan_or_else_a_request_and_a_window() {
    let ends = [
        (A, Variable::produced(X, 2)),
        (A, Variable::produced(Y, 2)),
        (B, Variable::consumed(Y, 2)),
    ];
    let with_window = [Microcycle(ms(10)), IdDat(X), VariableWindow(Duration::MAX)];
    let never = [Disagreement::NeverScanned { id: Y }];
    assert_eq!(audited(TIMING, &ends, &[], &with_window), never);
    assert_eq!(audited(TIMING, &ends, &[X], &with_window), never);
    assert_eq!(audited(TIMING, &ends, &[Y], &SCAN_X), never);
    assert_eq!(audited(TIMING, &ends, &[Y], &with_window), []);
    assert_eq!(found(&ends, &[IdDat(X), IdMsg(Y), IdRq(Priority::Urgent, Y)]), never);
}

#[test]
fn promptness_must_cover_the_longest_interval() {
    let (id, period, interval) = (X, ms(10) - Duration::from_nanos(1), ms(10));
    let consumer = |period| Variable::consumed(X, 2).with_promptness(period);
    let ends = [(A, Variable::produced(X, 2)), (B, consumer(interval)), (C, consumer(period))];
    assert_eq!(
        found(&ends, &SCAN_X),
        [Disagreement::Promptness { id, consumer: C, period, interval }]
    );
}

#[test]
fn suspensions_and_triggers_are_taken_to_end_at_once() {
    assert_eq!(interval(TIMING, &[Microcycle(ms(2)), IdDat(X), Suspend(1), IdDat(Y)]), us(2236));
    assert_eq!(interval(TIMING, &[IdDat(X), Suspend(1), WaitUntil(ms(1))]), us(1172));
    assert_eq!(interval(ArbiterConfig::new(TIMING).triggered(), &SCAN_X), us(172));
}

#[test]
fn a_program_made_for_other_variables_is_named() {
    let ends = [(A, Variable::produced(X, 2).refreshed_once()), (B, Variable::produced(Y, 2))];
    let program = |time| [Microcycle(ms(1)), IdDatWithin(X, us(time)), IdDat(Y), SyncWindow(Y)];
    let padding = Disagreement::PaddingProduced { id: Y, producer: B };
    let cramped = Disagreement::TooLittleTime { id: X, allowed: us(179), needed: us(180) };
    assert_eq!(found(&ends, &program(180)), [padding]);
    assert_eq!(found(&ends, &program(179)), [padding, cramped]);
}

#[test]
fn a_station_is_read_as_it_was_set_up() {
    let mut gauge = station(&[Variable::produced(PULSE, 1), Variable::port(Identifier(7))]);
    gauge.identify(A, FullIdentification::new(b"Acme", b"Gauge", b"1")).unwrap();
    let buffered = Synchronization::resynchronized(PULSE);
    gauge.add_synchronized(Variable::produced(X, 2).with_refreshment(ms(1)), buffered).unwrap();
    gauge.add(Variable::produced(Y, 1)).unwrap();
    let mut pump =
        station(&[Variable::consumed(PULSE, 1), Variable::consumed(X, 4).with_promptness(ms(9))]);
    let synchronous = Synchronization::synchronous(PULSE);
    pump.add_synchronized(Variable::consumed(Y, 1).with_promptness(ms(1)), synchronous).unwrap();

    let mut slots = [AuditSlot::EMPTY; 9];
    let mut audit = Audit::new(&mut slots);
    audit.add_station(A, &gauge).unwrap();
    audit.add_station(B, &pump).unwrap();
    // Nobody asks for the gauge's presence, and nobody answers for that of station C.
    let program =
        [Microcycle(ms(10)), IdDat(PULSE), IdDat(X), IdDat(Y), IdDat(Presence::identifier(C))];
    let (id, producer, consumer) = (X, A, B);
    let expected = [
        Disagreement::Length { id, producer, consumer, sent: 2, expected: 4 },
        Disagreement::Status { id, producer, consumer, is_sent: true },
        Disagreement::Promptness { id, consumer, period: ms(9), interval: ms(10) },
    ];
    assert_eq!(audit.check(TIMING, program).unwrap().collect::<Vec<_>>(), expected);
}

#[test]
fn running_out_of_slots_is_an_error() {
    let mut slots = [AuditSlot::EMPTY; 1];
    let mut audit = Audit::new(&mut slots);
    audit.add(A, Variable::produced(X, 2)).unwrap();
    assert_eq!(audit.add_request(X).unwrap_err().limit, 1);
    assert_eq!(audit.check(TIMING, [IdDat(X), IdDat(Y)]).err().unwrap().limit, 1);
}

/// Y is produced, and nobody answers for the pulse.
fn any_step() -> impl Strategy<Value = Instruction> {
    prop_oneof![
        3 => prop::sample::select(vec![IdDat(X), IdDat(Y), IdDat(PULSE), IdDatWithin(Y, us(400))]),
        1 => prop::sample::select(vec![IdMsg(Y), IdRq(Priority::Normal, Y), MessageWindow(Duration::MAX)]),
        1 => (0u64..900).prop_map(|micros| Wait(us(micros))),
        1 => (0u64..900).prop_map(|micros| WaitUntil(us(micros))),
    ]
}

/// A microcycle with room for all its steps, or steps that run freely.
fn any_section() -> impl Strategy<Value = Vec<Instruction>> {
    let endings =
        vec![vec![], vec![EndMicrocycle], vec![SyncWindow(PULSE)], vec![WaitUntil(ms(99))]];
    (
        20u64..30,
        prop::collection::vec(any_step(), 0..5),
        prop::sample::select(endings),
        any::<bool>(),
    )
        .prop_map(|(length, steps, ending, runs_freely)| match runs_freely {
            true => [vec![EndMicrocycle], steps].concat(),
            false => [vec![Microcycle(ms(length))], steps, ending].concat(),
        })
}

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_interval_is_the_one_seen_on_the_bus(sections in prop::collection::vec(any_section(), 1..5)) {
        let program = [vec![IdDat(X), VariableWindow(Duration::MAX)], sections.concat()].concat();
        let arbiter = Arbiter::new(Instant::ZERO, TIMING, program.clone());
        prop_assume!(arbiter.is_ok());
        let mut bus = Bus::new(TIMING);
        let arbiter = bus.add("arbiter", arbiter.unwrap());
        let y = Variable::produced(Y, 10).carrying_requests().sending_messages(MessageTransfer::Periodic);
        let storage = WithMessages {
            variables: vec![VariableSlot::EMPTY; 2],
            inbox: vec![MessageSlot::EMPTY],
            outbox: vec![MessageSlot::EMPTY],
        };
        let mut producer = Station::new(TIMING, storage);
        for (variable, len) in [(Variable::produced(X, 2), 2), (y, 10)] {
            producer.add(variable).unwrap();
            producer.write(Instant::ZERO, variable.id(), &vec![0; len]).unwrap();
        }
        bus.add("producer", producer);
        bus.run_until(ms(1000), |bus| bus[arbiter].counters().macrocycles == 4).unwrap();

        let scans = bus.trace().iter().filter(|record| record.frame() == Some(Frame::IdDat(X)));
        let starts: Vec<_> = scans.map(|record| record.start).collect();
        let seen = starts.windows(2).map(|pair| pair[1] - pair[0]).max();
        prop_assert_eq!(Some(interval(TIMING, &program)), seen);
    }
}
