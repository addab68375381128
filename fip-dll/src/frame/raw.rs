//! A view of a frame that may be broken.

use super::{FCS_LEN, Fcs, Frame, FrameKind, ParseError, fcs};

/// A frame cut into control byte, payload and FCS, with nothing checked. Analysers use it to show
/// what [`Frame::parse`] refuses.
///
/// ```
/// use fip_dll::{Fcs, FrameKind, RawFrame};
///
/// let raw = RawFrame::new(&[0x03, 0x14, 0x05, 0xe6, 0xa8], Fcs::Included)?;
/// assert_eq!((raw.kind(), raw.payload()), (Some(FrameKind::IdDat), &[0x14, 0x05][..]));
/// assert!(raw.parse().is_err());
/// assert!(raw.parse_ignoring_fcs().is_ok());
/// # Ok::<(), fip_dll::ParseError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct RawFrame<'a> {
    control: u8,
    payload: &'a [u8],
    /// The control byte and the payload together.
    covered: &'a [u8],
    fcs: Option<u16>,
}

impl<'a> RawFrame<'a> {
    /// Cuts `bytes` into their fields.
    ///
    /// # Errors
    ///
    /// [`ParseError::TooShort`] if a field is missing.
    #[inline]
    pub fn new(bytes: &'a [u8], fcs: Fcs) -> Result<Self, ParseError> {
        let too_short = ParseError::TooShort { found: bytes.len() as u8 };
        let (covered, fcs) = match fcs {
            Fcs::Included => {
                let (covered, fcs) = bytes.split_last_chunk::<FCS_LEN>().ok_or(too_short)?;
                (covered, Some(u16::from_be_bytes(*fcs)))
            }
            Fcs::Omitted => (bytes, None),
        };
        let (&control, payload) = covered.split_first().ok_or(too_short)?;
        Ok(Self { control, payload, covered, fcs })
    }

    /// The first byte.
    pub const fn control(&self) -> u8 {
        self.control
    }

    /// The type that the control byte gives, if any.
    pub const fn kind(&self) -> Option<FrameKind> {
        FrameKind::from_control(self.control)
    }

    /// The bytes between control byte and FCS.
    pub const fn payload(&self) -> &'a [u8] {
        self.payload
    }

    /// The FCS as received, if the bytes had one.
    pub const fn fcs(&self) -> Option<u16> {
        self.fcs
    }

    /// Checks everything.
    ///
    /// # Errors
    ///
    /// The FCS, the control byte or the length is wrong, tested in that order.
    #[inline]
    pub fn parse(&self) -> Result<Frame<'a>, ParseError> {
        if let Some(found) = self.fcs {
            let expected = fcs(self.covered);
            if found != expected {
                return Err(ParseError::BadFcs { expected, found });
            }
        }
        self.parse_ignoring_fcs()
    }

    /// Checks all but the FCS, as NF C frames need.
    ///
    /// # Errors
    ///
    /// The control byte or the length is wrong.
    #[inline]
    pub fn parse_ignoring_fcs(&self) -> Result<Frame<'a>, ParseError> {
        Frame::from_parts(self.control, self.payload)
    }
}
