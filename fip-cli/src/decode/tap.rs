//! Where the line is taken from: one channel, or the difference of two.

use crate::capture::Channels;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tap {
    pub(super) plus: usize,
    /// The channel that is subtracted, as a second probe on D- is.
    pub(super) minus: Option<usize>,
}

impl Tap {
    pub(super) fn single(channel: usize) -> Self {
        Self { plus: channel, minus: None }
    }

    /// In ascending order.
    pub(super) fn channels(self) -> Vec<usize> {
        let mut channels: Vec<_> = self.minus.into_iter().chain([self.plus]).collect();
        channels.sort_unstable();
        channels
    }

    /// As `--channel` takes it.
    pub(super) fn name(self, channels: &Channels) -> String {
        let minus = self.minus.map(|minus| format!("-{}", channels.name(minus)));
        channels.name(self.plus) + &minus.unwrap_or_default()
    }
}

/// Subtracts one channel from another. Each keeps its value until its next sample.
pub(super) struct Difference {
    /// The channel that is added, then the one that is subtracted.
    channels: [usize; 2],
    values: [Option<f64>; 2],
    /// The time of the latest sample, while the other channel may still have one at that time.
    pending: Option<u64>,
}

impl Difference {
    pub(super) fn of(tap: Tap) -> Option<Self> {
        Some(Self { channels: [tap.plus, tap.minus?], values: [None; 2], pending: None })
    }

    /// Takes a sample of any channel. Once time moves on, it gives the difference until then.
    #[inline]
    pub(super) fn push(&mut self, channel: usize, time: u64, value: f64) -> Option<(u64, f64)> {
        let side = self.channels.iter().position(|&own| own == channel)?;
        let time = time.max(self.pending.unwrap_or(0));
        let sample = if self.pending == Some(time) { None } else { self.flush() };
        (self.values[side], self.pending) = (Some(value), Some(time));
        sample
    }

    /// Two samples that are clipped the same way have no difference.
    pub(super) fn flush(&mut self) -> Option<(u64, f64)> {
        let (time, difference) = (self.pending.take()?, self.values[0]? - self.values[1]?);
        (!difference.is_nan()).then_some((time, difference))
    }
}
