//! The Manchester encoder and the receivers, beside plain loops and `manchester-code`.
//!
//! Each iteration takes many different frames, so that the branch predictor cannot learn one.
//! Throughput counts the frames' bits, control to FCS, except where it says line bits.

#![allow(missing_docs, reason = "`criterion_group!` makes an undocumented function")]

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use fip_dll::{Fcs, Frame};
use fip_phy::{
    BitRate, Edge, EdgeReceiver, Encoder, Framing, HalfBitReceiver, Instant, LineEvent,
    SampleReceiver,
};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

mod baselines;
mod pieces;

const RATE: BitRate = BitRate::MBPS_2_5;
const ENCODER: Encoder = Encoder::new(RATE, Framing::Iec);
/// An ID_DAT, a long RP_DAT, and the largest message.
const LENGTHS: [usize; 3] = [5, 128, 265];
const FRAMES: usize = 64;
/// The shortest turnaround, 10 bits, and a little more so that every alignment comes up.
const GAP_HALVES: usize = 21;

/// Random frames of `len` bytes with a sound FCS.
fn frames(len: usize) -> Vec<Vec<u8>> {
    let mut rng = Pcg64Mcg::seed_from_u64(len as u64);
    let control = match len {
        5 => 0x03,
        ..=131 => 0x02,
        _ => 0x04,
    };
    let mut frame = || {
        let mut bytes = vec![control; len - 2];
        rng.fill(&mut bytes[1..]);
        bytes.extend(fip_dll::fcs(&bytes).to_be_bytes());
        bytes
    };
    (0..FRAMES).map(|_| frame()).collect()
}

/// The half-bits of a saturated bus.
fn line(frames: &[Vec<u8>]) -> Vec<bool> {
    let halves = |frame| ENCODER.half_bits(frame).flat_map(baselines::bits);
    frames.iter().flat_map(|frame| halves(frame).chain([false; GAP_HALVES])).collect()
}

const fn sample_hertz(samples_per_bit: f64) -> u64 {
    (RATE.bits_per_second() as f64 * samples_per_bit).round() as u64
}

/// Packed samples of a line of half-bits.
fn sampled(line: &[bool], hertz: u64) -> Vec<u8> {
    let halves_per_second = 2 * u64::from(RATE.bits_per_second());
    let level = |n: u64| line.get((n * halves_per_second / hertz) as usize).copied();
    baselines::pack(&(0..).map_while(level).collect::<Vec<_>>())
}

fn frame_bits(len: usize) -> Throughput {
    Throughput::Elements((FRAMES * len * 8) as u64)
}

fn is_frame(event: LineEvent<'_>) -> bool {
    matches!(black_box(event), LineEvent::Frame { .. })
}

fn is_checked_frame(event: LineEvent<'_>) -> bool {
    let LineEvent::Frame { bytes, .. } = event else { return false };
    black_box(Frame::parse(bytes, Fcs::Included)).is_ok()
}

/// Runs a receiver over all of `$input`, and checks that `$is_sound` holds for every frame.
macro_rules! receive {
    ($receiver:expr, $handle:ident, $input:expr, $is_sound:expr) => {{
        let (mut receiver, mut rest, mut found) = ($receiver, black_box(&$input[..]), 0);
        while !rest.is_empty() {
            rest = &rest[receiver.$handle(rest)..];
            while let Some(event) = receiver.poll_event() {
                found += usize::from($is_sound(event));
            }
        }
        assert_eq!(found, FRAMES);
    }};
}

fn encode(c: &mut Criterion) {
    let mut group = c.benchmark_group("phy_encode");
    for len in LENGTHS {
        let frames = frames(len);
        let mut out = vec![0; ENCODER.packed_len(len)];
        for baseline in [baselines::encode, baselines::encode_unrolled] {
            let mut expected = out.clone();
            baseline(&frames[0], &mut expected);
            assert!(ENCODER.half_bits(&frames[0]).eq(expected));
        }

        group.throughput(frame_bits(len));
        let mut bench = |name, encode: fn(&[u8], &mut [u8])| {
            group.bench_function(BenchmarkId::new(name, len), |b| {
                b.iter(|| {
                    frames.iter().for_each(|frame| encode(black_box(frame), black_box(&mut out)))
                });
            });
        };
        bench("bit_by_bit", baselines::encode);
        bench("bit_by_bit_vectorised", baselines::encode_unrolled);
        bench("half_bits", |frame, out| assert!(ENCODER.write_half_bits(frame, out).is_ok()));
        bench("half_bits_lazily", |frame, out| {
            out.iter_mut().zip(ENCODER.half_bits(frame)).for_each(|(slot, byte)| *slot = byte);
        });
        bench("edges", |frame, _| {
            ENCODER.edges(Instant::ZERO, frame).for_each(|edge| _ = black_box(edge))
        });
    }
}

fn half_bits(c: &mut Criterion) {
    let mut group = c.benchmark_group("phy_half_bits");
    for len in LENGTHS {
        let packed = baselines::pack(&line(&frames(len)));
        let receiver = || HalfBitReceiver::new(RATE, Framing::Iec, Instant::ZERO);
        let mut decoded = Vec::new();
        baselines::decode(&packed, |frame| decoded.push(frame.to_vec()));
        assert_eq!(decoded, frames(len));

        group.throughput(frame_bits(len));
        group.bench_function(BenchmarkId::new("bit_by_bit", len), |b| {
            b.iter(|| baselines::decode(black_box(&packed), |frame| _ = black_box(frame)));
        });
        let aligned: Vec<Vec<u8>> =
            decoded.iter().map(|frame| ENCODER.half_bits(frame).collect()).collect();
        let mut out = vec![0; len];
        group.bench_function(BenchmarkId::new("bit_by_bit_aligned_data_only", len), |b| {
            b.iter(|| {
                for packed in &aligned {
                    assert_eq!(
                        baselines::decode_aligned(black_box(packed), black_box(&mut out)),
                        len
                    );
                }
            });
        });
        group.bench_function(BenchmarkId::new("to_bytes", len), |b| {
            b.iter(|| receive!(receiver(), handle_half_bits, packed, is_frame));
        });
        group.bench_function(BenchmarkId::new("to_checked_frames", len), |b| {
            b.iter(|| receive!(receiver(), handle_half_bits, packed, is_checked_frame));
        });
    }
}

fn samples(c: &mut Criterion) {
    let mut group = c.benchmark_group("phy_samples");
    // 15 bytes are the most that `manchester-code` takes at once.
    for len in [5, 15, 128, 265] {
        let frames = frames(len);
        let line = line(&frames);
        group.throughput(frame_bits(len));

        let datagrams = baselines::datagram_samples(&frames);
        let mut decoded = Vec::new();
        baselines::decode_datagrams(&datagrams, |datagram| {
            decoded.extend(baselines::payload(datagram))
        });
        assert_eq!(decoded, frames.concat());
        group.bench_function(BenchmarkId::new("manchester_code_6_a_bit", len), |b| {
            b.iter(|| {
                baselines::decode_datagrams(black_box(&datagrams), |found| _ = black_box(found))
            });
        });

        for ratio in [4.0, 5.25, 6.0, 9.6] {
            let (name, hertz) = (format!("{ratio}_a_bit"), sample_hertz(ratio));
            let packed = sampled(&line, hertz);
            let receiver = SampleReceiver::new(RATE, Framing::Iec, hertz, Instant::ZERO).unwrap();
            group.bench_function(BenchmarkId::new(name, len), |b| {
                b.iter(|| receive!(receiver.clone(), handle_samples, packed, is_frame));
            });
        }
    }
}

/// Throughput is in line bits, gaps included: 2.5 million a second is real time.
fn edges(c: &mut Criterion) {
    let mut group = c.benchmark_group("phy_edges");
    let mut rng = Pcg64Mcg::seed_from_u64(0);
    for len in LENGTHS {
        let line = line(&frames(len));
        // Jitter of 5% of a bit, as a real line has some.
        let mut edge = |n: usize, high: bool| {
            Edge::new(Instant::from_nanos(n as u64 * 200 + rng.random_range(0..=40)), high.into())
        };
        let changes = (0..line.len()).filter(|&n| n == 0 || line[n] != line[n - 1]);
        let mut edges: Vec<_> = changes.map(|n| edge(n, line[n])).collect();
        edges.push(edge(line.len(), false));

        group.throughput(Throughput::Elements(line.len() as u64 / 2));
        group.bench_function(BenchmarkId::new("to_checked_frames", len), |b| {
            b.iter(|| {
                receive!(
                    EdgeReceiver::new(RATE, Framing::Iec),
                    handle_edges,
                    edges,
                    is_checked_frame
                )
            });
        });
    }
}

criterion_group!(benches, encode, half_bits, samples, edges, pieces::pieces);
criterion_main!(benches);
