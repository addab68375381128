//! A bus arbiter that runs a planned program, and is a station at the address of the straps.
//!
//! It sends a count to the `station` image at 0x2B, and counts on each time that it comes back.
#![no_std]
#![no_main]

use fip_dll::StreamModem;
use fip_mps::{AddError, Arbiter, ArbiterStation, CompactIdentification, Duration};
use fip_mps::{Identifier, Instant, Instruction, StationAddress};
use fip_mps::{Station, StationEvent, Variable, VariableSlot};
use fip_rp2040::config::TIMING;
use fip_rp2040::{AnswerAhead, Board, Bus, board, bus, entry};

/// What `fip plan --format rust` makes of this rate's network file.
mod plan {
    include!(concat!("../../plans/", env!("FIP_RATE_NAME"), ".rs"));
}

const COUNT: Identifier = Identifier(0x052b);
const ECHO: Identifier = Identifier(0x062b);
/// When the first microcycle begins.
const START: Instant = Instant::from_millis(1);

/// An example only: use your own codes for the maker and the model.
const IDENTITY: CompactIdentification = CompactIdentification::new(0x0000, 0x2041);
/// Longer than any transceiver's delay, and shorter than any turnaround. The extra 4 µs are one turn
/// of the main loop, in which our own answer is handed out before the receiver starts work again.
const ECHO_DELAY: Duration =
    Duration::from_nanos(TIMING.rate().duration_of_bits(1).as_nanos() + 4_000);

type Node = ArbiterStation<Arbiter<&'static [Instruction]>, Station<[VariableSlot; 4]>>;
type Modem = StreamModem<AnswerAhead<Node>>;

#[entry]
fn main() -> ! {
    let mut board = Board::start();
    let modem = set_up(board.address).unwrap();
    let mut bus = Bus::start(board.pio0, board.dma, &board.ppb, &mut board.pins);
    board::signal_ready();

    let mut count = 0_u64;
    loop {
        let now = bus.serve(modem);
        let node = modem.machine_mut().machine_mut();
        // An application would report the arbiter's faults here.
        node.arbiter_mut().poll_event();
        let station = node.station_mut();
        if station.poll_event() == Some(StationEvent::Received(ECHO))
            && station.read(now, ECHO).is_ok_and(|echo| echo.bytes() == count.to_be_bytes())
        {
            count += 1;
            station.write(now, COUNT, &count.to_be_bytes()).unwrap();
        }
    }
}

/// It runs once, so `link.x` leaves it in flash.
#[inline(never)]
fn set_up(address: u8) -> Result<&'static mut Modem, AddError> {
    let arbiter = Arbiter::new(START, plan::CONFIG, plan::PROGRAM).unwrap();
    // The arbiter has the plan's long turnaround, and the station has the usual one.
    let station = Station::new(TIMING, [VariableSlot::EMPTY; _]);
    let node = AnswerAhead::new(Node::new(TIMING, arbiter, station));
    let modem = cortex_m::singleton!(: Modem = StreamModem::new(bus::receiver(), node)).unwrap();
    // This is the only arbiter and it sends no messages, so nothing can collide with its frames.
    modem.skip_echo(ECHO_DELAY);

    let station = modem.machine_mut().machine_mut().station_mut();
    station.identify(StationAddress(address), IDENTITY)?;
    station.add(Variable::produced(COUNT, 8).with_refreshment(Duration::from_secs(1)))?;
    station.add(Variable::consumed(ECHO, 8).with_status().with_indication())?;
    station.write(Instant::ZERO, COUNT, &[0; 8]).unwrap();
    Ok(modem)
}
