//! Streaming readers of capture files. They know nothing of FIP.
//!
//! A [`Capture`] can be read any number of times, each time from its start and in bounded memory.

mod csv;
mod number;
mod sigrok;
mod text;
mod vcd;

use std::io::{Read, Seek};
use std::ops::ControlFlow;

use anyhow::{Result, bail};

/// Where a capture's bytes come from.
pub(crate) trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

/// One signal of a capture.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub(crate) name: String,
    /// Other names of the same signal.
    pub(crate) aliases: Vec<String>,
    /// It comes through [`Sink::value`], not [`Sink::level`].
    pub(crate) numeric: bool,
}

impl Channel {
    fn new(name: String, numeric: bool) -> Self {
        Self { name, aliases: Vec::new(), numeric }
    }
}

/// Takes a capture's samples, and breaks when it has had enough.
///
/// Times are nanoseconds from the start of the capture, and never go back within one channel.
pub(crate) trait Sink {
    /// A logic channel has this level from now on. The level may be the one it already had.
    fn level(&mut self, channel: usize, time: u64, high: bool) -> ControlFlow<()>;
    /// A numeric channel has this finite value: a voltage, or 0 and 1 from a logic analyser.
    fn value(&mut self, channel: usize, time: u64, value: f64) -> ControlFlow<()>;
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
        source.by_ref().take(8).read_to_end(&mut magic)?;
        if let Some(advice) = foreign_format(&magic) {
            bail!("{advice}");
        }
        let reader = if magic.starts_with(b"PK\x03\x04") {
            Reader::Sigrok(sigrok::Session::open(&mut source, sample_rate)?)
        } else {
            let head = text::head(&mut source)?;
            if vcd::recognise(&head) {
                Reader::Vcd(vcd::Header::read(&mut source)?)
            } else {
                Reader::Csv(csv::Layout::find(&head, sample_rate)?)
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

    /// Whether the format is made of samples, so that a sample rate means something.
    pub(crate) fn is_sampled(&self) -> bool {
        !matches!(self.reader, Reader::Vcd(_))
    }

    /// At least one.
    pub(crate) fn channels(&self) -> &[Channel] {
        match &self.reader {
            Reader::Vcd(header) => &header.channels,
            Reader::Sigrok(session) => &session.channels,
            Reader::Csv(layout) => &layout.channels,
        }
    }

    /// Gives `sink` the samples of every channel, or of `only` one.
    pub(crate) fn read(
        &mut self,
        only: Option<usize>,
        sink: &mut impl Sink,
        reading: &mut Reading,
    ) -> Result<()> {
        let source = &mut self.source;
        match &self.reader {
            Reader::Vcd(header) => vcd::read(source, header, only, sink, reading),
            Reader::Sigrok(session) => session.read(source, only, sink, reading),
            Reader::Csv(layout) => csv::read(source, layout, only, sink, reading),
        }
    }
}

/// Advice for files that people bring and that are not among the formats read.
fn foreign_format(magic: &[u8]) -> Option<&'static str> {
    Some(match magic {
        [] => "the file is empty",
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            "the file is compressed: unpack it first"
        }
        b"<SALEAE>" => "this is Saleae's binary export: export the raw data as CSV instead",
        [0x0a, 0x0d, 0x0d, 0x0a, ..] => "this is a pcapng file, not a capture of the line's signal",
        _ => return None,
    })
}

/// Rounds a time in nanoseconds, if it is one that a capture can hold.
fn whole_nanos(nanos: f64) -> Option<u64> {
    (0.0..9e18).contains(&nanos).then_some((nanos + 0.5) as i64 as u64)
}
