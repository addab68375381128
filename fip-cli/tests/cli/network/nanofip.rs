//! Stations that a network file says are nanoFIPs.

use serde_json::{Value, json};

use super::sim::{count, frames, summary};
use super::{column, example, planned, run};

/// Each sound answer for `id`, without its FCS.
fn answers(frames: &[Value], id: u16) -> Vec<&str> {
    let answers = frames.iter().filter(|frame| frame["kind"] == "RP_DAT" && frame["id"] == id);
    answers.map(|frame| frame["bytes"].as_str().unwrap()).map(|it| &it[..it.len() - 4]).collect()
}

#[test]
fn the_plan_counts_the_status_bytes() {
    // 140 µs, and 8 µs for each byte of the header, the data and the statuses.
    let micros =
        [2 + 5, 2 + 4 + 1, 2 + 2 + 1, 2 + 8 + 2, 2 + 2 + 1, 2 + 2 + 1].map(|n| 140 + 8 * n);
    let transactions = column(&planned(example("nanofip.toml"))["variables"], "transaction_ns");
    assert_eq!(transactions, json!(micros.map(|time| time * 1000)));
}

#[test]
fn a_simulated_nanofip_answers_as_the_chip_does() {
    let reset = "[[variable]]\nname = 'reset'\nid = 0xe000\nperiod = '10ms'\nsize = 2";
    let network = example("nanofip.toml") + reset;
    let frames = frames(&network, &[]);
    assert_eq!(answers(&frames, 0x1405)[0], "025005800300f000");
    assert_eq!(answers(&frames, 0x0605)[1], "02400a00000000000000020005");
    assert_eq!(answers(&frames, 0x0606)[2], "024003000305");

    let result = summary(&network, &[]);
    assert_eq!(result.stderr, "");
    assert_eq!(result.row(&["gauge"]), ["5", "5", "0", "0"]);
    assert_eq!(result.row(&["valve"]), ["10", "5", "0", "0"]);
    assert_eq!(result.row(&["controller"])[1], "0");
}

#[test]
fn damaged_values_show_in_its_status_byte() {
    let flags = ["--for", "500ms", "--fault", "bit-error=20%"];
    let frames = frames(&example("nanofip.toml"), &flags);
    let has_bad_fcs = |answer: &&str| u8::from_str_radix(&answer[22..24], 16).unwrap() & 0x20 != 0;
    let answers = answers(&frames, 0x0605);
    let flagged = answers.iter().copied().filter(has_bad_fcs).count() as u64;
    let refused = count(summary(&example("nanofip.toml"), &flags).row(&["gauge"])[3]);
    assert!((1..=refused).contains(&flagged), "{flagged} of {refused}");
}

#[test]
fn what_a_nanofip_cannot_do_is_refused() {
    let last = "consumers = [\"valve\"]";
    let request = format!("{last}\n[[request]]\nstation='gauge'\nvariable='range'\ninterval='1s'");
    let message = format!(
        "{last}\n[[message]]\nname='m'\nfrom='controller'\nto='gauge'\nsize=1\ninterval='1s'"
    );
    for (from, to, words) in [
        ("\"nanofip\"", "\"microfip\"", "`nanofip`"),
        ("kind = \"nanofip\"", "", "no use without `kind"),
        ("\"1 Mbit/s\"", "\"5M\"", "runs at 31.25 kbit/s"),
        ("[bus]", "[bus]\nframing = \"nfc\"", "only IEC framing"),
        ("[bus]", "[bus]\nturnaround = \"10us\"", "answers after 14 µs"),
        ("presence =", "poll =", "no requests and no messages"),
        (last, &request, "no requests and no messages"),
        (last, &message, "no requests and no messages"),
        ("0x0605", "0x0607", "\"gauge\" produces only 0x0605"),
        ("0x0505", "0x0507", "\"gauge\" consumes only 0x0505"),
        ("\"valve\"\nconsumers = [\"controller\"]", "\"controller\"", "\"valve\" produces this"),
        ("size = 8", "size = 125", "at most 124 bytes"),
        ("size = 4", "duration = \"1ms\"", "needs a `size`"),
        ("promptness", "refreshment", "remove `refreshment`"),
    ] {
        run(example("nanofip.toml").replacen(from, to, 1), &["plan"]).fails(1, words);
    }
}
