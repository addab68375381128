//! The byte that follows a value with a refreshment status.

use core::fmt;

bitflags::bitflags! {
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    struct Bits: u8 {
        const REFRESHED = 1 << 0;
        const SIGNIFICANT = 1 << 2;
    }
}

/// What a producer says of its value.
///
/// ```
/// use fip_mps::Status;
///
/// assert_eq!(Status::from_byte(0x05), Status::VALID);
/// assert_eq!(Status::from_byte(0x04).to_string(), "not refreshed, significant");
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Status(Bits);

impl Status {
    /// Refreshed and significant.
    pub const VALID: Self = Self::new(true, true);
    /// Neither refreshed nor significant.
    pub const INVALID: Self = Self::new(false, false);

    /// A status from its two flags.
    #[inline]
    pub const fn new(refreshed: bool, significant: bool) -> Self {
        let refreshed = if refreshed { Bits::REFRESHED } else { Bits::empty() };
        let significant = if significant { Bits::SIGNIFICANT } else { Bits::empty() };
        Self(refreshed.union(significant))
    }

    /// Reads bits 0 and 2, and ignores the others.
    #[inline]
    pub const fn from_byte(byte: u8) -> Self {
        Self(Bits::from_bits_truncate(byte))
    }

    /// The byte as it is sent.
    #[inline]
    pub const fn to_byte(self) -> u8 {
        self.0.bits()
    }

    /// Whether the producer's application wrote the value within its production period.
    pub const fn is_refreshed(self) -> bool {
        self.0.contains(Bits::REFRESHED)
    }

    /// Whether the producer stands by the value.
    pub const fn is_significant(self) -> bool {
        self.0.contains(Bits::SIGNIFICANT)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let not = |flag| if flag { "" } else { "not " };
        write!(
            f,
            "{}refreshed, {}significant",
            not(self.is_refreshed()),
            not(self.is_significant())
        )
    }
}

impl fmt::Debug for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Status({self})")
    }
}

#[cfg(feature = "defmt")]
impl defmt::Format for Status {
    fn format(&self, f: defmt::Formatter<'_>) {
        let (refreshed, significant) = (self.is_refreshed(), self.is_significant());
        defmt::write!(
            f,
            "Status(refreshed: {=bool}, significant: {=bool})",
            refreshed,
            significant
        );
    }
}
