//! Runs the receiver alone on samples that the rig has put in flash, so that the rig can time it.
//!
//! GP3 is high while the receiver works. GP0 then changes once for each frame with a right FCS.
#![no_std]
#![no_main]

use core::hint::black_box;

use fip_phy::{BitRate, Framing, Instant, LineEvent, SampleTable, StreamReceiver};
use fip_rp2040::board::{self, Function};
use fip_rp2040::{Board, entry};

const WORKING_PIN: u8 = 3;
const COUNT_PIN: u8 = 0;
const MAX_LEN: usize = 4096;

/// What the rig puts 1 MiB into flash.
#[derive(Clone, Copy)]
#[repr(C)]
struct Job {
    len: usize,
    /// Not zero if the stream is of half-bits.
    is_half_bits: usize,
    samples: [u8; MAX_LEN],
}

static TABLE: SampleTable = match SampleTable::new(BitRate::MBPS_1, 8_000_000) {
    Ok(table) => table,
    Err(_) => panic!("the sample rate does not suit the bit rate"),
};

#[entry]
fn main() -> ! {
    let mut board = Board::start();
    board.pins.connect(WORKING_PIN, Function::Software);
    board.pins.connect(COUNT_PIN, Function::Software);
    // SAFETY: any set of pins may be written.
    board.sio.gpio_oe_set().write(|w| unsafe { w.bits((1 << WORKING_PIN) | (1 << COUNT_PIN)) });
    let toggle = |pin: u8| {
        // SAFETY: any set of pins may be written.
        board.sio.gpio_out_xor().write(|w| unsafe { w.bits(1 << pin) });
    };
    // SAFETY: the address is aligned and in flash, and any bytes are a `Job`.
    let job = black_box(unsafe { (0x1010_0000 as *const Job).read() });
    // A piece lasts 4 µs: it is one byte of half-bits, or four of samples.
    let (mut receiver, receive): (_, fn(&mut _, &_) -> _) = match job.is_half_bits {
        0 => (StreamReceiver::for_samples(&TABLE, Framing::Iec, Instant::ZERO), receive::<4>),
        _ => (
            StreamReceiver::for_half_bits(BitRate::MBPS_1, Framing::Iec, Instant::ZERO),
            receive::<1>,
        ),
    };
    board::signal_ready();

    toggle(WORKING_PIN);
    let frames = receive(black_box(&mut receiver), &job.samples[..job.len]);
    toggle(WORKING_PIN);
    (0..frames).for_each(|_| toggle(COUNT_PIN));
    loop {
        cortex_m::asm::wfi();
    }
}

/// Hands the samples over piece by piece, and counts the frames with a right FCS.
#[inline(never)]
fn receive<const PIECE_LEN: usize>(receiver: &mut StreamReceiver, samples: &[u8]) -> u32 {
    let mut frames = 0;
    for piece in samples.as_chunks::<PIECE_LEN>().0 {
        let mut piece = &piece[..];
        // Firmware does other work between pieces, so the receiver cannot stay in registers.
        let receiver = black_box(&mut *receiver);
        while let Some(event) = receiver.receive(&mut piece) {
            if let LineEvent::Frame { end, .. } = event {
                black_box(end);
                frames += u32::from(black_box(receiver.checked_bytes()).is_some());
            }
        }
    }
    frames
}
