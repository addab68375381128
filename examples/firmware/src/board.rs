//! All that touches hardware. Rewrite this file for your board, and keep the rest.
//!
//! QEMU has no FIP transceiver, so here the line, the clock, the UART and the non-volatile memory
//! are played by the program in `host/`, through semihosting. Each method says what a real board
//! does in its place.

use fipsensor_core::phy::{Edge, Level};
use fipsensor_core::{Instant, SerialLine, SettingsSlots};
use semihosting::io::{self, Read, Stdin, Stdout, Write};

use crate::record::Record;

const SLOT_LEN: usize = SettingsSlots::SLOT_LEN;

/// The 32 interrupts of either emulated board, all unused. Your part's device crate has this table.
#[unsafe(link_section = ".vector_table.interrupts")]
#[unsafe(no_mangle)]
static __INTERRUPTS: [extern "C" fn(); 32] = [unexpected_interrupt; _];

extern "C" fn unexpected_interrupt() {
    halt()
}

/// What woke the firmware.
#[derive(Clone, Copy, Debug)]
pub enum Input {
    /// The transceiver's receive pin changed.
    Edge(Edge),
    /// A controller, where there is one, has heard a frame begin.
    FrameStart,
    /// It has the whole frame, for [`Board::read_frame`].
    FrameEnd,
    /// The last byte given to [`Board::transmit`] has left.
    TransmitEnd,
    /// The UART received a byte.
    Serial(u8),
    /// The deadline came.
    Timeout,
}

/// The peripherals.
pub struct Board {
    input: Stdin,
    output: Stdout,
    /// Read, and not yet due.
    next: Option<Record>,
}

/// The two pages of flash or EEPROM that hold the settings.
pub struct Pages([[u8; SLOT_LEN]; 2]);

impl Board {
    /// Sets up the clock, pins and peripherals.
    pub fn init() -> Self {
        let input = io::stdin().unwrap_or_else(|_| halt());
        let output = io::stdout().unwrap_or_else(|_| halt());
        Self { input, output, next: None }
    }

    /// Sleeps until the next input or `deadline`, and gives them in the order of their times.
    ///
    /// A real board reads edges from the DMA ring of a timer's capture unit, widens their stamps
    /// with `phy::TickCounter`, and sets a compare unit of the same timer to the deadline.
    pub fn wait(&mut self, deadline: Option<Instant>) -> (Instant, Input) {
        loop {
            let record @ Record(kind, nanos, byte) =
                self.next.take().unwrap_or_else(|| self.read());
            let at = Instant::from_nanos(nanos);
            if let Some(deadline) = deadline.filter(|&deadline| deadline <= at) {
                self.next = Some(record);
                return (deadline, Input::Timeout);
            }
            match kind {
                Record::EDGE => return (at, Input::Edge(Edge::new(at, Level::from(byte != 0)))),
                Record::FRAME_START => return (at, Input::FrameStart),
                Record::FRAME_END => return (at, Input::FrameEnd),
                Record::TRANSMIT => return (at, Input::TransmitEnd),
                Record::SERIAL => return (at, Input::Serial(byte)),
                Record::TIME => {
                    self.write(Record(kind, deadline.unwrap_or(Instant::MAX).as_nanos(), 0));
                }
                _ => {
                    self.write(Record(Record::QUIT, crate::stack::peak() as u64, 0));
                    semihosting::process::exit(0);
                }
            }
        }
    }

    /// Empties the controller's receive FIFO.
    pub fn read_frame<'b>(&mut self, buffer: &'b mut [u8]) -> &'b [u8] {
        let mut len = 0;
        for slot in &mut *buffer {
            let Record(_, remaining, byte) = self.read();
            (*slot, len) = (byte, len + 1);
            if remaining == 0 {
                break;
            }
        }
        buffer.get(..len).unwrap_or_default()
    }

    /// Puts a frame on the line from `start` on: its half-bits or, with a controller, its bytes.
    ///
    /// A real board enables the transceiver's driver at `start`, and feeds half-bits to an SPI port
    /// clocked at twice the bit rate as its FIFO empties.
    pub fn transmit(&mut self, start: Instant, bytes: impl Iterator<Item = u8>) {
        for byte in bytes {
            self.write(Record(Record::TRANSMIT, start.as_nanos(), byte));
        }
    }

    /// Sets the UART's speed, parity and stop bits.
    pub fn configure_serial(&mut self, line: SerialLine) {
        self.write(Record(Record::BAUD_RATE, line.baud_rate.bits_per_second().into(), 0));
    }

    /// Whether the UART can take a byte. A real board also ends [`wait`](Self::wait) when it can.
    pub fn serial_has_room(&self) -> bool {
        true
    }

    /// Gives a byte to the UART.
    pub fn write_serial(&mut self, byte: u8) {
        self.write(Record(Record::SERIAL, 0, byte));
    }

    fn read(&mut self) -> Record {
        let mut bytes = [0; Record::LEN];
        fill(&mut self.input, &mut bytes);
        Record::from_bytes(bytes)
    }

    #[inline(never)]
    fn write(&mut self, record: Record) {
        if !matches!(self.output.write(&record.to_bytes()), Ok(Record::LEN)) {
            halt();
        }
    }
}

impl Pages {
    /// Finds the pages. Call it once, before the first [`Board::wait`].
    pub fn open(board: &mut Board) -> Self {
        let mut pages = [[0; SLOT_LEN]; 2];
        fill(&mut board.input, pages.as_flattened_mut());
        Self(pages)
    }

    /// What they hold.
    pub fn slots(&self) -> SettingsSlots<'_> {
        SettingsSlots::new(&self.0[0], &self.0[1])
    }

    /// Erases one of the two pages, and writes `bytes` to it in order.
    pub fn store(&mut self, board: &mut Board, slot: usize, bytes: &[u8]) {
        for (offset, &byte) in bytes.iter().enumerate() {
            let address = slot * SLOT_LEN + offset;
            if let Some(cell) = self.0.as_flattened_mut().get_mut(address) {
                *cell = byte;
                board.write(Record(Record::STORE, address as u64, byte));
            }
        }
    }
}

fn fill(input: &mut Stdin, mut buffer: &mut [u8]) {
    while !buffer.is_empty() {
        let Ok(len @ 1..) = input.read(buffer) else { halt() };
        buffer = buffer.get_mut(len..).unwrap_or_default();
    }
}

/// Stops for good. A real board resets.
pub fn halt() -> ! {
    semihosting::process::exit(1)
}
