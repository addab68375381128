//! A wire's level over time, in nanoseconds, and the VCD files that show it.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};

#[derive(Clone, Debug, Default)]
pub struct Wave {
    /// The level before the first edge.
    pub initial: bool,
    /// When the level changes, in strictly rising order.
    pub edges: Vec<u64>,
}

impl Wave {
    pub fn resting(level: bool) -> Self {
        Self { initial: level, edges: Vec::new() }
    }

    /// The level once `count` edges have passed.
    pub fn level_after(&self, count: usize) -> bool {
        self.initial ^ (count % 2 == 1)
    }

    /// Sets the level from `time` on. A pulse with no width is dropped.
    pub fn set(&mut self, time: u64, level: bool) {
        if level == self.level_after(self.edges.len()) {
            return;
        }
        match self.edges.last() {
            Some(&last) if last >= time => drop(self.edges.pop()),
            None if time == 0 => self.initial = level,
            _ => self.edges.push(time),
        }
    }
}

/// Writes named wires as a value change dump that lasts until `end`.
pub fn write_vcd(path: &Path, wires: &[(&str, &Wave)], end: u64) -> Result<()> {
    let code = |wire: usize| char::from(b'!' + wire as u8);
    let mut changes = Vec::new();
    for (wire, (_, wave)) in wires.iter().enumerate() {
        let times = [0].iter().chain(&wave.edges).take_while(|&&time| time <= end);
        changes.extend(times.enumerate().map(|(n, &time)| (time, wire, wave.level_after(n))));
    }
    changes.sort_by_key(|&(time, ..)| time);

    let write = || {
        let mut file = BufWriter::new(File::create(path)?);
        writeln!(file, "$timescale 1 ns $end\n$scope module rp2040 $end")?;
        for (wire, (name, _)) in wires.iter().enumerate() {
            writeln!(file, "$var wire 1 {} {name} $end", code(wire))?;
        }
        writeln!(file, "$upscope $end\n$enddefinitions $end")?;
        let mut now = None;
        for &(time, wire, level) in &changes {
            if now.replace(time) != Some(time) {
                writeln!(file, "#{time}")?;
            }
            writeln!(file, "{}{}", u8::from(level), code(wire))?;
        }
        if now < Some(end) {
            writeln!(file, "#{end}")?;
        }
        file.flush()
    };
    write().with_context(|| format!("cannot write {path:?}"))
}
