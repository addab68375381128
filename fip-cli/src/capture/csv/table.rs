//! Finds the block of numbers in the start of a file: its separator, columns and first row.

use ::csv::ByteRecord;
use anyhow::{Context, Result, ensure};

use crate::capture::number::Decimal;

const SEPARATORS: [u8; 5] = *b"\t;, |";
const MAX_COLUMNS: usize = 1024;
/// Rows looked at. A longer preamble is not found.
const MAX_ROWS: usize = 20_000;

pub(super) struct Table {
    pub(super) separator: u8,
    /// Every row looked at, the preamble too.
    pub(super) rows: Vec<ByteRecord>,
    /// The columns that hold numbers.
    pub(super) columns: Vec<usize>,
    /// The first row of numbers.
    pub(super) start: usize,
}

impl Table {
    pub(super) fn find(head: &[u8]) -> Result<Self> {
        // A decimal comma makes `0,5;1,5` look split at commas too, so commas come after the
        // separators that are never part of a number. One column needs no separator at all.
        let mut tables = SEPARATORS.iter().filter_map(|&separator| Self::split(head, separator));
        let table = tables
            .find(|table| table.columns.len() > 1)
            .or_else(|| SEPARATORS.iter().find_map(|&separator| Self::split(head, separator)));
        let table = table.context(
            "no samples: this is not a VCD or sigrok .sr file, and it has no rows of numbers",
        )?;
        ensure!(table.columns.len() <= MAX_COLUMNS, "more than {MAX_COLUMNS} columns");
        Ok(table)
    }

    fn split(head: &[u8], separator: u8) -> Option<Self> {
        // Clones are only as large as their own row, whereas `byte_records` sizes each row after
        // the longest so far.
        let mut reader = super::records(head, separator);
        let (mut rows, mut row) = (Vec::new(), ByteRecord::new());
        while rows.len() < MAX_ROWS && reader.read_byte_record(&mut row).ok()? {
            let mut copy = ByteRecord::with_capacity(row.as_slice().len(), row.len());
            copy.extend(&row);
            rows.push(copy);
        }
        // The end of what was read is past any preamble, so it shows the shape of the data.
        let filled = rows.iter().rev().filter(|row| !is_blank(row) && !is_remark(row));
        let last: Vec<_> = filled.take(15).collect();
        let width = last.iter().map(|row| row.len()).max()?;
        let count = |column| last.iter().filter(|row| number(row, column).is_some()).count();
        let most = (0..width).map(count).max().filter(|&most| most > 1)?;
        let columns: Vec<_> = (0..width).filter(|&column| count(column) * 2 > most).collect();
        let is_data = |row: &ByteRecord| columns.iter().all(|&c| number(row, c).is_some());
        // A lone column of numbers also stands in a preamble's `name,value` rows.
        let is_run = |start: &usize| {
            let run = rows[*start..].iter().filter(|row| !is_blank(row)).take(3);
            is_data(&rows[*start])
                && run.clone().filter(|row| is_data(row)).count() * 2 > run.count()
        };
        let start = (0..rows.len()).find(is_run)?;
        Some(Self { separator, rows, columns, start })
    }

    /// The numbers in a column, from the first row of data.
    pub(super) fn numbers(&self, column: usize) -> impl Iterator<Item = Decimal> {
        self.rows[self.start..].iter().filter_map(move |row| number(row, column))
    }
}

pub(super) fn number(row: &ByteRecord, column: usize) -> Option<Decimal> {
    Decimal::parse(row.get(column)?)
}

pub(super) fn is_blank(row: &ByteRecord) -> bool {
    row.as_slice().iter().all(|&byte| byte <= b' ')
}

/// A comment, or a line that sigrok-cli mixes into its output.
pub(super) fn is_remark(row: &ByteRecord) -> bool {
    let marks = [&b";"[..], b"# ", b"META ", b"FRAME-", b"```"];
    marks.iter().any(|mark| row.as_slice().starts_with(mark))
}
