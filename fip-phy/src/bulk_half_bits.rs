//! Decodes many bytes of data from packed half-bits at once.

use crate::packed::Packed;
use crate::symbols::{BYTE_HALVES, decode_byte, violations};

/// Bytes decoded between two checks for violations: enough to fill a vector register.
const BLOCK: usize = 16;

/// Decodes from half-bit `at` into `out` until either ends or a byte is not all data, and returns
/// the number of bytes. The rest of `out` may be overwritten too.
#[inline]
pub(crate) fn decode_data(packed: Packed<'_>, at: usize, out: &mut [u8]) -> usize {
    let bytes = packed.bytes_from(at);
    // A byte's half-bits straddle two 16-bit words, unless they happen to be aligned.
    let firsts = bytes.as_chunks::<2>().0.as_chunks::<BLOCK>().0;
    let seconds = bytes.get(2..).unwrap_or_default().as_chunks::<2>().0.as_chunks::<BLOCK>().0;
    let mut len = 0;
    for ((block, firsts), seconds) in out.as_chunks_mut().0.iter_mut().zip(firsts).zip(seconds) {
        if !decode_block(firsts, seconds, (at % 8) as u32, packed.inversion, block) {
            break;
        }
        len += BLOCK;
    }
    for byte in out.iter_mut().skip(len) {
        match packed.levels(at + len * BYTE_HALVES as usize, BYTE_HALVES) {
            Some(halves) if violations(halves as u16) == 0 => *byte = decode_byte(halves as u16),
            _ => break,
        }
        len += 1;
    }
    len
}

/// Has no branch, so that the compiler vectorises it. Returns whether all was data.
#[inline]
fn decode_block(
    firsts: &[[u8; 2]; BLOCK],
    seconds: &[[u8; 2]; BLOCK],
    shift: u32,
    inversion: u8,
    out: &mut [u8; BLOCK],
) -> bool {
    let mut faults = 0;
    for ((byte, &first), &second) in out.iter_mut().zip(firsts).zip(seconds) {
        let spill = (u16::from_le_bytes(second) & 0xff) >> (8 - shift);
        let halves = u16::from_be_bytes(first) << shift | spill;
        faults |= violations(halves);
        *byte = decode_byte(halves) ^ inversion;
    }
    faults == 0
}
