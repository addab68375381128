//! Reads a stream packed 8 levels to a byte, first level highest.

/// The most bytes taken at once, so that positions in them cannot overflow.
const MAX_PIECE: usize = if usize::BITS < 32 { 1 << 11 } else { 1 << 27 };

/// A piece of the stream.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    pub(crate) bytes: &'a [u8],
    /// All ones to turn the levels over.
    pub(crate) inversion: u8,
}

impl<'a> Packed<'a> {
    pub(crate) fn new(bytes: &'a [u8], inversion: u8) -> Self {
        Self { bytes: bytes.get(..MAX_PIECE).unwrap_or(bytes), inversion }
    }

    /// The number of levels.
    #[inline]
    pub(crate) fn len(self) -> usize {
        self.bytes.len() * 8
    }

    /// Leaves out the bytes that hold no level before `at`.
    #[inline]
    pub(crate) fn stop_at(&mut self, at: usize) {
        self.bytes = self.bytes.get(..at.div_ceil(8)).unwrap_or(self.bytes);
    }

    /// The bytes from the one that holds level `at`.
    #[inline]
    pub(crate) fn bytes_from(self, at: usize) -> &'a [u8] {
        self.bytes.get(at / 8..).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn level(self, at: usize) -> Option<bool> {
        Some((self.bytes.get(at / 8)? ^ self.inversion) << (at % 8) & 0x80 != 0)
    }

    /// The levels from `at` on, first level highest: at least 57, where the piece has them.
    #[inline]
    pub(crate) fn window(self, at: usize) -> u64 {
        let word = match self.bytes.get(at / 8..at / 8 + 8).and_then(<[u8]>::first_chunk) {
            Some(&word) => u64::from_be_bytes(word),
            None => last_word(self.bytes, at / 8),
        };
        (word ^ self.inversion as i8 as u64) << (at % 8)
    }

    /// The `count` levels from `at`, 1 to 32 of them, last level lowest.
    #[inline]
    pub(crate) fn levels(self, at: usize, count: u32) -> Option<u32> {
        (at + count as usize <= self.len()).then(|| (self.window(at) >> (64 - count)) as u32)
    }

    /// Whether all levels from `at` on are `high`, where `at` is in the last byte or at the end.
    #[inline]
    pub(crate) fn ends_still(self, at: usize, high: bool) -> bool {
        let changed = |byte| (byte ^ self.inversion ^ u8::from(high).wrapping_neg()) << (at % 8);
        self.bytes.get(at / 8).is_none_or(|&byte| changed(byte) == 0u8)
    }

    /// The first index from `at` on whose level is not `high`, or else the length.
    #[inline]
    pub(crate) fn next_change(self, mut at: usize, high: bool) -> usize {
        while at < self.len() {
            let changed = (self.window(at) ^ u64::from(high).wrapping_neg()) >> 8;
            if changed != 0 {
                return (at + changed.leading_zeros() as usize - 8).min(self.len());
            }
            at += 56;
        }
        self.len()
    }
}

/// The last few bytes, from `index` on, as the start of a word.
#[cold]
#[inline(never)]
fn last_word(bytes: &[u8], index: usize) -> u64 {
    let bytes = bytes.get(index..).unwrap_or_default();
    (1..8).zip(bytes).fold(0, |word, (n, &byte)| word | u64::from(byte) << (64 - 8 * n))
}
