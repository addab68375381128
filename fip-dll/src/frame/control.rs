//! The control byte: the one place that holds its values.

use core::fmt;

use super::{ADDRESSES_LEN, Frame, MAX_DATA_LEN, MAX_MESSAGE_LEN, Parity, Priority, Requests};

bitflags::bitflags! {
    #[derive(Clone, Copy, PartialEq, Eq)]
    struct Control: u8 {
        const QUESTION = 0x01;
        const DATA = 0x02;
        const MESSAGE = 0x04;
        const REQUEST = 0x08;
        /// Assumed.
        const ACKNOWLEDGED = 0x10;
        /// An urgent request or, assumed, a positive acknowledgement.
        const HIGH = 0x20;
        /// Assumed.
        const FINISHED = 0x40;
        /// Assumed.
        const ODD = 0x80;
    }
}

/// Bits 7 and 6 mean nothing in ID_DAT and RP_DAT.
const VARIABLE_FRAME_BITS: u8 = 0x3F;

/// The type of a frame, as its control byte gives it. It displays as in the standard: `ID_DAT`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum FrameKind {
    /// Asks for a variable.
    IdDat,
    /// Asks for a message.
    IdMsg,
    /// Asks for urgent requests.
    IdRq1,
    /// Asks for normal requests.
    IdRq2,
    /// A variable.
    RpDat,
    /// A variable, and a message waits.
    RpDatMsg,
    /// A variable, and urgent requests wait.
    RpDatRq1,
    /// A variable, and normal requests wait.
    RpDatRq2,
    /// A variable, and urgent requests and a message wait.
    RpDatRq1Msg,
    /// A variable, and normal requests and a message wait.
    RpDatRq2Msg,
    /// A list of urgent requests.
    RpRq1,
    /// A list of normal requests.
    RpRq2,
    /// A message that is not acknowledged.
    RpMsgNoAck,
    /// A message to acknowledge.
    RpMsgAck,
    /// RP_ACK+.
    RpAckPositive,
    /// RP_ACK-.
    RpAckNegative,
    /// The end of a message transaction.
    RpFin,
}

impl FrameKind {
    /// The kind that `control` stands for, if any.
    #[inline]
    pub const fn from_control(control: u8) -> Option<Self> {
        // The values from ID_MSG on are assumed, and so is that all their bits count.
        let has_data_bit = control & Control::DATA.bits() != 0;
        Some(match if has_data_bit { control & VARIABLE_FRAME_BITS } else { control } {
            0x03 => Self::IdDat,
            0x02 => Self::RpDat,
            0x06 => Self::RpDatMsg,
            0x2A => Self::RpDatRq1,
            0x0A => Self::RpDatRq2,
            0x2E => Self::RpDatRq1Msg,
            0x0E => Self::RpDatRq2Msg,
            0x05 => Self::IdMsg,
            0x29 => Self::IdRq1,
            0x09 => Self::IdRq2,
            0x28 => Self::RpRq1,
            0x08 => Self::RpRq2,
            0x04 => Self::RpMsgNoAck,
            0x14 | 0x94 => Self::RpMsgAck,
            0x30 | 0xB0 => Self::RpAckPositive,
            0x10 | 0x90 => Self::RpAckNegative,
            0x40 => Self::RpFin,
            _ => return None,
        })
    }

    /// Whether the arbiter sends this kind of frame.
    pub const fn is_question(self) -> bool {
        matches!(self, Self::IdDat | Self::IdMsg | Self::IdRq1 | Self::IdRq2)
    }

    /// The name in the standard, such as `RP_DAT_RQ1`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::IdDat => "ID_DAT",
            Self::IdMsg => "ID_MSG",
            Self::IdRq1 => "ID_RQ1",
            Self::IdRq2 => "ID_RQ2",
            Self::RpDat => "RP_DAT",
            Self::RpDatMsg => "RP_DAT_MSG",
            Self::RpDatRq1 => "RP_DAT_RQ1",
            Self::RpDatRq2 => "RP_DAT_RQ2",
            Self::RpDatRq1Msg => "RP_DAT_RQ1_MSG",
            Self::RpDatRq2Msg => "RP_DAT_RQ2_MSG",
            Self::RpRq1 => "RP_RQ1",
            Self::RpRq2 => "RP_RQ2",
            Self::RpMsgNoAck => "RP_MSG_NOACK",
            Self::RpMsgAck => "RP_MSG_ACK",
            Self::RpAckPositive => "RP_ACK+",
            Self::RpAckNegative => "RP_ACK-",
            Self::RpFin => "RP_FIN",
        }
    }

    /// The fewest and the most bytes between control byte and FCS.
    pub(super) const fn payload_bounds(self) -> (usize, usize) {
        match self {
            Self::IdDat | Self::IdMsg | Self::IdRq1 | Self::IdRq2 => (2, 2),
            Self::RpMsgNoAck | Self::RpMsgAck => (ADDRESSES_LEN, ADDRESSES_LEN + MAX_MESSAGE_LEN),
            Self::RpAckPositive | Self::RpAckNegative | Self::RpFin => (0, 0),
            _ => (0, MAX_DATA_LEN),
        }
    }
}

impl fmt::Display for FrameKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The fields that a control byte carries beside the kind.
#[derive(Clone, Copy)]
pub(super) struct ControlFields(Control);

impl ControlFields {
    pub(super) const fn new(control: u8) -> Self {
        Self(Control::from_bits_retain(control))
    }

    #[inline]
    pub(super) const fn is_id_dat(self) -> bool {
        self.0.bits() & VARIABLE_FRAME_BITS == Control::QUESTION.union(Control::DATA).bits()
    }

    pub(super) const fn priority(self) -> Priority {
        if self.0.contains(Control::HIGH) { Priority::Urgent } else { Priority::Normal }
    }

    pub(super) const fn parity(self) -> Parity {
        if self.0.contains(Control::ODD) { Parity::Odd } else { Parity::Even }
    }

    pub(super) const fn requests(self) -> Requests {
        Requests {
            variables: if self.0.contains(Control::REQUEST) { Some(self.priority()) } else { None },
            message: self.0.contains(Control::MESSAGE),
        }
    }
}

fn request_bits(priority: Priority) -> Control {
    match priority {
        Priority::Urgent => Control::REQUEST | Control::HIGH,
        Priority::Normal => Control::REQUEST,
    }
}

fn acknowledgement_bits(parity: Parity) -> Control {
    match parity {
        Parity::Even => Control::ACKNOWLEDGED,
        Parity::Odd => Control::ACKNOWLEDGED | Control::ODD,
    }
}

impl Frame<'_> {
    /// The frame's first byte.
    #[inline]
    pub fn control(&self) -> u8 {
        let control = match *self {
            Self::IdDat(_) => Control::QUESTION | Control::DATA,
            Self::IdMsg(_) => Control::QUESTION | Control::MESSAGE,
            Self::IdRq(priority, _) => Control::QUESTION | request_bits(priority),
            Self::RpDat(requests, _) => {
                let mut control = requests.variables.map_or(Control::empty(), request_bits);
                control.set(Control::MESSAGE, requests.message);
                control | Control::DATA
            }
            Self::RpRq(priority, _) => request_bits(priority),
            Self::RpMsgNoAck(_) => Control::MESSAGE,
            Self::RpMsgAck(parity, _) => Control::MESSAGE | acknowledgement_bits(parity),
            Self::RpAckPositive(parity) => Control::HIGH | acknowledgement_bits(parity),
            Self::RpAckNegative(parity) => acknowledgement_bits(parity),
            Self::RpFin => Control::FINISHED,
        };
        control.bits()
    }

    /// The frame's type.
    #[inline]
    pub const fn kind(&self) -> FrameKind {
        use Priority::{Normal, Urgent};
        match *self {
            Self::IdDat(_) => FrameKind::IdDat,
            Self::IdMsg(_) => FrameKind::IdMsg,
            Self::IdRq(Urgent, _) => FrameKind::IdRq1,
            Self::IdRq(Normal, _) => FrameKind::IdRq2,
            Self::RpDat(requests, _) => match (requests.variables, requests.message) {
                (None, false) => FrameKind::RpDat,
                (None, true) => FrameKind::RpDatMsg,
                (Some(Urgent), false) => FrameKind::RpDatRq1,
                (Some(Normal), false) => FrameKind::RpDatRq2,
                (Some(Urgent), true) => FrameKind::RpDatRq1Msg,
                (Some(Normal), true) => FrameKind::RpDatRq2Msg,
            },
            Self::RpRq(Urgent, _) => FrameKind::RpRq1,
            Self::RpRq(Normal, _) => FrameKind::RpRq2,
            Self::RpMsgNoAck(_) => FrameKind::RpMsgNoAck,
            Self::RpMsgAck(..) => FrameKind::RpMsgAck,
            Self::RpAckPositive(_) => FrameKind::RpAckPositive,
            Self::RpAckNegative(_) => FrameKind::RpAckNegative,
            Self::RpFin => FrameKind::RpFin,
        }
    }
}
