//! Each receiver says what was wrong with a frame, and then finds the next.

use fip_phy::{Framing, LineError, Polarity};

use crate::line::{FRAMINGS, data, frame, head, symbols, tail};
use crate::listen::Heard;
use crate::rig::{QUESTION, hear, hear_each, low, sound, time};

/// Sends `damaged` and then a sound frame, and expects `error` with `bytes`.
#[track_caller]
fn expect(framing: Framing, damaged: &[bool], error: LineError, bytes: &[u8]) {
    let next = frame(framing, &QUESTION);
    let heard = hear(framing, &[&low(20), damaged, &low(20), &next].concat());
    let last_edge = 21 + damaged.iter().rposition(|&high| high).unwrap();
    let first = [
        Heard::Activity(time(20)),
        Heard::Damaged(error, bytes.to_vec(), time(20), time(last_edge)),
    ];
    assert_eq!(heard, [first, sound(&QUESTION, 40 + damaged.len(), next.len())].concat());
}

#[test]
fn a_code_violation_is_reported_once_the_rest_has_passed() {
    for framing in FRAMINGS {
        for (violation, before) in [("+", 0), ("-", 1), ("+", 20), ("-", 40)] {
            // The rest looks like a preamble, and ends in either bit.
            for rest in [[0xaa, 0xaa, 0xff, 0xff], [0xff, 0xff, 0xaa, 0x00]] {
                let bytes = vec![0x5a; before];
                let broken = symbols(&format!("110{violation}0110"));
                let damaged = [head(framing), data(&bytes), broken, data(&rest), tail(framing)];
                expect(framing, &damaged.concat(), LineError::CodeViolation, &bytes);
            }
        }
    }
}

/// Frames this long are read in bulk up to each fault, and passed over in bulk after the first.
#[test]
fn faults_far_apart_in_a_long_frame_give_one_report() {
    let bytes: Vec<u8> =
        (0..120u8).map(|n| n.wrapping_mul(37) & (n / 30).wrapping_sub(1)).collect();
    for framing in FRAMINGS {
        for first in (0..800).step_by(61) {
            let mut body = data(&bytes);
            for fault in [first, first + 333, first + 1000] {
                body[fault] ^= true;
            }
            let damaged = [head(framing), body, tail(framing)].concat();
            expect(framing, &damaged, LineError::CodeViolation, &bytes[..first / 16]);
        }
    }
}

#[test]
fn no_single_wrong_half_bit_gives_a_frame_or_a_second_activity() {
    for framing in FRAMINGS {
        let sent = frame(framing, &QUESTION);
        for index in 16..sent.len() {
            let mut damaged = sent.clone();
            damaged[index] ^= true;
            let heard = hear(framing, &[low(20), damaged, low(20)].concat());
            assert!(
                matches!(heard[..], [Heard::Activity(_), Heard::Damaged(..)]),
                "{index}: {heard:?}"
            );
        }
    }
}

#[test]
fn an_end_delimiter_off_a_byte_boundary() {
    for framing in FRAMINGS {
        for extra in 1..16 {
            let odd = data(&[0x6c])[..extra].to_vec();
            let damaged = [head(framing), data(&[3, 4]), odd, tail(framing)].concat();
            let heard = hear(framing, &[low(20), damaged, low(20)].concat());
            let [_, Heard::Damaged(error, bytes, ..)] = &heard[..] else { panic!("{heard:?}") };
            assert_eq!((*error, &bytes[..2]), (LineError::OffByteBoundary, &[3, 4][..]), "{extra}");
        }
    }
}

#[test]
fn a_frame_cut_anywhere_is_cut_short() {
    for framing in FRAMINGS {
        let (sent, head_len) = (frame(framing, &QUESTION), head(framing).len());
        // A cut is seen where it takes away something high.
        for len in head_len..=sent.iter().rposition(|&high| high).unwrap() {
            let arrived = [&sent[..len], &low(1)].concat();
            let same = arrived.iter().zip(&sent).take_while(|(a, b)| a == b).count();
            expect(framing, &sent[..len], LineError::CutShort, &QUESTION[..(same - head_len) / 16]);
        }
    }
}

#[test]
fn a_damaged_end_delimiter_is_a_code_violation() {
    let damaged = [head(Framing::Iec), data(&QUESTION), symbols("1+-+-011")].concat();
    expect(Framing::Iec, &damaged, LineError::CodeViolation, &QUESTION);
}

#[test]
fn a_preamble_with_no_start_delimiter() {
    for framing in FRAMINGS {
        let preamble = head(framing)[..16].to_vec();
        expect(framing, &preamble, LineError::NoStartDelimiter, &[]);
        let damaged = [preamble, data(&[0x12; 9]), tail(framing)].concat();
        expect(framing, &damaged, LineError::NoStartDelimiter, &[]);
    }
}

#[test]
fn three_hundred_bytes_fit_and_one_more_is_too_long_at_once() {
    for framing in FRAMINGS {
        let longest = frame(framing, &[0xaa; 300]);
        assert_eq!(
            hear(framing, &[low(8), longest.clone()].concat()),
            sound(&[0xaa; 300], 8, longest.len())
        );

        let (babble, next) = (frame(framing, &[0xaa; 320]), frame(framing, &QUESTION));
        let given_up = time(8 + head(framing).len() + 301 * 16);
        let first = [
            Heard::Activity(time(8)),
            Heard::Damaged(LineError::TooLong, vec![0xaa; 300], time(8), given_up),
        ];
        let expected = [first, sound(&QUESTION, 28 + babble.len(), next.len())].concat();
        assert_eq!(hear(framing, &[low(8), babble, low(20), next].concat()), expected);
    }
}

#[test]
fn endless_noise_after_damage_ends_when_the_longest_frame_would() {
    let halves = [low(8), head(Framing::Iec), data(&[1]), symbols("+0"), data(&[0x33; 400])];
    let heard = hear(Framing::Iec, &halves.concat());
    let end = time(8 + 32 + 302 * 16);
    assert_eq!(heard[1..], [Heard::Damaged(LineError::CodeViolation, vec![1], time(8), end)]);
}

#[test]
fn a_frame_straight_after_a_cut_one_is_found() {
    for framing in FRAMINGS {
        let sent = frame(framing, &QUESTION);
        for len in 40..sent.len() - 16 {
            let heard = hear(framing, &[&low(8), &sent[..len], &sent].concat());
            let [_, Heard::Damaged(.., end), Heard::Activity(start), _] = heard[..] else {
                panic!("{heard:?}")
            };
            // After a high half-bit, the frame's own first half-bit has no edge.
            assert!(start == time(8 + len) || sent[len - 1] && start == time(9 + len), "{heard:?}");
            assert_eq!(end, start);
            assert_eq!(
                heard[3],
                Heard::Frame(QUESTION.to_vec(), start, time(8 + len + sent.len()))
            );
        }
    }
}

#[test]
fn one_input_can_end_a_frame_and_all_of_the_next() {
    let heard = hear(Framing::Iec, &[low(8), head(Framing::Iec), head(Framing::Iec)].concat());
    let expected = [
        Heard::Activity(time(8)),
        Heard::Damaged(LineError::CodeViolation, vec![0xaa], time(8), time(40)),
        Heard::Activity(time(40)),
        Heard::Damaged(LineError::CutShort, vec![], time(40), time(71)),
    ];
    assert_eq!(heard, expected);
}

#[test]
fn frames_with_no_gap_are_told_apart() {
    let sent = frame(Framing::Iec, &QUESTION);
    let heard = hear(Framing::Iec, &[low(8), sent.clone(), sent].concat());
    assert_eq!(heard, [sound(&QUESTION, 8, 128), sound(&QUESTION, 136, 128)].concat());
}

#[test]
fn an_inverted_line_is_named_or_else_decoded() {
    for framing in FRAMINGS {
        for bytes in [[0x5a; 40], [0xa5; 40]] {
            let sent = frame(framing, &bytes);
            let swapped: Vec<bool> =
                [low(20), sent.clone(), low(20)].concat().iter().map(|high| !high).collect();
            let heard = hear(framing, &swapped);
            let [Heard::Activity(start), Heard::Damaged(error, kept, ..)] = &heard[..] else {
                panic!("{heard:?}")
            };
            assert_eq!((*start, *error, kept.len()), (time(20), LineError::Inverted, 0));
            for (heard, _) in hear_each(framing, Polarity::Inverted, &swapped) {
                assert_eq!(heard, sound(&bytes, 20, sent.len()));
            }
        }
    }
}

#[test]
fn a_cut_preamble_or_a_high_rest_moves_the_start_to_the_first_edge() {
    for framing in FRAMINGS {
        for (lost_bits, rest) in (0..=6).flat_map(|lost| [(lost, false), (lost, true)]) {
            let sent = frame(framing, &QUESTION)[2 * lost_bits..].to_vec();
            let hidden = usize::from(sent[0] == rest);
            let expected = sound(&QUESTION, 20 + hidden, sent.len() - hidden);
            assert_eq!(hear(framing, &[vec![rest; 20], sent, vec![rest; 20]].concat()), expected);
        }
    }
}

#[test]
fn counters_tell_frames_damage_and_noise_apart() {
    let sent = frame(Framing::Iec, &QUESTION);
    let noise = [symbols("1101"), low(20)].concat();
    let halves = [&noise[..], &noise, &sent, &low(20), &sent[..60], &low(20), &noise, &sent];
    for (heard, counters) in hear_each(Framing::Iec, Polarity::Normal, &halves.concat()) {
        assert_eq!(heard.len(), 6);
        assert_eq!((counters.frames, counters.damaged, counters.noise), (2, 1, 3));
        assert_eq!(counters.events_lost, 0);
    }
}
