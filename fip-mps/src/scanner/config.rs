//! A scanner's settings.

use core::num::NonZeroU8;

use fip_dll::{Duration, Identifier, StationAddress, Timing};

const DEFAULT_MISSES: NonZeroU8 = NonZeroU8::new(3).unwrap();

/// What a [`Scanner`](crate::Scanner) asks for, and when it gives a station up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ScannerConfig {
    pub(super) timing: Timing,
    pub(super) carrier: Option<Identifier>,
    pub(super) interval: Duration,
    pub(super) first: StationAddress,
    pub(super) last: StationAddress,
    pub(super) misses: NonZeroU8,
}

impl ScannerConfig {
    /// Never sends: learns only from what the arbiter asks anyway. It watches all 256 addresses, and
    /// gives a station up after three questions in a row without an answer.
    pub const fn new(timing: Timing) -> Self {
        Self {
            timing,
            carrier: None,
            interval: Duration::MAX,
            first: StationAddress(0),
            last: StationAddress(u8::MAX),
            misses: DEFAULT_MISSES,
        }
    }

    /// Also asks for every address itself, at normal priority. A sweep starts `interval` after the
    /// one before it started, or when that ends if it is later. With [`Duration::MAX`] there is one.
    ///
    /// The arbiter needs a variable window, and an ID_DAT or a normal ID_RQ for `carrier`, which no
    /// other node may produce. The scanner answers the ID_DAT with an empty value, and lists up to 16
    /// identifiers a time.
    #[must_use]
    pub const fn sweeping(self, carrier: Identifier, interval: Duration) -> Self {
        Self { carrier: Some(carrier), interval, ..self }
    }

    /// Watches only these two addresses and those between them.
    #[must_use]
    pub const fn with_addresses(self, first: StationAddress, last: StationAddress) -> Self {
        let (first, last) = if first.0 <= last.0 { (first, last) } else { (last, first) };
        Self { first, last, ..self }
    }

    /// Sets how many questions in a row a station must leave unanswered to have disappeared.
    #[must_use]
    pub const fn with_misses(self, misses: NonZeroU8) -> Self {
        Self { misses, ..self }
    }

    pub(super) fn watches(&self, address: StationAddress) -> bool {
        (self.first..=self.last).contains(&address)
    }
}

impl From<Timing> for ScannerConfig {
    fn from(timing: Timing) -> Self {
        Self::new(timing)
    }
}
