//! Writes the line as a value change dump with one signal, which rests low.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fip_dll::plan::Plan;
use fip_phy::{Edge, Instant};

/// The longest time unit, in nanoseconds, that a faultless run's edges are all multiples of.
///
/// A viewer makes a sample of each unit, so a needlessly short one makes it slow.
pub(super) fn coarsest_tick(plan: &Plan<'_>) -> u64 {
    const LEAST_TICKS_A_HALF_BIT: u64 = 5;
    let timing = plan.config().timing();
    let rate = u64::from(timing.rate().bits_per_second());
    let divides_all = |&tick: &u64| {
        let offsets = plan.microcycles().flat_map(|cycle| cycle.scans().map(|scan| scan.offset));
        let mut times = offsets.chain([plan.microcycle(), timing.turnaround(), timing.silence()]);
        500_000_000u64.is_multiple_of(rate * tick)
            && 500_000_000 / (rate * tick) >= LEAST_TICKS_A_HALF_BIT
            && times.all(|time| time.as_nanos().is_multiple_of(tick))
    };
    [1000, 100, 10].into_iter().find(divides_all).unwrap_or(1)
}

pub(super) struct Vcd {
    out: BufWriter<File>,
    path: PathBuf,
    /// The time unit, in nanoseconds: a power of ten up to 1000.
    tick: u64,
}

impl Vcd {
    pub(super) fn create(path: &Path, tick: u64) -> Result<Self> {
        let out = File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
        let mut vcd = Self { out: BufWriter::new(out), path: path.into(), tick };
        let timescale = if tick == 1000 { "1 us".into() } else { format!("{tick} ns") };
        vcd.write(|out| {
            writeln!(out, "$version fip {} $end", env!("CARGO_PKG_VERSION"))?;
            writeln!(out, "$timescale {timescale} $end")?;
            writeln!(out, "$scope module fip $end\n$var wire 1 ! line $end\n$upscope $end")?;
            writeln!(out, "$enddefinitions $end\n#0\n0!")
        })?;
        Ok(vcd)
    }

    pub(super) fn edge(&mut self, edge: Edge) -> Result<()> {
        let (time, level) = (edge.at.as_nanos() / self.tick, u8::from(bool::from(edge.level)));
        self.write(|out| writeln!(out, "#{time}\n{level}!"))
    }

    pub(super) fn finish(mut self, end: Instant) -> Result<()> {
        let time = end.as_nanos().div_ceil(self.tick);
        self.write(|out| writeln!(out, "#{time}\n0!").and_then(|()| out.flush()))
    }

    fn write(&mut self, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<()> {
        write(&mut self.out).with_context(|| format!("cannot write {}", self.path.display()))
    }
}
