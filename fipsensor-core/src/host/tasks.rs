//! What a plant's arbiter must scan for one gateway.

use fip_dll::plan::{Requested, Task};
use fip_dll::{MAX_DATA_LEN, Priority};

use super::fleet::PORT_PDU;
use super::gateway::Gateway;
use super::job::CommandBytes;
use crate::{Description, Duration, Function, MessageTransfer, OperationalConfig, Settings};

impl Gateway {
    /// The tasks cover every variable that the device has, so a change of mode needs no new plan.
    /// During a configuration they cover the settings both before and after.
    pub(super) fn tasks(&self) -> impl Iterator<Item = Task> + use<> {
        let (held, cycle) = (self.settings(), self.policy.cycle);
        let wanted =
            self.job.as_ref().filter(|job| job.gives_settings()).map_or(held, |job| &job.wanted);
        let has = |function| wanted.description(function).or(held.description(function)).is_some();
        let block_len = held.operational().block_len().max(wanted.operational().block_len());

        // Serial data may need a variable in every cycle, and a job only now and then.
        let requested = |for_jobs: usize, function| {
            let interval = if has(function) { cycle } else { self.timeout() };
            Requested::new(for_jobs + usize::from(has(function)), MAX_DATA_LEN, interval)
        };
        let presence = held.description(Function::PRESENCE).map(|presence| {
            Task::variable(presence.id(), cycle, presence.pdu_len())
                .requesting(Priority::Normal, requested(2, Function::SERIAL_RECEPTION))
        });
        let longest_block = if has(Function::SERIAL_MESSAGES) { block_len } else { 0 };
        let port = Task::variable(self.port, cycle, PORT_PDU.len())
            .requesting(Priority::Normal, requested(1, Function::SERIAL_TRANSMISSION))
            .sending_messages(longest_block.max(CommandBytes::MAX_LEN));

        let [serial, commands] = [
            (Function::SERIAL_MESSAGES, block_len),
            (Function::CONFIGURATION_MESSAGES, OperationalConfig::LEN),
        ]
        .map(|(function, len)| {
            let new = wanted.description(function);
            let old = held.description(function).filter(|&old| !is_scanned_for(wanted, old));
            [new, old].map(|variable| variable.map(|variable| message_task(variable, cycle, len)))
        });
        [[presence, Some(port)], serial, commands].into_iter().flatten().flatten()
    }
}

/// Whether the tasks of `settings` already give `variable` its turn.
fn is_scanned_for(settings: &Settings, variable: Description) -> bool {
    settings
        .find(variable.id())
        .is_some_and(|same| same.message_transfer() == variable.message_transfer())
}

/// The task that lets a device send messages of up to `len` bytes through `variable`.
fn message_task(variable: Description, cycle: Duration, len: usize) -> Task {
    match variable.message_transfer() {
        Some(MessageTransfer::Periodic) => Task::message(variable.id(), cycle, len),
        _ => Task::variable(variable.id(), cycle, variable.pdu_len()).sending_messages(len),
    }
}
