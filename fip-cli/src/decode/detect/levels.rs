//! Finds the thresholds worth trying on an analogue channel.

use crate::decode::slicer::Threshold;

/// Bins are an `f32`'s top bits: its sign, its exponent and five more.
const SHIFT: u32 = 18;
const BINS: usize = 1 << (32 - SHIFT);
/// So few samples at an extreme are no frame: the shortest has 48 half-bits at each level.
const FIRST_RANK: u64 = 16;
const MAX_SWINGS: usize = 5;

/// A histogram of the distances from the first sample, so that neither the offset nor the
/// amplitude need be known.
pub(super) struct Levels {
    origin: f64,
    counts: Box<[u32]>,
}

impl Levels {
    pub(super) fn new(origin: f64) -> Self {
        Self { origin, counts: vec![0; BINS].into() }
    }

    #[inline]
    pub(super) fn add(&mut self, value: f64, count: u32) {
        let bin = &mut self.counts[(((value - self.origin) as f32).to_bits() >> SHIFT) as usize];
        *bin = bin.saturating_add(count);
    }

    /// The bins in use and their counts, from the lowest value.
    fn bins(&self) -> Vec<(f64, u64)> {
        let value = |bin: usize| f32::from_bits((bin as u32) << SHIFT | 1 << (SHIFT - 1));
        let ascending = (BINS / 2..BINS).rev().chain(0..BINS / 2);
        let used = ascending.filter(|&bin| self.counts[bin] > 0 && value(bin).is_finite());
        used.map(|bin| (self.origin + f64::from(value(bin)), self.counts[bin].into())).collect()
    }

    /// The lowest and highest value.
    pub(super) fn range(&self) -> (f64, f64) {
        swing(&self.bins(), 1).unwrap_or((self.origin, self.origin))
    }

    /// The likeliest first. All have the given `centre`, if there is one.
    ///
    /// Frames may fill a capture or be a millionth of it, among spikes that are larger. So ever
    /// more of the extreme samples are left out, and each swing that remains is a candidate.
    pub(super) fn thresholds(&self, centre: Option<f64>) -> Vec<Threshold> {
        let bins = self.bins();
        let continuous = bins.len() > 8;
        let ranks = std::iter::successors(Some(FIRST_RANK), |rank| rank.checked_mul(4));
        let total: u64 = bins.iter().map(|(_, count)| count).sum();
        let ranks = ranks.take_while(|&rank| rank <= total / 3);
        let mut swings: Vec<_> = ranks.filter_map(|rank| swing(&bins, rank)).collect();
        swings.dedup_by(|inner, outer| inner.1 - inner.0 > 0.75 * (outer.1 - outer.0));
        let mut thresholds = Vec::new();
        for (low, high) in swings.into_iter().take(MAX_SWINGS) {
            let centre = centre.unwrap_or(f64::midpoint(low, high));
            let room = (high - centre).min(centre - low);
            // The wide band rejects noise, and the narrow one hears a distant station.
            for hysteresis in [0.4 * room, 0.15 * room].into_iter().filter(|&h| h > 0.0) {
                thresholds.push(Threshold { centre, hysteresis, continuous });
            }
        }
        thresholds.extend(centre.map(|centre| Threshold { centre, hysteresis: 0.0, continuous }));
        thresholds
    }
}

/// The values that are `rank` samples from the bottom and from the top.
fn swing(bins: &[(f64, u64)], rank: u64) -> Option<(f64, f64)> {
    let reaches_rank = || {
        let mut seen = 0;
        move |(_, count): &&(f64, u64)| {
            seen += count;
            seen >= rank
        }
    };
    Some((bins.iter().find(reaches_rank())?.0, bins.iter().rfind(reaches_rank())?.0))
}
