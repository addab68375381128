//! `--live`: the bus in step with the wall clock, and a terminal at each end of each FIPSENSOR.

mod bridge;
mod pty;
mod uart;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{thread, time};

use anyhow::{Context, Result};
use fip_dll::{Duration, Instant};
use fip_sim::Bus;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use self::bridge::{Bridge, STEP};
use super::nodes::{Member, Nodes};
use super::recorder::Recorder;
use crate::network::{Fipsensor, Network};
use crate::table::table;
use crate::terminal::{self, printable};

/// A longer delay is not made up for, since the data would then rush out at many times its speed.
const MOST_CATCH_UP: time::Duration = time::Duration::from_millis(500);
/// How long the programs at the terminals get to read the last bytes, before those are closed.
const LAST_READS: time::Duration = time::Duration::from_millis(200);

pub(super) struct Live {
    bridges: Vec<Bridge>,
    is_interrupted: Arc<AtomicBool>,
}

impl Live {
    /// Opens the terminals, and prints their paths.
    pub(super) fn open(network: &Network, nodes: &Nodes) -> Result<Self> {
        let is_interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            // A second signal ends the program at once, in case the first finds it stuck on output.
            flag::register_conditional_default(signal, Arc::clone(&is_interrupted))
                .and_then(|_| flag::register(signal, Arc::clone(&is_interrupted)))
                .context("cannot watch for an interruption")?;
        }

        let (mut bridges, mut paths) = (Vec::new(), String::new());
        for (station, member) in network.stations.iter().zip(&nodes.members) {
            let (Some(fipsensor), &Member::Fipsensor(gateway)) = (&station.fipsensor, member)
            else {
                continue;
            };
            let line = fipsensor.settings.operational().serial_line();
            let bridge = Bridge::open(&station.name, gateway, line)
                .with_context(|| format!("cannot open a pseudo-terminal for {:?}", station.name))?;
            for (end, pty) in bridge.ends() {
                paths += &format!("{} {end} {}\n", printable(&station.name), pty.path());
            }
            describe_blocks(&station.name, fipsensor);
            bridges.push(bridge);
        }
        if bridges.is_empty() {
            terminal::warn("the network has no [[fipsensor]], so there are no terminals");
        }
        terminal::print(&paths).context("cannot write to standard output")?;
        Ok(Self { bridges, is_interrupted })
    }

    /// Runs for `length` of bus time, or until interrupted. Returns a table of what has crossed.
    pub(super) fn run(
        mut self,
        bus: &mut Bus,
        recorder: &mut Recorder,
        length: Duration,
    ) -> Result<String> {
        let (end, mut clock) = (Instant::ZERO + length, WallClock::start());
        while bus.now() < end && !self.is_interrupted.load(Ordering::Relaxed) {
            let step = STEP.min(end - bus.now());
            clock.wait(step);
            bus.run_for(step)?;
            for bridge in &mut self.bridges {
                bridge.exchange(bus).with_context(|| format!("a terminal of {:?}", bridge.name))?;
            }
            recorder.take_from(bus)?;
            recorder.flush()?;
        }

        // Closing a terminal throws away what its program has not read.
        let ended = time::Instant::now();
        while ended.elapsed() < LAST_READS && self.ends().any(|(_, _, pty)| pty.unread() > 0) {
            clock.wait(STEP);
        }
        Ok(self.describe())
    }

    fn ends(&self) -> impl Iterator<Item = (&str, &str, &pty::Pty)> {
        self.bridges.iter().flat_map(|it| it.ends().map(|(end, pty)| (it.name.as_str(), end, pty)))
    }

    fn describe(&self) -> String {
        if self.bridges.is_empty() {
            return String::new();
        }
        let rows = self.ends().map(|(name, end, pty)| {
            let [entered, left] = [pty.entered(), pty.left()].map(|count| count.to_string());
            [format!("{end} end of {name}"), entered, left]
        });
        format!("\n{}", table(["terminal", ">bytes taken in", ">given out"], rows))
    }
}

/// Says what ends a block, since bytes that make none seem to be lost. Also says if the scans, and
/// not the serial line, will set the speed.
fn describe_blocks(name: &str, fipsensor: &Fipsensor) {
    let (config, period) = (fipsensor.settings.operational(), fipsensor.period);
    let (block_len, line) = (config.block_len(), config.serial_line());
    let mut text = format!("note: a block of {name:?} ends after {block_len} bytes");
    if let Some(end) = config.end_character() {
        text += &format!(" or at {:?}", char::from(end));
    }
    if line.character_time() * (block_len as u32) < period {
        let baud = line.baud_rate.bits_per_second();
        text += &format!("; one crosses every {period}, which is less than {baud} baud can carry");
    }
    terminal::note(text);
}

/// Keeps the bus's time in step with the real one.
struct WallClock {
    /// The real time that stands for the bus's present time.
    due: time::Instant,
    has_warned: bool,
}

impl WallClock {
    fn start() -> Self {
        Self { due: time::Instant::now(), has_warned: false }
    }

    /// Returns once the bus may run `step` further.
    fn wait(&mut self, step: Duration) {
        self.due += time::Duration::from_nanos(step.as_nanos());
        let now = time::Instant::now();
        if now.saturating_duration_since(self.due) > MOST_CATCH_UP {
            self.due = now;
            if !std::mem::replace(&mut self.has_warned, true) {
                terminal::warn("the bus fell behind the wall clock, and goes on from where it was");
            }
        }
        thread::sleep(self.due.saturating_duration_since(now));
    }
}
