//! A frame as it was seen on the line, and what was wrong with it.

use fip_dll::{Fcs, Frame, FrameKind, ParseError, RawFrame};
use fip_phy::{Framing, Instant, LineError};

/// One frame as it was seen on the line, sound or not.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting<'a> {
    pub(crate) start: Instant,
    pub(crate) end: Instant,
    /// From control byte to FCS, or as many as arrived. The trace checks the FCS itself.
    pub(crate) bytes: &'a [u8],
    pub(crate) framing: Framing,
    /// Why the receiver gave up on the frame, if it did.
    pub(crate) line_error: Option<LineError>,
}

/// Why a sighting is not a sound frame.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(crate) enum Flaw {
    #[error(transparent)]
    Line(LineError),
    #[error(transparent)]
    Frame(ParseError),
}

impl<'a> Sighting<'a> {
    pub(crate) fn parse(&self) -> Result<Frame<'a>, Flaw> {
        if let Some(error) = self.line_error {
            return Err(Flaw::Line(error));
        }
        let raw = RawFrame::new(self.bytes, Fcs::Included).map_err(Flaw::Frame)?;
        if self.has_known_fcs() { raw.parse() } else { raw.parse_ignoring_fcs() }
            .map_err(Flaw::Frame)
    }

    /// How NF C framing computes its FCS is not known.
    pub(super) fn has_known_fcs(&self) -> bool {
        self.framing == Framing::Iec
    }

    /// What the control byte says, which in a damaged frame may be wrong.
    pub(super) fn kind(&self) -> Option<FrameKind> {
        FrameKind::from_control(*self.bytes.first()?)
    }

    pub(super) fn kind_name(&self) -> &'static str {
        self.kind().map_or("UNKNOWN", FrameKind::name)
    }
}

impl Flaw {
    /// The `error` field of the JSON output: these names must never change.
    pub(crate) fn code(self) -> &'static str {
        match self {
            Self::Line(LineError::CodeViolation) => "code-violation",
            Self::Line(LineError::OffByteBoundary) => "off-byte-boundary",
            Self::Line(LineError::TooLong) => "too-long",
            Self::Line(LineError::CutShort) => "cut-short",
            Self::Line(LineError::NoStartDelimiter) => "no-start-delimiter",
            Self::Line(LineError::Inverted) => "inverted",
            Self::Frame(ParseError::TooShort { .. }) => "too-short",
            Self::Frame(ParseError::BadFcs { .. }) => "bad-fcs",
            Self::Frame(ParseError::UnknownControl { .. }) => "unknown-control",
            Self::Frame(ParseError::BadLength { .. }) => "bad-length",
            _ => "damaged",
        }
    }
}
