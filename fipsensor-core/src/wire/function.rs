//! What each variable of a FIPSENSOR is for.

use core::fmt;

use crate::{Identifier, StationAddress};

/// The function code of a variable. Codes 0 to 5 are preconfigured, and the user describes 6 to 9.
///
/// ```
/// use fipsensor_core::{Function, Identifier, StationAddress};
///
/// let id = Function::READ_BACK.identifier(StationAddress(0x59));
/// assert_eq!(id, Some(Identifier(0x2159)));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Function(pub u8);

impl Function {
    /// 0x10XX: vendor, model, version and tag.
    pub const IDENTIFICATION: Self = Self(0);
    /// 0x20XX: takes one [`Description`](crate::Description).
    pub const LOAD: Self = Self(1);
    /// 0x21XX: gives the [`DescriptionList`](crate::DescriptionList).
    pub const READ_BACK: Self = Self(2);
    /// 0x14XX: shows that the device is there, and carries its aperiodic requests.
    pub const PRESENCE: Self = Self(3);
    /// 0x9000: takes a [`Tag`](crate::Tag).
    pub const TAG: Self = Self(4);
    /// 0x9001: takes a [`Baptism`](crate::Baptism).
    pub const ADDRESS: Self = Self(5);
    /// Carries serial data both ways, in message mode.
    pub const SERIAL_MESSAGES: Self = Self(6);
    /// Carries each [`Command`](crate::Command) and its answer.
    pub const CONFIGURATION_MESSAGES: Self = Self(7);
    /// Carries what the serial line received, in variable mode.
    pub const SERIAL_RECEPTION: Self = Self(8);
    /// Carries what the serial line is to transmit, in variable mode.
    pub const SERIAL_TRANSMISSION: Self = Self(9);
    /// Reserved: firmware 2.0.x does not use it.
    pub const SYNCHRONIZATION: Self = Self(10);

    /// The functions that the user describes.
    pub(crate) const USER: [Self; 4] = [
        Self::SERIAL_MESSAGES,
        Self::CONFIGURATION_MESSAGES,
        Self::SERIAL_RECEPTION,
        Self::SERIAL_TRANSMISSION,
    ];

    /// The preconfigured function that `id` has on some device, if any.
    pub const fn of(id: Identifier) -> Option<Self> {
        Some(match id.0.to_be_bytes() {
            [0x10, _] => Self::IDENTIFICATION,
            [0x20, _] => Self::LOAD,
            [0x21, _] => Self::READ_BACK,
            [0x14, _] => Self::PRESENCE,
            [0x90, 0x00] => Self::TAG,
            [0x90, 0x01] => Self::ADDRESS,
            _ => return None,
        })
    }

    /// The identifier of a preconfigured variable, on the device at `address`.
    pub const fn identifier(self, address: StationAddress) -> Option<Identifier> {
        let bytes = match self {
            Self::IDENTIFICATION => [0x10, address.0],
            Self::LOAD => [0x20, address.0],
            Self::READ_BACK => [0x21, address.0],
            Self::PRESENCE => [0x14, address.0],
            Self::TAG => [0x90, 0x00],
            Self::ADDRESS => [0x90, 0x01],
            _ => return None,
        };
        Some(Identifier(u16::from_be_bytes(bytes)))
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::IDENTIFICATION => "identification",
            Self::LOAD => "description loading",
            Self::READ_BACK => "description read-back",
            Self::PRESENCE => "presence",
            Self::TAG => "tag",
            Self::ADDRESS => "address",
            Self::SERIAL_MESSAGES => "serial messages",
            Self::CONFIGURATION_MESSAGES => "configuration messages",
            Self::SERIAL_RECEPTION => "serial reception",
            Self::SERIAL_TRANSMISSION => "serial transmission",
            Self::SYNCHRONIZATION => "synchronisation",
            Self(code) => return write!(f, "function {code:#04x}"),
        })
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
