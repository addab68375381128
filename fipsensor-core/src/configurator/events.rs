//! What a configurator reports and counts.

use fip_dll::link::EventQueue;

use crate::{Direction, LossCause, StationFault, Step, StepError, count};

const EVENT_CAPACITY: usize = 16;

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
    /// Blocks for the device's serial line that were lost, or may have been.
    pub lost_to_serial: u32,
    /// Blocks from the device's serial line that were lost, or may have been.
    pub lost_to_bus: u32,
    /// Steps and baptisms tried again.
    pub retries: u32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Reports {
    pub(super) counters: ConfiguratorCounters,
    pub(super) events: EventQueue<ConfiguratorEvent, EVENT_CAPACITY>,
}

impl Reports {
    pub(super) fn raise(&mut self, event: ConfiguratorEvent) {
        use ConfiguratorEvent::*;
        match event {
            Retrying(_) => count(&mut self.counters.retries),
            BlockLost(Direction::ToBus, _) => count(&mut self.counters.lost_to_bus),
            BlockLost(Direction::ToSerial, _) => count(&mut self.counters.lost_to_serial),
            StepDone(_) | Finished(_) | Fault(_) => {}
        }
        self.events.push(event);
    }

    pub(super) fn lose(&mut self, direction: Direction, cause: LossCause) {
        self.raise(ConfiguratorEvent::BlockLost(direction, cause));
    }
}
