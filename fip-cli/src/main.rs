//! The `fip` program: decode a capture, plan a network, simulate it.

mod capture;
mod decode;
mod exit;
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
}

fn main() -> ExitCode {
    exit::report(match Cli::parse().command {
        Command::Decode(args) => decode::run(&args),
    })
}
