//! Settings as bytes to store. Every later release must read version 1.

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};

use super::Settings;
use crate::{Description, Function, Identifier, Incoherence, OperationalConfig};
use crate::{OperationalError, StationAddress, Tag, copy_prefix};

const MAGIC: [u8; 4] = *b"FIPS";
const VERSION: u8 = 1;
/// Saves are rare, so a table is not worth its flash.
const CHECKSUM: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);
const NO_DESCRIPTION: [u8; Description::LEN] = [0; _];
const RESERVED: [u8; 2] = [0; 2];

/// Why some bytes are not an image of [`Settings`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ImageError {
    /// Every byte is 0xff, or every byte is 0.
    #[error("no settings were saved here")]
    Erased,
    /// They do not begin with `FIPS`.
    #[error("expected \"FIPS\" at the start, found \"{}\"", .0.escape_ascii())]
    NotAnImage([u8; 4]),
    /// The image is of a version that this release does not know.
    #[error("expected an image of version 1, found version {0}")]
    UnknownVersion(u8),
    /// There are too few bytes, or too many.
    #[error("expected {expected} bytes, found {found}")]
    BadLength {
        /// How many there should be.
        expected: usize,
        /// How many there are.
        found: usize,
    },
    /// The checksum does not match the bytes before it.
    #[error("bad checksum: expected {expected:08x}, found {found:08x}")]
    BadChecksum {
        /// The checksum of the bytes given.
        expected: u32,
        /// The checksum stored.
        found: u32,
    },
    /// The checksum is right, but a description is one that a device refuses.
    #[error("bad description: {0}")]
    BadDescription(Incoherence),
    /// The checksum is right, but the operational configuration is one that a device refuses.
    #[error("bad operational configuration: {0}")]
    BadOperational(OperationalError),
    /// The checksum is right, but a flag, a reserved byte or a description's place is not.
    #[error("the byte at offset {offset} has a value that version 1 does not allow")]
    BadField {
        /// The first byte at fault.
        offset: usize,
    },
    /// In [`SettingsSlots`](super::SettingsSlots), the slot's last write or erasure was cut short.
    #[error("the slot's sequence number is incomplete")]
    Unfinished,
}

impl Settings {
    /// The length of an image.
    pub const IMAGE_LEN: usize = 72;

    /// The settings as a versioned image with a CRC-32, to store as they are or through
    /// [`SettingsSlots`](super::SettingsSlots).
    pub fn to_image(&self) -> [u8; Self::IMAGE_LEN] {
        let address = self.address.unwrap_or_default();
        let user = self.user.map(|held| held.map_or(NO_DESCRIPTION, Description::to_bytes));
        let fields: [&[u8]; _] = [
            &MAGIC,
            &[VERSION, self.address.is_some().into(), self.segment, address.0],
            &self.tag.to_bytes(),
            user.as_flattened(),
            &self.operational.to_bytes(),
            &self.destination.0.to_be_bytes(),
            &RESERVED,
        ];
        let mut image = [0; Self::IMAGE_LEN];
        let [covered @ .., a, b, c, d] = &mut image;
        let mut rest = covered.as_mut_slice();
        for field in fields {
            copy_prefix(rest, field);
            rest = rest.get_mut(field.len()..).unwrap_or_default();
        }
        [*a, *b, *c, *d] = CHECKSUM.checksum(covered).to_be_bytes();
        image
    }

    /// Reads an image that this release or an earlier one wrote.
    ///
    /// # Errors
    ///
    /// The bytes are erased, foreign, of a later version, cut short or damaged, or hold settings that
    /// no device could have.
    pub fn from_image(image: &[u8]) -> Result<Self, ImageError> {
        let bad_length = ImageError::BadLength { expected: Self::IMAGE_LEN, found: image.len() };
        let &[a, b, c, d, version, ..] = image else { return Err(bad_length) };
        if is_erased(image) {
            return Err(ImageError::Erased);
        } else if [a, b, c, d] != MAGIC {
            return Err(ImageError::NotAnImage([a, b, c, d]));
        } else if version != VERSION {
            return Err(ImageError::UnknownVersion(version));
        }
        let image: &[u8; Self::IMAGE_LEN] = image.try_into().map_err(|_| bad_length)?;
        let [covered @ .., a, b, c, d] = image;
        let (expected, found) = (CHECKSUM.checksum(covered), u32::from_be_bytes([*a, *b, *c, *d]));
        if expected != found {
            return Err(ImageError::BadChecksum { expected, found });
        }
        let settings = Self::from_fields(covered)?;
        // Whatever reading passed over must be as writing leaves it.
        match settings.to_image().iter().zip(image).position(|(written, read)| written != read) {
            Some(offset) => Err(ImageError::BadField { offset }),
            None => Ok(settings),
        }
    }

    fn from_fields(mut rest: &[u8]) -> Result<Self, ImageError> {
        let [_, _, _, _, _version, is_baptized, segment, address] = take(&mut rest);
        let mut settings = Self { tag: Tag::from_bytes(take(&mut rest)), ..Self::BLANK };
        if is_baptized != 0 {
            (settings.address, settings.segment) = (Some(StationAddress(address)), segment);
        }
        for _ in Function::USER {
            let bytes = take(&mut rest);
            if bytes != NO_DESCRIPTION {
                let description = Description::from_bytes(bytes);
                settings.describe(description).map_err(ImageError::BadDescription)?;
            }
        }
        let operational = OperationalConfig::from_bytes(take(&mut rest));
        settings.adopt_operational(operational.map_err(ImageError::BadOperational)?);
        settings.destination = Identifier(u16::from_be_bytes(take(&mut rest)));
        Ok(settings)
    }
}

/// The next field of an image whose length is known to be right.
fn take<const N: usize>(input: &mut &[u8]) -> [u8; N] {
    let mut field = [0; N];
    copy_prefix(&mut field, input.split_off(..N).unwrap_or_default());
    field
}

pub(super) fn is_erased(bytes: &[u8]) -> bool {
    [0xff, 0].iter().any(|blank| bytes.iter().all(|byte| byte == blank))
}
