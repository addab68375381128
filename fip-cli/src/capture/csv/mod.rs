//! Tables of samples, as logic analysers, scopes and spreadsheets write them.

mod cell;
mod clock;
mod columns;
mod header;
mod layout;
mod preamble;
mod segments;
mod spacing;
mod table;
mod unreadable;

use std::io::{self, Read};
use std::ops::ControlFlow;

use ::csv::ByteRecord;
use anyhow::{Result, bail, ensure};

use self::cell::{Sample, Word};
use self::columns::{Column, Content};
pub(super) use self::layout::Layout;
use self::segments::{Place, Timeline};
use self::unreadable::Unreadable;
use super::channels::within;
use super::wire::{State, Wire};
use super::{Reading, Sink, Source, text};

const CUT_OFF: &str = "the file is cut off in its last row";
const UNTIMED_SEGMENTS: &str = "the file's times start anew in each segment and it does not say \
    when each was taken, so the segments are laid end to end";

pub(super) fn read(
    source: &mut impl Source,
    layout: &Layout,
    wanted: &[usize],
    sink: &mut impl Sink,
    reading: &mut Reading,
) -> Result<()> {
    let guard = RowGuard { inner: text::from_start(source)?, row_len: 0, last_byte: b'\n' };
    let mut rows = table::records(guard, layout.separator);
    let (mut row, mut next) = (ByteRecord::new(), ByteRecord::new());
    let (mut clock, mut timeline) = (layout.clock.clone(), Timeline::new(&layout.segments));
    let mut unreadable = Unreadable::default();
    let mut readers: Vec<_> =
        layout.columns.iter().filter_map(|c| ColumnReader::new(c, wanted)).collect();
    let mut preamble = layout.preamble_rows;
    let mut has_origin = false;
    // The reading is one row ahead, so that it knows which row is the last.
    let mut has_next = table::read_row(&mut rows, layout.separator, &mut next)?;
    while has_next {
        std::mem::swap(&mut row, &mut next);
        rows.get_mut().row_len = 0;
        has_next = table::read_row(&mut rows, layout.separator, &mut next)?;
        if preamble > 0 {
            preamble -= 1;
            continue;
        }
        let may_be_cut = !has_next && !rows.get_ref().ends_with_line_end();
        if may_be_cut && is_cut(&row, layout) {
            reading.warnings.push(CUT_OFF.into());
            break;
        }
        unreadable.next_row()?;
        let cell = |column: usize| row.get(column).unwrap_or_default();
        let line = || row.position().map_or(0, ::csv::Position::line);
        let has_sample = layout.columns.iter().any(|c| !cell(c.index).trim_ascii().is_empty());
        let Some(nanos) = has_sample.then(|| clock.time_of(&row)).flatten() else {
            let stamp = clock.column().filter(|_| has_sample).map_or(&[][..], cell);
            if table::is_filled(&row) {
                ensure!(
                    has_origin || !has_sample,
                    "line {}: all times count from this row's, but {} is not a usable time",
                    line(),
                    text::quoted(stamp)
                );
                unreadable.add_row(line(), stamp, has_sample);
            }
            timeline.next_tag =
                preamble::segment_time(&row, layout.separator).or(timeline.next_tag);
            continue;
        };
        let time = match timeline.place(nanos) {
            Place::At(time) => time,
            Place::AfterPause(time) => {
                unreadable.forget_rows();
                sink.pause(reading.end, time);
                time
            }
            Place::TooEarly if may_be_cut => {
                reading.warnings.push(CUT_OFF.into());
                break;
            }
            Place::TooEarly => {
                let stamp = text::quoted(clock.column().map_or(&[], cell));
                bail!("line {}: the time {stamp} is before that of the row above", line());
            }
        };
        unreadable.count_rows();
        (reading.end, has_origin) = (time, true);
        for reader in &mut readers {
            let cell = cell(reader.column.index);
            match reader.read(cell, time, sink) {
                Some(ControlFlow::Break(())) => return Ok(()),
                Some(ControlFlow::Continue(())) => unreadable.run = 0,
                None => unreadable.add(line(), cell),
            }
        }
    }
    reading.warnings.extend(unreadable.finish());
    reading.warnings.extend(timeline.has_guessed.then(|| UNTIMED_SEGMENTS.into()));
    Ok(())
}

/// Whether a last row with no line end lacks something. Many whole files end without one too.
fn is_cut(row: &ByteRecord, layout: &Layout) -> bool {
    let (column, fraction_len) = layout.last_column;
    match row.get(column) {
        _ if !table::is_filled(row) => false,
        None => true,
        Some(_) if row.len() > column + 1 => false,
        // Some scopes end on a row that has a time and no samples.
        Some([]) => layout.columns.iter().any(|c| row.get(c.index) != Some(&[])),
        Some(cell) => {
            !cell::could_be_sample(cell)
                || fraction_len.is_some_and(|len| cell::fraction_len(cell) < len)
        }
    }
}

/// Gives the wanted channels of one column.
struct ColumnReader<'a> {
    column: &'a Column,
    wires: Vec<(usize, Wire)>,
}

impl<'a> ColumnReader<'a> {
    fn new(column: &'a Column, wanted: &[usize]) -> Option<Self> {
        let wires: Vec<_> =
            within(wanted, &column.channels).iter().map(|&c| (c, Wire::Undriven)).collect();
        (!wires.is_empty()).then_some(Self { column, wires })
    }

    /// `None` if the cell is unreadable.
    #[inline]
    fn read(&mut self, cell: &[u8], time: u64, sink: &mut impl Sink) -> Option<ControlFlow<()>> {
        let first = self.column.channels.start;
        Some(match self.column.content {
            Content::Numbers(power) => {
                let state = match Sample::parse(cell, power)? {
                    Sample::State(state) => state,
                    Sample::Volts(0.0) => State::Low,
                    Sample::Volts(1.0) => State::High,
                    Sample::Volts(volts) => {
                        // Nothing may now be said of the time before this sample.
                        self.wires[0].1 = Wire::PushPull;
                        return Some(sink.value(first, time, volts));
                    }
                };
                self.wires[0].1.take(time, state, |time, high| sink.value(first, time, high.into()))
            }
            Content::Words(radix) => {
                let word = Word::parse(cell, radix)?;
                self.wires.iter_mut().try_for_each(|(channel, wire)| {
                    wire.take(time, word.bit(*channel - first), |t, high| {
                        sink.level(*channel, t, high)
                    })
                })
            }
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
