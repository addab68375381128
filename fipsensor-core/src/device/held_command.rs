//! A command, between its arrival and its acknowledgement.

use crate::{Instant, MessageAddress, OperationalConfig};

/// The length of a `wd` that writes the whole configuration. A longer message changes nothing.
pub(super) const LONGEST_COMMAND: usize = 4 + OperationalConfig::LEN;

/// A message that waits to be carried out, because that would delay its acknowledgement.
#[derive(Clone, Copy, Debug)]
pub(super) struct HeldCommand {
    pub(super) at: Instant,
    pub(super) source: MessageAddress,
    pub(super) len: u8,
    pub(super) bytes: [u8; LONGEST_COMMAND],
}
