//! A plain station, behind a controller or FPGA that does the Manchester coding and the FCS.
#![no_std]
#![no_main]

mod small_copy;

use fip_firmware::application::{self, Sensor, TIMING};
use fip_firmware::board::{Board, Input, halt};
use fip_mps::{Fcs, Frame, Instant, Machine, Station, VariableSlot};
use static_cell::StaticCell;

static STATION: StaticCell<Sensor> = StaticCell::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut board = Board::init();
    let station = set_up();
    let mut buffer = [0; fip_mps::dll::MAX_FRAME_LEN];

    loop {
        let (now, input) = board.wait(station.poll_deadline());
        match input {
            Input::FrameStart => station.handle_activity(now),
            Input::FrameEnd => hear(station, now, board.read_frame(&mut buffer)),
            Input::TransmitEnd => station.handle_transmit_end(now),
            Input::Timeout => station.handle_timeout(now),
            _ => {}
        }
        if let Some(transmit) = station.poll_transmit(now)
            && let Ok(bytes) = transmit.frame.write(&mut buffer, Fcs::Omitted)
        {
            board.transmit(transmit.at, bytes.iter().copied());
        }
        application::serve(station, now);
    }
}

#[inline(never)] // Its large temporaries would otherwise stay in the loop's stack frame.
fn set_up() -> &'static mut Sensor {
    let station = STATION.init_with(|| Station::new(TIMING, [VariableSlot::EMPTY; _]));
    application::set_up(station);
    station
}

#[inline(never)] // The loop is smaller without the parser in it.
fn hear(station: &mut Sensor, end: Instant, bytes: &[u8]) {
    match Frame::parse(bytes, Fcs::Omitted) {
        Ok(frame) => station.handle_frame(end, frame),
        Err(error) => station.handle_damage(end, error.into()),
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    halt()
}
