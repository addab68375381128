//! `fip plan`: from a network file to its table and figures.

mod json;
mod rust;
mod svg;
mod text;

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use fip_dll::Duration;
use fip_dll::plan::Plan;

use crate::network::{self, Schedule};
use crate::terminal;

/// How the plan is written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// For people; the layout may change between releases
    #[default]
    Text,
    /// For programs: one object
    Json,
    /// For firmware to include!: the constants TIMING, CONFIG and PROGRAM
    Rust,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    network: network::Options,
    /// How to write the plan
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Also draw the macrocycle in an SVG file
    #[arg(long, value_name = "FILE", value_parser = crate::output_file::parser())]
    svg: Option<PathBuf>,
    /// Leave the table of microcycles out of the text
    #[arg(long)]
    summary: bool,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    args.network.protect_from("--svg", args.svg.as_ref())?;
    let network = args.network.load()?;
    if let Some((names, least)) = network.too_brief() {
        terminal::warn(format_args!(
            "no transaction on this bus is shorter than {least}; the duration given for {names} \
             is planned all the same"
        ));
    }
    let (schedule, mut space) = (Schedule::new(&network), Vec::new());
    let plan = schedule.plan(&mut space)?;

    if let Some(path) = &args.svg {
        let drawing = svg::draw(&schedule, &plan)?;
        fs::write(path, drawing).with_context(|| format!("cannot write {}", path.display()))?;
    }
    let mut out = BufWriter::new(io::stdout().lock());
    match args.format {
        Format::Text => text::write(&mut out, &schedule, &plan, !args.summary),
        Format::Json => json::write(&mut out, &schedule, &plan),
        Format::Rust => rust::write(&mut out, &schedule, &plan),
    }
    .and_then(|()| out.flush())
    .context("cannot write to standard output")
}

/// How long a macrocycle of asynchronous microcycles lasts.
fn macrocycle_range(plan: &Plan<'_>) -> String {
    let shortest: Duration = plan.microcycles().map(|cycle| cycle.shortest()).sum();
    let longest: Duration = plan.microcycles().map(|cycle| cycle.longest()).sum();
    if shortest == longest { longest.to_string() } else { format!("{shortest} to {longest}") }
}

fn percent(part: Duration, whole: Duration) -> String {
    format!("{:.1}%", 100.0 * part.as_nanos() as f64 / whole.as_nanos() as f64)
}
