//! What an RP_DAT carries: PDUs, and the values that network management and nanoFIP define.

mod command;
mod compact;
mod fault;
mod full;
mod identification;
mod identification_error;
mod nanofip;
mod nanofip_status;
mod pdu;
mod presence;
mod status;

pub use command::ServiceCommand;
pub use compact::CompactIdentification;
pub use fault::ValueFault;
pub use full::FullIdentification;
pub use identification::Identification;
pub use identification_error::IdentificationError;
pub use nanofip::{NanofipBroadcast, NanofipReset, NanofipVariable};
pub use nanofip_status::NanofipStatus;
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
