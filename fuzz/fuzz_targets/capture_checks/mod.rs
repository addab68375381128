//! What the targets for the program's capture readers share.

use std::io::{Cursor, Read, Result, Seek, SeekFrom};
use std::ops::ControlFlow;

use crate::capture::{Capture, Channels, Reading, Sink, Source};

/// A few kilobytes of a session can unpack to millions of changes.
const MAX_SAMPLES: usize = 20_000;
/// As many as the program reads at once.
const MAX_CHANNELS: usize = 4096;

/// Checks the promises of [`Sink`], and keeps each sample as channel, time and value.
struct Recorder {
    channels: Channels,
    latest: Vec<u64>,
    samples: Vec<(usize, u64, f64)>,
}

impl Recorder {
    fn record(&mut self, channel: usize, numeric: bool, time: u64, value: f64) -> ControlFlow<()> {
        assert!(self.samples.len() < MAX_SAMPLES, "the reader went on after a break");
        assert_eq!(self.channels.is_numeric(channel), numeric);
        assert!(!value.is_nan());
        assert!(time >= std::mem::replace(&mut self.latest[channel], time), "time went back");
        self.samples.push((channel, time, value));
        if self.samples.len() < MAX_SAMPLES {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }
}

impl Sink for Recorder {
    fn level(&mut self, channel: usize, time: u64, high: bool) -> ControlFlow<()> {
        self.record(channel, false, time, high.into())
    }

    fn value(&mut self, channel: usize, time: u64, value: f64) -> ControlFlow<()> {
        self.record(channel, true, time, value)
    }

    fn pause(&mut self, from: u64, to: u64) {
        assert!(self.latest.iter().all(|&time| time <= from), "a sample after the pause began");
        assert!(from <= to, "a pause ends before it begins");
    }
}

/// The samples, if the reading came to the end without an error.
fn read(capture: &mut Capture<impl Source>, wanted: &[usize]) -> Option<Vec<(usize, u64, f64)>> {
    let channels = capture.channels().clone();
    let mut recorder = Recorder { latest: vec![0; channels.len()], channels, samples: Vec::new() };
    let mut reading = Reading::default();
    capture.read(wanted, &mut recorder, &mut reading).ok()?;
    if recorder.samples.len() == MAX_SAMPLES {
        return None;
    }
    assert!(recorder.latest.iter().all(|&time| time <= reading.end), "a sample after the end");
    Some(recorder.samples)
}

/// Gives at most so many bytes at a time, as a pipe may.
struct Trickle<'a>(Cursor<&'a [u8]>, usize);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let len = buffer.len().min(self.1);
        self.0.read(&mut buffer[..len])
    }
}

impl Seek for Trickle<'_> {
    fn seek(&mut self, position: SeekFrom) -> Result<u64> {
        self.0.seek(position)
    }
}

/// Reads `file` if it is of this `format`. One channel read alone, from a source that splits the
/// bytes differently, must give what it gave among the others.
pub fn check(format: &str, file: &[u8]) {
    let sample_rate = file.len().is_multiple_of(4).then_some(24_000_000);
    let Ok(mut capture) = Capture::open(Cursor::new(file), sample_rate) else { return };
    if capture.format() != format {
        return;
    }
    let all: Vec<_> = (0..capture.channels().len().min(MAX_CHANNELS)).collect();
    let channel = file.len() % all.len();
    let Some(mut samples) = read(&mut capture, &all) else { return };
    samples.retain(|sample| sample.0 == channel);
    // How much of a corrupt deflate stream comes out before its error depends on the split.
    let step = if file.starts_with(b"PK") { usize::MAX } else { 7 };
    let mut capture = Capture::open(Trickle(Cursor::new(file), step), sample_rate).unwrap();
    assert_eq!(read(&mut capture, &[channel]), Some(samples));
}
