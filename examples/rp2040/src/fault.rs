//! What happens after a panic or a processor fault: the node leaves the bus, and stops.

use core::panic::PanicInfo;

use rp2040_hal::pac;

use crate::board::ENABLE_PIN;

/// Raises a fault, where a debugger or the rig can see the calls that led to it.
#[panic_handler]
fn panic(_: &PanicInfo) -> ! {
    cortex_m::asm::udf()
}

/// Handles faults and unexpected interrupts. A driver that was left on would jam the whole bus.
#[unsafe(export_name = "DefaultHandler")] // The name that cortex-m-rt's vector table uses.
extern "C" fn leave_the_bus() -> ! {
    // SAFETY: the pins' owner has finished with this register, which is set once at start-up.
    let pins = unsafe { pac::IO_BANK0::steal() };
    pins.gpio(ENABLE_PIN.into()).gpio_ctrl().modify(|_, w| w.outover().low());
    loop {
        cortex_m::asm::wfi();
    }
}
