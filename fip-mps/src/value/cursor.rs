//! Places in a value's bytes.

use super::{DecodeError, Value};

/// Where [`Value::encode`] writes. It has room for the value's length, and takes no more.
#[derive(Debug)]
pub struct ValueWriter<'a> {
    rest: core::slice::IterMut<'a, u8>,
}

impl<'a> ValueWriter<'a> {
    #[inline]
    pub(super) fn new(buffer: &'a mut [u8]) -> Self {
        Self { rest: buffer.iter_mut() }
    }

    /// Writes the next part of the value.
    #[inline]
    pub fn put<T: Value>(&mut self, part: &T) {
        part.encode(self);
    }

    #[inline]
    pub(super) fn put_bytes(&mut self, bytes: &[u8]) {
        bytes.iter().zip(&mut self.rest).for_each(|(from, to)| *to = *from);
    }
}

/// Where [`Value::decode`] reads.
#[derive(Clone, Debug)]
pub struct ValueReader<'a> {
    rest: &'a [u8],
    len: usize,
}

impl<'a> ValueReader<'a> {
    #[inline]
    pub(super) const fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, len: bytes.len() }
    }

    /// Reads the next part of the value.
    ///
    /// # Errors
    ///
    /// The next bytes are not a `T`.
    #[inline]
    pub fn take<T: Value>(&mut self) -> Result<T, DecodeError> {
        T::decode(self)
    }

    /// The error to give if the next part is not `expected`.
    pub const fn invalid(&self, expected: &'static str) -> DecodeError {
        DecodeError::Invalid { expected, offset: self.offset() }
    }

    #[inline]
    pub(super) fn take_bytes<const N: usize>(&mut self) -> Result<[u8; N], DecodeError> {
        let expected = self.offset().saturating_add(N);
        let too_short = DecodeError::WrongLength { expected, found: self.len };
        let (bytes, rest) = self.rest.split_first_chunk().ok_or(too_short)?;
        self.rest = rest;
        Ok(*bytes)
    }

    const fn offset(&self) -> usize {
        self.len.saturating_sub(self.rest.len())
    }
}
