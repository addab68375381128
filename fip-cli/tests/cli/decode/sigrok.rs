//! The shapes of sigrok's session files.

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::run::json;
use super::signal::{EXCHANGE, Signal};

pub(super) fn zip(members: &[(String, &[u8])], method: CompressionMethod) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        zip.start_file(name, SimpleFileOptions::default().compression_method(method)).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub(super) fn session(keys: &str, chunks: &[(String, &[u8])]) -> Vec<u8> {
    let metadata = format!("[global]\n[device 1]\ncapturefile=logic-1\n{keys}\n");
    let head = [("version".into(), &b"2"[..]), ("metadata".into(), metadata.as_bytes())];
    zip(&[&head, chunks].concat(), CompressionMethod::Deflated)
}

/// The line is on the top bit, and a clock on the lowest.
fn samples(signal: &Signal, rate: u64, width: usize) -> Vec<u8> {
    let sample = |(i, high): (usize, bool)| u64::from(high) << (8 * width - 1) | (i as u64 / 3 % 2);
    let samples = signal.samples(rate).into_iter().enumerate().map(sample);
    samples.flat_map(|sample| sample.to_le_bytes().into_iter().take(width)).collect()
}

fn chunks(samples: &[u8], len: usize) -> Vec<(String, &[u8])> {
    samples
        .chunks(len)
        .zip(1..)
        .map(|(chunk, number)| (format!("logic-1-{number}"), chunk))
        .collect()
}

const KEYS: &str = "samplerate=8 MHz\nunitsize=1\nprobe1=clk\nprobe8=bus";

#[test]
fn chunks_are_sorted_by_number_and_samples_have_any_width() {
    let signal = Signal::exchange();
    for width in [1, 2, 4, 5] {
        let samples = samples(&signal, 8_000_000, width);
        let mut chunks = chunks(&samples, 301);
        chunks.sort_by(|a, b| b.0.cmp(&a.0));
        let keys = format!("samplerate=8MHz\nunitsize={width}\nprobe1=clk\nprobe{}=bus", 8 * width);
        json(session(&keys, &chunks), &[]).finds(&signal, 0).says("\"bus\"").has_no_warning();
    }
}

#[test]
fn version_1_has_one_member_and_spaces_in_its_metadata() {
    let signal = Signal::new(31_250, Default::default()).send(&EXCHANGE);
    let metadata = b"[device 1]\ncapturefile = logic-1\nunitsize = 1\ntotal probes = 8\n\
        samplerate = 1.515151 MHz\nprobe8 = 7\n";
    let samples = samples(&signal, 1_515_151, 1);
    let members = [
        ("version".into(), &b"1"[..]),
        ("logic-1".into(), &samples),
        ("metadata".into(), metadata),
    ];
    json(zip(&members, CompressionMethod::Stored), &[]).finds(&signal, 660).says("31.25 kbit/s");
}

#[test]
fn an_analogue_channel_is_read_too() {
    let signal = Signal::exchange();
    let volts = signal.voltages(10_000_000);
    let bytes: Vec<_> = volts.iter().flat_map(|&volts| (volts as f32).to_le_bytes()).collect();
    let file = session("samplerate=10 MHz\nanalog3=CH1", &[("analog-1-3-1".into(), &bytes)]);
    json(file, &[]).finds(&signal, 100).says("\"CH1\"");
}

#[test]
fn a_missing_rate_needs_the_flag_and_missing_samples_are_an_error() {
    let signal = Signal::exchange();
    let samples = samples(&signal, 8_000_000, 1);
    let file = session("unitsize=1\nprobe8=bus", &chunks(&samples, 4096));
    json(&file, &[]).fails(1, "no sample rate: give --sample-rate");
    json(&file, &["--sample-rate", "8M"]).finds(&signal, 0);
    json(session(KEYS, &[]), &[]).fails(1, "no samples");
    json(session("samplerate=1 MHz\nunitsize=0", &[]), &[]).fails(1, "unitsize");
    json(zip(&[("xl/a.xml".into(), b"")], CompressionMethod::Stored), &[]).fails(1, "as CSV");
}

#[test]
fn reading_stops_at_a_missing_chunk() {
    let samples = samples(&Signal::exchange(), 8_000_000, 1);
    let mut chunks = chunks(&samples, 900);
    chunks.remove(2);
    assert_eq!(json(session(KEYS, &chunks), &[]).says("chunk 3").column("bytes"), EXCHANGE[..2]);
}

#[test]
fn a_cut_off_file_gives_the_frames_so_far_and_a_warning() {
    let signal = Signal::exchange();
    let samples = samples(&signal, 8_000_000, 1);
    let file = session(KEYS, &chunks(&samples, 1800));
    let directory = file.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    json(&file[..directory + 10], &[]).finds(&signal, 0).says("cut off");
    for cut in [directory - 20, directory - 60] {
        let run = json(&file[..cut], &[]);
        assert_eq!(run.says("cut off").code, Some(0), "{run:#?}");
        assert_eq!(run.column("bytes")[..2], EXCHANGE[..2]);
    }
    json(&file[..20], &[]).fails(1, "cut off");
}

#[test]
fn a_corrupt_chunk_does_not_pass_for_the_place_of_the_cut() {
    let mut file = session(KEYS, &chunks(&[0; 8], 8));
    let directory = file.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    file[directory - 3] ^= 0x55;
    json(&file[..directory + 10], &[]).fails(1, "cannot unpack \"logic-1-1\"");
}

#[test]
fn samples_may_be_wider_than_any_integer() {
    let signal = Signal::exchange();
    for width in [9, 32] {
        let sample = |high| [vec![0; width - 1], vec![u8::from(high) << 7]].concat();
        let samples: Vec<u8> = signal.samples(4_000_000).into_iter().flat_map(sample).collect();
        let keys = format!("samplerate=4MHz\nunitsize={width}\nprobe1=clk\nprobe{}=bus", 8 * width);
        json(session(&keys, &chunks(&samples, 10_001)), &[]).finds(&signal, 0).has_no_warning();
    }
}
