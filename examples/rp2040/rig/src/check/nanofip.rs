//! The `nanofip` image in the place of CERN's nanoFIP core, in recordings of that core with faults.

use std::fs;

use anyhow::{Context, Result, ensure};

use super::manchester::{Sent, fcs, half_bits_with_fcs, micros};
use super::recording::{Row, read_rows, shared};
use super::run::Run;

/// How far an answer may begin from the core's, in nanoseconds.
const TOLERANCE: u64 = 1_000;
/// Each recording is also moved to these addresses.
const OTHER_ADDRESSES: [u8; 2] = [0x00, 0xd4];
/// The high byte of the reset variable's identifier.
const RESET: u8 = 0xe0;

/// Plays the driver's frames of each `station-XX.tsv`, and expects the core's frames and no others.
pub fn recordings(run: &mut Run) -> Result<String> {
    let (mut plays, mut answers, mut worst) = (0, 0, 0);
    for entry in fs::read_dir(shared("nanofip"))? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let digits = name.strip_prefix("station-").and_then(|rest| rest.strip_suffix(".tsv"));
        let Some(Ok(recorded)) = digits.map(|digits| u8::from_str_radix(digits, 16)) else {
            continue;
        };
        for address in [recorded].into_iter().chain(OTHER_ADDRESSES) {
            let mut rows = read_rows(&path)?;
            swap_addresses(&mut rows, recorded, address);
            let mut script = run.script();
            for Row { start, bytes, fcs_error, .. } in rows.iter().filter(|row| row.is_drivers) {
                script.now = *start;
                script.half_bits(&half_bits_with_fcs(bytes, fcs(bytes) ^ fcs_error));
            }
            let sent = run.answers_to("nanofip", address, &script)?;
            run.ensure_no_flash()?;
            let error =
                compare(&rows, &sent).with_context(|| format!("{name} at {address:#04x}"))?;
            (plays, answers, worst) = (plays + 1, answers + sent.len(), worst.max(error));
        }
    }
    ensure!(answers > 0, "there is no station-XX.tsv with answers");
    Ok(format!(
        "{answers} answers in {plays} plays, each as the core's and within {worst} ns of it"
    ))
}

/// Makes the driver treat the station at `a` as it treated that at `b`, and the other way round.
/// The core's answers hold no address, so they stay.
fn swap_addresses(rows: &mut [Row], a: u8, b: u8) {
    let mut follows_reset = false;
    for row in rows.iter_mut().filter(|row| row.is_drivers) {
        let is_question = row.bytes.len() == 3 && row.bytes[0] & 0x03 != 0x02;
        // A reset value names a station in each of its first two data bytes.
        let places = match (is_question, follows_reset) {
            (true, _) => 2..3,
            (false, true) => 3..5,
            (false, false) => 0..0,
        };
        for byte in row.bytes.iter_mut().take(places.end).skip(places.start) {
            if *byte == a || *byte == b {
                *byte ^= a ^ b;
            }
        }
        follows_reset = is_question && row.bytes[1] == RESET;
    }
}

/// Returns how far the starts differ at most, if `sent` is what the core sent.
fn compare(rows: &[Row], sent: &[Sent]) -> Result<u64> {
    let (mut sent, mut worst) = (sent.iter(), 0);
    for row in rows.iter().filter(|row| !row.is_drivers) {
        let wanted = || format!("the core sent {:02x?} at {}", row.bytes, micros(row.start));
        let frame = sent.next().with_context(|| format!("{}, and we nothing", wanted()))?;
        let error = frame.start.abs_diff(row.start);
        // Decoding has shown that our FCS is right.
        ensure!(
            frame.bytes == row.bytes && row.fcs_error == 0 && error <= TOLERANCE,
            "{}, and we {:02x?} at {}",
            wanted(),
            frame.bytes,
            micros(frame.start)
        );
        worst = worst.max(error);
    }
    let extra = sent.next();
    ensure!(extra.is_none(), "the core never sent {extra:02x?}");
    Ok(worst)
}
