//! A host's events and statuses in words, for a log or an operator's screen.

use core::fmt;

use super::events::{GatewayEvent, GatewayStatus, HostEvent};
use crate::Direction;

/// ```
/// use fipsensor_core::{Direction, GatewayEvent, HostEvent, LossCause, StationAddress};
///
/// let loss = GatewayEvent::BlockLost(Direction::ToSerial, LossCause::Unconfirmed);
/// assert_eq!(
///     HostEvent::Gateway(StationAddress(1), loss).to_string(),
///     "gateway 0x01: a block for the serial line may be lost: no acknowledgement came"
/// );
/// ```
impl fmt::Display for HostEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Gateway(address, event) => write!(f, "gateway {address}: {event}"),
            Self::Fault(fault) => fault.fmt(f),
        }
    }
}

impl fmt::Display for GatewayEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Present => f.write_str("present"),
            Self::Absent => GatewayStatus::Absent.fmt(f),
            Self::Restarted => f.write_str("restarted"),
            Self::Ready => GatewayStatus::Ready.fmt(f),
            Self::Unusable(error) => GatewayStatus::Unusable(error).fmt(f),
            Self::SettingsDiffer(step) => write!(f, "{step} differs from the host's table"),
            Self::StepDone(step) => write!(f, "{step} done"),
            Self::Retrying(error) => write!(f, "trying again: {error}"),
            Self::Answered(answer) => write!(f, "answered {answer}"),
            Self::Finished(Ok(())) => f.write_str("job done"),
            Self::Finished(Err(error)) => write!(f, "job given up: {error}"),
            Self::BlockLost(Direction::ToBus, cause) => {
                write!(f, "a block from the serial line may be lost: {cause}")
            }
            Self::BlockLost(Direction::ToSerial, cause) => {
                write!(f, "a block for the serial line may be lost: {cause}")
            }
        }
    }
}

impl fmt::Display for GatewayStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Absent => f.write_str("absent"),
            Self::Checking => f.write_str("being checked"),
            Self::Ready => f.write_str("ready"),
            Self::Unusable(error) => write!(f, "unusable: {error}"),
        }
    }
}
