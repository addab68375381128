//! Strings of a fixed length on the wire.

use core::fmt::{self, Write};

use super::{DecodeError, Value, ValueReader, ValueWriter};

/// A string of up to `N` bytes. On the wire it is padded with zeros, and ends at the first.
///
/// ```
/// use fip_mps::{Text, Value};
///
/// assert_eq!(Text::<4>::new("bar")?.to_bytes(), *b"bar\0");
/// assert_eq!(Text::<4>::from_bytes(b"Pa\0\0")?.as_str(), "Pa");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Text<const N: usize>([u8; N]);

/// Why a string is not a [`Text`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum TextError {
    /// It does not fit.
    #[error("the text can have at most {limit} bytes, not {found}")]
    TooLong {
        /// The room.
        limit: usize,
        /// Its length.
        found: usize,
    },
    /// It would be cut short on the wire.
    #[error("the text holds a zero byte")]
    ZeroByte,
}

impl<const N: usize> Text<N> {
    /// A copy of `text`.
    ///
    /// # Errors
    ///
    /// It is over `N` bytes, or holds a zero.
    pub fn new(text: &str) -> Result<Self, TextError> {
        if text.len() > N {
            return Err(TextError::TooLong { limit: N, found: text.len() });
        }
        if text.bytes().any(|byte| byte == 0) {
            return Err(TextError::ZeroByte);
        }
        let mut bytes = [0; N];
        crate::copy_prefix(&mut bytes, text.as_bytes());
        Ok(Self(bytes))
    }

    /// The string, without its padding. One from the bus may hold control characters.
    pub fn as_str(&self) -> &str {
        before_zero(&self.0).unwrap_or_default()
    }
}

fn before_zero(bytes: &[u8]) -> Option<&str> {
    let len = bytes.iter().take_while(|&&byte| byte != 0).count();
    str::from_utf8(bytes.get(..len)?).ok()
}

impl<const N: usize> Value for Text<N> {
    const LEN: usize = N;

    fn encode(&self, writer: &mut ValueWriter<'_>) {
        writer.put_bytes(&self.0);
    }

    fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
        let invalid = reader.invalid("UTF-8 text");
        let bytes = reader.take_bytes::<N>()?;
        before_zero(&bytes).and_then(|text| Self::new(text).ok()).ok_or(invalid)
    }
}

impl<const N: usize> Default for Text<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> core::str::FromStr for Text<N> {
    type Err = TextError;

    fn from_str(text: &str) -> Result<Self, TextError> {
        Self::new(text)
    }
}

/// The string, with whatever is not printable escaped.
impl<const N: usize> fmt::Display for Text<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().chars().try_for_each(|character| match character {
            '"' | '\'' => f.write_char(character),
            _ => write!(f, "{}", character.escape_debug()),
        })
    }
}

impl<const N: usize> fmt::Debug for Text<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.as_str(), f)
    }
}

#[cfg(feature = "defmt")]
impl<const N: usize> defmt::Format for Text<N> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{=[u8]:a}", self.as_str().as_bytes());
    }
}
