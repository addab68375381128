//! A stand-in for the boot ROM's flash routines, which the emulator lacks.
//!
//! It follows the datasheet's description of them. It shows that an image calls them in a sound
//! order, and what the image does while they run. It does not show that the real ROM agrees.

use anyhow::{Result, bail, ensure};
use rp2040_emu::{Bus, CortexM0Plus};

use crate::memory_map::FLASH;

/// No code is run below this address: a jump there is a call of a routine.
pub const END: u32 = 0x4000;

const LOOK_UP: u32 = 0x100;
/// Each routine's code in the ROM's table. The routines follow the look-up, a word apart.
const CODES: [&[u8; 2]; 6] = [b"IF", b"EX", b"RE", b"RP", b"FC", b"CX"];
const SECTOR_LEN: u32 = 4096;
const PAGE_LEN: u32 = 256;
// The typical times of a Pico's flash chip.
const SECTOR_ERASE_MICROS: u32 = 45_000;
const PAGE_WRITE_MICROS: u32 = 400;

/// The start of the ROM: its magic number, its version, and the address of its look-up.
pub fn header() -> [u8; 0x1a] {
    let mut header = [0; 0x1a];
    header[0x10..0x14].copy_from_slice(b"Mu\x01\x03");
    header[0x18..].copy_from_slice(&(LOOK_UP as u16 | 1).to_le_bytes());
    header
}

pub struct Flash {
    pub contents: Vec<u8>,
    /// The cores can read it, and it takes no commands.
    pub is_mapped: bool,
}

impl Flash {
    /// Carries out the routine that `core` has jumped to, and returns the cycles that it takes.
    #[cold]
    pub fn call(&mut self, core: &mut CortexM0Plus, bus: &mut Bus) -> Result<u32> {
        let [first, second, third] = [0, 1, 2].map(|register| core.reg(register));
        let address = core.regs.pc();
        let routine = CODES.get((address.wrapping_sub(LOOK_UP + 4) / 4) as usize);
        let mut micros = 1;
        match routine.map(|code| &code[..]) {
            None if address == LOOK_UP => {
                let code = (second as u16).to_le_bytes();
                let Some(index) = CODES.iter().position(|known| **known == code) else {
                    bail!("the rig has no ROM routine \"{}\"", code.escape_ascii());
                };
                core.set_reg(0, (LOOK_UP + 4 + 4 * index as u32) | 1);
            }
            None => bail!("the image jumped to {address:#x}, in the ROM"),
            Some(b"EX") => self.is_mapped = false,
            Some(b"RE") => {
                self.range(first, second, SECTOR_LEN)?.fill(0xff);
                micros = second / SECTOR_LEN * SECTOR_ERASE_MICROS;
            }
            Some(b"RP") => {
                // Writing can only clear bits.
                for (byte, source) in self.range(first, third, PAGE_LEN)?.iter_mut().zip(second..) {
                    *byte &= bus.read8(source);
                }
                micros = third / PAGE_LEN * PAGE_WRITE_MICROS;
            }
            // Until the cache is flushed, the cores would read the old contents.
            Some(b"FC") => bus.memory.load_flash(&self.contents),
            Some(b"CX") => self.is_mapped = true,
            Some(_) => {}
        }
        core.regs.set_pc(core.reg(14) & !1);
        Ok(micros.saturating_mul(bus.sys_clk_hz() / 1_000_000))
    }

    fn range(&mut self, offset: u32, len: u32, unit: u32) -> Result<&mut [u8]> {
        ensure!(!self.is_mapped, "flash was changed without flash_exit_xip");
        let (start, end) = (offset as usize, offset as usize + len as usize);
        ensure!(
            offset.is_multiple_of(unit) && len.is_multiple_of(unit) && end <= FLASH.len(),
            "{len} bytes at {offset:#x} are not whole units of {unit} bytes of flash"
        );
        Ok(&mut self.contents[start..end])
    }
}
