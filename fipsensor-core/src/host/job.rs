//! A job: what it is for, where it stands, and what it has to send.

use fip_mps::{Pdu, Status};

use super::step::{Step, StepCause};
use crate::{Baptism, Command, Description, Duration, Function, Identifier, Instant};
use crate::{
    MessageTransfer, OperationalConfig, OperationalError, PduType, Settings, StationAddress,
};

/// Where the serial line's three bytes are in the operational configuration.
const SERIAL_INDEX: u8 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    Baptize,
    Configure,
    Inspect,
    /// The inspection that the host makes by itself. The tag must be the one that it has.
    Check,
    Command(CommandBytes),
}

/// A command with up to 8 bytes of data, as it goes on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CommandBytes {
    len: u8,
    buffer: [u8; Self::MAX_LEN],
}

impl CommandBytes {
    pub(super) const MAX_LEN: usize = 4 + OperationalConfig::LEN;

    pub(super) fn new(command: Command<'_>) -> Result<Self, OperationalError> {
        // Only a `wd` can be too long.
        let (index, len) = match command {
            Command::WriteDevice { index, data } => (index, data.len().min(255) as u8),
            _ => (0, 0),
        };
        let mut buffer = [0; _];
        let written =
            command.write(&mut buffer).or(Err(OperationalError::OutOfRange { index, len }))?;
        Ok(Self { len: written.len() as u8, buffer })
    }

    pub(super) fn bytes(&self) -> &[u8] {
        self.buffer.get(..self.len.into()).unwrap_or_default()
    }

    pub(super) fn parse(&self) -> Option<Command<'_>> {
        Command::parse(self.bytes()).ok()
    }
}

/// Where a job stands within its step. Only a step that sends `wd` has more than the last stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// An `rd` comes first, so that the blocks that wait in the device can be read and fetched.
    ReadFirst,
    /// The `wd` waits until the device has transmitted the host's blocks, and perhaps also until it
    /// has handed over its own.
    Draining { awaits_fetch: bool },
    /// The step's own question, value or command.
    Main,
}

#[derive(Clone, Debug)]
pub(super) struct Job {
    pub(super) goal: Goal,
    pub(super) address: StationAddress,
    /// What the device is to hold, in a baptism or a configuration.
    pub(super) wanted: Settings,
    /// A baptism that is to leave no variable of code 7 first describes this one alone, sets the line
    /// through it, and then baptises the device again, which erases it.
    pub(super) borrowed: Option<Description>,
    pub(super) step: Step,
    pub(super) stage: Stage,
    /// Whether this try has yet to send its value or command.
    pub(super) must_send: bool,
    /// Why this try fails, if its time runs out now.
    pub(super) cause: StepCause,
    /// When this try began or, in a baptism, sent its value. The next tick sets it if need be.
    pub(super) since: Option<Instant>,
    pub(super) step_retries: u8,
    pub(super) baptism_retries: u8,
    /// The descriptions that this job has loaded, in the order of [`Function::USER`].
    pub(super) loaded: [bool; 4],
    /// An earlier job's command was never answered, so the next answer may be for that one.
    pub(super) doubts_answer: bool,
    /// This job has sent a `wd` that may have changed the device.
    pub(super) has_written: bool,
}

impl Job {
    pub(super) fn new(
        goal: Goal,
        address: StationAddress,
        wanted: &Settings,
        port: Identifier,
    ) -> Self {
        let is_plain =
            wanted.user_variables().next().is_none() && wanted.has_line_of(&Settings::BLANK);
        let lacks_commands = wanted.description(Function::CONFIGURATION_MESSAGES).is_none();
        // Only two stations are on the bus in a baptism, so any identifier but the port is free.
        let free = Identifier(if port.0 == 0x6000 { 0x6001 } else { 0x6000 });
        let borrowed = (goal == Goal::Baptize && lacks_commands && !is_plain)
            .then(|| Description::configuration_messages(free, MessageTransfer::Aperiodic));
        Self {
            goal,
            address,
            wanted: *wanted,
            borrowed,
            step: Step::Presence,
            stage: Stage::Main,
            must_send: false,
            cause: StepCause::NoAnswer,
            since: None,
            step_retries: 0,
            baptism_retries: 0,
            loaded: [false; _],
            doubts_answer: false,
            has_written: false,
        }
    }

    /// Begins a try of `step` at `stage`.
    pub(super) fn begin(&mut self, step: Step, stage: Stage) {
        let only_reads = matches!(step, Step::Presence | Step::Identification | Step::ReadBack);
        self.must_send = !only_reads && !matches!(stage, Stage::Draining { .. });
        self.cause = if self.must_send { StepCause::NotSent } else { StepCause::NoAnswer };
        (self.step, self.stage, self.since) = (step, stage, None);
    }

    /// This try's value or command has gone out.
    pub(super) fn handle_sent(&mut self, at: Instant, cause: StepCause) {
        if matches!(self.step, Step::Tag | Step::Address) {
            self.since = Some(at);
        }
        (self.must_send, self.cause) = (false, cause);
    }

    /// Whether the job gives the device `wanted`.
    pub(super) fn gives_settings(&self) -> bool {
        matches!(self.goal, Goal::Baptize | Goal::Configure)
    }

    /// Whether the job may change the device, so that no block should be on its way there.
    pub(super) fn writes(&self) -> bool {
        match self.goal {
            Goal::Command(command) => matches!(command.parse(), Some(Command::WriteDevice { .. })),
            _ => self.gives_settings(),
        }
    }

    /// The variable of `function` that the job is to give the device.
    pub(super) fn wanted_description(&self, function: Function) -> Option<Description> {
        match self.borrowed {
            _ if !self.gives_settings() => None,
            Some(borrowed) => Some(borrowed).filter(|variable| variable.function() == function),
            None => self.wanted.description(function),
        }
    }

    /// The preconfigured variable that this try needs the arbiter to ask for, besides the presence.
    pub(super) fn question(&self, now: Instant, timeout: Duration) -> Option<Identifier> {
        let is_impatient = self.since.is_some_and(|since| (now - since) * 4 >= timeout);
        let function = match (self.step, self.must_send) {
            (_, true) => return self.product(),
            (Step::Identification, _) => Function::IDENTIFICATION,
            (Step::ReadBack, _) => Function::READ_BACK,
            // The device offers 0x21XX by itself, but not after a refusal, and that frame may be lost.
            (Step::Description(_), _) if is_impatient => Function::READ_BACK,
            _ => return None,
        };
        function.identifier(self.address)
    }

    /// The variable that this try has yet to produce.
    pub(super) fn product(&self) -> Option<Identifier> {
        let function = match self.step {
            Step::Tag => Function::TAG,
            Step::Address => Function::ADDRESS,
            Step::Description(_) => Function::LOAD,
            _ => return None,
        };
        function.identifier(self.address).filter(|_| self.must_send)
    }

    /// The PDU of that variable.
    pub(super) fn write_value<'b>(&self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let mut write = |value: &[u8], has_status| {
            let pdu = Pdu::new(PduType::MANAGEMENT, value);
            let pdu = if has_status { pdu.with_status(Status::VALID) } else { pdu };
            pdu.write(buffer).ok().map(<[u8]>::len)
        };
        let (tag, segment, address) = (self.wanted.tag(), self.wanted.segment(), self.address);
        let len = match self.step {
            Step::Tag => write(&tag.to_bytes(), true),
            Step::Address => write(&Baptism { segment, address, tag }.to_bytes(), true),
            Step::Description(function) => {
                write(&self.wanted_description(function)?.to_bytes(), false)
            }
            _ => None,
        };
        buffer.get(..len?)
    }

    /// The command of this stage, whether or not it has gone out.
    pub(super) fn command(&self) -> Option<CommandBytes> {
        let data = &self.wanted.operational().serial_bytes();
        CommandBytes::new(match (self.step, self.stage, self.goal) {
            (_, Stage::Draining { .. }, _) => return None,
            (_, Stage::ReadFirst, _) => Command::ReadDevice,
            (_, _, Goal::Command(command)) => return Some(command),
            (Step::Operational, ..) if self.gives_settings() => {
                Command::WriteDevice { index: SERIAL_INDEX, data }
            }
            (Step::Destination, ..) if self.gives_settings() => {
                Command::WriteDestination(self.wanted.destination())
            }
            (Step::Operational, ..) => Command::ReadDevice,
            (Step::Destination, ..) => Command::ReadDestination,
            _ => return None,
        })
        .ok()
    }

    /// The command that this try has yet to send.
    pub(super) fn unsent_command(&self) -> Option<CommandBytes> {
        self.must_send.then(|| self.command()).flatten()
    }
}
