//! Packed half-bits: any split gives the same events, and each frame is really on the line.
#![no_main]

mod phy_checks;

use fip_phy::{Duration, HalfBitReceiver, Instant};
use phy_checks::{Log, PROBE, bus, frame, line, pack};

fn listen(mut receiver: HalfBitReceiver, mut packed: &[u8], piece: usize) -> (Log, u32) {
    let mut log = Log::default();
    while !packed.is_empty() {
        let taken = receiver.handle_half_bits(&packed[..piece.min(packed.len())]);
        assert!((1..=piece).contains(&taken));
        packed = &packed[taken..];
        while let Some(event) = receiver.poll_event() {
            log.record(event);
        }
    }
    log.finish(receiver.counters());
    (log, receiver.counters().noise)
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[choice, piece, ref script @ ..] = input else { return };
    let (rate, framing) = bus(choice);
    let halves = [line(framing, script), vec![false; 24], frame(framing, &PROBE)].concat();
    let start =
        if choice & 16 == 0 { Instant::ZERO } else { Instant::MAX - Duration::from_micros(99) };
    let receiver = HalfBitReceiver::new(rate, framing, start);

    let (whole, whole_noise) = listen(receiver.clone(), &pack(&halves), usize::MAX);
    let (split, split_noise) = listen(receiver, &pack(&halves), usize::from(piece) + 1);
    assert_eq!((&whole.heard, whole_noise), (&split.heard, split_noise));

    for heard in whole.heard.iter().filter(|heard| heard.error.is_none() && start == Instant::ZERO)
    {
        let half_bits = u128::from(heard.end.as_nanos()) * 2 * u128::from(rate.bits_per_second());
        let end = half_bits.div_ceil(1_000_000_000) as usize;
        assert!(halves[..end].ends_with(&frame(framing, &heard.bytes)[16..]));
    }
});
