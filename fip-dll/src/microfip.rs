//! The limits of ALSTOM's MICROFIP chip.

use crate::{Identifier, MessageAddress, SendError};

/// The longest turnaround at any rate, and two bits for the receiver's error.
pub(crate) const SLOWEST_TURNAROUND_BITS: u32 = 82;
pub(crate) const LONGEST_MESSAGE: usize = 122;
pub(crate) const MOST_RETRIES: u8 = 1;
const LAST_LSAP: Identifier = Identifier(0x0fff);

/// Refuses a message that is outside these limits.
#[inline]
pub(crate) fn check_message(
    source: Identifier,
    destination: MessageAddress,
    len: usize,
) -> Result<(), SendError> {
    if len > LONGEST_MESSAGE {
        Err(SendError::TooLongForMicrofip { found: len })
    } else if source > LAST_LSAP {
        Err(SendError::NotAMicrofipLsap(source))
    } else if destination.lsap > LAST_LSAP && !destination.is_broadcast() {
        Err(SendError::NotAMicrofipLsap(destination.lsap))
    } else {
        Ok(())
    }
}
