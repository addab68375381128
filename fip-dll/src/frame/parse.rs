//! From bytes to a [`Frame`].

use fip_phy::RunningFcs;
use nom::{IResult, Parser};

use super::control::ControlFields;
use super::{Fcs, Frame, FrameKind, IdentifierList, Message, RawFrame};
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
        match body(kind, ControlFields::new(control), payload) {
            Ok(([], frame)) if payload.len() <= kind.payload_bounds().1 => Ok(frame),
            _ => {
                let found = payload.len().try_into().unwrap_or(u16::MAX);
                Err(ParseError::BadLength { kind, found })
            }
        }
    }
}

type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

#[inline]
fn body(kind: FrameKind, fields: ControlFields, input: &[u8]) -> Parsed<'_, Frame<'_>> {
    use FrameKind::*;
    match kind {
        IdDat => identifier.map(Frame::IdDat).parse(input),
        IdMsg => identifier.map(Frame::IdMsg).parse(input),
        IdRq1 | IdRq2 => identifier.map(|id| Frame::IdRq(fields.priority(), id)).parse(input),
        RpDat | RpDatMsg | RpDatRq1 | RpDatRq2 | RpDatRq1Msg | RpDatRq2Msg => {
            Ok((&[], Frame::RpDat(fields.requests(), input)))
        }
        RpRq1 | RpRq2 => {
            let (identifiers, odd_byte) = input.as_chunks();
            Ok((odd_byte, Frame::RpRq(fields.priority(), IdentifierList::new(identifiers))))
        }
        RpMsgNoAck => message.map(Frame::RpMsgNoAck).parse(input),
        RpMsgAck => message.map(|message| Frame::RpMsgAck(fields.parity(), message)).parse(input),
        RpAckPositive => Ok((input, Frame::RpAckPositive(fields.parity()))),
        RpAckNegative => Ok((input, Frame::RpAckNegative(fields.parity()))),
        RpFin => Ok((input, Frame::RpFin)),
    }
}

/// In place of nom's number parsers, whose loops cost a firmware flash and time.
#[inline]
fn array<const N: usize>(input: &[u8]) -> Parsed<'_, [u8; N]> {
    input.split_first_chunk().map(|(&array, rest)| (rest, array)).ok_or(nom::Err::Error(()))
}

#[inline]
fn identifier(input: &[u8]) -> Parsed<'_, Identifier> {
    array.map(u16::from_be_bytes).map(Identifier).parse(input)
}

fn address(input: &[u8]) -> Parsed<'_, MessageAddress> {
    (identifier, array).map(|(lsap, [segment])| MessageAddress { lsap, segment }).parse(input)
}

fn message(input: &[u8]) -> Parsed<'_, Message<'_>> {
    let (data, (destination, source)) = (address, address).parse(input)?;
    Ok((&[], Message { destination, source, data }))
}
