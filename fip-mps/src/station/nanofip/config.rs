//! A nanoFIP's set-up, and the variables that its master needs.

use fip_dll::{Identifier, StationAddress};

use crate::{Audit, AuditFull, NanofipBroadcast, NanofipReset, NanofipVariable, Value, Variable};

/// What a nanoFIP's pins set. Give it to a [`Nanofip`](super::Nanofip), or take from it the
/// variables of the station that is its master.
///
/// ```
/// use fip_mps::{NanofipBroadcast, NanofipConfig, NanofipReset, StationAddress};
/// use fip_mps::{Station, Timing, VariableSlot};
///
/// const GAUGE: NanofipConfig = NanofipConfig::new(StationAddress(5), 8);
/// let mut master = Station::new(Timing::MBPS_1, [VariableSlot::EMPTY; 4]);
/// master.add(GAUGE.master_input())?;
/// master.add(GAUGE.master_output(2))?;
/// master.add(NanofipBroadcast::variable(4))?;
/// master.add(NanofipReset::VARIABLE)?;
/// # Ok::<(), fip_mps::AddError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NanofipConfig {
    address: StationAddress,
    produced_len: usize,
    has_status: bool,
}

impl NanofipConfig {
    /// A station that produces `produced_len` bytes of data, up to 124, and then its
    /// [`NanofipStatus`](crate::NanofipStatus).
    pub const fn new(address: StationAddress, produced_len: usize) -> Self {
        Self { address, produced_len, has_status: true }
    }

    /// Leaves the [`NanofipStatus`](crate::NanofipStatus) out. The MPS status is still sent.
    #[must_use]
    pub const fn without_status(self) -> Self {
        Self { has_status: false, ..self }
    }

    /// The station's address.
    pub const fn address(&self) -> StationAddress {
        self.address
    }

    /// The bytes of data in 0x06XX, without either status.
    pub const fn produced_len(&self) -> usize {
        self.produced_len
    }

    /// Whether 0x06XX has a [`NanofipStatus`](crate::NanofipStatus).
    pub const fn has_status(&self) -> bool {
        self.has_status
    }

    /// 0x06XX.
    pub const fn produced_id(&self) -> Identifier {
        NanofipVariable::Produced(self.address).identifier()
    }

    /// 0x05XX.
    pub const fn consumed_id(&self) -> Identifier {
        NanofipVariable::Consumed(self.address).identifier()
    }

    /// 0x06XX as the master consumes it. Its value is the data and then any
    /// [`NanofipStatus`](crate::NanofipStatus), such as `(u16, NanofipStatus)`.
    ///
    /// The flags are sent once, also in an answer that is not refreshed. To see them all, use
    /// [`read`](crate::Station::read) after each exchange, since `read_value` refuses such an answer.
    pub const fn master_input(&self) -> Variable {
        Variable::consumed(self.produced_id(), self.value_len()).with_status()
    }

    /// 0x05XX as the master produces it, with `len` bytes of data, up to 124. A nanoFIP ignores the
    /// status, so write the variable before it is first asked for, or it takes zeros.
    pub const fn master_output(&self, len: usize) -> Variable {
        for_nanofip(self.consumed_id(), len)
    }

    /// The bytes before the MPS status.
    pub(super) const fn value_len(&self) -> usize {
        self.produced_len.saturating_add(self.has_status as usize)
    }
}

impl NanofipBroadcast<'_> {
    /// The variable in which a master produces broadcasts of `len` bytes, up to 124.
    pub const fn variable(len: usize) -> Variable {
        for_nanofip(Self::IDENTIFIER, len)
    }
}

impl NanofipReset {
    /// The variable in which a master produces resets.
    pub const VARIABLE: Variable = for_nanofip(Self::IDENTIFIER, Self::LEN);
}

impl Audit<'_> {
    /// Notes the variable that a nanoFIP produces, in one slot. What it consumes may have any length,
    /// and need not be sent at all.
    ///
    /// # Errors
    ///
    /// Every slot is in use.
    pub fn add_nanofip(&mut self, config: NanofipConfig) -> Result<(), AuditFull> {
        let produced = Variable::produced(config.produced_id(), config.value_len());
        self.add(config.address, produced.refreshed_once())
    }
}

/// A nanoFIP drops the last byte of every value, so there must be a status.
const fn for_nanofip(id: Identifier, len: usize) -> Variable {
    Variable::produced(id, len).refreshed_once()
}
