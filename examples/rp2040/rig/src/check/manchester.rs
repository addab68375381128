//! FIP frames as levels on a wire. This shares no code with the stack, so that it can judge it.

use anyhow::{Context, Result, ensure};

use crate::rate::Rate;
use crate::wave::Wave;

// The preamble and the delimiters of IEC 61158-2, a letter for each half-bit.
const PREAMBLE: &str = "HLLHHLLHHLLHHLLH";
const START: &str = "HLHHLLHLLHLLHHLH";
const END: &str = "HLHHLLHHLLHLLHHL";

/// How far an edge that we send may lie from its place, as a part of a bit.
const EDGE_TOLERANCE: f64 = 0.025;

fn levels(letters: &str) -> impl Iterator<Item = bool> {
    letters.bytes().map(|letter| letter == b'H')
}

pub fn fcs(bytes: &[u8]) -> u16 {
    let mut register = 0xffff_u16;
    for byte in bytes {
        register ^= u16::from(*byte) << 8;
        for _ in 0..8 {
            register = (register << 1) ^ if register & 0x8000 != 0 { 0x1dcf } else { 0 };
        }
    }
    !register
}

/// The half-bits of a frame with this control byte and payload.
pub fn half_bits(frame: &[u8]) -> Vec<bool> {
    half_bits_with_fcs(frame, fcs(frame))
}

/// The same, with an FCS that may be wrong.
pub fn half_bits_with_fcs(frame: &[u8], fcs: u16) -> Vec<bool> {
    let bytes = frame.iter().copied().chain(fcs.to_be_bytes());
    let bits = bytes.flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1 == 1));
    let body = bits.flat_map(|bit| [bit, !bit]);
    levels(PREAMBLE).chain(levels(START)).chain(body).chain(levels(END)).collect()
}

/// How long a frame lasts whose control byte and payload have `len` bytes.
pub fn duration(rate: Rate, len: usize) -> u64 {
    (len as u64 + 5) * 8 * rate.bit
}

/// An ID_DAT's control byte and payload.
pub fn question(identifier: u16) -> Vec<u8> {
    [&[0x03], &identifier.to_be_bytes()[..]].concat()
}

/// The control byte and payload of an RP_DAT that holds a PDU.
pub fn value(pdu_type: u8, contents: &[u8]) -> Vec<u8> {
    [&[0x02, pdu_type, contents.len() as u8], contents].concat()
}

/// A sound frame that a chip sent.
#[derive(Debug)]
pub struct Sent {
    /// The time of its first edge.
    pub start: u64,
    pub end: u64,
    /// Its control byte and payload.
    pub bytes: Vec<u8>,
    /// How far the enable pin's edges lay from the frame's start and end, at most.
    pub enable_error: u64,
}

/// Decodes what was sent while the driver was on, from `rise` to `fall`.
///
/// Every edge must be in its place, and the enable pin within a half-bit of the frame's ends.
pub fn decode(rate: Rate, txd: &Wave, rise: u64, fall: u64) -> Result<Sent> {
    let half = rate.bit / 2;
    let first = txd.edges.partition_point(|&edge| edge + half < rise);
    let edges = &txd.edges[first..txd.edges.partition_point(|&edge| edge <= fall + half)];
    let &start = edges.first().context("the driver was on with no frame")?;
    ensure!(!txd.level_after(first), "the transmit pin was high before the frame");

    let mut halves = Vec::new();
    for (count, edge) in edges.iter().enumerate() {
        let place = (edge - start + half / 2) / half;
        let error = (edge - start).abs_diff(place * half);
        ensure!(
            error as f64 <= EDGE_TOLERANCE * rate.bit as f64,
            "the edge of half-bit {place} is {error} ns out of place"
        );
        halves.resize(place as usize, count % 2 == 1);
    }
    // The last half-bit is low, so no edge ends it.
    halves.push(false);

    let body = halves.get(32..halves.len().saturating_sub(16 + 32)).context("it is too short")?;
    let byte = |halves: &[bool]| halves.iter().step_by(2).fold(0, |b, &h| b << 1 | u8::from(h));
    let bytes: Vec<u8> = body.chunks(16).map(byte).collect();
    ensure!(
        edges.len().is_multiple_of(2) && halves == half_bits(&bytes),
        "a delimiter, a bit or the FCS is wrong in {bytes:02x?}"
    );

    let end = start + duration(rate, bytes.len());
    let enable_error = rise.abs_diff(start).max(fall.abs_diff(end));
    ensure!(enable_error <= half, "the enable pin is {enable_error} ns from an end of the frame");
    Ok(Sent { start, end, bytes, enable_error })
}

/// Decodes all that a chip has sent, but for a frame that it has not finished.
pub fn decode_all(rate: Rate, txd: &Wave, enable: &Wave) -> Result<Vec<Sent>> {
    let decode = |&[rise, fall]: &[u64; 2]| {
        decode(rate, txd, rise, fall).with_context(|| format!("the frame at {}", micros(rise)))
    };
    enable.edges.as_chunks().0.iter().map(decode).collect()
}

pub fn micros(nanos: u64) -> String {
    format!("{:.2} µs", nanos as f64 / 1e3)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Decodes half-bits that begin at 1 µs, with the enable pin falling `late`.
    fn decoded(halves: &[bool], late: u64) -> Result<Sent> {
        let mut txd = Wave::resting(false);
        for (time, &level) in (1_000..).step_by(500).zip(halves) {
            txd.set(time, level);
        }
        decode(Rate::USUAL, &txd, 1_000, 1_000 + 500 * halves.len() as u64 + late)
    }

    #[test]
    fn the_fcs_is_the_one_that_nanofip_sends() {
        assert_eq!(fcs(&question(0x1405)), 0xe6a9);
        assert_eq!(fcs(&value(0x40, &[0x79, 0x42, 0x05])), 0x41ad);
    }

    #[test]
    fn any_wrong_half_bit_and_a_late_enable_pin_are_noticed() {
        let sound = half_bits(&question(0x1405));
        assert_eq!(decoded(&sound, 500).unwrap().bytes, [0x03, 0x14, 0x05]);
        assert!(decoded(&sound, 501).is_err());
        for place in 0..sound.len() {
            let mut damaged = sound.clone();
            damaged[place] ^= true;
            assert!(decoded(&damaged, 0).is_err(), "half-bit {place}");
        }
    }
}
