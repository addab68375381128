//! FIP application layer.
#![no_std]

mod codec;

pub use codec::{
    CompactIdentification, FullIdentification, Identification, IdentificationError, MAX_VALUE_LEN,
    Pdu, PduError, PduType, PduWriteError, Presence, PresenceError, Status,
};
pub use fip_dll::{self as dll, Identifier, StationAddress, phy};

/// Copies as much of `from` as fits to the start of `to`. Unlike `copy_from_slice`, it cannot panic.
#[inline]
fn copy_prefix(to: &mut [u8], from: &[u8]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}
