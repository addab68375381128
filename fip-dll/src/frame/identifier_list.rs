//! The payload of an RP_RQ.

use core::fmt;

use crate::Identifier;

/// Identifiers as they lie on the wire: two bytes each, high byte first.
///
/// ```
/// use fip_dll::{Identifier, IdentifierList};
///
/// let list = IdentifierList::new(&[[0x21, 0x59], [0x40, 0x00]]);
/// assert!(list.iter().eq([Identifier(0x2159), Identifier(0x4000)]));
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct IdentifierList<'a>(&'a [[u8; 2]]);

impl<'a> IdentifierList<'a> {
    /// The most identifiers that one frame carries.
    pub const MAX_LEN: usize = super::MAX_DATA_LEN / 2;

    /// Borrows `identifiers`.
    pub const fn new(identifiers: &'a [[u8; 2]]) -> Self {
        Self(identifiers)
    }

    /// How many there are.
    pub const fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub const fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The identifiers, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Identifier> + Clone + use<'a> {
        self.0.iter().map(|&bytes| Identifier(u16::from_be_bytes(bytes)))
    }

    pub(super) const fn as_bytes(&self) -> &'a [u8] {
        self.0.as_flattened()
    }
}

impl fmt::Debug for IdentifierList<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
