//! What a host reports and counts.

use fip_dll::support::EventQueue;

use super::step::{Step, StepError};
use crate::{CommandAnswer, Direction, LossCause, StationAddress, StationFault, count};

pub(super) const EVENT_CAPACITY: usize = 16;

/// What a [`Host`](crate::Host) tells its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum HostEvent {
    /// Something happened to the gateway at this address.
    Gateway(StationAddress, GatewayEvent),
    /// Bad traffic on the bus, or a late poll.
    Fault(StationFault),
}

/// What has happened to one [`Gateway`](crate::Gateway).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum GatewayEvent {
    /// The device answers, for the first time or again. The host checks it next.
    Present,
    /// It has left three scans in a row unanswered, or has not been heard for a whole
    /// [timeout](crate::HostConfig::timeout).
    Absent,
    /// It has announced a start that the host did not cause: it has restarted, or another station
    /// has reconfigured it and the host missed that. What it held may be lost. The host checks it next.
    Restarted,
    /// It has passed its check, and serial data flows.
    Ready,
    /// It has failed its check. The host tries again after each timeout, and reports only a new cause.
    Unusable(StepError),
    /// In this step, the check found other settings than the host had. The host now goes by the
    /// device's. Call [`configure`](crate::Host::configure) to change them back.
    SettingsDiffer(Step),
    /// This step of the caller's job is done.
    StepDone(Step),
    /// A step of the caller's job failed, and is tried again.
    Retrying(StepError),
    /// The device has answered the caller's [command](crate::Host::command).
    Answered(CommandAnswer),
    /// The caller's job has ended. [`outcome`](crate::Gateway::outcome) keeps the same result.
    Finished(Result<(), StepError>),
    /// A block of serial data did not get through, or may not have.
    BlockLost(Direction, LossCause),
}

/// Whether serial data can flow through a [`Gateway`](crate::Gateway).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum GatewayStatus {
    /// The device has not answered yet, or no longer does.
    Absent,
    /// It answers, and the host is confirming its tag and settings.
    Checking,
    /// Data flows.
    Ready,
    /// It answers, and failed its last check in this way.
    Unusable(StepError),
}

/// What has crossed one gateway, and what has happened to it. Each count wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct GatewayCounters {
    /// Blocks sent for the device's serial line, and acknowledged if they can be.
    pub blocks_to_serial: u32,
    /// Blocks received from the device's serial line.
    pub blocks_to_bus: u32,
    /// Blocks for the serial line that were lost, or may have been. One that was sent just before
    /// the device went or restarted is counted both here and as sent.
    pub lost_to_serial: u32,
    /// Blocks from the serial line that were lost, or may have been.
    pub lost_to_bus: u32,
    /// Times that the device was found absent.
    pub absences: u32,
    /// Times that it announced a start that the host did not cause.
    pub restarts: u32,
    /// Steps of the caller's jobs that were tried again.
    pub retries: u32,
    /// Events of this gateway that were dropped because the caller did not poll them in time.
    pub events_lost: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Reports {
    pub(super) counters: GatewayCounters,
    pub(super) events: EventQueue<GatewayEvent, EVENT_CAPACITY>,
}

impl Reports {
    pub(super) fn raise(&mut self, event: GatewayEvent) {
        let counters = &mut self.counters;
        match event {
            GatewayEvent::Absent => count(&mut counters.absences),
            GatewayEvent::Restarted => count(&mut counters.restarts),
            GatewayEvent::Retrying(_) => count(&mut counters.retries),
            GatewayEvent::BlockLost(Direction::ToBus, _) => count(&mut counters.lost_to_bus),
            GatewayEvent::BlockLost(Direction::ToSerial, _) => count(&mut counters.lost_to_serial),
            _ => {}
        }
        self.events.push(event);
    }

    pub(crate) fn lose(&mut self, direction: Direction, cause: LossCause) {
        self.raise(GatewayEvent::BlockLost(direction, cause));
    }
}
