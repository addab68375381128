//! `fip decode`: from a capture file to a trace.
//!
//! The capture is read twice: until its settings are clear, then from the start to show its
//! frames. An analogue one is first read once more, for its voltage levels.

mod channels;
mod decoder;
mod detect;
mod input;
mod line;
mod settings;
mod slicer;

use std::path::PathBuf;

use anyhow::{Context, Result};

use self::decoder::Decoder;
use self::settings::Overrides;
use crate::capture::{Capture, Reading};
use crate::exit::UsageError;
use crate::trace::{self, Trace};
use crate::{terminal, units};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The capture: VCD, sigrok .sr, or digital or analogue CSV; - is standard input
    file: PathBuf,
    #[command(flatten)]
    trace: trace::Options,
    #[command(flatten, next_help_heading = "Found in the capture, unless given")]
    overrides: Overrides,
    /// The sample rate of a .sr or CSV file, such as 24M
    #[arg(long, value_name = "RATE", value_parser = units::parse_sample_rate)]
    sample_rate: Option<u64>,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let in_file = || args.file.display().to_string();
    if args.trace.pcapng.as_ref().is_some_and(|out| input::is_same_file(out, &args.file)) {
        return Err(UsageError("--pcapng would overwrite the capture".into()).into());
    }
    let _progress = terminal::Progress;
    let source = input::open(&args.file).with_context(in_file)?;
    let mut capture = Capture::open(source, args.sample_rate).with_context(in_file)?;
    if args.sample_rate.is_some() && !capture.is_sampled() {
        terminal::warn("--sample-rate is ignored, since a VCD file has times and no samples");
    }
    let choice = detect::choose(&mut capture, &args.overrides).with_context(in_file)?;
    let chosen = format!("{}: {}", capture.format(), choice.describe(capture.channels()));
    choice.remark(capture.channels(), &args.overrides);
    let trace = Trace::new(&args.trace)?.titled(&chosen);

    terminal::Progress::stage("decoding");
    let mut decoder = Decoder::new(&choice, trace);
    let mut reading = Reading::default();
    let read = capture.read(Some(choice.channel), &mut decoder, &mut reading);
    // Whatever stopped the reading, the frames before it are shown.
    decoder.finish(&mut reading)?;
    reading.warnings.iter().for_each(terminal::warn);
    read.with_context(in_file)
}
