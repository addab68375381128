//! What a configurator refuses to do.

use crate::{Function, Identifier, OperationalError};

/// Why some settings cannot be given to a device. Any running job goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StartError {
    /// They are those of a blank device.
    #[error("the settings have no address")]
    NoAddress,
    /// No call gives this, since every user variable is optional.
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
