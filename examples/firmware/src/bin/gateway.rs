//! A FIPSENSOR: a serial line bridged to the bus, set up over the bus, with no allocator.
#![no_std]
#![no_main]

mod small_copy;

use fip_firmware::board::{Board, Input, Pages, halt};
use fipsensor_core::{Buffers, Device, DeviceEvent, Modem, Timing};
use static_cell::{ConstStaticCell, StaticCell};

const TIMING: Timing = Timing::SLOW_FIP;

type Gateway = Device<&'static mut Buffers>;

static BUFFERS: ConstStaticCell<Buffers> = ConstStaticCell::new(Buffers::EMPTY);
static MODEM: StaticCell<Modem<Gateway>> = StaticCell::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut board = Board::init();
    let mut pages = Pages::open(&mut board);
    let modem = new_modem();
    // With no sound settings, the device stays blank and waits for its baptism.
    if let Ok(settings) = pages.slots().load() {
        modem.machine_mut().load(&settings);
    }

    loop {
        serve(modem.machine_mut(), &mut board, &mut pages);

        let (now, input) = board.wait(modem.poll_deadline());
        match input {
            Input::Edge(edge) => modem.handle_edge(edge),
            Input::TransmitEnd => modem.handle_transmit_end(now),
            Input::Timeout => modem.handle_timeout(now),
            Input::Serial(byte) => modem.machine_mut().handle_serial(now, &[byte]),
            Input::FrameStart | Input::FrameEnd => {}
        }
        // First, since an answer is due one turnaround after its question.
        if let Some(signal) = modem.poll_transmit(now) {
            board.transmit(signal.start(), signal.half_bits());
        }
    }
}

// Apart from `main`, so that the stack that it needs is given back.
#[inline(never)]
fn new_modem() -> &'static mut Modem<Gateway> {
    MODEM.init_with(|| Modem::new(TIMING, Device::with_buffers(TIMING, BUFFERS.take())))
}

/// Does what the device wants done away from the bus.
fn serve(device: &mut Gateway, board: &mut Board, pages: &mut Pages) {
    while let Some(event) = device.poll_event() {
        match event {
            DeviceEvent::SettingsChanged => {
                let write = pages.slots().save(device.settings());
                pages.store(board, write.slot(), write.bytes());
            }
            DeviceEvent::SerialLineChanged(line) => board.configure_serial(line),
            _ => {}
        }
    }
    while board.serial_has_room()
        && let Some(&[byte]) = device.poll_serial(&mut [0])
    {
        board.write_serial(byte);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    halt()
}
