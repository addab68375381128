//! Oversized and foreign input gets a clear refusal, in little memory.

use std::io::Write;
use std::process::{Command, Stdio};

use super::run::{Run, json};
use super::sigrok::session;

/// `fip decode -`, with its data capped at 64 MiB where the system can do that.
fn capped() -> Command {
    if !cfg!(target_os = "linux") {
        return super::run::command();
    }
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -d 65536 && exec \"$0\" decode \"$@\"", env!("CARGO_BIN_EXE_fip")]);
    shell
}

/// Pipes `start`, then `rest` over and over until the program stops reading.
fn endless(start: &str, rest: &str) -> Run {
    let piped = Stdio::piped;
    let mut child =
        capped().arg("-").stdin(piped()).stdout(piped()).stderr(piped()).spawn().unwrap();
    let (mut stdin, rest) = (child.stdin.take().unwrap(), rest.repeat(65_536 / rest.len()));
    stdin.write_all(start.as_bytes()).unwrap();
    let taken = (0..1024).take_while(|_| stdin.write_all(rest.as_bytes()).is_ok()).count();
    assert!(taken < 1024, "it took 64 MiB");
    drop(stdin);
    child.wait_with_output().unwrap().into()
}

fn capped_on(bytes: &[u8]) -> Run {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    capped().arg(file.path()).output().unwrap().into()
}

const VCD: &str = "$timescale 1ns $end\n$var wire 1 ! a $end\n$enddefinitions $end\n";

#[test]
fn an_endless_line_is_refused() {
    endless("", "7").fails(1, "too long");
    endless("", "1,").fails(1, "too long");
    endless("", "\0").fails(1, "binary data");
    endless(VCD, "#").fails(1, "line 4 is too long");
    endless("$comment ", "word ").fails(1, "too long");
    let table: String = (0..30_000).map(|row| format!("{row}e-6,1\n")).collect();
    endless(&table, "9").fails(1, "too long");
    endless(&(table.clone() + "\""), "1,1\n").fails(1, "too long");
    endless(&table, "x,y\n").fails(1, "rows in a row hold no sample");
}

#[test]
fn endless_declarations_are_refused() {
    endless("", "$var wire 1 ! a $end\n").fails(1, "too many signals");
    endless("", "$scope module a $end\n").fails(1, "nested");
}

#[test]
fn a_wide_table_is_refused() {
    capped_on(("1,".repeat(50_000) + "\n").repeat(4).as_bytes()).fails(1, "more than 1024 columns");
}

/// Overwrites a field of every chunk's entry in the directory.
fn patch_directory(file: &mut [u8], offset: usize, value: u32) {
    let is_entry = |&at: &usize| file[at..].starts_with(b"PK\x01\x02") && file[at + 46] == b'l';
    for entry in (0..file.len()).filter(is_entry).collect::<Vec<_>>() {
        file[entry + offset..][..4].copy_from_slice(&value.to_le_bytes());
    }
}

#[test]
fn a_session_that_unpacks_without_end_is_refused() {
    const PACKED_SIZE: usize = 20;
    const SIZE: usize = 24;
    let zeros = [0; 10_000];
    let chunks: Vec<_> = (1..=40).map(|n| (format!("logic-1-{n}"), &zeros[..])).collect();
    let keys = "samplerate=1 MHz\nunitsize=1\nprobe1=a\n";
    for (field, value, refusal) in [
        (SIZE, 4_000_000_000, "more than 2 GiB"),
        (SIZE, 1 << 30, "more than 32 GiB"),
        (SIZE, 100, "cannot unpack \"logic-1-1\""),
        (PACKED_SIZE, 2_000, "overlap"),
    ] {
        let mut file = session(keys, &chunks);
        patch_directory(&mut file, field, value);
        capped_on(&file).fails(1, refusal);
    }
    capped_on(&session(&keys.repeat(2_000), &chunks)).fails(1, "metadata is too large");
}

#[test]
fn other_files_are_named_for_what_they_are() {
    json("", &[]).fails(1, "empty");
    json("Dear reader,\nthis is a letter.\n", &[]).fails(1, "no rows of numbers");
    json("Time [s],Channel 0\n", &[]).fails(1, "no samples");
    json(b"\x1f\x8b\x08\0", &[]).fails(1, "compressed");
    json(b"<SALEAE>\0\0\0\0", &[]).fails(1, "export the raw data as CSV");
}

#[test]
fn a_native_format_is_named_with_its_own_tools_way_to_export() {
    let zip =
        |name: &str| super::sigrok::zip(&[(name.into(), b"1")], zip::CompressionMethod::Stored);
    for (file, words) in [
        (zip("meta.json"), "in Logic 2, choose"),
        (zip("L-0/0"), "in DSView, choose"),
        (b"\x0f\x0f:WFM#003\0\0".to_vec(), "Tektronix waveform (.wfm)"),
        (b":WFMPRE:BYT_NR 2;".to_vec(), "Tektronix waveform (.isf)"),
        (b"#9000001350WAVEDESC\0\0".to_vec(), "LeCroy trace"),
        (b"\0\0\0\0\0\0\0\x01\x49\0".to_vec(), "fst2vcd"),
        (b"version = 1\n[bus]\nrate = \"1M\"\n".to_vec(), "fip plan"),
    ] {
        json(file, &[]).fails(1, words);
    }
    let file = tempfile::Builder::new().suffix(".DSL").tempfile().unwrap();
    std::fs::write(&file, [1; 300]).unwrap();
    super::run::json_of_file(file.path(), &[]).fails(1, "in DSView, choose");
}
