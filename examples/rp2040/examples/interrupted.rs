//! A station for the rig to hold up. 0x0701 and 0x0702 are long values that differ only in their
//! last byte. 0x0703 takes too long to produce, and 0x0700 is the number of frames cut short.
#![no_std]
#![no_main]

use fip_dll::link::{Link, Notice, Tables};
use fip_dll::{Identifier, Instant, Requests, StreamModem};
use fip_rp2040::config::TIMING;
use fip_rp2040::{Board, Bus, board, bus, entry};

struct Values {
    long: [u8; 120],
    cut_frames: [u8; 4],
}

impl Tables for Values {
    fn will_produce(&self, id: Identifier) -> bool {
        (0x0700..=0x0703).contains(&id.0)
    }

    fn produce(&mut self, _: Instant, id: Identifier) -> Option<(Requests, &[u8])> {
        match id.0 {
            0x0700 => return Some((Requests::NONE, &self.cut_frames)),
            0x0701 | 0x0702 => {}
            0x0703 => cortex_m::asm::delay(10_000),
            _ => return None,
        }
        self.long[119] = id.0 as u8;
        Some((Requests::NONE, &self.long))
    }

    fn notify(&mut self, _: Instant, _: Notice<'_>) {}
}

#[entry]
fn main() -> ! {
    static mut MODEM: StreamModem<Link<Values>> = StreamModem::const_new(
        bus::receiver(),
        Link::new(TIMING, Values { long: [0; _], cut_frames: [0; _] }),
    );

    let (mut board, modem) = (Board::start(), MODEM);
    modem.skip_echo(TIMING.rate().duration_of_bits(1));
    let mut bus = Bus::start(board.pio0, board.dma, &board.ppb, &mut board.pins);
    board::signal_ready();
    loop {
        bus.serve(modem);
        modem.machine_mut().tables_mut().cut_frames = bus.cut_frames().to_be_bytes();
    }
}
