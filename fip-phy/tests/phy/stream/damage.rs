//! Damage and noise: each is named once, and the next frame is found.

use fip_phy::{Framing, LineError, LineEvent};
use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{Source, endings, iec_sources, question, rounded, sources};
use crate::hostile::{assert_paired, scraps};
use crate::line::{data, frame, head, symbols, tail};
use crate::listen::{self, Heard};
use crate::rig::{QUESTION, low, seeded, sound, time};

/// Sends `damaged` and, after the shortest turnaround, a sound frame. Expects `error` with `bytes`.
#[track_caller]
fn expect(source: Source, damaged: &[bool], error: LineError, bytes: &[u8]) {
    let next = question(source.framing);
    let heard = source.hear(&[&low(20), damaged, &low(20), &next, &low(1)].concat());
    let last_edge = 21 + damaged.iter().rposition(|&high| high).unwrap();
    let first = [
        Heard::Activity(time(20)),
        Heard::Damaged(error, bytes.to_vec(), time(20), time(last_edge)),
    ];
    let expected = [first, sound(&QUESTION, 40 + damaged.len(), next.len())].concat();
    assert_eq!(heard, expected, "{source:?} after {} half-bits", damaged.len());
}

#[test]
fn a_code_violation_is_reported_once_the_rest_has_passed() {
    for source @ Source { framing, .. } in sources() {
        for (violation, before) in [("+", 0), ("-", 1), ("+", 20)] {
            let (bytes, broken) = (vec![0x5a; before], symbols(&format!("110{violation}0110")));
            // The rest looks like a preamble.
            let rest = data(&[0xaa, 0xaa, 0xff, 0xff]);
            let damaged = [head(framing), data(&bytes), broken, rest, tail(framing)].concat();
            expect(source, &damaged, LineError::CodeViolation, &bytes);
        }
    }
}

#[test]
fn no_single_wrong_half_bit_gives_a_frame_or_a_second_activity() {
    for source in sources() {
        let sent = question(source.framing);
        for index in 16..sent.len() {
            let mut damaged = sent.clone();
            damaged[index] ^= true;
            let heard = source.hear(&[low(20), damaged, low(1)].concat());
            let is_one_report = matches!(heard[..], [Heard::Activity(_), Heard::Damaged(..)]);
            assert!(is_one_report, "{source:?} at {index}: {heard:?}");
        }
    }
}

#[test]
fn an_end_delimiter_off_a_byte_boundary() {
    for source @ Source { framing, .. } in sources() {
        for extra in 1..16 {
            let odd = data(&[0x6c])[..extra].to_vec();
            let halves = [low(20), head(framing), data(&[3, 4]), odd, tail(framing), low(1)];
            let heard = source.hear(&halves.concat());
            assert_eq!(endings(&heard), [Err(LineError::OffByteBoundary)], "{source:?} {extra}");
        }
    }
}

#[test]
fn a_frame_cut_anywhere_is_cut_short_and_the_next_is_found() {
    for source in sources() {
        let (sent, head_len) = (question(source.framing), head(source.framing).len());
        // A cut is seen where it takes away something high.
        for len in head_len..=sent.iter().rposition(|&high| high).unwrap() {
            let arrived = [&sent[..len], &low(1)].concat();
            let same = arrived.iter().zip(&sent).take_while(|(a, b)| a == b).count();
            expect(source, &sent[..len], LineError::CutShort, &QUESTION[..(same - head_len) / 16]);
        }
    }
}

#[test]
fn a_frame_straight_after_a_cut_one_is_found() {
    for source in sources() {
        let sent = question(source.framing);
        for len in 1..sent.len() - 16 {
            let heard = source.hear(&[&low(8), &sent[..len], &sent, &low(1)].concat());
            assert_paired(&heard);
            let end = time(8 + len + sent.len());
            let is_found = matches!(heard.last(), Some(Heard::Frame(bytes, _, at)) if *bytes == QUESTION && *at == end);
            assert!(is_found, "{source:?} cut at {len}: {heard:?}");
        }
    }
}

#[test]
fn a_preamble_with_no_start_delimiter() {
    for source @ Source { framing, .. } in sources() {
        let preamble = head(framing)[..16].to_vec();
        expect(source, &preamble, LineError::NoStartDelimiter, &[]);
        let damaged = [preamble, data(&[0x12; 9]), tail(framing)].concat();
        expect(source, &damaged, LineError::NoStartDelimiter, &[]);
    }
}

#[test]
fn babble_is_given_up_and_the_next_frame_is_found() {
    for source @ Source { framing, .. } in sources() {
        let too_long = frame(framing, &[0xaa; 320]);
        let endless = [head(framing), data(&[1]), symbols("+0"), data(&[0x33; 400])].concat();
        for (babble, error, kept, bytes) in [
            (too_long, LineError::TooLong, &[0xaa; 300][..], 301),
            (endless, LineError::CodeViolation, &[1], 302),
        ] {
            let next = question(framing);
            let heard = source.hear(&[&low(8), &babble[..], &low(20), &next, &low(1)].concat());
            let given_up = time(8 + head(framing).len() + 16 * bytes);
            let first =
                [Heard::Activity(time(8)), Heard::Damaged(error, kept.to_vec(), time(8), given_up)];
            let expected = [first, sound(&QUESTION, 28 + babble.len(), next.len())].concat();
            assert_eq!(heard, expected, "{source:?}");
        }
    }
}

#[test]
fn counters_tell_frames_damage_and_noise_apart() {
    let (sent, noise) = (question(Framing::Iec), [symbols("1101"), low(20)].concat());
    let halves = [&noise[..], &noise, &sent, &low(20), &sent[..60], &low(20), &noise, &sent];
    for source in iec_sources() {
        let mut receiver = source.receiver();
        assert_eq!(listen::stream(&mut receiver, &source.pack(&halves.concat()), 4).len(), 6);
        let counters = receiver.counters();
        let counts = (counters.frames, counters.damaged, counters.noise, counters.events_lost);
        assert_eq!(counts, (2, 1, 3, 0), "{source:?}");
    }
}

#[test]
fn a_question_one_turnaround_after_random_levels_is_always_heard() {
    let mut rng = Pcg64Mcg::seed_from_u64(2);
    for source in sources() {
        let after = source.pack(&[low(20), question(source.framing), low(1)].concat());
        for _ in 0..200 {
            let noise: Vec<u8> = (0..rng.random_range(1..80)).map(|_| rng.random()).collect();
            let heard = listen::stream(&mut source.receiver(), &[&noise[..], &after].concat(), 4);
            assert_paired(&heard);
            let start = source.time_of(noise.len()).as_nanos() + time(20);
            let is_heard = matches!(heard.last(), Some(Heard::Frame(bytes, at, _))
                if *bytes == QUESTION && at.abs_diff(start) <= time(1) / 2);
            assert!(is_heard, "{source:?} after {noise:x?}: {heard:?}");
        }
    }
}

#[test]
fn noise_is_long_once_it_spans_a_question() {
    let burst = symbols("1101");
    let sent = question(Framing::Iec);
    for source in iec_sources() {
        // With two bursts, the span runs up to the frame, so it is 28 half-bits more than the pause.
        for (pause, is_long) in [(20, false), (70, false), (110, true), (5000, true)] {
            let halves = [&burst[..], &low(pause), &burst, &low(20), &sent, &low(20), &sent];
            let (mut receiver, packed) = (source.receiver(), source.pack(&halves.concat()));
            let (mut rest, mut followed) = (&packed[..], Vec::new());
            while let Some(event) = receiver.receive(&mut rest) {
                if let LineEvent::Frame { .. } = event {
                    followed.push(receiver.followed_long_noise());
                }
            }
            assert_eq!(followed, [is_long, false], "{source:?} with a pause of {pause}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn scraps_of_frames_keep_events_paired_in_any_pieces(halves in scraps(), piece in 2..40usize) {
        for source in sources() {
            let packed = source.pack(&[&halves, &low(20)[..], &question(source.framing), &low(1)].concat());
            let heard = listen::stream(&mut source.receiver(), &packed, piece);
            assert_paired(&heard);
            prop_assert_eq!(endings(&heard).pop(), Some(Ok(&QUESTION[..])), "{:?}", source);
            let singly = listen::stream(&mut source.receiver(), &packed, 1);
            // After noise, the start of a frame with half a preamble is an estimate, which may differ.
            prop_assert_eq!(endings(&heard), endings(&singly), "{:?}", source);
            prop_assert_eq!(rounded(heard).pop(), rounded(singly).pop(), "{:?}", source);
        }
    }
}
