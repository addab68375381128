//! `--network` and `--check`.

use std::path::Path;
use std::process::Command;

use fip_phy::Framing;

use super::run::{Run, json, json_of_file};
use super::signal::{EXCHANGE, Signal, with_fcs};

const NETWORK: &str = r#"
station = [{ name = "gauge", address = 2 }, { name = "pump", address = 3 }]
variable = [
  { name = "level", id = 0x0602, period = "1ms", size = 2, producer = "gauge", refreshment = "5ms" },
  { name = "flow", id = 0x3001, period = "1ms", size = 2, producer = "pump" },
]
[bus]
rate = "1M"
turnaround = "20us"
"#;
const CYCLE: [&str; 4] = ["03 0602", "02 40 03 79 42 05", "03 3001", "02 40 02 11 05"];

/// Six cycles of 1 ms, in which `send` puts each cycle's frames on the line.
fn cycles(send: impl Fn(usize, Signal) -> Signal) -> Signal {
    (0..6).fold(Signal::new(1_000_000, Framing::Iec), |signal, cycle| {
        let next = signal.end + 1_000_000;
        let mut signal = send(cycle, signal);
        signal.end = signal.end.max(next);
        signal
    })
}

fn send(signal: Signal, frames: &[&str]) -> Signal {
    signal.send(&frames.iter().map(|hex| with_fcs(hex)).collect::<Vec<_>>())
}

fn against(network: &str, signal: &Signal, flags: &[&str]) -> Run {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, network).unwrap();
    json(signal.vcd(), &[&["--network", file.path().to_str().unwrap()], flags].concat())
}

/// `--check` fails with just these differences.
#[track_caller]
fn differs(signal: &Signal, expected: &[&str]) {
    let run = against(NETWORK, signal, &["--check"]);
    run.fails(3, &format!("differences from the network: {}\n", expected.len()));
    let text = run.stderr.split_whitespace().collect::<Vec<_>>().join(" ");
    for line in expected {
        assert!(text.contains(line), "no {line:?} in {}", run.stderr);
    }
}

/// As [`differs`], where the third cycle has these frames.
#[track_caller]
fn once(frames: &[&str], expected: &[&str]) {
    differs(&cycles(|cycle, line| send(line, if cycle == 2 { frames } else { &CYCLE })), expected);
}

#[test]
fn a_matching_capture_passes_and_gets_names_and_statuses() {
    let run = against(NETWORK, &cycles(|_, line| send(line, &CYCLE)), &["--check"]);
    assert_eq!(run.says("no differences from the network").code, Some(0));
    assert_eq!(
        run.column("meaning")[..4],
        [
            "level?",
            "level from gauge: value 79 42 (refreshed, significant)",
            "flow?",
            "flow from pump: value 11 05"
        ]
    );
    assert_eq!(run.column("variable")[..4], ["level", "level", "flow", "flow"]);
    assert_eq!(run.frames()[3]["station"], "pump");
    assert_eq!(run.row("station 0x03 pump")[0], "6");
}

#[test]
fn each_fault_of_a_value_is_a_difference() {
    let [ask, level, ask_flow, flow] = CYCLE;
    let with_level = |hex| [ask, hex, ask_flow, flow];
    once(&with_level("02 40 03 79 42 04"), &["not refreshed 0x0602 level: 1 of 6 values"]);
    once(&with_level("02 40 02 79 05"), &["wrong length 0x0602 level: 2 bytes, not 3"]);
    once(&with_level("02 50 03 79 42 05"), &["wrong type 0x0602 level: PDU type 0x50, not 0x40"]);
    once(&[ask, level, ask_flow], &["missing 0x3001 flow: 1 of 6 questions got no answer"]);
    once(&[ask, level], &["late 0x3001 flow: 1 of 5 scans, after up to 2 ms"]);
    once(&[ask, level, ask_flow, flow, "03 4444", flow], &["unknown 0x4444: not in the network"]);
    once(&[ask, level, ask_flow, flow, "03 1405", &EXCHANGE[1][..16]], &["unknown station 0x05"]);
}

#[test]
fn a_variable_that_is_not_scanned_is_missing() {
    differs(&cycles(|_, line| send(line, &CYCLE[..2])), &["missing 0x3001 flow: never asked for"]);
    let stops = cycles(|cycle, line| send(line, &CYCLE[..if cycle < 3 { 4 } else { 2 }]));
    differs(&stops, &["missing 0x3001 flow: no longer asked for"]);
}

#[test]
fn a_station_may_be_absent_or_slow() {
    let absent = cycles(|_, line| send(line, &CYCLE[..3]));
    differs(&absent, &["absent station 0x03 pump: answered 0 of", "missing 0x3001 flow"]);
    assert_eq!(against(NETWORK, &absent, &[]).says("absent").code, Some(0));
    let slow = cycles(|_, line| send(send(line, &CYCLE[..3]).wait(40), &CYCLE[3..]));
    differs(&slow, &["slow station 0x03 pump: a turnaround of up to 60 µs"]);
}

#[test]
fn the_bus_may_have_another_rate_and_the_flags_may_be_wrong() {
    let signal = cycles(|_, line| send(line, &CYCLE));
    against(&NETWORK.replace("\"1M\"", "\"2.5M\""), &signal, &["--check"]).fails(3, "wrong rate");
    against("[bus]\nrate = 7", &signal, &["--check"]).fails(1, "rate");
    json(signal.vcd(), &["--check"]).fails(2, "--network");
}

#[test]
fn each_example_network_matches_its_own_simulation() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/networks");
    let vcd = tempfile::NamedTempFile::new().unwrap();
    for network in std::fs::read_dir(examples).unwrap().map(|entry| entry.unwrap().path()) {
        let mut sim = Command::new(env!("CARGO_BIN_EXE_fip"));
        sim.args(["sim", "--for", "45ms", "--summary", "--vcd"]).arg(vcd.path()).arg(&network);
        assert!(sim.output().unwrap().status.success(), "{network:?}");
        let flags = ["--summary", "--check", "--network", network.to_str().unwrap()];
        let run = json_of_file(vcd.path(), &flags);
        assert_eq!(run.code, Some(0), "{network:?}: {}", run.stderr);
    }
}

#[test]
fn a_poll_that_the_arbiter_leaves_out_is_missing() {
    let polled = NETWORK.replace("address = 3 }", "address = 3, poll = \"2ms\" }").replace(
        "]\n[bus]",
        "{ name = \"alarm\", id = 7, size = 1, producer = \"pump\" }]\n\
         request = [{ station = \"pump\", variable = \"alarm\", priority = \"urgent\", interval = \"1s\" }]\n[bus]",
    );
    let run = against(&polled, &cycles(|_, line| send(line, &CYCLE)), &["--check"]);
    run.fails(3, "0x3001 flow (ID_RQ1): never asked for");
}

#[test]
fn a_nanofips_flags_are_named_and_are_a_difference() {
    let network = NETWORK.replace("address = 2 }", "address = 2, kind = \"nanofip\" }");
    let network = network.replace(", refreshment = \"5ms\"", "");
    let signal = cycles(|cycle, line| {
        let level = if cycle == 1 { "02 40 04 79 42 30 05" } else { "02 40 04 79 42 00 05" };
        send(line, &[CYCLE[0], level, CYCLE[2], CYCLE[3]])
    });
    let run = against(&network, &signal, &["--check"]);
    run.fails(3, "0x0602 level: nanoFIP status bad PDU, bad FCS in 1 of 6 values");
    let meanings = run.says("differences from the network: 1\n").column("meaning");
    assert!(meanings[1].ends_with("(refreshed, significant); nanoFIP status: no fault"));
    assert!(meanings[5].ends_with("; nanoFIP status: bad PDU, bad FCS"), "{}", meanings[5]);
}

#[test]
fn a_name_in_json_cannot_drive_a_terminal() {
    let network = NETWORK.replace("gauge", r"g\u009b\u202e\u2028é");
    let run = against(&network, &cycles(|_, signal| send(signal, &CYCLE)), &[]);
    assert_eq!(run.frames()[1]["station"], "g\u{9b}\u{202e}\u{2028}é");
    assert!(!(run.stdout + &run.stderr).contains(['\u{9b}', '\u{202e}', '\u{2028}']));
}
