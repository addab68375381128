//! `fip plan`, `fip sim` and the network file.

mod drawing;
mod format;
#[cfg(unix)]
mod live;
mod modes;
mod nanofip;
mod plan;
mod rust;
mod sim;

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

const VERSION_1: &str = include_str!("version-1.toml");
const BUS: &str = "[bus]\nrate = \"1M\"\n";

fn example(name: &str) -> String {
    std::fs::read_to_string(workspace().join("examples/networks").join(name)).unwrap()
}

fn workspace() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// A network at 1 Mbit/s, from each variable's name, period and other keys. Variable `n` starts on
/// line `3 + 5n`.
fn variables(variables: &[(&str, &str, &str)]) -> String {
    let table = |(id, (name, period, rest)): (u32, &(&str, &str, &str))| {
        format!("[[variable]]\nname = \"{name}\"\nid = {id}\nperiod = \"{period}\"\n{rest}\n")
    };
    BUS.to_owned() + &(1..).zip(variables).map(table).collect::<String>()
}

#[derive(Debug)]
struct Run {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

fn fip() -> Command {
    Command::new(env!("CARGO_BIN_EXE_fip"))
}

fn output(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|out| String::from_utf8(out).unwrap());
    Run { code: output.status.code(), stdout, stderr }
}

/// Runs `fip` on a network. `args` starts with the command.
fn run(network: impl AsRef<[u8]>, args: &[&str]) -> Run {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, network).unwrap();
    output(fip().args(args).arg(file.path()))
}

#[track_caller]
fn planned(network: impl AsRef<[u8]>) -> Value {
    run(network, &["plan", "--format", "json"]).objects().remove(0)
}

fn column(list: &Value, field: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item.get(field).unwrap().clone()).collect()
}

impl Run {
    #[track_caller]
    fn objects(&self) -> Vec<Value> {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The words of the first line that starts with these, after them.
    #[track_caller]
    fn row(&self, start: &[&str]) -> Vec<&str> {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        let rows = self.stdout.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        let row = { rows }.find(|words| words.starts_with(start));
        row.unwrap_or_else(|| panic!("no {start:?} in {}", self.stdout)).split_off(start.len())
    }

    #[track_caller]
    fn says(&self, words: &str) -> &Self {
        assert!(self.stderr.contains(words), "no {words:?} in {}", self.stderr);
        self
    }

    #[track_caller]
    fn fails(&self, code: i32, words: &str) -> &Self {
        assert_eq!((self.code, self.stdout.as_str()), (Some(code), ""), "{}", self.stderr);
        self.says(words)
    }
}
