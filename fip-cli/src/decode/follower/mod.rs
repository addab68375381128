//! A comparator that follows the level of each frame.
//!
//! On a long cable a far station is several times weaker than a near one, and hum moves both. No
//! one threshold hears them all. So samples are held back for a few bit times, until it is known
//! between which two levels the frame around them swings, and are then compared with those.
//! Where nothing like a frame is near, the capture's own threshold holds.

mod comparator;
mod envelope;

use self::comparator::Comparator;
use self::envelope::Envelope;
use super::settings::Polarity;
use super::slicer::{Change, Threshold};

/// Samples that are closer than this part of a bit are averaged, which keeps memory flat.
const BINS_A_BIT: u64 = 64;

/// What a [`Follower`] finds, in order of time.
#[derive(Clone, Copy)]
pub(super) enum Finding {
    Edge(Change),
    Pulse(Pulse),
}

/// The level that the line settled at after an edge.
#[derive(Clone, Copy)]
pub(super) struct Pulse {
    pub(super) edge: Change,
    /// Infinite if the instrument clipped it.
    pub(super) volts: f64,
    pub(super) sampling: Sampling,
}

/// How an edge lies between the two samples around it.
#[derive(Clone, Copy, Default)]
pub(super) struct Sampling {
    /// The nanoseconds from one sample to the other, or zero if the edge's time is exact.
    pub(super) step: f64,
    /// The part of the step that comes before the edge.
    pub(super) phase: f64,
    /// The part of the frame's swing that the signal covers in the step.
    pub(super) steepness: f64,
}

#[derive(Clone, Copy, Default)]
struct Sample {
    time: u64,
    volts: f64,
}

pub(super) struct Follower {
    threshold: Threshold,
    bin_width: u64,
    bin: Option<Bin>,
    envelope: Envelope,
    comparator: Comparator,
}

/// Samples that are being averaged.
struct Bin {
    start: u64,
    last: Sample,
    /// The sums of their times since `start`, and of their voltages.
    sum: Sample,
    count: u64,
}

impl Follower {
    /// `bit` is in nanoseconds.
    pub(super) fn new(threshold: Threshold, bit: u64, polarity: Polarity) -> Self {
        Self {
            threshold,
            bin_width: (bit / BINS_A_BIT).max(1),
            bin: None,
            envelope: Envelope::new(threshold, bit),
            comparator: Comparator::new(bit, threshold, polarity == Polarity::Inverted),
        }
    }

    #[inline]
    pub(super) fn push(&mut self, time: u64, volts: f64, mut found: impl FnMut(Finding)) {
        let time = time.max(self.bin.as_ref().map_or(0, |bin| bin.last.time));
        let sample = Sample { time, volts: self.threshold.unclipped(volts) };
        if let Some(bin) = self.bin.as_mut().filter(|bin| time - bin.start < self.bin_width) {
            bin.sum = Sample {
                time: bin.sum.time + time - bin.start,
                volts: bin.sum.volts + sample.volts,
            };
            (bin.last, bin.count) = (sample, bin.count + 1);
            return;
        }
        let fresh = Bin { start: time, last: sample, sum: Sample { time: 0, ..sample }, count: 1 };
        let Some(bin) = self.bin.replace(fresh) else { return };
        // In a dump of changes the last value lasts until the next, and must not be averaged away.
        let sample = if bin.count == 1 || time - bin.last.time > self.bin_width {
            bin.last
        } else {
            Sample {
                time: bin.start + bin.sum.time / bin.count,
                volts: bin.sum.volts / bin.count as f64,
            }
        };
        self.envelope.push(sample, |sample, band| self.comparator.push(sample, band, &mut found));
    }

    /// Gives what the samples that are still held back show.
    pub(super) fn flush(&mut self, mut found: impl FnMut(Finding)) {
        let mut compare = |sample, band| self.comparator.push(sample, band, &mut found);
        if let Some(bin) = self.bin.take() {
            self.envelope.push(bin.last, &mut compare);
        }
        self.envelope.flush(compare);
    }
}
