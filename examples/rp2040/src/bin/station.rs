//! A station at the address XX of the straps.
//!
//! It answers for presence and identification, consumes 8 bytes in 0x05XX, produces the last of
//! them in 0x06XX, and produces the 125 bytes 0, 1, 2… in 0x07XX.
#![no_std]
#![no_main]

use fip_dll::StreamModem;
use fip_mps::{AddError, CompactIdentification, Duration, Identifier, Instant, StationAddress};
use fip_mps::{Station, StationEvent, Variable, VariableSlot};
use fip_rp2040::config::TIMING;
use fip_rp2040::{Board, Bus, board, bus, entry};

/// An example only: use your own codes for the maker and the model.
const IDENTITY: CompactIdentification = CompactIdentification::new(0x0000, 0x2040);
/// Longer than any transceiver's delay, and shorter than any turnaround.
const ECHO_DELAY: Duration = TIMING.rate().duration_of_bits(1);

type Modem = StreamModem<Station<[VariableSlot; 5]>>;

#[entry]
fn main() -> ! {
    // `entry` turns this into a `&'static mut`.
    static mut MODEM: Modem =
        StreamModem::const_new(bus::receiver(), Station::new(TIMING, [VariableSlot::EMPTY; _]));

    let (mut board, modem) = (Board::start(), MODEM);
    set_up(modem, board.address).unwrap();
    let [command, echo, _] = identifiers(board.address);
    let mut bus = Bus::start(board.pio0, board.dma, &board.ppb, &mut board.pins);
    board::signal_ready();
    loop {
        let now = bus.serve(modem);
        let station = modem.machine_mut();
        while let Some(event) = station.poll_event() {
            if event == StationEvent::Received(command)
                && let Ok(reading) = station.read(now, command)
                && let Ok(value) = <[u8; 8]>::try_from(reading.bytes())
            {
                station.write(now, echo, &value).unwrap();
            }
        }
    }
}

fn identifiers(address: u8) -> [Identifier; 3] {
    [0x05, 0x06, 0x07].map(|high| Identifier(u16::from_be_bytes([high, address])))
}

/// It runs once, so `link.x` leaves it in flash.
#[inline(never)]
fn set_up(modem: &mut Modem, address: u8) -> Result<(), AddError> {
    modem.skip_echo(ECHO_DELAY);

    let (station, [command, echo, ramp]) = (modem.machine_mut(), identifiers(address));
    station.identify(StationAddress(address), IDENTITY)?;
    station.add(Variable::consumed(command, 8).with_status().with_indication())?;
    station.add(Variable::produced(echo, 8).with_refreshment(Duration::from_secs(1)))?;
    station.add(Variable::produced(ramp, 125).with_refreshment(Duration::MAX))?;
    station.write(Instant::ZERO, ramp, &core::array::from_fn::<u8, 125, _>(|n| n as u8)).unwrap();
    Ok(())
}
