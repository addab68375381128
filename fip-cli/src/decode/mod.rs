//! `fip decode`: from a capture file to a trace.
//!
//! The capture is read twice: until its settings are clear, then from the start to show its
//! frames. An analogue one is first read once more, for its voltage levels.

mod channels;
mod decoder;
mod detect;
mod follower;
mod input;
mod line;
mod meter;
mod settings;
mod slicer;
mod tap;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};

use self::decoder::Decoder;
use self::settings::{Overrides, Settings};
use crate::capture::{self, Capture, Foreign, Reading, Source};
use crate::exit::{Differences, UsageError};
use crate::network::Network;
use crate::trace::{self, Trace};
use crate::{terminal, units};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The capture: VCD, sigrok .sr, or digital or analogue CSV; - is standard input
    file: PathBuf,
    #[command(flatten)]
    trace: trace::Options,
    /// Name the variables and stations from this network file, and list what differs from it
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
    /// Exit with 3 if the capture differs from the network
    #[arg(long, requires = "network")]
    check: bool,
    #[command(flatten, next_help_heading = "Found in the capture, unless given")]
    overrides: Overrides,
    /// The sample rate, such as 24M, of a file with no times, wrong ones, or sample numbers
    #[arg(long, value_name = "RATE", value_parser = units::parse_sample_rate)]
    sample_rate: Option<u64>,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let in_file = || terminal::printable(&args.file.display().to_string());
    check_usage(args)?;
    let network = args.network.as_deref().map(Network::load).transpose()?;
    let _progress = terminal::Progress;
    let mut capture = open(args).with_context(in_file)?;
    let choice =
        detect::choose(&mut capture, &args.overrides, args.sample_rate).with_context(in_file)?;
    let chosen = format!("{}: {}", capture.format(), choice.describe(capture.channels()));
    choice.remark(capture.channels(), &args.overrides);

    let Settings { rate, framing, .. } = choice.settings;
    let mut trace = Trace::new(&args.trace)?.titled(&chosen);
    if let Some(network) = &network {
        trace = trace.compared_with(network, rate, framing, args.check);
    }
    // The rate that the stations are meant to keep, which may not be the one that they do keep.
    let stated = network
        .map(|network| network.timing.rate())
        .filter(|&stated| detect::is_same_rate(stated, rate));
    let nominal = stated.or(args.overrides.rate).or(detect::usual_rate_near(rate)).unwrap_or(rate);

    terminal::Progress::stage("decoding");
    let mut decoder = Decoder::new(&choice, nominal, capture.sample_period(), trace);
    let mut reading = Reading::default();
    let read = capture.read(&choice.tap.channels(), &mut decoder, &mut reading);
    // Whatever stopped the reading, the frames before it are shown.
    let differences = decoder.finish(&mut reading)?;
    reading.warnings.iter().for_each(terminal::warn);
    read.with_context(in_file)?;
    if args.check && differences > 0 { Err(Differences(differences).into()) } else { Ok(()) }
}

fn check_usage(args: &Args) -> Result<(), UsageError> {
    let is_overwritten = |input: &Path| {
        args.trace.pcapng.as_ref().is_some_and(|output| input::is_same_file(output, input))
    };
    let is_stdin = |path: &Path| path == Path::new("-");
    let fault = match args.network.as_deref() {
        _ if is_overwritten(&args.file) => "--pcapng would overwrite the capture",
        Some(network) if is_overwritten(network) => "--pcapng would overwrite the network file",
        Some(network) if is_stdin(network) && is_stdin(&args.file) => {
            "the capture and the network cannot both come from standard input"
        }
        _ => return Ok(()),
    };
    Err(UsageError(fault.into()))
}

/// Where the content is unreadable and names no format, the extension may.
fn open(args: &Args) -> Result<Capture<Box<dyn Source>>> {
    let extension = args.file.extension().and_then(|extension| extension.to_str());
    Capture::open(input::open(&args.file)?, args.sample_rate).map_err(|error| {
        match extension.and_then(capture::advice_for_extension) {
            Some(advice) if !error.is::<Foreign>() => anyhow!("{error:#}. By its name, {advice}"),
            _ => error,
        }
    })
}
