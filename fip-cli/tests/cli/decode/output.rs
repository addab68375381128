//! Text, JSON, pcapng, the diagnosis, pipes and exit codes.

use std::io::{Read, Write};
use std::process::Stdio;

use fip_phy::Framing;
use pcap_file::DataLink;
use pcap_file::pcapng::{Block, PcapNgReader};
use serde_json::json as object;

use super::run::{Run, command, json, text};
use super::signal::{EXCHANGE, Signal, bytes, with_fcs};

/// A line with its runs of spaces closed up.
fn has_line(text: &str, wanted: &str) -> bool {
    text.lines().any(|line| line.split_whitespace().eq(wanted.split(' ')))
}

#[test]
fn json_has_its_fields_and_nothing_else_is_on_standard_output() {
    let run = json(Signal::of(&["031405e6a9", "031405e6a8"]).vcd(), &[]);
    let sound = object!({"start_ns": 20_000, "end_ns": 84_000, "gap_ns": null, "kind": "ID_DAT",
        "id": 0x1405, "bytes": "031405e6a9", "fcs": "ok", "error": null,
        "meaning": "presence of station 0x05?"});
    let damaged = object!({"start_ns": 104_000, "end_ns": 168_000, "gap_ns": 20_000,
        "kind": "ID_DAT", "id": null, "bytes": "031405e6a8", "fcs": "bad", "error": "bad-fcs",
        "meaning": "DAMAGED, bad FCS: expected e6a9, found e6a8; bytes 03 14 05 e6 a8"});
    assert_eq!(run.says("bus load").frames(), [sound, damaged]);
}

#[test]
fn text_has_a_line_a_frame_unless_only_the_summary_is_wanted() {
    let file = Signal::of(&["030659d1e0", "02400379420541ad"]).vcd();
    let run = text(&file, &[]);
    assert!(has_line(&run.stdout, "20.000 - ID_DAT 0x0659"), "{}", run.stdout);
    assert!(run.stdout.contains("104.000       20.000  RP_DAT          0x0659  value 79 42"));
    let summary = text(&file, &["--summary"]).stdout;
    let (chosen, report) = summary.split_once("\n\n").unwrap();
    assert_eq!(chosen, "VCD: channel \"top.rxd\", 1 Mbit/s, IEC framing, normal polarity");
    assert!(report.starts_with("frames") && run.stdout.ends_with(report), "{report}");
    assert_eq!(run.stderr, "");
}

#[test]
fn damaged_frames_are_shown_with_their_cause() {
    let odd = [with_fcs("ff"), with_fcs("03 14"), "03".into(), "55".repeat(301)];
    let mut signal = Signal::exchange().send(&odd).send(&EXCHANGE);
    let start = |frame: usize| signal.frames[frame].0;
    let (violation, cut, inverted) = (start(0) + 30_000, start(1) + 60_000, start(2)..start(3));
    signal.edges.retain(|(time, _)| {
        !(violation..violation + 2_000).contains(time) && !(cut..inverted.start).contains(time)
    });
    signal.edges.iter_mut().filter(|(time, _)| inverted.contains(time)).for_each(|e| e.1 = !e.1);
    signal.edges.extend([(inverted.start - 10_000, true), (inverted.end - 10_000, false)]);
    signal.edges.sort_unstable();
    let run = json(signal.vcd(), &[]);
    let errors = "code-violation cut-short inverted null unknown-control bad-length too-short \
        too-long null null null null";
    assert_eq!(run.column("error").join(" "), errors);
    assert_eq!(run.says("7 damaged").says("too-long: 1").code, Some(0));
}

#[test]
fn nf_c_frames_have_their_fcs_unchecked() {
    let file = Signal::new(1_000_000, Framing::NfC).send(&["0314050000"]).vcd();
    let run = json(&file, &[]);
    assert_eq!([run.column("fcs"), run.column("error")], [["unchecked"], ["null"]]);
    assert!(text(&file, &[]).stdout.contains("(FCS unchecked)"));
}

#[test]
fn the_diagnosis_measures_the_bus() {
    // Cycles start at 20, 1020 and 2030 µs. A question lasts 64 µs, and this answer 104 µs.
    let (ask, answer, absent) = (EXCHANGE[0], EXCHANGE[1], "031404fb66");
    let signal = Signal::of(&[ask, answer, absent]).wait(708);
    let signal = signal.send(&[ask]).wait(15).send(&[answer, absent]).wait(703);
    let signal = signal.send(&[ask, "025005800300f0009a25", absent]).wait(678);
    let report = text(signal.vcd(), &["--summary"]).stdout;
    for line in [
        "frames 9 in 3 ms, 1 damaged",
        "bus load 23.2% of the time in frames",
        "turnaround 20 µs to 35 µs",
        "errors bad-fcs: 1",
        "stations 0x05 (presence)",
        "absent 0x04",
        "0x1404 ID_DAT 3 3 0 1.005 ms 20 µs",
        "0x1405 ID_DAT 3 0 1 1.005 ms 10 µs",
    ] {
        assert!(has_line(&report, line), "no {line:?} in\n{report}");
    }
}

#[test]
fn a_question_at_the_very_end_is_not_called_unanswered() {
    let report = text(Signal::of(&EXCHANGE[..1]).vcd(), &["--summary"]).stdout;
    assert!(has_line(&report, "0x1405 ID_DAT 1 0 0 - -") && !report.contains("absent"), "{report}");
}

fn packets(file: &[u8]) -> Vec<(u64, Vec<u8>)> {
    let (mut reader, mut packets) = (PcapNgReader::new(file).unwrap(), Vec::new());
    while let Some(block) = reader.next_block() {
        match block.unwrap().0 {
            Block::InterfaceDescription(interface) => {
                assert_eq!(interface.linktype, DataLink::USER0)
            }
            Block::EnhancedPacket(p) => {
                packets.push((p.timestamp.as_nanos() as u64, p.data.into()))
            }
            _ => {}
        }
    }
    packets
}

#[test]
fn a_closed_pipe_ends_it_quietly_and_leaves_the_pcapng_whole() {
    let signal = Signal::of(&EXCHANGE.repeat(200));
    let folder = tempfile::tempdir().unwrap();
    let (capture, pcapng) = (folder.path().join("a.vcd"), folder.path().join("a.pcapng"));
    std::fs::write(&capture, signal.vcd()).unwrap();
    for flags in [&[][..], &["--pcapng", pcapng.to_str().unwrap()]] {
        let mut command = command();
        command.arg(&capture).args(flags).args(["--format", "json"]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let run = Run::from(child.wait_with_output().unwrap());
        assert!(run.code == Some(0) && !run.stderr.contains("pipe"), "{run:#?}");
    }
    let frames: Vec<_> = signal.frames.iter().map(|(start, hex)| (*start, bytes(hex))).collect();
    assert_eq!(packets(&std::fs::read(pcapng).unwrap()), frames);
}

#[test]
fn a_capture_may_come_through_a_pipe() {
    let signal = Signal::exchange();
    let samples: Vec<_> = signal.samples(8_000_000).into_iter().map(u8::from).collect();
    let session = super::sigrok::session("samplerate=8 MHz", &[("logic-1".into(), &samples)]);
    for capture in [signal.vcd().into_bytes(), session] {
        let mut command = command();
        command.args(["-", "--format", "json"]).stdin(Stdio::piped());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(&capture).unwrap();
        Run::from(child.wait_with_output().unwrap()).finds(&signal, 0);
    }
}

#[test]
fn bad_usage_exits_with_2_and_a_missing_file_with_1() {
    let run = |args: &[&str]| Run::from(command().args(args).output().unwrap());
    run(&[]).fails(2, "<FILE>");
    run(&["a.vcd", "--rate", "fast"]).fails(2, "not a bit rate");
    run(&["no-such-file.vcd"]).fails(1, "no-such-file.vcd");
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().to_str().unwrap();
    run(&[path, "--pcapng", path]).fails(2, "would overwrite the capture");
}

#[test]
fn names_from_the_file_cannot_drive_the_terminal() {
    let signal = Signal::exchange();
    let rows = signal.changes(|time, level| format!("{time}e-9,{level}\n"));
    let run = json(format!("Time,\x1b[2Jbus\n{rows}"), &[]);
    assert!(!run.finds(&signal, 0).says("[2Jbus").stderr.contains('\x1b'));
}

#[test]
fn long_rows_are_wrapped_to_the_terminal_and_lose_nothing() {
    let value: String = (0..100).map(|byte| format!(" {byte:02x}")).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    let frames = ["03 0605".into(), format!("02 40 64{value}")].map(|hex: String| with_fcs(&hex));
    std::fs::write(&file, Signal::of(&frames).vcd()).unwrap();
    for width in [80, 120] {
        let output = command().arg(file.path()).env("COLUMNS", width.to_string()).output();
        let text = String::from_utf8(output.unwrap().stdout).unwrap();
        let rows = text.split("\n\n").nth(1).unwrap();
        assert!(rows.lines().all(|line| line.chars().count() <= width), "{rows}");
        assert!(rows.split_whitespace().collect::<Vec<_>>().join(" ").ends_with(&value), "{rows}");
    }
}
