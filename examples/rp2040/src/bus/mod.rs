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

/// A byte of samples lasts this many tenths of a bit. That makes 8 samples a bit or, where a bit has
/// few cycles, 7.3. With fewer, jitter would cost more than 1% of the frames.
const TENTHS_PER_BYTE: u32 =
    if CYCLES_PER_BIT < 100 && CYCLES_PER_BIT.is_multiple_of(10) { 11 } else { 10 };
const CYCLES_PER_BYTE: u32 = CYCLES_PER_BIT * TENTHS_PER_BYTE / 10;
const NANOS_PER_BYTE: u32 = NANOS_PER_BIT * TENTHS_PER_BYTE / 10;
const SAMPLE_HZ: u32 = BITS_PER_SECOND * 80 / TENTHS_PER_BYTE;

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
    /// It returns after a few bits of a quiet line, at the end of each frame, and every 160 bytes of
    /// samples inside a long one. Call it again soon. Work between two calls is made up for during
    /// the next question, and after 400 bytes, samples are lost and the modem is told.
    ///
    /// Interrupts wait while a frame is fetched and encoded, which takes longest for a long frame.
    #[inline(never)]
    pub fn serve<M: Machine>(&mut self, modem: &mut StreamModem<M>) -> Instant {
        if let Some(next_byte) = self.sampler.wind_clock() {
            // The table's sample rate is rounded to a whole number, so the stream's time drifts.
            modem.set_stream_time(next_byte);
        }
        // The modem measures its lag as a frame begins, so the time need not be read again inside one.
        let entered_at = self.sampler.clock().now();
        self.catch_up(modem, &entered_at);
        if !IS_SLOW && !modem.wants_poll() {
            self.follow_frame(modem, &entered_at);
        }
        // An interrupt here could send a frame after its turn, or let the hardware run ahead of the
        // encoder and send the last frame's bytes again.
        cortex_m::interrupt::free(|_| {
            let clock = self.sampler.clock();
            let head = modem.peek_transmit().and_then(|at| self.sender.send_head_early(at, clock));
            let now = clock.now();
            self.speak(modem, now, head);
            now
        })
    }

    /// How many frames were cut short because the machine took too long to give them, after their
    /// preamble had begun. The other nodes saw each as damage. The count wraps.
    pub const fn cut_frames(&self) -> u32 {
        self.sender.cut_frames
    }

    /// Gives `modem` what has come, as one piece.
    ///
    /// The steps of `serve` are not inlined, so that each has the core's few registers to itself.
    #[inline(never)]
    fn catch_up<M: Machine>(&mut self, modem: &mut StreamModem<M>, now: &Instant) {
        match self.sampler.read() {
            Some(piece) => modem.handle_samples(*now, piece),
            None => modem.handle_overrun(self.sampler.drop_unread()),
        }
    }

    /// Gives `modem` the rest of a frame, in short pieces.
    #[inline(never)]
    fn follow_frame<M: Machine>(&mut self, modem: &mut StreamModem<M>, now: &Instant) {
        loop {
            // A piece whose length the compiler knows costs less.
            match self.sampler.read_short() {
                Some(piece @ [_, _, _, _]) => modem.handle_samples(*now, piece),
                Some(piece @ [_, _]) => modem.handle_samples(*now, piece),
                _ => self.catch_up(modem, now),
            }
            if modem.wants_poll() {
                return;
            }
        }
    }

    /// Sends `modem`'s signal, if it has one. Its `head` may be on its way already.
    #[inline(never)]
    fn speak<M: Machine>(&mut self, modem: &mut StreamModem<M>, now: Instant, head: Option<Head>) {
        // A head that is on its way was in time, however long the rest takes.
        let polled_at = head.as_ref().map_or(now, Head::start);
        let Some(signal) = modem.poll_transmit(polled_at) else { return };
        let head =
            head.unwrap_or_else(|| self.sender.send_head(signal.start(), self.sampler.clock()));
        if let Some(late_end) = self.sender.send_rest(&head, &signal, self.sampler.clock()) {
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
