//! Where the RP2040 has its flash and its RAM.

use std::ops::Range;

pub const FLASH: Range<u32> = 0x1000_0000..0x1020_0000;
pub const RAM: Range<u32> = 0x2000_0000..0x2004_2000;
