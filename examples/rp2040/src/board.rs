//! Start-up: the clocks, the pins and the address straps.

use rp2040_hal::clocks::{Clock, ClockSource, ClocksManager};
use rp2040_hal::fugit::HertzU32;
use rp2040_hal::pac::vreg_and_chip_reset::vreg::VSEL_A;
use rp2040_hal::pll::{PLLConfig, setup_pll_blocking};
use rp2040_hal::xosc::setup_xosc_blocking;
use rp2040_hal::{Watchdog, pac, vreg};

use crate::config::{PLL, SYSTEM_HZ};

/// The pin that the transceiver's receiver drives.
pub const RECEIVE_PIN: u8 = 2;
/// The pin that carries our frames to the transceiver.
pub const TRANSMIT_PIN: u8 = 3;
/// The pin that turns the transceiver's driver on while it is high.
pub const ENABLE_PIN: u8 = 4;
/// The lowest of the eight address straps. A strap is 1 if tied to 3.3 V, and 0 if left open.
const FIRST_STRAP_PIN: u8 = 6;
/// The LED of a Raspberry Pi Pico.
const READY_PIN: u8 = 25;

const CRYSTAL_MHZ: u8 = 12;
/// The fastest clock that the datasheet allows at the regulator's default of 1.10 V.
const MAX_HZ_AT_DEFAULT_VOLTAGE: u32 = 133_000_000;

/// The second-stage boot loader, which sets up a Pico's flash chip.
#[unsafe(link_section = ".boot2")] // The ROM runs the first 256 bytes of flash.
#[unsafe(no_mangle)] // `link.x` names it, so that it is kept.
pub(crate) static BOOT2: [u8; 256] = rp2040_boot2::BOOT_LOADER_W25Q080;

/// What drives a pin.
#[derive(Clone, Copy, Debug)]
pub enum Function {
    /// The cores, through the SIO's registers.
    Software = 5,
    /// The first PIO block.
    Pio0 = 6,
    /// The second PIO block.
    Pio1 = 7,
}

/// A started board. Its clocks run, and the peripherals here are out of reset.
pub struct Board {
    /// The address on the straps.
    pub address: u8,
    /// Connects pins to peripherals.
    pub pins: Pins,
    /// The PIO block for the bus.
    pub pio0: pac::PIO0,
    /// The PIO block for a serial port.
    pub pio1: pac::PIO1,
    /// All twelve DMA channels.
    pub dma: pac::DMA,
    /// The count of microseconds.
    pub timer: pac::TIMER,
    /// The pins' software side, and the mailboxes between the cores.
    pub sio: pac::SIO,
    /// The power switches, which starting the second core needs.
    pub psm: pac::PSM,
    /// The core's own registers, such as SysTick.
    pub ppb: pac::PPB,
    /// The reset controller, for drivers that ask for it.
    pub resets: pac::RESETS,
}

impl Board {
    /// Starts the clocks and reads the straps.
    ///
    /// # Panics
    ///
    /// If it is called twice.
    #[inline(never)]
    #[unsafe(link_section = ".startup")] // It runs once, so it can stay in flash.
    pub fn start() -> Self {
        let mut chip = pac::Peripherals::take().unwrap();
        if SYSTEM_HZ > MAX_HZ_AT_DEFAULT_VOLTAGE {
            // The voltage settles while the crystal starts, which takes a millisecond.
            vreg::set_voltage(&mut chip.VREG_AND_CHIP_RESET, VSEL_A::VOLTAGE1_15);
        }
        let Ok(crystal) = setup_xosc_blocking(chip.XOSC, HertzU32::MHz(CRYSTAL_MHZ.into())) else {
            panic!("the crystal's frequency is out of range")
        };
        Watchdog::new(chip.WATCHDOG).enable_tick_generation(CRYSTAL_MHZ);

        let mut clocks = ClocksManager::new(chip.CLOCKS);
        let (vco_mhz, post_div1, post_div2) = PLL;
        let config =
            PLLConfig { vco_freq: HertzU32::MHz(vco_mhz), refdiv: 1, post_div1, post_div2 };
        let reference = crystal.operating_frequency();
        let pll =
            setup_pll_blocking(chip.PLL_SYS, reference, config, &mut clocks, &mut chip.RESETS);
        let Ok(pll) = pll else { panic!("the PLL's settings are out of range") };
        assert!(clocks.reference_clock.configure_clock(&crystal, reference).is_ok());
        assert!(clocks.system_clock.configure_clock(&pll, pll.get_freq()).is_ok());

        reset_peripherals(&chip.RESETS);
        let mut pins = Pins { functions: chip.IO_BANK0, pads: chip.PADS_BANK0 };
        for pin in (FIRST_STRAP_PIN..FIRST_STRAP_PIN + 8).chain([READY_PIN]) {
            pins.connect(pin, Function::Software);
        }
        // The pull-downs need some microseconds to empty an open strap.
        cortex_m::asm::delay(2_000);
        Self {
            address: (chip.SIO.gpio_in().read().bits() >> FIRST_STRAP_PIN) as u8,
            pins,
            pio0: chip.PIO0,
            pio1: chip.PIO1,
            dma: chip.DMA,
            timer: chip.TIMER,
            sio: chip.SIO,
            psm: chip.PSM,
            ppb: chip.PPB,
            resets: chip.RESETS,
        }
    }
}

/// Resets the peripherals that the images use, since a debugger's restart leaves them running.
#[inline(always)]
fn reset_peripherals(resets: &pac::RESETS) {
    for held in [true, false] {
        resets.reset().modify(|_, w| {
            w.io_bank0().bit(held).pads_bank0().bit(held).timer().bit(held);
            w.pio0().bit(held).pio1().bit(held).dma().bit(held)
        });
    }
    while {
        let done = resets.reset_done().read();
        let blocks = [done.io_bank0(), done.pads_bank0(), done.timer()];
        !blocks.iter().chain(&[done.pio0(), done.pio1(), done.dma()]).all(|block| block.bit())
    } {}
}

/// The pins. Each starts as an input that is pulled down, so the bus driver is off.
pub struct Pins {
    functions: pac::IO_BANK0,
    pads: pac::PADS_BANK0,
}

impl Pins {
    /// Lets `function` drive GP`pin`.
    #[inline(always)]
    pub fn connect(&mut self, pin: u8, function: Function) {
        let control = self.functions.gpio(pin.into()).gpio_ctrl();
        // SAFETY: every `Function` is a selection that each pin has.
        control.write(|w| unsafe { w.funcsel().bits(function as u8) });
    }

    /// Makes GP`pin` read high while nothing drives it.
    #[inline(always)]
    pub fn pull_up(&mut self, pin: u8) {
        self.pads.gpio(pin.into()).modify(|_, w| w.pue().set_bit().pde().clear_bit());
    }
}

/// Whether the transceiver's driver is on.
#[inline(always)]
pub(crate) fn is_driver_on() -> bool {
    // SAFETY: reading the pins changes nothing.
    unsafe { pac::SIO::steal() }.gpio_in().read().bits() & 1 << ENABLE_PIN != 0
}

/// Lights the LED, to say that the node is listening. The rig counts time from this moment.
#[inline(always)]
pub fn signal_ready() {
    // SAFETY: these two registers change only the pins whose bits are written, and no other code
    // uses this pin.
    unsafe {
        let sio = pac::SIO::steal();
        sio.gpio_oe_set().write(|w| w.bits(1 << READY_PIN));
        sio.gpio_out_set().write(|w| w.bits(1 << READY_PIN));
    }
}
