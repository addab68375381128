//! Runs the RP2040 images in an emulator, pin to pin. The scripts `play` and `check` call it.

mod bench;
#[allow(dead_code, unused_imports, reason = "the `fip` program uses more of it")]
#[path = "../../../../fip-cli/src/capture/mod.rs"]
mod capture;
mod check;
mod chip;
mod image;
mod memory_map;
mod play;
mod rate;
#[allow(dead_code, reason = "the `fip` program uses more of it")]
#[path = "../../../../fip-cli/src/units.rs"]
mod units;
mod wave;

use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
enum Command {
    /// Builds an image, boots it in the emulator, and plays a capture into its receive pin
    #[command(bin_name = "play")]
    Play(Box<play::Options>),
    /// Runs the images against their targets, pin to pin, and prints what it measures
    #[command(bin_name = "check")]
    Check(check::Options),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Play(options) => play::run(&options),
        Command::Check(options) => check::run(&options),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
