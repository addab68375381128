//! A plan for firmware: constants that it can `include!`.

use std::io::{self, Write};

use fip_dll::plan::Plan;
use fip_dll::{ArbiterConfig, Duration, Framing, Identifier, Instruction};

use crate::network::Schedule;

/// Text from the file appears only in line comments, quoted and escaped by `{:?}`.
pub(super) fn write(
    out: &mut impl Write,
    schedule: &Schedule<'_>,
    plan: &Plan<'_>,
) -> io::Result<()> {
    writeln!(out, "// Written by `fip plan --format rust`. Change the network file, not this.")?;
    writeln!(out, "// {:?}\n", schedule.network.title())?;
    write_config(out, plan.config())?;
    write_program(out, schedule, plan)
}

fn write_config(out: &mut impl Write, config: ArbiterConfig) -> io::Result<()> {
    let timing = config.timing();
    let (rate, retries) = (timing.rate().bits_per_second(), timing.retries());
    let (turnaround, silence) = (duration(timing.turnaround()), duration(timing.silence()));
    let framing = if timing.framing() == Framing::NfC { "NfC" } else { "Iec" };
    let (answer, message) = (config.longest_answer(), config.longest_message());
    writeln!(
        out,
        "\
/// The rate and delays of the bus.
pub const TIMING: fip_dll::Timing = {{
    use fip_dll::{{BitRate, Duration, Framing, Timing}};
    let Ok(rate) = BitRate::new({rate}) else {{ panic!(\"the rate is out of range\") }};
    let (turnaround, silence) = ({turnaround}, {silence});
    match Timing::new(rate, turnaround, silence) {{
        Ok(timing) => timing.with_framing(Framing::{framing}).with_retries({retries}),
        Err(_) => panic!(\"no bus can run with these delays\"),
    }}
}};

/// The settings that the arbiter needs to run [`PROGRAM`].
pub const CONFIG: fip_dll::ArbiterConfig =
    fip_dll::ArbiterConfig::new(TIMING).with_longest_answer({answer}).with_longest_message({message});
"
    )
}

fn write_program(out: &mut impl Write, schedule: &Schedule<'_>, plan: &Plan<'_>) -> io::Result<()> {
    let (count, microcycle) = (plan.microcycles().len(), plan.microcycle());
    writeln!(out, "/// The arbiter's program: a macrocycle of {count} × {microcycle}.")?;
    writeln!(out, "pub const PROGRAM: &[fip_dll::Instruction] = {{")?;
    writeln!(out, "    use fip_dll::{{Duration, Identifier, Instruction}};\n    &[")?;
    // The program asks its periodic questions in the order of the scans.
    let scans = plan.microcycles().flat_map(|cycle| cycle.scans());
    let mut names = scans.map(|scan| schedule.name(scan.task));
    for instruction in plan.program() {
        write!(out, "        Instruction::{},", expression(instruction)?)?;
        if is_scan(instruction) {
            write!(out, " // {:?}", names.next().unwrap_or_default())?;
        }
        writeln!(out)?;
    }
    writeln!(out, "    ]\n}};")
}

fn is_scan(instruction: Instruction) -> bool {
    matches!(
        instruction,
        Instruction::IdDatWithin(..) | Instruction::IdMsg(_) | Instruction::IdRqWithin(..)
    )
}

fn expression(instruction: Instruction) -> io::Result<String> {
    use Instruction::*;
    Ok(match instruction {
        Microcycle(length) => format!("Microcycle({})", duration(length)),
        IdDatWithin(id, time) => format!("IdDatWithin({}, {})", identifier(id), duration(time)),
        IdMsg(id) => format!("IdMsg({})", identifier(id)),
        IdRqWithin(priority, id, time) => {
            format!(
                "IdRqWithin(fip_dll::Priority::{priority:?}, {}, {})",
                identifier(id),
                duration(time)
            )
        }
        EndMicrocycle => "EndMicrocycle".into(),
        VariableWindow(until) => format!("VariableWindow({})", duration(until)),
        MessageWindow(until) => format!("MessageWindow({})", duration(until)),
        SyncWindow(id) => format!("SyncWindow({})", identifier(id)),
        WaitUntil(offset) => format!("WaitUntil({})", duration(offset)),
        other => return Err(io::Error::other(format!("{other:?} has no form in Rust"))),
    })
}

fn identifier(id: Identifier) -> String {
    format!("Identifier({:#06x})", id.0)
}

/// In the largest unit that keeps it exact.
fn duration(time: Duration) -> String {
    match time.as_nanos() {
        u64::MAX => "Duration::MAX".into(),
        nanos if nanos % 1_000_000 == 0 => format!("Duration::from_millis({})", time.as_millis()),
        nanos if nanos % 1_000 == 0 => format!("Duration::from_micros({})", time.as_micros()),
        nanos => format!("Duration::from_nanos({nanos})"),
    }
}
