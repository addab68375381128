//! Who sent a frame. Nothing on the wire says so, but the identifier that it answers may.

use fip_dll::{Identifier, StationAddress};

/// The high bytes of the identifiers that only the station at the low byte produces.
pub(super) const STATION_VARIABLES: [(u8, &str); 4] =
    [(0x14, "presence"), (0x10, "identification"), (0x06, "0x06XX"), (0x21, "0x21XX")];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sender {
    Arbiter,
    Station(StationAddress),
    /// Whichever station produces this identifier.
    ProducerOf(Identifier),
}

impl Sender {
    /// Who produces an identifier, as far as its number tells.
    pub(super) fn by_convention(identifier: Identifier) -> Self {
        let [high, low] = identifier.0.to_be_bytes();
        if STATION_VARIABLES.iter().any(|&(page, _)| page == high) {
            Self::Station(StationAddress(low))
        } else {
            Self::ProducerOf(identifier)
        }
    }
}
