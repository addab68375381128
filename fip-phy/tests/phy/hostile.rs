//! Any input at any time keeps the receivers' promises.

use fip_phy::{BitRate, Edge, EdgeReceiver, HalfBitReceiver, Instant, SampleReceiver};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::line::{self, FRAMINGS};
use crate::listen::{self, Heard};
use crate::rig::{self, seeded};

/// Pieces of frames, noise and quiet, in any order.
pub(crate) fn scraps() -> impl Strategy<Value = Vec<bool>> {
    let framing = || prop::sample::select(&FRAMINGS[..]);
    let scrap = prop_oneof![
        3 => framing().prop_map(line::head),
        2 => framing().prop_map(line::tail),
        3 => vec(any::<u8>(), 0..40).prop_map(|bytes| line::data(&bytes)),
        1 => vec(any::<bool>(), 0..20),
        2 => (any::<bool>(), 0..20usize).prop_map(|(level, len)| vec![level; len]),
    ];
    vec(scrap, 0..20).prop_map(|scraps| scraps.concat())
}

#[track_caller]
pub(crate) fn assert_paired(heard: &[Heard]) {
    for pair in heard.chunks(2) {
        let is_paired = matches!(
            pair,
            [Heard::Activity(at), Heard::Frame(_, start, end) | Heard::Damaged(_, _, start, end)]
                if at == start && start <= end
        );
        assert!(is_paired, "{pair:?} in {heard:?}");
    }
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn half_bits_in_bulk_give_what_they_give_a_byte_at_a_time(halves in scraps()) {
        for framing in FRAMINGS {
            let mut bulk = HalfBitReceiver::new(BitRate::MBPS_1, framing, Instant::ZERO);
            let mut single = bulk.clone();
            let heard = listen::half_bits(&mut bulk, &line::pack(&halves), &[]);
            assert_paired(&heard);
            prop_assert_eq!(heard, listen::half_bits(&mut single, &line::pack(&halves), &[1]));
            prop_assert_eq!(bulk.counters(), single.counters());
        }
    }

    #[test]
    fn samples_at_the_wrong_rate_keep_events_paired(halves in scraps(), half in 400.0..600.0f64) {
        let samples = rig::signal(&halves, half).samples(6_000_000, halves.len() as f64 * half);
        for framing in FRAMINGS {
            let receiver = SampleReceiver::new(BitRate::MBPS_1, framing, 6_000_000, Instant::MAX);
            assert_paired(&listen::samples(&mut receiver.unwrap(), &samples, &[]));
        }
    }

    #[test]
    fn edges_at_any_time_keep_events_paired(
        halves in scraps(),
        origin in prop_oneof![Just(0), any::<u64>(), u64::MAX - 500_000..],
        jumps in vec((any::<prop::sample::Index>(), -20_000..20_000i64), 0..6),
    ) {
        let mut edges = rig::edges(&halves);
        for (index, jump) in jumps {
            let from = index.index(edges.len() + 1);
            for Edge { at, .. } in &mut edges[from..] {
                *at = Instant::from_nanos(at.as_nanos().wrapping_add_signed(jump));
            }
        }
        for Edge { at, .. } in &mut edges {
            *at = Instant::from_nanos(at.as_nanos().wrapping_add(origin));
        }
        for framing in FRAMINGS {
            let mut receiver = EdgeReceiver::new(BitRate::MBPS_1, framing);
            assert_paired(&listen::edges(&mut receiver, &edges, 7));
            prop_assert_eq!(receiver.poll_deadline(), None);
        }
    }
}
