//! Reads a stream packed 8 levels to a byte, first level highest.

use core::ops::Range;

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

    /// The levels from `at` to the end of its byte, but `most` at most, last level lowest; and their
    /// number.
    #[inline]
    pub(crate) fn rest_of_byte(self, at: usize, most: u32) -> (u32, u32) {
        let byte = self.bytes.get(at / 8).map_or(0, |byte| byte ^ self.inversion);
        let count = (8 - at as u32 % 8).min(most);
        (u32::from(byte << (at % 8)) >> (8 - count), count)
    }

    /// How many of the levels in `range` are high, and how many differ from the next.
    pub(crate) fn count_highs_and_changes(self, range: Range<usize>) -> (u32, u32) {
        let (mut at, mut highs, mut changes) = (range.start, 0, 0);
        while at < range.end {
            let (word, mask) = (self.window(at), !(u64::MAX >> (range.end - at).min(56)));
            highs += (word & mask).count_ones();
            changes += ((word ^ word << 1) & mask).count_ones();
            at += 56;
        }
        (highs, changes)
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

/// The indices at which the level changes, in order.
pub(crate) struct Changes<'a> {
    /// The bytes that have not been loaded yet.
    rest: Packed<'a>,
    /// The index of the last level of the loaded word.
    end: u32,
    /// One bit for each change in that word that is still to be given, first level highest.
    changes: u32,
    /// The last level of that word, in the highest bit.
    last: u32,
}

impl<'a> Changes<'a> {
    /// The changes from level `at` on, where the level before `at` is `high`.
    #[inline]
    pub(crate) fn new(packed: Packed<'a>, at: usize, high: bool) -> Self {
        let rest = Packed { bytes: packed.bytes_from(at), ..packed };
        let skipped = at as u32 % 8;
        let mut this = Self { rest, end: at as u32 - skipped + 31, changes: 0, last: 0 };
        // The levels before `at` are loaded as `high`, so that they show no change.
        this.last = u32::from(high) << 31;
        this.load(!(u32::MAX >> skipped));
        this
    }

    /// Loads up to 4 bytes. The levels under `ignored` count as equal to the last one before them.
    #[inline]
    fn load(&mut self, ignored: u32) {
        let (word, known, rest) = match self.rest.bytes.split_first_chunk() {
            Some((&word, rest)) => (u32::from_be_bytes(word), u32::MAX, rest),
            None => {
                let bytes = self.rest.bytes.iter().rev();
                let add = |(word, known): (u32, u32), &byte| {
                    (word >> 8 | u32::from(byte) << 24, known >> 8 | 0xff00_0000)
                };
                let (word, known) = bytes.fold((0, 0), add);
                (word, known, &[][..])
            }
        };
        let word = word ^ self.rest.inversion as i8 as u32;
        let word = word & !ignored | (self.last as i32 >> 31) as u32 & ignored;
        self.changes = (word ^ (word >> 1 | self.last)) & known;
        (self.last, self.rest.bytes) = (word << 31, rest);
    }
}

impl Iterator for Changes<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        while self.changes == 0 {
            if self.rest.bytes.is_empty() {
                return None;
            }
            self.end += 32;
            self.load(0);
        }
        let place = self.changes.ilog2();
        self.changes ^= 1 << place;
        Some(self.end - place)
    }
}

/// The last few bytes, from `index` on, as the start of a word.
#[cold]
#[inline(never)]
fn last_word(bytes: &[u8], index: usize) -> u64 {
    let bytes = bytes.get(index..).unwrap_or_default();
    (1..8).zip(bytes).fold(0, |word, (n, &byte)| word | u64::from(byte) << (64 - 8 * n))
}
