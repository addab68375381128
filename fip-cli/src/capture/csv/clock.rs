//! From a row to its time since the first row.

use ::csv::ByteRecord;

use super::table::number;
use crate::capture::whole_nanos;

#[derive(Clone, Debug)]
pub(super) enum Clock {
    /// One row a sample, and no column for the time.
    Rows { period: f64, count: u64 },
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
    /// Nanoseconds between rows, if they are evenly spaced.
    pub(super) step: Option<f64>,
    first_picos: Option<i128>,
    previous: Option<(f64, f64)>,
}

impl Clock {
    pub(super) fn column(&self) -> Option<usize> {
        match self {
            Self::Rows { .. } => None,
            Self::Index { column, .. } | Self::Stamps(Stamps { column, .. }) => Some(*column),
        }
    }

    /// Nanoseconds, or `None` if the row has no usable time. A time before the first gives zero.
    #[inline]
    pub(super) fn time_of(&mut self, row: &ByteRecord) -> Option<u64> {
        let nanos = match self {
            Self::Rows { .. } if super::table::is_remark(row) => return None,
            Self::Rows { period, count } => {
                *count += 1;
                (*count - 1) as f64 * *period
            }
            Self::Index { column, period, first } => {
                let index = Some(number(row, *column)?.to_f64()).filter(|i| i.is_finite())?;
                (index - *first.get_or_insert(index)) * *period
            }
            Self::Stamps(stamps) => stamps.nanos(row)?,
        };
        whole_nanos(nanos.max(0.0))
    }
}

impl Stamps {
    pub(super) fn new(column: usize, unit: i32) -> Self {
        Self { column, unit, step: None, first_picos: None, previous: None }
    }

    #[inline]
    fn nanos(&mut self, row: &ByteRecord) -> Option<f64> {
        let stamp = number(row, self.column)?.or_in_unit(self.unit);
        let picos = stamp.picos()?;
        let written = i64::try_from(picos - *self.first_picos.get_or_insert(picos)).ok()?;
        let written = written as f64 / 1e3;
        // Scopes round times to a few digits, until several rows share one. Where rows are evenly
        // spaced, step on from the last, as far as the rounding of this one allows.
        let nanos = match (self.step, self.previous) {
            (Some(step), Some((last_written, last))) if written >= last_written => {
                let slack = stamp.resolution() * 0.5e9;
                (last + step).min(written + slack).max(written - slack).max(last)
            }
            _ => written,
        };
        self.previous = Some((written, nanos));
        Some(nanos)
    }
}
