//! Sends a frame at its time. The PIO counts the wait, and holds the enable pin for the frame alone.

use core::sync::atomic::{Ordering, compiler_fence};

use fip_dll::{Duration, FrameBytes, Instant, MAX_FRAME_LEN, Signal};
use fip_phy::{Encoder, HalfBits};
use rp2040_hal::pac;
use rp2040_hal::pac::dma::ch::ch_ctrl_trig::TREQ_SEL_A;

use super::clock::Clock;
use super::{CYCLES_PER_BIT, NANOS_PER_BIT, load_program, pio_divider};
use crate::board::{ENABLE_PIN, TRANSMIT_PIN};
use crate::config::TIMING;

const MACHINE: usize = 0;
const CHANNEL: usize = 2;

/// The program takes 8 steps for each half-bit, and one for each count of the wait.
const STEPS_PER_BIT: u32 = 16;
/// From the reading of the clock to a first edge with no wait: the program's first steps, and the
/// processor's cycles up to its first byte.
const START_NANOS: i32 =
    (NANOS_PER_BIT * 5 / 2 / STEPS_PER_BIT + NANOS_PER_BIT * 30 / CYCLES_PER_BIT) as i32;

/// The half-bits that begin every frame in IEC framing: the preamble and the start delimiter.
const HEAD: [u8; 4] = [0b1001_1001, 0b1001_1001, 0b1011_0010, 0b0100_1101];
/// The time allowed for fetching a frame from the machine and encoding its first byte.
const FETCH_NANOS: i32 = (1_100 * NANOS_PER_BIT / CYCLES_PER_BIT) as i32;
/// The least wait with which a head may go before its frame is known. It may be negative: a head that
/// is late is harmless, as long as the others are still sure to be waiting for it.
const LEAST_SPARE_NANOS: i32 = {
    let needed = FETCH_NANOS - nanos_of(HEAD.len());
    let patience = TIMING.silence().as_nanos() - TIMING.turnaround().as_nanos();
    if needed > 0 { needed } else { -(patience as i32) / 4 }
};

/// The bytes that the FIFO holds.
const FIFO_LEN: usize = 8;
/// The bytes that must be ready before the DMA starts, since it may fill the FIFO again at once.
const DMA_LEAD: usize = FIFO_LEN + 2;
const BUFFER_LEN: usize =
    Encoder::new(TIMING.rate(), TIMING.framing()).packed_len(MAX_FRAME_LEN) - HEAD.len();

/// The half-bits after those that went straight to the FIFO.
static mut BUFFER: [u8; BUFFER_LEN] = [0; _];

/// The state machine and its DMA channel, once they are set up.
pub(super) struct Sender {
    /// The frames that ended early because the processor was held up. The count wraps.
    pub(super) cut_frames: u32,
}

impl Sender {
    #[inline(always)]
    pub(super) fn start(pio: &pac::PIO0, dma: &pac::DMA) -> Self {
        // The frame ends when the FIFO runs dry, so a stalled processor cannot hold the line.
        let program = pio::pio_asm!(
            ".side_set 1",
            "    pull block       side 0", // The wait, in steps.
            "    out x, 32        side 0",
            "count:",
            "    jmp x-- count    side 0",
            "    pull block       side 0",
            "half_bit:",
            "    out pins, 1      side 1",
            "    jmp !osre same   side 1",
            "    mov x, status    side 1", // All ones if the FIFO is empty.
            "    jmp x-- last     side 1",
            "    pull block       side 1",
            "    jmp half_bit     side 1 [2]",
            "same:",
            "    jmp half_bit     side 1 [5]",
            "last:",
            "    nop              side 1 [3]",
            "    mov pins, null   side 0",
        );
        load_program(pio, MACHINE, 0, &program.program.code);
        let (machine, channel) = (pio.sm(MACHINE), dma.ch(CHANNEL));
        // SAFETY: each value is in its field's range, and the channel only reads `BUFFER`.
        unsafe {
            machine
                .sm_clkdiv()
                .write(|w| w.bits(const { pio_divider(STEPS_PER_BIT, CYCLES_PER_BIT) }));
            machine.sm_execctrl().modify(|_, w| w.status_sel().txlevel().status_n().bits(1));
            machine
                .sm_shiftctrl()
                .write(|w| w.fjoin_tx().set_bit().out_shiftdir().clear_bit().pull_thresh().bits(8));
            // Both pins go low before they become outputs.
            let outputs =
                pio::pio_asm!(".side_set 1", "set pins, 0 side 0", "set pindirs, 1 side 0");
            for pin in [TRANSMIT_PIN, ENABLE_PIN] {
                machine.sm_pinctrl().write(|w| {
                    w.out_base().bits(TRANSMIT_PIN).out_count().bits(1);
                    w.sideset_base().bits(ENABLE_PIN).sideset_count().bits(1);
                    w.set_base().bits(pin).set_count().bits(1)
                });
                for &instruction in &outputs.program.code {
                    machine.sm_instr().write(|w| w.bits(instruction.into()));
                }
            }
            pio.ctrl().modify(|r, w| w.sm_enable().bits(r.sm_enable().bits() | 1 << MACHINE));

            channel.ch_write_addr().write(|w| w.bits(pio.txf(MACHINE).as_ptr() as u32));
            channel.ch_al1_ctrl().write(|w| {
                w.treq_sel().bits(TREQ_SEL_A::PIO0_TX0.into()).data_size().size_byte();
                w.incr_read().set_bit().chain_to().bits(CHANNEL as u8).en().set_bit()
            });
        }
        Self { cut_frames: 0 }
    }

    /// Starts a frame at `at`, or at once if that has passed. The last frame must be over, as it is
    /// whenever a modem has the next.
    #[inline(always)]
    pub(super) fn send_head(&mut self, at: Instant, clock: &Clock) -> Head {
        Head::send(at, clock.nanos_until(at) - START_NANOS)
    }

    /// The same before the frame is known, if there is time to fetch it behind the head.
    #[inline(always)]
    pub(super) fn send_head_early(&mut self, at: Instant, clock: &Clock) -> Option<Head> {
        let spare_nanos = clock.nanos_until(at) - START_NANOS;
        (spare_nanos >= LEAST_SPARE_NANOS).then(|| Head::send(at, spare_nanos))
    }

    /// Encodes the frame behind its head, well ahead of the line. If it is late, returns its end.
    #[inline(never)]
    pub(super) fn send_rest(
        &mut self,
        head: &Head,
        signal: &Signal<'_>,
        clock: &Clock,
    ) -> Option<Instant> {
        let mut half_bits = signal.clone().half_bits();
        // SAFETY: only this function uses the buffer, and the last frame's DMA is over.
        let buffer = unsafe { (&raw mut BUFFER).as_mut_unchecked() };

        // The processor fills the FIFO, which then lasts 32 bits while the DMA is made ready.
        half_bits.nth(HEAD.len() - 1);
        let (len, mut queued) = (signal.packed_len(), HEAD.len());
        while queued < len && !is_fifo_full() {
            fill(&mut half_bits, &mut buffer[..1]);
            if head.has_run_dry(queued, clock) {
                return self.give_up();
            }
            push_half_bits(buffer[0]);
            queued += 1;
        }

        let (lead, rest) = buffer.split_at_mut(DMA_LEAD);
        fill(&mut half_bits, lead);
        compiler_fence(Ordering::Release);
        if queued < len && head.has_run_dry(queued, clock) {
            return self.give_up();
        }
        // SAFETY: the channel is ours and idle, and the count is a frame's, so it stays in the
        // buffer. It reads a byte for each four bits, and `fill` writes several times as fast.
        unsafe {
            let dma = pac::DMA::steal();
            let channel = dma.ch(CHANNEL);
            channel.ch_read_addr().write(|w| w.bits(lead.as_ptr() as u32));
            channel.ch_al1_trans_count_trig().write(|w| w.bits((len - queued) as u32));
        }
        fill(&mut half_bits, rest);
        compiler_fence(Ordering::Release);
        let late_end = head.spare_nanos.unsigned_abs() + 4 * len as u32 * NANOS_PER_BIT;
        (head.spare_nanos < 0).then(|| head.start + Duration::from_nanos(late_end.into()))
    }

    /// Counts a frame whose rest is dropped. The modem still waits for the end that it was due to have.
    fn give_up(&mut self) -> Option<Instant> {
        self.cut_frames = self.cut_frames.wrapping_add(1);
        None
    }
}

/// A preamble and start delimiter that have been given to the hardware.
pub(super) struct Head {
    start: Instant,
    /// How long they had to wait. It is negative if they are late.
    spare_nanos: i32,
}

impl Head {
    #[inline(always)]
    fn send(start: Instant, spare_nanos: i32) -> Self {
        push(steps_in(spare_nanos.max(0) as u32));
        HEAD.into_iter().for_each(push_half_bits);
        Self { start, spare_nanos }
    }

    /// Whether the processor was held up until the first `queued` bytes had left. The rest must then
    /// be dropped, since the program would take it for a new frame. The others see a damaged one.
    #[inline(never)]
    fn has_run_dry(&self, queued: usize, clock: &Clock) -> bool {
        clock.nanos_until(self.start) - self.spare_nanos.min(0) + nanos_of(queued) < 0
    }

    /// When the frame is due.
    #[inline(always)]
    pub(super) fn start(&self) -> Instant {
        self.start
    }
}

/// How long after a frame's start the byte after the first `queued` must be on its way to the FIFO.
const fn nanos_of(queued: usize) -> i32 {
    (4 * queued as i32 - 1) * NANOS_PER_BIT as i32
}

/// Keeps to one copy of the encoder in RAM.
#[inline(never)]
fn fill(half_bits: &mut HalfBits<FrameBytes<'_>>, buffer: &mut [u8]) {
    half_bits.fill(buffer);
}

#[inline(always)]
fn is_fifo_full() -> bool {
    // SAFETY: reading the FIFOs' state changes nothing.
    unsafe { pac::PIO0::steal() }.fstat().read().txfull().bits() & 1 << MACHINE != 0
}

#[inline(always)]
fn push_half_bits(byte: u8) {
    push(u32::from(byte) << 24);
}

/// The program's steps in a wait of `nanos`, which is at most the silence time. It does not divide.
#[inline(always)]
fn steps_in(nanos: u32) -> u32 {
    // As many fraction bits as keep the product within 32 bits.
    const MOST_STEPS: u64 =
        TIMING.silence().as_nanos() * STEPS_PER_BIT as u64 / NANOS_PER_BIT as u64;
    const SHIFT: u32 = 30 - MOST_STEPS.ilog2();
    const FACTOR: u32 = (((STEPS_PER_BIT as u64) << SHIFT) / NANOS_PER_BIT as u64) as u32;
    nanos.wrapping_mul(FACTOR) >> SHIFT
}

#[inline(always)]
fn push(word: u32) {
    // SAFETY: only the sender uses this state machine's FIFO, and any word may be written to it.
    unsafe { pac::PIO0::steal().txf(MACHINE).write(|w| w.bits(word)) };
}
