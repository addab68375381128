//! The two sectors that hold the settings.
//!
//! Untested on a real ROM: the emulator has none, so the rig stands in for the six routines that
//! [`Flash::rewrite`] calls.

use rp2040_hal::rom_data;

/// Where the flash chip appears in memory.
const BASE: usize = 0x1000_0000;
const SECTOR_LEN: usize = 4096;
const PAGE_LEN: usize = 256;
/// The offset of the first sector in the chip. `link.x` keeps the image below it.
const OFFSET: usize = 2 * 1024 * 1024 - 2 * SECTOR_LEN;
/// The flash chip's command that erases one sector.
const ERASE_SECTOR: u8 = 0x20;

/// The right to read and write the sectors. The store makes only one.
pub(super) struct Flash(());

impl Flash {
    pub(super) fn new() -> Self {
        Self(())
    }

    /// The contents of sector 0 or 1.
    pub(super) fn sector(&self, index: usize) -> &[u8] {
        // SAFETY: flash is always mapped outside `rewrite`, which cannot run during this borrow.
        unsafe { core::slice::from_raw_parts((BASE + offset(index)) as *const u8, SECTOR_LEN) }
    }

    /// Erases sector 0 or 1, and writes up to a page at its start.
    pub(super) fn rewrite(&mut self, index: usize, bytes: &[u8]) {
        // An emulator with no ROM reads as zeros there. The settings then last until the next reset.
        if rom_data::rom_version_number() == 0 {
            return;
        }
        let mut page = [0xff; PAGE_LEN];
        page.iter_mut().zip(bytes).for_each(|(place, byte)| *place = *byte);
        let offset = offset(index) as u32;
        // SAFETY: flash cannot be read during these calls. Both cores run from RAM with no
        // interrupts, and the rig checks that neither reads it. The sector holds no code.
        unsafe {
            rom_data::connect_internal_flash();
            rom_data::flash_exit_xip();
            rom_data::flash_range_erase(offset, SECTOR_LEN, SECTOR_LEN as u32, ERASE_SECTOR);
            rom_data::flash_range_program(offset, page.as_ptr(), PAGE_LEN);
            rom_data::flash_flush_cache();
            // This mode of reading is slow, which is no loss, since only the settings are read.
            rom_data::flash_enter_cmd_xip();
        }
    }
}

fn offset(index: usize) -> usize {
    OFFSET + (index & 1) * SECTOR_LEN
}
