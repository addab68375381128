//! A fast path that gives up is hidden by the slow one, so these check that each is really taken.

extern crate std;
use std::vec::Vec;

use crate::receive::bit_clock::{BitClock, HALF};
use crate::receive::deframer::State;
use crate::receive::demodulator::Demodulator;
use crate::receive::half_bits::bulk_half_bits::decode_blocks;
use crate::receive::packed::{Changes, Packed};
use crate::receive::samples::bulk_samples::BulkReader;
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
    let reader = BulkReader::new(hertz, BitRate::MBPS_1, framing).unwrap();
    let at = reader.leap(&mut demodulator, Packed::new(samples, 0), 0, 21);
    (demodulator, at)
}

#[test]
fn clean_samples_are_read_in_one_leap_that_follows_a_drifting_sender() {
    for framing in [Framing::Iec, Framing::NfC] {
        let ratios = [
            (5_000_000, 1.0),
            (5_250_000, 1.001),
            (6_000_000, 1.0),
            (9_600_000, 1.0),
            (12_000_000, 1.001),
            (16_000_000, 0.998),
        ];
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
fn a_leap_takes_every_whole_byte_of_a_piece_or_stops_two_bytes_before_a_doubt() {
    // At 8 samples a bit, the head fills 16 bytes and each byte of the frame 8.
    let mut samples = line(Framing::Iec, 21, 4.0);
    let (demodulator, at) = leap(Framing::Iec, 8_000_000, &samples[..16 + 8 * 10 + 5]);
    assert_eq!((demodulator.deframer.state(), at), (State::Body, Some(21 + 8 * (16 + 80) - 2)));

    // The fault is in byte 20.
    samples[180..182].fill(0);
    let (demodulator, at) = leap(Framing::Iec, 8_000_000, &samples);
    assert_eq!((demodulator.deframer.state(), at), (State::Body, Some(21 + 8 * (16 + 8 * 18) - 2)));

    // The three bytes that are sure before a fault in byte 5 are not worth a leap.
    samples[60..62].fill(0);
    let (demodulator, at) = leap(Framing::Iec, 8_000_000, &samples);
    assert_eq!((demodulator.deframer.state(), at), (State::Idle, None));
}

#[test]
fn a_leap_passes_over_the_rest_of_a_damaged_frame() {
    let mut samples = line(Framing::Iec, 21, 4.0);
    samples[20..22].fill(0);
    let packed = Packed::new(&samples, 0);
    let reader = BulkReader::new(8_000_000, BitRate::MBPS_1, Framing::Iec).unwrap();
    let mut demodulator = Demodulator::new(Framing::Iec, HALF as u32 / 4);
    let first = Changes::new(packed, 0, false).map(|at| at as usize).find(|&at| {
        demodulator.set_level(at as u64, !demodulator.is_high());
        demodulator.deframer.state() == State::Damaged && reader.may_begin_byte(&demodulator, at)
    });
    let reached = reader.leap(&mut demodulator, packed, 0, first.unwrap()).unwrap();
    // The data ends after byte 99, and the leap stops 2 or 3 bytes before that.
    assert!((96..=98).contains(&((reached - 21 - 8 * 16) / 64)), "{reached}");
    assert_eq!(demodulator.deframer.state(), State::Damaged);
}

/// Gives a demodulator all of `samples` in pieces of `piece` bytes, as the sample receiver does
/// where it cannot read in bulk. Returns how many edges the loops over clean pulses left out.
fn edges_taken_singly(samples: &[u8], per_half: f64, piece: usize) -> usize {
    let mut demodulator = Demodulator::new(Framing::Iec, (f64::from(HALF) / per_half) as u32);
    let (mut origin, mut singly) = (0, 0);
    for piece in samples.chunks(piece) {
        let mut edges = Changes::new(Packed::new(piece, 0), 0, demodulator.is_high());
        while let Some(at) = match demodulator.deframer.state() {
            State::Idle => edges.next(),
            _ => demodulator.take_clean_edges(origin, &mut edges),
        } {
            demodulator.set_level(origin + u64::from(at), !demodulator.is_high());
            singly += 1;
        }
        origin += 8 * piece.len() as u64;
        demodulator.advance_if_due(origin);
    }
    let counters = demodulator.deframer.events.counters;
    assert_eq!(counters.frames + counters.damaged, 1);
    singly
}

/// The frame has over 1,200 edges. The preamble's 9 and a few in each delimiter are taken singly.
#[test]
fn sound_and_damaged_frames_are_read_as_clean_pulses_in_pieces_of_any_size() {
    for per_half in [2.25, 2.5, 2.625, 2.9, 4.0, 12.0] {
        let sound = line(Framing::Iec, 0, per_half);
        let mut damaged = sound.clone();
        damaged[(8.0 * per_half) as usize] ^= 0x3c;
        for (samples, piece) in [(&sound, 1), (&sound, 4), (&damaged, 1), (&damaged, 9999)] {
            let singly = edges_taken_singly(samples, per_half, piece);
            assert!(singly <= 25, "{singly} at {per_half} in pieces of {piece}");
        }
    }
}

#[test]
fn pulses_within_a_fifth_of_a_half_bit_need_no_vote() {
    let mut clock = BitClock::new(1);
    clock.restart(0, 0);
    let double = |tenths: i32| clock.measure(HALF / 10 * tenths).map(|pulse| pulse.double);
    assert_eq!([8, 12].map(double), [Some(false); 2]);
    assert_eq!([18, 22].map(double), [Some(true); 2]);
    assert_eq!([7, 13, 17, 23].map(double), [None; 4]);
}

#[test]
fn a_leap_that_ends_in_mid_frame_tells_the_clock_of_uneven_pulses() {
    // At 16 samples a bit, every high pulse is made a sample longer: an eighth of a half-bit.
    let mut samples = line(Framing::Iec, 21, 8.0);
    for n in (1..samples.len()).rev() {
        samples[n] |= (u16::from_be_bytes([samples[n - 1], samples[n]]) >> 1) as u8;
    }
    for len in (200..400).step_by(16) {
        let (demodulator, at) = leap(Framing::Iec, 16_000_000, &samples[..len]);
        assert!(at.is_some());
        // So the next edge is expected a sixteenth of a half-bit late if it falls, and else early.
        let skew = if demodulator.is_high() { HALF / 16 } else { -HALF / 16 };
        let to_edge = demodulator.clock.to_boundary(0) + demodulator.clock.period() + skew;
        let is_clean = |off: i32| demodulator.clock.measure(to_edge + HALF / 100 * off).is_some();
        assert_eq!([-28, -22, 22, 28].map(is_clean), [false, true, true, false], "{len}");
    }
}

#[test]
fn changes_are_found_from_any_level_on_across_words() {
    let packed = Packed::new(&[0x0f, 0xff, 0xff, 0xfe, 0x80, 0x01], 0);
    let changes = |at, high| Changes::new(packed, at, high).collect::<Vec<_>>();
    assert_eq!(changes(0, false), [4, 31, 32, 33, 47]);
    assert_eq!(changes(0, true), [0, 4, 31, 32, 33, 47]);
    assert_eq!(changes(4, true), [31, 32, 33, 47]);
    assert_eq!(changes(33, true), [33, 47]);
    assert_eq!(changes(48, true), []);
}

#[test]
fn levels_are_read_across_bytes_up_to_the_end() {
    let packed = Packed::new(&[0x12, 0x34, 0x56], 0);
    assert_eq!([packed.levels(4, 16), packed.levels(8, 16)], [Some(0x2345), Some(0x3456)]);
    assert_eq!(packed.levels(9, 16), None);
}
