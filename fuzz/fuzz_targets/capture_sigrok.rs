//! The program's reader of sigrok sessions.
#![no_main]
#![allow(dead_code, unused_imports, reason = "the program uses more of these borrowed modules")]

#[path = "../../fip-cli/src/capture/mod.rs"]
mod capture;
mod capture_checks;
#[path = "../../fip-cli/src/units.rs"]
mod units;

use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// Checksums would keep mutations out of a zip file's members. So input that is not one becomes
/// one: members parted by 0xFF, each a line with its name and then its content.
fn pack(members: &[u8]) -> Option<Vec<u8>> {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for member in members.split(|&byte| byte == 0xff) {
        let (name, content) = member.split_at(member.iter().position(|&byte| byte == b'\n')?);
        zip.start_file(String::from_utf8_lossy(name), options).ok()?;
        zip.write_all(&content[1..]).ok()?;
    }
    Some(zip.finish().ok()?.into_inner())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let packed = if input.starts_with(b"PK") { None } else { pack(input) };
    capture_checks::check("sigrok session", packed.as_deref().unwrap_or(input));
});
