use std::cell::Cell;

use fip_phy::{BitRate, Duration, Encoder, Framing, Instant};
use proptest::prelude::*;

use crate::line::{self, FRAMINGS};
use crate::rig::{self, QUESTION, low, seeded};

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn every_output_follows_the_symbol_tables(bytes in prop::collection::vec(any::<u8>(), 0..70)) {
        for framing in FRAMINGS {
            let encoder = Encoder::new(BitRate::MBPS_1, framing);
            let mut halves = line::frame(framing, &bytes);
            prop_assert_eq!(encoder.duration(bytes.len()).as_nanos(), rig::time(halves.len()));
            let edges: Vec<_> = encoder.edges(Instant::ZERO, &bytes).collect();
            prop_assert_eq!(edges, rig::edges(&[halves.clone(), low(1)].concat()));

            halves.resize(halves.len().next_multiple_of(8), false);
            let packed = line::pack(&halves);
            prop_assert_eq!(&encoder.half_bits(&bytes).collect::<Vec<_>>(), &packed);
            let mut buffer = vec![0xee; packed.len() + 1];
            prop_assert_eq!(encoder.write_half_bits(&bytes, &mut buffer), Ok(packed.len()));
            prop_assert_eq!(buffer, [packed, vec![0xee]].concat());
        }
    }
}

#[test]
fn a_question_lasts_64_bits_or_61() {
    let lasts = |framing| Encoder::new(BitRate::MBPS_1, framing).duration(QUESTION.len());
    assert_eq!(lasts(Framing::Iec), Duration::from_micros(64));
    assert_eq!(lasts(Framing::NfC), Duration::from_micros(61));
}

#[test]
fn a_short_buffer_is_refused_and_left_alone() {
    let mut buffer = [0xee; 15];
    let encoder = Encoder::new(BitRate::MBPS_1, Framing::Iec);
    let error = encoder.write_half_bits(&QUESTION, &mut buffer).unwrap_err();
    assert_eq!(error.to_string(), "the frame's half-bits need 16 bytes, and the buffer has 15");
    assert_eq!(buffer, [0xee; 15]);
}

#[test]
fn a_byte_is_taken_only_when_it_is_due() {
    let taken = Cell::new(0);
    let bytes = QUESTION.into_iter().inspect(|_| taken.set(taken.get() + 1));
    let half_bits = Encoder::new(BitRate::MBPS_1, Framing::Iec).half_bits(bytes);
    let seen: Vec<_> = half_bits.map(|_| taken.get()).collect();
    assert_eq!(seen, [0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 5, 5]);
}

#[test]
fn edges_do_not_drift_at_a_rate_with_no_whole_half_bit() {
    let encoder = Encoder::new(BitRate::new(3_000_000).unwrap(), Framing::NfC);
    let last = encoder.edges(Instant::from_micros(1), [0; 300]).last().unwrap();
    // 2421 bits at a third of a microsecond.
    assert_eq!(last.at, Instant::from_micros(1 + 807));
}
