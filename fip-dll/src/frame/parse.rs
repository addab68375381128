//! From bytes to a [`Frame`].

use fip_phy::RunningFcs;

use super::control::ControlFields;
use super::{
    Fcs, Frame, FrameKind, IdentifierList, MAX_DATA_LEN, MAX_MESSAGE_LEN, Message, ParseError,
    RawFrame,
};
use crate::{Identifier, MessageAddress};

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
