//! What the encoder sends, each receiver hears, however the input is split.

use fip_phy::{BitRate, EdgeReceiver, Encoder, Framing, HalfBitReceiver, Instant, SampleReceiver};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::line::{self, FRAMINGS, Signal};
use crate::listen::{self, Heard};
use crate::rig::{self, seeded};

fn framings() -> impl Strategy<Value = Framing> {
    prop::sample::select(&FRAMINGS[..])
}

fn rates() -> impl Strategy<Value = BitRate> {
    let standard = [BitRate::KBPS_31_25, BitRate::MBPS_1, BitRate::MBPS_2_5];
    let any = prop_oneof![Just(1_000), Just(25_000_000), 1_000..25_000_000u32];
    prop_oneof![prop::sample::select(standard.to_vec()), any.prop_map(|n| BitRate::new(n).unwrap())]
}

/// Frames, each after a gap of so many half-bits. Some bytes look like a preamble.
fn traffic() -> impl Strategy<Value = Vec<(usize, Vec<u8>)>> {
    let byte = || prop_oneof![any::<u8>(), prop::sample::select(&[0x00, 0xff, 0xaa, 0x55][..])];
    let bytes = prop_oneof![6 => vec(byte(), 0..40), 1 => vec(byte(), 280..=300)];
    vec((4..60usize, bytes), 1..4)
}

fn cuts() -> impl Strategy<Value = Vec<usize>> {
    vec(prop_oneof![1..4usize, 1..200usize], 0..5)
}

/// The traffic's edges, and the events that it should raise.
fn send(rate: BitRate, framing: Framing, traffic: &[(usize, Vec<u8>)]) -> (Signal, Vec<Heard>) {
    let encoder = Encoder::new(rate, framing);
    let (mut signal, mut expected, mut end) = (Signal::default(), Vec::new(), Instant::ZERO);
    for (gap, bytes) in traffic {
        let start = end + rate.duration_of_half_bits(*gap as u32);
        end = start + encoder.duration(bytes.len());
        signal.changes.extend(encoder.edges(start, bytes).map(|edge| edge.at.as_nanos() as f64));
        expected.push(Heard::Activity(start.as_nanos()));
        expected.push(Heard::Frame(bytes.clone(), start.as_nanos(), end.as_nanos()));
    }
    (signal, expected)
}

#[track_caller]
fn assert_within(nanos: u64, heard: &[Heard], expected: &[Heard]) {
    let near = |a: &u64, b: &u64| a.abs_diff(*b) <= nanos;
    let matches = |pair| match pair {
        (&Heard::Activity(a), &Heard::Activity(b)) => near(&a, &b),
        (Heard::Frame(a, a0, a1), Heard::Frame(b, b0, b1)) => {
            a == b && near(a0, b0) && near(a1, b1)
        }
        _ => false,
    };
    let all_match = heard.len() == expected.len() && heard.iter().zip(expected).all(matches);
    assert!(all_match, "heard {heard:?}\nnot within {nanos} ns of {expected:?}");
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn through_edges(rate in rates(), framing in framings(), traffic in traffic(), chunk in 1..300usize) {
        let (signal, expected) = send(rate, framing, &traffic);
        let heard = listen::edges(&mut EdgeReceiver::new(rate, framing), &signal.edges(), chunk);
        assert_within(2 + rate.duration_of_bits(1).as_nanos() / 200, &heard, &expected);
    }

    #[test]
    fn through_half_bits_at_any_alignment(framing in framings(), traffic in traffic(), cuts in cuts()) {
        let rate = BitRate::MBPS_1;
        let mut halves = Vec::new();
        for (gap, bytes) in &traffic {
            halves.extend([rig::low(*gap), line::frame(framing, bytes)].concat());
        }
        let mut receiver = HalfBitReceiver::new(rate, framing, Instant::ZERO);
        let heard = listen::half_bits(&mut receiver, &line::pack(&halves), &cuts);
        prop_assert_eq!(heard, send(rate, framing, &traffic).1);
        prop_assert_eq!(receiver.now().as_nanos(), rig::time(halves.len().next_multiple_of(8)));
    }

    #[test]
    fn through_samples_at_any_ratio(
        framing in framings(),
        traffic in traffic(),
        hertz in prop_oneof![4_000_000..4_300_000u64, 4_000_000..9_000_000u64, 9_000_000..60_000_000u64],
        cuts in cuts(),
    ) {
        let rate = BitRate::MBPS_1;
        let (signal, expected) = send(rate, framing, &traffic);
        let samples = signal.samples(hertz, signal.changes.last().unwrap() + 1000.0);
        let mut receiver = SampleReceiver::new(rate, framing, hertz, Instant::ZERO).unwrap();
        let heard = listen::samples(&mut receiver, &samples, &cuts);
        assert_within(1_600_000_000 / hertz, &heard, &expected);
        prop_assert_eq!(receiver.now().as_nanos(), samples.len() as u64 * 8_000_000_000 / hertz);
    }
}
