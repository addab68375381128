//! What the codec is measured against: plain loops, and the `manchester-code` crate.

use manchester_code::{ActivityLevel, BitOrder, Datagram, Decoder, SyncOnTurningEdge};

const PREAMBLE_AND_START: [u8; 4] = [0x99, 0x99, 0xb2, 0x4d];
const END: [u8; 2] = [0xb3, 0x26];

pub(crate) fn bits(byte: u8) -> impl Iterator<Item = bool> {
    (0..8).rev().map(move |shift| byte >> shift & 1 == 1)
}

pub(crate) fn pack(levels: &[bool]) -> Vec<u8> {
    let mut packed = vec![0; levels.len().div_ceil(8)];
    for (n, &high) in levels.iter().enumerate() {
        packed[n / 8] |= u8::from(high) << (7 - n % 8);
    }
    packed
}

/// Encodes a frame one bit at a time, appending each to the output.
pub(crate) fn encode(frame: &[u8], out: &mut [u8]) {
    out[..4].copy_from_slice(&PREAMBLE_AND_START);
    let bit_count = frame.len() * 8;
    for n in 0..bit_count {
        let bit = frame[n / 8] >> (7 - n % 8) & 1;
        let slot = &mut out[4 + n / 4];
        *slot = *slot << 2 | bit << 1 | (bit ^ 1);
    }
    out[4 + bit_count / 4..][..2].copy_from_slice(&END);
}

/// Encodes a frame with an inner loop over each byte's bits, which the compiler unrolls and then
/// vectorises across bytes.
pub(crate) fn encode_unrolled(frame: &[u8], out: &mut [u8]) {
    out[..4].copy_from_slice(&PREAMBLE_AND_START);
    let mut len = 4;
    for &byte in frame {
        let mut halves = 0u16;
        for bit in bits(byte) {
            halves = halves << 2 | if bit { 0b10 } else { 0b01 };
        }
        out[len..len + 2].copy_from_slice(&halves.to_be_bytes());
        len += 2;
    }
    out[len..len + 2].copy_from_slice(&END);
}

/// Finds the frames at any alignment, and decodes them one bit at a time. Unlike the receiver it
/// keeps no time and does not say why a frame is bad.
pub(crate) fn decode(packed: &[u8], mut deliver: impl FnMut(&[u8])) {
    let half = |n: usize| packed[n / 8] >> (7 - n % 8) & 1;
    let (mut at, end) = (0, packed.len() * 8);
    let mut frame = [0; 300];
    let mut recent = 0u32;
    while at < end {
        recent = recent << 1 | u32::from(half(at));
        at += 1;
        if recent != u32::from_be_bytes(PREAMBLE_AND_START) {
            continue;
        }
        let mut bit_count = 0;
        let mut byte = 0;
        while at + 16 <= end && bit_count < frame.len() * 8 && half(at) != half(at + 1) {
            byte = byte << 1 | half(at);
            frame[bit_count / 8] = byte;
            bit_count += 1;
            at += 2;
        }
        // The end delimiter's first symbol is a data bit.
        let tail = (at - 2..end.min(at + 14)).fold(0, |tail, n| tail << 1 | u16::from(half(n)));
        if bit_count % 8 == 1 && tail == u16::from_be_bytes(END) {
            deliver(&frame[..bit_count / 8]);
        }
    }
}

/// Decodes the data of one frame that is already found and aligned, with an inner loop over each
/// byte's bits that the compiler is free to unroll. Returns how many bytes were data.
pub(crate) fn decode_aligned(packed: &[u8], out: &mut [u8]) -> usize {
    for (len, &word) in packed[4..].as_chunks::<2>().0.iter().enumerate() {
        let (halves, mut byte) = (u16::from_be_bytes(word), 0);
        for shift in (0..8).rev() {
            let symbol = halves >> (2 * shift) & 0b11;
            if symbol == 0b00 || symbol == 0b11 {
                return len;
            }
            byte = byte << 1 | (symbol >> 1) as u8;
        }
        out[len] = byte;
    }
    0
}

/// The frames as `manchester-code` needs them: 6 samples a bit, and datagrams of at most 15 bytes,
/// each after a start bit and before a pause of 2 bits.
pub(crate) fn datagram_samples(frames: &[Vec<u8>]) -> Vec<bool> {
    let mut samples = vec![false; 12];
    for piece in frames.iter().flat_map(|frame| frame.chunks(15)) {
        let bits = [true].into_iter().chain(piece.iter().copied().flat_map(bits));
        samples.extend(bits.flat_map(|bit| [!bit, !bit, !bit, bit, bit, bit]));
        samples.extend([false; 12]);
    }
    samples
}

pub(crate) fn decode_datagrams(samples: &[bool], deliver: impl FnMut(Datagram)) {
    let mut decoder =
        Decoder::new(ActivityLevel::High, SyncOnTurningEdge::First, BitOrder::BigEndian);
    samples.iter().filter_map(|&sample| decoder.next(sample)).for_each(deliver);
}

/// The bytes after a datagram's start bit.
pub(crate) fn payload(datagram: Datagram) -> Vec<u8> {
    let len = datagram.len() - 1;
    // The crate reads a rising mid-bit edge as 0.
    let value = !datagram.extract_data(0, len);
    value.to_be_bytes()[16 - usize::from(len) / 8..].to_vec()
}
