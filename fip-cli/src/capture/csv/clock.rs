//! From a row to its time since the first row.

use std::num::NonZeroU64;

use ::csv::ByteRecord;

use super::spacing::Spacing;
use super::table::{is_remark, number};

#[derive(Clone, Debug)]
pub(super) enum Clock {
    /// One row a sample, and no column for the time. The count starts anew in each segment.
    Rows { period: f64, count: u64, segment_len: Option<NonZeroU64> },
    /// A column counts samples, from any number.
    Index { column: usize, period: f64, first: Option<f64> },
    /// A column holds times.
    Stamps(Stamps),
}

#[derive(Clone, Debug)]
pub(super) struct Stamps {
    column: usize,
    /// The power of ten that turns the column's unit into seconds.
    unit: i32,
    spacing: Option<Spacing>,
    first_picos: Option<i128>,
    /// The time of the row before: as written, and as it was taken.
    previous: Option<(f64, f64)>,
}

impl Clock {
    pub(super) fn column(&self) -> Option<usize> {
        match self {
            Self::Rows { .. } => None,
            Self::Index { column, .. } | Self::Stamps(Stamps { column, .. }) => Some(*column),
        }
    }

    /// The nanoseconds between samples, if they are known.
    pub(super) fn period(&self) -> Option<f64> {
        match self {
            Self::Rows { period, .. } | Self::Index { period, .. } => Some(*period),
            Self::Stamps(stamps) => stamps.spacing.map(|spacing| spacing.step),
        }
    }

    /// Whether each row is one sample, so that a leap in time is a pause in the recording.
    pub(super) fn is_evenly_stamped(&self) -> bool {
        matches!(self, Self::Stamps(Stamps { spacing: Some(_), .. }))
    }

    /// Nanoseconds, or `None` if the row has no usable time.
    #[inline]
    pub(super) fn time_of(&mut self, row: &ByteRecord) -> Option<f64> {
        match self {
            Self::Rows { .. } if is_remark(row) => None,
            Self::Rows { period, count, segment_len } => {
                let sample = segment_len.map_or(*count, |len| *count % len);
                *count += 1;
                Some(sample as f64 * *period)
            }
            Self::Index { column, period, first } => {
                let index = Some(number(row, *column)?.to_f64()).filter(|i| i.is_finite())?;
                Some((index - *first.get_or_insert(index)) * *period)
            }
            Self::Stamps(stamps) => stamps.nanos(row),
        }
        .filter(|nanos| nanos.abs() < 4e18)
    }
}

impl Stamps {
    pub(super) fn new(column: usize, unit: i32, spacing: Option<Spacing>) -> Self {
        Self { column, unit, spacing, first_picos: None, previous: None }
    }

    #[inline]
    fn nanos(&mut self, row: &ByteRecord) -> Option<f64> {
        let stamp = number(row, self.column)?.or_in_unit(self.unit);
        let picos = stamp.picos()?;
        let written = i64::try_from(picos - *self.first_picos.get_or_insert(picos)).ok()?;
        let written = written as f64 / 1e3;
        // Instruments round times to a few digits, until several rows share one. Where rows are
        // evenly spaced, step on from the last, as far as the rounding of this one allows.
        let nanos = match (self.spacing, self.previous) {
            (Some(spacing), Some((last_written, last))) if written >= last_written => {
                let (next, slack) = (last + spacing.step, spacing.slack(stamp));
                let has_leapt = written - slack > next + slack + spacing.step;
                if has_leapt {
                    written
                } else {
                    next.min(written + slack).max(written - slack).max(last)
                }
            }
            _ => written,
        };
        self.previous = Some((written, nanos));
        Some(nanos)
    }
}
