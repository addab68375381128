//! `fip dissector`: prints a Wireshark dissector for the pcapng files that a trace writes.
//!
//! Its tables are filled in from the libraries, so that it names kinds and faults as the trace does.

use anyhow::{Context, Result};
use fip_dll::{Fcs, FrameKind, RawFrame};
use fip_phy::LineError;

use crate::terminal;
use crate::trace::Flaw;

pub(crate) const HELP: &str =
    "Save it as worldfip.lua in Wireshark's folder of personal Lua plugins, or:
  fip dissector > worldfip.lua
  tshark -X lua_script:worldfip.lua -r capture.pcapng -Y 'worldfip.id == 0x0605'";

const SCRIPT: &str = include_str!("worldfip.lua");
/// More than any payload has.
const LONGEST_TRIED: usize = 300;

pub(crate) fn run() -> Result<()> {
    let script =
        SCRIPT.replace("    -- KINDS\n", &kinds()).replace("    -- LINE ERRORS\n", &line_errors());
    terminal::print(&script).context("cannot write to standard output")
}

/// For each control byte: the kind's name, and the lengths of payload that the parser takes.
fn kinds() -> String {
    let entry = |control: u8| {
        let name = FrameKind::from_control(control)?.name();
        let mut bytes = [0; 1 + LONGEST_TRIED];
        bytes[0] = control;
        let is_taken = |&len: &usize| {
            RawFrame::new(&bytes[..1 + len], Fcs::Omitted)
                .is_ok_and(|raw| raw.parse_ignoring_fcs().is_ok())
        };
        let lengths: Vec<_> = (0..=LONGEST_TRIED).filter(is_taken).collect();
        let (least, most) = (lengths.first()?, lengths.last()?);
        let step = lengths.get(1).map_or(1, |second| second - least);
        Some(format!(
            "    [{control:#04x}] = {{ name = \"{name}\", least = {least}, most = {most}, step = {step} }},\n"
        ))
    };
    (0..=u8::MAX).filter_map(entry).collect()
}

/// From the words of a packet's comment to the names of the JSON output.
fn line_errors() -> String {
    use LineError::{
        CodeViolation, CutShort, Inverted, NoStartDelimiter, OffByteBoundary, TooLong,
    };
    let errors = [CodeViolation, OffByteBoundary, TooLong, CutShort, NoStartDelimiter, Inverted];
    errors.map(|error| format!("    [\"{error}\"] = \"{}\",\n", Flaw::Line(error).code())).concat()
}
