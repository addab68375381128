//! Files that people bring and that are not read: what each is, and how to get one that is.

/// The error for a file whose content shows it to be of another format.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Foreign(pub(super) &'static str);

/// How many bytes of a file's start tell a binary format.
pub(super) const MAGIC_LEN: u64 = 128;

const SALEAE: &str = "this is a Saleae Logic 2 capture (.sal): in Logic 2, choose File > Export \
    Data, and export the raw data as CSV";
const SALEAE_1: &str = "this is a Saleae Logic 1 capture (.logicdata): in Logic, choose Options > \
    Export Data, and export it as VCD or CSV";
const DSVIEW: &str =
    "this is a DSView capture (.dsl): in DSView, choose File > Export, and save it as VCD or CSV";
const TEKTRONIX_WFM: &str = "this is a Tektronix waveform (.wfm): on the scope or in TekScope, \
    choose File > Save As > Waveform, and save it as CSV";
const TEKTRONIX_ISF: &str = "this is a Tektronix waveform (.isf): on the scope, choose Save > \
    Waveform, and save it as a spreadsheet (CSV)";
const RIGOL: &str = "this is a Rigol waveform (.wfm or .bin): on the scope, choose Storage, and \
    save the memory as CSV";
const ANY_WFM: &str =
    "this is a Tektronix or Rigol waveform (.wfm): on the scope, save the waveform as CSV";
const LECROY: &str = "this is a LeCroy trace (.trc): on the scope or in WaveStudio, choose File > \
    Save Waveform, and save it as CSV, which is the format called Excel";
const KEYSIGHT: &str =
    "this is a Keysight waveform (.bin): on the scope, choose Save > Format, and save it as CSV";
const FST: &str = "this is an FST dump (.fst): convert it to VCD with GTKWave's `fst2vcd`, or \
    have the simulator write VCD";
const GHW: &str = "this is a GHDL waveform (.ghw): have GHDL write VCD, with --vcd=FILE";
const WLF: &str = "this is a ModelSim waveform (.wlf): convert it to VCD with `wlf2vcd`";
const VIVADO: &str = "this is a Vivado ILA capture (.ila): in Vivado, export it as CSV or VCD, \
    with `write_hw_ila_data -csv_file`";
const SPREADSHEET: &str = "this is a spreadsheet: save it as CSV";
const NETWORK: &str = "this is a network file, not a capture: give it to `fip plan` or `fip sim`, \
    or to `fip decode CAPTURE --network FILE`";

/// Advice from the first [`MAGIC_LEN`] bytes.
pub(super) fn advice_for_start(start: &[u8]) -> Option<&'static str> {
    let holds = |mark: &[u8]| memchr::memmem::find(start, mark).is_some();
    Some(match start {
        [] => "the file is empty",
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] | [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            "the file is compressed: unpack it first"
        }
        [0x0a, 0x0d, 0x0d, 0x0a, ..] => {
            "this is a pcapng file, not a capture of the line's signal: open it in Wireshark, \
             with the dissector that `fip dissector` prints"
        }
        // An FST file opens with a header block of 329 bytes, or is packed whole into one block.
        [0, 0, 0, 0, 0, 0, 0, 0x01, 0x49, ..] | [0xfe, 0, 0, 0, ..] => FST,
        [0xa5, 0xa5, _, 0, ..] | [0x01, 0xff, 0xff, 0xff, ..] | [b'R', b'G', b'0', _, ..] => RIGOL,
        [b'A', b'G', b'0' | b'1', b'0'..=b'9', _, _, _, 0, ..] => KEYSIGHT,
        [0xd0, 0xcf, 0x11, 0xe0, ..] => SPREADSHEET,
        _ if start.starts_with(b"<SALEAE>") => {
            "this is Saleae's binary export: export the raw data as CSV instead"
        }
        _ if start.starts_with(b"GHDLwave") => GHW,
        _ if holds(b"WFM#0") => TEKTRONIX_WFM,
        _ if [&b":WFMP"[..], b":WFMO"].iter().any(|mark| start.starts_with(mark)) => TEKTRONIX_ISF,
        _ if holds(b"WAVEDESC") && start.contains(&0) => LECROY,
        _ => return None,
    })
}

/// Advice from the start of a text file that is no VCD.
pub(super) fn advice_for_text(head: &[u8]) -> Option<&'static str> {
    let tables = [&b"[bus]"[..], b"[[variable]]", b"[[station]]", b"[[fipsensor]]"];
    let mut lines = head.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
    lines.any(|line| tables.iter().any(|table| line.starts_with(table))).then_some(NETWORK)
}

/// Advice from the names in a zip file that is no sigrok session.
pub(super) fn advice_for_archive<'a>(
    mut names: impl Iterator<Item = &'a str>,
) -> Option<&'static str> {
    names.find_map(|name| match name {
        "header" | "session" | "decoders" => Some(DSVIEW),
        "meta.json" => Some(SALEAE),
        _ if ["L-", "O-", "A-"].iter().any(|start| name.starts_with(start)) => Some(DSVIEW),
        _ if name.starts_with("digital-") && name.ends_with(".bin") => Some(SALEAE),
        _ if name.starts_with("xl/") || name == "content.xml" => Some(SPREADSHEET),
        _ if name.starts_with("waveform.") => Some(VIVADO),
        _ => None,
    })
}

/// Advice for a file that could not be read and whose content named no format.
pub(crate) fn advice_for_extension(extension: &str) -> Option<&'static str> {
    Some(match extension.to_ascii_lowercase().as_str() {
        "sal" => SALEAE,
        "logicdata" => SALEAE_1,
        "dsl" => DSVIEW,
        "wfm" => ANY_WFM,
        "isf" => TEKTRONIX_ISF,
        "trc" => LECROY,
        "fst" => FST,
        "ghw" => GHW,
        "wlf" => WLF,
        "ila" => VIVADO,
        "toml" => NETWORK,
        _ => return None,
    })
}
