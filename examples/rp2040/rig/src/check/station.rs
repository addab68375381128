//! The `station` image against generated traffic.

use anyhow::{Result, ensure};
use rand::Rng;

use super::manchester::{half_bits, question, value};
use super::run::Run;
use super::script::{Answer, Script};
use crate::rate::Rate;

const ADDRESS: u8 = 0x2b;
const OTHERS_VARIABLE: u16 = 0x072c;
/// The status byte of a value that is refreshed and significant.
const VALID: u8 = 0x05;
const RAM_BUDGET: u32 = 32 * 1024;

/// What a station at one address should answer.
pub struct Model {
    pub address: u8,
    /// The last value that it has consumed.
    pub value: Option<Vec<u8>>,
}

impl Model {
    /// The answer for the identifier whose high byte is `kind`, if the station produces it.
    pub fn answer(&self, kind: u8) -> Option<Answer> {
        Some(match (kind, &self.value) {
            (0x14, _) => Answer { start: vec![0x02, 0x50, 5, 0x80, 3], len: 8 },
            (0x10, _) => Answer { start: vec![0x02, 0x52, 8], len: 11 },
            (0x06, None) => Answer::exactly(value(0x40, &[0; 9])),
            // Whether the status still says "refreshed" depends on how long ago the value came.
            (0x06, Some(last)) => Answer { start: [&[0x02, 0x40, 9], &last[..]].concat(), len: 12 },
            (0x07, _) => Answer::exactly(value(0x40, &Vec::from_iter((0..125).chain([VALID])))),
            _ => return None,
        })
    }

    fn question(&self, kind: u8) -> Vec<u8> {
        question(u16::from_be_bytes([kind, self.address]))
    }

    fn ask(&self, script: &mut Script, kind: u8) {
        script.frame(&self.question(kind));
        script.expect(self.answer(kind).expect("the station produces it"));
    }

    /// Writes a new value, and asks for it back at once.
    fn echo(&mut self, script: &mut Script) {
        let frame = command(script);
        self.value = Some(frame[3..11].to_vec());
        script.frame(&self.question(0x05));
        script.frame(&frame);
        script.frame(&self.question(0x06));
        script.expect(Answer::exactly(frame));
    }
}

/// An RP_DAT that fits 0x05XX.
fn command(script: &mut Script) -> Vec<u8> {
    value(0x40, &[script.random_bytes(8), vec![VALID]].concat())
}

/// Asks another station for its longest value, and returns the half-bits of the answer.
fn longest_value(script: &mut Script) -> Vec<bool> {
    script.frame(&question(OTHERS_VARIABLE));
    half_bits(&value(0x40, &script.random_bytes(126)))
}

type Case = (&'static str, fn(&mut Script, &mut Model));

/// What may come one turnaround before a question.
const CASES: &[Case] = &[
    ("a quiet bus", |script, _| script.now += script.rate.silence),
    ("a value written and read back", |script, model| model.echo(script)),
    ("our own longest answer", |script, model| model.ask(script, 0x07)),
    ("another's longest value", |script, _| {
        let answer = longest_value(script);
        script.half_bits(&answer);
    }),
    ("another's longest message", |script, _| {
        script.frame(&[0x05, 0x06, 0x2c]);
        let text = script.random_bytes(256);
        script.frame(&[&[0x04, 0x00, 0x2d, 0, 0x00, 0x2c, 0], &text[..]].concat());
    }),
    ("a value too long for us", |script, model| {
        script.frame(&model.question(0x05));
        let contents = script.random_bytes(126);
        script.frame(&value(0x40, &contents));
    }),
    ("an unanswered question", |script, _| script.frame(&question(OTHERS_VARIABLE))),
    ("a wrong FCS", |script, _| {
        let mut answer = longest_value(script);
        let bit = script.random.random_range(16..answer.len() / 2 - 8);
        answer.swap(2 * bit, 2 * bit + 1);
        script.half_bits(&answer);
    }),
    ("a wrong half-bit", |script, _| {
        let mut answer = longest_value(script);
        let place = script.random.random_range(0..answer.len());
        answer[place] ^= true;
        script.half_bits(&answer);
    }),
    ("a long frame cut off", |script, _| {
        let answer = longest_value(script);
        let len = script.random.random_range(1..answer.len());
        script.half_bits(&answer[..len]);
    }),
    ("our question cut off", |script, model| {
        let question = half_bits(&model.question(0x07));
        // The last half-bit is low like the resting line, so it cannot be seen to be missing.
        let len = script.random.random_range(1..question.len() - 1);
        script.half_bits(&question[..len]);
    }),
    ("our question damaged", |script, model| {
        let mut question = half_bits(&model.question(0x07));
        let bit = script.random.random_range(16..56);
        question.swap(2 * bit, 2 * bit + 1);
        script.half_bits(&question);
    }),
    ("our value damaged, then a stray one", |script, model| {
        script.frame(&model.question(0x05));
        let mut damaged = half_bits(&command(script));
        let place = script.random.random_range(32..damaged.len() - 16);
        damaged[place] ^= true;
        script.half_bits(&damaged);
        let stray = command(script);
        script.frame(&stray);
        model.ask(script, 0x06);
    }),
    ("a frame with no end", |script, _| {
        let bytes = script.random_bytes(310);
        let frame = half_bits(&bytes);
        script.half_bits(&frame[..frame.len() - 16]);
    }),
    ("fast noise", |script, _| {
        let bits = script.random.random_range(1..300);
        script.noise(bits, 0.05..0.4);
    }),
    ("noise like bits", |script, _| {
        let bits = script.random.random_range(1..300);
        script.noise(bits, 0.3..1.7);
    }),
    ("slow noise", |script, _| {
        let bits = script.random.random_range(1..300);
        script.noise(bits, 3.0..7.0);
    }),
    ("sparse spikes", |script, _| {
        for _ in 0..script.random.random_range(1..30) {
            script.half_bits(&[true]);
            script.now -= script.turnaround - script.random.random_range(2..10) * script.rate.bit;
        }
        script.half_bits(&[true]);
    }),
    ("a preamble cut to 4 bits", |script, model| {
        script.half_bits(&half_bits(&model.question(0x14))[8..]);
        script.expect(model.answer(0x14).expect("the station produces it"));
    }),
];

const PRODUCED: [u8; 4] = [0x06, 0x14, 0x07, 0x10];

/// Every case at every phase of the sampling, each followed by a question.
pub fn worst_cases(run: &mut Run) -> Result<String> {
    // At the slow rate a frame takes long to emulate, and the processor has 32 times the time.
    let phases = if run.settings.rate == Rate::SLOW { 1 } else { 32 };
    let (mut script, mut model) = (run.script(), Model { address: ADDRESS, value: None });
    for phase in 0..phases {
        for (index, (name, before)) in (0..).zip(CASES) {
            script.case = name;
            script.align(phase + index, phases.max(CASES.len() as u64));
            before(&mut script, &mut model);
            model.ask(&mut script, PRODUCED[(phase + index) as usize % PRODUCED.len()]);
        }
    }
    let figures = run.play("station", ADDRESS, &script)?.allowing(0)?;
    let chip = &run.bench.nodes[0].chip;
    let (ram, mhz) = (chip.image.static_ram + chip.peak_stack(), chip.hertz() / 1_000_000);
    ensure!(ram <= RAM_BUDGET, "{figures}; but it takes {ram} bytes of RAM");
    let max_mhz = if run.settings.rate == Rate::FAST { 200 } else { 125 };
    ensure!(mhz <= max_mhz, "{figures}; but it runs at {mhz} MHz");
    Ok(format!("{figures}; {ram} bytes of RAM; {mhz} MHz"))
}

/// A receiver's output may rest high between frames.
pub fn resting_high(run: &mut Run) -> Result<String> {
    let (mut script, mut model) = (run.script(), Model { address: ADDRESS, value: None });
    (script.case, script.resting, script.wave.initial) = ("a line that rests high", true, true);
    for phase in 0..32 {
        script.align(phase, 32);
        model.echo(&mut script);
        model.ask(&mut script, 0x14);
    }
    run.play("station", ADDRESS, &script)?.allowing(0)
}

/// Every edge moved by up to 10% of a bit, from a sender whose rate is 0.5% off either way.
pub fn poor_line(run: &mut Run) -> Result<String> {
    let questions = if run.settings.rate == Rate::SLOW { 100 } else { 1_000 };
    let (mut script, mut model) = (run.script(), Model { address: ADDRESS, value: None });
    (script.case, script.jitter) = ("a poor line", 0.1);
    for index in 0..questions {
        script.stretch = if index % 2 == 0 { 0.005 } else { -0.005 };
        script.align(index, 37);
        // An echo is right only if three frames in a row are received.
        if index % 3 == 0 { model.echo(&mut script) } else { model.ask(&mut script, 0x14) }
    }
    run.play("station", ADDRESS, &script)?.allowing(questions as usize / 100)
}
