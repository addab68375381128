//! Frames to and from the buffers of the `bytes` crate.

use bytes::{Buf, BufMut};

use super::{Fcs, Frame, MAX_FRAME_LEN, ParseError, SerializeError};

impl<'a> Frame<'a> {
    /// Reads all that remains of `buf` as one frame. A [`Buf`] may be in pieces, so the frame is
    /// gathered in `scratch`, which it then borrows.
    ///
    /// ```
    /// use bytes::Buf;
    /// use fip_dll::{Fcs, Frame, Identifier, MAX_FRAME_LEN};
    ///
    /// let mut scratch = [0; MAX_FRAME_LEN];
    /// let pieces = [0x03, 0x14].chain(&[0x05, 0xe6, 0xa9][..]);
    /// let frame = Frame::from_buf(pieces, &mut scratch, Fcs::Included)?;
    /// assert_eq!(frame, Frame::IdDat(Identifier(0x1405)));
    ///
    /// let mut sent = Vec::new();
    /// frame.put(&mut sent, Fcs::Included)?;
    /// assert_eq!(sent, [0x03, 0x14, 0x05, 0xe6, 0xa9]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// More remains than any frame has, in which case none is taken, or as [`parse`](Self::parse).
    pub fn from_buf(
        mut buf: impl Buf,
        scratch: &'a mut [u8; MAX_FRAME_LEN],
        fcs: Fcs,
    ) -> Result<Self, ParseError> {
        let found = buf.remaining().try_into().unwrap_or(u16::MAX);
        let bytes = scratch.get_mut(..buf.remaining()).ok_or(ParseError::TooLong { found })?;
        buf.copy_to_slice(bytes);
        Self::parse(bytes, fcs)
    }

    /// Appends the frame to `buf`.
    ///
    /// # Errors
    ///
    /// The payload is over its limit, or `buf` has no room. Nothing is written then.
    pub fn put(&self, mut buf: impl BufMut, fcs: Fcs) -> Result<(), SerializeError> {
        let mut scratch = [0; MAX_FRAME_LEN];
        let bytes = self.write(&mut scratch, fcs)?;
        let (needed, found) = (bytes.len(), buf.remaining_mut());
        if found < needed {
            return Err(SerializeError::BufferTooSmall { needed, found });
        }
        buf.put_slice(bytes);
        Ok(())
    }
}
