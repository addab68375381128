//! The streaming receiver, from half-bits and samples, with any levels turned over, skipped or lost:
//! events stay paired, the FCS is the bytes', it never goes deaf, and half-bits give the same frames
//! in any pieces.
#![no_main]

mod phy_checks;

use std::sync::OnceLock;

use crc::{CRC_16_PROFIBUS, Crc};
use fip_phy::{Duration, Instant, LineEvent, SampleTable, StreamReceiver};
use phy_checks::{Log, PROBE, bus, frame, line, pack, sample, turn_over};

const FCS: Crc<u16> = Crc::<u16>::new(&CRC_16_PROFIBUS);
/// 256ths of a level to a bit. The first stands for half-bits.
const PER_BIT: [usize; 8] = [512, 1280, 1344, 1536, 1792, 2048, 2464, 4096];
/// For each bit rate and ratio.
static TABLES: [[OnceLock<Box<SampleTable>>; 8]; 8] = [const { [const { OnceLock::new() }; 8] }; 8];

fn listen(receiver: &mut StreamReceiver, packed: &[u8], piece: usize, log: &mut Log) {
    for mut rest in packed.chunks(piece) {
        while let Some(event) = receiver.receive(&mut rest) {
            log.record(event);
            let is_frame = matches!(event, LineEvent::Frame { .. });
            if log.open.is_none() {
                let bytes = &log.heard.last().unwrap().bytes;
                let checked = bytes.split_last_chunk().filter(|(covered, fcs)| {
                    is_frame && FCS.checksum(covered) == u16::from_be_bytes(**fcs)
                });
                assert_eq!(receiver.checked_bytes(), checked.map(|(covered, _)| covered));
            }
        }
        assert!(rest.is_empty() && receiver.announced_until() <= receiver.now());
        assert_eq!(receiver.is_active(), log.open.is_some());
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[choice, piece, ratio, drift, gap_at, flips, ref rest @ ..] = input else { return };
    let Some((flips, script)) = rest.split_at_checked(usize::from(flips)) else { return };
    let ((rate, framing), gap_len, ratio) = (bus(choice), ratio >> 3, usize::from(ratio & 7));
    let per_bit = PER_BIT[ratio];
    let start =
        if choice & 16 == 0 { Instant::ZERO } else { Instant::MAX - Duration::from_micros(99) };
    let receiver = if ratio == 0 {
        StreamReceiver::for_half_bits(rate, framing, start)
    } else {
        let hertz = (u64::from(rate.bits_per_second()) * per_bit as u64).div_ceil(256);
        let make = || Box::new(SampleTable::new(rate, hertz).unwrap());
        let table = TABLES[usize::from(choice & 7)][ratio].get_or_init(make);
        StreamReceiver::for_samples(table, framing, start)
    };

    let drift = if ratio == 0 { 0 } else { isize::from(drift as i8) };
    let mut levels = sample(&line(framing, script), per_bit.strict_add_signed(drift));
    turn_over(&mut levels, flips);
    let packed = pack(&levels);
    let (before, after) = packed.split_at(packed.len() * usize::from(gap_at) / 256);
    let (gap, after) = after.split_at(after.len().min(gap_len.into()));
    // After damage, the clock may take this long to stop. Until then it has the last sender's phase.
    let probe = [vec![false; 32], frame(framing, &PROBE), vec![false; 24]].concat();
    let after = [after, &pack(&sample(&probe, per_bit))].concat();

    let [whole, split] = [usize::MAX, usize::from(piece) + 1].map(|piece| {
        let (mut receiver, mut log) = (receiver.clone(), Log::default());
        listen(&mut receiver, before, piece, &mut log);
        let resume = receiver.now() + rate.duration_of_bits(gap_len.into());
        match choice >> 5 {
            1 => receiver.handle_overrun(resume),
            2 => receiver.skip_to(resume),
            3 => receiver.skip(&mut &*gap, Instant::MAX),
            _ => listen(&mut receiver, gap, piece, &mut log),
        }
        listen(&mut receiver, &after, piece, &mut log);
        log.finish(receiver.counters());
        let frames = log.heard.into_iter().filter(|heard| heard.error.is_none());
        frames.map(|heard| heard.bytes).collect::<Vec<_>>()
    });
    // From samples, the pieces decide how soon the clock stops, and so what a poor signal reads as.
    assert!(ratio != 0 || whole == split);
});
