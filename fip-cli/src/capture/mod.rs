//! Streaming readers of capture files. They know nothing of FIP.
//!
//! A [`Capture`] can be read any number of times, each time from its start and in bounded memory.

mod channels;
mod csv;
mod foreign;
mod number;
mod sigrok;
mod text;
mod vcd;
mod wire;

use std::io::{Read, Seek};
use std::ops::ControlFlow;

use anyhow::{Result, bail};

pub(crate) use self::channels::{Bits, Channels, Kind, Signal};
pub(crate) use self::foreign::{Foreign, advice_for_extension};
pub(crate) use self::number::volt_unit_power;

/// Where a capture's bytes come from.
pub(crate) trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

/// Takes a capture's samples, and breaks when it has had enough.
///
/// Times are nanoseconds from the start of the capture, and never go back within one channel.
/// Voltages come in order of time across channels too, so that two can be subtracted.
pub(crate) trait Sink {
    /// A logic channel has this level from now on. The level may be the one it already had.
    fn level(&mut self, channel: usize, time: u64, high: bool) -> ControlFlow<()>;
    /// A numeric channel has this value: volts, or 0 and 1 from a logic analyser. It is infinite
    /// where the instrument clipped it, and never NaN.
    fn value(&mut self, channel: usize, time: u64, value: f64) -> ControlFlow<()>;
    /// Nothing was recorded between these times, as between two segments of a scope's memory.
    fn pause(&mut self, _from: u64, _to: u64) {}
}

/// What one reading found besides the samples. It holds even if the reading failed midway.
#[derive(Debug, Default)]
pub(crate) struct Reading {
    /// The latest time reached.
    pub(crate) end: u64,
    pub(crate) warnings: Vec<String>,
}

enum Reader {
    Vcd(vcd::Header),
    Sigrok(sigrok::Session),
    Csv(csv::Layout),
}

/// An open capture file.
pub(crate) struct Capture<S> {
    source: S,
    reader: Reader,
}

impl<S: Source> Capture<S> {
    /// Tells the format from the content and reads the header. `sample_rate` replaces the file's.
    pub(crate) fn open(mut source: S, sample_rate: Option<u64>) -> Result<Self> {
        let mut magic = Vec::new();
        source.by_ref().take(foreign::MAGIC_LEN).read_to_end(&mut magic)?;
        if let Some(advice) = foreign::advice_for_start(&magic) {
            bail!(Foreign(advice));
        }
        let reader = if magic.starts_with(b"PK\x03\x04") {
            Reader::Sigrok(sigrok::Session::open(&mut source, sample_rate)?)
        } else {
            let head = text::head(&mut source)?;
            if vcd::recognise(&head) {
                Reader::Vcd(vcd::Header::read(&mut source, sample_rate)?)
            } else if let Some(advice) = foreign::advice_for_text(&head) {
                bail!(Foreign(advice));
            } else {
                Reader::Csv(csv::Layout::find(text::whole_lines(&head)?, sample_rate)?)
            }
        };
        Ok(Self { source, reader })
    }

    pub(crate) fn format(&self) -> &'static str {
        match self.reader {
            Reader::Vcd(_) => "VCD",
            Reader::Sigrok(_) => "sigrok session",
            Reader::Csv(_) => "CSV",
        }
    }

    /// Makes a VCD's times count samples at this rate or, with `None`, its own timescale. Tells
    /// whether the file is a VCD: the other formats keep the rate that they were opened with.
    pub(crate) fn retime(&mut self, sample_rate: Option<u64>) -> bool {
        let Reader::Vcd(header) = &mut self.reader else { return false };
        header.sample_rate = sample_rate;
        true
    }

    /// The nanoseconds between samples, if the file is known to be evenly sampled.
    pub(crate) fn sample_period(&self) -> Option<f64> {
        match &self.reader {
            Reader::Vcd(header) => header.sample_rate.map(|rate| 1e9 / rate as f64),
            Reader::Sigrok(session) => Some(session.period),
            Reader::Csv(layout) => layout.sample_period(),
        }
    }

    /// At least one.
    pub(crate) fn channels(&self) -> &Channels {
        match &self.reader {
            Reader::Vcd(header) => &header.channels,
            Reader::Sigrok(session) => &session.channels,
            Reader::Csv(layout) => &layout.channels,
        }
    }

    /// Gives `sink` the samples of the `wanted` channels, which are in ascending order.
    pub(crate) fn read(
        &mut self,
        wanted: &[usize],
        sink: &mut impl Sink,
        reading: &mut Reading,
    ) -> Result<()> {
        let source = &mut self.source;
        match &self.reader {
            Reader::Vcd(header) => vcd::read(source, header, wanted, sink, reading),
            Reader::Sigrok(session) => session.read(source, wanted, sink, reading),
            Reader::Csv(layout) => csv::read(source, layout, wanted, sink, reading),
        }
    }
}

/// Rounds a time in nanoseconds, if it is one that a capture can hold.
fn whole_nanos(nanos: f64) -> Option<u64> {
    (0.0..9e18).contains(&nanos).then_some((nanos + 0.5) as i64 as u64)
}
