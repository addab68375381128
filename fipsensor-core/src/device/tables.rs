//! A device's variables and messages, as its link sees them.

use core::borrow::BorrowMut;

use fip_dll::link::{Acceptance, Notice, Outgoing, Tables};
use fip_dll::{Delivery, IdentifierList, Message, MessageOutcome, Priority, Requests};
use fip_mps::{Presence, Status};

use super::bridge::Buffers;
use super::state::State;
use crate::wire::description::Type;
use crate::{BridgeMode, Description, DescriptionList, DeviceEvent, Function, Identifier};
use crate::{IgnoreCause, Instant, MessageAddress, MessageTransfer};

/// Assumed: a device's aperiodic requests are not urgent.
const PRIORITY: Priority = Priority::Normal;
const PRESENCE: &[u8] = &Presence::new(0x44).to_bytes();

impl<B: BorrowMut<Buffers>> State<B> {
    /// The variable named `id`, unless the device is restarting.
    fn variable(&self, id: Identifier) -> Option<Description> {
        self.settings.find(id).filter(|_| self.restarting_since.is_none())
    }

    fn function(&self, id: Identifier) -> Option<Function> {
        self.variable(id).map(Description::function)
    }

    fn has_block_for(&self, mode: BridgeMode) -> bool {
        self.mode() == mode && !self.buffers.borrow().to_bus.is_empty()
    }

    /// The variables that wait for an aperiodic transfer.
    fn offers(&self) -> [Option<Function>; 3] {
        let reception = Function::SERIAL_RECEPTION;
        let has_block = self.has_block_for(BridgeMode::Variables)
            && self.settings.description(reception).is_some();
        [
            has_block.then_some(reception),
            self.offers_read_back.then_some(Function::READ_BACK),
            self.offers_identification.then_some(Function::IDENTIFICATION),
        ]
    }

    fn signals(&self, variable: Description) -> Requests {
        let has_message = match variable.function() {
            Function::SERIAL_MESSAGES => self.has_block_for(BridgeMode::Messages),
            Function::CONFIGURATION_MESSAGES => !self.answers.is_empty(),
            _ => false,
        };
        let asks = variable.has(Type::CARRIES_REQUESTS) && self.offers() != [None; _];
        Requests {
            variables: asks.then_some(PRIORITY),
            message: has_message && variable.message_transfer() == Some(MessageTransfer::Aperiodic),
        }
    }

    fn handle_value_sent(&mut self, at: Instant, id: Identifier) {
        match self.function(id) {
            Some(Function::IDENTIFICATION) => self.offers_identification = false,
            Some(Function::READ_BACK) => self.offers_read_back = false,
            Some(Function::SERIAL_RECEPTION) => {
                self.buffers.borrow_mut().finish(
                    at,
                    MessageOutcome::Sent,
                    &self.settings,
                    &mut self.reports,
                );
            }
            _ => {}
        }
    }

    fn handle_message_sent(&mut self, at: Instant, id: Identifier, outcome: MessageOutcome) {
        if self.function(id) == Some(Function::SERIAL_MESSAGES) {
            self.buffers.borrow_mut().finish(at, outcome, &self.settings, &mut self.reports);
        } else if let Some(answer) = self.answers.pop_front()
            && !matches!(outcome, MessageOutcome::Acknowledged | MessageOutcome::Sent)
        {
            // Assumed: an answer is not sent again. Its command can safely be repeated.
            self.reports.raise(DeviceEvent::AnswerLost(answer.destination));
        }
    }

    fn handle_answer(&mut self, at: Instant, id: Identifier, data: Option<&[u8]>) {
        if let Some(variable) = self.variable(id).filter(|variable| !variable.is_produced()) {
            self.consume(at, variable, data);
        }
    }
}

impl<B: BorrowMut<Buffers>> Tables for State<B> {
    fn produce(&mut self, at: Instant, id: Identifier) -> Option<(Requests, &[u8])> {
        let variable = self.variable(id).filter(|variable| variable.is_produced())?;
        let signals = self.signals(variable);
        let pdu = match variable.function() {
            Function::PRESENCE => PRESENCE,
            Function::IDENTIFICATION => &self.identification,
            Function::READ_BACK => {
                variable.wrap(&mut self.read_back, DescriptionList::LEN, Status::VALID)?
            }
            Function::SERIAL_RECEPTION if self.mode() == BridgeMode::Messages => return None,
            Function::SERIAL_RECEPTION => self.buffers.borrow_mut().value(at, variable)?,
            // Assumed: a variable that only carries messages holds zeros, and is always refreshed.
            _ => variable.wrap(&mut self.scratch, 0, Status::VALID)?,
        };
        Some((signals, pdu))
    }

    fn will_produce(&self, id: Identifier) -> bool {
        self.variable(id).is_some_and(|variable| match variable.function() {
            Function::SERIAL_RECEPTION => {
                self.mode() == BridgeMode::Variables && self.buffers.borrow().has_value(variable)
            }
            _ => variable.is_produced(),
        })
    }

    fn will_answer_id_msg(&self, id: Identifier) -> bool {
        matches!(
            self.function(id),
            Some(Function::SERIAL_MESSAGES | Function::CONFIGURATION_MESSAGES)
        )
    }

    fn notify(&mut self, at: Instant, notice: Notice<'_>) {
        match notice {
            Notice::Received(id, data) => self.handle_answer(at, id, Some(data)),
            Notice::Unanswered(id) => self.handle_answer(at, id, None),
            Notice::Sent(id) => self.handle_value_sent(at, id),
            Notice::MessageFinished(id, outcome) => self.handle_message_sent(at, id, outcome),
            Notice::Fault(fault) => self.reports.raise(DeviceEvent::Fault(fault)),
            Notice::ClockSetBack(_) => self.buffers.borrow_mut().forget_age(),
            _ => {}
        }
    }

    fn requests(&mut self, priority: Priority, id: Identifier) -> Option<IdentifierList<'_>> {
        self.variable(id).filter(|variable| variable.has(Type::CARRIES_REQUESTS))?;
        let offers = self.offers().into_iter().flatten().filter(|_| priority == PRIORITY);
        let variables = offers.filter_map(|function| self.settings.description(function));
        let mut len = 0;
        for (variable, entry) in variables.zip(&mut self.requests) {
            *entry = variable.id().0.to_be_bytes();
            len += 1;
        }
        self.requests.get(..len).map(IdentifierList::new)
    }

    fn outgoing(&mut self, id: Identifier) -> Outgoing<'_> {
        let source = MessageAddress::new(id, self.settings.segment());
        let message = match self.function(id) {
            Some(Function::CONFIGURATION_MESSAGES) => {
                self.answers.front().map(|answer| (answer.destination, answer.data()))
            }
            Some(Function::SERIAL_MESSAGES) if self.mode() == BridgeMode::Variables => None,
            Some(Function::SERIAL_MESSAGES) => {
                let destination = MessageAddress::local(self.settings.destination());
                self.buffers.borrow().message(&self.settings).map(|data| (destination, data))
            }
            _ => return Outgoing::NotOurs,
        };
        // Assumed: a device asks for an acknowledgement of each message.
        message.map_or(Outgoing::Nothing, |(destination, data)| {
            Outgoing::Message(Message { destination, source, data }, Delivery::Acknowledged)
        })
    }

    fn accept(&mut self, at: Instant, message: Message<'_>) -> Acceptance {
        let to = message.destination;
        match self.function(to.lsap).filter(|_| to.reaches_segment(self.settings.segment())) {
            Some(Function::CONFIGURATION_MESSAGES) => self.accept_command(at, message),
            Some(Function::SERIAL_MESSAGES) if self.mode() == BridgeMode::Messages => {
                self.buffers.borrow_mut().store(message.data, &mut self.reports)
            }
            // Assumed: it is not acknowledged, since it will never be transmitted.
            Some(Function::SERIAL_MESSAGES) => {
                self.reports.raise(DeviceEvent::Ignored(to.lsap, IgnoreCause::OtherMode));
                Acceptance::NotOurs
            }
            _ => Acceptance::NotOurs,
        }
    }
}
