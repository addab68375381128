//! Sweeps two receivers over each impairment, and draws the curves beside nanoFIP's points.
//!
//! ```text
//! cargo run --release -p fip-phy --example tolerance -- docs/tolerance.svg
//! ```

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/phy/line.rs"]
mod line;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/phy/listen.rs"]
mod listen;
mod plot;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/phy/trial.rs"]
mod trial;

use std::process::ExitCode;

use fip_phy::Framing;
use line::Impairment;
use plot::{Curve, Panel};
use trial::{Input, taken};

const FRAMES: u32 = 1000;
const RECEIVERS: [(&str, Input); 2] = [
    ("EdgeReceiver", Input::Edges),
    ("StreamReceiver, 8 samples a bit", Input::Stream { hertz: 8_000_000 }),
];

/// Measures a receiver at every `step` from a panel's first tick to its last.
fn sweep(panel: &Panel, step: f64, input: Input, impairment: &dyn Fn(f64) -> Impairment) -> Curve {
    let (first, last) = panel.range();
    let share = |x| {
        let taken = taken(Framing::Iec, input, impairment(x), FRAMES);
        (x, 100.0 * f64::from(taken) / f64::from(FRAMES))
    };
    let steps = ((last - first) / step).round() as u32;
    (0..=steps).map(|n| share(first + f64::from(n) * step)).collect()
}

/// Draws a panel with each receiver's curve, and prints the figures that the docs give.
fn measure(panel: Panel, step: f64, impairment: impl Fn(f64) -> Impairment) -> Vec<String> {
    println!("{} ({})", panel.title, panel.unit);
    let curves = RECEIVERS.map(|(name, input)| {
        let curve = sweep(&panel, step, input, &impairment);
        print!("    {name}: 99% or more");
        for run in curve.split(|&(_, share)| share < 99.0).filter(|run| !run.is_empty()) {
            print!(" from {} to {};", run[0].0, run[run.len() - 1].0);
        }
        for (x, share) in curve.iter().filter(|(x, _)| panel.goals.contains(x)) {
            print!(" {share}% at {x};");
        }
        println!();
        curve
    });
    panel.draw(&curves)
}

fn panels() -> Vec<Vec<String>> {
    let clean = Impairment::default();
    let jitter = Panel {
        title: "Each edge moved at random",
        unit: "by up to ± % of a bit",
        ticks: &[0.0, 5.0, 10.0, 15.0, 20.0],
        goals: &[13.0],
        nanofip: &[(7.0, 100.0), (10.0, 50.0), (12.0, 7.5)],
    };
    let rate = Panel {
        title: "Bit time off",
        unit: "%; for fip-phy with ±5% jitter on top",
        ticks: &[-20.0, -10.0, 0.0, 10.0, 20.0],
        goals: &[-5.0, 5.0],
        nanofip: &[(-5.0, 0.0), (-3.0, 100.0), (3.0, 0.0)],
    };
    let stretch = Panel {
        title: "High pulses longer or shorter",
        unit: "% of a bit",
        ticks: &[-40.0, -20.0, 0.0, 20.0, 40.0],
        goals: &[-25.0, 25.0],
        nanofip: &[(-15.0, 0.0), (-12.0, 100.0), (12.0, 100.0), (15.0, 0.0)],
    };
    let mix = |title, goals| Panel {
        title,
        unit: "high pulses longer by % of a bit",
        goals,
        nanofip: &[],
        ..stretch
    };
    let mix_8 = mix("Distortion with ±8% jitter", &[-15.0, 15.0]);
    let mix_10 = mix("Distortion with ±10% jitter", &[-10.0, 10.0]);
    let slow_jitter =
        Panel { title: "Jitter from a sender 0.5% slow", goals: &[10.0], nanofip: &[], ..jitter };
    let glitch = Panel {
        title: "Three glitches a frame",
        unit: "ns each",
        ticks: &[0.0, 100.0, 200.0, 300.0],
        goals: &[150.0],
        nanofip: &[(100.0, 100.0), (150.0, 50.0)],
    };
    let preamble = Panel {
        title: "Preamble cut",
        unit: "bits left",
        ticks: &[0.0, 2.0, 4.0, 6.0, 8.0],
        goals: &[2.0],
        nanofip: &[(2.0, 100.0)],
    };
    vec![
        measure(jitter, 0.5, |x| Impairment { jitter: x / 100.0, ..clean }),
        measure(slow_jitter, 0.5, |x| Impairment { jitter: x / 100.0, slow: 0.005, ..clean }),
        measure(rate, 1.0, |x| Impairment { slow: x / 100.0, jitter: 0.05, ..clean }),
        measure(stretch, 1.0, |x| Impairment { stretch: x / 100.0, ..clean }),
        measure(mix_8, 1.0, |x| Impairment { stretch: x / 100.0, jitter: 0.08, ..clean }),
        measure(mix_10, 1.0, |x| Impairment { stretch: x / 100.0, jitter: 0.10, ..clean }),
        measure(glitch, 10.0, |x| Impairment { glitch: x / 1000.0, ..clean }),
        measure(preamble, 1.0, |x| Impairment { lost_bits: 8 - x as usize, ..clean }),
        plot::legend(RECEIVERS.map(|(name, _)| name), FRAMES),
    ]
}

fn main() -> ExitCode {
    let Some(path) = std::env::args_os().nth(1) else {
        eprintln!("usage: tolerance OUTPUT.svg");
        return ExitCode::from(2);
    };
    match std::fs::write(&path, plot::draw(&panels())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("cannot write {}: {error}", path.display());
            ExitCode::FAILURE
        }
    }
}
