//! The arbiter's program, which is made anew for each round from what the host needs.

use fip_dll::Instruction;

use super::config::ConfiguratorConfig;
use crate::{BridgeMode, Description, Duration, Function, Gateway, Instant, MessageTransfer, Step};

pub(super) type Round = [Instruction; 7];

const NOTHING: Instruction = Instruction::Wait(Duration::ZERO);
const VARIABLES: Instruction = Instruction::VariableWindow(Duration::MAX);
const MESSAGES: Instruction = Instruction::MessageWindow(Duration::MAX);

/// A round in which nothing is asked.
pub(super) fn quiet(config: &ConfiguratorConfig) -> Round {
    with_pause([None; _], config)
}

/// A round of a job at `step`. The line is quiet in a baptism, as in the manual's programs. Serial data
/// is fetched only where the job needs that, and otherwise stays in the device.
pub(super) fn commissioning(
    gateway: &Gateway,
    step: Step,
    now: Instant,
    config: &ConfiguratorConfig,
) -> Round {
    let is_loading = matches!(step, Step::Description(_));
    let is_commanding = matches!(step, Step::Operational | Step::Destination);
    let is_fetching = gateway.needs_fetch() && gateway.inbox.has_room();
    let is_fetching_messages = is_fetching && gateway.mode() == BridgeMode::Messages;
    let sender = if is_fetching_messages {
        Function::SERIAL_MESSAGES
    } else {
        Function::CONFIGURATION_MESSAGES
    };
    let questions = [
        presence(gateway).filter(|_| !matches!(step, Step::Tag | Step::Address)),
        gateway.question(now).map(Instruction::IdDat),
        gateway.has_command().then_some(Instruction::IdMsg(config.lsap)),
        invite(gateway, sender).filter(|_| is_commanding),
        (is_loading || is_fetching).then_some(VARIABLES),
        Some(MESSAGES),
    ];
    with_pause(questions, config)
}

/// A round of serial data. While the inbox is full nothing is fetched, so that blocks wait in the
/// device. Its serial messages get a turn only if they `have_a_receiver`.
pub(super) fn bridging(
    gateway: &Gateway,
    have_a_receiver: bool,
    now: Instant,
    config: &ConfiguratorConfig,
) -> Round {
    let uses_messages = gateway.mode() == BridgeMode::Messages;
    let has_room = gateway.inbox.has_room();
    let send = |variable: Description| match uses_messages {
        true => Instruction::IdMsg(config.lsap),
        false => Instruction::IdDat(variable.id()),
    };
    let questions = [
        presence(gateway),
        gateway.outward_variable().filter(|_| gateway.has_block_due(now)).map(send),
        invite(gateway, Function::SERIAL_MESSAGES)
            .filter(|_| uses_messages && has_room && have_a_receiver),
        invite(gateway, Function::CONFIGURATION_MESSAGES),
        has_room.then_some(VARIABLES),
        Some(MESSAGES),
    ];
    with_pause(questions, config)
}

fn with_pause([a, b, c, d, e, f]: [Option<Instruction>; 6], config: &ConfiguratorConfig) -> Round {
    [a, b, c, d, e, f, Some(Instruction::Wait(config.pause))].map(|step| step.unwrap_or(NOTHING))
}

fn presence(gateway: &Gateway) -> Option<Instruction> {
    Function::PRESENCE.identifier(gateway.address()).map(Instruction::IdDat)
}

/// The question that lets the device send a message through its variable of `function`.
fn invite(gateway: &Gateway, function: Function) -> Option<Instruction> {
    let variable = gateway.settings().description(function)?;
    Some(match variable.message_transfer() {
        Some(MessageTransfer::Periodic) => Instruction::IdMsg(variable.id()),
        _ => Instruction::IdDat(variable.id()),
    })
}
