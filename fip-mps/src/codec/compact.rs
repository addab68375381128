//! Identification by numbers.

use core::fmt;

use nom::Parser;
use nom::number::complete::{be_u8, be_u16};

use super::{IdentificationError, Parsed, Pdu, PduType, PduWriteError};

/// The profile that nanoFIP reports.
const DEFAULT_PROFILE: u8 = 1;

/// The eight bytes by which MICROFIP and nanoFIP identify themselves.
///
/// ```
/// use fip_mps::{CompactIdentification, Identification};
///
/// let nanofip = Identification::from(CompactIdentification::new(0x00cc, 0x0f00));
/// assert_eq!(nanofip.write(&mut [0; 10])?, [0x52, 8, 1, 0, 0x00, 0xcc, 0x0f, 0x00, 0, 0]);
/// # Ok::<(), fip_mps::PduWriteError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct CompactIdentification {
    /// The communication profile.
    pub profile: u8,
    /// The class of equipment.
    pub class: u8,
    /// The maker's number.
    pub constructor: u16,
    /// The model's number.
    pub model: u16,
    /// The model's version.
    pub version: u8,
    /// Free for the user.
    pub user: u8,
}

impl CompactIdentification {
    /// Profile 1, as nanoFIP has, and 0 in the other fields.
    pub const fn new(constructor: u16, model: u16) -> Self {
        Self { profile: DEFAULT_PROFILE, class: 0, constructor, model, version: 0, user: 0 }
    }

    pub(super) fn parse(value: &[u8]) -> Result<Self, IdentificationError> {
        match fields(value) {
            Ok(([], compact)) => Ok(compact),
            _ => Err(IdentificationError::WrongLength { found: value.len() as u8 }),
        }
    }

    pub(super) fn write<'b>(&self, buffer: &'b mut [u8]) -> Result<&'b [u8], PduWriteError> {
        let ([c0, c1], [m0, m1]) = (self.constructor.to_be_bytes(), self.model.to_be_bytes());
        let value = [self.profile, self.class, c0, c1, m0, m1, self.version, self.user];
        Pdu::new(PduType::COMPACT_IDENTIFICATION, &value).write(buffer)
    }
}

fn fields(input: &[u8]) -> Parsed<'_, CompactIdentification> {
    let (rest, (profile, class, constructor, model, version, user)) =
        (be_u8, be_u8, be_u16, be_u16, be_u8, be_u8).parse(input)?;
    Ok((rest, CompactIdentification { profile, class, constructor, model, version, user }))
}

impl fmt::Display for CompactIdentification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { profile, class, constructor, model, version, user } = self;
        write!(f, "constructor {constructor:#06x}, model {model:#06x}, version {version}, ")?;
        write!(f, "profile {profile}, class {class}, user {user}")
    }
}
