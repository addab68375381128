//! The `station` image in the place of CERN's nanoFIP core, in recordings of that core.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::Run;
use super::manchester::duration;
use super::station::Model;
use crate::image::workspace;
use crate::play::input;
use crate::rate::Rate;

/// The recordings are not part of the repository.
pub fn folder() -> PathBuf {
    workspace().join("../../../shared/captures")
}

/// Plays the driver's own edges, and leaves out the core's.
pub fn drivers_frames(run: &mut Run) -> Result<String> {
    let rate = run.settings.rate;
    let (name, address) = match rate {
        Rate::SLOW => ("nanofip-31k25", 0x59),
        Rate::FAST => ("nanofip-2m5", 0x7f),
        _ => ("nanofip-1m", 0x05),
    };
    let path = folder().join(name);
    let recorded = input::read(&path.with_extension("vcd"), None, u64::MAX)?.wave;
    let rows = std::fs::read_to_string(path.with_extension("tsv"))?;

    let (mut script, mut model) = (run.script(), Model { address, value: None });
    script.case = "the recording";
    let (mut delay, mut previous) = (0, Vec::new());
    for row in rows.lines().skip(1) {
        let &[start, "driver", hex, verdict, ..] = &row.split('\t').collect::<Vec<_>>()[..] else {
            continue;
        };
        let start: u64 = start.parse()?;
        let bytes = (0..hex.len() - 4).step_by(2).map(|at| u8::from_str_radix(&hex[at..][..2], 16));
        let bytes: Vec<u8> = bytes.collect::<Result<_, _>>().context("a row is not hexadecimal")?;
        let end = start + duration(rate, bytes.len());

        // The core's values at 31.25 kbit/s are shorter than ours, so the driver must wait longer.
        delay = script.now.saturating_sub(start).max(delay);
        ensure!(delay == 0 || rate == Rate::SLOW, "our answer does not fit in the core's place");
        for (count, &edge) in (1..).zip(&recorded.edges) {
            if (start..=end).contains(&edge) {
                script.wave.set(edge + delay, recorded.level_after(count));
            }
        }
        script.now = end + delay + script.turnaround;

        // The two top bits of the control byte, and an RP_DAT's request bits, change nothing here.
        let sound = if verdict == "ok" { bytes } else { Vec::new() };
        match sound[..] {
            [control, kind, to] if control & 0x3f == 0x03 && to == address => {
                model.answer(kind).into_iter().for_each(|answer| script.expect(answer));
            }
            [0x02 | 0x2e, 0x40, 9, ref contents @ ..]
                if contents.len() == 9 && previous == [0x03, 0x05, address] =>
            {
                model.value = Some(contents[..8].to_vec());
            }
            _ => {}
        }
        previous = sound;
    }
    run.play("station", address, &script)?.allowing(0)
}
