//! Steps, limits, application logic, and machines that break the rules.

use fip_sim::dll::{Frame, Requests, Station, StationEvent, Variable, VariableSlot};
use fip_sim::{Bus, Duration, Instant, RunError};

use crate::support::*;

#[test]
fn steps_end_when_nothing_more_can_happen() {
    let mut bus = Bus::new(TIMING);
    bus.add("node", Puppet::sending(100, Frame::RpFin));
    let mut times: Vec<_> = std::iter::from_fn(|| bus.step().unwrap()).collect();
    times.dedup();
    assert_eq!(times, [108, 148].map(Instant::from_micros));
}

#[test]
fn a_machine_is_polled_again_after_an_access() {
    let mut bus = Bus::new(TIMING);
    let node = bus.add("node", Puppet::default());
    bus.run_for(us(100)).unwrap();
    bus[node].script.push_back((Instant::from_micros(100), Frame::RpFin));
    bus.run_for(us(48)).unwrap();
    assert_eq!(bus.trace()[0].start, Instant::from_micros(100));
}

#[test]
fn run_until_stops_at_the_condition_or_the_limit() {
    let mut bus = Bus::new(TIMING);
    add_polled_sensor(&mut bus);
    bus.run_until(us(5000), |bus| bus.trace().len() == 3).unwrap();
    assert_eq!(bus.now(), Instant::from_micros(1064));

    let error = bus.run_until(us(2000), |_| false).unwrap_err();
    assert_eq!(error.to_string(), "the condition was still false after 2 ms");
    assert_eq!(bus.now(), Instant::from_micros(3064));
}

#[test]
fn timers_and_attached_logic_drive_the_machines() {
    let mut bus = Bus::new(TIMING).strict();
    let sensor = add_polled_sensor(&mut bus);
    bus.every(us(2000), sensor, |sensor, now| {
        sensor.write(ID, &[(now.as_nanos() / 1_000_000) as u8]).unwrap();
    });
    let display = bus.add("display", Station::new(TIMING, [VariableSlot::EMPTY]));
    bus[display].add(Variable::consumed(ID).with_indication()).unwrap();
    let seen = bus.attach(display, Vec::new(), |display, seen, _| {
        while let Some(StationEvent::Received(id)) = display.poll_event() {
            seen.push(display.read(id).unwrap()[0]);
        }
    });
    bus.at(Instant::from_micros(3000), move |bus| bus[seen].push(99));
    bus.run_for(us(4500)).unwrap();
    assert_eq!(bus[seen], [0, 0, 2, 99, 2, 4]);
}

#[test]
fn a_frame_that_logic_asks_for_is_sent_with_no_further_input() {
    let mut bus = Bus::new(TIMING);
    let node = bus.add("node", Puppet::default());
    bus.attach(node, Some(Frame::RpFin), |node, frame, now| {
        node.script.extend(frame.take().map(|frame| (now, frame)));
    });
    bus.run_for(us(100)).unwrap();
    assert!(bus.trace().frames().eq([Frame::RpFin]));
}

#[test]
fn the_trace_can_be_taken_or_switched_off() {
    let mut bus = Bus::new(TIMING);
    add_polled_sensor(&mut bus);
    bus.run_for(us(1500)).unwrap();
    assert_eq!(bus.take_trace().len(), 4);
    bus.record_trace(false);
    bus.run_for(us(3000)).unwrap();
    assert_eq!((bus.trace().len(), bus.counters().frames), (0, 10));
}

#[test]
fn a_machine_that_breaks_the_rules_gives_an_error() {
    let error_of = |puppet| {
        let mut bus = Bus::new(TIMING);
        bus.run_for(us(10)).unwrap();
        bus.add("bad", puppet);
        bus.run_for(us(1000)).unwrap_err().to_string()
    };
    assert_eq!(
        error_of(Puppet { deadline: Some(Instant::from_micros(50)), ..Puppet::default() }),
        r#""bad" handled a timeout at 50 µs, and its deadline is 50 µs: it must be later"#
    );
    assert_eq!(
        error_of(Puppet::sending(9, Frame::RpFin)),
        r#""bad" was polled at 10 µs, and gave a frame that was due at 9 µs"#
    );
    assert_eq!(
        error_of(Puppet::sending(20, Frame::RpDat(Requests::NONE, &[0; 129]))),
        r#""bad" gave a bad frame at 10 µs: RP_DAT takes at most 128 payload bytes, not 129"#
    );
}

#[test]
fn a_task_with_no_period_gives_an_error() {
    let mut bus = Bus::new(TIMING);
    let node = bus.add("node", Puppet::default());
    bus.every(Duration::ZERO, node, |_, _| {});
    assert!(matches!(bus.run_for(us(1)), Err(RunError::Stalled { at: Instant::ZERO, .. })));
}

#[test]
fn a_run_reaches_the_end_of_time() {
    for mut bus in both_levels() {
        bus.run_for(Duration::MAX - us(2100)).unwrap();
        add_polled_sensor(&mut bus);
        bus.run_for(Duration::MAX).unwrap();
        assert_eq!((bus.now(), bus.trace().frames().count()), (Instant::MAX, 5));
    }
}

#[test]
fn a_name_cannot_garble_the_terminal() {
    let mut bus = Bus::new(TIMING);
    bus.add("\x1b[2J\n", Puppet::sending(0, Frame::RpFin));
    bus.run_for(us(100)).unwrap();
    assert_eq!(bus.trace().to_string(), "      0.000  \\u{1b}[2J\\n RP_FIN\n");
}
