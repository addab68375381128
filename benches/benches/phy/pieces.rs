//! Receiving as firmware does it: in small pieces, from a line that is not always sound, up to
//! checked frames. Throughput is in line bits, gaps included: 2.5 million a second is real time.

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use fip_phy::{
    Framing, HalfBitReceiver, Instant, LineEvent, SampleReceiver, SampleTable, StreamReceiver,
};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::{FRAMES, RATE, baselines, frames, is_checked_frame, line, sample_hertz, sampled};

const PIECES: [(&str, usize); 4] = [("1", 1), ("4", 4), ("64", 64), ("whole", usize::MAX)];

/// Each kind of traffic: its name, its half-bits, and how many sound frames it holds.
fn traffic() -> [(&'static str, Vec<bool>, usize); 4] {
    let (questions, answers) = (line(&frames(5)), line(&frames(128)));
    // One half-bit is wrong in the second byte of each frame.
    let mut damaged = answers.clone();
    damaged.chunks_mut(answers.len() / FRAMES).for_each(|frame| frame[50] ^= true);
    let mut rng = Pcg64Mcg::seed_from_u64(0);
    let noise = questions.iter().map(|_| rng.random()).collect();
    [
        ("id_dat", questions, FRAMES),
        ("128_bytes", answers, FRAMES),
        ("damaged", damaged, 0),
        ("noise", noise, 0),
    ]
}

/// Gives a receiver that is polled all of `$input`, and counts the frames that check.
macro_rules! polled {
    ($receiver:expr, $handle:ident, $input:expr, $piece:expr) => {{
        let (mut receiver, mut found) = ($receiver, 0);
        for mut rest in black_box(&$input[..]).chunks($piece) {
            while !rest.is_empty() {
                rest = &rest[receiver.$handle(rest)..];
                while let Some(event) = receiver.poll_event() {
                    found += usize::from(is_checked_frame(event));
                }
            }
        }
        found
    }};
}

fn streamed(mut receiver: StreamReceiver, input: &[u8], piece: usize) -> usize {
    let mut found = 0;
    for mut rest in black_box(input).chunks(piece) {
        while let Some(event) = receiver.receive(&mut rest) {
            if matches!(black_box(event), LineEvent::Frame { .. }) {
                found += usize::from(black_box(receiver.checked_bytes()).is_some());
            }
        }
    }
    found
}

pub(crate) fn pieces(c: &mut Criterion) {
    let (framing, start) = (Framing::Iec, Instant::ZERO);
    let tables = [5.25, 8.0].map(|ratio| {
        let table = SampleTable::new(RATE, sample_hertz(ratio)).unwrap();
        (ratio, &*Box::leak(Box::new(table)))
    });
    for (kind, line, sound) in traffic() {
        let mut group = c.benchmark_group(format!("phy_pieces_{kind}"));
        group.throughput(Throughput::Elements(line.len() as u64 / 2));
        group.warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_millis(300));
        let mut bench = |name: &str, receive: &dyn Fn(usize) -> usize| {
            for (label, piece) in PIECES {
                group.bench_function(BenchmarkId::new(name, label), |b| {
                    b.iter(|| assert_eq!(receive(piece), sound));
                });
            }
        };

        let halves = baselines::pack(&line);
        bench("half_bits", &|piece| {
            polled!(HalfBitReceiver::new(RATE, framing, start), handle_half_bits, halves, piece)
        });
        bench("stream_half_bits", &|piece| {
            streamed(StreamReceiver::for_half_bits(RATE, framing, start), &halves, piece)
        });
        for (ratio, table) in tables {
            let samples = sampled(&line, table.sample_hertz());
            let receiver = SampleReceiver::new(RATE, framing, table.sample_hertz(), start).unwrap();
            bench(&format!("samples_{ratio}_a_bit"), &|piece| {
                polled!(receiver.clone(), handle_samples, samples, piece)
            });
            bench(&format!("stream_{ratio}_a_bit"), &|piece| {
                streamed(StreamReceiver::for_samples(table, framing, start), &samples, piece)
            });
        }
    }
}
