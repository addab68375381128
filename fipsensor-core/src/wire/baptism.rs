//! The values of 0x9000 and 0x9001.

use core::fmt;
use core::str::FromStr;

use crate::StationAddress;

/// A station's name, and the value of 0x9000: 16 bytes of ASCII, padded with spaces.
///
/// ```
/// use fipsensor_core::Tag;
///
/// let tag = Tag::new("n951101-1-5")?;
/// assert_eq!(&tag.to_bytes(), b"n951101-1-5     ");
/// assert_eq!(tag.to_string(), "n951101-1-5");
/// # Ok::<(), fipsensor_core::TagError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Tag([u8; Tag::LEN]);

/// Why some text cannot be a [`Tag`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum TagError {
    /// It is not all ASCII.
    #[error("a tag must be ASCII")]
    NotAscii,
    /// It has more than 16 characters.
    #[error("a tag has at most 16 characters, not {found}")]
    TooLong {
        /// How many it has.
        found: usize,
    },
}

impl Tag {
    /// The length of every tag.
    pub const LEN: usize = 16;
    /// All spaces.
    pub const BLANK: Self = Self([b' '; Self::LEN]);

    /// `name`, padded with spaces.
    ///
    /// # Errors
    ///
    /// It is not ASCII, or is longer than 16 characters.
    pub const fn new(name: &str) -> Result<Self, TagError> {
        match super::padded(name) {
            Some(bytes) => Ok(Self(bytes)),
            None if name.is_ascii() => Err(TagError::TooLong { found: name.len() }),
            None => Err(TagError::NotAscii),
        }
    }

    /// Any 16 bytes, as a device takes them.
    pub const fn from_bytes(bytes: [u8; Self::LEN]) -> Self {
        Self(bytes)
    }

    /// The bytes on the wire.
    pub const fn to_bytes(self) -> [u8; Self::LEN] {
        self.0
    }
}

impl FromStr for Tag {
    type Err = TagError;
    fn from_str(name: &str) -> Result<Self, TagError> {
        Self::new(name)
    }
}

/// Leaves out the padding, and escapes what is not printable.
impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut name = self.0.as_slice();
        while let [rest @ .., b' '] = name {
            name = rest;
        }
        name.escape_ascii().fmt(f)
    }
}

impl fmt::Debug for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

/// The value of 0x9001: the station named `tag` is to take this address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Baptism {
    /// The segment that the station will be on.
    pub segment: u8,
    /// Its physical address.
    pub address: StationAddress,
    /// Its name.
    pub tag: Tag,
}

impl Baptism {
    /// The length of the value.
    pub const LEN: usize = 2 + Tag::LEN;

    /// Reads the value. Any bytes are one.
    pub const fn from_bytes(bytes: [u8; Self::LEN]) -> Self {
        let [segment, address, tag @ ..] = bytes;
        Self { segment, address: StationAddress(address), tag: Tag(tag) }
    }

    /// The bytes on the wire.
    pub const fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        let [segment, address, tag @ ..] = &mut bytes;
        (*segment, *address, *tag) = (self.segment, self.address.0, self.tag.0);
        bytes
    }
}

impl fmt::Display for Baptism {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "address {} on segment {} for {:?}", self.address, self.segment, self.tag)
    }
}
