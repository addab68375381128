//! The PDU around a described variable's value.

use fip_mps::{Pdu, Status};

use crate::{Description, IgnoreCause};

/// The PDU's type and length, which come before the value.
pub(crate) const HEADER_LEN: usize = 2;

impl Description {
    /// The length of the variable's whole PDU.
    pub(crate) fn pdu_len(self) -> usize {
        HEADER_LEN + self.value_len() + usize::from(self.has_refreshment())
    }

    /// Makes a PDU of `buffer`, whose first `filled` value bytes are already after the header, so
    /// that nothing is copied between a question and its answer. Zeros pad the value.
    pub(crate) fn wrap(self, buffer: &mut [u8], filled: usize, status: Status) -> Option<&[u8]> {
        let len = self.value_len() + usize::from(self.has_refreshment());
        let pdu = buffer.get_mut(..HEADER_LEN + len)?;
        let (header, contents) = pdu.split_first_chunk_mut()?;
        *header = [self.pdu_type().0, len as u8];
        let (value, status_byte) = contents.split_at_mut_checked(self.value_len())?;
        value.get_mut(filled..)?.fill(0);
        if let [byte] = status_byte {
            *byte = status.to_byte();
        }
        Some(pdu)
    }

    /// The value in `data`, if that is a PDU as described, and its status if it has one.
    pub(crate) fn value_in(self, data: &[u8]) -> Result<(&[u8], Option<Status>), IgnoreCause> {
        let pdu =
            if self.has_refreshment() { Pdu::parse_with_status(data) } else { Pdu::parse(data) };
        let pdu = pdu.map_err(IgnoreCause::BadPdu)?;
        if pdu.pdu_type != self.pdu_type() {
            Err(IgnoreCause::WrongPduType { expected: self.pdu_type(), found: pdu.pdu_type })
        } else if pdu.value.len() != self.value_len() {
            let (expected, found) = (self.value_len() as u8, pdu.value.len() as u8);
            Err(IgnoreCause::WrongLength { expected, found })
        } else {
            Ok((pdu.value, pdu.status))
        }
    }
}
