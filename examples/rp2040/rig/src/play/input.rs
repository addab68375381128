//! Reads the one wire that is played, with the `fip` program's readers.

use std::collections::HashSet;
use std::fs::File;
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::capture::{Capture, Channels, Reading, Sink};
use crate::wave::Wave;

/// More than a minute of a full bus at the highest rate has.
const MAX_EDGES: usize = 400_000_000;

/// A capture's wire, and the time at which the capture ends.
pub struct Input {
    pub wave: Wave,
    pub end: u64,
}

/// Reads the wire named `wanted`, or else the only one that changes, as far as `until`.
pub fn read(path: &Path, wanted: Option<&str>, until: u64) -> Result<Input> {
    let mut capture = Capture::open(File::open(path)?, None)?;
    let channels = capture.channels().clone();
    let only = wanted.map(|name| find(&channels, name)).transpose()?;
    // The reader offers some words both as bits and as a voltage. A pin can only take a bit.
    let voltages: HashSet<_> = (0..channels.len()).filter_map(|n| channels.twin_of(n)).collect();
    let candidates = match only {
        Some(only) => vec![only],
        None => (0..channels.len()).filter(|n| !voltages.contains(n)).collect(),
    };
    let mut wires = Wires { wires: vec![Wire::default(); channels.len()], until, edges: 0 };
    let mut reading = Reading::default();
    capture.read(&candidates, &mut wires, &mut reading)?;
    ensure!(wires.edges <= MAX_EDGES, "it has too many edges: choose one wire with --wire");
    for warning in &reading.warnings {
        eprintln!("warning: {warning}");
    }

    let changes = |wire: &Wire| wire.analogue || !wire.wave.edges.is_empty();
    let changing: Vec<_> = (0..channels.len()).filter(|&n| changes(&wires.wires[n])).collect();
    let chosen = match (only, changing.as_slice()) {
        (Some(chosen), _) | (None, &[chosen]) => chosen,
        (None, []) => 0,
        (None, _) => {
            let names = names(&channels, changing.iter().copied());
            bail!("several wires change, so choose one with --wire: {names}")
        }
    };
    let wire = wires.wires.swap_remove(chosen);
    ensure!(!wire.analogue, "{:?} is a voltage, and a pin takes 0 and 1", channels.name(chosen));
    Ok(Input { wave: wire.wave, end: reading.end })
}

fn find(channels: &Channels, wanted: &str) -> Result<usize> {
    let all = || 0..channels.len();
    let position = |matches: &dyn Fn(&String) -> bool| {
        all().find(|&n| {
            matches(&channels.name(n)) || channels.signal_of(n).aliases.iter().any(matches)
        })
    };
    let in_any_scope = format!(".{wanted}");
    position(&|name| name == wanted)
        .or_else(|| position(&|name| name.ends_with(&in_any_scope)))
        .with_context(|| format!("it has no wire {wanted:?}, only {}", names(channels, all())))
}

fn names(channels: &Channels, listed: impl Iterator<Item = usize>) -> String {
    listed.take(20).map(|n| format!("{:?}", channels.name(n))).collect::<Vec<_>>().join(", ")
}

#[derive(Clone, Default)]
struct Wire {
    wave: Wave,
    /// It has had a value other than 0 and 1.
    analogue: bool,
}

struct Wires {
    wires: Vec<Wire>,
    until: u64,
    edges: usize,
}

impl Sink for Wires {
    fn level(&mut self, channel: usize, time: u64, high: bool) -> ControlFlow<()> {
        let wave = &mut self.wires[channel].wave;
        if time <= self.until && high != wave.level_after(wave.edges.len()) {
            wave.set(time, high);
            self.edges += 1;
        }
        if self.edges > MAX_EDGES { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn value(&mut self, channel: usize, time: u64, value: f64) -> ControlFlow<()> {
        self.wires[channel].analogue |= value != 0.0 && value != 1.0;
        self.level(channel, time, value == 1.0)
    }
}
