//! Decodes many bytes of data from packed half-bits at once.

use crate::packed::Packed;
use crate::symbols::{BYTE_HALVES, decode_byte, violations};

/// Bytes decoded between two checks for violations: enough to fill a vector register.
const BLOCK: usize = 16;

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
    let blocks =
        |skip| bytes.get(skip..).unwrap_or_default().as_chunks::<2>().0.as_chunks::<BLOCK>().0;
    let shift = shift % 8;
    let own = u16::from_le_bytes([0xff << shift; 2]);
    let mut len = 0;
    for ((block, words), nexts) in
        out.as_chunks_mut::<BLOCK>().0.iter_mut().zip(blocks(0)).zip(blocks(1))
    {
        // No branch, and words taken low byte first, so that the compiler vectorises this well.
        let mut faults = 0;
        for ((byte, &word), &next) in block.iter_mut().zip(words).zip(nexts) {
            let (word, next) = (u16::from_le_bytes(word), u16::from_le_bytes(next));
            let halves = word << shift & own | next >> (8 - shift) & !own;
            faults |= violations(halves);
            *byte = decode_byte(halves.swap_bytes()) ^ inversion;
        }
        if faults != 0 {
            break;
        }
        len += BLOCK;
    }
    len
}
