//! Finds the true spacing of rows whose written times are rounded.

use crate::capture::number::Decimal;

/// How much of its value a time loses in a 32-bit float.
const SINGLE_PRECISION: f64 = f32::EPSILON as f64;
/// So many rows show how times are rounded, even where a spreadsheet has dropped trailing zeros.
const ROWS_FOR_ROUNDING: usize = 16;

/// Rows that are evenly spaced.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spacing {
    /// In nanoseconds.
    pub(super) step: f64,
    /// How far the first time, from which all others count, may be from the truth.
    first_error: f64,
    /// The share of a time that may be wrong besides its last digit.
    relative_error: f64,
}

impl Spacing {
    /// `stamps` are in seconds. `stated` is the step that the file claims, which may not be true.
    pub(super) fn of(stamps: &[Decimal], stated: Option<f64>) -> Option<Self> {
        let first = stamps.first()?.picos()?;
        let since_first = |stamp: &Decimal| Some((stamp.picos()? - first) as f64 / 1e3);
        let mut times: Vec<_> = stamps.iter().map_while(since_first).collect();
        let finest =
            |some: &[Decimal]| some.iter().map(|s| s.resolution() * 1e9).fold(f64::MAX, f64::min);
        let first_error = finest(stamps.get(..ROWS_FOR_ROUNDING)?) * 0.505;

        // Only the first segment is looked at. It ends where time goes back or leaps.
        let ends_segment = |&row: &usize| {
            let (step, mean) = (times[row] - times[row - 1], times[row - 1] / (row - 1) as f64);
            step < 0.0
                || row > 64 && mean > 0.0 && step > 50.0 * mean + 2e9 * stamps[row].resolution()
        };
        times.truncate((2..times.len()).find(ends_segment).unwrap_or(times.len()));
        let last_rows = stamps.get(times.len().checked_sub(ROWS_FOR_ROUNDING)?..times.len())?;
        let ends_error = first_error + finest(last_rows) * 0.505;

        let fitted = slope(&times);
        let steps = stated.into_iter().chain(round_steps(fitted)).chain([fitted]);
        let candidates = [0.0, SINGLE_PRECISION].into_iter().flat_map(|relative_error| {
            steps.clone().map(move |step| Self { step, first_error, relative_error })
        });
        candidates.filter(|spacing| spacing.step > 0.0).find(|spacing| {
            times.iter().zip(stamps).enumerate().all(|(row, (time, &stamp))| {
                let slack = spacing.slack(stamp).max(ends_error);
                // A stated or rounded step must fit as it is; the fitted one has its own error.
                let slack = if spacing.step == fitted { 2.0 * slack } else { slack };
                (time - row as f64 * spacing.step).abs() <= slack
            })
        })
    }

    /// How far the time since the first row may be from what `stamp` says, in nanoseconds.
    #[inline]
    pub(super) fn slack(&self, stamp: Decimal) -> f64 {
        let slack = stamp.resolution() * 0.505e9 + self.first_error;
        if self.relative_error == 0.0 {
            slack
        } else {
            slack + stamp.to_f64().abs() * 1e9 * self.relative_error
        }
    }
}

/// The step of the straight line that fits `times` best.
fn slope(times: &[f64]) -> f64 {
    let count = times.len() as f64;
    let middle = (count - 1.0) / 2.0;
    let moment: f64 =
        times.iter().enumerate().map(|(row, time)| (row as f64 - middle) * time).sum();
    moment / (count * (count * count - 1.0) / 12.0)
}

/// Instruments sample at round intervals or at round rates: these are the nearest of each.
fn round_steps(step: f64) -> [f64; 4] {
    let round = |value: f64, digits: f64| {
        let unit = 10f64.powf(value.log10().floor() + 1.0 - digits);
        (value / unit).round() * unit
    };
    [round(step, 2.0), 1e9 / round(1e9 / step, 2.0), round(step, 3.0), 1e9 / round(1e9 / step, 3.0)]
}
