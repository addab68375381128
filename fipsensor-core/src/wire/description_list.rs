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

    /// Puts `description` into the list in `value`, in place of any other of its function. The list
    /// stays in order of identifier. A value of all zeros is an empty list.
    #[inline(never)]
    pub(crate) fn put(value: &mut [u8], description: Description) {
        let Some((count, rest)) = value.split_first_mut() else { return };
        let entries = rest.as_chunks_mut().0;
        let len = usize::from(*count);
        let same = |entry| Description::from_bytes(entry).function() == description.function();
        let index = entries.iter().take(len).copied().position(same).unwrap_or(len);
        let Some(entry) = entries.get_mut(index) else { return };
        *entry = description.to_bytes();
        *count = count.saturating_add(u8::from(index == len));

        // Only the new entry is out of order, so one pass each way from it sorts the list.
        let id = |entry| Description::from_bytes(entry).id();
        for first in (index..len.saturating_sub(1)).chain((0..index).rev()) {
            if let Some([a, b, ..]) = entries.get_mut(first..)
                && id(*a) > id(*b)
            {
                core::mem::swap(a, b);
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
