//! What instruments write above or beside a table: the sample interval, units, names and segments.
//!
//! Each maker has its own keys, so they are matched by their letters alone, in any case.

use std::num::NonZeroU64;

use ::csv::ByteRecord;

use super::table::Table;
use crate::capture::number::{Decimal, time_unit_power, volt_unit_power};
use crate::capture::text;

/// Keys of the time between samples, wherever they stand in a line.
const INTERVALS: &[&str] = &[
    "sampleinterval",
    "samplinginterval",
    "sampleperiod",
    "samplingperiod",
    "timeinterval",
    "timeincrement",
    "timestep",
    "timeresolution",
    "timepersample",
    "xincrement",
    "xincr",
    "xinc",
    "tinc",
    "deltat",
    "deltax",
    "xdelta",
    "hresolution",
    "horizontalresolution",
    "horizinterval",
    "horizontalinterval",
    "signalresolution",
    "wfincrement",
    "sampletime",
    "samplingtime",
    "samplespacing",
    "sampleincrement",
    "timeperpoint",
    "timedelta",
    "deltatime",
    "xstep",
    "xinterval",
    "xresolution",
    "secondspersample",
    "secondsperpoint",
    "abtastintervall",
    "périodedéchantillonnage",
    "intervalledéchantillonnage",
];
const RATES: &[&str] = &[
    "samplerate",
    "samplingrate",
    "samplefrequency",
    "samplingfrequency",
    "samplefreq",
    "samplingfreq",
    "sampleclock",
    "acquisitionrate",
    "samplespersecond",
    "srate",
    "acquiredat",
    "samplingclock",
    "samplingspeed",
    "abtastrate",
    "abtastfrequenz",
    "fréquencedéchantillonnage",
];
/// Keys that mean the interval or the rate only where no other word comes before them, unlike in
/// `Vertical Resolution` and `Baud Rate`.
const LONE_INTERVALS: &[&str] =
    &["increment", "interval", "resolution", "period", "delta", "step", "dt", "dx", "ts", "sp"];
const LONE_RATES: &[&str] = &["rate", "sampling", "fs", "clock"];
/// A lone key with a longer time, in nanoseconds, means something else, as in `Resolution,12`.
const LONGEST_LONE_INTERVAL: f64 = 1e6;
const RATE_UNITS: &[&str] = &["hz", "samples/s", "sa/s", "s/sec", "s/s", "sps"];
const VOLT_UNITS: &[&str] = &["verticalunits", "verticalunit", "vunit", "yunits", "yunit"];
const TIME_UNITS: &[&str] = &["horizontalunits", "horizontalunit", "hunit", "xunits", "xunit"];
const SEGMENT_COUNTS: &[&str] =
    &["segments", "segmentcount", "numberofsegments", "fastframecount", "framecount", "numframes"];
const SEGMENT_LENGTHS: &[&str] =
    &["segmentsize", "segmentlength", "pointspersegment", "framelength"];
const SEGMENT_TIMES: &[&str] = &["timetag", "segmenttime", "timesincesegment", "triggertime"];
/// Old Tektronix scopes write their notes beside so many rows at most.
const ROWS_WITH_NOTES: usize = 32;
/// The notes of a longer line are not looked at.
const MAX_NOTE: usize = 2048;

pub(super) struct Preamble<'a> {
    table: &'a Table,
    lines: Vec<Line>,
}

impl<'a> Preamble<'a> {
    pub(super) fn of(table: &'a Table) -> Self {
        let line = |(index, row): (usize, &ByteRecord)| {
            let is_note = |column: &usize| index < table.start || !table.columns.contains(column);
            Line::new(row, table.separator, is_note)
        };
        let rows = table.rows.iter().enumerate().take(table.start + ROWS_WITH_NOTES);
        Self { table, lines: rows.map(line).collect() }
    }

    pub(super) fn is_from_sigrok(&self) -> bool {
        self.lines.iter().any(|line| line.after("generatedbylibsigrok", false).is_some())
    }

    /// The names in sigrok's `; Channels (2/4): D0, D3`.
    pub(super) fn sigrok_names(&self) -> Vec<String> {
        let line =
            self.lines.iter().map(|line| line.cells.join(",")).find(|l| l.contains("Channels ("));
        let names = line.as_ref().and_then(|line| line.split_once("):"));
        let names = names.into_iter().flat_map(|(_, names)| names.split(',')).map(str::trim);
        names.filter(|name| !name.is_empty()).map(String::from).collect()
    }

    /// The nanoseconds between samples, where the interval or the rate is stated.
    pub(super) fn period(&self) -> Option<f64> {
        // Beside a `Frequency`, a `Period` is the scope's measurement of the signal.
        let has_measurements = self.entries(&["frequency", "freq"], 0).next().is_some();
        let is_of_samples = |key: &&str| *key != "period" || !has_measurements;
        let lone_intervals: Vec<_> = LONE_INTERVALS.iter().copied().filter(is_of_samples).collect();
        self.keyed_period(RATES, true, false)
            .or_else(|| self.keyed_period(INTERVALS, false, false))
            .or_else(|| self.keyed_period(&["increment"], false, true))
            .or_else(|| self.period_by_unit())
            .or_else(|| self.keyed_period(&lone_intervals, false, true))
            .or_else(|| self.keyed_period(LONE_RATES, true, true))
    }

    fn keyed_period(&self, keys: &[&str], is_rate: bool, is_lone: bool) -> Option<f64> {
        self.lines.iter().enumerate().find_map(|(row, line)| {
            let (column, rest) = keys.iter().find_map(|key| line.after(key, is_lone))?;
            let (unit, rest) = unit_of_key(rest);
            // Rigol puts the value under its key.
            let below = self.lines[row + 1..].iter().take(3).filter_map(|l| l.cells.get(column));
            let mut values = line.values(column, rest).into_iter().chain(below.cloned());
            let period = values.find_map(|value| period(&value, unit, is_rate))?;
            (!is_lone || period <= LONGEST_LONE_INTERVAL).then_some(period)
        })
    }

    /// Whatever its key, a value in samples a second is the rate.
    fn period_by_unit(&self) -> Option<f64> {
        let cells = self.lines.iter().flat_map(|line| &line.cells);
        let parts = cells.flat_map(|cell| cell.split([':', '=', ';'])).map(str::trim);
        let rates = parts.filter(|part| part.ends_with("Sa/s") || part.ends_with("S/s"));
        let mut values = rates.map(|rate| rate.trim_start_matches(|c: char| !c.is_ascii_digit()));
        values.find_map(|value| period(value, "", true))
    }

    /// The power of ten that turns the times into seconds.
    pub(super) fn time_unit(&self) -> Option<i32> {
        self.entries(TIME_UNITS, 0).find_map(|unit| time_unit_power(&unit))
    }

    /// The power of ten that turns a column's samples into volts.
    pub(super) fn volt_unit(&self, column: usize) -> Option<i32> {
        let units =
            self.entries(VOLT_UNITS, column).chain(self.entries(&["units", "unit"], column));
        units.into_iter().find_map(|unit| volt_unit_power(unit.trim_matches(['(', ')', '[', ']'])))
    }

    /// The names that a column has in rows such as `Source,CH2` and `,CH2`.
    pub(super) fn names(&self, column: usize) -> impl Iterator<Item = String> {
        let is_channel = |cell: &&String| {
            cell.strip_prefix("CH").is_some_and(|number| number.parse::<u8>().is_ok())
        };
        let above = self.lines.iter().filter_map(move |line| line.cells.get(column));
        self.entries(&["source", "label", "tracename"], column)
            .chain(above.filter(is_channel).cloned())
    }

    /// The values of the lines that open with one of `keys`: the one above `column`, if the line
    /// has one for each column, or else its only one.
    fn entries(&self, keys: &[&str], column: usize) -> impl Iterator<Item = String> {
        self.lines.iter().filter_map(move |line| {
            let (at, rest) = keys.iter().find_map(|key| line.after(key, true))?;
            let own = line.cells.get(column).filter(|cell| column > at && !cell.is_empty());
            let value = own.cloned().or_else(|| line.values(at, rest).pop())?;
            Some(without_channel(&value).to_owned())
        })
    }

    pub(super) fn declares_segments(&self) -> bool {
        self.entries(SEGMENT_COUNTS, 0).any(|count| count.parse().is_ok_and(|count: u32| count > 1))
    }

    /// How many samples each segment has, where there are several.
    pub(super) fn segment_len(&self) -> Option<NonZeroU64> {
        let len = self.entries(SEGMENT_LENGTHS, 0).find_map(|len| len.parse().ok());
        len.filter(|_| self.declares_segments())
    }

    /// The nanoseconds from the first segment's trigger to each one's, from LeCroy's list.
    pub(super) fn segment_times(&self) -> Vec<f64> {
        let titles =
            self.lines.iter().position(|l| l.cells.iter().any(|c| c.contains("TimeSinceSegment1")));
        let list = titles.map_or(&[][..], |row| {
            self.table.rows.get(row + 1..self.table.start).unwrap_or_default()
        });
        let list = list.iter().take_while(|row| row.as_slice().starts_with(b"#"));
        list.map_while(|row| nanos(&text::name(row.iter().rfind(|cell| !cell.is_empty())?), ""))
            .collect()
    }

    /// The trigger time of the first segment, where each has its own header.
    pub(super) fn segment_time(&self) -> Option<f64> {
        self.lines.iter().find_map(Line::segment_time)
    }
}

/// The nanoseconds in a row such as `Time Tag,1.5e-3`, which stands above a segment.
pub(super) fn segment_time(row: &ByteRecord, separator: u8) -> Option<f64> {
    Line::new(row, separator, |_| true).segment_time()
}

/// The notes in one row.
struct Line {
    /// By column.
    cells: Vec<String>,
}

impl Line {
    fn new(row: &ByteRecord, separator: u8, is_note: impl Fn(&usize) -> bool) -> Self {
        let note = |(column, cell)| if is_note(&column) { text::name(cell) } else { String::new() };
        let is_short = row.as_slice().len() + row.len() <= MAX_NOTE;
        let mut cells: Vec<_> = row.iter().enumerate().take_while(|_| is_short).map(note).collect();
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        // Spaces part the words of a key as well as cells.
        Self { cells: if separator == b' ' { vec![cells.join(" ")] } else { cells } }
    }

    /// The column in which `key` stands as whole words, and the rest of that cell.
    fn after(&self, key: &str, is_lone: bool) -> Option<(usize, &str)> {
        self.cells.iter().enumerate().find_map(|(column, cell)| {
            let letters = cell.char_indices().filter(|(_, letter)| letter.is_alphabetic());
            let mut word_starts = letters
                .map(|(at, _)| at)
                .filter(|&at| !cell[..at].ends_with(char::is_alphabetic))
                .take(if is_lone { 1 } else { usize::MAX });
            Some((column, word_starts.find_map(|at| strip_key(&cell[at..], key))?))
        })
    }

    /// The readings of the value after a key, from the longest. `rest` follows it in `column`.
    fn values(&self, column: usize, rest: &str) -> Vec<String> {
        let rest = rest.trim_start_matches([':', '=', ',', ';', ' ', '\t', '"']).trim_matches('"');
        let mut later =
            self.cells[column + 1..].iter().map(String::as_str).filter(|c| !c.is_empty());
        match (rest, later.next(), later.next()) {
            ("", None, _) => vec![],
            // The unit may have a cell of its own.
            ("", Some(value), Some(unit))
                if unit.starts_with(char::is_alphabetic) && unit.len() < 6 =>
            {
                vec![format!("{value} {unit}"), value.into()]
            }
            ("", Some(value), _) => vec![value.into()],
            // A decimal comma in a comment splits its number over two cells.
            (_, Some(more), _)
                if more.starts_with(|c: char| c.is_ascii_digit())
                    && rest.parse::<u32>().is_ok() =>
            {
                vec![format!("{rest},{more}"), rest.into()]
            }
            _ => vec![rest.into()],
        }
    }

    fn segment_time(&self) -> Option<f64> {
        let (column, rest) = SEGMENT_TIMES.iter().find_map(|key| self.after(key, false))?;
        let (unit, rest) = unit_of_key(rest);
        self.values(column, rest).iter().find_map(|value| nanos(value, unit))
    }
}

/// What follows `key` at the start of `text`, which may have spaces and the like between words.
fn strip_key<'a>(mut text: &'a str, key: &str) -> Option<&'a str> {
    for letter in key.chars() {
        text = text.trim_start_matches([' ', '_', '-', '.', '\'', '’']);
        text = text.strip_prefix([letter, letter.to_ascii_uppercase()])?;
    }
    let has_unit = || text.starts_with(char::is_uppercase) && is_unit(split_unit(text).0);
    (!text.starts_with(char::is_alphabetic) || has_unit()).then_some(text)
}

/// Whether a word is a unit of time or of rate.
fn is_unit(word: &str) -> bool {
    let word = word.to_lowercase();
    let is_rate = |unit: &&str| word.strip_suffix(unit).is_some_and(|prefix| prefix.len() <= 1);
    word.len() > 1 && time_unit_power(&word).is_some() || RATE_UNITS.iter().any(is_rate)
}

/// Splits the unit from the start of `(ns): 100`, `[Hz] = 1e6`, `_us,0.1` or `Hz=1e6`.
fn unit_of_key(rest: &str) -> (&str, &str) {
    let rest = rest.trim_start();
    let bracketed = rest.strip_prefix(['(', '[']).and_then(|rest| rest.split_once([')', ']']));
    let plain = ["_", "in "].iter().find_map(|mark| rest.strip_prefix(mark));
    let joined = Some(split_unit(rest)).filter(|(unit, _)| is_unit(unit));
    bracketed.or(plain.map(split_unit)).or(joined).unwrap_or(("", rest))
}

fn split_unit(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c: char| !c.is_alphabetic() && c != '/').unwrap_or(text.len()))
}

/// Siglent writes `CH1:` before each value.
fn without_channel(value: &str) -> &str {
    let parts = value.split_once(':').filter(|(name, _)| name.starts_with(char::is_alphabetic));
    parts.map_or(value, |(_, value)| value).trim()
}

/// The number at the start of a value and its unit, or else `unit`.
fn quantity<'a>(value: &'a str, unit: &'a str) -> Option<(f64, &'a str)> {
    let value = without_channel(value);
    let (number, rest) = Decimal::parse_prefix(value.as_bytes())?;
    let rest = value.get(value.len() - rest.len()..)?;
    // A date, a time of day or a number in groups of digits must not pass for its first part.
    if matches!(rest.as_bytes(), [b'-' | b':' | b'/' | b'.' | b',' | b' ', b'0'..=b'9', ..]) {
        return None;
    }
    let own = split_unit(rest.trim_start_matches([' ', '(', '['])).0;
    Some((number.to_f64(), if own.is_empty() { unit.trim() } else { own }))
}

fn nanos(value: &str, unit: &str) -> Option<f64> {
    let (number, unit) = quantity(value, unit)?;
    let power = if unit.is_empty() { 0 } else { time_unit_power(unit)? };
    Some(number * 10f64.powi(power + 9)).filter(|nanos| nanos.is_finite())
}

/// Joins `10,000,000` and `10 000 000`. With only one mark, it may be a decimal mark and stays.
fn without_digit_groups(value: &str) -> String {
    const MARKS: [char; 6] = [',', '.', ' ', '\'', '\u{a0}', '\u{202f}'];
    let end = value.find(|c: char| !c.is_ascii_digit() && !MARKS.contains(&c));
    let (number, unit) = value.split_at(end.unwrap_or(value.len()));
    let Some(mark) = number.chars().find(|c| MARKS.contains(c)) else { return value.into() };
    let groups: Vec<_> = number.trim_end().split(mark).collect();
    let is_grouped = groups.len() > 2 && groups[1..].iter().all(|group| group.len() == 3);
    if is_grouped { groups.concat() + unit } else { value.into() }
}

/// The nanoseconds between samples. A unit decides whether the value is an interval or a rate.
fn period(value: &str, key_unit: &str, is_rate: bool) -> Option<f64> {
    let value = &without_digit_groups(value);
    let (number, unit) = quantity(value, key_unit)?;
    let unit = unit.to_lowercase();
    let prefix = RATE_UNITS.iter().find_map(|name| unit.strip_suffix(name));
    let prefixes = ["", "k", "m", "g"];
    let thousands =
        prefix.or(is_rate.then_some(&unit)).and_then(|p| prefixes.iter().position(|&q| p == q));
    let period = match thousands {
        // Some makers give the interval under a key such as `CLOCK`.
        Some(0) if unit.is_empty() && number < 1.0 => number * 1e9,
        Some(thousands) => 1e9 / (number * 1000f64.powi(thousands as i32)),
        // An interval may have a prefix and no unit, as in `100n`.
        None if ["m", "u", "µ", "n", "p"].contains(&&*unit) => {
            nanos(&format!("{number} {unit}s"), "")?
        }
        None => nanos(value, key_unit)?,
    };
    (period.is_finite() && period > 0.0).then_some(period)
}
