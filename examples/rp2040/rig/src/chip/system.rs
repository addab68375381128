//! All of the chip but its cores. It keeps the peripherals in step, and watches the use of flash.

use std::collections::BTreeMap;

use rp2040_emu::bus::ppb::Ppb;
use rp2040_emu::bus::systick::SysTick;
use rp2040_emu::bus::{DMA_BASE, IO_BANK0_BASE, TIMER_BASE};
use rp2040_emu::core::{CoreBus, Nvic};
use rp2040_emu::{Bus, CortexM0Plus};

use super::pads::Pads;
use super::rom::Flash;
use crate::memory_map::{FLASH, RAM};

const SYSTICK: std::ops::Range<u32> = 0xe000_e010..0xe000_e020;
const SYSTICK_PENDING: u32 = 1 << 26;
const MAX_FLASH_USES: usize = 8;

pub struct System {
    pub bus: Bus,
    pub flash: Flash,
    /// A core has used flash while that was being written, which would crash the part.
    pub used_unmapped_flash: bool,
    /// The cycles since reset.
    pub cycle: u64,
    /// The first instructions of the first core that used flash, each with the address that it used.
    pub flash_uses: BTreeMap<u32, u32>,
    /// The address of the instruction that is running.
    instruction: u32,
    /// The cycle that the timer has been brought up to. It catches up when it is looked at.
    timer_cycle: u64,
    /// The bus's own cannot be advanced from outside.
    systicks: [SysTick; 2],
    /// The data requests that busy DMA channels wait for.
    awaited_requests: u64,
    pads: Pads,
}

impl System {
    pub fn new(bus: Bus, flash: &[u8]) -> Self {
        Self {
            bus,
            flash: Flash { contents: flash.to_vec(), is_mapped: true },
            used_unmapped_flash: false,
            cycle: 0,
            flash_uses: BTreeMap::new(),
            instruction: 0,
            timer_cycle: 0,
            systicks: Default::default(),
            awaited_requests: 0,
            pads: Pads::default(),
        }
    }

    /// Runs the peripherals for one cycle, and returns the pins that are driven high.
    #[inline]
    pub fn tick(&mut self) -> u32 {
        self.cycle += 1;
        if self.dma_has_work() {
            self.update_timer();
            self.bus.tick_dma();
            self.note_dma_channels();
        }
        let pins = self.bus.gpio_in;
        for pio in &mut self.bus.pio {
            if pio.any_sm_enabled() {
                pio.step(pins);
            }
        }
        for (systick, ppb) in self.systicks.iter_mut().zip(&mut self.bus.ppb) {
            if systick.is_enabled() && systick.tick() {
                ppb.icsr |= SYSTICK_PENDING;
            }
        }
        if self.bus.nvics[0].enabled | self.bus.nvics[1].enabled != 0 {
            self.raise_interrupts();
        }
        self.pads.outputs(&self.bus)
    }

    /// Ends a core's `wfi` or `wfe` if what it waits for has come. Returns whether it is awake.
    #[inline]
    pub fn wake(&mut self, core: &mut CortexM0Plus) -> bool {
        let (bus, id) = (&mut self.bus, usize::from(core.id()));
        if !core.is_halted() && !bus.wfe_waiting[id] {
            return true;
        }
        let interrupted =
            bus.nvics[id].pending_and_enabled() != 0 || bus.ppb[id].icsr & SYSTICK_PENDING != 0;
        if interrupted || (bus.wfe_waiting[id] && std::mem::take(&mut bus.event_flag[id])) {
            bus.wfe_waiting[id] = false;
            core.wake();
        }
        false
    }

    #[inline]
    pub fn begin_instruction(&mut self, core: usize, address: u32) {
        self.bus.set_active_core(core);
        self.instruction = address;
        if FLASH.contains(&address) {
            self.note_flash_use(address);
        }
    }

    fn note_flash_use(&mut self, address: u32) {
        self.used_unmapped_flash |= !self.flash.is_mapped;
        if self.bus.active_core() == 0 && self.flash_uses.len() < MAX_FLASH_USES {
            self.flash_uses.entry(self.instruction).or_insert(address);
        }
    }

    #[inline]
    fn dma_has_work(&self) -> bool {
        let mut awaited = self.awaited_requests;
        while awaited != 0 {
            // Each PIO has four requests to transmit, then four to receive.
            let request = awaited.trailing_zeros() as usize;
            let Some(pio) = self.bus.pio.get(request / 8) else { return true };
            if if request & 4 == 0 { pio.tx_dreq(request % 4) } else { pio.rx_dreq(request % 4) } {
                return true;
            }
            awaited &= awaited - 1;
        }
        false
    }

    fn note_dma_channels(&mut self) {
        let busy = (0..12).map(|index| self.bus.dma_channel(index)).filter(|channel| channel.busy);
        self.awaited_requests = busy.fold(0, |all, channel| all | 1 << (channel.ctrl >> 15 & 0x3f));
    }

    fn update_timer(&mut self) {
        self.bus.advance_lazy_scheduled(self.cycle - self.timer_cycle);
        self.timer_cycle = self.cycle;
    }

    /// Passes on the interrupts of the timer, the PIOs and the DMA, by their numbers in the NVIC.
    fn raise_interrupts(&mut self) {
        self.update_timer();
        let bus = &mut self.bus;
        let from_seven = [
            bus.pio[0].int0_ints_rp2040(),
            bus.pio[0].int1_ints_rp2040(),
            bus.pio[1].int0_ints_rp2040(),
            bus.pio[1].int1_ints_rp2040(),
            bus.read32(DMA_BASE + 0x40c),
            bus.read32(DMA_BASE + 0x41c),
        ];
        let mut lines = bus.read32(TIMER_BASE + 0x40);
        for (line, status) in (7..).zip(from_seven) {
            lines |= u32::from(status != 0) << line;
        }
        for (nvic, ppb) in bus.nvics.iter_mut().zip(&bus.ppb) {
            // A line that is still high while its handler runs does not make it pending again.
            nvic.pending |= lines & !((ppb.active >> 16) as u32);
        }
    }

    #[inline]
    fn read<T>(&mut self, address: u32, read: impl FnOnce(&mut Bus, u32) -> T) -> T {
        match address >> 28 {
            1 => self.note_flash_use(address),
            4 => self.update_timer(),
            _ => {}
        }
        read(&mut self.bus, address)
    }

    #[inline]
    fn write(&mut self, address: u32, write: impl FnOnce(&mut Bus)) {
        if RAM.contains(&address) {
            return write(&mut self.bus);
        }
        self.update_timer();
        write(&mut self.bus);
        match address & !0x3fff {
            DMA_BASE => self.note_dma_channels(),
            IO_BANK0_BASE => self.pads = Pads::read(&self.bus),
            _ => {}
        }
    }
}

impl CoreBus for System {
    fn read8(&mut self, address: u32) -> u8 {
        self.read(address, Bus::read8)
    }

    fn read16(&mut self, address: u32) -> u16 {
        self.read(address, Bus::read16)
    }

    fn read32(&mut self, address: u32) -> u32 {
        if SYSTICK.contains(&address) {
            return self.systicks[self.bus.active_core()].read32(address);
        }
        self.read(address, Bus::read32)
    }

    fn write8(&mut self, address: u32, value: u8) {
        self.write(address, |bus| bus.write8(address, value));
    }

    fn write16(&mut self, address: u32, value: u16) {
        self.write(address, |bus| bus.write16(address, value));
    }

    fn write32(&mut self, address: u32, value: u32) {
        if SYSTICK.contains(&address) {
            return self.systicks[self.bus.active_core()].write32(address, value);
        }
        self.write(address, |bus| bus.write32(address, value));
    }

    fn set_active_pc(&mut self, address: u32) {
        self.bus.set_active_pc(address);
    }

    fn bus_fault(&self) -> bool {
        self.bus.bus_fault()
    }

    fn bus_fault_addr(&self) -> u32 {
        self.bus.bus_fault_addr()
    }

    fn clear_bus_fault(&mut self) {
        self.bus.clear_bus_fault();
    }

    fn ppb(&self, core: usize) -> &Ppb {
        &self.bus.ppb[core]
    }

    fn ppb_mut(&mut self, core: usize) -> &mut Ppb {
        &mut self.bus.ppb[core]
    }

    fn nvic(&self, core: usize) -> &Nvic {
        &self.bus.nvics[core]
    }

    fn nvic_mut(&mut self, core: usize) -> &mut Nvic {
        &mut self.bus.nvics[core]
    }

    fn active_core(&self) -> usize {
        self.bus.active_core()
    }

    fn event_flag(&self, core: usize) -> bool {
        self.bus.event_flag[core]
    }

    fn consume_event_flag(&mut self, core: usize) -> bool {
        self.bus.consume_event_flag(core)
    }

    fn set_wfe_waiting(&mut self, core: usize, waiting: bool) {
        self.bus.set_wfe_waiting(core, waiting);
    }

    fn signal_sev(&mut self) {
        self.bus.signal_sev();
    }
}
