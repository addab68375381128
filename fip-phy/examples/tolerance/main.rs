//! Sweeps the edge receiver over each impairment, and draws the curves beside nanoFIP's points.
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
use plot::Panel;
use trial::{Input, taken};

const FRAMES: u32 = 1000;

/// Measures a panel's curve at every `step` from its first tick to its last.
fn sweep(panel: &Panel, step: f64, impairment: impl Fn(f64) -> Impairment) -> Vec<(f64, f64)> {
    let (first, last) = panel.range();
    let share = |x| {
        let taken = taken(Framing::Iec, Input::Edges, impairment(x), FRAMES);
        (x, 100.0 * f64::from(taken) / f64::from(FRAMES))
    };
    let steps = ((last - first) / step).round() as u32;
    let curve: Vec<_> = (0..=steps).map(|n| share(first + f64::from(n) * step)).collect();

    let good = curve.iter().filter(|(_, share)| *share >= 99.0).map(|(x, _)| *x);
    let (low, high) = good.fold((last, first), |(low, high), x| (x.min(low), x.max(high)));
    println!("{} ({}): 99% or more from {low} to {high}", panel.title, panel.unit);
    for (x, share) in panel.goals.iter().map(|&x| share(x)) {
        println!("    at {x}: {share}%");
    }
    curve
}

fn main() -> ExitCode {
    let Some(path) = std::env::args_os().nth(1) else {
        eprintln!("usage: tolerance OUTPUT.svg");
        return ExitCode::from(2);
    };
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
    let curves = [
        sweep(&jitter, 0.5, |x| Impairment { jitter: x / 100.0, ..clean }),
        sweep(&rate, 1.0, |x| Impairment { slow: x / 100.0, jitter: 0.05, ..clean }),
        sweep(&stretch, 1.0, |x| Impairment { stretch: x / 100.0, ..clean }),
        sweep(&glitch, 10.0, |x| Impairment { glitch: x / 1000.0, ..clean }),
        sweep(&preamble, 1.0, |x| Impairment { lost_bits: 8 - x as usize, ..clean }),
    ];
    let panels = [jitter, rate, stretch, glitch, preamble];
    match std::fs::write(&path, plot::draw(panels.iter().zip(&curves), FRAMES)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("cannot write {}: {error}", path.display());
            ExitCode::FAILURE
        }
    }
}
