//! Finds the two levels between which the line swings, one bit time at a time.
//!
//! Any two bit times of a frame hold both of its levels. So where three such spans in a row have
//! the same extremes, stand clear of the noise and hold pulses of a frame's lengths, those
//! extremes are the levels of a frame.

use std::collections::VecDeque;

use super::Sample;
use super::comparator::Band;
use crate::decode::slicer::Threshold;

/// How many bit times must swing alike.
const WINDOW: usize = 6;
/// How many bit times before and after a frame its levels hold, so that its rest is judged by them.
const MARGIN: usize = 5;
/// The extremes of a window's spans may differ by this part of their swing.
const UNEVENNESS: f64 = 0.35;
/// A frame swings this many times as much as the quiet line does.
const OVER_NOISE: f64 = 2.2;
/// How many quiet spans the noise is taken from.
const NOISE_SPANS: usize = 16;
/// A swing below this part of the capture's hysteresis is crosstalk: some 1/40 of the main swing.
const FAINTEST: f64 = 0.125;
/// The hysteresis within a frame and before its first edge, as parts of half the swing.
const INNER_BAND: f64 = 0.3;
const OUTER_BAND: f64 = 0.5;

#[derive(Clone, Copy)]
struct Swing {
    low: f64,
    high: f64,
}

impl Swing {
    fn at(volts: f64) -> Self {
        Self { low: volts, high: volts }
    }

    fn size(self) -> f64 {
        self.high - self.low
    }

    fn centre(self) -> f64 {
        f64::midpoint(self.low, self.high)
    }

    fn join(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    fn is_like(self, other: Self) -> bool {
        let slack = UNEVENNESS * self.size().min(other.size());
        (self.low - other.low).abs() < slack && (self.high - other.high).abs() < slack
    }

    fn holds(self, other: Self) -> bool {
        self.join(other).size() < (1.0 + UNEVENNESS) * self.size()
    }
}

/// One bit time of samples.
struct Cell {
    extremes: Swing,
    samples: usize,
    /// The levels of the frame that it is part of.
    levels: Option<Swing>,
}

pub(super) struct Envelope {
    threshold: Threshold,
    bit: u64,
    /// The samples that are held back, and their cells. The last cell is still being filled.
    samples: VecDeque<Sample>,
    cells: VecDeque<Cell>,
    cell_end: u64,
    /// The latest value, which lasts into any cell that has no sample of its own.
    latest: f64,
    /// The levels of the last frame, and for how many more cells they hold.
    passed: Option<(Swing, usize)>,
    /// The swings of the latest spans that were part of no frame.
    noise: VecDeque<Swing>,
    /// The least mean that those swings have had: the noise of the idle line.
    noise_floor: f64,
}

impl Envelope {
    pub(super) fn new(threshold: Threshold, bit: u64) -> Self {
        let (samples, cells, noise) = Default::default();
        Self {
            threshold,
            bit,
            samples,
            cells,
            cell_end: 0,
            latest: 0.0,
            passed: None,
            noise,
            noise_floor: f64::INFINITY,
        }
    }

    /// Takes a sample, and passes `release` those that have waited long enough.
    #[inline]
    pub(super) fn push(&mut self, sample: Sample, mut release: impl FnMut(Sample, Band)) {
        if self.cells.is_empty() {
            (self.latest, self.cell_end) = (sample.volts, sample.time + self.bit);
            self.open_cell();
        }
        // After so many cells without a sample, more would change nothing.
        for _ in 0..WINDOW + MARGIN + NOISE_SPANS {
            if sample.time < self.cell_end {
                break;
            }
            self.close_cell(&mut release);
            self.cell_end += self.bit;
        }
        self.cell_end = self.cell_end.max(sample.time + 1);
        self.latest = sample.volts;
        self.samples.push_back(sample);
        if let Some(cell) = self.cells.back_mut() {
            cell.extremes = cell.extremes.join(Swing::at(sample.volts));
            cell.samples += 1;
        }
    }

    pub(super) fn flush(&mut self, mut release: impl FnMut(Sample, Band)) {
        while !self.cells.is_empty() {
            self.release_cell(&mut release);
        }
        self.passed = None;
    }

    fn open_cell(&mut self) {
        self.cells.push_back(Cell { extremes: Swing::at(self.latest), samples: 0, levels: None });
    }

    fn close_cell(&mut self, release: &mut impl FnMut(Sample, Band)) {
        if let Some(start) = self.cells.len().checked_sub(WINDOW) {
            // No later window reaches the span before this one, so it is now known to be noise.
            if start >= 2 && self.cells.range(start - 2..start).all(|cell| cell.levels.is_none()) {
                self.noise.truncate(NOISE_SPANS - 1);
                self.noise.push_front(self.span(start - 2));
                if self.noise.len() >= NOISE_SPANS / 2 {
                    let mean = self.noise.iter().map(|noise| noise.size()).sum::<f64>()
                        / self.noise.len() as f64;
                    self.noise_floor = self.noise_floor.min(mean);
                }
            }
            if let Some(levels) = self.frame_levels(start) {
                self.cells.range_mut(start..).for_each(|cell| cell.levels = Some(levels));
            }
        }
        if self.cells.len() >= WINDOW + MARGIN {
            self.release_cell(release);
        }
        self.open_cell();
    }

    fn span(&self, start: usize) -> Swing {
        self.cells[start].extremes.join(self.cells[start + 1].extremes)
    }

    /// The levels of the last window, which begins at the cell `start`, if it is part of a frame.
    fn frame_levels(&self, start: usize) -> Option<Swing> {
        let [a, b, c] = [0, 2, 4].map(|offset| self.span(start + offset));
        if !(a.is_like(b) && b.is_like(c) && a.is_like(c)) {
            return None;
        }
        let levels =
            Swing { low: (a.low + b.low + c.low) / 3.0, high: (a.high + b.high + c.high) / 3.0 };
        let levels = self.around_rest(start, levels).unwrap_or(levels);
        let goes_on = self.cells[start].levels.is_some_and(|known| known.is_like(levels));
        (goes_on || self.is_over_noise(levels) && self.has_frame_pulses(start, levels))
            .then_some(levels)
    }

    /// A clipped level is unknown, and so is the point half way to it. But a line of three levels
    /// swings evenly around its rest, so that gives the centre.
    fn around_rest(&self, start: usize, levels: Swing) -> Option<Swing> {
        let is_clipped = |volts| self.threshold.clipped(volts).is_infinite();
        if !is_clipped(levels.low) && !is_clipped(levels.high) {
            return None;
        }
        let rest = self.noise.iter().min_by(|a, b| a.size().total_cmp(&b.size()))?.centre();
        let room = (levels.high - rest).min(rest - levels.low);
        // On a line of two levels, half of a frame's samples are at rest.
        let samples = self.samples_from(start);
        let resting = samples.clone().filter(|s| (s.volts - rest).abs() <= INNER_BAND * room);
        let even = Swing { low: rest - room, high: rest + room };
        let is_even = room > 0.0 && 3 * resting.count() < samples.len();
        (is_even && self.is_over_noise(even) && self.has_frame_pulses(start, even)).then_some(even)
    }

    fn samples_from(&self, start: usize) -> impl ExactSizeIterator<Item = &Sample> + Clone {
        let count: usize = self.cells.range(start..).map(|cell| cell.samples).sum();
        self.samples.range(self.samples.len() - count..)
    }

    fn is_over_noise(&self, levels: Swing) -> bool {
        // A third of the spans suffice, since the others may be of a frame that went unnoticed.
        let quieter = self.noise.iter().filter(|noise| OVER_NOISE * noise.size() < levels.size());
        levels.size() > FAINTEST * self.threshold.hysteresis
            && 3 * quieter.count() > self.noise.len()
    }

    /// A frame's pulses last from half a bit to one and a half, give or take its distortion.
    fn has_frame_pulses(&self, start: usize, levels: Swing) -> bool {
        let (mut level, mut last_edge, mut pulses) = (None, None, 0);
        for sample in self.samples_from(start) {
            let offset = sample.volts - levels.centre();
            let is_driven = offset.abs() > INNER_BAND * levels.size() / 2.0;
            if !is_driven || level.replace(offset > 0.0).is_none_or(|high| high == (offset > 0.0)) {
                continue;
            }
            if let Some(last_edge) = last_edge.replace(sample.time) {
                if !(self.bit / 5..2 * self.bit).contains(&(sample.time - last_edge)) {
                    return false;
                }
                pulses += 1;
            }
        }
        pulses >= 3
    }

    fn release_cell(&mut self, release: &mut impl FnMut(Sample, Band)) {
        let Some(cell) = self.cells.pop_front() else { return };
        let passed = self.passed.map(|(levels, _)| levels);
        let levels = cell.levels.or_else(|| {
            // The tail of a strong frame would be taken for pulses by the levels of a weak one.
            let coming = self.cells.iter().find_map(|cell| cell.levels);
            let is_clear = |coming: &Swing| {
                let has_just_ended = self.passed.is_some_and(|(_, left)| left == MARGIN);
                passed.is_none_or(|passed| {
                    !has_just_ended
                        && (coming.holds(cell.extremes) || coming.size() > passed.size())
                })
            };
            coming.filter(is_clear).or(passed)
        });
        self.passed = match (cell.levels, self.passed) {
            (Some(levels), _) => Some((levels, MARGIN)),
            (None, Some((levels, left))) if left > 1 => Some((levels, left - 1)),
            (None, _) => None,
        };
        let band = self.band(levels);
        self.samples.drain(..cell.samples).for_each(|sample| release(sample, band));
    }

    fn band(&self, levels: Option<Swing>) -> Band {
        let Threshold { centre, hysteresis, widest_hysteresis, is_centre_given, .. } =
            self.threshold;
        let followed = levels.map(|levels| {
            let centre = if is_centre_given { centre } else { levels.centre() };
            let room = (levels.high - centre).min(centre - levels.low);
            Band {
                centre,
                inner: INNER_BAND * room,
                outer: OUTER_BAND * room,
                swing: levels.size(),
            }
        });
        let hysteresis = (OVER_NOISE * self.noise_floor).min(widest_hysteresis).max(hysteresis);
        let fixed = Band { centre, inner: hysteresis, outer: hysteresis, swing: 0.0 };
        followed.filter(|band| band.inner > 0.0).unwrap_or(fixed)
    }
}
