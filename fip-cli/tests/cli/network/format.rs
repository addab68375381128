//! What a network file may hold, and how its mistakes are shown.

use serde_json::json;

use super::{BUS, VERSION_1, column, planned, run, variables};

/// Every later release must pass this as it is.
#[test]
fn a_version_1_file_keeps_its_meaning() {
    let plan = planned(VERSION_1);
    assert_eq!(plan["strategy"], "rate-monotonic");
    assert_eq!(plan["microcycle_ns"], 10_000_000);
    assert_eq!(plan["macrocycle_ns"], 40_000_000);
    let fast = ["clock", "command", "speed"];
    let slow = ["panel.presence", "scale.presence", "reader.messages"];
    let first = [fast, slow].concat();
    assert_eq!(plan["microcycles"], json!([first, ["notice"], fast, []]));

    let variables = &plan["variables"];
    assert_eq!(column(variables, "id"), json!([0x1403, 0x0500, 0x0502, 0x0602, 0x1459, 0x305a]));
    // An unanswered question takes 64 + 200 µs, and 20 bytes with a status 64 + 232 + 2 × 20.
    let micros = [264, 400, 264, 336, 264, 264];
    assert_eq!(column(variables, "transaction_ns"), json!(micros.map(|time| time * 1000)));
    // For the longest message, of 16 bytes: 264 + 2 × (224 + 48 + 600) + 48 + 400.
    assert_eq!(column(&plan["periodic_messages"], "transaction_ns"), json!([2_456_000]));

    let responses = &plan["responses"];
    let stations = ["plc", "plc", "drive", "drive", "panel", "scale", "reader"];
    let traffic = ["normal", "message", "urgent", "message", "normal", "normal", "message"];
    assert_eq!(column(responses, "station"), json!(stations));
    assert_eq!(column(responses, "traffic"), json!(traffic));
    assert_eq!(column(responses, "unbounded"), json!(vec![(); 7]));

    let frames = run(VERSION_1, &["sim", "--for", "500ms", "--format", "json"]).objects();
    let bytes: Vec<_> = frames.iter().map(|frame| frame["bytes"].as_str().unwrap()).collect();
    for (what, start) in [
        ("padding", "039080"),
        ("the urgent request's list", "280702"),
        ("the normal request's list", "080701"),
        ("the plc's carrier, asked for its list", "090502"),
        ("the log, unacknowledged, to the plc's LSAP", "04700100060200"),
        ("the broadcast", "04ffff00310300"),
        ("the scale's reception", "034059"),
        ("the scale's transmission", "035059"),
        ("12.5 kg, padded", "02400c31322e35206b670a00000000"),
        ("weight?, padded", "02400c7765696768743f0a00000000"),
        ("4711 from the reader", "14700100305a0034373131"),
        ("next to the reader", "14305a000502006e657874"),
    ] {
        assert!(bytes.iter().any(|frame| frame.starts_with(start)), "no {what}");
    }
}

#[test]
fn a_later_version_is_refused_before_its_keys() {
    run(format!("colour = 1\nversion = 2\n{BUS}"), &["plan"])
        .fails(1, "line 2: the file has version 2")
        .says("reads version 1");
    run(format!("version = \"1.0\"\n{BUS}"), &["sim"]).fails(1, "line 1: expected `version = 1`");
}

#[test]
fn each_mistake_is_shown_with_its_line() {
    // What is replaced, by what, a part of the line to be shown, and a part of the message.
    for (from, to, shown, words) in [
        ("retries = 1", "retrys = 1", "", "unknown key `retrys`"),
        ("[plan]", "[plans]", "", "unknown key `plans`"),
        ("retries = 1", "retries = ", "", ""),
        ("retries = 1", "retries =\u{a0}1", "", "a plain space in place of '\\u{a0}'"),
        ("\"iec\"", "“iec”", "", "write \" in place of “"),
        ("retries = 1", "retries = 256", "", "0 to 255"),
        ("framing = \"iec\"", "framing = \"can\"", "", "`nfc`"),
        ("\"1 Mbit/s\"", "\"fast\"", "", "not a bit rate"),
        ("\"20 µs\"", "20", "turnaround", "units"),
        ("\"20 µs\"", "\"1us\"", "", "two bit times"),
        ("\"200us\"", "\"10us\"", "", "longer than the turnaround"),
        ("\"30ms\"", "\"0ms\"", "", "above zero"),
        ("\"10ms\"", "\"15ms\"", "presence", "not a multiple of the microcycle 15 ms"),
        ("presence = \"40ms\"", "presence = \"2h\"", "", "at most an hour"),
        ("id = 0x0701\n", "", "[[variable]]", "missing key `id`"),
        ("0x0701", "0x10000", "", "0 to 65535"),
        ("0x0701", "\"0701\"", "", "write 0x"),
        ("0x0701", "0x702", "", "identifier 0x0702 is also used on line"),
        ("0x0701", "0x9080", "id = 0x9080", "identifier 0x9080 is also used on line 16"),
        ("name = \"recipe\"", "name = 'trip'", "", "name \"trip\" is also used"),
        ("name = \"recipe\"", "name = \" \"", "", "1 to 64 characters"),
        ("address = 3", "address = 2", "", "address 0x02 is also used"),
        ("0x7001", "0xffff", "", "broadcast"),
        ("0x7001", "0x0502", "address = 0x02", "LSAP 0x0502 is also used"),
        ("size = 20", "size = 126", "", "at most 125"),
        ("size = 12\n", "", "name = \"recipe\"", "needs a `size`"),
        ("size = 12\n", "duration = \"1ms\"\n", "\"1ms\"", "no `period`"),
        ("size = 20", "size = 20\nduration = \"1ms\"", "\"1ms\"", "not both"),
        ("[\"drive\"]", "[\"drives\"]", "", "no [[station]] is named \"drives\""),
        ("[\"drive\"]", "[ \"plc\" ]", "", "cannot consume what it produces"),
        ("carrier = \"command\"", "carrier = \"speed\"", "", "that its station produces"),
        ("presence = \"40ms\"", "", "station = \"panel\"", "no periodic variable"),
        ("variable = \"trip\"", "variable = \"tripp\"", "", "no [[variable]] is named"),
        ("variable = \"trip\"", "variable = \"scale.reception\"", "", "only a FIPSENSOR"),
        ("to = \"plc\"", "to = \"drive\"", "", "to itself"),
        ("to = \"plc\"", "", "name = \"log\"", "either `to` or"),
        ("size = 8", "size = 8\nacknowledged = true", "acknowledged = true", "never acknowledged"),
        ("id = 0x3103", "", "name = \"notice\"", "a `period` and an `id`"),
        ("block = 12", "baud = 115200", "", "9600 or 19200"),
        ("block = 12", "format = \"7E1\"", "", "\"8O1\" or \"8N2\""),
        ("block = 12", "block = 127", "", "1 to 126"),
        ("end = \"\"", "end = \"ab\"", "", "one ASCII character"),
        ("\"4711\"", "\"471\"", "", "one block: 4 bytes"),
        ("\"12.5 kg\\n\"", "\"1\\n2\\n\"", "", "end with '\\n'"),
        ("messages_id", "reception_id ", "", "no use with `mode = \"messages\"`"),
    ] {
        assert!(VERSION_1.contains(from), "{from}");
        let network = VERSION_1.replacen(from, to, 1);
        let result = run(&network, &["plan"]);
        let (_, excerpt) = result.fails(1, words).stderr.trim_end().rsplit_once('\n').unwrap();
        let (number, line) = excerpt.split_once(" |").unwrap();
        let number: usize = number.trim().parse().unwrap();
        result.says(&format!(", line {number}: "));
        assert_eq!(network.lines().nth(number - 1).unwrap().trim(), line.trim());
        assert!(
            line.contains(if shown.is_empty() { to.trim() } else { shown }),
            "{}",
            result.stderr
        );
    }
}

#[test]
fn what_is_missing_altogether_is_named() {
    run("", &["plan"]).fails(1, "no [bus] table");
    run(BUS, &["plan"]).fails(1, "nothing periodic");
    run(format!("{BUS}turnaround = \"1ms\""), &["plan"]).fails(1, "line 3").says("give `silence`");
    super::output(super::fip().args(["plan", "nowhere.toml"])).fails(1, "nowhere.toml");
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let expected = planned(VERSION_1);
    let utf16 = format!("\u{feff}{VERSION_1}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for network in [
        format!("\u{feff}{VERSION_1}").into_bytes(),
        VERSION_1.replace('\n', "\r\n").into_bytes(),
        VERSION_1.replace("\"1 Mbit/s\"", "1_000_000").replace("20 µs", "0,02 MS").into_bytes(),
        VERSION_1.replace('\n', "\r").replace("version = 1", "version = \"1\"").into_bytes(),
        [b"# R\xe9seau, in Latin-1\n", VERSION_1.as_bytes()].concat(),
        utf16,
    ] {
        assert_eq!(planned(network), expected);
    }
    let latin_1: Vec<u8> = VERSION_1.chars().map(|character| character as u8).collect();
    run(latin_1, &["plan"]).fails(1, "line 6: this line is not UTF-8");
}

#[test]
fn oversized_input_is_refused() {
    run(BUS.to_owned() + &"#".repeat(1 << 20), &["plan"]).fails(1, "at most 1 MiB");
    let tables: String = (0..2000).map(|n| format!("k{n}{} = 1\n", ".a".repeat(50))).collect();
    run(tables, &["sim"]).fails(1, "line 1001: too many tables");
    run(format!("a = {}", "[".repeat(40_000)), &["plan"]).fails(1, "line 1");
    assert!(
        run("x".repeat(500_000) + " = 1", &["plan"]).fails(1, "unknown key").stderr.len() < 1000
    );

    let fast: Vec<_> = (0..20).map(|n| format!("v{n}")).collect();
    let mut list: Vec<_> = fast.iter().map(|name| (name.as_str(), "10ms", "size = 1")).collect();
    list.push(("slow", "10min", "size = 1"));
    run(variables(&list), &["sim"]).fails(1, "1200001 transactions");
}

#[test]
fn a_file_cannot_drive_the_terminal() {
    let network = variables(&[("\\u001b[2J\\n", "1ms", "size = 1")]);
    let mistaken = network.replace("size", "\u{1b}[2Jsize");
    for result in [run(&network, &["plan"]), run(mistaken, &["plan"])] {
        let text = result.stdout + &result.stderr;
        assert!(text.contains("\\u{1b}[2J") && !text.contains('\u{1b}'), "{text}");
    }
    assert_eq!(planned(network)["microcycles"], json!([["\u{1b}[2J\n"]]));
}
