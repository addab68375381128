//! One station's part in one identifier, and the rules that it is checked by.

use fip_dll::{Duration, Identifier, StationAddress};

use super::Disagreement;
use crate::{Identification, Pdu, PduType, Presence};

/// In the order that the slots of one identifier are sorted in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Producer,
    Consumer,
    /// Somebody asks for the identifier aperiodically.
    Request,
    /// The program scans the identifier, and nobody else knows it.
    OnlyScanned,
}

impl Role {
    /// `None` for a port.
    pub(super) fn of(variable: fip_dll::Variable) -> Option<Self> {
        let consumer = variable.is_consumed().then_some(Self::Consumer);
        if variable.is_produced() { Some(Self::Producer) } else { consumer }
    }
}

/// What the program does with one identifier. Times count from the start of the macrocycle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scans {
    /// When the first scan and the latest so far start, if there is one.
    span: Option<(Duration, Duration)>,
    /// The longest time between two consecutive scans of one macrocycle.
    longest_gap: Duration,
    /// The time that a scan allows and the time that it takes, if some scan allows too little.
    pub(super) cramped: Option<(Duration, Duration)>,
    pub(super) is_padding: bool,
}

impl Scans {
    const NONE: Self =
        Self { span: None, longest_gap: Duration::ZERO, cramped: None, is_padding: false };

    pub(super) fn note(&mut self, start: Duration) {
        let (first, latest) = self.span.unwrap_or((start, start));
        self.longest_gap = self.longest_gap.max(start - latest);
        self.span = Some((first, start));
    }

    /// Includes the interval from the last scan of a macrocycle to the first of the next.
    pub(super) fn longest_interval(&self, macrocycle: Duration) -> Option<Duration> {
        self.span.map(|(first, last)| self.longest_gap.max(macrocycle - last + first))
    }
}

/// Room in an [`Audit`](crate::Audit) for one variable of one station.
#[derive(Clone, Copy, Debug)]
pub struct AuditSlot {
    pub(super) id: Identifier,
    pub(super) role: Role,
    // The next five mean something only for a producer or a consumer.
    pub(super) station: StationAddress,
    pub(super) len: usize,
    pub(super) pdu_type: PduType,
    pub(super) has_status: bool,
    /// A producer's refreshment period, or a consumer's promptness period.
    pub(super) period: Option<Duration>,
    /// Kept only in the first slot of each identifier.
    pub(super) scans: Scans,
}

/// What one slot can disagree on, apart from promptness.
type Findings = [Option<Disagreement>; 3];

impl AuditSlot {
    /// A slot with nothing in it.
    pub const EMPTY: Self = Self::new(Identifier(0), Role::OnlyScanned);

    pub(super) const fn new(id: Identifier, role: Role) -> Self {
        Self {
            id,
            role,
            station: StationAddress(0),
            len: 0,
            pdu_type: PduType::APPLICATION,
            has_status: false,
            period: None,
            scans: Scans::NONE,
        }
    }

    /// The length of the RP_DAT's payload, if this is a producer.
    pub(super) fn answer_len(&self) -> Option<usize> {
        let len = self.len.saturating_add(Pdu::HEADER_LEN + usize::from(self.has_status));
        (self.role == Role::Producer).then_some(len)
    }

    /// For the first slot of an identifier. `is_requested` says that windows will exchange it.
    pub(super) fn check_identifier(&self, is_requested: bool) -> Findings {
        let Self { id, role, station, scans, .. } = *self;
        // Stations answer for presence and identification whether or not anybody asks, and
        // scanners ask whether or not anybody answers.
        let address = StationAddress(id.0.to_be_bytes()[1]);
        let is_identity =
            [Presence::identifier, Identification::identifier].map(|of| of(address)).contains(&id);
        let is_optional = is_identity
            && (role == Role::OnlyScanned
                || self.pdu_type != PduType::APPLICATION && role == Role::Producer);

        let source = match role {
            Role::Producer if scans.is_padding => {
                Some(Disagreement::PaddingProduced { id, producer: station })
            }
            Role::Producer => None,
            Role::Consumer => Some(Disagreement::NoProducer { id, consumer: Some(station) }),
            _ => (!is_optional).then_some(Disagreement::NoProducer { id, consumer: None }),
        };
        let is_exchanged = scans.span.is_some() || is_requested;
        let never_scanned =
            (!is_exchanged && !is_optional).then_some(Disagreement::NeverScanned { id });
        let cramped = scans.cramped.map(|(allowed, needed)| Disagreement::TooLittleTime {
            id,
            allowed,
            needed,
        });
        [source, never_scanned, cramped]
    }

    /// For any later slot of an identifier, whose `first` slot is given.
    pub(super) fn check_against(&self, first: &Self) -> Findings {
        let (id, producer, consumer) = (self.id, first.station, self.station);
        match (first.role, self.role) {
            (Role::Producer, Role::Producer) => [
                Some(Disagreement::TwoProducers { id, stations: [producer, self.station] }),
                None,
                None,
            ],
            (Role::Producer, Role::Consumer) => [
                (first.len != self.len).then_some(Disagreement::Length {
                    id,
                    producer,
                    consumer,
                    sent: first.len,
                    expected: self.len,
                }),
                (first.has_status != self.has_status).then_some(Disagreement::Status {
                    id,
                    producer,
                    consumer,
                    is_sent: first.has_status,
                }),
                (first.pdu_type != self.pdu_type).then_some(Disagreement::PduType {
                    id,
                    producer,
                    consumer,
                    sent: first.pdu_type,
                    expected: self.pdu_type,
                }),
            ],
            _ => [None; 3],
        }
    }

    /// `interval` is the longest time between two scans, if the identifier is scanned.
    pub(super) fn check_promptness(&self, interval: Option<Duration>) -> Option<Disagreement> {
        let (period, interval) = (self.period.filter(|_| self.role == Role::Consumer)?, interval?);
        let (id, consumer) = (self.id, self.station);
        (period < interval).then_some(Disagreement::Promptness { id, consumer, period, interval })
    }
}
