//! Reads a stream packed 8 levels to a byte, first level highest.

/// A piece of the stream.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    pub(crate) bytes: &'a [u8],
    /// All ones to turn the levels over.
    pub(crate) inversion: u8,
}

impl<'a> Packed<'a> {
    /// Takes as much of `bytes` as leaves room to count its levels in a `usize`.
    pub(crate) fn new(bytes: &'a [u8], inversion: u8) -> Self {
        Self { bytes: bytes.get(..usize::MAX / 16).unwrap_or(bytes), inversion }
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

    /// The `count` levels from `at`, 1 to 32 of them, last level lowest.
    #[inline]
    pub(crate) fn levels(self, at: usize, count: u32) -> Option<u32> {
        let bytes = self.bytes_from(at);
        let word = match bytes.first_chunk() {
            Some(&chunk) => u64::from_be_bytes(chunk),
            None if at + count as usize > self.len() => return None,
            None => {
                (1..8).zip(bytes).fold(0, |word, (n, &byte)| word | u64::from(byte) << (64 - 8 * n))
            }
        };
        let word = word ^ u64::from_ne_bytes([self.inversion; 8]);
        Some((word << (at % 8) >> (64 - count)) as u32)
    }

    /// The first index from `at` on whose level is not `high`, or else the length.
    #[inline]
    pub(crate) fn next_change(self, at: usize, high: bool) -> usize {
        let same = if high { !self.inversion } else { self.inversion };
        let mut bytes = self.bytes_from(at);
        let (mut index, mut skip) = (at / 8 * 8, at % 8);
        while let Some((&chunk, rest)) = bytes.split_first_chunk() {
            let changed = (u32::from_be_bytes(chunk) ^ u32::from_ne_bytes([same; 4])) << skip;
            if changed != 0 {
                return index + skip + changed.leading_zeros() as usize;
            }
            (bytes, index, skip) = (rest, index + 32, 0);
        }
        for byte in bytes {
            let changed = (byte ^ same) << skip;
            if changed != 0 {
                return index + skip + changed.leading_zeros() as usize;
            }
            (index, skip) = (index + 8, 0);
        }
        self.len()
    }
}
