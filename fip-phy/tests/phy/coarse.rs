//! Under 6 samples a bit, and above all at 4, where edges slip past the samples either way.

use fip_phy::{BitRate, Framing, Instant, SampleReceiver};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::line::{FRAMINGS, Impairment, frame};
use crate::listen;

/// Whether a frame sent from `start` is heard, and nothing else, in pieces of `piece` bytes.
fn is_heard(
    (framing, hertz, piece): (Framing, u64, usize),
    impairment: Impairment,
    bytes: &[u8],
    start: f64,
    rng: &mut impl Rng,
) -> bool {
    let signal = impairment.send(&frame(framing, bytes), start, 1000.0, rng);
    let samples = signal.samples(hertz, signal.changes.last().unwrap() + 6000.0);
    let mut receiver = SampleReceiver::new(BitRate::MBPS_1, framing, hertz, Instant::ZERO).unwrap();
    listen::is_only_frame(&listen::samples(&mut receiver, &samples, &[piece]), bytes)
}

/// How many of `frames` frames of `len` bytes are lost, each at a random phase and split, from a
/// sender whose bit time is off by up to `off` more.
fn lost(hertz: u64, len: usize, impairment: Impairment, off: f64, frames: usize) -> usize {
    let mut rng = Pcg64Mcg::seed_from_u64(4);
    let is_lost = |&n: &usize| {
        let mut bytes = vec![[0x00, 0xff, 0xaa][n % 3]; len];
        // Equal bits put off the moment at which the code tells which way an edge slipped.
        if n % 5 != 0 {
            rng.fill(&mut bytes[..]);
        }
        let slow = impairment.slow + rng.random_range(-off..=off);
        let impairment = Impairment { slow, rests_high: rng.random(), ..impairment };
        let piece = if rng.random() { usize::MAX } else { rng.random_range(1..40) };
        let start = rng.random_range(10_000.0..12_000.0);
        !is_heard((FRAMINGS[n % 2], hertz, piece), impairment, &bytes, start, &mut rng)
    };
    (0..frames).filter(is_lost).count()
}

#[test]
fn no_frame_is_lost_to_a_crystal_200_ppm_off() {
    for (hertz, frames) in [(4_000_000, 150), (4_000_400, 20), (4_020_000, 20), (5_000_000, 20)] {
        assert_eq!(lost(hertz, 14, Impairment::default(), 200e-6, 5 * frames), 0, "{hertz}");
        assert_eq!(lost(hertz, 131, Impairment::default(), 200e-6, frames), 0, "{hertz}");
    }
}

#[test]
fn no_frame_is_lost_to_a_sender_1_percent_off() {
    for len in [14, 131] {
        assert_eq!(lost(4_000_000, len, Impairment::default(), 0.01, 100), 0, "{len}");
    }
}

#[test]
fn a_slip_before_the_clock_runs_does_not_mislead() {
    assert_eq!(lost(4_019_000, 14, Impairment::default(), 200e-6, 1000), 0);
}

#[test]
fn jitter_of_5_percent_costs_few_short_frames() {
    let lost = lost(4_000_000, 14, Impairment { jitter: 0.05, ..Impairment::default() }, 2e-4, 500);
    assert!(lost <= 5, "{lost} of 500");
}

#[test]
fn a_sample_may_slip_either_way_at_any_half_bit() {
    let mut rng = Pcg64Mcg::seed_from_u64(0);
    for (framing, bytes) in
        FRAMINGS.into_iter().flat_map(|f| [(f, [0x1b, 0x00]), (f, [0xe4, 0xff])])
    {
        for (slow, piece) in [(2e-4, 1), (2e-4, 99), (-2e-4, 1), (-2e-4, 99)] {
            for half in 0..=frame(framing, &bytes).len() {
                // The sender's grid crosses the samples' in the middle of this half-bit.
                let start = 10_000.0 - (half as f64 + 0.5) * 500.0 * slow;
                let impairment = Impairment { slow, ..Impairment::default() };
                assert!(
                    is_heard((framing, 4_000_000, piece), impairment, &bytes, start, &mut rng),
                    "{framing:?} {bytes:x?} {slow} {piece} {half}"
                );
            }
        }
    }
}
