//! `fip sim`'s trace, faults and VCD file.

use std::path::Path;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use super::{Run, VERSION_1, column, example, fip, output, planned, run, variables};

const EXAMPLES: [&str; 3] = ["tank.toml", "fipsensor.toml", "converters.toml"];

pub(super) fn frames(network: &str, flags: &[&str]) -> Vec<Value> {
    run(network, &[&["sim", "--format", "json"], flags].concat()).objects()
}

pub(super) fn summary(network: &str, flags: &[&str]) -> Run {
    run(network, &[&["sim", "--summary"], flags].concat())
}

pub(super) fn count(word: &str) -> u64 {
    word.trim_end_matches(',').parse().unwrap()
}

pub(super) fn micros(words: &[&str]) -> f64 {
    words[0].parse::<f64>().unwrap() * if words[1] == "ms" { 1000.0 } else { 1.0 }
}

fn decoded(capture: &Path) -> Vec<Value> {
    output(fip().args(["decode", "--format", "json"]).arg(capture)).objects()
}

#[track_caller]
fn assert_same_frames(decoded: &[Value], simulated: &[Value]) {
    let fields = |frames: &[Value]| -> Vec<_> {
        frames
            .iter()
            .map(|frame| ["start_ns", "bytes", "error"].map(|key| frame[key].clone()))
            .collect()
    };
    assert!(simulated.len() >= 10);
    assert_eq!(fields(decoded), fields(simulated));
}

#[test]
fn each_variable_is_asked_for_on_time_and_answered() {
    let network =
        variables(&[("a", "1ms", "size = 2"), ("b", "2ms", "size = 3\nrefreshment = \"5ms\"")]);
    let frames = frames(&network, &["--for", "3ms"]);
    let starts: Vec<_> =
        frames.iter().map(|frame| frame["start_ns"].as_u64().unwrap() / 1000).collect();
    assert_eq!(starts, [14, 92, 186, 264, 1014, 1092, 2014, 2092, 2186, 2264]);
    let bytes = |index: usize| frames[index]["bytes"].as_str().unwrap();
    for (index, start) in
        [(0, "030001"), (1, "0240020001"), (3, "02400400000105"), (7, "0240020003")]
    {
        assert!(bytes(index).starts_with(start), "{}", bytes(index));
    }
}

#[test]
fn the_examples_run_without_a_fault_and_within_their_bounds() {
    for (name, length, station, traffic) in [
        ("tank.toml", "1s", "gauge", "urgent"),
        ("tank.toml", "1s", "pump", "message"),
        ("fipsensor.toml", "1s", "controller", "normal"),
        ("converters.toml", "1.1s", "pc30", "urgent"),
    ] {
        let result = summary(&example(name), &["--for", length]);
        assert_eq!(result.stderr, "");
        assert_eq!(result.row(&["arbiter"]).join(" "), "late microcycles: 0, scans left out: 0");
        let row = result.row(&[station, traffic]);
        assert!(count(row[0]) > 0 && count(row[1]) == 0, "{row:?}");
        assert!(micros(&row[3..]) <= micros(&row[5..]), "{row:?}");
    }
}

#[test]
fn a_fipsensor_bridges_both_ways_in_both_modes() {
    for mode in ["variables", "messages"] {
        let network = example("fipsensor.toml") + &format!("mode = \"{mode}\"");
        let result = summary(&network, &["--for", "1s"]);
        let blocks = result.row(&["scale"]);
        // One every 40 to 50 ms.
        assert!(blocks[..2].iter().all(|blocks| (19..=25).contains(&count(blocks))), "{blocks:?}");
        assert_eq!(blocks[2], "0");
    }
}

#[test]
fn a_fipsensor_with_a_port_is_checked_and_served_in_both_modes() {
    // Its host then needs no periodic variable of its own.
    let network = example("fipsensor.toml").replace("producer = \"controller\"", "");
    for (mode, scans) in [
        ("variables", json!(["belt speed", "scale.presence", "scale.port"])),
        ("messages", json!(["belt speed", "scale.messages", "scale.presence", "scale.port"])),
    ] {
        let network = format!("{network}port = 0x0559\nmode = \"{mode}\"");
        assert_eq!(column(&planned(&network)["variables"], "name"), scans);
        let result = summary(&network, &["--for", "1s"]);
        assert_eq!(result.stderr, "");
        let row = result.row(&["host", "of", "scale"]);
        assert!(row[..2].iter().all(|blocks| (18..=25).contains(&count(blocks))), "{row:?}");
        assert_eq!(row[2..], ["0", "ready"]);
        let absent = summary(&network, &["--absent", "scale"]);
        assert_eq!(absent.row(&["host", "of", "scale"]), ["0", "0", "0", "absent"]);
    }
}

#[test]
fn a_port_must_be_free_and_its_variables_are_the_hosts_alone() {
    let with = |keys: &str| run(example("fipsensor.toml") + keys, &["plan"]);
    with("port = 0x0601").fails(1, "identifier 0x0601 is also used");
    with("port = 0x0501").fails(1, "LSAP 0x0501 is also used");
    with("port = 0xffff").fails(1, "broadcast");
    with("port = 0x2059").fails(1, "0x2059 cannot be the host's access point");
    let request = "station = 'controller'\nvariable = 'scale.transmission'\ninterval = '1s'";
    with(&format!("port = 0x0559\n[[request]]\n{request}")).fails(1, "through its port");
}

#[test]
fn a_duration_that_no_transaction_can_keep_is_lengthened() {
    let network =
        variables(&[("a", "1ms", "duration = \"100us\""), ("b", "1ms", "duration = \"200us\"")]);
    let result =
        run(network, &["sim", "--for", "1ms", "--format", "json", "--strategy", "rate-monotonic"]);
    let frames =
        result.says("shorter than 164 µs").says("given for \"a\", a value of one byte").objects();
    assert_eq!(frames[2]["start_ns"], 14_000 + 164_000);
    // Five bytes make a transaction of 196 µs.
    assert!(frames[3]["bytes"].as_str().unwrap().starts_with("024005"));
}

#[test]
fn faults_follow_the_seed() {
    let tank = example("tank.toml");
    let with =
        |seed| frames(&tank, &["--fault", "bit-error=20%", "--fault", "loss=0.1", "--seed", seed]);
    assert_eq!(with("1"), with("1"));
    assert_ne!(with("1"), with("2"));
}

#[test]
fn each_kind_of_fault_shows() {
    let network = variables(&[("a", "1ms", "size = 2")]);
    let with = |fault| frames(&network, &["--for", "50ms", "--fault", fault]);
    assert_eq!(with("loss=0").len(), 100);
    assert_eq!(with("loss=1").len(), 0);
    assert!(with("bit-error=1").iter().all(|frame| frame["error"] == "bad-fcs"));
    assert!(with("truncation=100%").iter().all(|frame| frame["error"] == "cut-short"));
    assert!(with("late=1")[0]["start_ns"].as_u64().unwrap() > 14_000);
    for fault in ["noise=0.5", "second-producer=0.5"] {
        assert!(with(fault).iter().any(|frame| !frame["error"].is_null()), "{fault}");
    }
}

#[test]
fn lost_frames_make_values_stale() {
    let reads = |fault| summary(&example("tank.toml"), &["--for", "1s", "--fault", fault]);
    assert_eq!(reads("loss=0").row(&["controller"])[1], "0");
    assert!(count(reads("loss=0.3").row(&["controller"])[1]) > 0);
}

#[test]
fn an_absent_station_leaves_the_others_on_time() {
    let questions = |flags| {
        let frames = frames(&example("converters.toml"), flags);
        let is_last = |frame: &&Value| frame["bytes"].as_str().unwrap().starts_with("03061e");
        (
            frames
                .iter()
                .filter(is_last)
                .map(|frame| frame["start_ns"].clone())
                .collect::<Vec<_>>(),
            frames.len(),
        )
    };
    let ((with, all), (without, fewer)) = (questions(&[]), questions(&["--absent", "pc07"]));
    assert_eq!((with.len(), &with), (5, &without));
    assert!(fewer <= all - 5);
}

#[test]
fn bad_flags_exit_2() {
    for (flags, words) in [
        (["--for", "0"], "above zero"),
        (["--for", "100"], "units"),
        (["--for", "25h"], "at most 24h"),
        (["--fault", "loss"], "like loss=1%"),
        (["--fault", "fire=1"], "second-producer"),
        (["--fault", "loss=NaN"], "0 to 1"),
        (["--absent", "nobody"], "no station is named \"nobody\""),
    ] {
        summary(VERSION_1, &flags).fails(2, words);
    }
}

#[test]
fn the_vcd_decodes_to_the_simulated_frames() {
    let slow = variables(&[("a", "10ms", "size = 2")]).replace("1M", "31.25k");
    let odd = variables(&[("a", "2.000001ms", "size = 2")]).replace("1M", "1.5M");
    let nfc = example("tank.toml").replace("[bus]", "[bus]\nframing = \"nfc\"");
    let vcd = tempfile::NamedTempFile::new().unwrap();
    for network in EXAMPLES.map(example).into_iter().chain([VERSION_1.into(), slow, odd, nfc]) {
        // The run ends in the middle of a frame.
        let simulated =
            frames(&network, &["--for", "60.05ms", "--vcd", vcd.path().to_str().unwrap()]);
        assert_same_frames(&decoded(vcd.path()), &simulated);
    }
    let flags =
        ["--fault", "bit-error=0.2", "--fault", "loss=0.1", "--vcd", vcd.path().to_str().unwrap()];
    let simulated = frames(&example("tank.toml"), &flags);
    assert_same_frames(&decoded(vcd.path()), &simulated);
}

#[test]
fn a_closed_pipe_does_not_shorten_the_vcd() {
    let vcd = tempfile::NamedTempFile::new().unwrap();
    let mut command = fip();
    command.args(["sim", "--for", "3s", "--vcd"]).arg(vcd.path());
    let network = super::workspace().join("examples/networks/tank.toml");
    let mut child = command.arg(network).stdout(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert!(child.wait().unwrap().success());
    assert!(std::fs::read_to_string(vcd).unwrap().ends_with("#30000000\n0!\n"));
}

#[test]
#[ignore = "needs sigrok-cli"]
fn the_vcd_decodes_after_sigrok_has_converted_it() {
    let folder = tempfile::tempdir().unwrap();
    let vcd = folder.path().join("line.vcd");
    for name in EXAMPLES {
        let simulated = frames(&example(name), &["--for", "50ms", "--vcd", vcd.to_str().unwrap()]);
        for (format, file) in [("srzip", "sigrok.sr"), ("vcd", "sigrok.vcd")] {
            let converted = folder.path().join(format!("{name}.{file}"));
            let mut sigrok = Command::new("sigrok-cli");
            sigrok.args(["-I", "vcd", "-O", format, "-i"]).arg(&vcd).arg("-o").arg(&converted);
            assert!(sigrok.status().unwrap().success());
            assert_same_frames(&decoded(&converted), &simulated);
        }
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_every_frame_of_the_pcapng() {
    let folder = tempfile::tempdir().unwrap();
    let pcapng = folder.path().join("line.pcapng");
    let simulated = frames(&example("tank.toml"), &["--pcapng", pcapng.to_str().unwrap()]);
    let mut tshark = Command::new("tshark");
    let read =
        tshark.args(["-T", "fields", "-e", "data.data", "-r"]).arg(&pcapng).output().unwrap();
    let expected: Vec<_> = simulated.iter().map(|frame| frame["bytes"].as_str().unwrap()).collect();
    assert!(expected.len() >= 10);
    assert_eq!(String::from_utf8(read.stdout).unwrap().lines().collect::<Vec<_>>(), expected);
}

#[test]
fn requests_that_come_faster_than_they_are_served_keep_their_bound() {
    let network = example("tank.toml").replace(r#"interval = "50ms""#, r#"interval = "4ms""#);
    let run = summary(&network, &["--for", "1s"]);
    let row = run.row(&["gauge", "urgent"]);
    let [.., wait, wait_unit, bound, bound_unit] = row[..] else { panic!("{row:?}") };
    assert!(micros(&[wait, wait_unit]) <= micros(&[bound, bound_unit]), "{row:?}");
}

#[test]
fn a_dash_is_no_name_for_an_output_file() {
    for flags in [["sim", "--vcd", "-"], ["sim", "--pcapng", "-"], ["plan", "--svg", "-"]] {
        run(example("tank.toml"), &flags).fails(2, "name a file");
    }
}
