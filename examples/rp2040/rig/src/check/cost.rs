//! The cycles that the receiver takes for a bit, from its input up to a checked frame.

use std::fs::{self, File};

use anyhow::{Result, bail, ensure};

use super::manchester::{half_bits, question};
use super::run::Run;
use super::script::Script;
use crate::bench::Bench;
use crate::image::{Image, workspace};
use crate::play::profile::Profiler;
use crate::wave::Wave;

/// A form in which the line can be given to the receiver.
struct Stream {
    name: &'static str,
    level_nanos: u64,
    /// The cycles that a bit may take, in the dearest case.
    budget: f64,
}

const STREAMS: [Stream; 2] = [
    Stream { name: "samples", level_nanos: 125, budget: 88.0 },
    Stream { name: "half-bits", level_nanos: 500, budget: 74.0 },
];
const PIECE_NANOS: u64 = 4_000;
/// Where `receive-cost` reads its samples.
const JOB_OFFSET: usize = 1 << 20;

/// With the pause after it, this is the noise that makes the receiver stop and think most often.
const SPIKE: [bool; 7] = [true, false, false, false, false, false, false];

/// A kind of traffic, and the sound frames that it holds.
type Case = (&'static str, usize, fn(&mut Script));

const CASES: &[Case] = &[
    ("ID_DAT", 1, |script| script.frame(&question(0x062b))),
    ("shortest frame", 1, |script| script.frame(&[0x40])),
    ("longest frame", 1, |script| {
        let bytes = script.random_bytes(263);
        script.frame(&bytes);
    }),
    ("damaged frame", 0, |script| {
        let mut frame = half_bits(&script.random_bytes(129));
        frame[100] ^= true;
        script.half_bits(&frame);
    }),
    ("fast noise", 0, |script| script.noise(300, 0.05..0.4)),
    ("noise like bits", 0, |script| script.noise(300, 0.3..1.7)),
    ("slow noise", 0, |script| script.noise(300, 3.0..7.0)),
    ("sparse spikes", 0, |script| (0..40).for_each(|_| script.half_bits(&SPIKE))),
    ("quiet line", 0, |script| script.now += 300 * script.rate.bit),
];

pub fn receiving(run: &mut Run) -> Result<String> {
    let figures = STREAMS.iter().map(|stream| receiving_from(run, stream));
    Ok(format!(
        "cycles a bit in pieces of 4 µs {}",
        figures.collect::<Result<Vec<_>>>()?.join("; ")
    ))
}

/// Each case's worst over all phases. Its time includes the 4 to 12 quiet bits that surround it.
fn receiving_from(run: &mut Run, stream: &Stream) -> Result<String> {
    let image = run.image("receive-cost")?;
    let (mut figures, mut overall) = (Vec::new(), 0.0_f64);
    for &(name, frames, write) in CASES {
        let mut worst = 0.0_f64;
        for phase in 0..PIECE_NANOS / stream.level_nanos {
            let mut script = Script::new(run.settings.rate, 4 * run.settings.rate.bit);
            script.now = 1 + phase * stream.level_nanos;
            write(&mut script);
            let nanos = script.now.next_multiple_of(PIECE_NANOS);
            let levels = sample(&script.wave, nanos, stream.level_nanos);
            let is_half_bits = 2 * stream.level_nanos == script.rate.bit;
            let header = [levels.len() as u32, is_half_bits.into()].map(u32::to_le_bytes);
            let job = [header.as_flattened(), &levels].concat();
            let mut flash = image.flash.clone();
            flash[JOB_OFFSET..][..job.len()].copy_from_slice(&job);

            run.bench = Bench::new(script.rate, Wave::default());
            run.bench.connect_with_flash(&image, &flash, 0)?;
            // This allows 250 cycles a bit.
            let end = 2 * script.now;
            if run.profile && phase == 0 {
                profile(&mut run.bench, &image, &format!("{} {name}", stream.name), end)?;
            }
            run.bench.run_until(end)?;
            let node = &run.bench.nodes[0];
            let &[start, end] = &node.txd.edges[..] else { bail!("{name}: it fell far behind") };
            let found = node.serial_out.edges.len();
            ensure!(found == frames, "{name}: {found} sound frames were received, not {frames}");
            let cycles = (end - start) as f64 * f64::from(node.chip.hertz()) / 1e9;
            worst = worst.max(cycles / (nanos / script.rate.bit) as f64);
        }
        figures.push(format!("{name} {worst:.1}"));
        overall = overall.max(worst);
    }
    let figures = format!("from {}: {}", stream.name, figures.join(", "));
    ensure!(overall <= stream.budget, "{figures}; the budget is {}", stream.budget);
    Ok(figures)
}

fn profile(bench: &mut Bench, image: &Image, case: &str, end: u64) -> Result<()> {
    let folder = workspace().join("target/traces");
    fs::create_dir_all(&folder)?;
    let trace = File::create(folder.join(case.replace(' ', "-")).with_extension("tsv"))?;
    let mut profiler = Profiler::new(image, 0..end, Some(trace));
    bench.watch_until(end, |now, executed| profiler.record(now, executed))?;
    println!("\n== {case}");
    profiler.print();
    Ok(profiler.finish_trace()?)
}

/// Samples a wave until `end`, with the first level of a byte in its highest bit.
fn sample(wave: &Wave, end: u64, level_nanos: u64) -> Vec<u8> {
    let level = |count: u64| {
        wave.level_after(wave.edges.partition_point(|&edge| edge <= count * level_nanos))
    };
    let byte =
        |index: u64| (0..8).fold(0, |byte, bit| byte << 1 | u8::from(level(8 * index + bit)));
    (0..end / (8 * level_nanos)).map(byte).collect()
}
