//! When the edge receiver reports, and what it does for a caller that is late.

use fip_phy::{BitRate, Edge, EdgeReceiver, Framing, Instant, Level, LineError};

use crate::line::{FRAMINGS, frame};
use crate::listen::{self, Heard};
use crate::rig::{QUESTION, edges, low, sound, time};

/// Drives a receiver by its deadlines, and returns each event with the time that it came.
fn follow(framing: Framing, edges: &[Edge]) -> Vec<(u64, Heard)> {
    let mut receiver = EdgeReceiver::new(BitRate::MBPS_1, framing);
    let (mut edges, mut heard) = (edges.iter().peekable(), Vec::new());
    loop {
        let deadline = receiver.poll_deadline();
        let now = match (edges.next_if(|edge| deadline.is_none_or(|at| edge.at < at)), deadline) {
            (Some(&edge), _) => {
                receiver.handle_edge(edge);
                edge.at
            }
            (None, Some(at)) => {
                receiver.handle_timeout(at);
                at
            }
            (None, None) => return heard,
        };
        assert!(receiver.poll_deadline().is_none_or(|next| next > now));
        heard.extend(std::iter::from_fn(|| Some((now.as_nanos(), receiver.poll_event()?.into()))));
    }
}

fn receiver() -> EdgeReceiver {
    EdgeReceiver::new(BitRate::MBPS_1, Framing::Iec)
}

fn question_edges(start: usize) -> Vec<Edge> {
    edges(&[low(start), frame(Framing::Iec, &QUESTION)].concat())
}

#[test]
fn activity_comes_within_8_bits_and_the_frame_as_it_ends() {
    for framing in FRAMINGS {
        let sent = frame(framing, &QUESTION);
        let (times, heard): (Vec<_>, Vec<_>) = follow(framing, &edges(&sent)).into_iter().unzip();
        assert_eq!(heard, sound(&QUESTION, 0, sent.len()));
        assert!((time(12)..=time(16)).contains(&times[0]), "{times:?}");
        assert!(times[1].abs_diff(time(sent.len())) < 50, "{times:?}");
    }
}

#[test]
fn a_cut_frame_comes_after_4_quiet_bits() {
    let heard = follow(Framing::Iec, &question_edges(0)[..40]);
    let (at, Heard::Damaged(LineError::CutShort, _, _, end)) = heard[1] else {
        panic!("{heard:?}")
    };
    assert_eq!(end, question_edges(0)[39].at.as_nanos());
    assert!(at.abs_diff(end + time(8)) < 50, "{heard:?}");
}

#[test]
fn spare_timeouts_and_repeated_levels_change_nothing() {
    let mut receiver = receiver();
    let mut doubled = Vec::new();
    for edge in question_edges(8) {
        doubled
            .extend([edge, Edge::new(Instant::from_nanos(edge.at.as_nanos() + 300), edge.level)]);
    }
    for &edge in &doubled {
        receiver.handle_timeout(edge.at);
        receiver.handle_timeout(Instant::ZERO);
        receiver.handle_edge(edge);
    }
    assert_eq!(listen::edges(&mut receiver, &[], 1), sound(&QUESTION, 8, 128));
}

#[test]
fn an_edge_given_just_after_a_later_timeout_is_still_taken() {
    let mut receiver = receiver();
    for edge in question_edges(8) {
        receiver.handle_timeout(Instant::from_nanos(edge.at.as_nanos() + 100));
        receiver.handle_edge(edge);
    }
    assert!(listen::is_only_frame(&listen::edges(&mut receiver, &[], 1), &QUESTION));
}

#[test]
fn a_clock_that_restarts_ends_the_frame_and_does_not_deafen() {
    let edges = [&question_edges(1000)[..40], &question_edges(8)].concat();
    let heard = listen::edges(&mut receiver(), &edges, 1);
    assert!(matches!(heard[1], Heard::Damaged(LineError::CutShort, ..)));
    assert_eq!(heard[2..], sound(&QUESTION, 8, 128));
}

#[test]
fn events_that_are_not_polled_are_counted_and_never_show_other_bytes() {
    let mut receiver = receiver();
    let other = edges(&[low(200), frame(Framing::Iec, &[0xff; 5])].concat());
    question_edges(8).into_iter().for_each(|edge| receiver.handle_edge(edge));
    other[..60].iter().for_each(|&edge| receiver.handle_edge(edge));
    assert_eq!(receiver.counters().events_lost, 2);
    assert_eq!(listen::edges(&mut receiver, &other[60..], 1), sound(&[0xff; 5], 200, 128));
}

#[test]
fn a_frame_can_still_be_polled_during_the_next_preamble() {
    let mut receiver = receiver();
    let edges = [question_edges(8), question_edges(200)[..12].to_vec()].concat();
    let taken = receiver.handle_edges(&edges);
    assert_eq!(receiver.poll_event().map(Heard::from), Some(Heard::Activity(time(8))));
    edges[taken..].iter().for_each(|&edge| receiver.handle_edge(edge));
    let heard: Vec<_> = std::iter::from_fn(|| receiver.poll_event().map(Heard::from)).collect();
    assert_eq!(heard, [sound(&QUESTION, 8, 128)[1].clone(), Heard::Activity(time(200))]);
}

#[test]
fn glitches_between_frames_are_counted_and_raise_nothing() {
    let glitch = |at: u64| [(at, Level::High), (at + 80, Level::Low)];
    let glitches = [1_000, 5_000, 9_400].into_iter().flat_map(glitch);
    let mut edges: Vec<_> =
        glitches.map(|(at, level)| Edge::new(Instant::from_nanos(at), level)).collect();
    edges.extend(question_edges(20));
    let mut receiver = receiver();
    assert_eq!(listen::edges(&mut receiver, &edges, 1), sound(&QUESTION, 20, 128));
    assert_eq!(receiver.counters().noise, 3);
}

#[test]
fn a_receiver_is_one_buffer_and_little_else() {
    assert!(size_of::<EdgeReceiver>() <= 480, "{}", size_of::<EdgeReceiver>());
}

#[test]
fn one_timeout_is_enough_to_end_a_frame() {
    for framing in FRAMINGS {
        let mut receiver = EdgeReceiver::new(BitRate::MBPS_1, framing);
        edges(&frame(framing, &QUESTION)).into_iter().for_each(|edge| receiver.handle_edge(edge));
        receiver.handle_timeout(receiver.poll_deadline().unwrap());
        assert_eq!((receiver.counters().frames, receiver.poll_deadline()), (1, None));
    }
}
