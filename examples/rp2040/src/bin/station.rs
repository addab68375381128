//! Copies the receive pin to the transmit pin, to show that the board starts.
#![no_std]
#![no_main]

use fip_rp2040::board::{self, Function, RECEIVE_PIN, TRANSMIT_PIN};
use fip_rp2040::{Board, entry};

#[entry]
fn main() -> ! {
    let mut board = Board::start();
    board.pins.connect(TRANSMIT_PIN, Function::Software);
    // SAFETY: any set of pins may be written.
    board.sio.gpio_oe_set().write(|w| unsafe { w.bits(1 << TRANSMIT_PIN) });
    board::signal_ready();
    loop {
        let pins = board.sio.gpio_in().read().bits();
        let differ = (pins >> RECEIVE_PIN ^ pins >> TRANSMIT_PIN) & 1;
        // SAFETY: any set of pins may be written.
        board.sio.gpio_out_xor().write(|w| unsafe { w.bits(differ << TRANSMIT_PIN) });
    }
}
