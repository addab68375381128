//! Carrying out `rd`, `wd`, `rf` and `wf`.

use core::borrow::BorrowMut;

use fip_dll::Message;
use fip_dll::link::Acceptance;

use super::answer::Answer;
use super::bridge::Buffers;
use super::held_command::{HeldCommand, LONGEST_COMMAND};
use super::state::State;
use crate::{Command, DeviceEvent, Instant, MessageAddress, OperationalConfig};
use crate::{OperationalError, Settings, copy_prefix};

impl<B: BorrowMut<Buffers>> State<B> {
    /// Takes a configuration message, if there is room for its answer.
    pub(super) fn accept_command(&mut self, at: Instant, message: Message<'_>) -> Acceptance {
        let Message { source, data, .. } = message;
        if self.answers.is_full() {
            return Acceptance::NoRoom;
        }
        if data.len() <= LONGEST_COMMAND {
            let held = HeldCommand { at, source, len: data.len() as u8, bytes: [0; _] };
            copy_prefix(&mut self.held_command.insert(held).bytes, data);
        } else {
            self.execute(at, source, data);
        }
        Acceptance::Stored
    }

    pub(super) fn execute_held_command(&mut self) {
        if let Some(HeldCommand { at, source, len, bytes }) = self.held_command.take() {
            self.execute(at, source, bytes.get(..len.into()).unwrap_or_default());
        }
    }

    #[inline(never)]
    fn execute(&mut self, at: Instant, source: MessageAddress, message: &[u8]) {
        let command = match Command::parse(message) {
            Ok(command) => command,
            Err(error) => return self.reports.raise(DeviceEvent::BadCommand(error)),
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
                Answer::new(source, &settings.operational().to_bytes())
            }
            Command::ReadDestination | Command::WriteDestination(_) => {
                Answer::new(source, &settings.destination().0.to_be_bytes())
            }
        };
        // There was room when the command was accepted, and no other has been accepted since.
        let _ = self.answers.push_back(answer);
    }
}

fn write(settings: &mut Settings, index: u8, data: &[u8]) -> Result<(), OperationalError> {
    let mut bytes = settings.operational().to_bytes();
    let place = bytes.get_mut(index.into()..).filter(|rest| rest.len() >= data.len().max(1));
    copy_prefix(place.ok_or(OperationalError::OutOfRange { index, len: data.len() as u8 })?, data);
    settings.set_operational(OperationalConfig::from_bytes(bytes)?)
}
