//! The line code: bytes and delimiters as half-bits, first half-bit highest, 1 for high.

use crate::Framing;

/// Half-bits in a byte of a frame.
pub(crate) const BYTE_HALVES: u32 = 16;
/// Half-bits in a whole preamble.
pub(crate) const PREAMBLE_HALVES: u32 = 16;
/// The second half-bit of each of 8 bits.
pub(crate) const SECOND_HALVES: u16 = 0x5555;

/// What surrounds a frame's bytes in one framing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delimiters {
    pub(crate) framing: Framing,
    /// The preamble, then the start delimiter.
    pub(crate) head: u32,
    /// The end delimiter.
    pub(crate) tail: u16,
    head_halves: u8,
    tail_halves: u8,
    /// Half-bits in each pulse of the preamble.
    pub(crate) preamble_pulse: u8,
    /// Half-bits in the longest pulse of a frame.
    pub(crate) longest_pulse: u8,
}

impl Delimiters {
    /// `1 0 1 0 1 0 1 0`, `1 V+ V- 1 0 V- V+ 0` and `1 V+ V- V+ V- 1 0 1`: verified.
    const IEC: Self = Self {
        framing: Framing::Iec,
        head: 0b1001_1001_1001_1001_1011_0010_0100_1101,
        tail: 0b1011_0011_0010_0110,
        head_halves: 32,
        tail_halves: 16,
        preamble_pulse: 2,
        longest_pulse: 2,
    };
    /// `1 1 1 1 1 1 1 1`, `V+ V- V+ 1 V- 1` and `0 V- V+ V- 0 V+ 0`: documented.
    const NF_C: Self = Self {
        framing: Framing::NfC,
        head: 0b1010_1010_1010_1010_1100_1110_0010,
        tail: 0b01_0011_0001_1101,
        head_halves: 28,
        tail_halves: 14,
        preamble_pulse: 1,
        longest_pulse: 3,
    };

    pub(crate) const fn of(framing: Framing) -> Self {
        match framing {
            Framing::Iec => Self::IEC,
            Framing::NfC => Self::NF_C,
        }
    }

    pub(crate) const fn head_halves(&self) -> u32 {
        self.head_halves as u32
    }

    pub(crate) const fn tail_halves(&self) -> u32 {
        self.tail_halves as u32
    }
}

/// A mask of the `count` lowest bits, for `count` under 32.
#[inline]
pub(crate) const fn low_bits(count: u32) -> u32 {
    !u32::MAX.wrapping_shl(count)
}

/// The 16 half-bits of `byte`.
#[inline]
pub(crate) const fn encode_byte(byte: u8) -> u16 {
    // Low byte first, as most machines store it, so that writing it out needs no swap.
    let mut spread = (byte as u16 >> 4 | (byte as u16) << 8) & 0x0f0f;
    spread = (spread | spread << 2) & 0x3333;
    spread = (spread | spread << 1) & SECOND_HALVES;
    (spread + SECOND_HALVES).swap_bytes()
}

/// The byte that 16 half-bits carry, if they are all data.
#[inline]
pub(crate) const fn decode_byte(halves: u16) -> u8 {
    // Each multiplication lays groups of bits beside their neighbours. Low byte first, as above.
    let mut bits = halves.swap_bytes() >> 1 & SECOND_HALVES;
    bits = bits.wrapping_mul(0b11) & 0x6666;
    bits = bits.wrapping_mul(0b101) >> 3 & 0x0f0f;
    (bits.wrapping_mul(0x1001) >> 8) as u8
}

/// One bit set for each of the 8 symbols in `halves` that is not data.
#[inline]
pub(crate) const fn violations(halves: u16) -> u16 {
    !(halves ^ halves >> 1) & SECOND_HALVES
}
