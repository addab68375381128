//! A fast path that gives up is hidden by the slow one, so these check that each is really taken.

extern crate std;
use std::vec::Vec;

use crate::receive::bit_clock::{BitClock, HALF};
use crate::receive::deframer::{Deframer, State};
use crate::receive::demodulator::Demodulator;
use crate::receive::half_bits::bulk_half_bits::decode_blocks;
use crate::receive::packed::Packed;
use crate::receive::samples::bulk_samples::BulkReader;
use crate::receive::samples::coarse_samples;
use crate::{BitRate, Encoder, Framing, Instant, LineEvent};

fn bytes() -> Vec<u8> {
    (0..100u8).map(|n| n.wrapping_mul(37)).collect()
}

/// The frame from sample `start` on, at `per_half` samples a half-bit, then a low line.
fn line(framing: Framing, start: usize, per_half: f64) -> Vec<u8> {
    let halves: Vec<u8> = Encoder::new(BitRate::MBPS_1, framing).half_bits(bytes()).collect();
    let level = |n: usize| {
        let half = (n.checked_sub(start)? as f64 / per_half) as usize;
        Packed::new(&halves, 0).level(half)
    };
    let byte = |at| (0..8).fold(0, |byte, n| byte << 1 | u8::from(level(8 * at + n) == Some(true)));
    (0..(halves.len() as f64 * per_half) as usize + 9).map(byte).collect()
}

#[test]
fn half_bits_are_read_in_blocks_at_any_alignment() {
    for shift in 0..8 {
        let mut out = [0; 300];
        assert_eq!(
            decode_blocks(&line(Framing::Iec, shift, 1.0)[4..], shift as u32, 0, &mut out),
            96
        );
        assert_eq!(out[..96], bytes()[..96]);
    }
}

/// A demodulator that has had the first edge, and where one leap over `samples` takes it.
fn leap(framing: Framing, hertz: u64, samples: &[u8]) -> (Demodulator, Option<usize>) {
    let mut demodulator = Demodulator::new(framing, (HALF as u64 * 2_000_000 / hertz) as u32);
    demodulator.set_level(21, true);
    assert!(demodulator.is_at_first_edge());
    let reader = BulkReader::new(hertz, BitRate::MBPS_1).unwrap();
    let at = reader.leap(&mut demodulator, Packed::new(samples, 0), 21);
    (demodulator, at)
}

#[test]
fn clean_samples_are_read_in_one_leap_that_follows_a_drifting_sender() {
    for framing in [Framing::Iec, Framing::NfC] {
        let ratios = [(6_000_000, 1.0), (9_600_000, 1.0), (12_000_000, 1.001), (16_000_000, 0.998)];
        for (hertz, drift) in ratios {
            let per_half = hertz as f64 / 2e6 * drift;
            let (mut demodulator, _) = leap(framing, hertz, &line(framing, 21, per_half));
            demodulator.deframer.poll(Instant::from_nanos);
            let event = demodulator.deframer.poll(Instant::from_nanos);
            let Some(LineEvent::Frame { bytes: found, end, .. }) = event else {
                panic!("{hertz} Hz: {event:?}")
            };
            let sent_end = 21.0 + f64::from(2 * framing.frame_bits(100)) * per_half;
            assert_eq!(found, bytes());
            assert!((end.as_nanos() as f64 - sent_end).abs() < 1.5, "{hertz} Hz: {end}");
        }
    }
}

#[test]
fn a_leap_takes_every_whole_byte_of_a_piece_and_nothing_if_one_is_doubtful() {
    // At 8 samples a bit, the head fills 16 bytes and each byte of the frame 8.
    let mut samples = line(Framing::Iec, 21, 4.0);
    let (demodulator, at) = leap(Framing::Iec, 8_000_000, &samples[..16 + 8 * 10 + 5]);
    assert_eq!((demodulator.deframer.state(), at), (State::Body, Some(21 + 8 * (16 + 80) - 2)));

    samples[60..62].fill(0);
    let (demodulator, at) = leap(Framing::Iec, 8_000_000, &samples);
    assert_eq!((demodulator.deframer.state(), at), (State::Idle, None));
}

#[test]
fn coarse_samples_are_read_in_one_leap_up_to_the_end_delimiter() {
    for per_half in [2.0, 2.25, 2.5, 2.502, 2.9] {
        let samples = line(Framing::Iec, 0, per_half);
        let mut demodulator = Demodulator::new(Framing::Iec, (f64::from(HALF) / per_half) as u32);
        assert!(coarse_samples::suits(&demodulator));
        // The first byte is zero, so the head ends with a falling edge.
        let at = (32.0 * per_half).ceil() as usize;
        demodulator.deframer.take_head(0);
        demodulator.clock.lock(HALF);
        demodulator.skip_to_edge(at as u64);
        coarse_samples::leap(&mut demodulator, Packed::new(&samples, 0), at);
        assert_eq!(demodulator.deframer.body_halves(), 100 * 16 + 2, "{per_half}");
    }
}

#[test]
fn pulses_within_a_fifth_of_a_half_bit_need_no_vote() {
    let mut clock = BitClock::new(1);
    clock.restart(0);
    let double = |tenths: i32| clock.measure(HALF / 10 * tenths).map(|pulse| pulse.double);
    assert_eq!([8, 12].map(double), [Some(false); 2]);
    assert_eq!([18, 22].map(double), [Some(true); 2]);
    assert_eq!([7, 13, 17, 23].map(double), [None; 4]);
}

#[test]
fn only_pulses_that_are_data_are_taken_whole() {
    // The start delimiter ends high, at a bit's boundary.
    let mut deframer = Deframer::new(Framing::Iec);
    deframer.take_head(0);
    assert!(!deframer.try_push_pulse(true, false));
    assert!(!deframer.try_push_pulse(false, true));
    assert!(deframer.try_push_pulse(false, false));
    assert!(deframer.try_push_pulse(true, true));
    assert_eq!(deframer.halves_into_byte(), Some(3));
}

#[test]
fn levels_are_read_across_bytes_up_to_the_end() {
    let packed = Packed::new(&[0x12, 0x34, 0x56], 0);
    assert_eq!([packed.levels(4, 16), packed.levels(8, 16)], [Some(0x2345), Some(0x3456)]);
    assert_eq!(packed.levels(9, 16), None);
}
