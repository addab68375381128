//! What several test modules share.

use fip_phy::{
    BitRate, Edge, EdgeReceiver, Framing, HalfBitReceiver, Instant, LineCounters, Polarity,
    SampleReceiver,
};
use proptest::test_runner::{Config, RngSeed};

use crate::line::{self, Signal};
use crate::listen::{self, Heard};

/// ID_DAT 0x1405.
pub(crate) const QUESTION: [u8; 5] = [0x03, 0x14, 0x05, 0xe6, 0xa9];
/// A half-bit at 1 Mbit/s, in nanoseconds.
pub(crate) const HALF: u64 = 500;

pub(crate) fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(46604);
    Config { cases, rng_seed, failure_persistence: None, ..Config::default() }
}

pub(crate) fn low(halves: usize) -> Vec<bool> {
    vec![false; halves]
}

/// The time at which half-bit `index` begins, at 1 Mbit/s.
pub(crate) fn time(index: usize) -> u64 {
    index as u64 * HALF
}

/// A line that is low before `halves` and keeps its last level after them.
pub(crate) fn signal(halves: &[bool], half: f64) -> Signal {
    let changes = (0..halves.len()).filter(|&n| halves[n] != (n > 0 && halves[n - 1]));
    Signal { rests_high: false, changes: changes.map(|n| n as f64 * half).collect() }
}

pub(crate) fn edges(halves: &[bool]) -> Vec<Edge> {
    signal(halves, HALF as f64).edges()
}

/// What the edge, half-bit and sample receivers hear of `halves` at 1 Mbit/s.
pub(crate) fn hear_each(
    framing: Framing,
    polarity: Polarity,
    halves: &[bool],
) -> [(Vec<Heard>, LineCounters); 3] {
    let rate = BitRate::MBPS_1;
    let mut from_edges = EdgeReceiver::new(rate, framing).with_polarity(polarity);
    let mut from_halves =
        HalfBitReceiver::new(rate, framing, Instant::ZERO).with_polarity(polarity);
    let from_samples = SampleReceiver::new(rate, framing, 8_000_000, Instant::ZERO);
    let mut from_samples = from_samples.unwrap().with_polarity(polarity);
    let samples: Vec<bool> = halves.iter().flat_map(|&half| [half; 4]).collect();
    [
        (listen::edges(&mut from_edges, &edges(halves), usize::MAX), from_edges.counters()),
        (listen::half_bits(&mut from_halves, &line::pack(halves), &[]), from_halves.counters()),
        (listen::samples(&mut from_samples, &line::pack(&samples), &[]), from_samples.counters()),
    ]
}

/// What all three receivers hear of `halves`; they must agree.
#[track_caller]
pub(crate) fn hear(framing: Framing, halves: &[bool]) -> Vec<Heard> {
    let [edges, half_bits, samples] = hear_each(framing, Polarity::Normal, halves);
    assert_eq!(edges, half_bits, "edges and half-bits in {framing:?}");
    assert_eq!(edges, samples, "edges and samples in {framing:?}");
    edges.0
}

/// The events of a sound frame that fills `len` half-bits from `start`.
pub(crate) fn sound(bytes: &[u8], start: usize, len: usize) -> [Heard; 2] {
    [Heard::Activity(time(start)), Heard::Frame(bytes.to_vec(), time(start), time(start + len))]
}
