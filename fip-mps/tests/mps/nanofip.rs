//! Our station in the place of CERN's nanoFIP, in recordings that are not in this repository.
//!
//! The driver's frames go through a stream modem as half-bits, as they do in firmware.

use std::path::{Path, PathBuf};

use fip_mps::*;

use crate::nanofip_line::{Line, hex};

struct Row {
    start: Instant,
    sender: String,
    bytes: Vec<u8>,
    note: String,
}

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared").join(path)
}

fn rows(path: &Path) -> Vec<Row> {
    let text = std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{path:?}: {error}"));
    let row = |line: &str| {
        let fields: Vec<_> = line.split('\t').collect();
        Row {
            start: Instant::from_nanos(fields[0].parse().unwrap()),
            sender: fields[1].into(),
            bytes: hex(fields[2]),
            note: fields.get(4).copied().unwrap_or_default().into(),
        }
    };
    text.lines().skip(1).map(row).collect()
}

/// Plays the driver's frames to a station that echoes, and compares every answer and silence.
/// Returns how many answers there were, and the names of the pins that pulsed.
fn replay(rows: &[Row], nanofip: Nanofip, tolerance: Duration) -> (usize, Vec<&'static str>) {
    let mut line = Line::new(nanofip);
    for row in rows.iter().filter(|row| row.sender == "driver") {
        line.play(row.start, &row.bytes);
    }
    line.rest(Duration::from_millis(10));

    let theirs: Vec<_> = rows.iter().filter(|row| row.sender == "nanofip").collect();
    for (row, (start, bytes)) in theirs.iter().zip(&line.answers) {
        assert_eq!(bytes, &row.bytes, "at {}", row.start);
        let error = (*start - row.start).max(row.start - *start);
        assert!(error <= tolerance, "ours at {start}, theirs at {}", row.start);
    }
    assert_eq!(line.answers.len(), theirs.len());
    let pins = line.events.iter().filter_map(|event| match event {
        NanofipEvent::Value => Some("value ready"),
        NanofipEvent::Broadcast => Some("broadcast ready"),
        NanofipEvent::OwnReset => Some("own reset"),
        NanofipEvent::UserReset => Some("user reset"),
        _ => None,
    });
    (theirs.len(), pins.collect())
}

#[test]
#[ignore = "needs ../shared/captures"]
fn answers_and_silences_match_the_captures() {
    let answers = |name, timing: Timing, config| {
        let identification = CompactIdentification::new(0x00cc, 0x0f00);
        let nanofip = Nanofip::new(timing, config, identification).unwrap();
        // The line is played on a grid of half-bits, and the core's turnaround is not quite the usual.
        let tolerance = timing.rate().duration_of_bits(1).max(Duration::from_micros(1));
        replay(&rows(&shared(&format!("captures/{name}.tsv"))), nanofip, tolerance).0
    };
    let config = |address, len| NanofipConfig::new(StationAddress(address), len);
    assert_eq!(answers("nanofip-1m", Timing::MBPS_1, config(0x05, 8)), 8);
    assert_eq!(answers("nanofip-2m5", Timing::MBPS_2_5, config(0x7f, 124)), 8);
    assert_eq!(answers("nanofip-31k25", Timing::KBPS_31_25, config(0x59, 2).without_status()), 4);
}

/// Each `station-XX.tsv` is of a core at address XX.
#[test]
#[ignore = "needs ../shared/nanofip"]
fn answers_and_pins_match_the_recordings_with_faults() {
    let mut recordings = 0;
    for entry in std::fs::read_dir(shared("nanofip")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        let address = name.strip_prefix("station-").and_then(|rest| rest.strip_suffix(".tsv"));
        let Some(address) = address.map(|digits| StationAddress(hex(digits)[0])) else { continue };

        let (config, rows) = (NanofipConfig::new(address, 8), rows(&path));
        let identification = CompactIdentification::new(0x0033, 0x0f00);
        let nanofip = Nanofip::new(Timing::MBPS_1, config, identification).unwrap();
        let (answers, pins) = replay(&rows, nanofip, Duration::from_nanos(200));
        let theirs = rows.iter().filter(|row| row.sender == "pin").map(|row| row.note.as_str());
        assert_eq!(pins, Vec::from_iter(theirs), "{name}");
        assert!(answers > 0 && !pins.is_empty(), "{name}");
        recordings += 1;
    }
    assert!(recordings > 0);
}
