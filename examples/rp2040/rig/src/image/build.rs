//! Builds firmware images.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::rate::Rate;

/// What an image is built with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    pub rate: Rate,
    /// In nanoseconds, if not the usual one.
    pub turnaround: Option<u64>,
    /// The system clock, if not the usual one for the rate.
    pub mhz: Option<u32>,
}

impl Settings {
    /// Where the image `name` is kept once it is built with these settings.
    pub fn path_of(self, name: &str) -> PathBuf {
        let turnaround = self.turnaround.map_or(String::new(), |nanos| format!("-{nanos}ns"));
        let mhz = self.mhz.map_or(String::new(), |mhz| format!("-{mhz}MHz"));
        workspace().join(format!("target/images/{name}-{}{turnaround}{mhz}.elf", self.rate))
    }
}

/// Builds the images `names` side by side, and copies each to its [`Settings::path_of`].
pub fn build(names: &[&str], settings: Settings) -> Result<()> {
    let workspace = workspace();
    let known = image_names(&workspace)?;
    let text = |number: Option<u64>| number.map_or(String::new(), |number| number.to_string());
    let mut cargo = Command::new(workspace.join("cargo-arm"));
    cargo
        .args(["build", "--quiet", "--release"])
        .env("FIP_RATE", settings.rate.to_string())
        .env("FIP_TURNAROUND_NS", text(settings.turnaround))
        .env("FIP_MHZ", text(settings.mhz.map(u64::from)));
    let mut outputs = Vec::new();
    for &name in names {
        let is_example = workspace.join("examples").join(format!("{name}.rs")).is_file();
        ensure!(
            is_example || known.iter().any(|known| known == name),
            "there is no image {name:?}: the images are {}",
            known.join(", ")
        );
        let (kind, folder) = if is_example { ("--example", "examples") } else { ("--bin", "") };
        cargo.args([kind, name]);
        outputs.push(workspace.join("target/thumbv6m-none-eabi/release").join(folder).join(name));
    }

    let copies = workspace.join("target/images");
    fs::create_dir_all(&copies).with_context(|| format!("cannot create {copies:?}"))?;
    // Cargo writes all settings' builds to one file, so two rigs must take turns.
    let turn = File::create(copies.join(".lock"))?;
    turn.lock()?;
    let status = cargo.status().context("cannot run cargo-arm")?;
    ensure!(status.success(), "{} did not build", names.join(" or "));
    for (name, output) in names.iter().zip(outputs) {
        // Another rig may be reading the last copy, so that is replaced in one step.
        let partial = copies.join(".partial");
        fs::copy(output, &partial)?;
        fs::rename(partial, settings.path_of(name))?;
    }
    Ok(())
}

/// The folder of the firmware's workspace.
pub fn workspace() -> PathBuf {
    let built_in = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
    let folder = PathBuf::from(std::env::var_os("FIP_RP2040").unwrap_or(built_in.into()));
    folder.canonicalize().unwrap_or(folder)
}

fn image_names(workspace: &Path) -> Result<Vec<String>> {
    let folder = workspace.join("src/bin");
    let mut names = Vec::new();
    for entry in fs::read_dir(&folder).with_context(|| format!("cannot read {folder:?}"))? {
        names.extend(entry?.path().file_stem().map(|name| name.to_string_lossy().into_owned()));
    }
    names.sort();
    Ok(names)
}
