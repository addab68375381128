//! The `check` command: the images, pin to pin, against their targets.

mod cost;
mod gateway;
mod manchester;
mod master;
mod recording;
mod script;
mod station;
mod uart;
mod verdict;

use std::fs;
use std::rc::Rc;

use anyhow::{Result, bail, ensure};

use self::manchester::decode_all;
use self::script::Script;
use self::verdict::Verdict;
use crate::bench::Bench;
use crate::image::{Image, Settings, workspace};
use crate::rate::Rate;
use crate::wave::{Wave, write_vcd};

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
    /// Returns the figures that it measured.
    run: fn(&mut Run) -> Result<String>,
}

fn checks() -> Vec<Check> {
    let mut checks = Vec::new();
    let mut add = |what: &str, rate: Rate, turnaround: Option<u64>, run| {
        let suffix = turnaround.map_or(String::new(), |nanos| format!("-{}us", nanos / 1000));
        let settings = Settings { rate, turnaround, mhz: None };
        checks.push(Check { name: format!("{rate}-{what}{suffix}"), settings, run });
    };
    for rate in [Rate::USUAL, Rate::FAST, Rate::SLOW] {
        if recording::folder().is_dir() {
            add("station-recording", rate, None, recording::drivers_frames);
        }
        add("station-worst-cases", rate, None, station::worst_cases);
        add("station-poor-line", rate, None, station::poor_line);
        if rate != Rate::SLOW {
            add("station-resting-high", rate, None, station::resting_high);
            add("station-worst-cases", rate, Some(10_000), station::worst_cases);
        }
    }
    add("receive-cost", Rate::USUAL, None, cost::receiving);
    add("gateway-commissioning", Rate::USUAL, None, gateway::commissioning);
    add("gateway-serial-lines", Rate::USUAL, None, gateway::serial_lines);
    add("gateway-full-load", Rate::USUAL, None, gateway::full_load);
    // The original FIPSENSOR's turnaround.
    add("gateway-full-load", Rate::USUAL, Some(41_000), gateway::full_load);
    add("gateway-full-load", Rate::FAST, None, gateway::full_load);
    checks
}

pub fn run(options: &Options) -> Result<()> {
    let mut checks = checks();
    for filter in &options.filters {
        let is_known = checks.iter().any(|check| check.name.contains(filter));
        ensure!(is_known, "no check has {filter:?} in its name: --list gives the names");
    }
    if !options.filters.is_empty() {
        checks.retain(|check| options.filters.iter().any(|filter| check.name.contains(filter)));
    } else if !recording::folder().is_dir() {
        eprintln!("The recordings are left out, since there is no ../shared/captures.");
    }
    if options.list {
        checks.iter().for_each(|check| println!("{}", check.name));
        return Ok(());
    }

    let (mut images, mut failures) = (Vec::new(), 0);
    for Check { name, settings, run: check } in &checks {
        let bench = Bench::new(settings.rate, Wave::default());
        let mut run = Run {
            settings: *settings,
            bench,
            images: &mut images,
            played: None,
            profile: options.profile,
        };
        match check(&mut run).and_then(|figures| run.ensure_no_flash().map(|()| figures)) {
            Ok(figures) => println!("ok     {name}: {figures}"),
            Err(error) => {
                failures += 1;
                let report = format!("{error:#}\n{}", run.save(name)?);
                println!("FAILED {name}: {}", report.trim_end().replace('\n', "\n         "));
            }
        }
    }
    ensure!(failures == 0, "{failures} of {} checks failed", checks.len());
    Ok(())
}

/// One check's bench.
struct Run<'a> {
    settings: Settings,
    bench: Bench,
    images: &'a mut Vec<(&'static str, Settings, Rc<Image>)>,
    /// The image and the address, if `play` can repeat the run.
    played: Option<(&'static str, u8)>,
    profile: bool,
}

impl Run<'_> {
    fn turnaround(&self) -> u64 {
        self.settings.turnaround.unwrap_or(self.settings.rate.turnaround)
    }

    fn script(&self) -> Script {
        Script::new(self.settings.rate, self.turnaround())
    }

    fn image(&mut self, name: &'static str) -> Result<Rc<Image>> {
        let built = self.images.iter().find(|built| (built.0, built.1) == (name, self.settings));
        if let Some((.., image)) = built {
            return Ok(image.clone());
        }
        let image = Rc::new(Image::build(name, self.settings)?);
        self.images.push((name, self.settings, image.clone()));
        Ok(image)
    }

    /// Plays a script into an image, and judges what it sends.
    fn play(&mut self, name: &'static str, address: u8, script: &Script) -> Result<Verdict> {
        let image = self.image(name)?;
        self.played = Some((name, address));
        self.bench = Bench::new(script.rate, script.wave.clone());
        self.bench.connect(&image, address)?;
        self.bench.run_until(script.now + script.rate.silence)?;
        ensure!(!self.bench.is_driven(), "the driver is still on at the end");
        let node = &self.bench.nodes[0];
        Verdict::new(script, &decode_all(script.rate, &node.txd, &node.enable)?)
    }

    /// The emulator's flash is as fast as its RAM, so a time that depends on it would be untrue.
    fn ensure_no_flash(&self) -> Result<()> {
        match self.bench.nodes.iter().find_map(|node| node.chip.flash_use()) {
            Some(places) => bail!("the bus's core used flash at {places}"),
            None => Ok(()),
        }
    }

    /// Writes the signals of a failed check, and says how to look at them.
    fn save(&self, name: &str) -> Result<String> {
        if self.bench.now == 0 {
            return Ok(String::new());
        }
        let folder = workspace().join("target/failures");
        fs::create_dir_all(&folder)?;
        let (path, bench) = (folder.join(format!("{name}.vcd")), &self.bench);
        let Some((image, address)) = self.played else {
            let mut wires = vec![("line", &bench.line)];
            if let Some(node) = bench.nodes.first() {
                wires.push(("enable", &node.enable));
                wires.extend([
                    ("serial_in", &node.serial_in.wave),
                    ("serial_out", &node.serial_out),
                ]);
            }
            write_vcd(&path, &wires, bench.now)?;
            return Ok(format!("the signals are in {}", path.display()));
        };
        write_vcd(&path, &[("in", &bench.input.wave)], bench.now + bench.rate.bit)?;
        let turnaround = self.settings.turnaround.map(|nanos| format!(" --turnaround {nanos}ns"));
        Ok(format!(
            "to repeat it: play {image} {} out.vcd --rate {} --address {address:#04x}{}",
            path.display(),
            bench.rate,
            turnaround.unwrap_or_default()
        ))
    }
}
