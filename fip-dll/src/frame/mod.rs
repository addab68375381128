//! Frames: parsed in place, and serialised into the caller's buffer or byte by byte.

#[cfg(feature = "bytes")]
mod buf;
mod control;
mod display;
mod fcs;
mod identifier_list;
mod parse;
mod parse_error;
mod raw;
mod write;

pub use control::FrameKind;
pub use fcs::{Fcs, fcs};
pub use identifier_list::IdentifierList;
pub use parse_error::ParseError;
pub use raw::RawFrame;
pub use write::{FrameBytes, SerializeError};

use crate::{Identifier, MessageAddress};

/// The most bytes in an RP_DAT or RP_RQ, between control byte and FCS.
pub const MAX_DATA_LEN: usize = 128;
/// The most bytes in a message, its addresses apart.
pub const MAX_MESSAGE_LEN: usize = 256;
/// The most bytes in a frame, from control byte to FCS.
pub const MAX_FRAME_LEN: usize = OVERHEAD + ADDRESSES_LEN + MAX_MESSAGE_LEN;

pub(crate) const FCS_LEN: usize = 2;
/// The control byte and the FCS.
pub(crate) const OVERHEAD: usize = 1 + FCS_LEN;
pub(crate) const ADDRESSES_LEN: usize = 6;

/// A sound frame. It borrows its payload.
///
/// ```
/// use fip_dll::{Fcs, Frame, Identifier};
///
/// let wire = [0x03, 0x14, 0x05, 0xe6, 0xa9];
/// let frame = Frame::parse(&wire, Fcs::Included)?;
/// assert_eq!(frame, Frame::IdDat(Identifier(0x1405)));
///
/// let mut buffer = [0; fip_dll::MAX_FRAME_LEN];
/// assert_eq!(frame.write(&mut buffer, Fcs::Omitted)?, [0x03, 0x14, 0x05]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Frame<'a> {
    /// The arbiter asks for a variable.
    IdDat(Identifier),
    /// The arbiter gives the line to the station that sends messages through this identifier.
    IdMsg(Identifier),
    /// The arbiter asks for the aperiodic requests that this identifier signalled.
    IdRq(Priority, Identifier),
    /// The data of the variable just asked for, and what else its producer wants.
    RpDat(Requests, &'a [u8]),
    /// The variables that a station wants exchanged.
    RpRq(Priority, IdentifierList<'a>),
    /// A message that is not acknowledged.
    RpMsgNoAck(Message<'a>),
    /// A message that its destination must acknowledge.
    RpMsgAck(Parity, Message<'a>),
    /// RP_ACK+: the destination has the message.
    RpAckPositive(Parity),
    /// RP_ACK-: the destination had no room for the message.
    RpAckNegative(Parity),
    /// The source of a message gives the line back.
    RpFin,
}

/// The urgency of an aperiodic request for a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Priority {
    /// RQ1: served before any normal request.
    Urgent,
    /// RQ2.
    Normal,
}

/// The aperiodic traffic that a station asks for in an RP_DAT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Requests {
    /// It has a list of variables to exchange, this urgently.
    pub variables: Option<Priority>,
    /// It has a message to send.
    pub message: bool,
}

impl Requests {
    /// A plain RP_DAT.
    pub const NONE: Self = Self { variables: None, message: false };
}

/// The bit that tells a new acknowledged message from a repeat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Parity {
    /// The bit is clear.
    Even,
    /// The bit is set.
    Odd,
}

impl core::ops::Not for Parity {
    type Output = Self;
    fn not(self) -> Self {
        match self {
            Self::Even => Self::Odd,
            Self::Odd => Self::Even,
        }
    }
}

/// A message and its two addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Message<'a> {
    /// Who it is for.
    pub destination: MessageAddress,
    /// Who it is from.
    pub source: MessageAddress,
    /// Up to [`MAX_MESSAGE_LEN`] bytes.
    pub data: &'a [u8],
}

impl Frame<'_> {
    /// The identifier that an ID_DAT, ID_MSG or ID_RQ names.
    pub const fn identifier(&self) -> Option<Identifier> {
        match *self {
            Self::IdDat(id) | Self::IdMsg(id) | Self::IdRq(_, id) => Some(id),
            _ => None,
        }
    }
}
