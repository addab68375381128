//! Traffic that is written ahead of time, with the answers that it should get.

use std::ops::Range;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use super::manchester::{duration, half_bits};
use crate::rate::Rate;
use crate::wave::Wave;

/// A frame's control byte and payload, of which only the start may be known.
#[derive(Clone, Debug)]
pub struct Answer {
    pub start: Vec<u8>,
    pub len: usize,
}

impl Answer {
    pub fn exactly(bytes: Vec<u8>) -> Self {
        Self { len: bytes.len(), start: bytes }
    }

    pub fn matches(&self, bytes: &[u8]) -> bool {
        bytes.len() == self.len && bytes.starts_with(&self.start)
    }
}

pub struct Expected {
    pub question_end: u64,
    pub answer: Answer,
    /// What came before the question.
    pub case: &'static str,
}

pub struct Script {
    pub rate: Rate,
    pub turnaround: u64,
    pub wave: Wave,
    /// When the next thing begins.
    pub now: u64,
    pub expected: Vec<Expected>,
    pub random: Pcg32,
    /// The name that the next answers are reported under.
    pub case: &'static str,
    /// The level of the line between frames.
    pub resting: bool,
    /// Each edge is moved by up to this part of a bit, either way.
    pub jitter: f64,
    /// Bits are longer by this part.
    pub stretch: f64,
}

impl Script {
    pub fn new(rate: Rate, turnaround: u64) -> Self {
        Self {
            rate,
            turnaround,
            wave: Wave::resting(false),
            now: turnaround,
            expected: Vec::new(),
            random: Pcg32::seed_from_u64(1),
            case: "",
            resting: false,
            jitter: 0.0,
            stretch: 0.0,
        }
    }

    pub fn random_bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.random.random()).collect()
    }

    /// Sends a sound frame, and waits one turnaround.
    pub fn frame(&mut self, bytes: &[u8]) {
        self.half_bits(&half_bits(bytes));
    }

    /// Sends any half-bits, and waits one turnaround.
    pub fn half_bits(&mut self, halves: &[bool]) {
        let bit = self.rate.bit as f64;
        let place =
            |count: usize| self.now as f64 + count as f64 * bit * (1.0 + self.stretch) / 2.0;
        for (count, &level) in halves.iter().chain([&self.resting]).enumerate() {
            let jitter = self.random.random_range(-1.0..=1.0) * self.jitter * bit;
            self.wave.set((place(count) + jitter).round() as u64, level);
        }
        self.now = place(halves.len()).round() as u64 + self.turnaround;
    }

    /// Sends `bits` bit times of pulses with random widths, in bits, and waits one turnaround.
    pub fn noise(&mut self, bits: u64, widths: Range<f64>) {
        let end = self.now + bits * self.rate.bit;
        let mut level = self.resting;
        while self.now < end {
            level = !level;
            self.wave.set(self.now, level);
            self.now += (self.random.random_range(widths.clone()) * self.rate.bit as f64) as u64;
        }
        self.wave.set(end, self.resting);
        self.now = end + self.turnaround;
    }

    /// Leaves room for an answer to the frame just sent, and for one turnaround after it.
    pub fn expect(&mut self, answer: Answer) {
        let question_end = self.now - self.turnaround;
        self.now += duration(self.rate, answer.len) + self.turnaround;
        self.expected.push(Expected { question_end, answer, case: self.case });
    }

    /// Waits until the next frame would begin at step `phase` of `phases` across a word of samples.
    ///
    /// A word of 32 samples lasts 4 bits. The steps also move across the time between two samples.
    pub fn align(&mut self, phase: u64, phases: u64) {
        let word = 4 * self.rate.bit;
        self.now = self.now.next_multiple_of(word) + phase * (word + word / 32) / phases;
    }
}
