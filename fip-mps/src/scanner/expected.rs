//! The stations that a bus should have, and how it can differ from that.

use fip_dll::StationAddress;

use crate::{Identification, MAX_VALUE_LEN};

/// A station that should be on the bus, for [`Scanner::expect`](crate::Scanner::expect).
///
/// ```
/// use fip_mps::{CompactIdentification, ExpectedStation, FullIdentification, StationAddress};
///
/// let expected = [
///     ExpectedStation::any(StationAddress(0)),
///     ExpectedStation::new(StationAddress(5), CompactIdentification::new(0x00cc, 0x0f00)),
///     ExpectedStation::new(StationAddress(6), FullIdentification::new(b"Acme", b"Pump", b"2"))
///         .exactly(),
/// ];
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ExpectedStation<'a> {
    pub(super) address: StationAddress,
    pub(super) kind: Option<Identification<'a>>,
    pub(super) is_exact: bool,
}

impl<'a> ExpectedStation<'a> {
    /// A station of the [same kind](Identification::is_same_kind) as `identification`, in any version.
    pub fn new(address: StationAddress, identification: impl Into<Identification<'a>>) -> Self {
        Self { address, kind: Some(identification.into()), is_exact: false }
    }

    /// A station of any kind. It need only answer for its presence.
    pub const fn any(address: StationAddress) -> Self {
        Self { address, kind: None, is_exact: false }
    }

    /// Makes every field count, such as the version and the tag name. Padding still does not.
    #[must_use]
    pub const fn exactly(self) -> Self {
        Self { is_exact: true, ..self }
    }

    /// Its address.
    pub const fn address(&self) -> StationAddress {
        self.address
    }
}

/// A way in which the stations of a bus differ from those expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Mismatch {
    /// An expected station has left several questions in a row for its presence unanswered.
    #[error("station {0} is missing")]
    Missing(StationAddress),
    /// A station has answered at an address where none is expected.
    #[error("station {0} is not expected")]
    Unexpected(StationAddress),
    /// A station's identification is not the one expected.
    #[error("station {0} is of another kind")]
    OtherKind(StationAddress),
    /// A station of an expected kind is present, but its identification is unsound or does not come.
    #[error("station {0} does not say what it is")]
    Unidentified(StationAddress),
}

impl Mismatch {
    /// The station that it is about.
    pub const fn address(&self) -> StationAddress {
        let (Self::Missing(address)
        | Self::Unexpected(address)
        | Self::OtherKind(address)
        | Self::Unidentified(address)) = *self;
        address
    }
}

/// Why a scanner did not take a set of expected stations. It is then unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ExpectError {
    /// The scanner would never look for this station.
    #[error("{0} is outside the addresses that the scanner watches")]
    NotWatched(StationAddress),
    /// Two stations have this address.
    #[error("{0} is expected twice")]
    Duplicate(StationAddress),
    /// No station can send the identification that is expected at this address.
    #[error("the identification expected of {0} is over {MAX_VALUE_LEN} bytes")]
    TooLong(StationAddress),
    /// There are too few slots that no present station has.
    #[error("{needed} stations are expected, and {free} slots are free for them")]
    Full {
        /// How many stations are expected.
        needed: usize,
        /// How many slots there are for them.
        free: usize,
    },
}
