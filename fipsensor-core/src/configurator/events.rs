//! What a configurator reports and counts.

use crate::{CommandAnswer, Step, StepError};
use crate::{Direction, GatewayCounters, GatewayEvent, HostEvent, LossCause, StationFault};

/// What a [`Configurator`](crate::Configurator) tells its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConfiguratorEvent {
    /// This step is done.
    StepDone(Step),
    /// A step failed and is tried again, or the whole baptism is.
    Retrying(StepError),
    /// The job has ended. [`outcome`](crate::Configurator::outcome) keeps the same result.
    Finished(Result<(), StepError>),
    /// A block of serial data did not get through, or may not have.
    BlockLost(Direction, LossCause),
    /// Bad traffic on the bus, or a late poll.
    Fault(StationFault),
    /// The device has answered a raw [command](crate::Configurator::command).
    Answered(CommandAnswer),
    /// Another arbiter is on the bus, so the configurator is silent until its next job.
    OtherArbiter,
}

impl ConfiguratorEvent {
    pub(super) fn from_host(event: HostEvent) -> Option<Self> {
        Some(match event {
            HostEvent::Fault(fault) => Self::Fault(fault),
            HostEvent::Gateway(_, event) => match event {
                GatewayEvent::StepDone(step) => Self::StepDone(step),
                GatewayEvent::Retrying(error) => Self::Retrying(error),
                GatewayEvent::Answered(answer) => Self::Answered(answer),
                GatewayEvent::Finished(outcome) => Self::Finished(outcome),
                GatewayEvent::BlockLost(direction, cause) => Self::BlockLost(direction, cause),
                _ => return None,
            },
        })
    }
}

/// What a configurator has exchanged. Each count wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct ConfiguratorCounters {
    /// Blocks sent for the device's serial line, and acknowledged if they can be.
    pub blocks_to_serial: u32,
    /// Blocks received from the device's serial line.
    pub blocks_to_bus: u32,
    /// Blocks for the device's serial line that were lost, or may have been. One that was sent just
    /// before the device went or restarted is counted both here and as sent.
    pub lost_to_serial: u32,
    /// Blocks from the device's serial line that were lost, or may have been.
    pub lost_to_bus: u32,
    /// Steps and baptisms tried again.
    pub retries: u32,
}

impl ConfiguratorCounters {
    pub(super) fn from_gateway(counters: GatewayCounters) -> Self {
        let GatewayCounters {
            blocks_to_serial,
            blocks_to_bus,
            lost_to_serial,
            lost_to_bus,
            retries,
            ..
        } = counters;
        Self { blocks_to_serial, blocks_to_bus, lost_to_serial, lost_to_bus, retries }
    }
}
