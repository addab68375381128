//! Exact instruction counts under QEMU, whose `-icount shift=10` makes each last 1024 ns.

use core::hint::black_box;

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;

/// The clock of the mps2-an386 board.
const CLOCK_MHZ: u64 = 25;
const TICK_MASK: u32 = 0x00ff_ffff;

pub(crate) fn start(mut timer: SYST) {
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(TICK_MASK);
    timer.clear_current();
    timer.enable_counter();
}

/// The instructions that `work` runs, up to about 650,000.
pub(crate) fn instructions(mut work: impl FnMut()) -> u32 {
    with_overhead(black_box(&mut work)) - with_overhead(black_box(&mut || {}))
}

#[inline(never)]
fn with_overhead(work: &mut dyn FnMut()) -> u32 {
    let before = SYST::get_current();
    work();
    let ticks = before.wrapping_sub(SYST::get_current()) & TICK_MASK;
    let divisor = CLOCK_MHZ * 1024;
    ((u64::from(ticks) * 1000 + divisor / 2) / divisor) as u32
}

/// Whether 100 more instructions count as 100 more.
pub(crate) fn is_exact() -> bool {
    // SAFETY: `nop` does nothing.
    instructions(|| unsafe { core::arch::asm!(".rept 101", "nop", ".endr") })
        == instructions(cortex_m::asm::nop) + 100
}
