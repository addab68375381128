//! From a frame's bytes to the signal on the line.

use core::borrow::Borrow;
use core::iter::{Fuse, FusedIterator};

use crate::symbols::{BYTE_HALVES, Delimiters, encode_byte};
use crate::{BitRate, Duration, Edge, Framing, Instant, Level};

/// Turns a frame's bytes, control to FCS, into packed half-bits or timed edges.
///
/// It adds the preamble and the delimiters, and takes the line to rest low. It neither computes
/// the FCS nor limits the length.
///
/// ```
/// use fip_phy::{BitRate, Encoder, Framing, Instant};
///
/// let encoder = Encoder::new(BitRate::MBPS_1, Framing::Iec);
/// let question = [0x03, 0x14, 0x05, 0xe6, 0xa9];
///
/// // For an SPI port clocked at twice the bit rate.
/// let mut buffer = [0; 16];
/// assert_eq!(encoder.write_half_bits(&question, &mut buffer)?, 16);
/// assert_eq!(buffer[..2], [0b1001_1001, 0b1001_1001]);
///
/// // For a timer's compare unit.
/// let second = encoder.edges(Instant::ZERO, question).nth(1).unwrap();
/// assert_eq!(second.at, Instant::from_nanos(500));
/// # Ok::<(), fip_phy::EncodeError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Encoder {
    rate: BitRate,
    framing: Framing,
}

/// A buffer too small for a frame's half-bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("the frame's half-bits need {needed} bytes, and the buffer has {found}")]
#[non_exhaustive]
pub struct EncodeError {
    /// The bytes that the half-bits fill.
    pub needed: usize,
    /// The length of the buffer.
    pub found: usize,
}

impl Encoder {
    /// An encoder for a bus of this rate and framing.
    pub const fn new(rate: BitRate, framing: Framing) -> Self {
        Self { rate, framing }
    }

    /// How many bytes the packed half-bits of a frame of `frame_len` bytes fill.
    pub const fn packed_len(self, frame_len: usize) -> usize {
        let overhead = self.framing.frame_bits(0).div_ceil(4) as usize;
        frame_len.saturating_mul(2).saturating_add(overhead)
    }

    /// How long a frame of `frame_len` bytes lasts on the line.
    pub const fn duration(self, frame_len: usize) -> Duration {
        self.rate.duration_of_bits(self.framing.frame_bits(frame_len))
    }

    /// Writes what [`half_bits`](Self::half_bits) gives to the start of `buffer`, much faster,
    /// and returns its length.
    ///
    /// # Errors
    ///
    /// `buffer` is shorter than [`packed_len`](Self::packed_len). It is left as it was.
    pub fn write_half_bits(self, frame: &[u8], buffer: &mut [u8]) -> Result<usize, EncodeError> {
        let needed = self.packed_len(frame.len());
        let error = EncodeError { needed, found: buffer.len() };
        let (words, _) = buffer.get_mut(..needed).ok_or(error)?.as_chunks_mut::<2>();
        let [first, second, body @ .., last] = words else { return Err(error) };

        let delimiters = Delimiters::of(self.framing);
        let head = delimiters.head << (32 - delimiters.head_halves());
        let tail = delimiters.tail << (16 - delimiters.tail_halves());
        *first = ((head >> 16) as u16).to_be_bytes();
        *second = (head as u16).to_be_bytes();
        for (word, &byte) in body.iter_mut().zip(frame) {
            *word = encode_byte(byte).to_be_bytes();
        }
        *last = tail.to_be_bytes();

        // A head that does not fill its two words leaves a gap, which the rest moves up to close.
        let gap = 32 - delimiters.head_halves();
        if gap != 0 {
            let mut carry = 0;
            for word in core::iter::once(last).chain(body.iter_mut().rev()) {
                let halves = u16::from_be_bytes(*word);
                *word = (halves << gap | carry).to_be_bytes();
                carry = halves >> (16 - gap);
            }
            *second = (head as u16 | carry).to_be_bytes();
        }
        Ok(needed)
    }

    /// The frame's half-bits, 8 to a byte: the first in the highest bit, 1 for high, and the last
    /// byte filled up with low.
    ///
    /// `frame` is a slice or any iterator of bytes. Each is taken only when its first half-bit is
    /// due, so the preamble can leave before the FCS is known. Each step takes constant time.
    pub fn half_bits<I>(self, frame: I) -> HalfBits<I::IntoIter>
    where
        I: IntoIterator<Item: Borrow<u8>>,
    {
        HalfBits(Shifter::new(self.framing, frame.into_iter()))
    }

    /// The frame's edges, from a rising one at `start` to a falling one.
    ///
    /// `frame` is taken lazily, as by [`half_bits`](Self::half_bits). The frame ends
    /// [`duration`](Self::duration) after `start`, which in IEC framing is half a bit after the
    /// last edge. Each step takes constant time.
    pub fn edges<I>(self, start: Instant, frame: I) -> Edges<I::IntoIter>
    where
        I: IntoIterator<Item: Borrow<u8>>,
    {
        let shifter = Shifter::new(self.framing, frame.into_iter());
        Edges { shifter, rate: self.rate, start, sent: 0, level: Level::Low }
    }
}

/// A shift register that refills itself from a frame's bytes.
#[derive(Clone, Debug)]
struct Shifter<I> {
    bytes: Fuse<I>,
    /// The next `count` half-bits from the highest bit down, then zeros.
    halves: u32,
    count: u32,
    tail: u16,
    /// Zero once the tail is loaded.
    tail_halves: u32,
}

impl<I: Iterator<Item: Borrow<u8>>> Shifter<I> {
    fn new(framing: Framing, bytes: I) -> Self {
        let delimiters = Delimiters::of(framing);
        let (count, tail_halves) = (delimiters.head_halves(), delimiters.tail_halves());
        let (halves, tail) =
            (delimiters.head << (32 - count), delimiters.tail << (16 - tail_halves));
        Self { bytes: bytes.fuse(), halves, count, tail, tail_halves }
    }

    /// The next `wanted` half-bits, 8 at most, or `None` when all are sent.
    #[inline]
    fn take(&mut self, wanted: u32) -> Option<u8> {
        if self.count < wanted {
            let (word, added) = match self.bytes.next() {
                Some(byte) => (encode_byte(*byte.borrow()), BYTE_HALVES),
                None => (core::mem::take(&mut self.tail), core::mem::take(&mut self.tail_halves)),
            };
            self.halves |= u32::from(word) << (16 - self.count);
            self.count += added;
            if self.count == 0 {
                return None;
            }
        }
        let taken = self.halves >> (32 - wanted);
        self.halves <<= wanted;
        self.count = self.count.saturating_sub(wanted);
        Some(taken as u8)
    }
}

/// A frame as packed half-bits. Made by [`Encoder::half_bits`].
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct HalfBits<I>(Shifter<I>);

impl<I: Iterator<Item: Borrow<u8>>> HalfBits<I> {
    /// Fills `buffer` with the next half-bits, and returns how many bytes that took: fewer than the
    /// buffer has only when the frame is over. The cost is in proportion to that number.
    ///
    /// ```
    /// use fip_phy::{BitRate, Encoder, Framing};
    ///
    /// let mut rest = Encoder::new(BitRate::MBPS_1, Framing::Iec).half_bits([0x40, 0x00, 0x00]);
    /// let mut piece = [0; 8];
    /// assert_eq!([(); 3].map(|()| rest.fill(&mut piece)), [8, 4, 0]);
    /// ```
    #[inline]
    pub fn fill(&mut self, buffer: &mut [u8]) -> usize {
        buffer.iter_mut().zip(self).map(|(slot, byte)| *slot = byte).count()
    }
}

impl<I: Iterator<Item: Borrow<u8>>> Iterator for HalfBits<I> {
    type Item = u8;

    #[inline]
    fn next(&mut self) -> Option<u8> {
        self.0.take(8)
    }

    /// Passes over the head at once, for firmware that has sent it already.
    #[inline]
    fn nth(&mut self, mut n: usize) -> Option<u8> {
        let loaded = n.min(self.0.count as usize / 8);
        self.0.halves = self.0.halves.unbounded_shl(8 * loaded as u32);
        (self.0.count, n) = (self.0.count - 8 * loaded as u32, n - loaded);
        (0..=n).try_fold(0, |_, _| self.next())
    }
}

impl<I: Iterator<Item: Borrow<u8>>> FusedIterator for HalfBits<I> {}

/// A frame as timed edges. Made by [`Encoder::edges`].
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct Edges<I> {
    shifter: Shifter<I>,
    rate: BitRate,
    start: Instant,
    sent: u32,
    level: Level,
}

impl<I: Iterator<Item: Borrow<u8>>> Iterator for Edges<I> {
    type Item = Edge;

    fn next(&mut self) -> Option<Edge> {
        loop {
            let index = self.sent;
            let half = self.shifter.take(1);
            self.sent = index.saturating_add(1);
            let level = Level::from(half == Some(1));
            if level != self.level {
                self.level = level;
                return Some(Edge::new(self.start + self.rate.duration_of_half_bits(index), level));
            }
            half?;
        }
    }
}

impl<I: Iterator<Item: Borrow<u8>>> FusedIterator for Edges<I> {}
