//! From samples, each with the band that it is judged by, to edges.

use super::{Finding, Pulse, Sample, Sampling};
use crate::decode::slicer::{Change, Threshold};

/// How a sample is judged.
#[derive(Clone, Copy)]
pub(super) struct Band {
    pub(super) centre: f64,
    /// How far past the centre the signal must go within a frame.
    pub(super) inner: f64,
    /// The same for a frame's first edge. An idle bus rests within this band.
    pub(super) outer: f64,
    /// From the frame's low level to its high one, or zero outside frames.
    pub(super) swing: f64,
}

pub(super) struct Comparator {
    bit: u64,
    threshold: Threshold,
    /// The level that a line at rest counts as: the opposite of a frame's first.
    rests_high: bool,
    level: Option<bool>,
    previous: Option<Sample>,
    in_band_since: Option<u64>,
    last_edge: u64,
    /// When the signal last passed the centre.
    crossing: (u64, Sampling),
    /// The last edge, until the line has had time to settle after it.
    unsettled: Option<(Change, Sampling)>,
}

impl Comparator {
    pub(super) fn new(bit: u64, threshold: Threshold, rests_high: bool) -> Self {
        let (level, previous, in_band_since, unsettled) = (None, None, None, None);
        Self {
            bit,
            threshold,
            rests_high,
            level,
            previous,
            in_band_since,
            last_edge: 0,
            crossing: Default::default(),
            unsettled,
        }
    }

    #[inline]
    pub(super) fn push(&mut self, sample: Sample, band: Band, found: &mut impl FnMut(Finding)) {
        let Sample { time, volts } = sample;
        let previous = self.previous.replace(sample).unwrap_or(sample);
        // The last sample within 0.4 bit of an edge is past its slope, and before the next edge's.
        if let Some((edge, sampling)) =
            self.unsettled.take_if(|(edge, _)| time - edge.time > self.bit * 2 / 5)
        {
            let volts = self.threshold.clipped(previous.volts);
            found(Finding::Pulse(Pulse { edge, volts, sampling }));
        }
        // A frame may start at the level where the last one ended. Its first edge shows only if
        // the rest between them counts as the other level. A dip within a pulse is no rest.
        if let Some(since) = self.in_band_since
            && self.level.is_none_or(|level| level != self.rests_high && time - since > self.bit)
        {
            self.level = Some(self.rests_high);
            found(Finding::Edge(Change { time: since, high: self.rests_high }));
        }
        let offset = volts - band.centre;
        let high = offset > 0.0;
        if high != (previous.volts > band.centre) {
            self.crossing = self.passing(previous, sample, band.centre, band.swing);
        }
        let is_in_frame = time - self.last_edge < self.bit * 7 / 4;
        let hysteresis = if is_in_frame { band.inner } else { band.outer };
        if offset.abs() <= hysteresis {
            self.in_band_since.get_or_insert(time);
            return;
        }
        let in_band_since = self.in_band_since.take();
        if self.level.replace(high) == Some(high) {
            return;
        }
        // An edge from the other level is half way at the centre, and one from rest at the band.
        let (at, sampling) = match in_band_since {
            Some(since) if time - since > self.bit / 2 || self.crossing.0 <= self.last_edge => self
                .passing(previous, sample, band.centre + hysteresis.copysign(offset), band.swing),
            _ if self.crossing.0 > self.last_edge && time - self.crossing.0 < self.bit => {
                self.crossing
            }
            _ => (time, Sampling::default()),
        };
        self.last_edge = at.max(self.last_edge);
        let edge = Change { time: self.last_edge, high };
        self.unsettled = Some((edge, sampling));
        found(Finding::Edge(edge));
    }

    /// When the signal passed `volts` between two samples.
    fn passing(&self, from: Sample, to: Sample, volts: f64, swing: f64) -> (u64, Sampling) {
        let (span, rise) = (to.time - from.time, to.volts - from.volts);
        // Values that lie further apart are the steps of a dump of changes.
        if !self.threshold.continuous || span > self.bit * 34 / 100 {
            return (to.time, Sampling::default());
        }
        let (step, phase) = (span as f64, ((volts - from.volts) / rise).clamp(0.0, 1.0));
        let steepness = (rise.abs() / swing).min(1.0);
        (from.time + (step * phase).round() as u64, Sampling { step, phase, steepness })
    }
}
