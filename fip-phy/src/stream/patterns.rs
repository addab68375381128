//! Searches that try every place in a word of transitions at once.
//!
//! The newest transition is the lowest bit. A search returns a mask with a bit set wherever its
//! pattern ends.

use crate::Framing;
use crate::symbols::{Delimiters, SECOND_HALVES, low_bits};

/// This many equal half-bits are a quiet line.
pub(super) const QUIET_HALVES: u32 = 8;
/// This many half-bits of preamble are activity.
pub(super) const ACTIVITY_HALVES: u32 = 13;

/// The transitions of some half-bits, if the one before them was low.
pub(super) const fn transitions_of(halves: u32) -> u32 {
    halves ^ halves >> 1
}

/// Where the `LEN` lowest transitions of `pattern` end.
#[inline(always)]
fn ends_of<const LEN: u32>(pattern: u32, seen: u32) -> u32 {
    (0..LEN).fold(u32::MAX, |ends, n| ends & if pattern >> n & 1 != 0 { seen } else { !seen } >> n)
}

/// Where a start delimiter ends, with the three half-bits of preamble before it.
#[inline(always)]
pub(super) fn start_delimiters(framing: Framing, seen: u32) -> u32 {
    match framing {
        // The pattern is 01 01101011 01101011, so each part is looked for only once.
        Framing::Iec => {
            let ends_01 = seen & !seen >> 1;
            let ends_011 = seen & ends_01 >> 1;
            let ends_01101011 = ends_011 & ends_01 >> 3 & ends_011 >> 5;
            ends_01101011 & ends_01101011 >> 8 & ends_01 >> 16
        }
        Framing::NfC => ends_of::<14>(transitions_of(Delimiters::of(Framing::NfC).head), seen),
    }
}

/// Where an end delimiter ends.
pub(super) fn end_delimiters(framing: Framing, seen: u32) -> u32 {
    let pattern = |framing| transitions_of(Delimiters::of(framing).tail.into());
    match framing {
        Framing::Iec => ends_of::<15>(pattern(Framing::Iec), seen),
        Framing::NfC => ends_of::<13>(pattern(Framing::NfC), seen),
    }
}

/// Where [`QUIET_HALVES`] equal half-bits end.
#[inline(always)]
pub(super) fn quiet_lines(seen: u32) -> u32 {
    let within_2 = seen | seen >> 1;
    let within_4 = within_2 | within_2 >> 2;
    !(within_4 | within_4 >> 3)
}

/// Whether the latest [`ACTIVITY_HALVES`] are all preamble.
#[inline(always)]
pub(super) fn is_preamble(framing: Framing, seen: u32) -> bool {
    let (regular, count) = match framing {
        Framing::Iec => (seen ^ seen >> 1, ACTIVITY_HALVES - 2),
        Framing::NfC => (seen, ACTIVITY_HALVES - 1),
    };
    !regular & low_bits(count) == 0
}

/// A short cut for a clean start. `seen` is all `count` half-bits since the line was still. If they
/// begin as a frame's head does, for long enough to be announced, returns how many of them match it
/// and so need no search.
#[inline(always)]
pub(super) fn usual_head(framing: Framing, seen: u32, count: u32) -> Option<u32> {
    let delimiters = Delimiters::of(framing);
    let beyond = count.checked_sub(ACTIVITY_HALVES)?;
    let to_come = delimiters.head_halves().checked_sub(count + 1)? + 1;
    match seen ^ transitions_of(delimiters.head) >> to_come {
        0 => Some(count),
        wrong => (wrong >> beyond == 0).then_some(ACTIVITY_HALVES),
    }
}

/// Whether the latest half-bits are a start delimiter, with preamble before it.
#[inline(always)]
pub(super) fn ends_head(framing: Framing, seen: u32) -> bool {
    (seen ^ transitions_of(Delimiters::of(framing).head)) & low_bits(18) == 0
}

/// Of the 8 symbols in the latest 16 half-bits, those with no transition in their middle.
#[inline(always)]
pub(super) fn violations(seen: u32) -> u32 {
    !seen & u32::from(SECOND_HALVES)
}

/// The byte in the latest 16 half-bits, which are all data, if the bit before it was 0. If that bit
/// was 1, the byte is the complement.
#[inline(always)]
pub(super) fn byte_after_zero(seen: u32) -> u8 {
    /// The byte for each pattern of transitions at its 8 bit boundaries, indexed by `interleave`.
    static BYTES: [u8; 256] = {
        let mut bytes = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            let halves = crate::symbols::encode_byte(byte as u8) as u32 | 1 << 16;
            bytes[interleave(transitions_of(halves))] = byte as u8;
            byte += 1;
        }
        bytes
    };
    /// Packs the 8 transitions at bit boundaries into one byte. In data every mid-bit transition is
    /// set, so an AND of the two halves, offset by one place, keeps just the others.
    const fn interleave(seen: u32) -> usize {
        (seen >> 1 & seen >> 8 & 0xff) as usize
    }
    BYTES[interleave(seen)]
}

/// Whether an odd number of bits is set.
#[inline]
pub(super) fn is_odd(mut bits: u32) -> bool {
    // A Cortex-M0 has no instruction that counts bits, and this is half the work.
    bits ^= bits >> 16;
    bits ^= bits >> 8;
    bits ^= bits >> 4;
    0x6996 >> (bits & 0xf) & 1 != 0
}

/// The place of the highest bit that is set. `bits` must not be zero.
#[inline(always)]
pub(super) fn highest(bits: u32) -> u32 {
    if !cfg!(all(target_arch = "arm", not(target_has_atomic = "8"))) {
        return (bits | 1).ilog2();
    }
    // A Cortex-M0 has no instruction for this. The test above tells it from other Arm cores by its
    // lack of atomics.
    let (bits, high) = if bits >> 16 != 0 { (bits >> 16, 16) } else { (bits, 0) };
    let (bits, high) = if bits >> 8 != 0 { (bits >> 8, high + 8) } else { (bits, high) };
    let (bits, high) = if bits >> 4 != 0 { (bits >> 4, high + 4) } else { (bits, high) };
    high + (0xffff_aa50_u32 >> (2 * (bits & 0xf)) & 0b11)
}
