//! Where half-bits are expected among samples, and what a way of reading them there must offer.

use crate::receive::packed::Packed;
use crate::symbols::BYTE_HALVES;

/// Fraction bits of a position or span in samples.
pub(crate) const FRACTION_BITS: u32 = 16;
/// One sample.
pub(crate) const SAMPLE: u32 = 1 << FRACTION_BITS;

/// Evenly spaced half-bits in a piece of the stream. An edge is at the first sample after it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    /// The start of the next half-bit.
    pub(crate) position: u64,
    /// The length of a half-bit.
    pub(crate) period: u32,
}

impl Grid {
    /// A grid that starts `span` after sample `at`, unless that is before the piece.
    #[inline]
    pub(crate) fn new(at: usize, span: i32, period: u32) -> Option<Self> {
        let position = ((at as u64) << FRACTION_BITS).checked_add_signed(span.into())?;
        Some(Self { position, period })
    }

    /// The samples from `span` after the grid's start, and the fraction of a sample rounded off.
    #[inline]
    pub(crate) fn window(self, packed: Packed<'_>, span: u32) -> (u64, u32) {
        let position = self.position + u64::from(span);
        (packed.window((position >> FRACTION_BITS) as usize), position as u32 % SAMPLE)
    }

    /// The grid `halves` half-bits later, if the piece reaches that far.
    #[inline]
    pub(crate) fn after(self, packed: Packed<'_>, halves: u32) -> Option<Self> {
        let position = self.position + u64::from(halves * self.period);
        (position <= (packed.len() as u64) << FRACTION_BITS).then_some(Self { position, ..self })
    }

    /// The sample in the middle of the half-bit before the grid's start, where the level is sure.
    #[inline]
    pub(crate) fn last_middle(self) -> u64 {
        (self.position - u64::from(self.period / 2)) >> FRACTION_BITS
    }

    /// The grid a byte earlier, if that is within the piece.
    pub(crate) fn byte_before(self) -> Option<Self> {
        let position = self.position.checked_sub((BYTE_HALVES * self.period).into())?;
        Some(Self { position, ..self })
    }

    /// The grid moved later by `phase`, with half-bits longer by `period`, which is the smaller.
    #[inline(always)]
    pub(crate) fn steered(self, phase: i32, period: i32) -> Self {
        // At a whole ratio a clean line needs no steering. A branch lets the processor read on
        // before it knows that, and the hint keeps the compiler from removing the branch.
        if phase.unsigned_abs() < 2 {
            return self;
        }
        core::hint::cold_path();
        Self {
            position: self.position.wrapping_add_signed(phase.into()),
            period: self.period.wrapping_add_signed(period),
        }
    }
}

/// A byte of data, read on a grid.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub(crate) byte: u8,
    /// How much later than the grid its mid-bit edges were, on average.
    pub(crate) late: i32,
    /// The grid after the byte.
    pub(crate) next: Grid,
}

/// A way to read clean samples on a grid. Each method gives `None` if anything is in doubt.
pub(crate) trait GridReader {
    /// The byte at `grid`, provided that each bit has exactly one edge around its middle.
    fn read_byte(&self, packed: Packed<'_>, grid: Grid) -> Option<Reading>;

    /// The grid after the start delimiter, if that is what comes at `grid`.
    fn expect_start(&self, packed: Packed<'_>, grid: Grid) -> Option<Grid>;

    /// The grid after the end delimiter, if that is what comes at `grid`.
    fn expect_tail(&self, packed: Packed<'_>, grid: Grid) -> Option<Grid>;
}
