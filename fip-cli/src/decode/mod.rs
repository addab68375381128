//! `fip decode`: from a capture file to a trace.

use std::path::PathBuf;

use anyhow::{Result, bail};

use crate::trace;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The capture: VCD, sigrok .sr, or digital or analogue CSV
    file: PathBuf,
    #[command(flatten)]
    trace: trace::Options,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    bail!("{}: no capture reader is built in yet", args.file.display())
}
