//! The Wireshark dissector, run by tshark on what `fip decode` writes.

use std::path::Path;
use std::process::Command;

use fip_phy::Framing;

use super::run::{Run, json};
use super::signal::{EXCHANGE, Signal, with_fcs};

const NETWORK: &str = r#"variable = [
  { name = "level", id = 0x0602, period = "5ms", size = 2, refreshment = "9ms" },
  { name = "time", id = 0x9100, period = "5ms", size = 1, refreshment = "9ms" },
]
[bus]
rate = "1M""#;

fn script() -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_fip")).arg("dissector").output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

/// A row for each packet, with a cell for each of the fields.
fn tshark(pcapng: &Path, fields: &[&str]) -> Vec<Vec<String>> {
    let lua = pcapng.with_extension("lua");
    std::fs::write(&lua, script()).unwrap();
    let mut tshark = Command::new("tshark");
    tshark.args(["-n", "-T", "fields", "-X", &format!("lua_script:{}", lua.display())]);
    tshark.args(fields.iter().flat_map(|field| ["-e", field])).arg("-r").arg(pcapng);
    let run = Run::from(tshark.output().unwrap());
    assert!(run.code == Some(0) && !run.stderr.contains("Lua"), "{}", run.stderr);
    run.stdout.lines().map(|row| row.split('\t').map(String::from).collect()).collect()
}

/// Checks the fields that the JSON has too, and returns the `others`.
fn dissect(signal: &Signal, others: &[&str]) -> Vec<Vec<String>> {
    let folder = tempfile::tempdir().unwrap();
    let [pcapng, network] = ["line.pcapng", "bus.toml"].map(|name| folder.path().join(name));
    std::fs::write(&network, NETWORK).unwrap();
    let flags = ["--pcapng", pcapng.to_str().unwrap(), "--network", network.to_str().unwrap()];
    let frames = json(signal.vcd(), &flags).frames();
    let shared = ["worldfip.kind", "worldfip.id", "worldfip.fcs.status", "worldfip.error"];
    let rows = tshark(&pcapng, &[&shared[..], &["_ws.expert.message"], others].concat());
    assert_eq!([rows.len(), frames.len()], [signal.frames.len(); 2]);
    for (row, frame) in rows.iter().zip(&frames) {
        let text = |field: &str| frame[field].as_str().unwrap_or("").to_owned();
        let id = frame["id"].as_u64().map_or(String::new(), |id| format!("{id:#06x}"));
        assert_eq!(row[..4], [text("kind"), id, text("fcs"), text("error")], "{frame}");
        assert_eq!(row[4].contains("Damaged frame"), !frame["error"].is_null(), "{row:?}");
        assert_eq!(row[4].contains("Malformed PDU"), text("meaning").contains("MALFORMED"));
        assert!(!row[4].contains("Lua"), "{row:?}");
    }
    rows.into_iter().map(|row| row[5..].to_vec()).collect()
}

#[test]
fn the_script_has_its_tables_filled_in() {
    let script = script();
    assert!(script.contains(r#"[0x03] = { name = "ID_DAT", least = 2, most = 2, step = 1 },"#));
    assert!(script.contains(r#"= "cut-short","#));
}

#[test]
#[ignore = "needs tshark"]
fn tshark_agrees_with_decode_on_every_control_byte_and_on_damage() {
    let mut frames = Vec::new();
    for control in 0..=u8::MAX {
        let question = ["03 0605", "05 0605", "29 0605"][usize::from(control) % 3];
        for payload in ["", "40 00", "40 04 01 02 03 04", "40"] {
            frames.extend([with_fcs(question), with_fcs(&format!("{control:02x} {payload}"))]);
        }
    }
    frames.extend(["031405e6a8", EXCHANGE[1], "0314", EXCHANGE[0]].map(String::from));
    // This answer comes too late to be one, and the last question is cut short.
    let mut signal = Signal::of(&frames).wait(600).send(&[EXCHANGE[1], EXCHANGE[0]]);
    signal.edges.truncate(signal.edges.len() - 30);
    dissect(&signal, &[]);
    dissect(&Signal::new(1_000_000, Framing::NfC).send(&["0314050000", "0240000000"]), &[]);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_shows_the_parts_of_values_requests_and_messages() {
    let frames = [
        ("03 0602", ""),
        ("02 40 03 79 42 04", "0x40 3 7942 0x04"),
        ("03 0603", ""),
        ("02 40 03 79 42 05", "0x40 3 794205"),
        ("03 9100", ""),
        ("02 40 02 d9 05", "0x40 2 d9 0x05"),
        ("29 0602", ""),
        ("28 0702 0703", "0x0702,0x0703"),
        ("05 0602", ""),
        ("04 0102 00 0304 00 4869", "0x0102 0x0304 4869"),
    ];
    let fields = ["pdu.type", "pdu.length", "pdu.value", "pdu.status", "requested"];
    let fields = fields.iter().chain(&["message.destination", "message.source", "message.data"]);
    let fields: Vec<_> = fields.map(|field| format!("worldfip.{field}")).collect();
    let fields: Vec<_> = fields.iter().map(String::as_str).collect();
    let rows = dissect(&Signal::of(&frames.map(|(hex, _)| with_fcs(hex))), &fields);
    for (mut row, (hex, parts)) in rows.into_iter().zip(frames) {
        row.retain(|cell| !cell.is_empty());
        assert_eq!(row.join(" "), parts, "{hex}");
    }
}
