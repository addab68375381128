//! The names of variables, stations and message ends.

use core::fmt;

/// The 16-bit name of a variable, the same on the whole bus.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Identifier(pub u16);

/// A station's physical address.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct StationAddress(pub u8);

/// One end of a message: a service access point (LSAP) on a segment.
///
/// An LSAP is numbered like the variable that carries its messages.
///
/// ```
/// use fip_dll::{Identifier, MessageAddress};
///
/// assert_eq!(MessageAddress::local(Identifier(0x6000)).to_string(), "0x6000/0");
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct MessageAddress {
    /// The access point.
    pub lsap: Identifier,
    /// The segment. Every station takes 0 for its own.
    pub segment: u8,
}

impl MessageAddress {
    /// Every station of this segment. A broadcast is never acknowledged.
    pub const BROADCAST: Self = Self::local(Identifier(0xFFFF));

    /// The access point `lsap` on `segment`.
    pub const fn new(lsap: Identifier, segment: u8) -> Self {
        Self { lsap, segment }
    }

    /// The access point `lsap` on this segment.
    pub const fn local(lsap: Identifier) -> Self {
        Self::new(lsap, 0)
    }

    /// Whether this is the broadcast access point, on any segment.
    pub const fn is_broadcast(self) -> bool {
        self.lsap.0 == Self::BROADCAST.lsap.0
    }

    /// Whether a station of `segment` takes messages sent here.
    pub const fn reaches_segment(self, segment: u8) -> bool {
        self.segment == 0 || self.segment == segment
    }
}

impl fmt::Display for Identifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#06x}", self.0)
    }
}

impl fmt::Display for StationAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#04x}", self.0)
    }
}

impl fmt::Display for MessageAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.lsap, self.segment)
    }
}

macro_rules! debug_as_display {
    ($($name:ty),*) => {$(
        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                fmt::Display::fmt(self, f)
            }
        }
    )*};
}

debug_as_display!(Identifier, StationAddress, MessageAddress);
