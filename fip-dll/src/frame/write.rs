//! From a [`Frame`] to bytes.

use fip_phy::RunningFcs;

use super::{
    ADDRESSES_LEN, FCS_LEN, Fcs, Frame, FrameKind, MAX_DATA_LEN, MAX_MESSAGE_LEN, Message,
};

/// Why a frame could not be serialised. Nothing was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SerializeError {
    /// The frame holds more than its type allows.
    #[error("{kind} takes at most {limit} payload bytes, not {found}")]
    PayloadTooLong {
        /// The frame's type.
        kind: FrameKind,
        /// The most bytes allowed between control byte and FCS.
        limit: usize,
        /// How many the frame has.
        found: usize,
    },
    /// The frame does not fit in the buffer.
    #[error("the frame needs {needed} bytes, and the buffer has {found}")]
    BufferTooSmall {
        /// The frame's length.
        needed: usize,
        /// The buffer's length.
        found: usize,
    },
}

/// The payload bytes that a frame holds by value: an identifier or two addresses.
#[derive(Clone, Copy, Debug)]
struct Head {
    /// The next byte is the lowest.
    bytes: u64,
    len: u8,
}

impl<'a> Frame<'a> {
    /// The frame's length in bytes.
    #[inline]
    pub fn wire_len(&self, fcs: Fcs) -> usize {
        let (head, tail) = self.payload_parts();
        1 + usize::from(head.len) + tail.len() + fcs.len()
    }

    /// Serialises into the start of `buffer`, and returns that part of it.
    ///
    /// # Errors
    ///
    /// The payload is over its limit, or the buffer is too small. A buffer of
    /// [`MAX_FRAME_LEN`](crate::MAX_FRAME_LEN) bytes always does.
    #[inline]
    pub fn write<'b>(&self, buffer: &'b mut [u8], fcs: Fcs) -> Result<&'b [u8], SerializeError> {
        self.check_len()?;
        let (head, tail) = self.payload_parts();
        let needed = self.wire_len(fcs);
        let too_small = SerializeError::BufferTooSmall { needed, found: buffer.len() };
        let bytes = buffer.get_mut(..needed).ok_or(too_small)?;

        let (control, payload) = bytes.split_first_mut().ok_or(too_small)?;
        *control = self.control();
        let (fixed, rest) = payload.split_at_mut_checked(head.len.into()).ok_or(too_small)?;
        fixed.iter_mut().zip(head.bytes.to_le_bytes()).for_each(|(to, from)| *to = from);
        crate::copy_prefix(rest, tail);
        if let (Fcs::Included, Some((covered, check))) = (fcs, bytes.split_last_chunk_mut()) {
            *check = super::fcs(covered).to_be_bytes();
        }
        Ok(bytes)
    }

    /// The frame's bytes one at a time, with the FCS computed on the way. The first byte costs the
    /// same for any length, so an answer can start within a short turnaround.
    ///
    /// # Errors
    ///
    /// The payload is over its limit. That of a frame from a [`Machine`](crate::Machine) of this
    /// family never is.
    #[inline(always)]
    pub fn bytes(&self, fcs: Fcs) -> Result<FrameBytes<'a>, SerializeError> {
        self.check_len()?;
        Ok(self.bytes_of_any_len(fcs))
    }

    #[inline(always)]
    pub(crate) fn bytes_of_any_len(&self, fcs: Fcs) -> FrameBytes<'a> {
        let (head, tail) = self.payload_parts();
        FrameBytes {
            head: Head { bytes: head.bytes << 8 | u64::from(self.control()), len: head.len + 1 },
            tail,
            fcs: RunningFcs::new(),
            fcs_left: fcs.len() as u8,
        }
    }

    #[inline]
    pub(crate) fn check_len(&self) -> Result<(), SerializeError> {
        let (head, tail) = self.payload_parts();
        let head_len = usize::from(head.len);
        let tail_limit = if head_len == ADDRESSES_LEN { MAX_MESSAGE_LEN } else { MAX_DATA_LEN };
        if tail.len() <= tail_limit {
            return Ok(());
        }
        let (limit, found) = (head_len + tail_limit, head_len + tail.len());
        Err(SerializeError::PayloadTooLong { kind: self.kind(), limit, found })
    }

    #[inline]
    fn payload_parts(&self) -> (Head, &'a [u8]) {
        const NO_HEAD: Head = Head { bytes: 0, len: 0 };
        match *self {
            Self::IdDat(id) | Self::IdMsg(id) | Self::IdRq(_, id) => {
                (Head { bytes: id.0.swap_bytes().into(), len: 2 }, &[])
            }
            Self::RpDat(_, data) => (NO_HEAD, data),
            Self::RpRq(_, list) => (NO_HEAD, list.as_bytes()),
            Self::RpMsgNoAck(message) | Self::RpMsgAck(_, message) => {
                let Message { destination: to, source: from, data } = message;
                let ([a, b], [c, d]) = (to.lsap.0.to_be_bytes(), from.lsap.0.to_be_bytes());
                let bytes = u64::from_le_bytes([a, b, to.segment, c, d, from.segment, 0, 0]);
                (Head { bytes, len: ADDRESSES_LEN as u8 }, data)
            }
            Self::RpAckPositive(_) | Self::RpAckNegative(_) | Self::RpFin => (NO_HEAD, &[]),
        }
    }
}

/// The bytes of a frame, from [`Frame::bytes`].
#[derive(Clone, Debug)]
pub struct FrameBytes<'a> {
    head: Head,
    tail: &'a [u8],
    fcs: RunningFcs,
    fcs_left: u8,
}

impl Iterator for FrameBytes<'_> {
    type Item = u8;

    #[inline]
    fn next(&mut self) -> Option<u8> {
        let byte = if self.head.len > 0 {
            let byte = self.head.bytes as u8;
            self.head = Head { bytes: self.head.bytes >> 8, len: self.head.len - 1 };
            byte
        } else if let Some(&byte) = self.tail.split_off_first() {
            byte
        } else {
            let fcs = self.fcs.value().to_be_bytes();
            let byte = *fcs.get(FCS_LEN.wrapping_sub(self.fcs_left.into()))?;
            self.fcs_left = self.fcs_left.saturating_sub(1);
            return Some(byte);
        };
        self.fcs.add(byte);
        Some(byte)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = usize::from(self.head.len) + self.tail.len() + usize::from(self.fcs_left);
        (len, Some(len))
    }
}

impl ExactSizeIterator for FrameBytes<'_> {}
impl core::iter::FusedIterator for FrameBytes<'_> {}
