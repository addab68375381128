//! What an audit can find.

use fip_dll::{Duration, Identifier, StationAddress};

use crate::PduType;

/// An [`Audit`](crate::Audit) has run out of slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("the audit needs more than its {limit} slots")]
#[non_exhaustive]
pub struct AuditFull {
    /// The slots that it was given.
    pub limit: usize,
}

/// A way in which the configurations of a network do not fit together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Disagreement {
    /// Their answers would collide. Each further producer is reported with the first.
    #[error("{id} is produced by both {} and {}", stations[0], stations[1])]
    TwoProducers {
        /// The identifier.
        id: Identifier,
        /// The producer with the lowest address, and another.
        stations: [StationAddress; 2],
    },
    /// The identifier is consumed, requested or scanned, and nobody would answer. A presence or an
    /// identification that is only scanned is not reported: that is how stations are looked for.
    #[error("{id} has no producer")]
    NoProducer {
        /// The identifier.
        id: Identifier,
        /// The consumer with the lowest address, if there is one.
        consumer: Option<StationAddress>,
    },
    /// The two ends differ on the length of the value.
    #[error(
        "{id} has {sent} bytes at its producer {producer}, and {expected} at its consumer {consumer}"
    )]
    Length {
        /// The identifier.
        id: Identifier,
        /// The producer.
        producer: StationAddress,
        /// The consumer.
        consumer: StationAddress,
        /// The producer's length, without any status byte.
        sent: usize,
        /// The consumer's.
        expected: usize,
    },
    /// Only one of the two ends has a status byte.
    #[error(
        "{id} has a status byte at station {}, and none at station {}",
        if *is_sent { producer } else { consumer },
        if *is_sent { consumer } else { producer }
    )]
    Status {
        /// The identifier.
        id: Identifier,
        /// The producer.
        producer: StationAddress,
        /// The consumer.
        consumer: StationAddress,
        /// Whether it is the producer that has one.
        is_sent: bool,
    },
    /// The two ends differ on the PDU type.
    #[error(
        "{id} has PDU type {sent} at its producer {producer}, and {expected} at its consumer {consumer}"
    )]
    PduType {
        /// The identifier.
        id: Identifier,
        /// The producer.
        producer: StationAddress,
        /// The consumer.
        consumer: StationAddress,
        /// The producer's type.
        sent: PduType,
        /// The consumer's.
        expected: PduType,
    },
    /// The program does not scan the identifier, and either nobody requests it or the program has no
    /// variable window. A station's own presence and identification are not reported.
    #[error("{id} is never scanned, and no window serves a request for it")]
    NeverScanned {
        /// The identifier.
        id: Identifier,
    },
    /// A consumer's copy would stop being prompt between two scans.
    #[error(
        "{id} stays prompt for {period} at station {consumer}, and its scans are up to {interval} apart"
    )]
    Promptness {
        /// The identifier.
        id: Identifier,
        /// The consumer.
        consumer: StationAddress,
        /// Its promptness period.
        period: Duration,
        /// The longest time between two scans.
        interval: Duration,
    },
    /// The program was made for a shorter value than the producer sends.
    #[error("{id} is given {allowed} by the program, and its transaction takes {needed}")]
    TooLittleTime {
        /// The identifier.
        id: Identifier,
        /// The time in its [`Instruction::IdDatWithin`](crate::Instruction::IdDatWithin).
        allowed: Duration,
        /// The time that the producer's answer makes it take.
        needed: Duration,
    },
    /// A station would answer the arbiter's padding, and could delay the next microcycle.
    #[error("{id} is the program's padding, and station {producer} produces it")]
    PaddingProduced {
        /// The identifier.
        id: Identifier,
        /// The producer.
        producer: StationAddress,
    },
}

impl Disagreement {
    /// The identifier that it is about.
    pub const fn id(&self) -> Identifier {
        match *self {
            Self::TwoProducers { id, .. }
            | Self::NoProducer { id, .. }
            | Self::Length { id, .. }
            | Self::Status { id, .. }
            | Self::PduType { id, .. }
            | Self::NeverScanned { id }
            | Self::Promptness { id, .. }
            | Self::TooLittleTime { id, .. }
            | Self::PaddingProduced { id, .. } => id,
        }
    }
}
