//! `fip sim`: runs a network on the virtual bus, and shows its line as `fip decode` would.

mod faults;
mod gateway;
#[cfg_attr(not(unix), path = "live/unsupported.rs")]
mod live;
mod nanofip;
mod nodes;
mod outcome;
mod recorder;
mod station;
mod timers;
mod vcd;

use std::path::PathBuf;

use anyhow::{Context, Result};
use fip_dll::{Duration, Instant};
use fip_sim::Bus;

use self::faults::RandomFault;
use self::live::Live;
use self::nodes::{Nodes, Setup};
use self::recorder::Recorder;
use self::vcd::Vcd;
use crate::exit::UsageError;
use crate::network::{self, Network, Schedule};
use crate::trace::{self, Format, Trace};
use crate::{terminal, units};

const DEFAULT_RUN: Duration = Duration::from_millis(100);
const LONGEST_RUN: Duration = Duration::from_secs(24 * 3600);
/// How much of the run is held in memory at once.
const BITS_AT_ONCE: u32 = 50_000;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    network: network::Options,
    /// How much bus time to simulate, up to 24h [default: 100ms, and no limit with --live]
    #[arg(long = "for", value_name = "DURATION", value_parser = parse_length)]
    length: Option<Duration>,
    /// Run in step with the wall clock, with two pseudo-terminals for each FIPSENSOR
    ///
    /// Prints "NAME serial PATH" and "NAME host PATH". What is written to one crosses the bus, at
    /// the device's serial speed, and comes out of the other. Ctrl-C ends the run.
    #[arg(long)]
    live: bool,
    /// With --live, also show the frames as they pass
    #[arg(long, requires = "live", conflicts_with = "summary")]
    frames: bool,
    #[command(flatten)]
    trace: trace::Options,
    /// Also write the line to a VCD file
    #[arg(long, value_name = "FILE", value_parser = crate::output_file::parser())]
    vcd: Option<PathBuf>,
    /// Strike frames at random, as in loss=1% or bit-error=0.001; may be repeated
    ///
    /// The kinds are loss, bit-error, truncation, late, noise and second-producer. The chance is
    /// for each frame.
    #[arg(long = "fault", value_name = "KIND=CHANCE", value_parser = faults::parse)]
    faults: Vec<RandomFault>,
    /// Leave a station or FIPSENSOR off the bus; may be repeated
    #[arg(long, value_name = "STATION")]
    absent: Vec<String>,
    /// Decides the faults, and when stations ask; the same seed gives the same run
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

fn parse_length(text: &str) -> Result<Duration, String> {
    match units::parse_duration(text).map_err(|error| error.to_string())? {
        length if length > Duration::ZERO && length <= LONGEST_RUN => Ok(length),
        _ => Err("it must be above zero and at most 24h".into()),
    }
}

pub(crate) fn run(mut args: Args) -> Result<()> {
    // Frames would bury the terminals' paths, and fill the pipe of a script that reads only those.
    args.trace.summary |= args.live && !args.frames && args.trace.format == Format::Text;
    let args = &args;
    let network = load(args)?;
    let (schedule, mut space) = (Schedule::new(&network), Vec::new());
    let plan = schedule.plan(&mut space)?;
    let mut bus = Bus::new(network.timing).with_seed(args.seed);
    let setup = Setup { absent: &args.absent, seed: args.seed, is_live: args.live };
    let nodes = Nodes::plug(&mut bus, &network, &plan, &setup)?;
    args.faults.iter().for_each(|fault| fault.inject(&mut bus));

    let tick = if args.faults.is_empty() { vcd::coarsest_tick(&plan) } else { 1 };
    let vcd = args.vcd.as_deref().map(|path| Vcd::create(path, tick)).transpose()?;
    let trace = Trace::new(&args.trace)?.with_network(&network).titled(&network.title());
    let mut recorder = Recorder::new(&mut bus, trace, vcd);
    let terminals = if args.live {
        schedule.check_ports_are_served(&plan)?;
        let live = Live::open(&network, &nodes)?;
        live.run(&mut bus, &mut recorder, args.length.unwrap_or(Duration::MAX))?
    } else {
        run_at_full_speed(&mut bus, &mut recorder, args.length.unwrap_or(DEFAULT_RUN))?;
        String::new()
    };
    recorder.finish(bus.now() - Instant::ZERO)?;

    let outcome = outcome::describe(&bus, &nodes, &schedule, &plan) + &terminals;
    match args.trace.format {
        Format::Text => terminal::print(&outcome).context("cannot write to standard output")?,
        Format::Json => terminal::note(&outcome),
    }
    Ok(())
}

fn run_at_full_speed(bus: &mut Bus, recorder: &mut Recorder, length: Duration) -> Result<()> {
    let (mut left, piece) = (length, bus.timing().rate().duration_of_bits(BITS_AT_ONCE));
    while left > Duration::ZERO {
        bus.run_for(left.min(piece))?;
        recorder.take_from(bus)?;
        left -= piece;
    }
    Ok(())
}

fn load(args: &Args) -> Result<Network> {
    args.network.protect_from("--vcd", args.vcd.as_ref())?;
    args.network.protect_from("--pcapng", args.trace.pcapng.as_ref())?;
    if args.vcd.is_some() && args.vcd == args.trace.pcapng {
        return Err(UsageError("--vcd and --pcapng name the same file".into()).into());
    }
    let mut network = args.network.load()?;
    if args.live {
        network = network.with_ports()?;
    }
    let is_known = |name: &&String| network.stations.iter().any(|station| station.name == **name);
    if let Some(name) = args.absent.iter().find(|name| !is_known(name)) {
        return Err(UsageError(format!("--absent: no station is named {name:?}")).into());
    }
    if let Some((names, least)) = network.too_brief() {
        terminal::warn(format_args!(
            "no transaction on this bus is shorter than {least}; in place of the duration given \
             for {names}, a value of one byte is planned and sent"
        ));
        network.make_durations_real();
    }
    Ok(network)
}
