//! Carrying out `rd`, `wd`, `rf` and `wf`.

use core::borrow::BorrowMut;

use fip_dll::Message;
use fip_dll::link::Acceptance;

use super::answer::Answer;
use super::bridge::Buffers;
use super::state::State;
use crate::{Command, DeviceEvent, Instant, OperationalConfig};
use crate::{OperationalError, Settings, copy_prefix};

impl<B: BorrowMut<Buffers>> State<B> {
    pub(super) fn execute(&mut self, at: Instant, message: Message<'_>) -> Acceptance {
        if self.answers.is_full() {
            return Acceptance::NoRoom;
        }
        let command = match Command::parse(message.data) {
            Ok(command) => command,
            Err(error) => {
                self.reports.raise(DeviceEvent::BadCommand(error));
                return Acceptance::Stored;
            }
        };
        let mut settings = self.settings;
        match command {
            Command::ReadDevice | Command::ReadDestination => {}
            Command::WriteDevice { index, data } => match write(&mut settings, index, data) {
                Ok(()) => self.reconfigure(at, &settings),
                Err(error) => self.reports.raise(DeviceEvent::WriteRefused(error)),
            },
            Command::WriteDestination(destination) => {
                settings.set_destination(destination);
                self.reconfigure(at, &settings);
            }
        }
        let answer = match command {
            Command::ReadDevice | Command::WriteDevice { .. } => {
                Answer::new(message.source, &settings.operational().to_bytes())
            }
            Command::ReadDestination | Command::WriteDestination(_) => {
                Answer::new(message.source, &settings.destination().0.to_be_bytes())
            }
        };
        self.answers.push_back(answer).map_or(Acceptance::NoRoom, |()| Acceptance::Stored)
    }
}

fn write(settings: &mut Settings, index: u8, data: &[u8]) -> Result<(), OperationalError> {
    let mut bytes = settings.operational().to_bytes();
    let place = bytes.get_mut(index.into()..).filter(|rest| rest.len() >= data.len().max(1));
    copy_prefix(place.ok_or(OperationalError::OutOfRange { index, len: data.len() as u8 })?, data);
    settings.set_operational(OperationalConfig::from_bytes(bytes)?)
}
