//! Points the linker at `link.x`, and turns the settings in the environment into constants.
//!
//! Variables are used in place of features so that a change rebuilds this package alone.

use std::env;
use std::fs;
use std::path::Path;

fn main() {
    println!("cargo::rustc-link-arg=-T{}/link.x", env!("CARGO_MANIFEST_DIR"));
    println!("cargo::rerun-if-changed=link.x");
    match constants() {
        Ok(source) => {
            let folder = env::var("OUT_DIR").expect("cargo sets it");
            fs::write(Path::new(&folder).join("config.rs"), source).expect("OUT_DIR is writable");
        }
        Err(message) => println!("cargo::error={message}"),
    }
}

fn constants() -> Result<String, String> {
    let rate_name = setting("FIP_RATE").unwrap_or("1M".to_owned());
    let (rate, usual_mhz) = match rate_name.as_str() {
        "31.25k" => ("KBPS_31_25", 125),
        "1M" => ("MBPS_1", 125),
        "2.5M" => ("MBPS_2_5", 200),
        other => return Err(format!("FIP_RATE is {other:?}: use 31.25k, 1M or 2.5M")),
    };
    println!("cargo::rustc-env=FIP_RATE_NAME={rate_name}");
    let turnaround = number("FIP_TURNAROUND_NS")?;
    let mhz = number("FIP_MHZ")?.unwrap_or(usual_mhz);
    if !(48..=200).contains(&mhz) {
        return Err(format!("FIP_MHZ is {mhz}: use 48 to 200"));
    }
    let pll = pll(mhz).ok_or(format!("the PLL cannot make {mhz} MHz from a 12 MHz crystal"))?;
    Ok(format!(
        "const USUAL_TIMING: Timing = Timing::{rate};
         const TURNAROUND_NANOS: Option<u64> = {turnaround:?};
         const MHZ: u32 = {mhz};
         pub(crate) const PLL: (u32, u8, u8) = {pll:?};"
    ))
}

/// The oscillator's frequency in MHz, and the two dividers that bring it down to `mhz`.
fn pll(mhz: u32) -> Option<(u32, u32, u32)> {
    (1..=6)
        .flat_map(|first| (1..=first).map(move |second| (mhz * first * second, first, second)))
        .filter(|(oscillator, ..)| oscillator % 12 == 0 && (750..=1600).contains(oscillator))
        // The fastest oscillator has the least jitter.
        .max()
}

fn setting(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok().filter(|value| !value.is_empty())
}

fn number(name: &str) -> Result<Option<u32>, String> {
    let parse =
        |text: String| text.parse().map_err(|_| format!("{name} is {text:?}: use a number"));
    setting(name).map(parse).transpose()
}
