//! The two ways to delimit a frame.

/// The preamble and delimiters around a frame's bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Framing {
    /// WorldFIP, from IEC 61158-2.
    #[default]
    Iec,
    /// The older FIP, from NF C 46-604. How it computes its FCS is not known.
    NfC,
}

impl Framing {
    /// How many bit times a frame of `len` bytes lasts, preamble and delimiters included.
    pub const fn frame_bits(self, len: usize) -> u32 {
        let overhead = match self {
            Self::Iec => 24,
            Self::NfC => 21,
        };
        let len = if len > u32::MAX as usize { u32::MAX } else { len as u32 };
        len.saturating_mul(8).saturating_add(overhead)
    }
}
