//! On a bare line, a frame that begins at the very end of the silence time is heard out.

use fip_dll::phy::Encoder;
use fip_dll::{Arbiter, ArbiterStation, Damage, Duration, Edge, EdgeListener, Fcs, Frame, Framing};
use fip_dll::{Instant, Machine, Modem, Reception, Requests, Timing};

use crate::network::*;

const ANSWER: Frame<'_> = Frame::RpDat(Requests::NONE, &[0x11; 4]);

fn timings() -> impl Iterator<Item = Timing> {
    TIMINGS.into_iter().flat_map(|timing| [timing, timing.with_framing(Framing::NfC)])
}

/// Gaps that end in each of the last 20 bit times of the silence.
fn last_gaps(timing: Timing) -> impl Iterator<Item = Duration> {
    (1..=20).map(move |early| timing.silence() - bits(timing, early))
}

fn edges(timing: Timing, start: Instant, frame: Frame<'_>) -> Vec<Edge> {
    let bytes = frame.bytes(Fcs::Included).unwrap();
    Encoder::new(timing.rate(), timing.framing()).edges(start, bytes).collect()
}

/// Runs a modem through `edges` and up to `until`. Returns the start of the first frame that it sends.
fn play<M: Machine>(modem: &mut Modem<M>, edges: &[Edge], until: Instant) -> Option<Instant> {
    let mut edges = edges.iter().peekable();
    loop {
        let next = edges.peek().map_or(until, |edge| edge.at);
        let Some(now) = modem.poll_deadline().filter(|&deadline| deadline < next) else {
            modem.handle_edge(*edges.next()?);
            continue;
        };
        modem.handle_timeout(now);
        if let Some(signal) = modem.poll_transmit(now) {
            return Some(signal.start());
        }
    }
}

/// The first question of `machine` gets its answer after `gap`, and the second must wait for its end.
fn assert_waits(timing: Timing, machine: impl Machine, gap: Duration) {
    let mut modem = Modem::new(timing, machine);
    let end = modem.poll_transmit(Instant::ZERO).unwrap().end();
    modem.handle_transmit_end(end);
    let answer_end = end + gap + timing.frame_duration(&ANSWER);
    let next = play(&mut modem, &edges(timing, end + gap, ANSWER), Instant::MAX).unwrap();
    assert!(next + bits(timing, 1) >= answer_end + timing.turnaround(), "{gap} in {timing:?}");
}

#[test]
fn an_arbiter_alone_or_with_a_station_does_not_talk_over_it() {
    for timing in timings() {
        for gap in last_gaps(timing) {
            let arbiter = Arbiter::new(Instant::ZERO, timing, program(timing)).unwrap();
            assert_waits(timing, arbiter.clone(), gap);
            let station = peer(timing, (&[], 0), &[FIRST]);
            assert_waits(timing, ArbiterStation::new(timing, arbiter, station), gap);
        }
    }
}

#[test]
fn a_consumer_takes_it_and_not_one_that_begins_after_the_silence() {
    for timing in timings() {
        for gap in last_gaps(timing).chain([timing.silence() + bits(timing, 2)]) {
            let mut modem = Modem::new(timing, peer(timing, (&[], 0), &[FIRST]));
            let (start, question) = (Instant::from_millis(1), Frame::IdDat(FIRST));
            let end = start + timing.frame_duration(&question);
            let line = [edges(timing, start, question), edges(timing, end + gap, ANSWER)].concat();
            play(&mut modem, &line, Instant::from_secs(1));
            let is_taken = modem.machine().read(FIRST).is_ok();
            assert_eq!(is_taken, gap < timing.silence(), "{gap} in {timing:?}");
        }
    }
}

#[test]
fn every_kind_of_arbiter_waits_for_a_station_that_uses_all_the_silence_time() {
    for form in forms().filter(|form| !form.is_pair) {
        let (timing, bit) = (form.timing, bits(form.timing, 1));
        let mut network = Network::new(form, |network| {
            let delay = timing.silence() - timing.turnaround() - bit;
            let answers = fip_sim::Frames::all().sent_by(network.producer);
            network.bus.inject(fip_sim::Fault::Delay(delay), answers);
        });
        network.assert_flowing(form, "a slow producer");
    }
}

/// A square wave that no receiver takes for a preamble, `length` bit times from first edge to last.
fn noise(timing: Timing, start: Instant, length: u32) -> Vec<Edge> {
    let quarter = bits(timing, 1).as_nanos() / 4;
    let times = (0..u64::from(length) * 4 - 1).chain([u64::from(length) * 4]);
    let edge = |(index, time)| {
        Edge::new(start + Duration::from_nanos(time * quarter), (index % 2 == 0).into())
    };
    times.enumerate().map(edge).collect()
}

#[test]
fn noise_holds_an_arbiter_up_for_at_most_18_bit_times() {
    for timing in TIMINGS {
        let arbiter = Arbiter::new(Instant::ZERO, timing, program(timing)).unwrap();
        let mut modem = Modem::new(timing, arbiter);
        let end = modem.poll_transmit(Instant::ZERO).unwrap().end();
        modem.handle_transmit_end(end);
        let start = end + timing.silence() - bits(timing, 1);
        let next = play(&mut modem, &noise(timing, start, 200), Instant::MAX);
        assert_eq!(next, Some(start + bits(timing, 18)));
    }
}

#[test]
fn a_value_is_damage_after_noise_that_is_long_enough_to_have_been_a_question() {
    for timing in TIMINGS {
        for (length, is_damage) in [(55, false), (56, true)] {
            let mut listener = EdgeListener::new(timing);
            let start = Instant::from_millis(1);
            let answer = edges(timing, start + bits(timing, length + 12), ANSWER);
            let mut ends = Vec::new();
            let rest = Edge::new(Instant::from_secs(1), true.into());
            for edge in [noise(timing, start, length), answer, vec![rest]].concat() {
                listener.handle_edge(edge);
                while let Some(event) = listener.poll_event() {
                    match event {
                        Reception::Activity(_) => {}
                        Reception::Frame(..) => ends.push(None),
                        Reception::Damage(_, damage) => ends.push(Some(damage)),
                    }
                }
            }
            assert_eq!(ends, [is_damage.then_some(Damage::AfterNoise)], "{length} bit times");
        }
    }
}
