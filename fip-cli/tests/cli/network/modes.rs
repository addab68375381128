//! Tolerances, polls and asynchronous microcycles, from a network file. At 1 Mbit/s a transaction
//! with `n` bytes in its answer takes 140 + 8n µs.

use serde_json::json;

use super::sim::{count, frames, micros, summary};
use super::{column, example, planned, run, variables};

#[test]
fn a_plan_with_no_margin_says_so_and_a_tolerance_gives_it_one() {
    // Four transactions of 500 µs fill the first microcycle.
    let size = "size = 43";
    let packed = [("a", "2ms", size), ("b", "4ms", size), ("c", "4ms", size), ("d", "4ms", size)];
    let packed = variables(&packed) + "[plan]\nstrategy = \"rate-monotonic\"\n";
    let result = run(&packed, &["plan", "--format", "json"]);
    let plan = result.says("microcycle 0 has a margin of only 0").objects().remove(0);
    assert_eq!(plan["margin"], json!({"per_scan_ns": 0, "microcycle": 0, "spare_ns": 0}));

    let tolerant = packed + "lateness = \"6us\"\ndrift_ppm = 100";
    let plan = planned(&tolerant);
    assert_eq!(plan["tolerance"], json!({"lateness_ns": 6000, "drift_ppm": 100}));
    assert_eq!(plan["microcycles"], json!([["a", "b", "c"], ["a", "d"]]));
    // 506 µs and 100 ppm of that, rounded up.
    assert_eq!(plan["variables"][0]["transaction_ns"], 506_051);
    assert_eq!(plan["margin"]["per_scan_ns"], (2_000_000 - 3 * 506_051) / 3);
    let text = run(&tolerant, &["plan"]);
    assert_eq!((text.row(&["margin"])[0], text.stderr.as_str()), ("160.615", ""));
}

#[test]
fn a_polled_station_is_asked_for_its_list_once_a_period() {
    let network = example("polled.toml").replace("asynchronous = true", "");
    let plan = planned(&network);
    let names = json!(["front guard.urgent-poll", "rear guard.urgent-poll"]);
    assert_eq!(column(&plan["polls"], "name"), names);
    assert_eq!(column(&plan["responses"], "polled"), json!([false, true, true]));
    let frames = frames(&network, &["--for", "50ms"]);
    for (id, period) in [(0x3003, 5_000_000), (0x3004, 10_000_000)] {
        let polls = frames.iter().filter(|frame| frame["kind"] == "ID_RQ1" && frame["id"] == id);
        let starts: Vec<_> = polls.map(|frame| frame["start_ns"].as_u64().unwrap()).collect();
        assert_eq!(starts.len() as u64, 50_000_000 / period);
        assert!(starts.windows(2).all(|pair| pair[1] - pair[0] == period), "{starts:?}");
    }
}

#[test]
fn the_bus_confirms_the_response_times_with_either_kind_of_microcycle() {
    for setting in ["asynchronous = true", ""] {
        let network = example("polled.toml").replace("asynchronous = true", setting);
        let result = summary(&network, &["--for", "600ms"]);
        assert_eq!(result.stderr, "");
        assert_eq!(result.row(&["arbiter"]).join(" "), "late microcycles: 0, scans left out: 0");
        for start in
            [&["press", "normal"][..], &["front", "guard", "urgent"], &["rear", "guard", "urgent"]]
        {
            let row = result.row(start);
            assert!(count(row[0]) >= 9 && count(row[1]) == 0, "{row:?}");
            assert!(micros(&row[3..]) <= micros(&row[5..]), "{row:?}");
        }
    }
}

#[test]
fn asynchronous_microcycles_leave_no_gap_and_keep_their_intervals() {
    let (plan, frames) = (planned(example("polled.toml")), frames(&example("polled.toml"), &[]));
    assert!(frames[1..].iter().all(|frame| frame["gap_ns"] == 14_000));
    for variable in plan["variables"].as_array().unwrap() {
        let scans = frames.iter().filter(|it| it["kind"] == "ID_DAT" && it["id"] == variable["id"]);
        let starts: Vec<_> = scans.map(|frame| frame["start_ns"].as_u64().unwrap()).collect();
        let [least, most] = ["shortest_interval_ns", "longest_interval_ns"]
            .map(|key| variable[key].as_u64().unwrap());
        assert!(starts.len() > 50 && most < variable["period_ns"].as_u64().unwrap());
        assert!(starts.windows(2).all(|pair| (least..=most).contains(&(pair[1] - pair[0]))));
    }
}

#[test]
fn each_mistake_in_these_keys_is_named() {
    for (from, to, words) in [
        ("\"6us\"", "\"140us\"", "line 11: "),
        ("drift_ppm = 100", "drift_ppm = 0.5", "a whole number"),
        ("drift_ppm = 100", "padding = 0x9080", "remove `padding` or `asynchronous`"),
        ("poll = \"5ms\"", "", "no use without `poll`"),
        ("poll_id = 0x3003", "", "give a `poll_id`"),
        ("poll_id = 0x3003", "poll_id = 0x0602", "identifier 0x0602 is also used"),
        ("address = 1", "address = 1\npoll = \"5ms\"", "no [[request]] to poll for"),
    ] {
        run(example("polled.toml").replacen(from, to, 1), &["plan"]).fails(1, words);
    }
}

#[test]
fn a_set_that_misses_for_another_cause_than_load_is_told_which() {
    let size = "size = 16";
    run(variables(&[("a", "16.6ms", size), ("b", "20ms", size)]), &["plan"])
        .fails(1, "the periods do not divide one another")
        .says("line 11: \"b\" from 20 ms to 16.6 ms");
    run(variables(&[("a", "400us", size), ("b", "400us", size)]), &["plan"])
        .fails(1, "needs 142.0% of the bus");
}

#[test]
fn traffic_that_no_window_can_serve_and_a_variable_with_no_producer_are_warned_of() {
    let tank = example("tank.toml");
    let result = run(tank.replace("size = 32", "size = 256"), &["plan"]);
    assert_eq!(result.says("aperiodic messages are never served").code, Some(0));
    let network = example("polled.toml").replace("producer = \"front guard\"", "");
    run(network, &["plan"]).says("\"front open\" has consumers and no producer");
}
