//! One frame as a line of text or of JSON.

use std::fmt::{self, Write};

use fip_dll::ParseError;
use serde::Serialize;

use super::sighting::Flaw;
use super::transaction::Entry;

pub(super) const HEADING: &str = "     time (µs)     gap (µs)  kind            id      meaning\n";

pub(super) fn write_text(out: &mut String, entry: &Entry<'_>, meaning: &str) -> fmt::Result {
    let sighting = &entry.sighting;
    let start = sighting.start.as_nanos();
    write!(out, "{:10}.{:03} ", start / 1000, start % 1000)?;
    match entry.gap.map(|gap| gap.as_nanos()) {
        Some(gap) => write!(out, "{:8}.{:03}", gap / 1000, gap % 1000)?,
        None => write!(out, "{:>12}", "-")?,
    }
    write!(out, "  {:14}  ", sighting.kind_name())?;
    match entry.identifier() {
        Some(identifier) => write!(out, "{identifier}")?,
        None => out.push_str("-     "),
    }
    let unchecked = (fcs_verdict(entry) == "unchecked").then_some("(FCS unchecked)");
    for part in [Some(meaning), unchecked].into_iter().flatten().filter(|part| !part.is_empty()) {
        write!(out, "  {part}")?;
    }
    writeln!(out)
}

/// Fields may be added, but never renamed, retyped or removed.
#[derive(Serialize)]
struct Json<'a> {
    start_ns: u64,
    end_ns: u64,
    gap_ns: Option<u64>,
    kind: &'a str,
    id: Option<u16>,
    bytes: String,
    fcs: &'a str,
    error: Option<&'a str>,
    meaning: &'a str,
}

pub(super) fn write_json(
    out: &mut String,
    entry: &Entry<'_>,
    meaning: &str,
) -> serde_json::Result<()> {
    let sighting = &entry.sighting;
    out.push_str(&serde_json::to_string(&Json {
        start_ns: sighting.start.as_nanos(),
        end_ns: sighting.end.as_nanos(),
        gap_ns: entry.gap.map(|gap| gap.as_nanos()),
        kind: sighting.kind_name(),
        id: entry.identifier().map(|identifier| identifier.0),
        bytes: sighting.bytes.iter().flat_map(|&byte| hex_digits(byte)).collect(),
        fcs: fcs_verdict(entry),
        error: entry.frame.err().map(Flaw::code),
        meaning,
    })?);
    out.push('\n');
    Ok(())
}

fn fcs_verdict(entry: &Entry<'_>) -> &'static str {
    match entry.frame {
        Err(Flaw::Line(_) | Flaw::Frame(ParseError::TooShort { .. })) => "missing",
        Err(Flaw::Frame(ParseError::BadFcs { .. })) => "bad",
        _ if entry.sighting.has_known_fcs() => "ok",
        _ => "unchecked",
    }
}

/// Bytes in hex, each after a space.
pub(super) fn hex(bytes: &[u8]) -> impl fmt::Display {
    fmt::from_fn(move |f| {
        let spaced = |&byte: &u8| [' '].into_iter().chain(hex_digits(byte));
        bytes.iter().flat_map(spaced).try_for_each(|digit| f.write_char(digit))
    })
}

/// Several times as fast as `{:02x}`, and hex is most of the output.
fn hex_digits(byte: u8) -> [char; 2] {
    [byte >> 4, byte & 0xf].map(|digit| b"0123456789abcdef"[usize::from(digit)].into())
}
