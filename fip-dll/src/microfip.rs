//! The limits that ALSTOM's MICROFIP chip sets on messages.

use crate::{Identifier, MessageAddress, SendError, Timing};

pub(crate) const LONGEST_MESSAGE: usize = 122;
pub(crate) const MOST_RETRIES: u8 = 1;
const LAST_LSAP: Identifier = Identifier(0x0fff);

impl Timing {
    /// Refuses a message that is outside MICROFIP's limits, on a bus that keeps to them.
    #[doc(hidden)]
    #[inline]
    pub fn check_message(
        &self,
        source: Identifier,
        destination: MessageAddress,
        len: usize,
    ) -> Result<(), SendError> {
        if !self.has_microfip_limits() {
            Ok(())
        } else if len > LONGEST_MESSAGE {
            Err(SendError::TooLongForMicrofip { found: len })
        } else if source > LAST_LSAP {
            Err(SendError::NotAMicrofipLsap(source))
        } else if destination.lsap > LAST_LSAP && !destination.is_broadcast() {
            Err(SendError::NotAMicrofipLsap(destination.lsap))
        } else {
            Ok(())
        }
    }
}
