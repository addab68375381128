//! What the rig needs from a firmware image's ELF file.

mod build;
mod source;

use std::cell::OnceCell;
use std::fs;
use std::path::{Path, PathBuf};

use addr2line::Loader;
use anyhow::{Context, Result, ensure};
use object::elf::PT_LOAD;
use object::read::elf::{ElfFile32, ProgramHeader};
use object::{Architecture, LittleEndian, Object, ObjectSymbol, SymbolKind};

pub use self::build::{Settings, build, workspace};
pub use self::source::Source;
use crate::memory_map::{FLASH, RAM};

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
