//! A stand-in for a nanoFIP at the address XX of the straps.
//!
//! It copies each value of 0x05XX into 0x06XX, and ignores broadcasts and user resets.
#![no_std]
#![no_main]

use fip_mps::{CompactIdentification, Duration, StationAddress, StreamModem};
use fip_mps::{Nanofip, NanofipConfig, NanofipEvent};
use fip_rp2040::config::TIMING;
use fip_rp2040::{Board, Bus, board, bus, entry};

const PRODUCED_LEN: usize = 8;
/// What a nanoFIP reads from its constructor and model pins.
const IDENTITY: CompactIdentification = CompactIdentification::new(0x0033, 0x0f00);
/// Longer than any transceiver's delay, and shorter than any turnaround.
const ECHO_DELAY: Duration = TIMING.rate().duration_of_bits(1);

type Modem = StreamModem<Nanofip>;

#[entry]
fn main() -> ! {
    let mut board = Board::start();
    let modem = set_up(board.address);
    let mut bus = Bus::start(board.pio0, board.dma, &board.ppb, &mut board.pins);
    board::signal_ready();
    loop {
        bus.serve(modem);
        let nanofip = modem.machine_mut();
        if nanofip.poll_event() == Some(NanofipEvent::Value)
            && let Some(value) = nanofip.value()
        {
            // A value may have any length, so it is cut short or padded with zeros.
            let mut copy = [0; PRODUCED_LEN];
            copy.iter_mut().zip(value).for_each(|(place, byte)| *place = *byte);
            nanofip.write(&copy).unwrap();
        }
    }
}

/// It runs once, so `link.x` leaves it in flash.
#[inline(never)]
fn set_up(address: u8) -> &'static mut Modem {
    let config = NanofipConfig::new(StationAddress(address), PRODUCED_LEN);
    let nanofip = Nanofip::new(TIMING, config, IDENTITY).unwrap();
    let modem = cortex_m::singleton!(: Modem = StreamModem::new(bus::receiver(), nanofip)).unwrap();
    modem.skip_echo(ECHO_DELAY);
    modem
}
