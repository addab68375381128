//! What a configurator refuses to do, and why a job fails.

use core::fmt;

use crate::{Function, Identifier, Incoherence, OperationalError, Tag};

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
    /// The configurator's own frame never went out.
    #[error("nothing could be sent: the line is busy, or the configurator is polled too late")]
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
    /// The device has no variable for configuration messages.
    #[error("the device has no variable for configuration messages")]
    NoConfigurationMessages,
    /// A variable of the device has the configurator's own access point.
    #[error("the device uses {0}, which the configurator sends from")]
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
}

/// Why some settings cannot be given to a device. Any running job goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StartError {
    /// They are those of a blank device.
    #[error("the settings have no address")]
    NoAddress,
    /// Without this variable the serial line cannot be set.
    #[error("the settings describe no variable for configuration messages")]
    NoConfigurationMessages,
    /// One of their variables has the configurator's own access point.
    #[error("the settings use {0}, which the configurator sends from")]
    LsapTaken(Identifier),
    /// Their blocks do not fit their serial variables.
    #[error(transparent)]
    Operational(OperationalError),
}

/// Why a block of serial data was not queued.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum BlockError {
    /// No job has succeeded, or one is running.
    #[error("the device's settings are not known until a job has succeeded")]
    NotReady,
    /// The device lacks the variable that its mode needs.
    #[error("the device has no variable for {0}")]
    NoVariable(Function),
    /// The block is empty, or over the limit.
    #[error("a block has 1 to {limit} bytes, not {found}")]
    BadLength {
        /// 250 in message mode, and the block length in variable mode.
        limit: usize,
        /// Its length.
        found: usize,
    },
    /// In variable mode, a block must stop at its first end character or have the full length.
    #[error("the device would transmit {transmitted} bytes for this block of {found}")]
    NotOneBlock {
        /// How many bytes the device would take from the zero-padded variable.
        transmitted: usize,
        /// The block's length.
        found: usize,
    },
    /// Eight blocks wait.
    #[error("8 blocks already wait")]
    Full,
}
