//! A station on a bare line: it decodes and encodes Manchester in software.
#![no_std]
#![no_main]

use fip_firmware::application::{self, Sensor, TIMING};
use fip_firmware::board::{Board, Input, halt};
use fip_mps::{Modem, Station, VariableSlot};
use static_cell::StaticCell;

static MODEM: StaticCell<Modem<Sensor>> = StaticCell::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut board = Board::init();
    let modem =
        MODEM.init_with(|| Modem::new(TIMING, Station::new(TIMING, [VariableSlot::EMPTY; _])));
    application::set_up(modem.machine_mut());

    loop {
        let (now, input) = board.wait(modem.poll_deadline());
        match input {
            Input::Edge(edge) => modem.handle_edge(edge),
            Input::TransmitEnd => modem.handle_transmit_end(now),
            Input::Timeout => modem.handle_timeout(now),
            _ => {}
        }
        if let Some(signal) = modem.poll_transmit(now) {
            board.transmit(signal.start(), signal.half_bits());
        }
        application::serve(modem.machine_mut(), now);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    halt()
}
