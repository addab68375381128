//! A frame on its way to the line, encoded as it is read.

use fip_phy::Encoder;

use crate::{Fcs, Frame, FrameBytes, Instant, Transmit};

/// A frame to put on the line, from a [`Modem`](crate::Modem) or a
/// [`StreamModem`](crate::StreamModem). It is encoded as it is read.
#[derive(Clone, Debug)]
pub struct Signal<'a> {
    start: Instant,
    /// It is within the protocol's limits.
    frame: Frame<'a>,
    encoder: Encoder,
}

impl<'a> Signal<'a> {
    /// `None` if the frame is over the protocol's limits.
    #[inline(always)]
    pub(crate) fn new(transmit: Transmit<'a>, encoder: Encoder) -> Option<Self> {
        transmit.frame.check_len().ok()?;
        Some(Self { start: transmit.at, frame: transmit.frame, encoder })
    }

    /// The frame's length in bytes, from control to FCS.
    #[inline]
    pub(crate) fn frame_len(&self) -> usize {
        self.frame.wire_len(Fcs::Included)
    }

    /// How many bytes its [`half_bits`](Self::half_bits) fill.
    #[inline]
    pub fn packed_len(&self) -> usize {
        self.encoder.packed_len(self.frame_len())
    }

    /// When its first edge is due.
    pub fn start(&self) -> Instant {
        self.start
    }

    /// When its last half-bit ends.
    pub fn end(&self) -> Instant {
        self.start + self.encoder.duration(self.frame_len())
    }

    /// Its edges, for a timer's compare unit.
    pub fn edges(self) -> fip_phy::Edges<FrameBytes<'a>> {
        self.encoder.edges(self.start, self.frame.bytes_of_any_len(Fcs::Included))
    }

    /// Its half-bits, packed 8 to a byte, for an SPI port clocked at twice the bit rate.
    pub fn half_bits(self) -> fip_phy::HalfBits<FrameBytes<'a>> {
        self.encoder.half_bits(self.frame.bytes_of_any_len(Fcs::Included))
    }
}
