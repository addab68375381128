//! Builds a firmware image, and reads what the rig needs from its ELF file.

mod source;

use std::cell::OnceCell;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use addr2line::Loader;
use anyhow::{Context, Result, ensure};
use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{Architecture, LittleEndian, Object, ObjectSymbol, SymbolKind};

pub use self::source::Source;
use crate::chip::{FLASH, RAM};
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

pub struct Image {
    path: PathBuf,
    /// The whole flash chip, erased where the image does not reach.
    pub flash: Vec<u8>,
    /// The bytes of RAM that code, tables and variables take.
    pub static_ram: u32,
    /// Each function's start, end and name.
    functions: Vec<(u32, u32, String)>,
    /// The debug information, once it has been needed.
    debug: OnceCell<Option<Loader>>,
}

impl Image {
    /// Builds the image `name`, and keeps a copy of it that is named for its settings.
    pub fn build(name: &str, settings: Settings) -> Result<Self> {
        let workspace = workspace();
        let names = image_names(&workspace)?;
        let is_example = workspace.join("examples").join(format!("{name}.rs")).is_file();
        let (kind, folder) = if is_example { ("--example", "examples") } else { ("--bin", "") };
        ensure!(
            is_example || names.iter().any(|known| known == name),
            "there is no image {name:?}: the images are {}",
            names.join(", ")
        );
        let copies = workspace.join("target/images");
        fs::create_dir_all(&copies).with_context(|| format!("cannot create {copies:?}"))?;
        // Cargo writes all settings' builds to one file, so two rigs must take turns.
        let turn = File::create(copies.join(".lock"))?;
        turn.lock()?;

        let text = |number: Option<u64>| number.map_or(String::new(), |number| number.to_string());
        let status = Command::new(workspace.join("cargo-arm"))
            .args(["build", "--quiet", "--release", kind, name])
            .env("FIP_RATE", settings.rate.to_string())
            .env("FIP_TURNAROUND_NS", text(settings.turnaround))
            .env("FIP_MHZ", text(settings.mhz.map(u64::from)))
            .status()
            .context("cannot run cargo-arm")?;
        ensure!(status.success(), "the image {name} did not build");

        let turnaround = settings.turnaround.map_or(String::new(), |nanos| format!("-{nanos}ns"));
        let mhz = settings.mhz.map_or(String::new(), |mhz| format!("-{mhz}MHz"));
        let copy = copies.join(format!("{name}-{}{turnaround}{mhz}.elf", settings.rate));
        fs::copy(
            workspace.join("target/thumbv6m-none-eabi/release").join(folder).join(name),
            &copy,
        )?;
        Self::load(&copy)
    }

    pub fn load(path: &Path) -> Result<Self> {
        let bytes = fs::read(path).with_context(|| format!("cannot read {path:?}"))?;
        Self::parse(path, &bytes).with_context(|| format!("{path:?} is not an RP2040 image"))
    }

    fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let elf = ElfFile32::<LittleEndian>::parse(bytes)?;
        ensure!(elf.architecture() == Architecture::Arm, "it is for another processor");
        let mut flash = vec![0xff; FLASH.len()];
        let mut static_ram = 0;
        let endian = elf.endian();
        for segment in elf.elf_program_headers().iter().filter(|s| s.p_type(endian) == PT_LOAD) {
            let data = segment.data(endian, bytes).ok().context("it is cut off")?;
            if !data.is_empty() {
                let start = segment.p_paddr(endian).wrapping_sub(FLASH.start) as usize;
                let place = flash.get_mut(start..start + data.len());
                place.context("it does not lie in flash")?.copy_from_slice(data);
            }
            if RAM.contains(&segment.p_vaddr(endian)) {
                let offset = segment.p_vaddr(endian) - RAM.start;
                static_ram = static_ram.max(offset.saturating_add(segment.p_memsz(endian)));
            }
        }
        let functions = elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text);
        let functions = functions.map(|symbol| {
            // The lowest bit of a function's address only says that it is Thumb code.
            let start = symbol.address() as u32 & !1;
            let name = rustc_demangle::demangle(symbol.name().unwrap_or("?"));
            (start, start.saturating_add(symbol.size() as u32), format!("{name:#}"))
        });
        Ok(Self {
            path: path.to_owned(),
            flash,
            static_ram,
            functions: functions.collect(),
            debug: OnceCell::new(),
        })
    }

    /// The name of the function that holds `address`.
    pub fn function_at(&self, address: u32) -> Option<&str> {
        let found = self.functions.iter().find(|(start, end, _)| (*start..*end).contains(&address));
        found.map(|(.., name)| name.as_str())
    }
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
