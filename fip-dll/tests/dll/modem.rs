use fip_dll::phy::{Edge, Encoder, Polarity};
use fip_dll::{Identifier, Instant, Modem, Station, Variable, VariableSlot};

use crate::script::{TIMING, hex};

type Node = Modem<Station<[VariableSlot; 1]>>;

const ENCODER: Encoder = Encoder::new(TIMING.rate(), TIMING.framing());

fn node() -> Node {
    let mut station = Station::new(TIMING, [VariableSlot::EMPTY; 1]);
    station.add(Variable::produced(Identifier(0x1405))).unwrap();
    station.write(Identifier(0x1405), &hex("50 05 80 03 00 f0 00")).unwrap();
    Modem::new(TIMING, station)
}

/// Plays a frame, and returns when the receiver has finished with it.
fn play(node: &mut Node, edges: impl Iterator<Item = Edge>) -> Instant {
    edges.for_each(|edge| node.handle_edge(edge));
    let now = node.poll_deadline().unwrap();
    node.handle_timeout(now);
    now
}

fn question(bytes: &str) -> impl Iterator<Item = Edge> {
    ENCODER.edges(Instant::from_micros(28), hex(bytes))
}

#[test]
fn edges_of_a_question_give_the_signal_of_nanofip_s_answer() {
    let mut node = node();
    let now = play(&mut node, question("03 14 05 e6 a9"));
    let signal = node.poll_transmit(now).unwrap();
    let (start, end) = (signal.start(), signal.end());
    assert_eq!((start, end), (Instant::from_micros(106), Instant::from_micros(210)));
    let answer = hex("02 50 05 80 03 00 f0 00 9a 24");
    assert!(signal.clone().half_bits().eq(ENCODER.half_bits(&answer)));
    assert!(signal.edges().eq(ENCODER.edges(start, &answer)));

    ENCODER.edges(start, &answer).for_each(|echo| node.handle_edge(echo));
    node.handle_transmit_end(end);
    node.handle_timeout(Instant::from_micros(220));
    assert_eq!((node.counters().frames, node.poll_deadline()), (2, None));
    let counters = node.into_machine().counters();
    assert_eq!((counters.frames_received, counters.frames_sent, counters.unexpected), (1, 1, 0));
}

#[test]
fn a_bad_fcs_is_damage() {
    let mut node = node();
    let now = play(&mut node, question("03 14 05 e6 a8"));
    assert!(node.poll_transmit(now).is_none());
    assert_eq!(node.machine().counters().damaged, 1);
}

#[test]
fn a_swapped_pair_is_damage_unless_it_is_expected() {
    for (polarity, damaged) in [(Polarity::Normal, 1), (Polarity::Inverted, 0)] {
        let mut node = node().with_polarity(polarity);
        let swapped = question("03 14 05 e6 a9").map(|edge| Edge::new(edge.at, !edge.level));
        play(&mut node, swapped);
        let now = Instant::from_micros(100);
        node.handle_timeout(now);
        assert_eq!(node.poll_transmit(now).is_some(), damaged == 0);
        assert_eq!(node.machine().counters().damaged, damaged);
    }
}

#[test]
fn an_answer_longer_than_the_silence_time_is_consumed() {
    use fip_dll::{Fcs, Frame, Requests};
    let id = Identifier(0x1405);
    let mut node = Modem::new(TIMING, Station::new(TIMING, [VariableSlot::EMPTY; 1]));
    node.machine_mut().add(Variable::consumed(id)).unwrap();
    play(&mut node, question("03 14 05 e6 a9"));
    let answer = Frame::RpDat(Requests::NONE, &[7; 128]).bytes(Fcs::Included).unwrap();
    play(&mut node, ENCODER.edges(Instant::from_micros(106), answer));
    assert_eq!(node.machine().read(id), Ok(&[7; 128][..]));
}
