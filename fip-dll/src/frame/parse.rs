//! From bytes to a [`Frame`].

use fip_phy::RunningFcs;

use super::control::ControlFields;
use super::{
    Fcs, Frame, FrameKind, IdentifierList, MAX_DATA_LEN, MAX_MESSAGE_LEN, Message, RawFrame,
};
use crate::{Identifier, MessageAddress};

/// Why some bytes are not a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ParseError {
    /// There is no room for the control byte and, where one is due, the FCS.
    #[error("too short for a frame: {found} bytes")]
    TooShort {
        /// How many bytes there are.
        found: u8,
    },
    /// There are more bytes than any frame has.
    #[error("too long for a frame: {found} bytes")]
    TooLong {
        /// How many bytes there are, or 65535 if there are more.
        found: u16,
    },
    /// The FCS does not match the bytes before it.
    #[error("bad FCS: expected {expected:04x}, found {found:04x}")]
    BadFcs {
        /// The FCS of the bytes received.
        expected: u16,
        /// The FCS received.
        found: u16,
    },
    /// No frame type has this control byte.
    #[error("unknown control byte {0:#04x}")]
    UnknownControl(u8),
    /// The frame type cannot have a payload of this length.
    #[error("{kind} takes {}, not {found}", payload_rule(*kind))]
    BadLength {
        /// The type that the control byte gives.
        kind: FrameKind,
        /// The bytes between control byte and FCS, or 65535 if there are more.
        found: u16,
    },
}

fn payload_rule(kind: FrameKind) -> impl core::fmt::Display {
    core::fmt::from_fn(move |f| match (kind, kind.payload_bounds()) {
        (FrameKind::RpRq1 | FrameKind::RpRq2, (_, most)) => {
            write!(f, "an even number of payload bytes up to {most}")
        }
        (_, (fewest, most)) if fewest == most => write!(f, "{most} payload bytes"),
        (_, (fewest, most)) => write!(f, "{fewest} to {most} payload bytes"),
    })
}

impl<'a> Frame<'a> {
    /// Reads one whole frame, without copying it. Only the FCS costs more with length.
    ///
    /// # Errors
    ///
    /// The FCS, the control byte or the length is wrong, tested in that order.
    #[inline(always)]
    pub fn parse(bytes: &'a [u8], fcs: Fcs) -> Result<Self, ParseError> {
        // An answer is due a turnaround after this frame, so it goes first.
        if let (&[control, high, low, a, b], Fcs::Included) = (bytes, fcs)
            && ControlFields::new(control).is_id_dat()
            && super::fcs(&[control, high, low]) == u16::from_be_bytes([a, b])
        {
            return Ok(Self::IdDat(Identifier(u16::from_be_bytes([high, low]))));
        }
        RawFrame::new(bytes, fcs)?.parse()
    }

    /// As [`parse`](Self::parse), given the FCS over all of `bytes`. No length costs more.
    #[inline(always)]
    pub(crate) fn parse_with_running_fcs(
        bytes: &'a [u8],
        fcs: RunningFcs,
    ) -> Result<Self, ParseError> {
        if let &[control, high, low, _, _] = bytes
            && ControlFields::new(control).is_id_dat()
            && fcs.is_right()
        {
            return Ok(Self::IdDat(Identifier(u16::from_be_bytes([high, low]))));
        }
        Self::parse_any_with_running_fcs(bytes, fcs)
    }

    #[inline(never)]
    fn parse_any_with_running_fcs(bytes: &'a [u8], fcs: RunningFcs) -> Result<Self, ParseError> {
        let raw = RawFrame::new(bytes, Fcs::Included)?;
        match raw.fcs() {
            Some(found) if !fcs.is_right() => {
                Err(ParseError::BadFcs { expected: found ^ fcs.wrong_bits(), found })
            }
            _ => raw.parse_ignoring_fcs(),
        }
    }

    #[inline]
    pub(super) fn from_parts(control: u8, payload: &'a [u8]) -> Result<Self, ParseError> {
        let kind = FrameKind::from_control(control).ok_or(ParseError::UnknownControl(control))?;
        body(kind, ControlFields::new(control), payload).ok_or_else(|| {
            let found = payload.len().try_into().unwrap_or(u16::MAX);
            ParseError::BadLength { kind, found }
        })
    }
}

/// `None` if this kind of frame cannot have a payload of this length.
#[inline]
fn body(kind: FrameKind, fields: ControlFields, payload: &[u8]) -> Option<Frame<'_>> {
    use FrameKind::*;
    let id = || payload.try_into().ok().map(u16::from_be_bytes).map(Identifier);
    let data = || Some(payload).filter(|data| data.len() <= MAX_DATA_LEN);
    match kind {
        IdDat => id().map(Frame::IdDat),
        IdMsg => id().map(Frame::IdMsg),
        IdRq1 | IdRq2 => Some(Frame::IdRq(fields.priority(), id()?)),
        RpDat | RpDatMsg | RpDatRq1 | RpDatRq2 | RpDatRq1Msg | RpDatRq2Msg => {
            Some(Frame::RpDat(fields.requests(), data()?))
        }
        RpRq1 | RpRq2 => match data()?.as_chunks() {
            (ids, []) => Some(Frame::RpRq(fields.priority(), IdentifierList::new(ids))),
            _ => None,
        },
        RpMsgNoAck => message(payload).map(Frame::RpMsgNoAck),
        RpMsgAck => Some(Frame::RpMsgAck(fields.parity(), message(payload)?)),
        RpAckPositive => payload.is_empty().then_some(Frame::RpAckPositive(fields.parity())),
        RpAckNegative => payload.is_empty().then_some(Frame::RpAckNegative(fields.parity())),
        RpFin => payload.is_empty().then_some(Frame::RpFin),
    }
}

#[inline]
fn message(payload: &[u8]) -> Option<Message<'_>> {
    let address = |&[high, low, segment]: &[u8; 3]| MessageAddress {
        lsap: Identifier(u16::from_be_bytes([high, low])),
        segment,
    };
    let (destination, rest) = payload.split_first_chunk()?;
    let (source, data) = rest.split_first_chunk()?;
    let message = Message { destination: address(destination), source: address(source), data };
    (data.len() <= MAX_MESSAGE_LEN).then_some(message)
}
