//! Statuses, synchronisation and messages between stations on the virtual bus.

use fip_mps::Instruction::{IdDat, MessageWindow, WaitUntil};
use fip_mps::*;
use fip_sim::{Bus, Fault, Frames};

use crate::bench::*;

structure! {
    #[derive(Debug, PartialEq)]
    struct Measure { level: f32, unit: Text<2>, limits: [i16; 2] }
}

/// Promptness, then refreshment as the producer gave it.
fn statuses(station: &TestStation, now: Instant) -> (bool, bool) {
    let reading = station.read(now, X).unwrap();
    (reading.is_prompt(), reading.status().unwrap().is_refreshed())
}

#[test]
fn a_structure_crosses_the_manchester_wire() {
    let mut bus = Bus::manchester(TIMING).strict();
    bus.add("arbiter", Arbiter::new(bus.now(), TIMING, [IdDat(X)]).unwrap());
    let gauge = bus.add("gauge", station(&[Variable::produced(X, Measure::LEN)]));
    let display = bus.add("display", station(&[Variable::consumed(X, Measure::LEN)]));
    let measure = Measure { level: 1.5, unit: Text::new("m").unwrap(), limits: [-3, 300] };
    bus[gauge].write_value(at(0), X, &measure).unwrap();
    run_to(&mut bus, 1);
    assert_eq!(bus[display].read(at(1), X).unwrap().decode(), Ok(measure));
}

#[test]
fn statuses_tell_a_stalled_application_from_a_cut_cable() {
    let mut bus = bus(&[IdDat(X)]);
    let gauge = bus.add("gauge", station(&[Variable::produced(X, 1).with_refreshment(ms(15))]));
    let consumed = Variable::consumed(X, 1).with_status().with_promptness(ms(15));
    let display = bus.add("display", station(&[consumed]));
    bus[gauge].write(at(0), X, &[1]).unwrap();
    run_to(&mut bus, 15);
    assert_eq!(statuses(&bus[display], at(15)), (true, true));
    run_to(&mut bus, 25);
    assert_eq!(statuses(&bus[display], at(25)), (true, false));

    bus[gauge].write(at(25), X, &[2]).unwrap();
    run_to(&mut bus, 35);
    bus.disconnect(gauge);
    run_to(&mut bus, 46);
    assert_eq!(statuses(&bus[display], at(46)), (false, true));
    assert!(!bus[display].read(at(46), X).unwrap().is_refreshed());
}

/// One cycle: the pulse, a write at `written`, and the value's exchange at `sent`.
fn cycle(synchronization: Synchronization, written: u64, sent: u64) -> (bool, bool) {
    let mut bus = bus(&[IdDat(PULSE), WaitUntil(ms(sent)), IdDat(X)]);
    // The gauge gives the pulse itself, and the display receives it.
    let gauge = bus.add("gauge", metronome());
    let display = bus.add("display", station(&[Variable::consumed(PULSE, 0)]));
    let produced = Variable::produced(X, 1).with_refreshment(ms(9));
    let consumed = Variable::consumed(X, 1).with_status().with_promptness(ms(9));
    bus[gauge].add_synchronized(produced, synchronization).unwrap();
    bus[display].add_synchronized(consumed, synchronization).unwrap();
    run_to(&mut bus, written);
    bus[gauge].write(at(written), X, &[1]).unwrap();
    run_to(&mut bus, 8);
    statuses(&bus[display], at(8))
}

#[test]
fn synchronous_and_punctual_statuses_reach_the_consumer() {
    let (synchronous, punctual) =
        (Synchronization::synchronous(PULSE), Synchronization::punctual(PULSE, ms(3)));
    assert_eq!(cycle(synchronous, 0, 2), (true, false), "written before the pulse");
    assert_eq!(cycle(synchronous, 4, 6), (true, true));
    assert_eq!(cycle(punctual, 1, 2), (true, true));
    assert_eq!(cycle(punctual, 1, 6), (false, true), "sent after the window");
    assert_eq!(cycle(punctual, 4, 6), (false, false), "written after the window");
}

#[test]
fn resynchronized_values_move_one_step_at_each_pulse() {
    let mut bus = bus(&[IdDat(PULSE), WaitUntil(ms(5)), IdDat(X)]);
    bus.add("metronome", metronome());
    let [gauge, valve] = [Variable::produced(X, 1), Variable::consumed(X, 1)].map(|variable| {
        let mut station = station(&[Variable::consumed(PULSE, 0)]);
        station.add_synchronized(variable, Synchronization::resynchronized(PULSE)).unwrap();
        bus.add("station", station)
    });
    let direct = bus.add("direct", station(&[Variable::consumed(X, 1)]));
    // A free-running application, whose value is the time in milliseconds.
    bus.every(ms(1), gauge, |gauge, now| {
        gauge.write_value(now, X, &((now - Instant::ZERO).as_millis() as u8)).unwrap();
    });
    let mut values_at = |millis| {
        run_to(&mut bus, millis);
        [gauge, direct, valve].map(|node| bus[node].read(at(millis), X).unwrap().bytes()[0])
    };
    assert_eq!(values_at(19), [19, 10, 0]);
    assert_eq!(values_at(21), [21, 10, 10]);
    assert_eq!(values_at(29), [29, 20, 10]);
}

#[test]
fn a_damaged_value_ages_the_copy_without_changing_it() {
    let mut bus = bus(&[IdDat(X)]);
    let gauge = bus.add("gauge", station(&[Variable::produced(X, 1)]));
    let display = bus.add("display", station(&[Variable::consumed(X, 1).with_promptness(ms(11))]));
    bus[gauge].write(at(0), X, &[1]).unwrap();
    run_to(&mut bus, 5);
    bus[gauge].write(at(5), X, &[2]).unwrap();
    bus.inject(Fault::BitErrors(1), Frames::all().sent_by(gauge).nth(0));
    for (millis, expected) in [(15, (1, false)), (25, (2, true))] {
        run_to(&mut bus, millis);
        let reading = bus[display].read(at(millis), X).unwrap();
        assert_eq!((reading.bytes()[0], reading.is_prompt()), expected);
    }
}

#[test]
fn an_acknowledged_message_arrives() {
    let mut bus = bus(&[IdDat(X), MessageWindow(Duration::MAX)]);
    let source =
        Variable::produced(X, 1).refreshed_once().sending_messages(MessageTransfer::Aperiodic);
    let [sender, receiver] = [source, Variable::port(Y).receiving_messages()].map(|variable| {
        let (inbox, outbox) = ([MessageSlot::EMPTY; 1], [MessageSlot::EMPTY; 1]);
        let storage = WithMessages { variables: [VariableSlot::EMPTY; 1], inbox, outbox };
        let mut station = Station::new(TIMING, storage);
        station.set_segment(3);
        station.add(variable).unwrap();
        bus.add("station", station)
    });
    let to = MessageAddress::new(Y, 3);
    let id = bus[sender].send_message(X, to, b"hello", Delivery::Acknowledged).unwrap();
    run_to(&mut bus, 9);
    let expected = Message { destination: to, source: MessageAddress::new(X, 3), data: b"hello" };
    assert_eq!(bus[receiver].poll_message(), Some(expected));
    let finished = StationEvent::MessageFinished(id, MessageOutcome::Acknowledged);
    assert_eq!(bus[sender].poll_event(), Some(finished));
}
