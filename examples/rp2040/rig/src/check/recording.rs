//! The `station` image in the place of CERN's nanoFIP core, in recordings of that core.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::manchester::{duration, fcs};
use super::run::Run;
use super::station::Model;
use crate::image::workspace;
use crate::play::input;
use crate::rate::Rate;

/// A folder of recordings. They are not part of the repository.
pub fn shared(folder: &str) -> PathBuf {
    workspace().join("../../../shared").join(folder)
}

/// A frame in a recording's table.
pub struct Row {
    /// The time of its first edge.
    pub start: u64,
    /// Whether the driver sent it. Otherwise the core did.
    pub is_drivers: bool,
    /// Its control byte and payload.
    pub bytes: Vec<u8>,
    /// The bits of its FCS that are wrong.
    pub fcs_error: u16,
}

/// Reads the frames of a table, and leaves out its rows for pins.
pub fn read_rows(path: &Path) -> Result<Vec<Row>> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {path:?}"))?;
    let rows = text.lines().skip(1).filter(|line| !line.contains("\tpin\t"));
    rows.map(|line| parse_row(line).with_context(|| format!("{path:?} has a bad row: {line:?}")))
        .collect()
}

fn parse_row(line: &str) -> Option<Row> {
    let [start, sender, hex, ..] = line.split('\t').collect::<Vec<_>>()[..] else { return None };
    let byte = |at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok();
    let bytes = (0..hex.len()).step_by(2).map(byte).collect::<Option<Vec<_>>>()?;
    let (bytes, &sent_fcs) = bytes.split_last_chunk()?;
    Some(Row {
        start: start.parse().ok()?,
        is_drivers: sender == "driver",
        bytes: bytes.to_vec(),
        fcs_error: u16::from_be_bytes(sent_fcs) ^ fcs(bytes),
    })
}

/// Plays the driver's own edges, and leaves out the core's.
pub fn drivers_frames(run: &mut Run) -> Result<String> {
    let rate = run.settings.rate;
    let (name, address) = match rate {
        Rate::SLOW => ("nanofip-31k25", 0x59),
        Rate::FAST => ("nanofip-2m5", 0x7f),
        _ => ("nanofip-1m", 0x05),
    };
    let path = shared("captures").join(name);
    let recorded = input::read(&path.with_extension("vcd"), None, u64::MAX)?.wave;
    let rows = read_rows(&path.with_extension("tsv"))?;

    let (mut script, mut model) = (run.script(), Model { address, value: None });
    script.case = "the recording";
    let (mut delay, mut previous) = (0, Vec::new());
    for Row { start, bytes, fcs_error, .. } in rows.into_iter().filter(|row| row.is_drivers) {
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
        let sound = if fcs_error == 0 { bytes } else { Vec::new() };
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
