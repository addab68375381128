//! What an RP_DAT carries: PDUs, and the two that network management defines.

mod compact;
mod full;
mod identification;
mod pdu;
mod presence;
mod status;

pub use compact::CompactIdentification;
pub use full::FullIdentification;
pub use identification::{Identification, IdentificationError};
pub use pdu::{MAX_VALUE_LEN, Pdu, PduError, PduType, PduWriteError};
pub use presence::{Presence, PresenceError};
pub use status::Status;

use fip_dll::{Identifier, StationAddress};

type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

/// The identifier whose high byte is `page` and whose low byte is a station's address.
const fn identifier_in(page: u8, station: StationAddress) -> Identifier {
    Identifier(u16::from_be_bytes([page, station.0]))
}

const fn station_in(page: u8, id: Identifier) -> Option<StationAddress> {
    let [high, low] = id.0.to_be_bytes();
    if high == page { Some(StationAddress(low)) } else { None }
}
