//! One frame as a line of text or of JSON.

use std::fmt::{self, Write};

use fip_dll::ParseError;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::sighting::Flaw;
use super::transaction::Entry;
use crate::terminal::printable_json;

pub(super) const HEADING: &str = "     time (µs)     gap (µs)  kind            id      meaning\n";

/// Where the meaning begins.
const MEANING_COLUMN: usize = 51;

/// Wraps the meaning at `width` columns, if that is given.
pub(super) fn write_text(
    out: &mut String,
    entry: &Entry<'_>,
    meaning: &str,
    width: Option<usize>,
) -> fmt::Result {
    let row_start = out.len();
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
    if let Some(width) = width.filter(|&width| out.len() - row_start > width) {
        wrap(out, row_start, width);
    }
    writeln!(out)
}

/// Breaks the row at the end of `out` between the words of its meaning.
fn wrap(out: &mut String, row_start: usize, width: usize) {
    // A narrow terminal has too little room under the meaning for 16 bytes of hex.
    let indent = if width >= MEANING_COLUMN + 48 { MEANING_COLUMN } else { 8 };
    let row = out.split_off(row_start);
    let (start, meaning) = row.split_at_checked(MEANING_COLUMN - 1).unwrap_or((&row, ""));
    out.push_str(start.trim_end());
    let (mut column, mut due) = (start.len(), start.len() - start.trim_end().len());
    for (index, word) in meaning.split(' ').enumerate() {
        // The spaces before a word are written only if it stays on the line.
        let space = usize::from(index > 0);
        (column, due) = (column + space, due + space);
        if word.is_empty() {
            continue;
        }
        if column + word.width() > width && column > indent {
            out.push('\n');
            (column, due) = (indent, indent);
        }
        out.extend(std::iter::repeat_n(' ', std::mem::take(&mut due)));
        out.push_str(word);
        column += word.width();
    }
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
    #[serde(skip_serializing_if = "Option::is_none")]
    variable: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    station: Option<&'a str>,
}

pub(super) fn write_json(
    out: &mut String,
    entry: &Entry<'_>,
    meaning: &str,
    (variable, station): (Option<&str>, Option<&str>),
) -> serde_json::Result<()> {
    let sighting = &entry.sighting;
    let json = serde_json::to_string(&Json {
        start_ns: sighting.start.as_nanos(),
        end_ns: sighting.end.as_nanos(),
        gap_ns: entry.gap.map(|gap| gap.as_nanos()),
        kind: sighting.kind_name(),
        id: entry.identifier().map(|identifier| identifier.0),
        bytes: sighting.bytes.iter().flat_map(|&byte| hex_digits(byte)).collect(),
        fcs: fcs_verdict(entry),
        error: entry.frame.err().map(Flaw::code),
        meaning,
        variable,
        station,
    })?;
    out.push_str(&printable_json(json));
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
