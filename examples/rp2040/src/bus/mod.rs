//! The bus: a PIO block samples the receive pin and drives the other two, and DMA feeds both ways.

mod clock;
mod sampler;
mod sender;

use fip_dll::{Instant, Machine, StreamModem};
use fip_phy::{SampleTable, StreamReceiver};
use rp2040_hal::pac;

use crate::board::{ENABLE_PIN, Function, Pins, RECEIVE_PIN, TRANSMIT_PIN};
use crate::config::{SYSTEM_HZ, TIMING};
use sampler::Sampler;
use sender::{Head, Sender};

const BITS_PER_SECOND: u32 = TIMING.rate().bits_per_second();
const CYCLES_PER_BIT: u32 = {
    assert!(SYSTEM_HZ.is_multiple_of(BITS_PER_SECOND), "a bit must be a whole number of cycles");
    SYSTEM_HZ / BITS_PER_SECOND
};
const NANOS_PER_BIT: u32 = 1_000_000_000 / BITS_PER_SECOND;
/// Whether a bit is so long that there is time for the whole main loop after each.
const IS_SLOW: bool = CYCLES_PER_BIT >= 1_000;

/// 8 samples a bit, or 6.4 where a bit is too few cycles for that.
const SAMPLE_HZ: u32 = if CYCLES_PER_BIT >= 100 { BITS_PER_SECOND * 8 } else { BITS_PER_SECOND / 5 * 32 };
/// How long a byte of samples lasts.
const CYCLES_PER_BYTE: u32 = {
    assert!(SYSTEM_HZ.is_multiple_of(SAMPLE_HZ / 8), "8 samples must be a whole number of cycles");
    SYSTEM_HZ / (SAMPLE_HZ / 8)
};
const NANOS_PER_BYTE: u32 = 1_000_000_000 / (SAMPLE_HZ / 8);

static SAMPLE_TABLE: SampleTable = match SampleTable::new(TIMING.rate(), SAMPLE_HZ as u64) {
    Ok(table) => table,
    Err(_) => panic!("the receiver does not take this many samples a bit"),
};

/// The receiver that suits [`Bus`]'s samples, whose time starts at zero.
pub const fn receiver() -> StreamReceiver {
    StreamReceiver::for_samples(&SAMPLE_TABLE, TIMING.framing(), Instant::ZERO)
}

/// The hardware's side of a [`StreamModem`]. It takes PIO0, DMA channels 0 to 2 and SysTick.
pub struct Bus {
    sampler: Sampler,
    sender: Sender,
}

impl Bus {
    /// Starts sampling. The bus's time counts from here, so build the machine first.
    #[inline(never)]
    #[unsafe(link_section = ".startup")] // It runs once, so it can stay in flash.
    pub fn start(pio: pac::PIO0, dma: pac::DMA, ppb: &pac::PPB, pins: &mut Pins) -> Self {
        let sender = Sender::start(&pio, &dma);
        for pin in [RECEIVE_PIN, TRANSMIT_PIN, ENABLE_PIN] {
            pins.connect(pin, Function::Pio0);
        }
        Self { sampler: Sampler::start(&pio, &dma, ppb), sender }
    }

    /// Gives `modem` the next samples, and sends what it has to send. Returns the real time.
    ///
    /// It returns after a few bits of a quiet line, and at the end of each frame. Inside a long frame
    /// it returns every 160 bytes of samples. Call it again soon: work between two calls is made up for during
    /// the next question, and after 400 bytes samples are lost and the modem is told.
    #[inline(never)]
    pub fn serve<M: Machine>(&mut self, modem: &mut StreamModem<M>) -> Instant {
        self.listen(modem);
        let clock = self.sampler.clock();
        let now = clock.now();
        let head = modem.peek_transmit(now).and_then(|at| self.sender.send_head_early(at, clock));
        self.speak(modem, now, head);
        now
    }

    /// Gives `modem` pieces until it may have something to say.
    ///
    /// This and `speak` are not inlined, so that each has the processor's few registers to itself.
    #[inline(never)]
    fn listen<M: Machine>(&mut self, modem: &mut StreamModem<M>) {
        self.sampler.wind_clock();
        // The modem measures its lag as a frame begins, so the time need not be read again inside one.
        let now = self.sampler.clock().now();
        loop {
            match self.sampler.read() {
                Some(piece) => modem.handle_samples(now, piece),
                None => modem.handle_overrun(self.sampler.drop_unread()),
            }
            if IS_SLOW || modem.wants_poll() {
                return;
            }
        }
    }

    /// Sends `modem`'s signal, if it has one. Its `head` may be on its way already.
    #[inline(never)]
    fn speak<M: Machine>(&mut self, modem: &mut StreamModem<M>, now: Instant, head: Option<Head>) {
        let Some(signal) = modem.poll_transmit(now) else { return };
        let head =
            head.unwrap_or_else(|| self.sender.send_head(signal.start(), self.sampler.clock()));
        if let Some(late_end) = self.sender.send_rest(head, &signal) {
            modem.handle_transmit_end(late_end);
        }
    }
}

/// The value for a state machine's CLKDIV that makes it run `steps` times in `cycles`.
const fn pio_divider(steps: u32, cycles: u32) -> u32 {
    assert!(cycles >= steps, "the clock is too slow for this bit rate");
    // The register holds 256ths in its upper three bytes, which is exact for a power of two.
    (cycles * 256 / steps) << 8
}

/// Loads `code`, which was assembled for `origin`, and points a state machine at it.
#[inline(always)]
fn load_program(pio: &pac::PIO0, machine: usize, origin: usize, code: &[u16]) {
    // SAFETY: any 16 bits are an instruction, and an address alone is a jump to it.
    unsafe {
        for (address, &instruction) in (origin..).zip(code) {
            pio.instr_mem(address).write(|w| w.bits(instruction.into()));
        }
        let (first, last) = (origin as u8, (origin + code.len() - 1) as u8);
        let machine = pio.sm(machine);
        machine.sm_execctrl().write(|w| w.wrap_bottom().bits(first).wrap_top().bits(last));
        machine.sm_instr().write(|w| w.bits(first.into()));
    }
}
