//! Recordings of CERN's nanoFIP core, from `../shared/captures` beside the workspace.

use std::path::Path;

use fip_phy::{
    BitRate, Duration, Edge, EdgeReceiver, Encoder, Framing, Instant, SampleReceiver,
    StreamReceiver,
};

use crate::line::{self, Signal};
use crate::listen::{self, Heard};

struct Capture {
    rate: BitRate,
    signal: Signal,
    /// Each frame's first edge and bytes.
    rows: Vec<(u64, Vec<u8>)>,
}

fn captures() -> [Capture; 3] {
    let read = |name: String| {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/captures").join(name);
        std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
    };
    [("1m", BitRate::MBPS_1), ("2m5", BitRate::MBPS_2_5), ("31k25", BitRate::KBPS_31_25)].map(
        |(name, rate)| {
            let rows: Vec<_> =
                read(format!("nanofip-{name}.tsv")).lines().skip(1).map(row).collect();
            assert!(rows.len() >= 10);
            Capture { rate, signal: signal(&read(format!("nanofip-{name}.vcd"))), rows }
        },
    )
}

fn row(text: &str) -> (u64, Vec<u8>) {
    let [start, _, hex, ..] = text.split('\t').collect::<Vec<_>>()[..] else { panic!("{text}") };
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    (start.parse().unwrap(), (0..hex.len()).step_by(2).map(byte).collect())
}

/// These files have one wire, which starts low, and count nanoseconds.
fn signal(vcd: &str) -> Signal {
    let (mut signal, mut now) = (Signal::default(), 0.0);
    for line in vcd.lines() {
        let change = if signal.changes.len().is_multiple_of(2) { "1!" } else { "0!" };
        match line.strip_prefix('#') {
            Some(time) => now = time.parse().unwrap(),
            None if line == change => signal.changes.push(now),
            None => {}
        }
    }
    signal
}

#[test]
#[ignore = "needs ../shared/captures"]
fn edges_decode_to_exactly_the_listed_frames() {
    for Capture { rate, signal, rows } in captures() {
        let events = |(start, bytes): (u64, Vec<u8>)| {
            let bits = 24 + 8 * bytes.len() as u64;
            let end = start + bits * 1_000_000_000 / u64::from(rate.bits_per_second());
            [Heard::Activity(start), Heard::Frame(bytes, start, end)]
        };
        let mut receiver = EdgeReceiver::new(rate, Framing::Iec);
        let heard = listen::edges(&mut receiver, &signal.edges(), usize::MAX);
        assert_eq!(heard, rows.into_iter().flat_map(events).collect::<Vec<_>>());
        assert_eq!(receiver.counters().noise, 0);
    }
}

#[test]
#[ignore = "needs ../shared/captures"]
fn samples_decode_to_the_listed_bytes() {
    for Capture { rate, signal, rows } in captures() {
        for tenths_per_bit in [40, 41, 53, 96, 240] {
            let hertz = u64::from(rate.bits_per_second()) * tenths_per_bit / 10;
            let samples = signal.samples(hertz, signal.changes.last().unwrap() + 1e5);
            let receiver = SampleReceiver::new(rate, Framing::Iec, hertz, Instant::ZERO);
            let heard = listen::samples(&mut receiver.unwrap(), &samples, &[]);
            assert_eq!(heard.len(), 2 * rows.len());
            for (pair, (_, bytes)) in heard.chunks(2).zip(&rows) {
                assert!(listen::is_only_frame(pair, bytes), "{pair:?} at {hertz} Hz");
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared/captures"]
fn a_stream_gives_the_listed_frames_checked_and_on_time() {
    for Capture { rate, signal, rows } in captures() {
        let bit = rate.duration_of_bits(1).as_nanos();
        for (hundredths, piece) in [(500, 1), (525, 3), (800, 4), (960, 64), (1600, 7)] {
            let hertz = u64::from(rate.bits_per_second()) * hundredths / 100;
            let samples = signal.samples(hertz, signal.changes.last().unwrap() + 16.0 * bit as f64);
            let table = listen::table(rate, hertz);
            let mut receiver = StreamReceiver::for_samples(table, Framing::Iec, Instant::ZERO);
            let mut rows = rows.iter();
            for mut rest in samples.chunks(piece) {
                while let Some(event) = receiver.receive(&mut rest) {
                    let Heard::Frame(bytes, start, end) = event.into() else { continue };
                    let (sent_at, sent) = rows.next().unwrap();
                    let sent_end = sent_at + (24 + 8 * sent.len() as u64) * bit;
                    assert_eq!(&bytes, sent, "{hertz} Hz");
                    let off = start.abs_diff(*sent_at).max(end.abs_diff(sent_end));
                    assert!(off <= bit / 4, "{off} ns off at {sent_at} ns and {hertz} Hz");
                    let (covered, fcs) = sent.split_at(sent.len() - 2);
                    let is_right = fcs == line::fcs(covered);
                    assert_eq!(receiver.checked_bytes(), is_right.then_some(covered));
                }
            }
            assert_eq!(rows.next(), None, "{hertz} Hz");
            assert_eq!((receiver.counters().damaged, receiver.counters().noise), (0, 0));
        }
    }
}

#[test]
#[ignore = "needs ../shared/captures"]
fn the_encoder_gives_the_recorded_half_bits_and_edges() {
    for Capture { rate, signal, rows } in captures() {
        let encoder = Encoder::new(rate, Framing::Iec);
        let half = rate.duration_of_half_bits(1).as_nanos();
        let mut edges = Vec::<Edge>::new();
        for (start, bytes) in rows {
            let level = |n: usize| {
                let middle = (start + n as u64 * half + half / 2) as f64;
                signal.changes.partition_point(|&at| at < middle) % 2 == 1
            };
            let recorded: Vec<_> = (0..48 + 16 * bytes.len()).map(level).collect();
            assert_eq!(encoder.half_bits(&bytes).collect::<Vec<_>>(), line::pack(&recorded));
            edges.extend(encoder.edges(Instant::ZERO + Duration::from_nanos(start), &bytes));
        }
        assert_eq!(edges, signal.edges());
    }
}
