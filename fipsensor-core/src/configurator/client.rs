//! The configurator's station, as its link sees it.

use fip_dll::link::{Acceptance, Notice, Outgoing, Tables};
use fip_dll::{Delivery, MAX_DATA_LEN, Message, MessageOutcome, Requests};
use fip_mps::Status;

use super::events::Reports;
use super::job::Job;
use super::serial::{SerialEnd, outward};
use crate::{ConfiguratorConfig, ConfiguratorEvent, Description, Direction, Function, Identifier};
use crate::{Instant, LossCause, MessageAddress, Settings, StepCause};

#[derive(Clone, Debug)]
pub(super) struct Client {
    pub(super) config: ConfiguratorConfig,
    pub(super) job: Option<Job>,
    pub(super) serial: SerialEnd,
    pub(super) reports: Reports,
    scratch: [u8; MAX_DATA_LEN],
}

impl Job {
    /// What the device holds, once the job has succeeded.
    pub(super) fn confirmed(&self) -> Option<&Settings> {
        matches!(self.outcome, Some(Ok(()))).then_some(&self.settings)
    }

    /// The variable that carries blocks to the serial line, once the job has succeeded.
    pub(super) fn outward(&self) -> Option<Description> {
        self.confirmed().and_then(|settings| settings.description(outward(settings)))
    }

    /// That variable, if it is of `function`.
    fn outward_as(&self, function: Function) -> Option<Description> {
        self.outward().filter(|variable| variable.function() == function)
    }
}

impl Client {
    pub(super) fn new(config: ConfiguratorConfig) -> Self {
        let (serial, reports) = (SerialEnd::EMPTY, Reports::default());
        Self { config, job: None, serial, reports, scratch: [0; _] }
    }

    fn handle_answer(&mut self, id: Identifier, data: Option<&[u8]>) {
        let Self { job: Some(job), serial, reports, .. } = self else { return };
        match (job.held(Function::SERIAL_RECEPTION).filter(|held| held.id() == id), data) {
            (Some(variable), _) if let Some(settings) = job.confirmed() => {
                serial.take_value(variable, data, settings, reports);
            }
            // Where the block ends depends on settings that are changing.
            (Some(_), Some(_)) => reports.lose(Direction::ToBus, LossCause::Restart),
            (None, Some(data)) => job.handle_value(id, data, reports),
            (_, None) => {}
        }
    }
}

impl Tables for Client {
    fn produce(&mut self, _: Instant, id: Identifier) -> Option<(Requests, &[u8])> {
        let job = self.job.as_ref()?;
        let pdu = if job.product() == Some(id) {
            job.write_value(&mut self.scratch)?
        } else {
            let variable = job.outward_as(Function::SERIAL_TRANSMISSION);
            let variable = variable.filter(|variable| variable.id() == id)?;
            self.serial.outbox.front()?.as_pdu(variable, Status::VALID)?
        };
        Some((Requests::NONE, pdu))
    }

    fn notify(&mut self, at: Instant, notice: Notice<'_>) {
        let outcome = match notice {
            Notice::Received(id, data) => return self.handle_answer(id, Some(data)),
            Notice::Unanswered(id) => return self.handle_answer(id, None),
            Notice::Fault(fault) => return self.reports.raise(ConfiguratorEvent::Fault(fault)),
            Notice::Sent(_) => MessageOutcome::Sent,
            Notice::MessageFinished(_, outcome) => outcome,
            _ => return,
        };
        let Some(job) = &mut self.job else { return };
        if let Some(settings) = job.confirmed() {
            return self.serial.finish(at, outcome, settings, &mut self.reports);
        }
        // The try that sent it may have timed out while it was on its way.
        let is_of_this_try = match notice {
            Notice::Sent(id) => job.product() == Some(id),
            _ => job.has_command(),
        };
        if is_of_this_try {
            let went = matches!(outcome, MessageOutcome::Sent | MessageOutcome::Acknowledged);
            job.handle_sent(
                at,
                if went { StepCause::NoAnswer } else { StepCause::NotAcknowledged },
            );
        }
    }

    fn outgoing(&mut self, id: Identifier) -> Outgoing<'_> {
        if id != self.config.lsap {
            return Outgoing::NotOurs;
        }
        let Some(job) = &self.job else { return Outgoing::Nothing };
        let message = if job.has_command() {
            job.held(Function::CONFIGURATION_MESSAGES).zip(job.write_command(&mut self.scratch))
        } else {
            let block = self.serial.outbox.front().map(|block| block.data());
            job.outward_as(Function::SERIAL_MESSAGES).zip(block)
        };
        message.map_or(Outgoing::Nothing, |(variable, data)| {
            let (destination, source) =
                (MessageAddress::local(variable.id()), MessageAddress::local(id));
            Outgoing::Message(Message { destination, source, data }, Delivery::Acknowledged)
        })
    }

    fn accept(&mut self, _: Instant, message: Message<'_>) -> Acceptance {
        let Some(job) = &mut self.job else { return Acceptance::NotOurs };
        let to = message.destination.lsap;
        match job.user_of(message.source.lsap) {
            Some(Function::CONFIGURATION_MESSAGES) if to == self.config.lsap => {
                job.handle_answer(message.data, &mut self.reports);
                Acceptance::Stored
            }
            Some(Function::SERIAL_MESSAGES) if to == job.settings.destination() => {
                self.serial.take_message(message.data, &mut self.reports)
            }
            _ => Acceptance::NotOurs,
        }
    }
}
