//! All that the start of a file tells about reading the rest: its columns and its clock.

use anyhow::{Context, Result, ensure};

use super::cell::fraction_len;
use super::clock::{Clock, Stamps};
use super::columns::{self, Column};
use super::header::Header;
use super::preamble::Preamble;
use super::segments::Segments;
use super::spacing::Spacing;
use super::table::{Table, is_filled};
use crate::capture::number::Decimal;
use crate::capture::{Channels, text};

pub(in crate::capture) struct Layout {
    pub(in crate::capture) channels: Channels,
    /// In the order of their channels.
    pub(super) columns: Vec<Column>,
    pub(super) separator: u8,
    pub(super) preamble_rows: usize,
    pub(super) clock: Clock,
    pub(super) segments: Segments,
    /// The last column of samples, and how many bytes its cells have from their decimal mark on,
    /// if all have the same. A shorter cell at the very end of the file was cut off.
    pub(super) last_column: (usize, Option<usize>),
}

impl Layout {
    pub(in crate::capture) fn sample_period(&self) -> Option<f64> {
        self.clock.period()
    }

    pub(in crate::capture) fn find(head: &[u8], sample_rate: Option<u64>) -> Result<Self> {
        let mut table = Table::find(head)?;
        let listed = Preamble::of(&table).sigrok_names();
        let first_row = table.rows[table.start].iter().map(text::name);
        // sigrok's channels are often called 0, 1, 2, so that its header looks like data.
        if listed.len() > 1 && listed.into_iter().eq(first_row) {
            table.start += 1;
        }
        let (mut header, preamble) = (Header::above(&table), Preamble::of(&table));
        if sample_rate.is_none() && preamble.period().is_none() {
            header.prefer_times(&table);
        }
        let has_samples = |&c: &usize| Some(c) != header.axis && !header.is_numbering(&table, c);
        let sampled: Vec<_> = table.columns.iter().copied().filter(has_samples).collect();
        let (channels, columns) = columns::of(&table, &header, &preamble, &sampled);
        ensure!(channels.len() > 0, "the table has a time column and no column of samples");
        let clock = clock(&table, &header, &preamble, &sampled, sample_rate)?;
        let segments = Segments {
            are_declared: preamble.declares_segments() || header.has_segment_column(&table),
            listed_times: preamble.segment_times(),
            first_tag: preamble.segment_time(),
            period: clock.period(),
            may_leap: clock.is_evenly_stamped(),
        };
        let last = table.columns.last().copied().unwrap_or(0);
        let lens: Vec<_> = table.cells(last).map(fraction_len).collect();
        // The last cell may be the one that is cut off.
        let common_len =
            lens.first().filter(|&first| lens[..lens.len() - 1].iter().all(|len| len == first));
        Ok(Self {
            channels,
            columns,
            separator: table.separator,
            preamble_rows: header.end,
            clock,
            segments,
            last_column: (last, common_len.copied()),
        })
    }
}

fn clock(
    table: &Table,
    header: &Header,
    preamble: &Preamble<'_>,
    sampled: &[usize],
    sample_rate: Option<u64>,
) -> Result<Clock> {
    let given = sample_rate.map(|rate| 1e9 / rate as f64);
    let period = given.or_else(|| preamble.period());
    let rows = |period| Clock::Rows { period, count: 0, segment_len: preamble.segment_len() };
    let Some(column) = header.axis else {
        let fault = "the table has no time column and states no sample rate: give --sample-rate";
        return period.map(rows).context(fault);
    };
    let unit = header.time_unit(table, column);
    let is_whole = table.numbers(column).all(|number| number.to_f64().fract() == 0.0);
    let first = table.numbers(column).next().map_or(0.0, Decimal::to_f64);
    if let Some(period) = period.filter(|_| is_whole && first > 0.0 && preamble.is_from_sigrok()) {
        // libsigrok 0.5 adds a truncated period for each sample, 41 ns at 24 MHz, starting at one
        // period. Its times are thus wrong, but count the samples exactly.
        return Ok(Clock::Index { column, period: period / first, first: None });
    }
    // A preamble's unit of time may be that of its own entries, above a column of sample numbers.
    let counts_by_one = || table.numbers(column).nth(1).is_some_and(|n| n.to_f64() == first + 1.0);
    let unit = unit
        .or_else(|| preamble.time_unit().filter(|&unit| !is_whole || unit < 0 && !counts_by_one()));
    if is_whole && unit.is_none() {
        let period = period.with_context(|| {
            format!(
                "column {} counts in whole numbers with no unit, and the table states no sample \
                 rate: give --sample-rate",
                column + 1
            )
        })?;
        // A counter in the design under test must not set the times of the other columns.
        if header.has_other_title(table, column) && has_a_row_a_sample(table, sampled) {
            return Ok(rows(period));
        }
        return Ok(Clock::Index { column, period, first: None });
    }
    // Nor must a voltage that ramps, which as a time would be far from the stated interval.
    let is_ramp = |period: &f64| {
        let (count, last) = table.numbers(column).enumerate().last().unzip();
        let span = 1e9 * (last.map_or(first, Decimal::to_f64) - first);
        unit.is_none()
            && header.has_other_title(table, column)
            && span > 100.0 * period * count.unwrap_or(0) as f64
            && has_a_row_a_sample(table, sampled)
    };
    if let Some(period) = given.or(period.filter(is_ramp)) {
        return Ok(rows(period));
    }
    let unit = unit.unwrap_or(0);
    let stamps: Vec<_> = table.numbers(column).map(|stamp| stamp.or_in_unit(unit)).collect();
    let spacing = has_a_row_a_sample(table, sampled).then(|| Spacing::of(&stamps, period));
    Ok(Clock::Stamps(Stamps::new(column, unit, spacing.flatten())))
}

/// A logic analyser's rows of changes can be evenly spaced for a while by chance. But they hold no
/// voltages, and each differs from the one before.
fn has_a_row_a_sample(table: &Table, sampled: &[usize]) -> bool {
    let is_voltage = |number: Decimal| number.whole().is_none_or(|whole| whole < 0);
    let rows = table.rows[table.start..].iter().filter(|row| is_filled(row));
    let pairs = rows.clone().zip(rows.skip(1));
    let repeats = pairs.filter(|(one, next)| sampled.iter().all(|&c| one.get(c) == next.get(c)));
    sampled.iter().any(|&column| table.numbers(column).any(is_voltage))
        || repeats.count() > 8
        || table
            .columns
            .iter()
            .any(|&c| !sampled.contains(&c) && matches!(table.steps(c), [up, same, _] if same > up))
}
