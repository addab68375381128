//! `fip plan`'s figures, warnings and refusals.

use serde_json::json;

use super::{VERSION_1, column, example, planned, run, variables, workspace};

/// Transactions of 140 + 8 × (2 + size) µs.
fn three() -> String {
    variables(&[
        ("a", "2ms", "size = 2"),
        ("b", "4ms", "size = 8"),
        ("c", "6ms", "duration = \"0.3 ms\""),
    ])
}

#[test]
fn json_gives_the_table_and_each_variable() {
    let args = ["plan", "--format", "json", "--strategy", "rate-monotonic"];
    let plan = run(three(), &args).objects().remove(0);
    assert_eq!([&plan["microcycle_ns"], &plan["macrocycle_ns"]], [2_000_000, 12_000_000]);
    let table = json!([["a", "b", "c"], ["a"], ["a", "b"], ["a", "c"], ["a", "b"], ["a"]]);
    assert_eq!(plan["microcycles"], table);
    assert_eq!([&plan["load_ns"][0], &plan["free_ns"][0]], [692_000, 1_308_000]);
    assert_eq!(column(&plan["variables"], "name"), json!(["a", "b", "c"]));
    assert_eq!(column(&plan["variables"], "transaction_ns"), json!([172_000, 220_000, 300_000]));
    assert_eq!(column(&plan["variables"], "jitter_ns"), json!([0, 0, 440_000]));
    assert_eq!(column(&planned(three())["variables"], "jitter_ns"), json!([0, 0, 0]));
}

#[test]
fn text_gives_the_same_figures() {
    let text = run(three(), &["plan", "--strategy", "rate-monotonic"]);
    assert_eq!(text.row(&["macrocycle"])[..2], ["12", "ms"]);
    assert_eq!(text.row(&["0"]), ["34.6%", "1.308", "ms", "a,", "b,", "c"]);
    assert_eq!(text.row(&["c"]), ["0x0003", "6", "ms", "300", "µs", "440", "µs"]);
    assert!(!run(three(), &["plan", "--summary"]).stdout.contains("a, b"));
}

#[test]
fn with_no_aperiodic_traffic_one_request_is_supposed() {
    let network = variables(&[("a", "5ms", "size = 2")]);
    // The rest of a period, the carrier, a list left over, the ID_RQ and the ID_DAT.
    let worst = (5000 - 64 + 172 + 172 + 156 + 172) * 1000;
    let expected = json!({"carrier": "a", "worst_ns": worst, "unbounded": null});
    assert_eq!(planned(&network)["single_request"], expected);
    assert!(run(network, &["plan"]).stdout.ends_with("signals: 5.608 ms\n"));
}

#[test]
fn a_response_with_no_window_is_unbounded() {
    let network = example("tank.toml").replace("size = 32", "size = 256");
    let response = &planned(&network)["responses"][1];
    assert!(response["worst_ns"].is_null());
    assert!(response["unbounded"].as_str().unwrap().contains("a window needs"));
    assert_eq!(run(network, &["plan"]).row(&["pump", "message"])[0], "unbounded:");
}

#[test]
fn a_set_that_does_not_fit_exits_1_and_names_the_variable() {
    let network = variables(&[("a", "1ms", "size = 60"), ("b", "2ms", "size = 60")]);
    for command in ["plan", "sim"] {
        run(&network, &[command]).fails(1, "line 11: \"b\" does not fit").says("microcycle 1");
    }
}

#[test]
fn an_enormous_macrocycle_is_refused_with_harmonic_periods() {
    let size = "size = 1";
    let network =
        variables(&[("a", "10ms", size), ("b", "100.000001ms", size), ("c", "59min", size)]);
    run(network, &["plan"])
        .fails(1, "over 65535 microcycles of 1 ns")
        .says("line 11: \"b\" from 100.000001 ms to 100 ms")
        .says("line 16: \"c\" from 3540 s to 655.3 s");
}

#[test]
fn what_the_plan_cannot_honour_is_warned_of() {
    for (from, to, words) in [
        ("promptness = \"50ms\"", "promptness = \"19ms\"", "\"command\" will not stay prompt"),
        ("variable = \"recipe\"", "variable = \"trip\"", "\"recipe\" is never exchanged"),
        ("interval = \"400ms\"", "interval = \"10ms\"", "\"log\" comes every 10 ms"),
        ("duration = \"400us\"", "duration = \"175us\"", "shorter than 176 µs"),
    ] {
        assert_eq!(run(VERSION_1.replace(from, to), &["plan"]).says(words).code, Some(0));
    }
    assert_eq!(run(VERSION_1, &["plan"]).stderr, "");
}

#[test]
#[ignore = "reads the reference networks in ../shared"]
fn the_reference_networks_load_as_they_are() {
    let read =
        |name| std::fs::read_to_string(workspace().join("../shared/networks").join(name)).unwrap();
    let (exercise, handbook) = (read("exercise.toml"), read("handbook.toml"));
    let plan = planned(&exercise);
    assert_eq!([&plan["microcycle_ns"], &plan["macrocycle_ns"]], [4_000_000, 64_000_000]);

    let plan = planned(&handbook);
    assert_eq!(plan["microcycles"].as_array().unwrap().len(), 12);
    assert_eq!(column(&plan["variables"], "transaction_ns"), json!(vec![97_600; 6]));
    let coprime =
        handbook.replace("0x0605\nperiod = \"4", "0x0605\nperiod = \"5").replace("6ms", "7ms");
    assert_eq!(planned(coprime)["microcycles"].as_array().unwrap().len(), 420);

    for (network, length, scans) in [(exercise, "64ms", 45), (handbook, "12ms", 30)] {
        assert_eq!(
            run(network, &["sim", "--for", length, "--format", "json"]).objects().len(),
            2 * scans
        );
    }
}
