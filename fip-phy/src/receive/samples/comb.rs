//! Looks at the same place in four consecutive bits of packed samples, in one word.

use crate::symbols::low_bits;

/// Fraction bits of a position or span in samples.
pub(crate) const FRACTION_BITS: u32 = 16;
/// One sample.
pub(crate) const SAMPLE: u32 = 1 << FRACTION_BITS;

/// The most samples a bit for which four bits fit a word.
pub(crate) const LONGEST_BIT: u64 = 16;

/// Four teeth a bit apart, over a word whose first sample is highest. After each tooth come the
/// places where a mid-bit edge is looked for: a third of a bit's worth, which keeps them clear
/// of the edges at the bit's boundaries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Comb {
    teeth: u64,
    /// The places after each tooth, and the last of each.
    places: u64,
    last_places: u64,
    /// Multiplying by this brings the teeth together at the top of the word.
    gather: u64,
    /// The number of places after a tooth.
    pub(crate) width: u32,
    /// The distances of the teeth from the first, added up.
    pub(crate) spread: u32,
}

impl Comb {
    /// A comb for bits of this length. `None` under 6 samples, where an edge at a bit's boundary
    /// could be taken for the one in its middle, and over [`LONGEST_BIT`].
    pub(crate) const fn new(bit: u64) -> Option<Self> {
        if bit < 6 * SAMPLE as u64 || bit > LONGEST_BIT * SAMPLE as u64 {
            return None;
        }
        let bit = bit as u32;
        let width = (bit / 3 + SAMPLE / 2) >> FRACTION_BITS;
        let (mut teeth, mut gather, mut spread, mut tooth) = (0u64, 0, 0, 0);
        while tooth < 4 {
            let distance = (tooth * bit + SAMPLE / 2) >> FRACTION_BITS;
            teeth |= 1 << (63 - distance);
            gather |= 1 << (distance - tooth);
            spread += distance;
            tooth += 1;
        }
        let last_places = teeth >> width;
        let places = last_places * low_bits(width) as u64;
        Some(Self { teeth, places, last_places, gather, width, spread })
    }

    /// The four samples under the teeth, first highest.
    #[inline]
    pub(crate) fn samples(&self, word: u64) -> u8 {
        ((word & self.teeth).wrapping_mul(self.gather) >> 60) as u8
    }

    /// The places that come after the edges, if exactly one edge follows each tooth.
    #[inline]
    pub(crate) fn places_after_edges(&self, word: u64) -> Option<u64> {
        let edges = (word ^ word >> 1) & self.places;
        // Taking one from each group of places clears its last edge and sets the places after it.
        // A group with no edge borrows from its tooth.
        let after = (edges | self.teeth) - self.last_places;
        (after & (edges | self.teeth) == self.teeth).then_some(after & self.places)
    }
}
