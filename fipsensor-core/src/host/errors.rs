//! What a host refuses to do.

use crate::{Identifier, OperationalError, StationAddress, Tag};

/// Why a [`Host`](crate::Host) refused a call. Nothing has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum HostError {
    /// The host has no gateway at this address.
    #[error("no gateway has the address {0}")]
    Unknown(StationAddress),
    /// Every slot of the table holds a gateway.
    #[error("all {slots} slots of the table are in use")]
    TableFull {
        /// How many there are.
        slots: usize,
    },
    /// The settings are those of a blank device.
    #[error("the settings have no address: baptise the device first")]
    NoAddress,
    /// Two devices have one address, as all new devices do.
    #[error("{tag:?} and {other:?} both have the address {address}: baptise one with another")]
    SameAddress {
        /// The address.
        address: StationAddress,
        /// The device that was refused.
        tag: Tag,
        /// The device that is in the table.
        other: Tag,
    },
    /// Two gateways have one identifier among their variables and ports, as all new devices do.
    #[error("{tag:?} and {other:?} both use the identifier {id}")]
    SameIdentifier {
        /// The identifier.
        id: Identifier,
        /// The device that was refused.
        tag: Tag,
        /// The device that is in the table.
        other: Tag,
    },
    /// A variable of the device has the identifier of its port or of the host's access point, or the
    /// port is the broadcast address.
    #[error("{id} cannot be the host's access point for {tag:?}: it has another use")]
    BadAccessPoint {
        /// The identifier.
        id: Identifier,
        /// The device.
        tag: Tag,
    },
    /// The blocks do not fit the serial variables, or a `wd` has more than 8 bytes of data.
    #[error(transparent)]
    Operational(OperationalError),
    /// The last job that the caller started for this gateway has not finished.
    #[error("the gateway at {0} is still busy with a job")]
    Busy(StationAddress),
    /// The device has no variable of code 7 to send a command to.
    #[error("the gateway at {0} has no variable for configuration messages")]
    NoConfigurationMessages(StationAddress),
}
