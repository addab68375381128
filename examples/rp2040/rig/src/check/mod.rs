//! The `check` command: the images, pin to pin, against their targets.

mod arbiter;
mod cost;
mod gateway;
mod interrupts;
mod manchester;
mod master;
mod nanofip;
mod recording;
mod run;
mod script;
mod station;
mod uart;
mod verdict;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, mpsc};
use std::thread;

use anyhow::{Result, ensure};

use self::run::Run;
use crate::image::{Settings, build};
use crate::rate::Rate;

#[derive(clap::Args)]
pub struct Options {
    /// Runs only the checks whose names contain one of these
    filters: Vec<String>,
    /// Prints the names of the checks, and runs none
    #[arg(long)]
    list: bool,
    /// Prints where the cycles of receive-cost go, and leaves traces in target/traces
    #[arg(long)]
    profile: bool,
}

struct Check {
    name: String,
    settings: Settings,
    images: &'static [&'static str],
    /// The folder of `../shared` that it reads, if any.
    shared: Option<&'static str>,
    /// Returns the figures that it measured.
    run: fn(&mut Run) -> Result<String>,
}

/// All the checks. Those with the same settings are together, and the longest of them first.
fn checks() -> Vec<Check> {
    let mut checks = Vec::new();
    // 41 µs is the original FIPSENSOR's turnaround.
    for (rate, turnaround) in [
        (Rate::USUAL, None),
        (Rate::SLOW, None),
        (Rate::FAST, None),
        (Rate::USUAL, Some(41_000)),
        (Rate::USUAL, Some(10_000)),
    ] {
        let mut add = |what: &str, images: &'static [&'static str], shared, run| {
            let suffix = turnaround.map_or(String::new(), |nanos| format!("-{}us", nanos / 1000));
            let settings = Settings { rate, turnaround, mhz: None };
            checks.push(Check {
                name: format!("{rate}-{what}{suffix}"),
                settings,
                images,
                shared,
                run,
            });
        };
        let is_usual = turnaround.is_none();
        if is_usual {
            add("arbiter-polling", &["arbiter", "station"], None, arbiter::polling);
            add("arbiter-alone", &["arbiter"], None, arbiter::alone);
        }
        if is_usual && rate == Rate::USUAL {
            add("gateway-commissioning", &["gateway"], None, gateway::commissioning);
            add("gateway-serial-lines", &["gateway"], None, gateway::serial_lines);
            add("nanofip-recording", &["nanofip"], Some("nanofip"), nanofip::recordings);
            add("receive-cost", &["receive-cost"], None, cost::receiving);
            add("interrupts", &["interrupted"], None, interrupts::sending);
            add("copy", &["copy"], None, copying);
        }
        if rate != Rate::SLOW && turnaround != Some(10_000) {
            add("gateway-full-load", &["gateway"], None, gateway::full_load);
        }
        if turnaround != Some(41_000) {
            add("station-worst-cases", &["station"], None, station::worst_cases);
        }
        if is_usual {
            add("station-poor-line", &["station"], None, station::poor_line);
            add("station-recording", &["station"], Some("captures"), recording::drivers_frames);
        }
        if is_usual && rate != Rate::SLOW {
            add("station-resting-high", &["station"], None, station::resting_high);
        }
    }
    checks
}

/// The image tries the board library's copy routine as it boots, and panics if that is wrong.
fn copying(run: &mut Run) -> Result<String> {
    run.bench.connect(&run.image("copy")?, 0)?;
    Ok("0 to 55 bytes, from and to every alignment".to_owned())
}

pub fn run(options: &Options) -> Result<()> {
    let mut checks = checks();
    for filter in &options.filters {
        let is_known = checks.iter().any(|check| check.name.contains(filter));
        ensure!(is_known, "no check has {filter:?} in its name: --list gives the names");
    }
    if !options.filters.is_empty() {
        checks.retain(|check| options.filters.iter().any(|filter| check.name.contains(filter)));
    }
    if options.list {
        checks.iter().for_each(|check| println!("{}", check.name));
        return Ok(());
    }
    checks.retain(|check| {
        let missing = check.shared.filter(|folder| !recording::shared(folder).is_dir());
        if let Some(folder) = missing {
            println!("skip   {}: there is no ../shared/{folder} beside the repository", check.name);
        }
        missing.is_none()
    });
    let failures = checks.len() - run_all(&checks, options.profile);
    ensure!(failures == 0, "{failures} of {} checks failed", checks.len());
    Ok(())
}

/// Runs the checks on all cores, while this thread builds the images for those that come later.
/// Returns how many passed.
fn run_all(checks: &[Check], profile: bool) -> usize {
    let (sender, ready) = mpsc::channel::<&Check>();
    let (ready, passed) = (Mutex::new(ready), AtomicUsize::new(0));
    let next = || ready.lock().ok()?.recv().ok();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some(check) = next() {
                    passed.fetch_add(run_one(check, profile).into(), Ordering::Relaxed);
                }
            });
        }
        for group in checks.chunk_by(|a, b| a.settings == b.settings) {
            let mut images: Vec<_> = group.iter().flat_map(|check| check.images).copied().collect();
            images.sort();
            images.dedup();
            let built = build(&images, group[0].settings);
            for check in group {
                match &built {
                    Ok(()) => sender.send(check).expect("the receiver outlives this scope"),
                    Err(error) => println!("FAILED {}: {error:#}", check.name),
                }
            }
        }
        drop(sender);
    });
    passed.into_inner()
}

/// Runs a check whose images are built, prints its outcome, and returns whether it passed.
fn run_one(check: &Check, profile: bool) -> bool {
    let (name, mut run) = (&check.name, Run::new(check.settings, profile));
    let outcome = (check.run)(&mut run).and_then(|figures| run.ensure_no_flash().map(|()| figures));
    match &outcome {
        Ok(figures) => println!("ok     {name}: {figures}"),
        Err(error) => {
            let signals = run.save(name).unwrap_or_else(|error| format!("{error:#}"));
            let report = format!("{error:#}\n{signals}");
            println!("FAILED {name}: {}", report.trim_end().replace('\n', "\n         "));
        }
    }
    outcome.is_ok()
}
