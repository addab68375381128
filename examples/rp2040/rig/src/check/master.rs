//! The rest of the bus for one chip, where what is sent next depends on what the chip answered.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};

use super::manchester::{decode, micros, question};
use super::script::Script;
use super::verdict::{Spread, tolerance};
use crate::bench::{Bench, Node};

/// How long the gateway may take over a message before it acknowledges, or over an acknowledgement
/// before it sends RP_FIN, where the turnaround is shorter than this.
const LATEST_REPLY: u64 = 25_000;

pub struct Master<'a> {
    pub bench: &'a mut Bench,
    script: Script,
    /// How many frames the chip has sent since it booted.
    heard: usize,
    answers: usize,
    /// The time before an answer to a question, and that before an RP_ACK or the RP_FIN after one.
    delays: Spread,
    reply_delays: Spread,
    /// For the start of each frame whose answer was not on time: the worst delay, and when that was.
    untimely: BTreeMap<Vec<u8>, (u64, u64)>,
}

impl<'a> Master<'a> {
    pub fn new(bench: &'a mut Bench, script: Script) -> Self {
        Self {
            bench,
            script,
            heard: 0,
            answers: 0,
            delays: Spread::default(),
            reply_delays: Spread::default(),
            untimely: BTreeMap::new(),
        }
    }

    pub fn node(&mut self) -> &mut Node {
        &mut self.bench.nodes[0]
    }

    pub fn now(&self) -> u64 {
        self.bench.now
    }

    /// Cuts the chip's power, and boots it again with what its flash holds.
    pub fn power_cycle(&mut self, straps: u8) -> Result<()> {
        let chip = self.bench.nodes.remove(0).chip;
        if let Some(places) = chip.flash_use() {
            anyhow::bail!("the bus's core used flash at {places}");
        }
        self.heard = 0;
        self.bench.connect_with_flash(&chip.image, chip.flash(), straps)?;
        self.pause(self.script.turnaround)
    }

    /// Leaves the bus idle.
    pub fn pause(&mut self, nanos: u64) -> Result<()> {
        self.script.now = self.script.now.max(self.bench.now + nanos);
        self.run_quietly_until(self.script.now)
    }

    /// Sends a frame that needs no answer, one turnaround after the last one on the bus.
    pub fn send(&mut self, frame: &[u8]) -> Result<()> {
        self.script.frame(frame);
        let edges = std::mem::take(&mut self.script.wave.edges);
        self.bench.input.wave.edges.extend(edges);
        self.run_quietly_until(self.script.now - self.script.turnaround)
    }

    fn run_quietly_until(&mut self, end: u64) -> Result<()> {
        self.bench.run_until(end)?;
        let unasked = self.bench.nodes[0].enable.edges.get(2 * self.heard);
        ensure!(
            unasked.is_none(),
            "nothing asked for the frame at {}",
            micros(*unasked.unwrap_or(&0))
        );
        Ok(())
    }

    /// Sends a frame, and returns the chip's answer if there is one.
    pub fn exchange(&mut self, frame: &[u8]) -> Result<Option<Vec<u8>>> {
        self.send(frame)?;
        let (rate, turnaround, asked) = (self.script.rate, self.script.turnaround, self.bench.now);
        let (rise, fall) = loop {
            self.bench.run_until(self.bench.now + rate.bit)?;
            let waited = self.bench.now - asked;
            match self.bench.nodes[0].enable.edges[2 * self.heard..] {
                [rise, fall, ..] => break (rise, fall),
                [_] => ensure!(waited < rate.silence + rate.longest_frame(), "the driver stays on"),
                [] if waited < rate.silence => {}
                [] => {
                    self.script.now = self.bench.now;
                    return Ok(None);
                }
            }
        };
        let context =
            || format!("the answer to {:02x?} at {}", &frame[..frame.len().min(9)], micros(asked));
        let sent = decode(rate, &self.bench.nodes[0].txd, rise, fall).with_context(context)?;
        let delay = sent.start - asked;
        let is_question = matches!(frame[0], 0x03 | 0x05);
        let latest = if is_question { turnaround } else { turnaround.max(LATEST_REPLY) };
        if !(turnaround - tolerance(rate)..=latest + tolerance(rate)).contains(&delay) {
            let worst = self.untimely.entry(frame[..frame.len().min(3)].to_vec()).or_default();
            *worst = (delay, asked).max(*worst);
        }
        if is_question { &mut self.delays } else { &mut self.reply_delays }.add(delay);
        (self.heard, self.answers) = (self.heard + 1, self.answers + 1);
        self.script.now = sent.end + turnaround;
        Ok(Some(sent.bytes))
    }

    /// Interrupts the chip after `delay`, for `nanos`, and leaves the bus to it for `wait`. Returns when
    /// its driver went on and off meanwhile.
    pub fn interrupt(&mut self, delay: u64, nanos: u64, wait: u64) -> Result<Vec<[u64; 2]>> {
        self.bench.run_until(self.bench.now + delay)?;
        self.node().chip.interrupt(nanos);
        self.bench.run_until(self.bench.now + wait)?;
        ensure!(!self.bench.is_driven(), "the driver stays on");
        let pulses = self.bench.nodes[0].enable.edges[2 * self.heard..].as_chunks().0.to_vec();
        (self.heard, self.script.now) = (self.heard + pulses.len(), self.bench.now);
        Ok(pulses)
    }

    /// Sends a frame that must be answered.
    pub fn demand(&mut self, frame: &[u8]) -> Result<Vec<u8>> {
        let answer = self.exchange(frame)?;
        let start = &frame[..frame.len().min(9)];
        answer.with_context(|| format!("no answer to {start:02x?} by {}", micros(self.bench.now)))
    }

    /// Asks for a variable, and returns its PDU if the chip answers.
    pub fn read(&mut self, identifier: u16) -> Result<Option<Vec<u8>>> {
        Ok(self.exchange(&question(identifier))?.map(|frame| frame[1..].to_vec()))
    }

    /// Asks for a variable, and answers with the RP_DAT `value` as its producer.
    pub fn write(&mut self, identifier: u16, value: &[u8]) -> Result<()> {
        self.send(&question(identifier))?;
        self.send(value)
    }

    /// Sends an acknowledged message from the access point `from`. Returns whether it was taken.
    pub fn send_message(&mut self, from: u16, to: u16, text: &[u8]) -> Result<bool> {
        self.send(&id_msg(from))?;
        let answer = self.demand(&[&[0x14], &addresses(from, to)[..], text].concat())?;
        ensure!(answer == [0x30] || answer == [0x10], "{answer:02x?} is no acknowledgement");
        self.send(&[RP_FIN])?;
        Ok(answer == [0x30])
    }

    /// Lends the chip the bus, and acknowledges and returns its message if it has one.
    pub fn fetch_message(&mut self, from: u16, to: u16) -> Result<Option<Vec<u8>>> {
        let message = self.demand(&id_msg(from))?;
        if message == [RP_FIN] {
            return Ok(None);
        }
        let text = message[1..].strip_prefix(&addresses(from, to));
        let text = text.filter(|_| message[0] & !ODD == 0x14);
        let text = text.with_context(|| format!("{message:02x?} is no message for {to:#06x}"))?;
        let last = self.demand(&[0x30 | message[0] & ODD])?;
        ensure!(last == [RP_FIN], "{last:02x?} does not end the transaction");
        Ok(Some(text.to_vec()))
    }

    /// The figures, or an error if any answer was not on time.
    pub fn figures(&self) -> Result<String> {
        let figures = format!(
            "{} frames: answers after {}, RP_ACK and RP_FIN after {}",
            self.answers, self.delays, self.reply_delays
        );
        let faults = self.untimely.iter().map(|(frame, &(delay, asked))| {
            format!("\n{frame:02x?} ending at {}: answered after {}", micros(asked), micros(delay))
        });
        ensure!(self.untimely.is_empty(), "{figures}{}", faults.collect::<String>());
        Ok(figures)
    }
}

const RP_FIN: u8 = 0x40;
/// The bit of a control byte that tells a message from the one before.
const ODD: u8 = 0x80;

fn id_msg(identifier: u16) -> Vec<u8> {
    [&[0x05], &identifier.to_be_bytes()[..]].concat()
}

/// The head of a message: the destination, then the source, each on segment 0.
fn addresses(from: u16, to: u16) -> [u8; 6] {
    let ([from_high, from_low], [to_high, to_low]) = (from.to_be_bytes(), to.to_be_bytes());
    [to_high, to_low, 0, from_high, from_low, 0]
}
