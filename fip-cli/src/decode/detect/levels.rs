//! Finds the thresholds worth trying on an analogue channel.

use crate::decode::slicer::Threshold;

/// Bins are an `f32`'s top bits: its sign, its exponent and five more.
const SHIFT: u32 = 18;
const BINS: usize = 1 << (32 - SHIFT);
/// So few samples at an extreme are no frame: the shortest has 48 half-bits at each level.
const FIRST_RANK: u64 = 16;
const MAX_SWINGS: usize = 5;
/// Where clipped samples are tried, in times the range of the others. They lie just beyond those if
/// some come close to the limit. If none does, the others may be only the noise of the idle line.
const NEAR_RAILS: [f64; 3] = [1.001, 3.0, 8.0];
const FAR_RAILS: [f64; 3] = [3.0, 8.0, 1.001];

/// A histogram of the distances from the first sample, so that neither the offset nor the
/// amplitude need be known.
pub(super) struct Levels {
    origin: Option<f64>,
    counts: Box<[u32]>,
    /// How many samples were clipped at the bottom, and at the top.
    clipped: [u64; 2],
}

impl Default for Levels {
    fn default() -> Self {
        Self { origin: None, counts: vec![0; BINS].into(), clipped: [0; 2] }
    }
}

impl Levels {
    #[inline]
    pub(super) fn add(&mut self, value: f64, count: u32) {
        if value.is_infinite() {
            self.clipped[usize::from(value > 0.0)] += u64::from(count);
            return;
        }
        let distance = (value - *self.origin.get_or_insert(value)) as f32;
        let bin = &mut self.counts[(distance.to_bits() >> SHIFT) as usize];
        *bin = bin.saturating_add(count);
    }

    /// The bins in use and their counts, from the lowest value.
    fn bins(&self) -> Vec<(f64, u64)> {
        let value = |bin: usize| f32::from_bits((bin as u32) << SHIFT | 1 << (SHIFT - 1));
        let ascending = (BINS / 2..BINS).rev().chain(0..BINS / 2);
        let used = ascending.filter(|&bin| self.counts[bin] > 0 && value(bin).is_finite());
        let origin = self.origin.unwrap_or(0.0);
        used.map(|bin| (origin + f64::from(value(bin)), self.counts[bin].into())).collect()
    }

    /// The lowest and highest value that is not clipped.
    pub(super) fn range(&self) -> (f64, f64) {
        swing(&self.bins(), 1).unwrap_or_default()
    }

    /// The likeliest first. All have the given `centre`, if there is one.
    pub(super) fn thresholds(&self, centre: Option<f64>) -> Vec<Threshold> {
        if self.clipped == [0; 2] {
            return thresholds(&self.bins(), centre, None);
        }
        let (low, high) = self.range();
        let middle = f64::midpoint(low, high);
        let reach = Some(high - middle).filter(|&reach| reach > 1e-30).unwrap_or(1.0);
        let at_rails = |spread: f64| {
            let rails = (middle - spread * reach, middle + spread * reach);
            let mut bins =
                [vec![(rails.0, self.clipped[0])], self.bins(), vec![(rails.1, self.clipped[1])]]
                    .concat();
            bins.retain(|&(_, count)| count > 0);
            thresholds(&bins, centre, Some(rails))
        };
        let near = |limit: f64| -> u64 {
            let bins = self.bins().into_iter();
            bins.filter(|(value, _)| (value - limit).abs() < 0.05 * reach).map(|bin| bin.1).sum()
        };
        // A crowd of samples at an extreme is the idle line, which may be far from the limit.
        let crowd = self.bins().iter().map(|bin| bin.1).sum::<u64>() / 16;
        let is_far = [(self.clipped[0], near(low)), (self.clipped[1], near(high))]
            .iter()
            .any(|&(clipped, near)| clipped > 4 * near || clipped > 0 && near > crowd);
        if is_far { FAR_RAILS } else { NEAR_RAILS }.into_iter().flat_map(at_rails).collect()
    }
}

/// Frames may fill a capture or be a millionth of it, among spikes that are larger. So ever more
/// of the extreme samples are left out, and each swing that remains is a candidate.
fn thresholds(
    bins: &[(f64, u64)],
    given: Option<f64>,
    rails: Option<(f64, f64)>,
) -> Vec<Threshold> {
    let (continuous, is_centre_given) = (bins.len() > 8, given.is_some());
    let threshold = |centre, hysteresis| Threshold {
        centre,
        hysteresis,
        widest_hysteresis: hysteresis,
        continuous,
        is_centre_given,
        rails,
    };
    let ranks = std::iter::successors(Some(FIRST_RANK), |rank| rank.checked_mul(4));
    let total: u64 = bins.iter().map(|(_, count)| count).sum();
    let ranks = ranks.take_while(|&rank| rank <= total / 3);
    let mut swings: Vec<_> = ranks.filter_map(|rank| swing(bins, rank)).collect();
    swings.dedup_by(|inner, outer| inner.1 - inner.0 > 0.75 * (outer.1 - outer.0));
    let mut thresholds = Vec::new();
    for (low, high) in swings.into_iter().take(MAX_SWINGS) {
        let centre = given.unwrap_or(f64::midpoint(low, high));
        let room = (high - centre).min(centre - low);
        // The wide band rejects noise, and the narrow one hears a distant station.
        for hysteresis in [0.4 * room, 0.15 * room].into_iter().filter(|&h| h > 0.0) {
            thresholds.push(threshold(centre, hysteresis));
        }
    }
    thresholds.extend(given.map(|centre| threshold(centre, 0.0)));
    thresholds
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
