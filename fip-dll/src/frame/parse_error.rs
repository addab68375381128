//! The ways in which parsing a frame can fail.

use super::FrameKind;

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
