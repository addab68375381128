//! What a device reports and counts.

use fip_dll::support::EventQueue;
use fip_mps::PduError;

use crate::{CommandError, Direction, Identifier, Incoherence, LossCause, MessageAddress};
use crate::{OperationalError, PduType, SerialLine, StationFault, count};

const EVENT_CAPACITY: usize = 8;

/// What a [`Device`](crate::Device) tells its caller. The first two need action, and are never lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum DeviceEvent {
    /// The bus has changed the [settings](crate::Device::settings): store them.
    SettingsChanged,
    /// Set the UART to this. It is also raised first of all, and after each restart or load.
    SerialLineChanged(SerialLine),
    /// The device has taken an address, and is silent for its cold restart.
    Baptized,
    /// A description in 0x20XX changed nothing.
    DescriptionRefused(Incoherence),
    /// A `wd` changed nothing, and is answered with the configuration as it was.
    WriteRefused(OperationalError),
    /// A configuration message was no command, and is not answered.
    BadCommand(CommandError),
    /// The answer to a command was refused by this address, or not acknowledged.
    AnswerLost(MessageAddress),
    /// A value or message for this identifier had no effect.
    Ignored(Identifier, IgnoreCause),
    /// A block of serial data did not get through, or may not have.
    BlockLost(Direction, LossCause),
    /// Bad traffic on the bus, or a late poll.
    Fault(StationFault),
}

/// Why a value or message had no effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum IgnoreCause {
    /// The data is not a PDU.
    #[error(transparent)]
    BadPdu(PduError),
    /// The PDU's type is not as described.
    #[error("expected PDU type {expected}, found {found}")]
    WrongPduType {
        /// The type described.
        expected: PduType,
        /// The type received.
        found: PduType,
    },
    /// The value's length is not as described.
    #[error("expected a value of {expected} bytes, found {found}")]
    WrongLength {
        /// The length described.
        expected: u8,
        /// The length received, less one where a status is due.
        found: u8,
    },
    /// The status says that the value is not refreshed.
    #[error("the value is not refreshed")]
    NotRefreshed,
    /// A 0x9001 names another tag.
    #[error("the address is for another tag")]
    OtherTag,
    /// A 0x9000 or 0x9001 came within 200 ms of a tag.
    #[error("the last tag is still being saved")]
    Saving,
    /// Serial data came in a message in variable mode, or the reverse.
    #[error("serial data is bridged in the other mode")]
    OtherMode,
}

/// What a device has bridged and refused. Each count wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct DeviceCounters {
    /// Blocks sent on the bus, and acknowledged if they can be.
    pub blocks_to_bus: u32,
    /// Blocks taken from the bus for the serial line.
    pub blocks_to_serial: u32,
    /// Blocks from the serial line that were lost, or may have been.
    pub lost_to_bus: u32,
    /// Blocks for the serial line that were lost or refused.
    pub lost_to_serial: u32,
    /// Descriptions and commands that were refused.
    pub refused: u32,
    /// Values and messages that had no effect.
    pub ignored: u32,
    /// Answers to commands that were refused or not acknowledged.
    pub answers_lost: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Reports {
    pub(super) counters: DeviceCounters,
    pub(super) events: EventQueue<DeviceEvent, EVENT_CAPACITY>,
    pub(super) settings_changed: bool,
    /// The line that the caller was last told of.
    pub(super) serial_line: Option<SerialLine>,
}

impl Reports {
    pub(super) const fn new() -> Self {
        let counters = DeviceCounters {
            blocks_to_bus: 0,
            blocks_to_serial: 0,
            lost_to_bus: 0,
            lost_to_serial: 0,
            refused: 0,
            ignored: 0,
            answers_lost: 0,
        };
        Self { counters, events: EventQueue::new(), settings_changed: false, serial_line: None }
    }

    #[inline(never)] // It has many callers, and flash is tight.
    pub(super) fn raise(&mut self, event: DeviceEvent) {
        use DeviceEvent::*;
        let counters = &mut self.counters;
        match event {
            DescriptionRefused(_) | WriteRefused(_) | BadCommand(_) => count(&mut counters.refused),
            AnswerLost(_) => count(&mut counters.answers_lost),
            Ignored(..) => count(&mut counters.ignored),
            BlockLost(Direction::ToBus, _) => count(&mut counters.lost_to_bus),
            BlockLost(Direction::ToSerial, _) => count(&mut counters.lost_to_serial),
            SettingsChanged | SerialLineChanged(_) | Baptized | Fault(_) => {}
        }
        self.events.push(event);
    }

    pub(super) fn lose(&mut self, direction: Direction, cause: LossCause) {
        self.raise(DeviceEvent::BlockLost(direction, cause));
    }

    pub(super) fn poll(&mut self, line: SerialLine) -> Option<DeviceEvent> {
        if core::mem::take(&mut self.settings_changed) {
            Some(DeviceEvent::SettingsChanged)
        } else if self.serial_line.replace(line) != Some(line) {
            Some(DeviceEvent::SerialLineChanged(line))
        } else {
            self.events.pop()
        }
    }
}
