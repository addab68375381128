//! The `fip` program: decode a capture, plan a network, simulate it.

mod capture;
mod decode;
mod dissector;
mod exit;
mod network;
mod output_file;
mod plan;
mod sim;
mod table;
mod terminal;
mod trace;
mod units;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Tools for FIP / WorldFIP buses.
#[derive(Parser)]
#[command(name = "fip", version, after_help = exit::HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Show the frames in a logic analyser's or a scope's capture, and diagnose the bus
    Decode(decode::Args),
    /// Plan a network: its table, load, jitter and worst-case response times
    Plan(plan::Args),
    /// Run a network on a virtual bus, and show its frames and a diagnosis
    Sim(sim::Args),
    /// Print a Wireshark dissector, in Lua, for the pcapng files that decode and sim write
    #[command(after_help = dissector::HELP)]
    Dissector,
}

fn main() -> ExitCode {
    exit::report(match Cli::parse().command {
        Command::Decode(args) => decode::run(&args),
        Command::Plan(args) => plan::run(&args),
        Command::Sim(args) => sim::run(args),
        Command::Dissector => dissector::run(),
    })
}
