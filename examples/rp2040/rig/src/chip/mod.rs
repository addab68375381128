//! One emulated RP2040, advanced a clock cycle at a time.
//!
//! The cores, the PIOs, the DMA and the registers are `rp2040-emu`'s. Its own `step` is not used,
//! because that looks at the pins once an instruction, which adds up to 12 cycles of false jitter.

mod pads;
mod rom;
mod system;

use std::rc::Rc;

use anyhow::{Result, bail};
use rp2040_emu::{Config, CortexM0Plus, Emulator};

use self::system::System;
use crate::image::Image;
use crate::memory_map::RAM;

/// The pins of the wiring, as masks.
pub mod pin {
    pub const SERIAL_OUT: u32 = 1 << 0;
    pub const SERIAL_IN: u32 = 1 << 1;
    pub const RECEIVE: u32 = 1 << 2;
    pub const TRANSMIT: u32 = 1 << 3;
    pub const ENABLE: u32 = 1 << 4;
    pub const READY: u32 = 1 << 25;
    pub const FIRST_STRAP: u32 = 6;
}

/// The vector table follows the boot loader, which the emulator does not run.
const VECTOR_TABLE_OFFSET: u32 = 0x100;
const MAX_BOOT_CYCLES: u64 = 20_000_000;

/// An instruction that the first core ran.
#[derive(Clone, Copy)]
pub struct Executed {
    pub address: u32,
    pub cycles: u32,
}

pub struct Chip {
    pub image: Rc<Image>,
    cores: [CortexM0Plus; 2],
    system: System,
    /// The cycle in which each core's next instruction starts.
    next_start: [u64; 2],
    /// The length in cycles of an interrupt that waits for the first core to allow it.
    interrupt_cycles: u64,
    straps: u32,
    lowest_stack: u32,
    /// The pins that the chip drives high.
    pub outputs: u32,
    /// The instruction that the first core began in the latest cycle.
    pub executed: Option<Executed>,
}

impl Chip {
    /// Runs an image from reset until it lights its LED, with `inputs` on its pins meanwhile.
    pub fn boot(image: Rc<Image>, flash: &[u8], address: u8, inputs: u32) -> Result<Self> {
        let mut emulator = Emulator::new(Config::default());
        emulator.load_flash(flash);
        emulator.load_bootrom(&rom::header());
        emulator.reset();
        emulator.direct_boot_from_flash(VECTOR_TABLE_OFFSET);
        let mut chip = Self {
            image,
            cores: emulator.cores,
            system: System::new(emulator.bus, flash),
            next_start: [0; 2],
            interrupt_cycles: 0,
            straps: u32::from(address) << pin::FIRST_STRAP,
            lowest_stack: RAM.end,
            outputs: 0,
            executed: None,
        };
        while chip.outputs & pin::READY == 0 {
            chip.tick(inputs)?;
            if chip.outputs & pin::ENABLE != 0 {
                bail!("the image turned the bus driver on while it was booting");
            }
            if chip.system.cycle > MAX_BOOT_CYCLES {
                let place = chip.image.describe(chip.cores[0].regs.pc());
                bail!("the image never lit GP25 to say that it is ready: it is at {place}");
            }
        }
        chip.system.flash_uses.clear();
        Ok(chip)
    }

    /// The system clock, as the image has set up its PLL.
    pub fn hertz(&self) -> u32 {
        self.system.bus.sys_clk_hz()
    }

    /// What the flash chip holds now.
    pub fn flash(&self) -> &[u8] {
        &self.system.flash.contents
    }

    /// Whether the image is in the middle of changing its flash.
    pub fn is_writing_flash(&self) -> bool {
        !self.system.flash.is_mapped
    }

    /// The most bytes that the first core's stack has held since reset.
    pub fn peak_stack(&self) -> u32 {
        RAM.end - self.lowest_stack
    }

    /// Says where the first core has run or read flash since booting, if it has.
    pub fn flash_use(&self) -> Option<String> {
        let uses = &self.system.flash_uses;
        let places = uses.iter().map(|(&instruction, &address)| {
            let place = self.image.describe(instruction);
            if instruction == address { place } else { format!("{place} reads {address:#010x}") }
        });
        (!uses.is_empty()).then(|| places.collect::<Vec<_>>().join(", "))
    }

    /// Takes the first core away for `nanos`, as an interrupt would, once it has interrupts enabled.
    pub fn interrupt(&mut self, nanos: u64) {
        self.interrupt_cycles = nanos * u64::from(self.hertz()) / 1_000_000_000;
    }

    /// Runs one cycle, with the pins in `inputs` driven high from outside.
    #[inline]
    pub fn tick(&mut self, inputs: u32) -> Result<()> {
        self.system.bus.gpio_in = self.outputs | self.straps | inputs;
        self.executed = None;
        for core in 0..2 {
            if self.next_start[core] <= self.system.cycle && self.system.wake(&mut self.cores[core])
            {
                self.step(core)?;
            }
        }
        self.outputs = self.system.tick();
        Ok(())
    }

    #[inline]
    fn step(&mut self, index: usize) -> Result<()> {
        let core = &mut self.cores[index];
        let address = core.regs.pc();
        let system = &mut self.system;
        system.begin_instruction(index, address);
        let cycles = match address {
            ..rom::END => system.flash.call(core, &mut system.bus)?,
            _ => core.step(system),
        };
        self.next_start[index] = self.system.cycle + u64::from(cycles);
        // The emulator caches decoded instructions, and must forget those that were overwritten.
        let written = &mut self.system.bus.pending_cache_invalidations;
        if !written.is_empty() {
            core.invalidate_decode_cache_entries(written);
            written.clear();
        }
        if core.is_in_hardfault() {
            return Err(self.fault(index, address));
        }
        if self.system.used_unmapped_flash {
            bail!("flash was read while it was being written, at {}", self.image.describe(address));
        }
        if index == 0 {
            self.lowest_stack = self.lowest_stack.min(core.regs.sp());
            self.executed = Some(Executed { address, cycles });
            if core.regs.primask == 0 {
                self.next_start[0] += std::mem::take(&mut self.interrupt_cycles);
            }
            if self.cores[1].is_halted() {
                self.launch_second_core();
            }
        }
        Ok(())
    }

    /// Starts the second core if the first has just asked for that, as the ROM would.
    fn launch_second_core(&mut self) {
        if let Some(launch) = self.system.bus.sio.take_pending_launch() {
            let core = &mut self.cores[1];
            core.reset_control_for_launch();
            core.regs.msp = launch.sp;
            core.regs.set_sp(launch.sp);
            core.regs.set_pc(launch.entry & !1);
            core.wake();
            self.system.bus.ppb[1].vtor = launch.vtor;
            self.system.bus.sio.set_handshake_armed(false);
        }
    }

    /// Describes a panic or fault, with the return addresses that lie near the top of the stack.
    #[cold]
    fn fault(&self, core: usize, address: u32) -> anyhow::Error {
        let stack = (self.cores[core].regs.sp()..RAM.end).step_by(4).take(200);
        let words = stack.map(|address| self.system.bus.peek32(address));
        let callers = words.filter(|word| word % 2 == 1 && self.image.function_at(*word).is_some());
        let callers: Vec<_> = callers.take(6).map(|word| self.image.describe(word - 3)).collect();
        anyhow::anyhow!(
            "the image panicked or faulted at {}; its stack suggests these callers: {}",
            self.image.describe(address),
            callers.join(", ")
        )
    }
}
