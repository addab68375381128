//! The names that a device gives in 0x10XX.

use core::fmt;

use fip_mps::FullIdentification;

use super::padded;
use crate::copy_prefix;

/// A device's vendor, model and version: ASCII of at most 16, 20 and 8 characters.
///
/// Assumed: each is padded with spaces, as the tag is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Identity {
    vendor: [u8; 16],
    model: [u8; 20],
    version: [u8; 8],
}

/// Why some names cannot be an [`Identity`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum IdentityError {
    /// The vendor is too long, or not ASCII.
    #[error("the vendor must be at most 16 ASCII characters")]
    Vendor,
    /// The model is too long, or not ASCII.
    #[error("the model must be at most 20 ASCII characters")]
    Model,
    /// The version is too long, or not ASCII.
    #[error("the version must be at most 8 ASCII characters")]
    Version,
}

impl Identity {
    pub(crate) const DEFAULT: Self = Self {
        vendor: *b"fipsensor-core  ",
        model: *b"FIPSENSOR           ",
        version: *b"2.0.0   ",
    };

    /// These three names.
    ///
    /// # Errors
    ///
    /// One is too long, or is not ASCII.
    pub const fn new(vendor: &str, model: &str, version: &str) -> Result<Self, IdentityError> {
        match (padded(vendor), padded(model), padded(version)) {
            (Some(vendor), Some(model), Some(version)) => Ok(Self { vendor, model, version }),
            (None, ..) => Err(IdentityError::Vendor),
            (_, None, _) => Err(IdentityError::Model),
            (.., None) => Err(IdentityError::Version),
        }
    }

    /// What a device gave in 0x10XX. A name that is longer than the manual allows is cut short.
    pub(crate) fn from_names(names: FullIdentification<'_>) -> Self {
        let mut identity = Self { vendor: [b' '; _], model: [b' '; _], version: [b' '; _] };
        copy_prefix(&mut identity.vendor, names.vendor);
        copy_prefix(&mut identity.model, names.model);
        copy_prefix(&mut identity.version, names.version);
        identity
    }

    pub(crate) const fn names(&self) -> FullIdentification<'_> {
        FullIdentification::new(&self.vendor, &self.model, &self.version)
    }

    /// Who makes the device, without padding. A device on the bus may give any bytes.
    pub fn vendor(&self) -> &[u8] {
        without_padding(&self.vendor)
    }

    /// What it is, without padding.
    pub fn model(&self) -> &[u8] {
        without_padding(&self.model)
    }

    /// The version of its firmware, without padding.
    pub fn version(&self) -> &[u8] {
        without_padding(&self.version)
    }
}

fn without_padding(mut name: &[u8]) -> &[u8] {
    while let [rest @ .., 0 | b' '] = name {
        name = rest;
    }
    name
}

/// Each name in quotes. All but printable ASCII is escaped.
impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.names().fmt(f)
    }
}

/// `fipsensor-core`, `FIPSENSOR` and `2.0.0`, the firmware whose manual the device follows.
impl Default for Identity {
    fn default() -> Self {
        Self::DEFAULT
    }
}
