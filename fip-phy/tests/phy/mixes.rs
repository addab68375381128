//! Jitter and pulse distortion together, as a transformer and a comparator give them.

use fip_phy::{BitRate, Framing, MAX_RECEIVED_LEN};

use crate::line::{FRAMINGS, Impairment};
use crate::trial::{Input, Trial};

/// Jitter, and how much too long or too short the high pulses are, in bits.
const MIXES: [(f64, f64); 2] = [(0.08, 0.15), (0.10, 0.10)];
const NEIGHBOURS: [(f64, f64); 6] =
    [(0.05, 0.25), (0.08, 0.20), (0.09, 0.12), (0.10, 0.15), (0.10, 0.05), (0.11, 0.03)];
const RATES: [BitRate; 3] = [BitRate::KBPS_31_25, BitRate::MBPS_1, BitRate::MBPS_2_5];

/// Each mix with pulses too long and too short, on a line that rests low and one that rests high.
fn lines(mixes: &[(f64, f64)]) -> impl Iterator<Item = Impairment> {
    mixes.iter().flat_map(|&(jitter, stretch)| {
        [(stretch, false), (stretch, true), (-stretch, false), (-stretch, true)].map(
            |(stretch, rests_high)| Impairment {
                jitter,
                stretch,
                rests_high,
                ..Impairment::default()
            },
        )
    })
}

#[test]
fn each_mix_and_its_neighbours() {
    for framing in FRAMINGS {
        let trial = Trial::new(framing, Input::Edges);
        lines(&MIXES).for_each(|line| trial.expect_99_percent(line, 300));
        lines(&NEIGHBOURS).for_each(|line| trial.expect_99_percent(line, 100));
    }
}

#[test]
fn short_and_longest_frames_at_each_rate_from_a_sender_1_percent_off() {
    for (n, line) in lines(&MIXES).enumerate() {
        for (m, rate) in RATES.into_iter().enumerate() {
            let line = Impairment { slow: [0.01, -0.01][(n + m) % 2], ..line };
            let trial = Trial { rate, ..Trial::new(FRAMINGS[m % 2], Input::Edges) };
            Trial { len: 5, ..trial }.expect_99_percent(line, 100);
            Trial { len: MAX_RECEIVED_LEN, ..trial }.expect_99_percent(line, 5);
        }
    }
}

#[test]
fn a_preamble_cut_to_2_bits_is_enough_to_learn_the_distortion() {
    for line in lines(&MIXES) {
        let trial = Trial { len: 5, ..Trial::new(Framing::Iec, Input::Edges) };
        trial.expect_99_percent(Impairment { lost_bits: 6, ..line }, 200);
    }
}

/// Sampling 16 times a bit moves each edge by up to 3% more, so the line's own jitter is 2% less.
/// In pieces of 100 bytes, reading in bulk hands a frame over in its middle.
#[test]
fn samples_take_the_mixes_in_pieces_of_any_size() {
    for (line, piece) in lines(&MIXES).zip([4, usize::MAX].into_iter().cycle()) {
        let input = Input::Samples { hertz: 32_000_000, piece };
        Trial::new(Framing::Iec, input).expect_99_percent(line, 100);
    }
    for (line, piece) in lines(&MIXES).zip([4, 100, usize::MAX].into_iter().cycle()) {
        let line = Impairment { jitter: line.jitter - 0.02, ..line };
        let input = Input::Samples { hertz: 16_000_000, piece };
        Trial::new(Framing::Iec, input).expect_99_percent(line, 100);
    }
}

#[test]
#[ignore = "takes half a minute in a release build"]
fn campaign_of_every_mix_rate_length_and_rate_error() {
    for line in lines(&MIXES).chain(lines(&NEIGHBOURS)) {
        for (framing, rate) in FRAMINGS.into_iter().flat_map(|f| RATES.map(|rate| (f, rate))) {
            for slow in [-0.02, 0.0, 0.02] {
                for (len, frames) in [(5, 1000), (MAX_RECEIVED_LEN, 400)] {
                    let trial = Trial { framing, input: Input::Edges, rate, len };
                    trial.expect_99_percent(Impairment { slow, ..line }, frames);
                }
            }
        }
    }
}
