//! Sound frames: their bytes, their FCS and their times.

use fip_phy::{
    BitRate, Framing, Instant, LineError, LineEvent, Polarity, SampleTable, StreamReceiver,
};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{HALF_BITS, endings, iec_sources, question, rounded, sources};
use crate::line::{self, frame};
use crate::listen::{self, Heard};
use crate::rig::{QUESTION, low, sound, time};

#[test]
fn a_question_is_heard_at_every_alignment() {
    for source in sources() {
        let sent = question(source.framing);
        for start in 0..32 {
            let heard = source.hear(&[low(start), sent.clone(), low(1)].concat());
            assert_eq!(heard, sound(&QUESTION, start, sent.len()), "{source:?}");
        }
    }
}

#[test]
fn every_byte_and_the_shortest_and_longest_frames() {
    let all: Vec<u8> = (0..300).map(|n| n as u8).collect();
    for source in sources() {
        let (mut halves, mut expected) = (low(5), Vec::new());
        for bytes in [&all[..], &[], &[0x00; 9], &[0xff; 9], &[0xaa; 9], &[0x55]] {
            let sent = frame(source.framing, bytes);
            expected.extend(sound(bytes, halves.len(), sent.len()));
            halves.extend([sent, low(21)].concat());
        }
        assert_eq!(source.hear(&halves), expected, "{source:?}");
    }
}

#[test]
fn every_piece_size_gives_the_same_frames_and_the_same_clock() {
    let mut rng = Pcg64Mcg::seed_from_u64(1);
    for source in sources() {
        let (mut halves, mut expected) = (Vec::new(), Vec::new());
        for len in [5, 11, 3] {
            let bytes: Vec<u8> = (0..len).map(|_| rng.random()).collect();
            let sent = frame(source.framing, &bytes);
            halves.extend(low(rng.random_range(20..40)));
            expected.extend(sound(&bytes, halves.len(), sent.len()));
            halves.extend([sent, low(1)].concat());
        }
        let packed = source.pack(&halves);
        for piece in 1..=64 {
            let mut receiver = source.receiver();
            let heard = rounded(listen::stream(&mut receiver, &packed, piece));
            assert_eq!(heard, expected, "{source:?} in pieces of {piece}");
            let off = receiver.now().as_nanos().abs_diff(source.time_of(packed.len()).as_nanos());
            assert!(off <= 1, "{off} ns in {source:?}");
        }
    }
}

#[test]
fn a_cut_preamble_or_a_high_rest_moves_the_start_to_the_first_edge() {
    for source in sources() {
        for (lost_bits, rest) in (0..=6).flat_map(|lost| [(lost, false), (lost, true)]) {
            let sent = question(source.framing)[2 * lost_bits..].to_vec();
            let hidden = usize::from(sent[0] == rest);
            let expected = sound(&QUESTION, 40 + hidden, sent.len() - hidden);
            let heard = source.hear(&[vec![rest; 40], sent, vec![rest]].concat());
            assert_eq!(heard, expected, "{source:?} less {lost_bits} bits, resting {rest}");
        }
    }
}

#[test]
fn frames_are_told_apart_after_any_gap() {
    for source in iec_sources() {
        let sent = question(source.framing);
        for gap in 0..30 {
            let heard = source.hear(&[&low(9)[..], &sent, &low(gap), &sent].concat());
            let expected = [sound(&QUESTION, 9, 128), sound(&QUESTION, 137 + gap, 128)].concat();
            assert_eq!(heard, expected, "{source:?} with a gap of {gap}");
        }
    }
}

#[test]
fn an_inverted_line_is_named_or_else_decoded() {
    for source in sources() {
        let sent = question(source.framing);
        let swapped: Vec<_> = [&low(40), &sent[..], &low(1)].concat().iter().map(|h| !h).collect();
        assert_eq!(endings(&source.hear(&swapped)), [Err(LineError::Inverted)], "{source:?}");
        let mut receiver = source.receiver().with_polarity(Polarity::Inverted);
        let heard = rounded(listen::stream(&mut receiver, &source.pack(&swapped), 3));
        assert_eq!(heard, sound(&QUESTION, 40, sent.len()), "{source:?}");
    }
}

#[test]
fn only_a_sound_frame_with_the_right_fcs_has_checked_bytes() {
    assert_eq!(line::fcs(&QUESTION[..3]), QUESTION[3..]);
    let long = [0x5a; 263];
    for source in iec_sources() {
        let checked = |halves: &[bool]| {
            let (mut receiver, packed) =
                (source.receiver(), source.pack(&[halves, &low(1)].concat()));
            let mut rest = &packed[..];
            while let LineEvent::Activity { .. } = receiver.receive(&mut rest).unwrap() {}
            receiver.checked_bytes().map(<[u8]>::to_vec)
        };
        let send = |bytes: &[u8]| checked(&frame(Framing::Iec, bytes));
        assert_eq!(send(&QUESTION), Some(QUESTION[..3].to_vec()));
        assert_eq!(send(&[&long[..], &line::fcs(&long)].concat()), Some(long.to_vec()));
        assert_eq!([send(&[]), send(&[0x03])], [None, None]);
        for bit in 0..40 {
            let mut wrong = QUESTION;
            wrong[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(send(&wrong), None, "{source:?} with bit {bit} wrong");
        }
        // The FCS is right, but the end delimiter is missing.
        assert_eq!(checked(&question(Framing::Iec)[..112]), None);
    }
}

/// An answer is timed from these, so they must come promptly in the smallest pieces.
#[test]
fn events_come_on_time_and_nothing_unannounced_is_called_announced() {
    for (source, start) in iec_sources().flat_map(|source| (20..36).map(move |at| (source, at))) {
        let packed = source.pack(&[low(start), question(Framing::Iec)].concat());
        let (mut receiver, mut came) = (source.receiver(), Vec::new());
        for (index, mut byte) in packed.chunks(1).enumerate() {
            while receiver.receive(&mut byte).is_some() {
                came.push(index);
            }
            assert_eq!(receiver.is_active(), came.len() == 1);
            let announced = receiver.announced_until();
            assert!(announced <= receiver.now());
            // A sampled edge is seen up to a sample late, and the filter holds it for one more.
            let slack = if source.hertz == HALF_BITS { 0 } else { 2_000_000_000 / source.hertz };
            let is_honest = !came.is_empty() || announced.as_nanos() <= time(start) + slack;
            assert!(is_honest, "{announced} in {source:?} from {start}");
        }
        let [activity, end] = came[..] else { panic!("{came:?}") };
        assert!(activity <= source.byte_of(start + 32), "{source:?} from {start}");
        assert!(end <= source.byte_of(start + 128) + 1, "{source:?} from {start}");
    }
}

#[test]
fn each_standard_rate_from_any_start_with_no_drift() {
    let start = Instant::from_micros(7_000_000_000);
    for rate in [BitRate::KBPS_31_25, BitRate::MBPS_1, BitRate::MBPS_2_5] {
        // At 7 samples a bit, a byte of samples is no whole number of nanoseconds.
        let (hertz, half) = (7 * u64::from(rate.bits_per_second()), rate.duration_of_half_bits(1));
        let halves = [low(20_001), question(Framing::Iec), low(20)].concat();
        let samples: Vec<_> = (0..halves.len() * 7 / 2).map(|n| halves[n * 2 / 7]).collect();
        for (mut receiver, levels) in [
            (StreamReceiver::for_half_bits(rate, Framing::Iec, start), &halves),
            (
                StreamReceiver::for_samples(listen::table(rate, hertz), Framing::Iec, start),
                &samples,
            ),
        ] {
            let heard = listen::stream(&mut receiver, &line::pack(levels), 1000);
            let [_, Heard::Frame(bytes, _, end)] = &heard[..] else { panic!("{heard:?}") };
            let sent_end = start.as_nanos() + (20_001 + 128) * half.as_nanos();
            assert_eq!(bytes, &QUESTION);
            assert!(end.abs_diff(sent_end) <= half.as_nanos() / 2, "{end} for {sent_end}");
        }
    }
}

#[test]
fn a_ratio_outside_5_to_16_is_refused_with_the_range() {
    for hertz in [0, 4_999_999, 16_000_001, u64::MAX] {
        let error = SampleTable::new(BitRate::MBPS_1, hertz).unwrap_err();
        assert_eq!((error.min, error.max, error.found), (5_000_000, 16_000_000, hertz));
    }
}

#[test]
fn a_glitch_on_a_still_line_does_not_cost_the_next_question() {
    for source in sources().filter(|source| source.hertz != HALF_BITS) {
        for (sample, piece) in (0..40).flat_map(|sample| [1, 4, 64].map(|piece| (sample, piece))) {
            let mut packed = source.pack(&[low(64), question(source.framing), low(1)].concat());
            packed[sample / 8] ^= 0x80 >> (sample % 8);
            let heard = listen::stream(&mut source.receiver(), &packed, piece);
            assert_eq!(endings(&heard), [Ok(&QUESTION[..])], "{source:?}, {sample}, {piece}");
        }
    }
}
