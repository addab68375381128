//! Typed values, and their bytes.

mod cursor;
mod impls;
mod structure;
mod text;

pub use cursor::{ValueReader, ValueWriter};
pub use text::{Text, TextError};

use crate::MAX_VALUE_LEN;

/// A type with a fixed length on the wire, for [`Station::write_value`](crate::Station::write_value)
/// and [`Reading::decode`](crate::Reading::decode).
///
/// The sources give no encoding, so this one is **assumed**. Nothing in the bytes names the type.
///
/// | type | bytes |
/// |---|---|
/// | `bool` | 0x00 or 0xff; any but 0x00 reads as true |
/// | `u8` to `u64`, `i8` to `i64` | two's complement, high byte first |
/// | `f32`, `f64` | IEEE 754, high byte first |
/// | [`Text<N>`] | UTF-8, padded with zeros to `N` |
/// | arrays, tuples, [`structure!`](crate::structure) | each element in turn, with no padding |
///
/// Implement it for an enumeration or another encoding:
///
/// ```
/// use fip_mps::{DecodeError, Value, ValueReader, ValueWriter};
///
/// #[derive(Clone, Copy, Debug, PartialEq)]
/// enum Valve { Shut, Open }
///
/// impl Value for Valve {
///     const LEN: usize = 1;
///     fn encode(&self, writer: &mut ValueWriter<'_>) {
///         writer.put(&(*self as u8));
///     }
///     fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError> {
///         let invalid = reader.invalid("a valve position");
///         match reader.take::<u8>()? {
///             0 => Ok(Self::Shut),
///             1 => Ok(Self::Open),
///             _ => Err(invalid),
///         }
///     }
/// }
///
/// assert_eq!(<(Valve, i16)>::from_bytes(&[1, 0xff, 0xfe]), Ok((Valve::Open, -2)));
/// let error = <[Valve; 2]>::from_bytes(&[0, 7]).unwrap_err();
/// assert_eq!(error.to_string(), "expected a valve position at byte 1");
/// ```
pub trait Value: Sized {
    /// How many bytes it takes: the length to give its [`Variable`](crate::Variable).
    const LEN: usize;

    /// Writes exactly [`LEN`](Self::LEN) bytes.
    fn encode(&self, writer: &mut ValueWriter<'_>);

    /// Reads exactly [`LEN`](Self::LEN) bytes.
    ///
    /// # Errors
    ///
    /// They are not a value of this type.
    fn decode(reader: &mut ValueReader<'_>) -> Result<Self, DecodeError>;

    /// Reads a whole value, such as a message's data.
    ///
    /// # Errors
    ///
    /// `bytes` has the wrong length, or is not a value of this type.
    fn from_bytes(bytes: &[u8]) -> Result<Self, DecodeError> {
        if bytes.len() != Self::LEN {
            return Err(DecodeError::WrongLength { expected: Self::LEN, found: bytes.len() });
        }
        Self::decode(&mut ValueReader::new(bytes))
    }

    /// The value's bytes, such as for a message. An `N` other than [`LEN`](Self::LEN) does not
    /// compile.
    fn to_bytes<const N: usize>(&self) -> [u8; N] {
        const { assert!(N == Self::LEN, "the array must have the value's length") };
        let mut bytes = [0; N];
        self.encode(&mut ValueWriter::new(&mut bytes));
        bytes
    }
}

/// Why some bytes are not a [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DecodeError {
    /// There are too few or too many.
    #[error("expected a value of {expected} bytes, found {found}")]
    WrongLength {
        /// The type's length.
        expected: usize,
        /// How many bytes there are.
        found: usize,
    },
    /// Some of them are not what the type allows.
    #[error("expected {expected} at byte {offset}")]
    Invalid {
        /// What should be there.
        expected: &'static str,
        /// Where that starts.
        offset: usize,
    },
}

/// The bytes of a variable's value.
pub(crate) fn encoded<'b, T: Value>(value: &T, buffer: &'b mut [u8; MAX_VALUE_LEN]) -> &'b [u8] {
    const { assert!(T::LEN <= MAX_VALUE_LEN, "a variable has at most 126 bytes") };
    let bytes = buffer.get_mut(..T::LEN).unwrap_or_default();
    value.encode(&mut ValueWriter::new(bytes));
    bytes
}
