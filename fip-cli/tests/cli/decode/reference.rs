//! Recordings of CERN's nanoFIP and exports in the shapes of real tools, which are kept outside the repository.

use std::fs;
use std::path::Path;

use super::run::json_of_file;
use super::signal::Signal;

#[test]
#[ignore = "reads ../shared/captures"]
fn every_capture_decodes_to_its_list_of_frames_with_no_flags() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/captures");
    let mut checked = 0;
    for path in fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_str().unwrap();
        let (stem, shape) = name.split_once('.').unwrap();
        // A resampled edge is late by up to one sample, and an analogue one by its slew too.
        let slack = match shape {
            "md" | "tsv" => continue,
            "vcd" | "saleae2.csv" => 0,
            "sigrok.sr" | "sigrok.vcd" => 42,
            _ => 84,
        };
        let run = json_of_file(&path, &[]);
        assert_eq!(run.code, Some(0), "{name}: {}", run.stderr);
        run.has_no_warning();
        let listing = fs::read_to_string(folder.join(format!("{stem}.tsv"))).unwrap();
        let rows: Vec<Vec<_>> = listing.lines().skip(1).map(|r| r.split('\t').collect()).collect();
        assert_eq!(run.frames().len(), rows.len(), "{name}");
        for (frame, row) in run.frames().iter().zip(&rows) {
            let error = frame["start_ns"].as_u64().unwrap().abs_diff(row[0].parse().unwrap());
            assert!(error <= slack, "{name}: {frame} for {row:?}");
            assert_eq!(frame["bytes"], row[2], "{name}");
            assert_eq!(frame["error"].as_str().unwrap_or("ok"), row[3], "{name}");
        }
        checked += 1;
    }
    assert!(checked >= 9, "only {checked} captures");
}

#[test]
#[ignore = "reads ../shared/exports"]
fn every_export_decodes_to_its_list_of_frames() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/exports");
    let rows = |name: &Path| -> Vec<Vec<String>> {
        let listing = fs::read_to_string(folder.join(name)).unwrap();
        listing.lines().skip(1).map(|row| row.split('\t').map(String::from).collect()).collect()
    };
    let cases = rows(Path::new("cases.tsv"));
    for case in &cases {
        let (name, flags) = (&case[0], case[1].split_whitespace().collect::<Vec<_>>());
        let mut truth = Signal::of(&[""; 0]);
        let frames = rows(&Path::new(name).with_extension("tsv")).into_iter();
        truth.frames = frames.map(|row| (row[0].parse().unwrap(), row[2].clone())).collect();
        let slack = if name.contains("31k25") { 16_000 } else { 500 };
        json_of_file(&folder.join(name), &flags).finds(&truth, slack).has_no_warning();
    }
    assert!(cases.len() >= 21, "only {} exports", cases.len());
}
