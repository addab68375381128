//! Tries the board library's copy routine at every alignment. It lights the LED if all is right.
#![no_std]
#![no_main]

use core::hint::black_box;

use fip_rp2040::{Board, board, entry};

#[repr(align(4))]
struct Words([u8; 64]);

#[entry]
fn main() -> ! {
    Board::start();
    let source = Words(core::array::from_fn(|index| 1 + index as u8));
    for (from, to, len) in (0..4 * 4 * 56).map(|case| (case % 4, case / 4 % 4, case / 16)) {
        let mut target = Words([0; _]);
        black_box(&mut target.0[to..to + len]).copy_from_slice(&source.0[from..from + len]);
        for (index, &byte) in black_box(&target).0.iter().enumerate() {
            let is_copied = (to..to + len).contains(&index);
            assert!(usize::from(byte) == if is_copied { 1 + from + index - to } else { 0 });
        }
    }
    board::signal_ready();
    loop {
        cortex_m::asm::wfi();
    }
}
