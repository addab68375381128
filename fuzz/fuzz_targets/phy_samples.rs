//! Packed samples at any ratio, from a sender at any rate, with any samples turned over.
#![no_main]

mod phy_checks;

use fip_phy::{Duration, Instant, SampleReceiver};
use phy_checks::{Log, PROBE, bus, frame, line, pack, sample, turn_over};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[choice, piece, ratio, drift, flips, ref rest @ ..] = input else { return };
    let Some((flips, script)) = rest.split_at_checked(usize::from(flips)) else { return };
    let (rate, framing) = bus(choice);
    let per_bit = 1024 + 16 * usize::from(ratio);
    let hertz = (u64::from(rate.bits_per_second()) * per_bit as u64).div_ceil(256);
    let start =
        if choice & 16 == 0 { Instant::ZERO } else { Instant::MAX - Duration::from_micros(99) };
    let mut receiver = SampleReceiver::new(rate, framing, hertz, start).unwrap();

    let mut levels =
        sample(&line(framing, script), per_bit.strict_add_signed((drift as i8).into()));
    turn_over(&mut levels, flips);
    levels.extend(sample(
        &[vec![false; 24], frame(framing, &PROBE), vec![false; 4]].concat(),
        per_bit,
    ));

    let packed = pack(&levels);
    let piece = if piece == 0 { usize::MAX } else { piece.into() };
    let (mut rest, mut log) = (&packed[..], Log::default());
    while !rest.is_empty() {
        let taken = receiver.handle_samples(&rest[..piece.min(rest.len())]);
        assert!((1..=piece).contains(&taken));
        rest = &rest[taken..];
        while let Some(event) = receiver.poll_event() {
            log.record(event);
        }
    }
    log.finish(receiver.counters());
    assert!(log.heard.iter().all(|heard| heard.end <= receiver.now()));
});
