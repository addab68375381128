//! The program's reader of CSV tables.
#![no_main]
#![allow(dead_code, unused_imports, reason = "the program uses more of these borrowed modules")]

#[path = "../../fip-cli/src/capture/mod.rs"]
mod capture;
mod capture_checks;
#[path = "../../fip-cli/src/units.rs"]
mod units;

libfuzzer_sys::fuzz_target!(|file: &[u8]| capture_checks::check("CSV", file));
