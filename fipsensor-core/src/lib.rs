//! The FIPSENSOR serial gateway for FIP / WorldFIP, and the configurator that commissions one.
#![no_std]

mod wire;

pub use fip_dll::{self as dll, Identifier, MessageTransfer, StationAddress};
pub use wire::baptism::{Baptism, Tag, TagError};
pub use wire::coherence::Incoherence;
pub use wire::command::{Command, CommandError, CommandWriteError};
pub use wire::description::Description;
pub use wire::description_list::{DescriptionList, DescriptionListError};
pub use wire::function::Function;
pub use wire::operational::{BridgeMode, MAX_BLOCK_LEN, OperationalConfig, OperationalError};
pub use wire::serial_line::{BaudRate, CharacterFormat, SerialLine};

/// Copies as much of `from` as fits to the start of `to`. Unlike `copy_from_slice`, it cannot panic.
#[inline]
fn copy_prefix(to: &mut [u8], from: &[u8]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}
