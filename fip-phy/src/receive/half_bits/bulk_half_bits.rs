//! Decodes many bytes of data from packed half-bits at once.

use core::hint::black_box;

use crate::receive::packed::Packed;
use crate::symbols::{BYTE_HALVES, SECOND_HALVES, decode_byte, violations};

/// Bytes decoded between two checks for violations: enough to fill a vector register.
const BLOCK: usize = 16;
/// Multiplying by each in turn lays groups of 1, 2 and 4 bits beside their neighbours.
const GATHER: [u16; 3] = [0b11, 0b101 << 13, 0x1001];

/// Decodes from half-bit `at` into `out` until either ends or a byte is not all data, and returns
/// the number of bytes. The rest of `out` may be overwritten too.
#[inline]
pub(crate) fn decode_data(packed: Packed<'_>, at: usize, out: &mut [u8]) -> usize {
    let mut len = decode_blocks(packed.bytes_from(at), (at % 8) as u32, packed.inversion, out);
    while let Some(byte) = out.get_mut(len)
        && let Some(halves) = packed.levels(at + len * BYTE_HALVES as usize, BYTE_HALVES)
        && violations(halves as u16) == 0
    {
        *byte = decode_byte(halves as u16);
        len += 1;
    }
    len
}

/// Decodes the whole blocks of data that begin `shift` half-bits into `bytes`.
#[inline(never)]
pub(crate) fn decode_blocks(bytes: &[u8], shift: u32, inversion: u8, out: &mut [u8]) -> usize {
    let ([own_bytes @ .., _], [_, next_bytes @ ..]) = (bytes, bytes) else { return 0 };
    let shift = shift % 8;
    let own = u16::from_le_bytes([0xff << shift; 2]);
    // Known factors would become shifts and additions, which take three times as many steps.
    let [ones, twos, fours] = *black_box(&GATHER);
    let mut len = 0;
    for ((block, words), nexts) in
        out.as_chunks_mut::<BLOCK>().0.iter_mut().zip(blocks(own_bytes)).zip(blocks(next_bytes))
    {
        // No branch, and words taken low byte first, so that the compiler vectorises this well.
        let mut faults = 0;
        for ((byte, &word), &next) in block.iter_mut().zip(words).zip(nexts) {
            let (word, next) = (u16::from_le_bytes(word), u16::from_le_bytes(next));
            let halves = word << shift & own | next >> (8 - shift) & !own;
            let bits = !halves & SECOND_HALVES;
            // A symbol of data is 0b01 more than its bit.
            faults |= halves.wrapping_sub(bits) ^ SECOND_HALVES;
            let pairs = bits.wrapping_mul(ones) & 0x6666;
            let nibbles = ((u32::from(pairs) * u32::from(twos)) >> 16) as u16 & 0x0f0f;
            *byte = (nibbles.wrapping_mul(fours) >> 8) as u8;
        }
        if faults != 0 {
            break;
        }
        len += BLOCK;
    }
    if inversion != 0 {
        out.iter_mut().take(len).for_each(|byte| *byte ^= inversion);
    }
    len
}

#[inline]
fn blocks(bytes: &[u8]) -> &[[[u8; 2]; BLOCK]] {
    bytes.as_chunks().0.as_chunks().0
}
