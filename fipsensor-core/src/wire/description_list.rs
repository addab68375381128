//! The value of 0x21XX.

use core::fmt;

use crate::{Description, Function};

/// The descriptions that a device holds, as it gives them in 0x21XX: their count, then each in
/// order of identifier, then zeros.
///
/// ```
/// use fipsensor_core::{DescriptionList, Function};
///
/// let mut value = [0; DescriptionList::LEN];
/// value[..9].copy_from_slice(&[1, 0x14, 0x59, 0x03, 0x48, 0x05, 0x50, 0x00, 0x00]);
/// let list = DescriptionList::parse(&value)?;
/// assert!(list.iter().map(|description| description.function()).eq([Function::PRESENCE]));
/// # Ok::<(), fipsensor_core::DescriptionListError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct DescriptionList<'a>(&'a [u8; DescriptionList::LEN]);

/// Why a value is not a [`DescriptionList`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DescriptionListError {
    /// The value is not 126 bytes long.
    #[error("a description list has 126 bytes, not {found}")]
    BadLength {
        /// Its length.
        found: usize,
    },
    /// The count is more than the value can hold.
    #[error("a description list holds at most 15 descriptions, not {found}")]
    TooMany {
        /// The count.
        found: u8,
    },
}

impl DescriptionList<'_> {
    /// The length of the value.
    pub const LEN: usize = 126;

    /// Fills `value` with a list of `descriptions`, which come in any order, one for each function.
    pub(crate) fn write(value: &mut [u8], descriptions: impl Iterator<Item = Description> + Clone) {
        value.fill(0);
        let Some((count, rest)) = value.split_first_mut() else { return };
        // Making a description is slow, so their identifiers are gathered once.
        let mut ids = [u16::MAX; Function::SYNCHRONIZATION.0 as usize];
        ids.iter_mut().zip(descriptions.clone()).for_each(|(id, held)| *id = held.id().0);
        for description in descriptions {
            let rank = ids.iter().filter(|&&other| other < description.id().0).count();
            if let Some(place) = rest.as_chunks_mut().0.get_mut(rank) {
                *place = description.to_bytes();
                *count = count.saturating_add(1);
            }
        }
    }
}

impl<'a> DescriptionList<'a> {
    /// Reads the value, without copying it.
    ///
    /// # Errors
    ///
    /// Its length or its count is wrong.
    pub fn parse(value: &'a [u8]) -> Result<Self, DescriptionListError> {
        let bad_length = |_| DescriptionListError::BadLength { found: value.len() };
        let list = Self(value.try_into().map_err(bad_length)?);
        match list.0[0] {
            found if usize::from(found) > list.iter().len() => {
                Err(DescriptionListError::TooMany { found })
            }
            _ => Ok(list),
        }
    }

    /// The description of `function`, if the device holds one.
    pub fn get(&self, function: Function) -> Option<Description> {
        self.iter().find(|description| description.function() == function)
    }

    /// The descriptions, in the device's order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Description> + Clone + use<'a> {
        let [count, rest @ ..] = self.0;
        rest.as_chunks().0.iter().take((*count).into()).copied().map(Description::from_bytes)
    }

    /// The bytes on the wire.
    pub const fn as_bytes(&self) -> &'a [u8] {
        self.0
    }
}

/// Lists the identifiers.
impl fmt::Display for DescriptionList<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.iter().len() {
            0 => f.write_str("no descriptions")?,
            1 => f.write_str("1 description:")?,
            count => write!(f, "{count} descriptions:")?,
        }
        self.iter().try_for_each(|description| write!(f, " {}", description.id()))
    }
}

impl fmt::Debug for DescriptionList<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
