//! The rows that name a table's columns, and what they say: which is the time, units and radices.

use super::cell::Radix;
use super::table::{Table, is_filled, number};
use crate::capture::Bits;
use crate::capture::number::{time_unit_power, volt_unit_power};

pub(super) struct Header {
    rows: Vec<usize>,
    /// The row in which an FPGA analyser gives each column's radix.
    radix_row: Option<usize>,
    /// Where the data start, counting rows that are damaged.
    pub(super) end: usize,
    /// The column that holds the time or counts samples.
    pub(super) axis: Option<usize>,
}

impl Header {
    pub(super) fn above(table: &Table) -> Self {
        let filled = (0..table.start).rev().filter(|&row| is_filled(&table.rows[row]));
        let mut rows: Vec<_> = filled.take(3).collect();
        rows.reverse();
        let radix_row = rows.pop_if(|row| is_radix_row(table, *row));
        // A title alone misleads: a channel may be called X, and a preamble may say `Units,s`.
        // A few steps back are segments, or a fault that is reported when the reading gets there.
        let mostly_rises =
            |&column: &usize| matches!(table.steps(column), [up, _, down] if up > 4 * down);
        let axes: Vec<_> = table.columns.iter().copied().filter(mostly_rises).collect();
        let titled = |row: usize, is_axis: fn(&str) -> bool| {
            axes.iter().copied().find(|&column| is_axis(&table.text(row, column)))
        };
        let axis_in = |row| titled(row, is_time_title).or_else(|| titled(row, is_index_title));
        let Some(lowest) = rows.iter().rposition(|&row| axis_in(row).is_some()) else {
            let has_units = rows.last().is_some_and(|&row| is_unit_row(table, row));
            rows.drain(..rows.len().saturating_sub(1 + usize::from(has_units)));
            let mut header = Self { rows, radix_row, end: table.start, axis: None };
            header.axis = axes.iter().copied().find(|&c| header.is_untitled_axis(table, c));
            return header;
        };
        let axis = axis_in(rows[lowest]);
        let has_number = |&&row: &&usize| {
            table.columns.iter().any(|&column| number(&table.rows[row], column).is_some())
        };
        let end = rows[lowest + 1..].iter().find(has_number).copied().unwrap_or(table.start);
        let top = rows[..lowest].iter().rposition(|&row| axis_in(row) != axis).map_or(0, |i| i + 1);
        let rows = rows[top..].iter().copied().filter(|&row| row < end).collect();
        Self { rows, radix_row, end, axis }
    }

    /// Takes a rising column with a unit of time, such as `Tiempo (s)`, in place of row numbers.
    pub(super) fn prefer_times(&mut self, table: &Table) {
        let has_unit = |&column: &usize| self.time_unit(table, column).is_some();
        let is_whole = |column| table.numbers(column).all(|number| number.whole().is_some());
        if self.axis.is_some_and(|axis| !has_unit(&axis) && is_whole(axis)) {
            let mut timed = table.columns.iter().copied().filter(has_unit);
            self.axis = timed.find(|&column| table.keeps_rising(column)).or(self.axis);
        }
    }

    /// For tables with no header, or one in other words. A counter in the design under test rises
    /// too, but it has a range of bits in its title, or stays at a number for several rows.
    fn is_untitled_axis(&self, table: &Table, column: usize) -> bool {
        let has_bits = self.titles(table, column).any(|title| Bits::split(&title).is_some());
        let is_whole = table.numbers(column).all(|number| number.whole().is_some());
        let [up, same, _] = table.steps(column);
        let is_counter = is_whole && same > up && self.time_unit(table, column).is_none();
        table.keeps_rising(column) && !has_bits && !is_counter
    }

    /// What is written above a column, from the top.
    pub(super) fn titles(&self, table: &Table, column: usize) -> impl Iterator<Item = String> {
        self.rows.iter().map(move |&row| table.text(row, column)).filter(|title| !title.is_empty())
    }

    fn words(&self, table: &Table, column: usize) -> impl Iterator<Item = String> {
        self.titles(table, column).flat_map(|title| words(&title))
    }

    /// The power of ten that turns a column's times into seconds.
    pub(super) fn time_unit(&self, table: &Table, column: usize) -> Option<i32> {
        self.words(table, column).find_map(|word| time_unit_power(&word))
    }

    /// The power of ten that turns a column's samples into volts: from `(mV)`, `A_mV`, `CH1mV`
    /// or `[mV] CH1`.
    pub(super) fn volt_unit(&self, table: &Table, column: usize) -> Option<i32> {
        let unit = |title: String| {
            let last = words(&title).pop()?;
            let mut apart = title.rsplit([' ', ',', '(', ')', '[', ']']);
            volt_unit_power(last.rsplit(|c: char| c.is_ascii_digit()).next()?)
                .or_else(|| apart.find_map(volt_unit_power))
        };
        self.titles(table, column).filter_map(unit).last()
    }

    pub(super) fn radix(&self, table: &Table, column: usize) -> Option<Radix> {
        let stated = self.radix_row.map(|row| table.text(row, column));
        let in_brackets = || self.titles(table, column).find(|title| title.ends_with([']', ')']));
        Radix::named(words(&stated.or_else(in_brackets)?).last()?)
    }

    /// Whether a column other than the axis only numbers the rows or the segments.
    pub(super) fn is_numbering(&self, table: &Table, column: usize) -> bool {
        let [up, _, down] = table.steps(column);
        up > 4 * down
            && self
                .titles(table, column)
                .any(|title| is_index_title(&title) || is_segment_title(&title))
    }

    /// Whether a column has a title, and none that means time or sample numbers.
    pub(super) fn has_other_title(&self, table: &Table, column: usize) -> bool {
        let mut titles = self.titles(table, column).peekable();
        titles.peek().is_some() && titles.all(|t| !is_time_title(&t) && !is_index_title(&t))
    }

    pub(super) fn has_segment_column(&self, table: &Table) -> bool {
        let mut titles = table.columns.iter().flat_map(|&column| self.titles(table, column));
        titles.any(|title| is_segment_title(&title))
    }
}

fn words(title: &str) -> Vec<String> {
    let words = title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// `Radix - UNSIGNED,UNSIGNED,HEX`.
fn is_radix_row(table: &Table, row: usize) -> bool {
    let names_radix = |&column: &usize| match &words(&table.text(row, column))[..] {
        [word] => Radix::named(word).is_some(),
        _ => false,
    };
    words(&table.text(row, 0)).first().is_some_and(|word| word == "radix")
        || row > 0 && table.columns.iter().all(names_radix)
}

/// `(V),(mV)`.
fn is_unit_row(table: &Table, row: usize) -> bool {
    let is_unit = |word: &String| volt_unit_power(word).or(time_unit_power(word)).is_some();
    table
        .columns
        .iter()
        .all(|&c| matches!(&words(&table.text(row, c))[..], [word] if is_unit(word)))
}

/// `Time [s]`, `x-axis`, `Second`, `(us)`, `in s`, `time unit: ns`.
fn is_time_title(title: &str) -> bool {
    let names = ["time", "timestamp", "temps", "zeit", "t", "x", "axis", "in", "unit"];
    let fits = |word: &String| names.contains(&word.as_str()) || time_unit_power(word).is_some();
    let words = words(title);
    !words.is_empty() && words != ["in"] && words != ["unit"] && words.iter().all(fits)
}

fn is_index_title(title: &str) -> bool {
    let titles = [
        "sequence",
        "sample",
        "samples",
        "index",
        "sample number",
        "sample in buffer",
        "sample in window",
    ];
    titles.contains(&&*words(title).join(" "))
}

fn is_segment_title(title: &str) -> bool {
    ["segment", "segment number", "segment index"].contains(&&*words(title).join(" "))
}
