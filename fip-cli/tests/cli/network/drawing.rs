//! `fip plan --svg`.

use super::{fip, output, run, variables};

fn drawn(network: &str) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    assert_eq!(run(network, &["plan", "--svg", file.path().to_str().unwrap()]).code, Some(0));
    std::fs::read_to_string(file).unwrap()
}

/// The `x` and `width` of each bar whose tooltip starts with `tip`.
fn bars(svg: &str, tip: &str) -> Vec<[f32; 2]> {
    let svg = roxmltree::Document::parse(svg).unwrap();
    let tips = svg.descendants().filter(|node| node.has_tag_name("title"));
    let bars =
        tips.filter(|node| node.text().unwrap().starts_with(tip)).filter_map(|node| node.parent());
    bars.map(|bar| ["x", "width"].map(|name| bar.attribute(name).unwrap().parse().unwrap()))
        .collect()
}

#[test]
fn each_scan_is_a_bar_to_scale() {
    let svg = drawn(&variables(&[
        ("a", "1ms", "duration = \"200us\""),
        ("b", "3ms", "duration = \"400us\""),
    ]));
    let (a, b) = (bars(&svg, "a: 200 µs at 0"), bars(&svg, "b: 400 µs at 200 µs"));
    assert_eq!((a.len(), b.len()), (3, 1));
    let ([a_x, a_width], [b_x, b_width]) = (a[0], b[0]);
    assert!((b_x - a_x - a_width).abs() <= 1.0 && (b_width - 2.0 * a_width).abs() <= 1.0);
}

#[test]
fn names_stay_text() {
    let name = r#"</title><script>\"&amp;]]>\u0000\u202e\uffff"#;
    let svg = drawn(&variables(&[(name, "1ms", "size = 100")]));
    assert_eq!(bars(&svg, "</title><script>\"&amp;]]>\\u{0}\\u{202e}\u{fffd}: ").len(), 1);
    assert!(!svg.contains("<script"));
}

#[test]
fn a_long_macrocycle_is_cut_and_says_so() {
    let svg = drawn(&variables(&[("a", "1ms", "size = 1"), ("b", "2s", "size = 1")]));
    assert!(svg.contains("2000 × 1 ms, of which the first 500 are drawn"));
    assert_eq!(bars(&svg, "a: ").len(), 500);
}

#[test]
fn no_output_overwrites_the_network() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for [command, flag] in [["plan", "--svg"], ["sim", "--vcd"], ["sim", "--pcapng"]] {
        output(fip().args([command, flag]).args([file.path(); 2])).fails(2, "would overwrite");
    }
}
