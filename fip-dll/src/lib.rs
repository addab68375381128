//! The data link layer of FIP / WorldFIP.
#![no_std]

mod address;
mod arbiter;
mod frame;
mod machine;
mod timing;

pub use address::{Identifier, MessageAddress, StationAddress};
pub use arbiter::Instruction;
pub use fip_phy::{self as phy, BitRate, Duration, Framing, Instant, LineError};
pub use frame::{
    Fcs, Frame, FrameBytes, FrameKind, IdentifierList, MAX_DATA_LEN, MAX_FRAME_LEN,
    MAX_MESSAGE_LEN, Message, Parity, ParseError, Priority, RawFrame, Requests, WriteError, fcs,
};
pub use machine::{Damage, Machine, Transmit};
pub use timing::{Timing, TimingError};

/// Copies as much of `from` as fits to the start of `to`. Unlike `copy_from_slice`, it cannot panic.
#[inline]
fn copy_prefix(to: &mut [u8], from: &[u8]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}
