//! A serial port on PIO1: GP0 transmits and GP1 receives.
//!
//! It is made of two state machines, and not the chip's UART, because the emulator can run these
//! from pin to pin. No call waits, and each takes a few dozen cycles.

use fipsensor_core::{CharacterFormat, SerialLine};
use rp2040_hal::pac;
use rp2040_hal::pio::{Buffers, PIO1SM0, PIO1SM1, PIOBuilder, PIOExt, PinDir, PinState};
use rp2040_hal::pio::{Running, Rx, ShiftDirection, StateMachine, Tx};

use crate::board::{Function, Pins};
use crate::config::SYSTEM_HZ;

const TRANSMIT_PIN: u8 = 0;
const RECEIVE_PIN: u8 = 1;

/// Both programs take this many of their cycles for a bit.
const CYCLES_PER_BIT: u32 = 16;
const FASTEST_BAUD: u32 = 19_200;
/// The clock divider for the fastest speed, in 256ths. Each slower speed doubles it.
const FASTEST_DIVIDER: u32 =
    (SYSTEM_HZ as u64 * 256 / (CYCLES_PER_BIT * FASTEST_BAUD) as u64) as u32;

/// The port.
pub struct Serial {
    transmitter: StateMachine<PIO1SM0, Running>,
    receiver: StateMachine<PIO1SM1, Running>,
    to_send: Tx<PIO1SM0>,
    received: Rx<PIO1SM1>,
    /// Where the transmitter's program waits once the last stop bit has ended.
    idle_address: u32,
    format: CharacterFormat,
    /// Settings that wait until the characters already handed over have left.
    next_line: Option<SerialLine>,
    errors: u32,
}

impl Serial {
    /// Starts the port at 9600 baud 8N1.
    #[inline(never)]
    #[unsafe(link_section = ".startup")] // It runs once, so it can stay in flash.
    pub fn start(pio: pac::PIO1, pins: &mut Pins, resets: &mut pac::RESETS) -> Self {
        // A word holds the number of bits less one, then the bits. The last stop bit is added here.
        let transmit = pio::pio_asm!(
            "    set pins, 1 [12]",
            "    nop",
            "public idle:",
            "    pull",
            "    out x, 4",
            "bit:",
            "    out pins, 1 [14]",
            "    jmp x-- bit",
        );
        // After a start bit, this reads Y + 1 bits and the stop bit, each at its middle.
        let receive = pio::pio_asm!(
            "idle:",
            "    wait 0 pin 0 [6]",
            "    jmp pin idle", // A start bit that is over by its middle was a glitch.
            "    mov x, y [14]",
            "bit:",
            "    in pins, 1",
            "    jmp x-- bit [14]",
            "    in pins, 1",
            // This waits out a break. It comes at once, before a fast sender's next start bit.
            "    wait 1 pin 0",
            "    push noblock",
        );
        let (mut pio, first, second, ..) = pio.split(resets);
        let (Ok(transmit_program), Ok(receive_program)) =
            (pio.install(&transmit.program), pio.install(&receive.program))
        else {
            panic!("the programs do not fit")
        };
        let idle_address =
            u32::from(transmit_program.offset()) + transmit.public_defines.idle as u32;

        let (mut transmitter, _, to_send) = PIOBuilder::from_installed_program(transmit_program)
            .set_pins(TRANSMIT_PIN, 1)
            .out_pins(TRANSMIT_PIN, 1)
            .out_shift_direction(ShiftDirection::Right)
            .build(first);
        transmitter.set_pins([(TRANSMIT_PIN, PinState::High)]);
        transmitter.set_pindirs([(TRANSMIT_PIN, PinDir::Output)]);
        let (receiver, received, _) = PIOBuilder::from_installed_program(receive_program)
            .set_pins(0, 0)
            .in_pin_base(RECEIVE_PIN)
            .jmp_pin(RECEIVE_PIN)
            .in_shift_direction(ShiftDirection::Right)
            .buffers(Buffers::OnlyRx)
            .build(second);
        pins.pull_up(RECEIVE_PIN);
        pins.connect(RECEIVE_PIN, Function::Pio1);
        pins.connect(TRANSMIT_PIN, Function::Pio1);

        let mut serial = Self {
            transmitter: transmitter.start(),
            receiver: receiver.start(),
            to_send,
            received,
            idle_address,
            format: CharacterFormat::NoParity,
            next_line: None,
            errors: 0,
        };
        serial.apply(SerialLine::default());
        serial
    }

    /// Changes the speed and format, once the characters already written have left.
    pub fn set_line(&mut self, line: SerialLine) {
        self.next_line = Some(line);
    }

    /// Whether [`write`](Self::write) may be called. It also applies new settings when it can.
    pub fn has_room(&mut self) -> bool {
        let Some(line) = self.next_line else { return !self.to_send.is_full() };
        if self.to_send.is_empty() && self.transmitter.instruction_address() == self.idle_address {
            self.apply(line);
        }
        false
    }

    /// Sends a byte.
    pub fn write(&mut self, byte: u8) {
        let (len, tail) = match self.format {
            CharacterFormat::NoParity => (9, 0),
            CharacterFormat::TwoStopBits => (10, 1),
            _ => (10, self.parity(byte).unwrap_or(0)),
        };
        // The start bit is the zero below the byte.
        let bits = (tail << 9) | (u32::from(byte) << 1);
        self.to_send.write((bits << 4) | (len - 1));
    }

    /// Takes a received byte. Eight can wait. One with a wrong parity or stop bit is dropped.
    pub fn read(&mut self) -> Option<u8> {
        // The bits came in at the top of the word.
        let bits = self.received.read()? >> (32 - self.bits_after_start());
        let byte = bits as u8;
        let tail = self.parity(byte).map_or(0b1, |parity| 0b10 | parity);
        if bits >> 8 != tail {
            self.errors = self.errors.wrapping_add(1);
            return None;
        }
        Some(byte)
    }

    /// How many characters were dropped for a wrong parity or stop bit. The count wraps.
    pub fn errors(&self) -> u32 {
        self.errors
    }

    fn apply(&mut self, line: SerialLine) {
        (self.format, self.next_line) = (line.format, None);
        let divider = FASTEST_DIVIDER * (FASTEST_BAUD / line.baud_rate.bits_per_second());
        let (whole, fraction) = ((divider >> 8) as u16, divider as u8);
        self.transmitter.clock_divisor_fixed_point(whole, fraction);
        self.receiver.clock_divisor_fixed_point(whole, fraction);
        let data = self.bits_after_start() - 2;
        let operands = pio::InstructionOperands::SET { destination: pio::SetDestination::Y, data };
        self.receiver.exec_instruction(pio::Instruction { operands, delay: 0, side_set: None });
    }

    /// How many bits are read of a character. As in any UART, a second stop bit is not.
    fn bits_after_start(&self) -> u8 {
        9 + u8::from(self.parity(0).is_some())
    }

    /// The parity bit of `byte`, if the format has one.
    fn parity(&self, byte: u8) -> Option<u32> {
        let ones = byte.count_ones() & 1;
        match self.format {
            CharacterFormat::EvenParity => Some(ones),
            CharacterFormat::OddParity => Some(ones ^ 1),
            CharacterFormat::NoParity | CharacterFormat::TwoStopBits => None,
        }
    }
}
