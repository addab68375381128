//! Samples the receive pin into a ring, without end and without the processor.

use core::mem::MaybeUninit;
use core::sync::atomic::{Ordering, compiler_fence};

use fip_dll::Instant;
use rp2040_hal::pac;
use rp2040_hal::pac::dma::ch::ch_ctrl_trig::TREQ_SEL_A;

use super::clock::Clock;
use super::{CYCLES_PER_BYTE, IS_SLOW, load_program, pio_divider};
use crate::board::RECEIVE_PIN;

const MACHINE: usize = 1;
/// The sender's program comes first.
const ORIGIN: usize = 31;
/// The channel that fills the ring, and the one that starts it again when its count runs out.
const CHANNEL: usize = 0;
const RESTART_CHANNEL: usize = 1;
/// The bytes in one run of the channel. It is a power of two, so that counts wrap with it.
const RUN_LEN: u32 = 1 << 31;

const RING_LEN: u32 = 512;
/// With more bytes unread than this, the DMA could overwrite them while they are read.
const MOST_UNREAD: u32 = RING_LEN - 112;

/// Pieces are multiples of this many bytes. A piece has a fixed cost, so it must last some 250 cycles.
const GRAIN: u32 = match CYCLES_PER_BYTE {
    _ if IS_SLOW => 1,
    120.. => 2,
    _ => GROUP_LEN,
};
/// The size of piece that the receiver takes most cheaply.
const GROUP_LEN: u32 = 4;
/// A piece is shorter than any frame, so the application gets a turn between two frames' ends.
const LONGEST_PIECE: u32 = 32;

/// With the unread bytes, this many bytes stay within the clock's reach at the lowest rate.
const MOST_BYTES_SINCE_MARK: u32 = 1024;

/// The DMA wraps on the low bits of its address.
#[repr(align(512))]
struct Ring(#[expect(dead_code, reason = "it is reached by pointer")] [u8; RING_LEN as usize]);

/// The linker leaves it as it finds it. Only bytes that the DMA has written are read.
#[unsafe(link_section = ".ring")]
static mut RING: MaybeUninit<Ring> = MaybeUninit::uninit();
/// The restart channel must move something before it can trigger the other.
static mut SCRATCH: MaybeUninit<u32> = MaybeUninit::uninit();

pub(super) struct Sampler {
    /// The bytes read so far, modulo [`RUN_LEN`] or a multiple of it.
    read: u32,
    /// What `read` was at the clock's mark.
    read_at_mark: u32,
    clock: Clock,
}

impl Sampler {
    #[inline(always)]
    pub(super) fn start(pio: &pac::PIO0, dma: &pac::DMA, ppb: &pac::PPB) -> Self {
        load_program(pio, MACHINE, ORIGIN, &pio::pio_asm!("in pins, 1").program.code);
        let machine = pio.sm(MACHINE);
        let (channel, restart) = (dma.ch(CHANNEL), dma.ch(RESTART_CHANNEL));
        let mut clock = Clock::start(ppb);
        // SAFETY: each value is in its field's range. The channels write only to `RING` and
        // `SCRATCH`, and `Bus::start` runs once because it takes the peripherals.
        unsafe {
            machine.sm_clkdiv().write(|w| w.bits(const { pio_divider(8, CYCLES_PER_BYTE) }));
            machine.sm_pinctrl().write(|w| w.in_base().bits(RECEIVE_PIN));
            // One byte at a time, first sample highest: a longer word would keep the end of a
            // question waiting.
            machine.sm_shiftctrl().write(|w| {
                w.fjoin_rx().set_bit().in_shiftdir().clear_bit();
                w.autopush().set_bit().push_thresh().bits(8)
            });

            restart.ch_read_addr().write(|w| w.bits(&raw mut SCRATCH as u32));
            restart.ch_write_addr().write(|w| w.bits(&raw mut SCRATCH as u32));
            restart.ch_trans_count().write(|w| w.bits(1));
            restart
                .ch_al1_ctrl()
                .write(|w| w.treq_sel().permanent().chain_to().bits(CHANNEL as u8).en().set_bit());

            channel.ch_read_addr().write(|w| w.bits(pio.rxf(MACHINE).as_ptr() as u32));
            channel.ch_write_addr().write(|w| w.bits(&raw mut RING as u32));
            channel.ch_trans_count().write(|w| w.bits(RUN_LEN));
            channel.ch_ctrl_trig().write(|w| {
                w.treq_sel().variant(TREQ_SEL_A::PIO0_RX1).data_size().size_byte();
                w.incr_write().set_bit().ring_sel().set_bit();
                w.ring_size().bits(RING_LEN.ilog2() as u8).high_priority().set_bit();
                w.chain_to().bits(RESTART_CHANNEL as u8).en().set_bit()
            });
        }
        start_together(pio, &mut clock);
        Self { read: 0, read_at_mark: 0, clock }
    }

    #[inline(always)]
    pub(super) fn clock(&self) -> &Clock {
        &self.clock
    }

    /// Waits for the next piece. `None` means that samples were lost: call
    /// [`drop_unread`](Self::drop_unread).
    #[inline(always)]
    pub(super) fn read(&mut self) -> Option<&[u8]> {
        let len = match self.wait() {
            unread @ ..GROUP_LEN => unread,
            unread @ ..=MOST_UNREAD => (unread / GROUP_LEN * GROUP_LEN).min(LONGEST_PIECE),
            _ => return None,
        };
        Some(self.take(len.min(RING_LEN - self.read % RING_LEN)))
    }

    /// Waits for a piece of one group or one grain. `None` means that samples were lost.
    #[inline(always)]
    pub(super) fn read_short(&mut self) -> Option<&[u8]> {
        let fits = GRAIN == GROUP_LEN || self.read % RING_LEN <= RING_LEN - GROUP_LEN;
        match self.wait() {
            GROUP_LEN..=MOST_UNREAD if fits => Some(self.take(GROUP_LEN)),
            ..=MOST_UNREAD if GRAIN < GROUP_LEN => Some(self.take(GRAIN)),
            _ => None,
        }
    }

    /// Returns how many bytes are unread, once there are any.
    #[inline(always)]
    fn wait(&self) -> u32 {
        loop {
            if let unread @ 1.. = self.unread() {
                return unread;
            }
        }
    }

    /// The next `len` bytes, which have come and do not go past the end of the ring.
    #[inline(always)]
    fn take(&mut self, len: u32) -> &[u8] {
        let first = self.read % RING_LEN;
        self.read = self.read.wrapping_add(len);
        compiler_fence(Ordering::Acquire);
        // SAFETY: these bytes are within the ring and have been written. The DMA comes back to the
        // first of them 112 bytes later at the soonest, and they are read faster than it writes.
        unsafe {
            let start = (&raw const RING).cast::<u8>().add(first as usize);
            core::slice::from_raw_parts(start, len as usize)
        }
    }

    /// Gives up the samples that have not been read, and returns the time of the next.
    #[cold]
    pub(super) fn drop_unread(&mut self) -> Instant {
        self.read = self.read.wrapping_add(self.unread());
        self.move_mark()
    }

    /// Keeps the clock's mark recent. If it moves the mark, returns the time of the next byte.
    #[inline(always)]
    pub(super) fn wind_clock(&mut self) -> Option<Instant> {
        let is_due = self.read.wrapping_sub(self.read_at_mark) >= MOST_BYTES_SINCE_MARK;
        is_due.then(|| self.move_mark())
    }

    #[inline(always)]
    fn unread(&self) -> u32 {
        written().wrapping_sub(self.read) % RUN_LEN / GRAIN * GRAIN
    }

    /// Moves the clock's mark to the next byte, and returns its time.
    #[inline(never)]
    fn move_mark(&mut self) -> Instant {
        let bytes = self.read.wrapping_sub(self.read_at_mark);
        self.read_at_mark = self.read;
        self.clock.move_mark(bytes)
    }
}

/// Starts the sampling and the clock. It runs from RAM, so that no cache miss comes between them.
#[inline(never)]
fn start_together(pio: &pac::PIO0, clock: &mut Clock) {
    // SAFETY: the state machine is set up, and the others keep their state.
    pio.ctrl().modify(|r, w| unsafe {
        w.sm_enable().bits(r.sm_enable().bits() | 1 << MACHINE).clkdiv_restart().bits(1 << MACHINE)
    });
    clock.set_zero();
}

/// The bytes that the DMA has written, modulo [`RUN_LEN`].
#[inline(always)]
fn written() -> u32 {
    // SAFETY: reading the count changes nothing.
    let dma = unsafe { pac::DMA::steal() };
    dma.ch(CHANNEL).ch_trans_count().read().bits().wrapping_neg()
}
