//! A FIPSENSOR: it bridges the serial port to the bus, and is set up over the bus.
//!
//! Until it has saved settings, it has the delivery configuration at the address of the straps.
#![no_std]
#![no_main]

use fip_dll::StreamModem;
use fip_rp2040::config::TIMING;
use fip_rp2040::serial::Serial;
use fip_rp2040::store::Store;
use fip_rp2040::{Board, Bus, board, bus, entry};
use fipsensor_core::{Baptism, Device, DeviceEvent, Function, Settings, StationAddress, Tag};
use fipsensor_core::{BitRate, Timing};

/// At 2.5 Mbit/s the processor cannot keep up with a shorter turnaround than the original's.
const DEVICE_TIMING: Timing = {
    let original = Timing::SLOW_FIP.turnaround();
    let is_too_fast = TIMING.rate().bits_per_second() > BitRate::MBPS_1.bits_per_second()
        && TIMING.turnaround().as_nanos() < original.as_nanos();
    match Timing::new(TIMING.rate(), original, TIMING.silence()) {
        Ok(slower) if is_too_fast => slower,
        _ => TIMING,
    }
};

type Modem = StreamModem<Device>;

#[entry]
fn main() -> ! {
    let mut board = Board::start();
    let mut serial = Serial::start(board.pio1, &mut board.pins, &mut board.resets);
    let (mut store, saved) = Store::open(board.sio, board.psm, &mut board.ppb);
    let modem = set_up(saved, board.address);
    let mut bus = Bus::start(board.pio0, board.dma, &board.ppb, &mut board.pins);
    board::signal_ready();

    let mut must_save = false;
    loop {
        let now = bus.serve(modem);
        let device = modem.machine_mut();
        match device.poll_event() {
            Some(DeviceEvent::SettingsChanged) => must_save = true,
            Some(DeviceEvent::SerialLineChanged(line)) => serial.set_line(line),
            _ => {}
        }
        must_save = must_save && !store.save(device.settings());

        // The loop comes round several times in each character, so one byte each way is enough.
        if let Some(byte) = serial.read() {
            device.handle_serial(now, &[byte]);
        }
        if serial.has_room()
            && let Some(&[byte]) = device.poll_serial(&mut [0])
        {
            serial.write(byte);
        }
    }
}

/// It runs once, so `link.x` leaves it in flash.
#[inline(never)]
fn set_up(saved: Option<Settings>, address: u8) -> &'static mut Modem {
    let device = Device::new(DEVICE_TIMING);
    // The echo is not skipped, since an acknowledged message must notice a collision.
    let modem = cortex_m::singleton!(: Modem = StreamModem::new(bus::receiver(), device)).unwrap();
    modem.machine_mut().load(&saved.unwrap_or_else(|| delivered(address)));
    modem
}

/// The delivery configuration, at `address` in place of 0x59.
fn delivered(address: u8) -> Settings {
    let tag = Tag::from_bytes(*b"rp2040          ");
    let delivery = Settings::delivery(tag);
    let mut settings = delivery;
    // A baptism erases the user variables, so they are described again.
    settings.baptize(Baptism { tag, segment: 0, address: StationAddress(address) });
    let user_functions = Function::SERIAL_MESSAGES.0..=Function::SERIAL_TRANSMISSION.0;
    for variable in user_functions.filter_map(|code| delivery.description(Function(code))) {
        settings.describe(variable).unwrap();
    }
    settings
}
