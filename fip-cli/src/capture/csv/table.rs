//! Finds the block of samples in the start of a file: its separator, columns and first row.

use std::collections::HashSet;
use std::io::Read;

use ::csv::{ByteRecord, ReaderBuilder};
use anyhow::{Context, Result, ensure};

use super::cell::{could_be_sample, fraction_len, is_unknown};
use crate::capture::number::Decimal;
use crate::capture::text;

const SEPARATORS: [u8; 5] = *b"\t;, |";
const MAX_COLUMNS: usize = 1024;
/// Rows looked at. A longer preamble is not found.
const MAX_ROWS: usize = 20_000;
/// Notes that stand beside a table have fewer numbers than this in a column.
const MIN_SAMPLES: usize = 32;

pub(super) fn records<R: Read>(reader: R, separator: u8) -> ::csv::Reader<R> {
    ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(reader)
}

/// Reads the next row, if there is one. Any run of spaces is one separator, as in aligned columns.
#[inline]
pub(super) fn read_row(
    reader: &mut ::csv::Reader<impl Read>,
    separator: u8,
    row: &mut ByteRecord,
) -> ::csv::Result<bool> {
    let has_row = reader.read_byte_record(row)?;
    if separator == b' ' && row.iter().any(<[u8]>::is_empty) {
        let position = row.position().cloned();
        *row = row.iter().filter(|cell| !cell.is_empty()).collect();
        row.set_position(position);
    }
    Ok(has_row)
}

pub(super) struct Table {
    pub(super) separator: u8,
    /// Every row looked at, the preamble too.
    pub(super) rows: Vec<ByteRecord>,
    /// The columns that hold times or samples.
    pub(super) columns: Vec<usize>,
    /// The first row of samples.
    pub(super) start: usize,
}

impl Table {
    pub(super) fn find(head: &[u8]) -> Result<Self> {
        // A decimal comma makes `0,5;1,5` look split at commas too, so commas come after the
        // separators that are never part of a number. One column needs no separator at all.
        let tables = || SEPARATORS.iter().filter_map(|&separator| Self::split(head, separator));
        let table = tables()
            .find(|table| table.columns.len() > 1 && !table.splits_decimal_commas())
            .or_else(|| tables().filter(Self::is_one_column).rev().max_by_key(Self::split_notes))
            .or_else(|| tables().next());
        let table = table.context(
            "no samples: this is not a VCD or sigrok .sr file, and it has no rows of numbers",
        )?;
        ensure!(table.columns.len() <= MAX_COLUMNS, "more than {MAX_COLUMNS} columns");
        Ok(table)
    }

    fn split(head: &[u8], separator: u8) -> Option<Self> {
        // Clones are only as large as their own row, whereas `byte_records` sizes each row after
        // the longest so far.
        let mut reader = records(head, separator);
        let (mut rows, mut row) = (Vec::new(), ByteRecord::new());
        while rows.len() < MAX_ROWS && read_row(&mut reader, separator, &mut row).ok()? {
            let mut copy = ByteRecord::with_capacity(row.as_slice().len(), row.len());
            copy.extend(&row);
            rows.push(copy);
        }
        // The end of what was read is past any preamble, so it shows the shape of the data.
        let last: Vec<_> = rows.iter().rev().filter(|row| is_filled(row)).take(15).collect();
        let width = last.iter().map(|row| row.len()).max()?;
        let count = |column, is_sample: fn(&[u8]) -> bool| {
            last.iter().filter(|row| row.get(column).is_some_and(is_sample)).count()
        };
        let most = (0..width).map(|c| count(c, could_be_sample)).max().filter(|&most| most > 1)?;
        let mostly = |is_sample: fn(&[u8]) -> bool| -> Vec<_> {
            (0..width).filter(|&column| count(column, is_sample) * 2 > most).collect()
        };
        let (columns, numeric) = (mostly(could_be_sample), mostly(is_number));
        // Titles such as `A` and `D0` could be hex, so numbers mark the data where there are any.
        let is_data = |row: &ByteRecord| match numeric[..] {
            [] => columns.iter().all(|&column| row.get(column).is_some_and(could_be_sample)),
            _ => numeric.iter().all(|&column| number(row, column).is_some()),
        };
        // A lone column of numbers also stands in a preamble's `name,value` rows.
        let is_run = |start: &usize| {
            let run = rows[*start..].iter().filter(|row| !is_blank(row)).take(3);
            // Under a row of keys stands one of values, which the titles follow.
            let is_values = rows[*start].iter().skip(width).any(|cell| !cell.is_empty())
                && run.clone().nth(1).is_some_and(|next| !is_data(next));
            is_data(&rows[*start])
                && !is_values
                && run.clone().filter(|row| is_data(row)).count() * 2 > run.count()
        };
        let start = (0..rows.len()).find(is_run)?;
        let mut table = Self { separator, rows, columns, start };
        if table.columns.len() <= MAX_COLUMNS {
            table.take_in_rows_above();
            table.leave_out_keyed_rows();
            table.take_in_sparse_columns(width);
        }
        Some(table)
    }

    /// Whether the data are one column, mostly of numbers.
    fn is_one_column(&self) -> bool {
        let rows = self.rows.len() - self.start;
        matches!(self.columns[..], [column] if 2 * self.numbers(column).count() > rows)
    }

    /// How many rows of the preamble the separator splits. A space would split any.
    fn split_notes(&self) -> usize {
        self.rows[..self.start].iter().filter(|row| row.len() > 1 && self.separator != b' ').count()
    }

    /// Whether two columns under one title are the halves of numbers such as `2,500`.
    fn splits_decimal_commas(&self) -> bool {
        let titles = self.rows[..self.start].iter().rfind(|row| is_filled(row));
        let is_digits = |cell: &[u8]| cell.iter().all(u8::is_ascii_digit);
        self.separator == b','
            && self.columns == [0, 1]
            && titles.is_some_and(|titles| titles.len() == 1)
            && self.cells(0).all(|cell| is_digits(cell.strip_prefix(b"-").unwrap_or(cell)))
            && self.cells(1).all(|cell| cell.first().is_some_and(u8::is_ascii_digit))
            && self.cells(1).any(|cell| matches!(cell, [b'0', b'0'..=b'9', ..]))
            && !self.keeps_rising(0)
    }

    /// Yokogawa and LabVIEW keep the first column for the preamble's keys, and leave it empty in the
    /// data. So the preamble's values stand right above the samples, and can look like them.
    fn leave_out_keyed_rows(&mut self) {
        let has_key = |row: &ByteRecord| is_filled(row) && !row[0].trim_ascii().is_empty();
        let Some(last) = self.rows.iter().rposition(has_key) else { return };
        let keyed: Vec<_> = self.rows[..=last].iter().filter(|row| is_filled(row)).collect();
        // A column of remarks has gaps or repeats, and no more than its title above the data.
        let keys: HashSet<_> = keyed.iter().map(|row| &row[0]).collect();
        let is_preamble = self.columns.first() == Some(&1)
            && (self.start..self.rows.len().saturating_sub(MIN_SAMPLES)).contains(&last)
            && keyed.iter().all(|row| has_key(row))
            && 2 * keys.len() > keyed.len()
            && self.rows[..self.start].iter().filter(|row| is_filled(row)).count() != 1
            && !self.columns.iter().any(|&column| self.keeps_rising(column));
        if is_preamble {
            let is_data = |&row: &usize| is_filled(&self.rows[row]);
            self.start = (last + 1..self.rows.len()).find(is_data).unwrap_or(self.start);
        }
    }

    /// The data may begin with rows in which some column is no number yet. They are samples of the
    /// other columns all the same, and all times count from the first.
    fn take_in_rows_above(&mut self) {
        let axis = self.columns.iter().copied().find(|&column| self.keeps_rising(column));
        let above: Vec<_> = (0..self.start).rev().filter(|&r| is_filled(&self.rows[r])).collect();
        let like_data = if axis.is_none() { self.rows_like_data(&above) } else { 0 };
        for (place, &index) in above.iter().enumerate() {
            let (row, below) = (&self.rows[index], &self.rows[self.start]);
            let higher = above.get(place + 1).map(|&index| &self.rows[index]);
            let cell = |column| row.get(column).unwrap_or_default();
            let continues_axis = axis.and_then(|axis| number(row, axis).zip(number(below, axis)));
            let continues_axis = continues_axis.is_some_and(|(a, b)| a.to_f64() <= b.to_f64());
            // The name of a state repeats from row to row, and a preamble's key does not.
            let fits = |&column: &usize| {
                let repeats = |other: &ByteRecord| other.get(column) == Some(cell(column));
                could_be_sample(cell(column))
                    || is_placeholder(cell(column))
                    || repeats(below)
                    || higher.is_some_and(repeats)
            };
            let is_data = continues_axis
                || place < like_data
                || self.columns.iter().all(fits)
                    && axis.is_none_or(|axis| is_number(cell(axis)))
                    && (self.columns.iter().any(|&column| is_number(cell(column)))
                        || higher.is_some() && self.columns.iter().all(|&c| is_unknown(cell(c))));
            if !is_data {
                return;
            }
            self.start = index;
        }
    }

    /// How many of the rows `above` the data, nearest first, one column shows to be data too. It has
    /// numbers in more of them than a preamble would, or in all of them up to a row of titles it has
    /// bits, or numbers like its later ones.
    fn rows_like_data(&self, above: &[usize]) -> usize {
        let width = self.rows[self.start].len();
        let rows =
            above.iter().map(|&index| &self.rows[index]).take_while(|row| row.len() == width);
        let in_column = |&column: &usize| {
            let count = rows.clone().take_while(|row| number(row, column).is_some()).count();
            let is_bit = |row: &ByteRecord| matches!(row[column].trim_ascii(), b"0" | b"1");
            let is_titled = rows.clone().nth(count).is_some() && above.len() == count + 1;
            let is_like_later = |row: &ByteRecord| {
                let later =
                    || self.cells(column).filter(|c| fraction_len(c) == fraction_len(&row[column]));
                let later = || later().filter_map(Decimal::parse).map(Decimal::to_f64);
                number(row, column).map(Decimal::to_f64).is_some_and(|own| {
                    later().any(|other| other <= own) && later().any(|other| other >= own)
                })
            };
            let all = |is: &dyn Fn(&ByteRecord) -> bool| rows.clone().take(count).all(is);
            let is_data = count > MIN_SAMPLES
                || is_titled && (all(&is_bit) || count > 1 && all(&is_like_later));
            if is_data { count } else { 0 }
        };
        self.columns.iter().filter(|&&column| column < width).map(in_column).max().unwrap_or(0)
    }

    /// A column that is empty or text in the last rows looked at may hold samples in the others.
    fn take_in_sparse_columns(&mut self, width: usize) {
        let has_samples = |&column: &usize| {
            self.columns.contains(&column) || self.numbers(column).nth(MIN_SAMPLES).is_some()
        };
        self.columns = (0..width.min(MAX_COLUMNS + 1)).filter(has_samples).collect();
    }

    /// The cells of a column, from the first row of data.
    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows[self.start..].iter().filter_map(move |row| row.get(column))
    }

    /// The numbers in a column, from the first row of data.
    pub(super) fn numbers(&self, column: usize) -> impl Iterator<Item = Decimal> + Clone {
        self.cells(column).filter_map(Decimal::parse)
    }

    /// The text of any cell, which is empty where there is none.
    pub(super) fn text(&self, row: usize, column: usize) -> String {
        text::name(self.rows.get(row).and_then(|row| row.get(column)).unwrap_or_default())
    }

    /// How often a column's number is above that of the row before, the same, and below it.
    pub(super) fn steps(&self, column: usize) -> [usize; 3] {
        let values = self.numbers(column).map(Decimal::to_f64);
        let mut steps = [0; 3];
        for (before, value) in values.clone().zip(values.skip(1)) {
            steps[usize::from(value <= before) + usize::from(value < before)] += 1;
        }
        steps
    }

    /// Whether a column rises as times do, which go back only where a long segment ends.
    pub(super) fn keeps_rising(&self, column: usize) -> bool {
        let [up, _, down] = self.steps(column);
        up > 2 && up > 300 * down
    }
}

pub(super) fn number(row: &ByteRecord, column: usize) -> Option<Decimal> {
    Decimal::parse(row.get(column)?)
}

fn is_number(cell: &[u8]) -> bool {
    Decimal::parse(cell).is_some()
}

/// What tools write where they have no sample.
fn is_placeholder(cell: &[u8]) -> bool {
    let word = text::name(cell).to_lowercase();
    word.chars().all(|c| "-?*".contains(c))
        || ["nan", "na", "n/a", "#n/a", "null"].contains(&&*word)
}

pub(super) fn is_blank(row: &ByteRecord) -> bool {
    row.as_slice().iter().all(|&byte| byte <= b' ')
}

/// A comment, or a line that sigrok-cli mixes into its output.
pub(super) fn is_remark(row: &ByteRecord) -> bool {
    let marks = [&b";"[..], b"# ", b"META ", b"FRAME-", b"```"];
    marks.iter().any(|mark| row.as_slice().starts_with(mark))
}

pub(super) fn is_filled(row: &ByteRecord) -> bool {
    !is_blank(row) && !is_remark(row)
}
