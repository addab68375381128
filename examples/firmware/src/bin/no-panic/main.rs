//! Links only if no panic is reachable from the four crates' calls. It is never run.
//!
//! The panic handler calls a symbol that does not exist, so the link fails unless the optimiser has
//! removed every path to it. Each argument, and each machine's state, goes through `black_box`, so
//! the optimiser can assume nothing of them.
#![no_std]
#![no_main]

mod dll;
mod mps;
mod phy;
mod sensor;

use core::hint::black_box;

use fip_dll::phy::LineEvent;
use fip_dll::{Damage, Duration, Frame, Identifier, Instant, Machine, Priority, Timing};
use fip_firmware as _;

/// Calls each method on an opaque receiver with opaque arguments, and keeps the result.
#[macro_export]
macro_rules! call {
    ($receiver:expr; $($method:ident($($argument:expr),*)),+ $(,)?) => {{
        $(let _ = core::hint::black_box(
            core::hint::black_box($receiver).$method($(core::hint::black_box($argument)),*),
        );)+
    }};
}

/// Calls each function with opaque arguments, and keeps the result.
#[macro_export]
macro_rules! apply {
    ($($($path:ident)::+($($argument:expr),*)),+ $(,)?) => {{
        $(let _ = core::hint::black_box($($path)::+($(core::hint::black_box($argument)),*));)+
    }};
}

// Stand-ins: only their types matter.
const NOW: Instant = Instant::ZERO;
const SPAN: Duration = Duration::ZERO;
const TIMING: Timing = Timing::MBPS_1;
const ID: Identifier = Identifier(0);
const PRIORITY: Priority = Priority::Normal;
const BYTES: &[u8] = &[];

/// A slice of any length and content.
fn any_slice<T>() -> &'static mut [T] {
    black_box(&mut [])
}

fn drain<I: Iterator>(items: I) {
    items.for_each(|item| _ = black_box(item));
}

fn any_event() -> Option<LineEvent<'static>> {
    black_box(None)
}

fn drive(machine: &mut impl Machine) {
    call!(&mut *machine;
        handle_activity(NOW), handle_frame(NOW, Frame::RpFin), handle_damage(NOW, Damage::Unspecified),
        handle_transmit_end(NOW), handle_timeout(NOW), poll_transmit(NOW), poll_deadline(),
        handle_damaged_bytes(BYTES), handle_noise(NOW), arbiter_state(), handle_arbiter_state(None),
    );
    if let Some(event) = any_event() {
        machine.handle_line_event(event);
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    loop {
        phy::exercise();
        dll::exercise();
        mps::exercise();
        sensor::exercise();
        #[cfg(feature = "control")]
        black_box(any_slice::<u8>()[0]);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    unsafe extern "C" {
        safe fn a_panic_is_reachable() -> !;
    }
    a_panic_is_reachable()
}
