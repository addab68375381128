//! What a station does with one identifier.

use fip_dll::{Duration, Identifier, MessageTransfer};

use super::AddError;
use crate::{MAX_VALUE_LEN, Pdu, PduType};

/// The part that a [`Station`](crate::Station) plays for one identifier.
///
/// A variable's producer and consumers must agree on its length, its PDU type and whether it has a
/// status byte.
///
/// ```
/// use fip_mps::{Duration, Identifier, Variable};
///
/// const LEVEL: Identifier = Identifier(0x0605);
/// const PERIOD: Duration = Duration::from_millis(20);
/// const AT_THE_GAUGE: Variable = Variable::produced(LEVEL, 2).with_refreshment(PERIOD);
/// const AT_THE_PUMP: Variable = Variable::consumed(LEVEL, 2).with_status().with_promptness(PERIOD);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Variable {
    pub(super) link: fip_dll::Variable,
    pub(super) len: usize,
    pub(super) pdu_type: PduType,
    pub(super) has_status: bool,
    pub(super) refreshed_once: bool,
    refreshment: Option<Duration>,
    promptness: Option<Duration>,
}

impl Variable {
    /// A value of `len` bytes that the station sends when asked.
    ///
    /// Until the first write it stays silent or, if it has a status, sends zeros that are neither
    /// refreshed nor significant.
    pub const fn produced(id: Identifier, len: usize) -> Self {
        Self::new(fip_dll::Variable::produced(id), len)
    }

    /// A value of `len` bytes that the station keeps a copy of.
    pub const fn consumed(id: Identifier, len: usize) -> Self {
        Self::new(fip_dll::Variable::consumed(id), len)
    }

    /// An identifier with no value: only for messages or directly polled requests.
    pub const fn port(id: Identifier) -> Self {
        Self::new(fip_dll::Variable::port(id), 0)
    }

    const fn new(link: fip_dll::Variable, len: usize) -> Self {
        Self {
            link,
            len,
            pdu_type: PduType::APPLICATION,
            has_status: false,
            refreshed_once: false,
            refreshment: None,
            promptness: None,
        }
    }

    /// For a producer: sends a status, which says *refreshed* for `period` after each write.
    #[must_use]
    pub const fn with_refreshment(self, period: Duration) -> Self {
        Self { refreshment: Some(period), has_status: true, ..self }
    }

    /// For a producer: sends a status as nanoFIP does. The first answer after each write is
    /// refreshed and significant, and later ones are neither. A refreshment period still applies.
    #[must_use]
    pub const fn refreshed_once(self) -> Self {
        Self { refreshed_once: true, has_status: true, ..self }
    }

    /// For a consumer: expects the status byte of a producer that has refreshment.
    #[must_use]
    pub const fn with_status(self) -> Self {
        Self { has_status: true, ..self }
    }

    /// For a consumer: makes the copy *prompt* for `period` after each reception.
    #[must_use]
    pub const fn with_promptness(self, period: Duration) -> Self {
        Self { promptness: Some(period), ..self }
    }

    /// Uses another PDU type than [`PduType::APPLICATION`].
    #[must_use]
    pub const fn with_pdu_type(self, pdu_type: PduType) -> Self {
        Self { pdu_type, ..self }
    }

    /// Raises an event each time the variable is sent or received.
    #[must_use]
    pub const fn with_indication(self) -> Self {
        Self { link: self.link.with_indication(), ..self }
    }

    /// Signals the station's aperiodic requests in its RP_DAT, and answers ID_RQ. One such variable
    /// a station is enough, and each more costs bus time.
    #[must_use]
    pub const fn carrying_requests(self) -> Self {
        Self { link: self.link.carrying_requests(), ..self }
    }

    /// Makes the identifier a source of messages.
    #[must_use]
    pub const fn sending_messages(self, transfer: MessageTransfer) -> Self {
        Self { link: self.link.sending_messages(transfer), ..self }
    }

    /// Takes the messages sent to this identifier, and broadcasts.
    #[must_use]
    pub const fn receiving_messages(self) -> Self {
        Self { link: self.link.receiving_messages(), ..self }
    }

    /// The identifier.
    pub const fn id(&self) -> Identifier {
        self.link.id()
    }

    /// The bytes that its RP_DAT carries: the value, its PDU header and any status. This is the
    /// length that [`Task::variable`](fip_dll::plan::Task::variable) and [`Timing`](crate::Timing)
    /// ask for. It means nothing for a port.
    ///
    /// ```
    /// use fip_mps::{Identifier, Variable};
    ///
    /// let level = Variable::consumed(Identifier(0x0605), 2);
    /// assert_eq!((level.data_len(), level.with_status().data_len()), (4, 5));
    /// ```
    pub const fn data_len(&self) -> usize {
        self.len.saturating_add(Pdu::HEADER_LEN + self.has_status as usize)
    }

    /// How long a write or a reception keeps the value fresh.
    #[inline]
    pub(super) fn period(&self) -> Option<Duration> {
        self.refreshment.or(self.promptness)
    }

    #[inline(always)]
    pub(super) fn check(&self) -> Result<(), AddError> {
        let id = self.id();
        let limit = MAX_VALUE_LEN - usize::from(self.has_status);
        let refreshes = self.refreshment.is_some() || self.refreshed_once;
        let awaits = self.promptness.is_some() || (self.has_status && !refreshes);
        if self.len > limit {
            Err(AddError::TooLong { id, limit, found: self.len })
        } else if refreshes && !self.link.is_produced() {
            Err(AddError::OnlyForProducer(id))
        } else if awaits && !self.link.is_consumed() {
            Err(AddError::OnlyForConsumer(id))
        } else if self.period() == Some(Duration::ZERO) {
            Err(AddError::ZeroPeriod(id))
        } else {
            Ok(())
        }
    }
}
