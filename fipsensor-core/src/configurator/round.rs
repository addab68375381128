//! The arbiter's program, which is made anew for each round from what the station needs.

use fip_dll::Instruction;

use super::client::Client;
use super::job::Job;
use crate::{BridgeMode, Description, Duration, Function, Instant, MessageTransfer, Step};

pub(super) type Round = [Instruction; 7];

const NOTHING: Instruction = Instruction::Wait(Duration::ZERO);

/// The question that lets the device send a message through `variable`.
fn invite(variable: Description) -> Instruction {
    match variable.message_transfer() {
        Some(MessageTransfer::Periodic) => Instruction::IdMsg(variable.id()),
        _ => Instruction::IdDat(variable.id()),
    }
}

impl Client {
    pub(super) fn round(&self, now: Instant) -> Round {
        let [a, b, c, d, e] = match &self.job {
            Some(job) if job.confirmed().is_some() => self.bridging(job, now),
            Some(job) if job.running().is_some() => self.commissioning(job, now),
            _ => [None; _],
        };
        let messages = Some(Instruction::MessageWindow(Duration::MAX));
        let pause = Some(Instruction::Wait(self.config.pause));
        [a, b, c, d, e, messages, pause].map(|step| step.unwrap_or(NOTHING))
    }

    /// The line is quiet in a baptism, as in the manual's programs. Aperiodic variables are served
    /// only where 0x21XX is due, so that serial data stays in the device until the job is done.
    fn commissioning(&self, job: &Job, now: Instant) -> [Option<Instruction>; 5] {
        let is_loading = matches!(job.step, Step::Description(_));
        let is_commanding = matches!(job.step, Step::Operational | Step::Destination);
        [
            presence(job).filter(|_| !matches!(job.step, Step::Tag | Step::Address)),
            job.question(now).map(Instruction::IdDat),
            job.has_command().then_some(Instruction::IdMsg(self.config.lsap)),
            job.held(Function::CONFIGURATION_MESSAGES).filter(|_| is_commanding).map(invite),
            is_loading.then_some(Instruction::VariableWindow(Duration::MAX)),
        ]
    }

    /// While the inbox is full nothing is fetched, so that blocks wait in the device.
    fn bridging(&self, job: &Job, now: Instant) -> [Option<Instruction>; 5] {
        let uses_messages = job.settings.operational().mode() == BridgeMode::Messages;
        let has_room = self.serial.has_room();
        let send = |variable: Description| match uses_messages {
            true => Instruction::IdMsg(self.config.lsap),
            false => Instruction::IdDat(variable.id()),
        };
        [
            presence(job),
            job.outward().filter(|_| self.serial.has_block_due(now)).map(send),
            job.held(Function::SERIAL_MESSAGES).filter(|_| uses_messages && has_room).map(invite),
            job.held(Function::CONFIGURATION_MESSAGES).map(invite),
            has_room.then_some(Instruction::VariableWindow(Duration::MAX)),
        ]
    }
}

fn presence(job: &Job) -> Option<Instruction> {
    Function::PRESENCE.identifier(job.address).map(Instruction::IdDat)
}
