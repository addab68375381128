//! What each check works with.

use std::fs;
use std::rc::Rc;

use anyhow::{Result, bail, ensure};

use super::manchester::{Sent, decode_all};
use super::script::Script;
use super::verdict::Verdict;
use crate::bench::Bench;
use crate::image::{Image, Settings, workspace};
use crate::wave::{Wave, write_vcd};

/// One check's bench.
pub struct Run {
    pub settings: Settings,
    pub bench: Bench,
    /// The image and the address, if `play` can repeat the run.
    played: Option<(&'static str, u8)>,
    pub profile: bool,
}

impl Run {
    pub fn new(settings: Settings, profile: bool) -> Self {
        Self { settings, bench: Bench::new(settings.rate, Wave::default()), played: None, profile }
    }

    pub fn turnaround(&self) -> u64 {
        self.settings.turnaround.unwrap_or(self.settings.rate.turnaround)
    }

    pub fn script(&self) -> Script {
        Script::new(self.settings.rate, self.turnaround())
    }

    /// One of the images that the check's entry names.
    pub fn image(&self, name: &str) -> Result<Rc<Image>> {
        Ok(Rc::new(Image::load(&self.settings.path_of(name))?))
    }

    /// Plays a script into an image, and judges what it sends.
    pub fn play(&mut self, name: &'static str, address: u8, script: &Script) -> Result<Verdict> {
        Verdict::new(script, &self.answers_to(name, address, script)?)
    }

    /// Plays a script into an image, and returns what it sends.
    pub fn answers_to(
        &mut self,
        name: &'static str,
        address: u8,
        script: &Script,
    ) -> Result<Vec<Sent>> {
        let image = self.image(name)?;
        self.played = Some((name, address));
        self.bench = Bench::new(script.rate, script.wave.clone());
        self.bench.connect(&image, address)?;
        self.bench.run_until(script.now + script.rate.silence)?;
        ensure!(!self.bench.is_driven(), "the driver is still on at the end");
        let node = &self.bench.nodes[0];
        decode_all(script.rate, &node.txd, &node.enable)
    }

    /// The emulator's flash is as fast as its RAM, so a time that depends on it would be untrue.
    pub fn ensure_no_flash(&self) -> Result<()> {
        match self.bench.nodes.iter().find_map(|node| node.chip.flash_use()) {
            Some(places) => bail!("the bus's core used flash at {places}"),
            None => Ok(()),
        }
    }

    /// Writes the signals of a failed check, and says how to look at them.
    pub fn save(&self, name: &str) -> Result<String> {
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
