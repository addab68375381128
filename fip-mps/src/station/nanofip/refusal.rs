//! The flags that a damaged value sets.

use fip_dll::{Damage, FrameKind, LineError, ParseError};

use crate::{NanofipStatus, NanofipVariable, PduType};

/// What the bytes of a damaged frame show, apart from its FCS.
#[derive(Clone, Copy, Debug)]
pub(super) struct Remains {
    /// The control byte or the PDU type came, and is wrong.
    has_bad_header: bool,
    /// Read as a whole frame, the bytes are not a value that would be accepted.
    is_bad_value: bool,
}

impl Remains {
    /// Stands for bytes that the receiver did not pass on.
    pub(super) const UNKNOWN: Self = Self { has_bad_header: false, is_bad_value: false };

    pub(super) fn of(bytes: &[u8]) -> Self {
        let has_bad_header = bytes.first().is_some_and(|&control| !is_rp_dat(control))
            || bytes.get(1).is_some_and(|&pdu_type| PduType(pdu_type) != PduType::APPLICATION);
        let has_good_pdu = matches!(bytes, [_control, payload @ .., _, _]
            if NanofipVariable::accepted_data(payload).is_ok());
        Self { has_bad_header, is_bad_value: has_bad_header || !has_good_pdu }
    }

    /// The flags for a value that came with `damage`.
    pub(super) fn flags(self, damage: Damage) -> NanofipStatus {
        let (is_bad_pdu, is_bad_fcs) = match damage {
            // No start delimiter came, so no value did.
            Damage::Line(LineError::NoStartDelimiter | LineError::Inverted) => (false, false),
            // The frame's end is known, so its length byte can be checked.
            Damage::Frame(ParseError::BadFcs { .. })
            | Damage::Line(LineError::OffByteBoundary | LineError::CutShort) => {
                (self.is_bad_value, true)
            }
            Damage::Frame(ParseError::TooShort { .. }) => (true, true),
            // The parser checks the FCS first, so it was right. An endless frame has none.
            Damage::Frame(_) | Damage::Line(LineError::TooLong) => (true, false),
            // Assumed: any other damage counts as a wrong FCS, so that the master learns of the loss.
            _ => (self.has_bad_header, true),
        };
        let flag = |is_set, flag| if is_set { flag } else { NanofipStatus::CLEAR };
        flag(is_bad_pdu, NanofipStatus::BAD_PDU) | flag(is_bad_fcs, NanofipStatus::BAD_FCS)
    }
}

fn is_rp_dat(control: u8) -> bool {
    use FrameKind::*;
    matches!(
        FrameKind::from_control(control),
        Some(RpDat | RpDatMsg | RpDatRq1 | RpDatRq2 | RpDatRq1Msg | RpDatRq2Msg)
    )
}
