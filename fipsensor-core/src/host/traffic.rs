//! The values and messages that the host exchanges for one gateway.

use fip_dll::link::Acceptance;
use fip_dll::{MessageOutcome, Priority, Requests};
use fip_mps::Status;

use super::config::Site;
use super::gateway::Gateway;
use super::job::{CommandBytes, Job};
use super::step::{Step, StepCause};
use crate::Direction::{ToBus, ToSerial};
use crate::blocks::{BlockRule, QUEUE_LEN};
use crate::wire::value::HEADER_LEN;
use crate::{BridgeMode, Command, Description, Function, Identifier, Instant, LossCause};
use crate::{MAX_BLOCK_LEN, copy_prefix, count};

/// What the host has put into a frame, and so must account for once the frame has gone.
#[derive(Clone, Copy, Debug)]
pub(super) enum Cargo {
    /// A job's value for this variable.
    JobValue(Identifier),
    Command(CommandBytes),
    /// This many bytes of serial data.
    Block(usize, BridgeMode),
}

impl Gateway {
    pub(crate) fn mode(&self) -> BridgeMode {
        self.known.settings.operational().mode()
    }

    /// The variable that carries blocks to the serial line in the device's mode, if it has one.
    pub(crate) fn outward_variable(&self) -> Option<Description> {
        self.known.settings.description(self.mode().carrier(ToSerial))
    }

    /// The rule that cuts the caller's bytes into blocks.
    pub(crate) fn outward_rule(&self) -> BlockRule {
        let rule = BlockRule::of(&self.known.settings, ToSerial);
        match (self.mode(), self.policy.site) {
            (BridgeMode::Variables, _) => rule,
            // A device transmits every byte of a message. The plant's plan allows for the block length.
            (BridgeMode::Messages, Site::Plant) => BlockRule { end_character: None, ..rule },
            (BridgeMode::Messages, Site::Bench) => {
                BlockRule { end_character: None, limit: MAX_BLOCK_LEN }
            }
        }
    }

    /// The next block for the device, if one is complete and the device would take it as it is.
    fn next_block(&self) -> Option<&[u8]> {
        self.outward_variable().filter(|_| self.known.is_confirmed() && self.watch.is_present())?;
        // A device transmits the padding of a value that ends in no end character.
        let (block, is_complete) = self.outward_rule().cut(self.outbox.bytes());
        Some(block).filter(|block| {
            !block.is_empty() && (is_complete || self.mode() == BridgeMode::Messages)
        })
    }

    /// Whether a block should go now, if the device is there.
    pub(crate) fn has_block_due(&self, now: Instant) -> bool {
        !self.job.as_ref().is_some_and(Job::writes)
            && self.pacer.has_room(now, self.policy.window())
            && self.next_block().is_some()
    }

    /// Whether the device has had the time to transmit every block that it was sent.
    pub(crate) fn is_drained(&self, now: Instant) -> bool {
        self.pacer.has_room(now, 1)
    }

    /// Whether to ask for a turn for a block. After a missed scan the device may be gone, and the
    /// block is safer here.
    fn wants_turn(&self, now: Instant, mode: BridgeMode) -> bool {
        self.mode() == mode && self.watch.is_answering() && self.has_block_due(now)
    }

    /// The preconfigured variable that the job needs the arbiter to ask for, besides the presence.
    pub(crate) fn question(&self, now: Instant) -> Option<Identifier> {
        self.job.as_ref()?.question(now, self.timeout())
    }

    pub(crate) fn has_command(&self) -> bool {
        self.job.as_ref().and_then(Job::unsent_command).is_some()
    }

    /// The variables that the host wants the arbiter to ask for.
    pub(super) fn requests(&self, now: Instant) -> [Option<Identifier>; 2] {
        let outward =
            self.outward_variable().filter(|_| self.wants_turn(now, BridgeMode::Variables));
        [self.question(now), outward.map(Description::id)]
    }

    /// What the value of the port signals to the arbiter.
    pub(super) fn signals(&self, now: Instant) -> Requests {
        Requests {
            variables: (self.requests(now) != [None; _]).then_some(Priority::Normal),
            message: self.has_command() || self.wants_turn(now, BridgeMode::Messages),
        }
    }

    /// Writes the PDU for `id` into `buffer`, if the host has one for this gateway.
    pub(super) fn produce(
        &mut self,
        at: Instant,
        id: Identifier,
        buffer: &mut [u8],
    ) -> Option<(Cargo, usize)> {
        if let Some(job) = self.job.as_ref().filter(|job| job.product() == Some(id)) {
            let len = job.write_value(buffer)?.len();
            if let Step::Description(function) = job.step {
                self.known.loading = job.wanted_description(function);
            }
            return Some((Cargo::JobValue(id), len));
        }
        // The device counts a question with no answer as a lost block, so a request that was made
        // is honoured whenever the device has room.
        let variable = self.outward_variable().filter(|variable| variable.id() == id)?;
        if self.mode() != BridgeMode::Variables || !self.pacer.has_room(at, QUEUE_LEN) {
            return None;
        }
        let block = self.next_block()?;
        copy_prefix(buffer.get_mut(HEADER_LEN..)?, block);
        let len = block.len();
        self.outbox.offer(len);
        Some((
            Cargo::Block(len, BridgeMode::Variables),
            variable.wrap(buffer, len, Status::VALID)?.len(),
        ))
    }

    /// Writes the next message into `buffer`, and returns its destination and length. A command
    /// comes before serial data.
    pub(super) fn compose_message(
        &mut self,
        now: Instant,
        buffer: &mut [u8],
    ) -> Option<(Cargo, Identifier, usize)> {
        if let Some(command) = self.job.as_ref().and_then(Job::unsent_command) {
            let variable = self.known.settings.description(Function::CONFIGURATION_MESSAGES)?;
            copy_prefix(buffer, command.bytes());
            self.prepare_for(command);
            return Some((Cargo::Command(command), variable.id(), command.bytes().len()));
        }
        let variable =
            self.outward_variable().filter(|_| self.wants_turn(now, BridgeMode::Messages))?;
        let block = self.next_block()?;
        copy_prefix(buffer, block);
        let len = block.len();
        self.outbox.offer(len);
        Some((Cargo::Block(len, BridgeMode::Messages), variable.id(), len))
    }

    /// From now on the device may have carried out `command`, whether or not it acknowledges it.
    fn prepare_for(&mut self, command: CommandBytes) {
        self.awaits_answer = true;
        match command.parse() {
            Some(Command::WriteDevice { index, data }) => {
                let held = self.known.settings.operational().to_bytes();
                let is_held = held.get(index.into()..).is_some_and(|rest| rest.starts_with(data));
                if !(is_held && self.known.is_line_sure) {
                    // Sending the same `wd` again makes no further rule.
                    let is_repeat = self
                        .job
                        .as_mut()
                        .is_some_and(|job| core::mem::replace(&mut job.has_written, true));
                    self.inbox.expect_change(self.known.is_line_sure || is_repeat);
                    self.known.is_line_sure = false;
                }
                self.watch.expect_announcement();
            }
            Some(Command::WriteDestination(_)) => self.watch.expect_announcement(),
            _ => {}
        }
    }

    /// The frame with `cargo` has gone out.
    pub(super) fn handle_sent(&mut self, at: Instant, cargo: Cargo, outcome: MessageOutcome) {
        let went = matches!(outcome, MessageOutcome::Sent | MessageOutcome::Acknowledged);
        // The try that sent a value or command may have been replaced while it was on its way.
        let is_of_this_try = |job: &&mut Job| match cargo {
            Cargo::JobValue(id) => job.product() == Some(id),
            Cargo::Command(command) => job.unsent_command() == Some(command),
            Cargo::Block(..) => false,
        };
        if let Some(job) = self.job.as_mut().filter(is_of_this_try) {
            job.handle_sent(
                at,
                if went { StepCause::NoAnswer } else { StepCause::NotAcknowledged },
            );
        }
        match cargo {
            Cargo::JobValue(_) => self.watch.expect_announcement(),
            Cargo::Command(_) => {}
            // Only a refusal shows that the device lacks the block, so only then does it go again.
            Cargo::Block(len, _) if outcome == MessageOutcome::Refused => {
                self.pacer.handle_refusal(at, len, self.pace());
            }
            Cargo::Block(len, mode) => self.handle_block_sent(at, len, mode, went),
        }
    }

    fn handle_block_sent(&mut self, at: Instant, len: usize, mode: BridgeMode, went: bool) {
        // A block that was discarded on its way has been counted then.
        let was_waiting = self.outbox.take_offered();
        self.pacer.add(at, len, self.pace(), !(was_waiting && went));
        if was_waiting && !went {
            self.reports.lose(ToSerial, LossCause::Unconfirmed);
        } else if was_waiting {
            count(&mut self.reports.counters.blocks_to_serial);
            if mode == BridgeMode::Variables {
                self.pacer.await_confirmation();
            }
        }
    }

    /// The arbiter has asked for the reception variable `id`, and `data` is the answer if one came.
    pub(super) fn take_value(&mut self, id: Identifier, data: Option<&[u8]>) {
        self.inbox.is_block_announced = false;
        let is_contested = core::mem::take(&mut self.inbox.is_value_contested);
        let is_loading =
            self.job.as_ref().is_some_and(|job| matches!(job.step, Step::Description(_)));
        match data.and_then(|data| self.known.received_value(id, data)) {
            None => self.reports.lose(ToBus, LossCause::NoValue),
            Some(_) if is_contested => self.reports.lose(ToBus, LossCause::Unchecked),
            // A configurator serves no serial data while it describes variables.
            Some(_) if is_loading && self.policy.site == Site::Bench => {
                self.reports.lose(ToBus, LossCause::Restart);
            }
            Some(value) => {
                self.inbox.hold(value, &mut self.reports);
                self.release_values();
            }
        }
    }

    /// Lets the caller read the values that are held, if the device's settings are confirmed.
    pub(super) fn release_values(&mut self) {
        if self.known.is_confirmed() {
            self.inbox.release(&self.known.settings, &mut self.reports);
        }
    }

    /// The device has shown that it has no block to send in `mode`.
    pub(super) fn handle_no_block(&mut self, mode: BridgeMode) {
        if self.mode() == mode && self.known.is_confirmed() {
            self.inbox.handle_device_empty();
            self.end_fetch();
        }
    }

    /// Takes a serial message. One that is refused stays in the device, if it `is_acknowledged`.
    pub(super) fn take_message(&mut self, block: &[u8], is_acknowledged: bool) -> Acceptance {
        let (cause, acceptance) = if block.is_empty() {
            return Acceptance::Stored;
        } else if block.len() > MAX_BLOCK_LEN {
            (LossCause::TooLong, Acceptance::Stored)
        } else if !self.known.is_identified {
            (LossCause::Unchecked, Acceptance::NoRoom)
        } else if self.inbox.take_message(block, &mut self.reports) {
            return Acceptance::Stored;
        } else {
            (LossCause::BufferFull, Acceptance::NoRoom)
        };
        if acceptance == Acceptance::Stored || !is_acknowledged {
            self.reports.lose(ToBus, cause);
        }
        acceptance
    }
}
