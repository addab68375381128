//! The steps of a job, and why one fails.

use core::fmt;

use crate::{Function, Identifier, Incoherence, OperationalError, StationAddress, Tag};

/// One step of a job, in the order in which they come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Step {
    /// Sends 0x9000, and waits for the device to save it.
    Tag,
    /// Sends 0x9001 once, and waits for the device to restart.
    Address,
    /// Asks for 0x14XX.
    Presence,
    /// Reads the tag in 0x10XX.
    Identification,
    /// Reads the descriptions in 0x21XX.
    ReadBack,
    /// Sends the description of this function in 0x20XX, and looks for it in 0x21XX.
    Description(Function),
    /// Sends `wd`, or `rd`, and checks the answer.
    Operational,
    /// Sends `wf`, or `rf`, and checks the answer.
    Destination,
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Tag => "tag (0x9000)",
            Self::Address => "address (0x9001)",
            Self::Presence => "presence (0x14XX)",
            Self::Identification => "identification (0x10XX)",
            Self::ReadBack => "read-back (0x21XX)",
            Self::Description(function) => return write!(f, "description of {function} (0x20XX)"),
            Self::Operational => "operational configuration",
            Self::Destination => "destination of serial messages",
        })
    }
}

/// Which step failed, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("{step} failed: {cause}")]
#[non_exhaustive]
pub struct StepError {
    /// The step.
    pub step: Step,
    /// What went wrong in its last try.
    pub cause: StepCause,
}

/// Why a [`Step`] failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StepCause {
    /// Our own frame never went out: no turn came for it, or the machine was polled too late.
    #[error("nothing could be sent: no turn came, the line is busy, or the poll came too late")]
    NotSent,
    /// The device did not answer in time.
    #[error("the device does not answer")]
    NoAnswer,
    /// What came is not what the manual describes.
    #[error("the answer is not that of a FIPSENSOR")]
    BadAnswer,
    /// The device at that address has this other tag.
    #[error("the device at that address has the tag {0:?}")]
    OtherTag(Tag),
    /// The device kept its user variables, so it did not take the baptism.
    #[error("the device still has its user variables after the baptism")]
    NotErased,
    /// The device gives its descriptions without the one sent.
    #[error("the device does not list the description")]
    NotListed,
    /// A description conflicts with those that the device holds, or one of those is incoherent. Only
    /// a baptism removes a variable.
    #[error(transparent)]
    Incoherent(Incoherence),
    /// The device has no variable for configuration messages, so its serial line and its destination
    /// can be neither read nor changed.
    #[error("the device has no variable for configuration messages")]
    NoConfigurationMessages,
    /// A variable of the device has the identifier of our own access point.
    #[error("the device uses {0}, which is our own access point")]
    LsapTaken(Identifier),
    /// The command was not acknowledged, or found no room.
    #[error("the device does not take the command")]
    NotAcknowledged,
    /// The answer to `wd` shows these last three bytes, and not those written.
    #[error("the device kept the serial configuration {0:02x?}")]
    OperationalKept([u8; 3]),
    /// The answer to `rd` is not a configuration that the manual allows.
    #[error(transparent)]
    BadOperational(OperationalError),
    /// The answer to `wf` shows this destination, and not the one written.
    #[error("the device kept the destination {0}")]
    DestinationKept(Identifier),
    /// The device asks for a transfer, and the arbiter does not fetch its requests.
    #[error("the arbiter does not serve aperiodic variable requests")]
    NoVariableWindow,
    /// A variable of the device has an identifier that another gateway of the host uses.
    #[error("the device uses {id}, as does the gateway at {other}")]
    SameIdentifier {
        /// The identifier.
        id: Identifier,
        /// The other gateway.
        other: StationAddress,
    },
    /// A [`Configurator`](crate::Configurator) has heard another arbiter's questions.
    #[error("another arbiter is on the bus: use a Host there")]
    OtherArbiter,
}
