//! Which peripheral drives each pin. The emulator stores these registers but does not obey them.

use rp2040_emu::Bus;

/// Masks of pins.
#[derive(Default)]
pub struct Pads {
    software: u32,
    pio: [u32; 2],
    inverted: u32,
    /// These are at the level in `inverted`, whatever their peripheral does.
    forced: u32,
}

impl Pads {
    pub fn read(bus: &Bus) -> Self {
        let mut pads = Self::default();
        for pin in 0..30 {
            let control = bus.io_bank0.read32(8 * pin + 4);
            match control & 0x1f {
                5 => pads.software |= 1 << pin,
                6 => pads.pio[0] |= 1 << pin,
                7 => pads.pio[1] |= 1 << pin,
                _ => {}
            }
            pads.inverted |= (control >> 8 & 1) << pin;
            pads.forced |= (control >> 9 & 1) << pin;
        }
        pads
    }

    /// The pins that are driven high.
    #[inline]
    pub fn outputs(&self, bus: &Bus) -> u32 {
        let select = |software: u32, pio0: u32, pio1: u32| {
            software & self.software | pio0 & self.pio[0] | pio1 & self.pio[1]
        };
        let levels = select(bus.sio.gpio_out, bus.pio[0].pad_out, bus.pio[1].pad_out);
        let driven = select(bus.sio.gpio_oe, bus.pio[0].pad_oe, bus.pio[1].pad_oe);
        ((levels & !self.forced) ^ self.inverted) & driven
    }
}
