//! Shows timed frames from any source, one a line, then a diagnosis of the bus.
//!
//! Make a [`Trace`], give it each [`Sighting`] in order of time, and call [`Trace::finish`].

use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::PathBuf;

use anyhow::Result;
use fip_phy::{Duration, Framing, Instant, LineError};

/// How a command writes its result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// For people; the layout may change between releases
    #[default]
    Text,
    /// For programs; everything else goes to standard error
    Json,
}

/// The flags of every command that shows a trace. Take them with `#[command(flatten)]`.
#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Options {
    /// How to write the frames; JSON is one object a line
    #[arg(long, value_enum, default_value_t)]
    pub(crate) format: Format,
    /// Also write the frames to a pcapng file, with link type USER0
    #[arg(long, value_name = "FILE")]
    pub(crate) pcapng: Option<PathBuf>,
    /// Leave out the frames and show only the diagnosis
    #[arg(long)]
    pub(crate) summary: bool,
}

/// One frame as it was seen on the line, sound or not.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting<'a> {
    pub(crate) start: Instant,
    pub(crate) end: Instant,
    /// From control byte to FCS, or as many as arrived. The trace checks the FCS itself.
    pub(crate) bytes: &'a [u8],
    pub(crate) framing: Framing,
    /// Why the receiver gave up on the frame, if it did.
    pub(crate) line_error: Option<LineError>,
}

/// Writes frames to standard output.
pub(crate) struct Trace {
    out: BufWriter<StdoutLock<'static>>,
}

impl Trace {
    pub(crate) fn new(_options: &Options) -> Result<Self> {
        Ok(Self { out: BufWriter::new(io::stdout().lock()) })
    }

    pub(crate) fn frame(&mut self, sighting: &Sighting<'_>) -> Result<()> {
        Ok(writeln!(self.out, "{sighting:?}")?)
    }

    /// Ends the trace of a bus that was watched for `observed`, from time zero.
    pub(crate) fn finish(mut self, _observed: Duration) -> Result<()> {
        Ok(self.out.flush()?)
    }
}
