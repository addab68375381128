//! Characters on a serial line, as levels on a wire.

use anyhow::{Result, ensure};

use super::manchester::micros;
use crate::wave::Wave;

/// How far an edge that the image sends may lie from its place, as a part of a bit.
const EDGE_TOLERANCE: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub enum Format {
    Plain,
    Even,
    Odd,
    TwoStopBits,
}

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub baud: f64,
    pub format: Format,
}

impl Line {
    /// A character's levels, from its start bit to its last stop bit.
    pub fn bits(self, byte: u8) -> Vec<bool> {
        let is_odd = byte.count_ones() % 2 == 1;
        let extra = match self.format {
            Format::Plain => None,
            Format::Even => Some(is_odd),
            Format::Odd => Some(!is_odd),
            Format::TwoStopBits => Some(true),
        };
        let data = (0..8).map(|bit| byte >> bit & 1 == 1);
        [false].into_iter().chain(data).chain(extra).chain([true]).collect()
    }

    fn nanos(self, bits: f64) -> u64 {
        (bits * 1e9 / self.baud) as u64
    }

    /// How long `count` characters last.
    pub fn duration(self, count: usize) -> u64 {
        self.nanos((count * self.bits(0).len()) as f64)
    }

    /// Adds bits to `wave` from `start` on, and returns when they end.
    pub fn send_bits(self, wave: &mut Wave, start: u64, bits: &[bool]) -> u64 {
        for (count, &level) in bits.iter().enumerate() {
            wave.set(start + self.nanos(count as f64), level);
        }
        start + self.nanos(bits.len() as f64)
    }

    /// Adds characters with no pause between them, and returns when they end.
    pub fn send(self, wave: &mut Wave, start: u64, text: &[u8]) -> u64 {
        self.send_bits(wave, start, &Vec::from_iter(text.iter().flat_map(|&b| self.bits(b))))
    }

    /// Decodes the characters that begin after `from`. Each bit must hold for all of its time.
    pub fn receive(self, wave: &Wave, from: u64) -> Result<Vec<u8>> {
        let passed = |time: u64| wave.edges.partition_point(|&edge| edge <= time);
        let (mut text, mut next) = (Vec::new(), passed(from));
        while let Some(&start) = wave.edges.get(next) {
            let at = |bits: f64| passed(start + self.nanos(bits));
            let data = (1..=8).rev().map(|bit| wave.level_after(at(f64::from(bit) + 0.5)));
            let byte = data.fold(0, |byte, level| byte << 1 | u8::from(level));
            for (bit, level) in (0..).map(f64::from).zip(self.bits(byte)) {
                next = at(bit + 1.0 - EDGE_TOLERANCE);
                ensure!(
                    at(bit + EDGE_TOLERANCE) == next && wave.level_after(next) == level,
                    "bit {bit} of the character at {} is wrong for {self:?}",
                    micros(start)
                );
            }
            text.push(byte);
        }
        Ok(text)
    }
}
