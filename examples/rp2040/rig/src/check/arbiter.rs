//! The `arbiter` image. What it should ask, and when, is taken from the network files in `plans`.

use anyhow::{Context, Result, ensure};

use super::manchester::{Sent, decode_all, micros, question, value};
use super::run::Run;
use super::script::Answer;
use super::station::Model;
use super::verdict::{Spread, tolerance};
use crate::rate::Rate;

const ARBITER: u8 = 0x01;
const STATION: u8 = 0x2b;
/// When the image begins its first microcycle.
const START: u64 = 1_000_000;
/// The image's clock starts up to this long before it lights its LED.
const CLOCK_LEAD: u64 = 5_000;
/// The status byte of a value that is refreshed and significant.
const VALID: u8 = 0x05;

/// The microcycle, and the time in it for each of its first two transactions. That is a question of
/// 64 bits and an answer of 136, each followed by the network file's turnaround.
fn plan(rate: Rate) -> (u64, u64) {
    let (microcycle, turnaround) = match rate {
        Rate::SLOW => (25_000_000, rate.turnaround),
        Rate::FAST => (500_000, 40_000),
        _ => (1_000_000, 60_000),
    };
    (microcycle, 200 * rate.bit + 2 * turnaround)
}

/// With `station` on the same line. Each microcycle carries the next count there and back.
pub fn polling(run: &mut Run) -> Result<String> {
    let microcycles = match run.settings.rate {
        Rate::SLOW => 6,
        Rate::FAST => 200,
        _ => 1_000,
    };
    watch(run, microcycles, true)
}

/// With no station, the microcycles keep their times and the count stays at 0.
pub fn alone(run: &mut Run) -> Result<String> {
    watch(run, if run.settings.rate == Rate::SLOW { 4 } else { 40 }, false)
}

fn watch(run: &mut Run, microcycles: u64, has_station: bool) -> Result<String> {
    let rate = run.settings.rate;
    let (period, slot) = plan(rate);
    run.bench.connect(&run.image("arbiter")?, ARBITER)?;
    if has_station {
        run.bench.connect(&run.image("station")?, STATION)?;
    }
    run.bench.run_until(START + microcycles * period - rate.turnaround)?;
    ensure!(!run.bench.is_driven(), "a driver is on at the end of the last microcycle");
    let mut frames = Vec::new();
    for (node, address) in run.bench.nodes.iter().zip([ARBITER, STATION]) {
        let sent = decode_all(rate, &node.txd, &node.enable)?;
        frames.extend(sent.into_iter().map(|frame| (address, frame)));
    }
    frames.sort_by_key(|(_, frame)| frame.start);

    let first = frames.first().context("nothing was sent")?.1.start;
    let is_first_on_time = first.abs_diff(START) <= CLOCK_LEAD + tolerance(rate);
    ensure!(is_first_on_time, "the first microcycle began at {}", micros(first));
    let mut bus =
        Traffic { rate, frames: frames.into_iter(), question_error: 0, delays: Spread::default() };
    for index in 0..microcycles {
        let count = if has_station { index } else { 0 };
        let count = Answer::exactly(value(0x40, &[&count.to_be_bytes()[..], &[VALID]].concat()));
        let present = if index % 2 == 0 { ARBITER } else { STATION };
        let presence = Model { address: present, value: None }.answer(0x14);

        let transactions = [
            ([0x05, STATION], ARBITER, &count),
            ([0x06, STATION], STATION, &count),
            ([0x14, present], present, &presence.expect("every station produces it")),
        ];
        for (place, (identifier, producer, answer)) in (0..).zip(transactions) {
            let answer = (has_station || producer == ARBITER).then_some((producer, answer));
            let due = first + index * period + place * slot;
            bus.transaction(u16::from_be_bytes(identifier), due, answer)
                .with_context(|| format!("microcycle {index}"))?;
        }
    }
    let extra = bus.frames.next();
    ensure!(extra.is_none(), "the plan has no place for {extra:02x?}");
    let chip = &run.bench.nodes[0].chip;
    Ok(format!(
        "{microcycles} microcycles of {} µs; questions within {} ns of their times; answers after {}; \
         {} bytes of RAM",
        period / 1_000,
        bus.question_error,
        bus.delays,
        chip.image.static_ram + chip.peak_stack(),
    ))
}

/// The frames on the line that are still to be judged, each with its sender's address.
struct Traffic {
    rate: Rate,
    frames: std::vec::IntoIter<(u8, Sent)>,
    /// How far a question has begun from its time, at most.
    question_error: u64,
    /// From the end of a question to its answer.
    delays: Spread,
}

impl Traffic {
    /// Takes a question that is `due` then, and the answer from a producer if one is expected.
    fn transaction(
        &mut self,
        identifier: u16,
        due: u64,
        answer: Option<(u8, &Answer)>,
    ) -> Result<()> {
        let asked = self.take(ARBITER, &Answer::exactly(question(identifier)), due)?;
        self.question_error = self.question_error.max(asked.start.abs_diff(due));
        if let Some((producer, answer)) = answer {
            let answered = self.take(producer, answer, asked.end + self.rate.turnaround)?;
            self.delays.add(answered.start - asked.end);
        }
        Ok(())
    }

    fn take(&mut self, sender: u8, expected: &Answer, due: u64) -> Result<Sent> {
        let wanted = || format!("{:02x?} from {sender:#04x} at {}", expected.start, micros(due));
        let (from, frame) = self.frames.next().with_context(|| format!("no {}", wanted()))?;
        let is_on_time = frame.start.abs_diff(due) <= tolerance(self.rate);
        ensure!(
            from == sender && expected.matches(&frame.bytes) && is_on_time,
            "got {:02x?} from {from:#04x} at {}, not {}",
            frame.bytes,
            micros(frame.start),
            wanted()
        );
        Ok(frame)
    }
}
