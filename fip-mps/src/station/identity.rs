//! Answering for presence and identification.

use fip_dll::{Identifier, StationAddress, Storage};

use super::slot::Flags;
use super::{AddError, Station, VariableSlot};
use crate::{Identification, MAX_VALUE_LEN, PduWriteError, Presence, copy_prefix};

impl<S: Storage<VariableSlot>> Station<S> {
    /// Answers for the presence (0x14XX) and identification (0x10XX) of `address`. This takes two
    /// slots. As on a FIPSENSOR, the presence carries the station's aperiodic requests. It also
    /// shows a [stop](Self::stop), and any arbiter in the same [`ArbiterStation`](crate::ArbiterStation).
    ///
    /// ```
    /// use fip_mps::{FullIdentification, Station, StationAddress, Timing, VariableSlot};
    ///
    /// let mut station = Station::new(Timing::MBPS_1, [VariableSlot::EMPTY; 2]);
    /// station.identify(StationAddress(5), FullIdentification::new(b"Acme", b"Gauge", b"1.2"))?;
    /// # Ok::<(), fip_mps::AddError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// One of the identifiers is taken, the storage has no room, or the identification is too long.
    pub fn identify<'a>(
        &mut self,
        address: StationAddress,
        identification: impl Into<Identification<'a>>,
    ) -> Result<(), AddError> {
        let (identification, id) = (identification.into(), Identification::identifier(address));
        let mut slots = [constant(id), constant(Presence::identifier(address))];
        let [identity, presence] = &mut slots;
        if let Err(PduWriteError::TooLong { found }) = identification.write(&mut identity.pdu) {
            return Err(AddError::TooLong { id, limit: MAX_VALUE_LEN, found });
        }
        let shown = self.link.tables().service.shown_in(identification.presence());
        copy_prefix(&mut presence.pdu, &shown.to_bytes());
        presence.link = presence.link.carrying_requests();
        Ok(self.link.tables_mut().table.add(&mut slots)?)
    }
}

#[inline]
fn constant(id: Identifier) -> VariableSlot {
    let mut slot = VariableSlot::new(&super::Variable::produced(id, 0));
    slot.flags.insert(Flags::HAS_VALUE);
    slot
}
