//! Tables of samples, as logic analysers, scopes and spreadsheets write them.

mod clock;
mod layout;
mod table;

use std::io::{self, Read};

use ::csv::{ByteRecord, ReaderBuilder};
use anyhow::{Result, bail, ensure};

pub(super) use self::layout::Layout;
use super::number::Decimal;
use super::{Reading, Sink, Source, text};

/// So many unreadable rows in a row are no longer a table.
const MAX_UNREADABLE_RUN: u32 = 100_000;
/// Scopes write 9.9e37 for a sample that is off the screen.
const MAX_VALUE: f64 = 1e30;

fn records<R: Read>(reader: R, separator: u8) -> ::csv::Reader<R> {
    ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(reader)
}

pub(super) fn read(
    source: &mut impl Source,
    layout: &Layout,
    only: Option<usize>,
    sink: &mut impl Sink,
    reading: &mut Reading,
) -> Result<()> {
    let guard = RowGuard { inner: text::from_start(source)?, row_len: 0, last_byte: b'\n' };
    let mut rows = records(guard, layout.separator);
    let mut row = ByteRecord::new();
    let mut clock = layout.clock.clone();
    let mut unreadable = Unreadable::default();
    let wanted = only.map_or(0..layout.columns.len(), |channel| channel..channel + 1);
    let mut preamble = layout.preamble_rows;
    let mut has_origin = false;
    while rows.read_byte_record(&mut row)? {
        rows.get_mut().row_len = 0;
        if preamble > 0 {
            preamble -= 1;
            continue;
        }
        unreadable.next_row()?;
        let cell = |column: usize| row.get(column).unwrap_or_default();
        let line = || row.position().map_or(0, ::csv::Position::line);
        // Checked first because the time of a row that was cut off cannot be trusted.
        if layout.columns.iter().all(|&column| cell(column).trim_ascii().is_empty()) {
            if !table::is_blank(&row) && !table::is_remark(&row) {
                unreadable.valueless_row = Some(line());
            }
            continue;
        }
        let Some(time) = clock.time_of(&row) else {
            if !table::is_remark(&row) {
                let stamp = clock.column().map_or(&[][..], cell);
                ensure!(
                    has_origin,
                    "line {}: all times count from this row's, but {} is not a usable time",
                    line(),
                    text::quoted(stamp)
                );
                unreadable.add(line(), stamp);
            }
            continue;
        };
        if time < reading.end {
            let (line, stamp) = (line(), text::quoted(clock.column().map_or(&[], cell)));
            if rows.read_byte_record(&mut row)? || rows.get_ref().ends_with_line_end() {
                bail!("line {line}: the time {stamp} is before that of the row above");
            }
            break;
        }
        (reading.end, has_origin) = (time, true);
        for channel in wanted.clone() {
            let cell = cell(layout.columns[channel]);
            match Decimal::parse(cell).map(Decimal::to_f64).filter(|v| v.abs() < MAX_VALUE) {
                Some(value) if sink.value(channel, time, value).is_break() => return Ok(()),
                Some(_) => unreadable.run = 0,
                None => unreadable.add(line(), cell),
            }
        }
    }
    reading.warnings.extend(unreadable.warning());
    if !rows.get_ref().ends_with_line_end() {
        reading.warnings.push(text::NO_LINE_END.into());
    }
    Ok(())
}

/// Counts the cells that were skipped.
#[derive(Default)]
struct Unreadable {
    count: u64,
    first: Option<String>,
    /// Rows since a value was last read.
    run: u32,
    /// The line of a row with a time alone. Scopes end on one, so it counts only if more follow.
    valueless_row: Option<u64>,
}

impl Unreadable {
    #[inline]
    fn next_row(&mut self) -> Result<()> {
        if let Some(line) = self.valueless_row.take() {
            self.add(line, b"");
        }
        self.run += 1;
        ensure!(
            self.run < MAX_UNREADABLE_RUN,
            "{MAX_UNREADABLE_RUN} rows in a row hold no sample; {}",
            self.warning().unwrap_or_else(|| "they are blank".into())
        );
        Ok(())
    }

    #[cold]
    fn add(&mut self, line: u64, cell: &[u8]) {
        self.count += 1;
        self.first.get_or_insert_with(|| format!("{} in line {line}", text::quoted(cell)));
    }

    fn warning(&self) -> Option<String> {
        let first = self.first.as_ref()?;
        Some(match self.count {
            1 => format!("skipped {first}, which is not a usable number"),
            count => format!("skipped {count} cells that are not usable numbers, first {first}"),
        })
    }
}

/// Stops the CSV parser from gathering a row without end, as after a quote that is never closed.
struct RowGuard<R> {
    inner: R,
    row_len: usize,
    last_byte: u8,
}

impl<R> RowGuard<R> {
    fn ends_with_line_end(&self) -> bool {
        b"\r\n".contains(&self.last_byte)
    }
}

impl<R: Read> Read for RowGuard<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.row_len > text::MAX_LINE {
            return Err(io::Error::other("a line is too long: no row ends within 256 KiB"));
        }
        let count = self.inner.read(buffer)?;
        self.row_len += count;
        self.last_byte = buffer[..count].last().copied().unwrap_or(self.last_byte);
        Ok(count)
    }
}
