//! What a table's columns mean: which is the time, in what unit, and what the others are called.

use anyhow::{Result, bail, ensure};

use super::clock::{Clock, Stamps};
use super::table::{Table, is_blank, is_remark, number};
use crate::capture::number::{Decimal, time_unit_power};
use crate::capture::{Channel, text};
use crate::units::parse_sample_rate;

pub(in crate::capture) struct Layout {
    pub(in crate::capture) channels: Vec<Channel>,
    /// The column of each channel.
    pub(super) columns: Vec<usize>,
    pub(super) separator: u8,
    pub(super) preamble_rows: usize,
    pub(super) clock: Clock,
}

impl Layout {
    pub(in crate::capture) fn find(head: &[u8], sample_rate: Option<u64>) -> Result<Self> {
        let mut table = Table::find(head)?;
        let listed = sigrok_names(&table);
        let first_row = table.rows[table.start].iter().map(text::name);
        // sigrok's channels are often called 0, 1, 2, so that its header looks like data.
        if listed.len() > 1 && listed.iter().cloned().eq(first_row) {
            table.start += 1;
        }
        let header = Header::above(&table);
        let axis = header.axis.or_else(|| rising_column(&table));
        let columns: Vec<_> = table.columns.iter().copied().filter(|&c| Some(c) != axis).collect();
        ensure!(!columns.is_empty(), "the table has a time column and no column of samples");
        let clock = clock(&table, &header, axis, &columns, sample_rate)?;
        let name = |(index, &column): (usize, &usize)| {
            let listed = listed.get(index).filter(|_| listed.len() == columns.len()).cloned();
            let name = listed.or_else(|| header.titles(&table, column).next());
            Channel::new(name.unwrap_or_else(|| format!("column {}", column + 1)), true)
        };
        let channels = columns.iter().enumerate().map(name).collect();
        Ok(Self { channels, columns, separator: table.separator, preamble_rows: header.end, clock })
    }
}

/// The rows that name the columns and give their units.
struct Header {
    rows: Vec<usize>,
    /// Where the data start, counting rows that are damaged.
    end: usize,
    /// The column whose title says that it holds the time or counts samples.
    axis: Option<usize>,
}

impl Header {
    fn above(table: &Table) -> Self {
        let filled = |&row: &usize| !is_blank(&table.rows[row]) && !is_remark(&table.rows[row]);
        let mut rows: Vec<_> = (0..table.start).rev().filter(filled).take(3).collect();
        rows.reverse();
        // A title alone misleads: a channel may be called X, and a preamble may say `Units,s`.
        let axes: Vec<_> =
            table.columns.iter().copied().filter(|&c| mostly_rises(table, c)).collect();
        let titled = |row: usize, is_axis: fn(&str) -> bool| {
            axes.iter().copied().find(|&column| is_axis(&cell(table, row, column)))
        };
        let axis_in = |row| titled(row, is_time_title).or_else(|| titled(row, is_index_title));
        let Some(lowest) = rows.iter().rposition(|&row| axis_in(row).is_some()) else {
            let rows = rows.last().copied().into_iter().collect();
            return Self { rows, end: table.start, axis: None };
        };
        let axis = axis_in(rows[lowest]);
        let has_number = |&&row: &&usize| {
            table.columns.iter().any(|&column| number(&table.rows[row], column).is_some())
        };
        let end = rows[lowest + 1..].iter().find(has_number).copied().unwrap_or(table.start);
        let top = rows[..lowest].iter().rposition(|&row| axis_in(row) != axis).map_or(0, |i| i + 1);
        Self { rows: rows[top..].iter().copied().filter(|&row| row < end).collect(), end, axis }
    }

    /// What is written above a column, from the top.
    fn titles(&self, table: &Table, column: usize) -> impl Iterator<Item = String> {
        self.rows.iter().map(move |&row| cell(table, row, column)).filter(|title| !title.is_empty())
    }
}

fn cell(table: &Table, row: usize, column: usize) -> String {
    text::name(table.rows.get(row).and_then(|row| row.get(column)).unwrap_or_default())
}

fn words(title: &str) -> Vec<String> {
    let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// `Time [s]`, `x-axis`, `Second`, `(us)`, `in s`.
fn is_time_title(title: &str) -> bool {
    let fits = |word: &String| {
        ["time", "timestamp", "temps", "zeit", "t", "x", "axis", "in"].contains(&word.as_str())
            || time_unit_power(word).is_some()
    };
    let words = words(title);
    !words.is_empty() && words != ["in"] && words.iter().all(fits)
}

fn is_index_title(title: &str) -> bool {
    ["sequence", "sample", "samples", "index", "sample number"].contains(&&*words(title).join(" "))
}

/// A few steps back are a fault in the time column, to be reported when the reading gets there.
fn mostly_rises(table: &Table, column: usize) -> bool {
    let values: Vec<_> = table.numbers(column).map(Decimal::to_f64).collect();
    let count = |is_step: fn(&f64, &f64) -> bool| {
        values.windows(2).filter(|p| is_step(&p[0], &p[1])).count()
    };
    count(f64::lt) > 4 * count(f64::gt)
}

/// The first column that keeps rising, for tables with no header or one in other words.
fn rising_column(table: &Table) -> Option<usize> {
    table.columns.iter().copied().find(|&column| {
        let values: Vec<_> = table.numbers(column).map(Decimal::to_f64).collect();
        values.is_sorted() && values.windows(2).filter(|pair| pair[0] < pair[1]).count() > 2
    })
}

fn clock(
    table: &Table,
    header: &Header,
    axis: Option<usize>,
    columns: &[usize],
    sample_rate: Option<u64>,
) -> Result<Clock> {
    let given = sample_rate.map(|rate| 1e9 / rate as f64);
    let stated = stated_period(table);
    let period = given.or(stated);
    let Some(column) = axis else {
        let Some(period) = period else {
            bail!("the table has no time column and states no sample rate: give --sample-rate");
        };
        return Ok(Clock::Rows { period, count: 0 });
    };
    let titles: Vec<_> = header.titles(table, column).collect();
    let unit = titles.iter().flat_map(|title| words(title)).find_map(|w| time_unit_power(&w));
    let is_whole = table.numbers(column).all(|number| number.to_f64().fract() == 0.0);
    let first = table.numbers(column).next().map_or(0.0, Decimal::to_f64);
    if let Some(period) = period.filter(|_| is_from_sigrok(table) && is_whole && first > 0.0) {
        // libsigrok 0.5 adds a truncated period for each sample, 41 ns at 24 MHz, starting at one
        // period. Its times are thus wrong, but count the samples exactly.
        return Ok(Clock::Index { column, period: period / first, first: None });
    }
    if is_whole && unit.is_none() {
        let Some(period) = period else {
            bail!(
                "column {} counts in whole numbers with no unit, and the table states no sample \
                 rate: give --sample-rate",
                column + 1
            );
        };
        return Ok(Clock::Index { column, period, first: None });
    }
    if let Some(period) = given {
        return Ok(Clock::Rows { period, count: 0 });
    }
    let unit = unit.unwrap_or(0);
    let mut stamps = Stamps::new(column, unit);
    // A logic analyser's rows of changes can be evenly spaced for a while by chance.
    let is_voltage = |number: Decimal| ![0.0, 1.0].contains(&number.to_f64());
    if columns.iter().any(|&column| table.numbers(column).any(is_voltage)) {
        stamps.step = even_step(table.numbers(column).map(|n| n.or_in_unit(unit)).collect());
    }
    Ok(Clock::Stamps(stamps))
}

/// The nanoseconds between times that are evenly spaced, but for their rounding.
fn even_step(stamps: Vec<Decimal>) -> Option<f64> {
    let (first, last) = (stamps.first()?, stamps.last()?);
    let since_first = |stamp: &Decimal| Some((stamp.picos()? - first.picos()?) as f64 / 1e3);
    let step = since_first(last)? / (stamps.len() - 1) as f64;
    // A spreadsheet drops trailing zeros, so one time alone does not show how they were rounded.
    let finest =
        |some: &[Decimal]| some.iter().map(|s| s.resolution() * 1e9).fold(f64::MAX, f64::min);
    let ends = finest(stamps.get(..16)?).max(finest(&stamps[stamps.len() - 16..]));
    let is_even = stamps.iter().enumerate().all(|(row, stamp)| {
        let slack = (stamp.resolution() * 1e9).max(ends) * 1.01;
        since_first(stamp).is_some_and(|nanos| (nanos - row as f64 * step).abs() <= slack)
    });
    (is_even && step > 0.0).then_some(step)
}

/// The rows above the data, each with its cells joined by commas.
fn preamble(table: &Table) -> impl Iterator<Item = String> {
    table.rows[..table.start].iter().map(|row| {
        let cells: Vec<_> = row.iter().map(text::name).filter(|cell| !cell.is_empty()).collect();
        cells.join(",")
    })
}

fn is_from_sigrok(table: &Table) -> bool {
    preamble(table).any(|line| line.contains("generated by libsigrok"))
}

/// The names in sigrok's `; Channels (2/4): D0, D3`.
fn sigrok_names(table: &Table) -> Vec<String> {
    let line = preamble(table).find(|line| line.contains("Channels ("));
    let names = line.as_ref().and_then(|line| line.split_once("):"));
    names.map_or(Vec::new(), |(_, names)| names.split(',').map(|n| n.trim().into()).collect())
}

/// The nanoseconds between samples, where the preamble gives them or the sample rate.
fn stated_period(table: &Table) -> Option<f64> {
    let seconds = |text: &str| Decimal::parse(text.as_bytes()).map(|n| n.to_f64() * 1e9);
    // Rigol puts the value under its name.
    let under_name = (0..table.start).find_map(|row| {
        let is_name = |cell| text::name(cell).eq_ignore_ascii_case("increment");
        let column = table.rows[row].iter().position(is_name)?;
        (row + 1..table.start).take(3).find_map(|below| seconds(&cell(table, below, column)))
    });
    let after_name = preamble(table).find_map(|line| {
        let line = line.to_lowercase().replace(char::is_whitespace, "");
        let value = |name: &str| Some(line.split_once(name)?.1.trim_start_matches([':', ',', '=']));
        // A comma in the value is a decimal one, or else the start of another cell.
        let readings =
            |name| value(name).into_iter().flat_map(|v| [v].into_iter().chain(v.split(',').next()));
        match readings("samplerate").find_map(|rate| parse_sample_rate(rate).ok()) {
            Some(rate) => Some(1e9 / rate as f64),
            None => readings("sampleinterval").chain(readings("tinc")).find_map(seconds),
        }
    });
    under_name.or(after_name).filter(|period| period.is_finite() && *period > 0.0)
}
