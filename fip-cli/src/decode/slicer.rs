//! From samples to edges by a fixed threshold, which serves while the bit rate is not known.

use std::fmt;

/// The line has this level from this time, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Change {
    pub(super) time: u64,
    pub(super) high: bool,
}

/// A comparator's setting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Threshold {
    pub(super) centre: f64,
    /// How far past the centre the signal must go. An idle bus rests within this band.
    pub(super) hysteresis: f64,
    /// How far the hysteresis may grow between frames, to stay clear of the line's noise.
    pub(super) widest_hysteresis: f64,
    /// The signal moves between samples, rather than in steps, so crossings are interpolated.
    pub(super) continuous: bool,
    /// The user gave the centre, so it stays where it is whatever the frames' levels.
    pub(super) is_centre_given: bool,
    /// What stands in for the samples that are clipped at the bottom and at the top, if any are.
    pub(super) rails: Option<(f64, f64)>,
}

impl Threshold {
    #[inline]
    pub(super) fn unclipped(&self, volts: f64) -> f64 {
        if volts.is_finite() {
            return volts;
        }
        let (low, high) = self.rails.unwrap_or((self.centre, self.centre));
        if volts > 0.0 { high } else { low }
    }

    /// Undoes [`unclipped`](Self::unclipped), also for a mean of clipped samples.
    pub(super) fn clipped(&self, volts: f64) -> f64 {
        let Some((low, high)) = self.rails else { return volts };
        let is_at = |rail: f64| (volts - rail).abs() <= 1e-9 * (high - low);
        match (is_at(low), is_at(high)) {
            (true, _) => f64::NEG_INFINITY,
            (_, true) => f64::INFINITY,
            _ => volts,
        }
    }

    /// The same for the signal with its sign changed.
    pub(super) fn mirrored(self) -> Self {
        Self { centre: -self.centre, rails: self.rails.map(|(low, high)| (-high, -low)), ..self }
    }
}

impl fmt::Display for Threshold {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.hysteresis == 0.0 {
            return write!(f, "{} V", self.centre);
        }
        let decimals = (1.0 - self.hysteresis.log10().floor()).clamp(0.0, 12.0) as usize;
        let rounds_to_zero = self.centre.abs() < 0.5 / 10f64.powi(decimals as i32);
        let centre = if rounds_to_zero { 0.0 } else { self.centre };
        write!(f, "{centre:.decimals$} V ± {:.decimals$} V", self.hysteresis)
    }
}

/// A comparator for a line that is driven high, driven low, or resting in between.
pub(super) struct Slicer {
    threshold: Threshold,
    level: Option<bool>,
    previous: (u64, f64),
    in_band_since: Option<u64>,
    /// The last two edges, the older first.
    edges: [u64; 2],
}

impl Slicer {
    /// With no threshold, it takes zeros and ones.
    pub(super) fn new(threshold: Option<Threshold>) -> Self {
        let logic = Threshold {
            centre: 0.5,
            hysteresis: 0.0,
            widest_hysteresis: 0.0,
            continuous: false,
            is_centre_given: false,
            rails: None,
        };
        let threshold = threshold.unwrap_or(logic);
        Self { threshold, level: None, previous: (0, 0.0), in_band_since: None, edges: [0; 2] }
    }

    /// Takes a sample, and gives the changes that it reveals: none, one or two.
    #[inline]
    pub(super) fn push(&mut self, time: u64, value: f64) -> impl Iterator<Item = Change> + use<> {
        let Threshold { centre, hysteresis, continuous, .. } = self.threshold;
        let offset = self.threshold.unclipped(value) - centre;
        let time = time.max(self.previous.0);
        let (before, was) = std::mem::replace(&mut self.previous, (time, offset));
        if offset.abs() <= hysteresis {
            self.in_band_since.get_or_insert(time);
            return None.into_iter().chain(None);
        }
        let high = offset > 0.0;
        // A frame may start at the level where the last one ended. Its first edge shows only if
        // the rest between them counts as the other level. A dip within a pulse is no rest.
        let rest = self.in_band_since.take().filter(|&since| match self.level {
            Some(level) => level == high && (time - since) / 2 > since - self.edges[0],
            None => true,
        });
        if rest.is_none() && self.level == Some(high) {
            return None.into_iter().chain(None);
        }
        let mut crossing = time;
        if continuous && (rest.is_some() || self.level.is_some()) {
            let part = (hysteresis.copysign(offset) - was) / (offset - was);
            crossing = before + (((time - before) as f64 * part) as u64).min(time - before);
        }
        self.level = Some(high);
        self.edges = [self.edges[1], crossing];
        let rest = rest.map(|time| Change { time, high: !high });
        rest.into_iter().chain(Some(Change { time: crossing, high }))
    }
}

/// Drops repeats of a level and pulses of zero width, by holding each change until time moves on.
#[derive(Default)]
pub(super) struct Settler {
    pending: Option<Change>,
    level: Option<bool>,
}

impl Settler {
    #[inline]
    pub(super) fn push(&mut self, change: Change) -> Option<Change> {
        let pending = self.pending.replace(change).filter(|pending| pending.time != change.time);
        self.if_edge(pending?)
    }

    pub(super) fn flush(&mut self) -> Option<Change> {
        let pending = self.pending.take()?;
        self.if_edge(pending)
    }

    #[inline]
    fn if_edge(&mut self, change: Change) -> Option<Change> {
        (self.level.replace(change.high) != Some(change.high)).then_some(change)
    }
}
