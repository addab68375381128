//! Runs `fip decode` and checks what it says.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

use super::signal::Signal;

pub(super) fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fip"));
    command.arg("decode").env_remove("COLUMNS");
    command
}

#[derive(Debug)]
pub(super) struct Run {
    pub(super) code: Option<i32>,
    pub(super) stdout: String,
    pub(super) stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

pub(super) fn json_of_file(path: &Path, flags: &[&str]) -> Run {
    command().arg(path).args(["--format", "json"]).args(flags).output().unwrap().into()
}

/// The file has no extension, so its content must tell its format.
pub(super) fn text(capture: impl AsRef<[u8]>, flags: &[&str]) -> Run {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, capture).unwrap();
    command().arg(file.path()).args(flags).output().unwrap().into()
}

pub(super) fn json(capture: impl AsRef<[u8]>, flags: &[&str]) -> Run {
    text(capture, &[&["--format", "json"], flags].concat())
}

impl Run {
    pub(super) fn frames(&self) -> Vec<Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// One field of every frame, with `null` for none.
    pub(super) fn column(&self, field: &str) -> Vec<String> {
        let text = |value: &Value| value.as_str().map_or(value.to_string(), String::from);
        self.frames().iter().map(|frame| text(frame.get(field).unwrap())).collect()
    }

    /// It found just the signal's frames, all sound, each within `slack` nanoseconds.
    #[track_caller]
    pub(super) fn finds(&self, signal: &Signal, slack: u64) -> &Self {
        assert_eq!(self.code, Some(0), "{self:#?}");
        let bytes: Vec<_> = signal.frames.iter().map(|(_, bytes)| bytes.as_str()).collect();
        assert_eq!(self.column("bytes"), bytes, "{}", self.stderr);
        for (frame, (start, _)) in self.frames().iter().zip(&signal.frames) {
            assert!(
                frame["start_ns"].as_u64().unwrap().abs_diff(*start) <= slack,
                "{frame}: {start}"
            );
            assert!(frame["error"].is_null(), "{frame}");
        }
        self
    }

    #[track_caller]
    pub(super) fn says(&self, words: &str) -> &Self {
        assert!(self.stderr.contains(words), "no {words:?} in {}", self.stderr);
        self
    }

    /// The words that follow `start` in the first line of the diagnosis that opens with it.
    #[track_caller]
    pub(super) fn row(&self, start: &str) -> Vec<&str> {
        let row = self.stderr.lines().find_map(|line| line.strip_prefix(start));
        row.unwrap_or_else(|| panic!("no {start:?} in {}", self.stderr))
            .split_whitespace()
            .collect()
    }

    #[track_caller]
    pub(super) fn has_no_warning(&self) {
        assert!(!self.stderr.contains("warning"), "{}", self.stderr);
    }

    #[track_caller]
    pub(super) fn fails(&self, code: i32, words: &str) -> &Self {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self.says(words)
    }
}
