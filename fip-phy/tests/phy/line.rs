//! A model of the line, written from the symbol tables and not with the encoder.

use fip_phy::{Edge, Framing, Instant, Level};
use rand::Rng;

pub(crate) const FRAMINGS: [Framing; 2] = [Framing::Iec, Framing::NfC];

/// The half-bits of symbols written as `1`, `0`, `+` (V+) and `-` (V-).
pub(crate) fn symbols(text: &str) -> Vec<bool> {
    let halves = |symbol| match symbol {
        '1' => [true, false],
        '0' => [false, true],
        '+' => [true, true],
        '-' => [false, false],
        other => panic!("{other} is not a symbol"),
    };
    text.chars().flat_map(halves).collect()
}

/// The preamble and the start delimiter.
pub(crate) fn head(framing: Framing) -> Vec<bool> {
    symbols(if framing == Framing::Iec { "101010101+-10-+0" } else { "11111111+-+1-1" })
}

/// The end delimiter.
pub(crate) fn tail(framing: Framing) -> Vec<bool> {
    symbols(if framing == Framing::Iec { "1+-+-101" } else { "0-+-0+0" })
}

pub(crate) fn data(bytes: &[u8]) -> Vec<bool> {
    let bits = bytes.iter().flat_map(|byte| (0..8).map(move |n| byte << n & 0x80 != 0));
    bits.flat_map(|bit| [bit, !bit]).collect()
}

pub(crate) fn frame(framing: Framing, bytes: &[u8]) -> Vec<bool> {
    [head(framing), data(bytes), tail(framing)].concat()
}

/// The FCS of IEC framing, a bit at a time: the polynomial 0x1DCF from all ones, complemented.
pub(crate) fn fcs(bytes: &[u8]) -> [u8; 2] {
    let step = |register: u16, high: bool| {
        register << 1 ^ if high != (register >> 15 == 1) { 0x1dcf } else { 0 }
    };
    (!data(bytes).into_iter().step_by(2).fold(0xffff, step)).to_be_bytes()
}

/// Levels 8 to a byte, the last byte filled up with the last level.
pub(crate) fn pack(levels: &[bool]) -> Vec<u8> {
    let level = |chunk: &[bool], n: usize| u8::from(chunk[n.min(chunk.len() - 1)]);
    levels.chunks(8).map(|chunk| (0..8).fold(0, |byte, n| byte << 1 | level(chunk, n))).collect()
}

/// A line's resting level and the times, in nanoseconds, at which it changes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Signal {
    pub(crate) rests_high: bool,
    pub(crate) changes: Vec<f64>,
}

impl Signal {
    pub(crate) fn edges(&self) -> Vec<Edge> {
        let edge = |(n, at): (usize, &f64)| {
            let level = Level::from(n.is_multiple_of(2) != self.rests_high);
            Edge::new(Instant::from_nanos(at.round() as u64), level)
        };
        self.changes.iter().enumerate().map(edge).collect()
    }

    /// Packed samples from time zero until `end`.
    pub(crate) fn samples(&self, hertz: u64, end: f64) -> Vec<u8> {
        let mut levels = Vec::new();
        let mut level = self.rests_high;
        for at in self.changes.iter().chain([&end]) {
            levels.resize((at * hertz as f64 / 1e9).ceil() as usize, level);
            level = !level;
        }
        pack(&levels)
    }
}

/// What the line does to a frame. Times are fractions of a bit.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Impairment {
    /// Each edge moves at random, uniformly, by up to this much.
    pub(crate) jitter: f64,
    /// The sender's bit time is longer by this much.
    pub(crate) slow: f64,
    /// High pulses are longer by this much.
    pub(crate) stretch: f64,
    /// The line is turned over for this long, at three random places in the frame.
    pub(crate) glitch: f64,
    /// This many bits are missing from the start of the preamble.
    pub(crate) lost_bits: usize,
    pub(crate) rests_high: bool,
}

impl Impairment {
    /// The signal of `halves` sent from `start`, with a nominal bit time of `bit` nanoseconds.
    pub(crate) fn send(&self, halves: &[bool], start: f64, bit: f64, rng: &mut impl Rng) -> Signal {
        let halves = &halves[2 * self.lost_bits..];
        let half = bit * (1.0 + self.slow) / 2.0;
        let mut changes = Vec::new();
        let mut level = self.rests_high;
        for (n, &next) in halves.iter().chain([&self.rests_high]).enumerate() {
            if next != level {
                let stretch = if next { 0.0 } else { self.stretch };
                let jitter = rng.random_range(-self.jitter..=self.jitter);
                changes.push(start + n as f64 * half + (stretch + jitter) * bit);
                level = next;
            }
        }
        if self.glitch > 0.0 {
            for _ in 0..3 {
                let at = start + rng.random_range(0.0..halves.len() as f64 * half);
                changes.extend([at, at + self.glitch * bit]);
            }
        }
        changes.sort_by(f64::total_cmp);
        Signal { rests_high: self.rests_high, changes }
    }
}
