//! What each step of a job sends, and what it makes of the answer.

use fip_mps::{Identification, Pdu, Presence, Status};

use super::events::Reports;
use super::job::{Goal, Job};
use crate::{Baptism, Command, Description, DescriptionList, Function, Identifier, Instant};
use crate::{OperationalConfig, PduType, Step, StepCause, Tag};

/// Where the serial line's three bytes are in the operational configuration.
const SERIAL_INDEX: u8 = 5;

impl Job {
    /// The preconfigured variable that this round must ask for, besides the presence.
    pub(super) fn question(&self, now: Instant) -> Option<Identifier> {
        let function = match (self.running()?, self.must_send) {
            (Step::Tag, true) => Function::TAG,
            (Step::Address, true) => Function::ADDRESS,
            (Step::Description(_), true) => Function::LOAD,
            (Step::Identification, _) => Function::IDENTIFICATION,
            (Step::ReadBack, _) => Function::READ_BACK,
            // The device offers 0x21XX by itself, but not after a refusal, and that frame may be lost.
            (Step::Description(_), false) if self.is_impatient(now) => Function::READ_BACK,
            _ => return None,
        };
        function.identifier(self.address)
    }

    /// The variable that this try has yet to produce.
    pub(super) fn product(&self) -> Option<Identifier> {
        self.question(Instant::ZERO).filter(|_| self.must_send)
    }

    /// Its PDU.
    pub(super) fn write_value<'b>(&self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let mut write = |value: &[u8], has_status| {
            let pdu = Pdu::new(PduType::MANAGEMENT, value);
            let pdu = if has_status { pdu.with_status(Status::VALID) } else { pdu };
            pdu.write(buffer).ok().map(<[u8]>::len)
        };
        let (tag, segment, address) = (self.settings.tag(), self.settings.segment(), self.address);
        let len = match self.step {
            Step::Tag => write(&tag.to_bytes(), true),
            Step::Address => write(&Baptism { segment, address, tag }.to_bytes(), true),
            Step::Description(function) => {
                write(&self.settings.description(function)?.to_bytes(), false)
            }
            _ => None,
        };
        buffer.get(..len?)
    }

    /// Whether this try has yet to send a command.
    pub(super) fn has_command(&self) -> bool {
        self.must_send && matches!(self.running(), Some(Step::Operational | Step::Destination))
    }

    /// That command.
    pub(super) fn write_command<'b>(&self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let data = &serial_part(self.settings.operational().to_bytes());
        let command = match (self.step, self.goal) {
            (Step::Operational, Goal::Inspect) => Command::ReadDevice,
            (Step::Operational, _) => Command::WriteDevice { index: SERIAL_INDEX, data },
            (_, Goal::Inspect) => Command::ReadDestination,
            _ => Command::WriteDestination(self.settings.destination()),
        };
        command.write(buffer).ok()
    }

    /// The device has answered for `id`.
    pub(super) fn handle_value(&mut self, id: Identifier, data: &[u8], reports: &mut Reports) {
        let function = Function::of(id).filter(|of| of.identifier(self.address) == Some(id));
        match (self.running(), function) {
            (Some(Step::Presence), Some(Function::PRESENCE)) => match Presence::parse(data) {
                Ok(_) => self.complete(reports),
                Err(_) => self.cause = StepCause::BadAnswer,
            },
            (Some(Step::Identification), Some(Function::IDENTIFICATION)) => match tag_in(data) {
                Some(tag) => self.check_tag(tag, reports),
                None => self.cause = StepCause::BadAnswer,
            },
            (Some(Step::ReadBack | Step::Description(_)), Some(Function::READ_BACK)) => {
                match list_in(self, data) {
                    Some(list) => self.check_list(list, reports),
                    None => self.cause = StepCause::BadAnswer,
                }
            }
            _ => {}
        }
    }

    fn check_tag(&mut self, tag: Tag, reports: &mut Reports) {
        match self.goal {
            Goal::Inspect => self.settings.set_tag(tag),
            _ if space_padded(tag) == space_padded(self.settings.tag()) => {}
            Goal::Baptize => return self.retry(StepCause::OtherTag(tag), reports),
            Goal::Configure => return self.fail(StepCause::OtherTag(tag), reports),
        }
        self.complete(reports);
    }

    fn check_list(&mut self, list: DescriptionList<'_>, reports: &mut Reports) {
        self.read_back = list.as_bytes().try_into().ok();
        let mut user = Function::USER.into_iter().filter_map(|function| list.get(function));
        match (self.step, self.goal) {
            (Step::Description(_), _) if self.must_send => {}
            (Step::Description(sent), _) if list.get(sent) != self.settings.description(sent) => {
                self.cause = StepCause::NotListed;
            }
            (Step::ReadBack, Goal::Baptize) if user.next().is_some() => {
                self.retry(StepCause::NotErased, reports);
            }
            (_, Goal::Inspect) => match user.try_for_each(|held| self.settings.describe(held)) {
                Ok(()) => self.complete(reports),
                Err(cause) => self.fail(StepCause::Incoherent(cause), reports),
            },
            _ => self.complete(reports),
        }
    }

    /// A message has come from the device's configuration variable. One that does not fit may be left
    /// from an earlier try, so it only names the cause for when this one's time runs out.
    pub(super) fn handle_answer(&mut self, data: &[u8], reports: &mut Reports) {
        let (as_operational, as_destination) = (data.try_into(), data.try_into());
        let checked = match (self.running(), as_operational, as_destination) {
            _ if self.must_send => return,
            (Some(Step::Operational), Ok(bytes), _) => self.check_operational(bytes),
            (Some(Step::Destination), _, Ok(bytes)) => {
                self.check_destination(Identifier(u16::from_be_bytes(bytes)))
            }
            (Some(Step::Operational | Step::Destination), Err(_), Err(_)) => {
                Err(StepCause::BadAnswer)
            }
            _ => return,
        };
        match checked {
            Ok(()) => self.complete(reports),
            Err(cause) => self.cause = cause,
        }
    }

    fn check_operational(&mut self, bytes: [u8; OperationalConfig::LEN]) -> Result<(), StepCause> {
        let written = serial_part(self.settings.operational().to_bytes());
        if self.goal != Goal::Inspect && serial_part(bytes) != written {
            return Err(StepCause::OperationalKept(serial_part(bytes)));
        }
        let held = OperationalConfig::from_bytes(bytes).map_err(StepCause::BadOperational)?;
        self.settings.adopt_operational(held);
        Ok(())
    }

    fn check_destination(&mut self, held: Identifier) -> Result<(), StepCause> {
        if self.goal != Goal::Inspect && held != self.settings.destination() {
            return Err(StepCause::DestinationKept(held));
        }
        self.settings.set_destination(held);
        Ok(())
    }
}

fn serial_part([.., flags, end_character, block_len]: [u8; OperationalConfig::LEN]) -> [u8; 3] {
    [flags, end_character, block_len]
}

fn list_in<'a>(job: &Job, data: &'a [u8]) -> Option<DescriptionList<'a>> {
    let (value, _) =
        Description::preconfigured(Function::READ_BACK, job.address)?.value_in(data).ok()?;
    DescriptionList::parse(value).ok()
}

fn tag_in(data: &[u8]) -> Option<Tag> {
    let Ok(Identification::Full(names)) = Identification::parse(data) else { return None };
    names.tag_name.try_into().ok().map(Tag::from_bytes)
}

/// The manual does not say how the factory pads a serial number, so zeros count as spaces.
fn space_padded(tag: Tag) -> [u8; Tag::LEN] {
    tag.to_bytes().map(|byte| if byte == 0 { b' ' } else { byte })
}
