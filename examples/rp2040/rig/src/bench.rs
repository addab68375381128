//! Chips and a played signal on one bus line. Time 0 is the moment when each chip has booted.

use std::rc::Rc;

use anyhow::{Context, Result};

use crate::chip::{Chip, Executed, pin};
use crate::image::Image;
use crate::rate::Rate;
use crate::wave::Wave;

/// Clocks are kept in femtoseconds, so that rounding their periods does not add up.
const FEMTOS_PER_NANO: u64 = 1_000_000;
/// No level lasts this many bits within a frame.
const REST_BITS: u64 = 4;

/// A signal that is played into a pin. Edges may be added to it ahead of the present.
pub struct Played {
    pub wave: Wave,
    /// How many of its edges have been played.
    passed: usize,
}

impl Played {
    #[inline]
    fn level_at(&mut self, now: u64) -> bool {
        while self.wave.edges.get(self.passed).is_some_and(|&edge| edge <= now) {
            self.passed += 1;
        }
        self.wave.level_after(self.passed)
    }

    /// The level of the latest stretch that was too long to be part of a frame.
    fn resting_level(&self, now: u64, rate: Rate) -> bool {
        let mut end = now;
        for count in (1..=self.passed).rev() {
            let start = self.wave.edges[count - 1];
            if end - start > REST_BITS * rate.bit {
                return self.wave.level_after(count);
            }
            end = start;
        }
        self.wave.initial
    }
}

/// A chip, with what its pins have done.
pub struct Node {
    pub chip: Chip,
    pub txd: Wave,
    pub enable: Wave,
    pub serial_in: Played,
    pub serial_out: Wave,
    period: u64,
    next_cycle: u64,
}

pub struct Bench {
    pub rate: Rate,
    pub nodes: Vec<Node>,
    /// What the rest of the bus sends.
    pub input: Played,
    /// What every receive pin has seen.
    pub line: Wave,
    pub now: u64,
    /// While a chip's driver is on: the level at which the input rests, and the level driven.
    driven: Option<(bool, bool)>,
}

impl Bench {
    pub fn new(rate: Rate, input: Wave) -> Self {
        let line = Wave::resting(input.initial);
        let input = Played { wave: input, passed: 0 };
        Self { rate, nodes: Vec::new(), input, line, now: 0, driven: None }
    }

    /// Boots an image with `address` on its straps, and connects it to the line.
    pub fn connect(&mut self, image: &Rc<Image>, address: u8) -> Result<&mut Node> {
        self.connect_with_flash(image, &image.flash, address)
    }

    /// The same, for a chip whose flash holds what an earlier run of the image left there.
    pub fn connect_with_flash(
        &mut self,
        image: &Rc<Image>,
        flash: &[u8],
        address: u8,
    ) -> Result<&mut Node> {
        let inputs = pin::SERIAL_IN | if self.line.initial { pin::RECEIVE } else { 0 };
        let chip = Chip::boot(image.clone(), flash, address, inputs)?;
        Ok(self.nodes.push_mut(Node {
            txd: Wave::resting(chip.outputs & pin::TRANSMIT != 0),
            enable: Wave::resting(false),
            serial_in: Played { wave: Wave::resting(true), passed: 0 },
            serial_out: Wave::resting(chip.outputs & pin::SERIAL_OUT != 0),
            period: 1_000_000_000 * FEMTOS_PER_NANO / u64::from(chip.hertz().max(1)),
            next_cycle: self.now * FEMTOS_PER_NANO,
            chip,
        }))
    }

    /// Whether a chip's driver is on.
    pub fn is_driven(&self) -> bool {
        self.driven.is_some()
    }

    pub fn run_until(&mut self, end: u64) -> Result<()> {
        self.watch_until(end, |_, _| {})
    }

    /// Runs until `end`, and shows `watch` the time of each instruction on a first core.
    pub fn watch_until(&mut self, end: u64, mut watch: impl FnMut(u64, Executed)) -> Result<()> {
        while let Some(node) = self.nodes.iter_mut().min_by_key(|node| node.next_cycle) {
            let now = node.next_cycle / FEMTOS_PER_NANO;
            if now >= end {
                break;
            }
            self.now = now;
            let input = self.input.level_at(now);
            // A driver sets the line's level, but for the pulses of an input that collides with it.
            let line = match self.driven {
                Some((resting, driven)) if input == resting => driven,
                _ => input,
            };
            self.line.set(now, line);
            let serial = node.serial_in.level_at(now);
            let inputs = (pin::RECEIVE * u32::from(line)) | (pin::SERIAL_IN * u32::from(serial));

            let before = node.chip.outputs;
            node.chip.tick(inputs).with_context(|| format!("at {:.3} µs", now as f64 / 1e3))?;
            node.next_cycle += node.period;
            if let Some(executed) = node.chip.executed {
                watch(now, executed);
            }
            let outputs = node.chip.outputs;
            if outputs != before {
                // Outputs change at the end of the cycle.
                let time = node.next_cycle / FEMTOS_PER_NANO;
                node.txd.set(time, outputs & pin::TRANSMIT != 0);
                node.enable.set(time, outputs & pin::ENABLE != 0);
                node.serial_out.set(time, outputs & pin::SERIAL_OUT != 0);
                self.update_drivers();
            }
        }
        self.now = self.now.max(end);
        Ok(())
    }

    fn update_drivers(&mut self) {
        let outputs = self.nodes.iter().map(|node| node.chip.outputs);
        let drivers = outputs.filter(|outputs| outputs & pin::ENABLE != 0);
        let level = drivers.map(|outputs| outputs & pin::TRANSMIT != 0).reduce(|a, b| a | b);
        self.driven = level.map(|level| match self.driven {
            Some((resting, _)) => (resting, level),
            None => (self.input.resting_level(self.now, self.rate), level),
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_resting_level_is_that_of_the_last_pause_and_not_of_a_frame() {
        // A frame leaves the line high, and another begins 20 bits later.
        let wave =
            Wave { initial: false, edges: vec![1_000, 1_500, 2_500, 22_500, 23_500, 24_000] };
        let mut played = Played { wave, passed: 0 };
        for (now, resting) in [(500, false), (2_600, false), (10_000, true), (24_100, true)] {
            played.level_at(now);
            assert_eq!(played.resting_level(now, Rate::USUAL), resting, "at {now}");
        }
    }
}
