//! Impaired lines: at least 99% of seeded frames come through, with the one setting there is.

use fip_phy::{BitRate, EdgeReceiver, Instant, SampleReceiver};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::line::{FRAMINGS, Impairment, Signal, frame};
use crate::listen::{self, Heard};
use crate::rig::QUESTION;
use crate::trial::{Input, taken};

fn clean() -> Impairment {
    Impairment::default()
}

#[track_caller]
fn expect_99_percent(impairment: Impairment) {
    for framing in FRAMINGS {
        let taken = taken(framing, Input::Edges, impairment, 1000);
        assert!(taken >= 990, "{taken} of 1000 in {framing:?} with {impairment:?}");
    }
}

#[test]
fn jitter_of_13_percent() {
    expect_99_percent(Impairment { jitter: 0.13, ..clean() });
}

#[test]
fn bit_time_off_by_5_percent_with_5_percent_jitter() {
    expect_99_percent(Impairment { slow: 0.05, jitter: 0.05, ..clean() });
    expect_99_percent(Impairment { slow: -0.05, jitter: 0.05, ..clean() });
}

#[test]
fn jitter_of_10_percent_from_a_sender_half_a_percent_slow() {
    expect_99_percent(Impairment { slow: 0.005, jitter: 0.10, ..clean() });
}

#[test]
fn high_pulses_off_by_25_percent() {
    expect_99_percent(Impairment { stretch: 0.25, ..clean() });
    expect_99_percent(Impairment { stretch: -0.25, ..clean() });
}

#[test]
fn three_glitches_of_150_ns() {
    expect_99_percent(Impairment { glitch: 0.15, ..clean() });
}

#[test]
fn preamble_cut_to_2_bits() {
    expect_99_percent(Impairment { lost_bits: 6, ..clean() });
}

#[test]
fn a_line_that_rests_high() {
    expect_99_percent(Impairment { rests_high: true, jitter: 0.13, ..clean() });
}

/// These are the edge receiver's limits in the table in `docs/performance.md`.
#[test]
fn the_documented_limits_hold() {
    for impairment in [
        Impairment { jitter: 0.14, ..clean() },
        Impairment { slow: -0.10, jitter: 0.05, ..clean() },
        Impairment { slow: 0.11, jitter: 0.05, ..clean() },
        Impairment { stretch: 0.31, ..clean() },
        Impairment { stretch: -0.31, ..clean() },
        Impairment { stretch: 0.23, jitter: 0.08, ..clean() },
        Impairment { stretch: -0.24, jitter: 0.08, ..clean() },
        Impairment { stretch: 0.17, jitter: 0.10, ..clean() },
        Impairment { stretch: -0.18, jitter: 0.10, ..clean() },
        Impairment { glitch: 0.19, ..clean() },
    ] {
        let taken = taken(FRAMINGS[0], Input::Edges, impairment, 1000);
        assert!(taken >= 990, "{taken} of 1000 with {impairment:?}");
    }
}

#[test]
fn samples_from_4_a_bit_at_any_phase() {
    for framing in FRAMINGS {
        for hertz in [4_000_000, 4_001_000, 4_050_000, 4_100_000, 4_700_000, 5_000_000, 6_300_000] {
            // At exactly 4, a slow sender makes the edges slip past the samples.
            let impairment = Impairment { slow: 0.001, ..clean() };
            assert_eq!(
                taken(framing, Input::Samples { hertz, piece: usize::MAX }, impairment, 50),
                50,
                "{hertz}"
            );
        }
    }
}

/// Reading in bulk can mistake a drifting sender's boundary edges for mid-bit ones.
#[test]
fn coarse_samples_of_a_sender_slightly_off_are_not_misread() {
    for (framing, piece) in FRAMINGS.into_iter().zip([usize::MAX, 32]) {
        for hertz in [5_000_000, 5_500_000, 6_000_000, 6_500_000, 8_000_000] {
            for slow in [-0.02, -0.01, -0.003, 0.006, 0.02] {
                let input = Input::Samples { hertz, piece };
                assert_eq!(
                    taken(framing, input, Impairment { slow, ..clean() }, 40),
                    40,
                    "{hertz} {slow}"
                );
            }
        }
    }
}

#[test]
fn fine_samples_ride_out_impairments_too() {
    for impairment in [
        Impairment { jitter: 0.11, ..clean() },
        Impairment { slow: 0.05, jitter: 0.05, ..clean() },
        Impairment { slow: -0.05, jitter: 0.05, ..clean() },
        Impairment { stretch: 0.25, ..clean() },
        Impairment { stretch: -0.25, ..clean() },
        Impairment { glitch: 0.15, ..clean() },
    ] {
        let taken =
            taken(FRAMINGS[0], Input::Samples { hertz: 16_000_000, piece: 64 }, impairment, 200);
        assert!(taken >= 198, "{taken} of 200 with {impairment:?}");
    }
}

#[test]
fn a_long_frame_from_a_sender_off_by_5_percent() {
    let mut rng = Pcg64Mcg::seed_from_u64(5);
    for (slow, fill) in [(0.05, 0x00), (-0.05, 0xff), (0.05, 0xaa), (-0.05, 0x55)] {
        let impairment = Impairment { slow, jitter: 0.05, ..clean() };
        let signal = impairment.send(&frame(FRAMINGS[0], &[fill; 300]), 1e4, 1e3, &mut rng);
        let mut receiver = EdgeReceiver::new(BitRate::MBPS_1, FRAMINGS[0]);
        assert!(listen::is_only_frame(
            &listen::edges(&mut receiver, &signal.edges(), 99),
            &[fill; 300]
        ));
        let receiver = SampleReceiver::new(BitRate::MBPS_1, FRAMINGS[0], 12_000_000, Instant::ZERO);
        let heard = listen::samples(&mut receiver.unwrap(), &signal.samples(12_000_000, 3e6), &[]);
        assert!(listen::is_only_frame(&heard, &[fill; 300]));
    }
}

#[test]
fn noise_up_to_the_first_edge_hardly_ever_costs_a_frame_or_passes_for_one() {
    let mut rng = Pcg64Mcg::seed_from_u64(6);
    for framing in FRAMINGS {
        let (mut found, mut false_alarms) = (0, 0);
        for trial in 0..1000 {
            // Pulses from glitches up to two bits, and a gap from nothing up to four.
            let longest = [150.0, 700.0, 1400.0, 2000.0][trial % 4];
            let mut signal = Signal::default();
            let mut at = 0.0;
            for _ in 0..40 {
                at += rng.random_range(10.0..longest);
                signal.changes.push(at);
            }
            let start = at + rng.random_range(1.0..4000.0);
            let impairment = Impairment { jitter: 0.05, ..clean() };
            let sent = impairment.send(&frame(framing, &QUESTION), start + 50.0, 1e3, &mut rng);
            signal.changes.extend(sent.changes);

            let mut receiver = EdgeReceiver::new(BitRate::MBPS_1, framing);
            let heard = listen::edges(&mut receiver, &signal.edges(), usize::MAX);
            found += u32::from(
                matches!(heard.last(), Some(Heard::Frame(bytes, ..)) if *bytes == QUESTION),
            );
            false_alarms +=
                u32::from(heard.iter().any(|event| matches!(event, Heard::Damaged(..))));
        }
        assert!(
            found >= 998 && false_alarms <= 1,
            "{framing:?}: {found} found, {false_alarms} false"
        );
    }
}
