//! What each step of a job makes of the device's answer.

use fip_mps::{Identification, Presence};

use super::config::Site;
use super::events::GatewayEvent;
use super::gateway::Gateway;
use super::job::{Goal, Stage};
use super::step::{Step, StepCause};
use crate::{Command, CommandAnswer, Description, DescriptionList, Function, Identifier, Identity};
use crate::{OperationalConfig, StationAddress, Tag};

/// Finds the other gateway of the host that uses an identifier, if any does.
pub(super) type OtherUser<'a> = &'a dyn Fn(Identifier) -> Option<StationAddress>;

impl Gateway {
    pub(super) fn is_at(&self, step: Step) -> bool {
        self.job.as_ref().is_some_and(|job| job.step == step)
    }

    /// Names the cause for when this try's time runs out. A better answer may still come before.
    fn note(&mut self, cause: StepCause) {
        if let Some(job) = &mut self.job {
            job.cause = cause;
        }
    }

    pub(super) fn check_presence(&mut self, data: &[u8]) {
        match (Presence::parse(data), self.policy.site) {
            _ if !self.is_at(Step::Presence) => {}
            (Err(_), _) => self.note(StepCause::BadAnswer),
            (Ok(_), Site::Bench) => self.complete(),
            // The step ends once the device's requests are known. Asking for 0x10XX before that
            // could use up the offer that announces a restart.
            (Ok(_), Site::Plant) => self.note(StepCause::NoVariableWindow),
        }
    }

    /// The device's requests are known, after a presence answer.
    pub(super) fn check_requests(&mut self) {
        let has_answered =
            self.job.as_ref().is_some_and(|job| job.cause == StepCause::NoVariableWindow);
        if self.is_at(Step::Presence) && has_answered {
            self.complete();
        }
    }

    pub(super) fn check_identification(&mut self, data: &[u8]) {
        let Some(job) = self.job.as_ref().filter(|job| job.step == Step::Identification) else {
            return;
        };
        let Some((identity, tag)) = names_in(data) else { return self.note(StepCause::BadAnswer) };
        let is_the_same = is_same_tag(tag, self.known.settings.tag());
        let (goal, is_wanted) = (job.goal, is_same_tag(tag, job.wanted.tag()));
        if !is_the_same {
            self.known.doubt();
        }
        match goal {
            Goal::Inspect => {}
            _ if is_wanted => {}
            Goal::Baptize => return self.retry(StepCause::OtherTag(tag)),
            _ => return self.fail(StepCause::OtherTag(tag)),
        }
        if !is_the_same {
            self.inbox.forget_rules();
            self.known.has_line &= self.policy.site == Site::Plant;
        }
        self.known.settings.set_tag(tag);
        (self.known.identity, self.known.is_identified) = (Some(identity), true);
        self.complete();
    }

    pub(super) fn check_read_back(&mut self, data: &[u8], other_user: OtherUser<'_>) {
        let Some(job) = &self.job else { return };
        let (step, goal) = (job.step, job.goal);
        let sent = match step {
            Step::ReadBack => None,
            Step::Description(function) if !job.must_send => job.wanted_description(function),
            _ => return,
        };
        let Some(list) = list_in(self.address, data) else {
            return self.note(StepCause::BadAnswer);
        };
        let before = self.known.settings;
        let objection = self.adopt_descriptions(list, other_user);
        if sent.is_some_and(|sent| list.get(sent.function()) != Some(sent)) {
            return self.note(StepCause::NotListed);
        }
        self.known.loading = None;
        if matches!(objection, Some(StepCause::SameIdentifier { .. })) {
            self.known.is_line_sure = false;
        }
        self.release_values();
        self.report_difference(before != self.known.settings);
        let has_user_variables =
            Function::USER.iter().any(|&function| list.get(function).is_some());
        match objection {
            _ if (step, goal) == (Step::ReadBack, Goal::Baptize) && has_user_variables => {
                self.retry(StepCause::NotErased);
            }
            Some(cause) => self.fail(cause),
            None => self.complete(),
        }
    }

    /// Takes the user variables of `list` as the device's. One that is incoherent or that another
    /// device has too is returned as an objection, unless the job is about to replace it. A shared
    /// identifier stays with the gateway that had it first.
    fn adopt_descriptions(
        &mut self,
        list: DescriptionList<'_>,
        other_user: OtherUser<'_>,
    ) -> Option<StepCause> {
        self.known.read_back = list.as_bytes().try_into().ok();
        let before = self.known.settings;
        self.known.settings = before.without_user_variables();
        let mut objection = None;
        for held in Function::USER.into_iter().filter_map(|function| list.get(function)) {
            let id = held.id();
            let wanted = self.job.as_ref().and_then(|job| job.wanted_description(held.function()));
            let other = other_user(id);
            if let Some(other) = other.filter(|_| wanted.is_none_or(|wanted| wanted.id() == id)) {
                objection = objection.or(Some(StepCause::SameIdentifier { id, other }));
            }
            if other.is_none() || before.find(id).is_some() {
                let cause = self.known.settings.describe(held).err().map(StepCause::Incoherent);
                objection = objection.or(cause.filter(|_| wanted.is_none()));
            }
        }
        objection
    }

    /// A message has come from the device's configuration variable. One that does not fit may be left
    /// from an earlier try, so it does not end this one.
    pub(super) fn check_answer(&mut self, data: &[u8]) {
        self.awaits_answer = false;
        let Some(job) = &mut self.job else { return };
        let is_doubted = core::mem::take(&mut job.doubts_answer);
        let Some(command) = job.command().filter(|_| !job.must_send) else { return };
        let (stage, is_raw) = (job.stage, matches!(job.goal, Goal::Command(_)));
        let Some(answer) = CommandAnswer::parse(data) else {
            return self.note(StepCause::BadAnswer);
        };
        let refusal = match (command.parse(), answer) {
            (Some(Command::ReadDevice), CommandAnswer::Operational(_))
            | (Some(Command::ReadDestination), CommandAnswer::Destination(_)) => None,
            (Some(Command::WriteDevice { index, data }), CommandAnswer::Operational(held)) => {
                let [.., flags, end_character, block_len] = held;
                let is_written =
                    held.get(index.into()..).is_some_and(|rest| rest.starts_with(data));
                (!is_written).then_some(StepCause::OperationalKept([
                    flags,
                    end_character,
                    block_len,
                ]))
            }
            (Some(Command::WriteDestination(sent)), CommandAnswer::Destination(held)) => {
                (held != sent).then_some(StepCause::DestinationKept(held))
            }
            _ => return,
        };
        // For a raw command, a refusal is an answer like any other.
        if let Some(cause) = refusal.filter(|_| !is_raw || is_doubted) {
            return self.note(cause);
        }
        match self.adopt_answer(answer) {
            _ if is_raw => {
                self.reports.raise(GatewayEvent::Answered(answer));
                self.complete();
            }
            // The `wd` that follows may well mend a configuration that cannot be read.
            _ if stage == Stage::ReadFirst => self.drain_before_write(),
            Ok(()) => self.complete(),
            Err(cause) => self.note(cause),
        }
    }

    fn adopt_answer(&mut self, answer: CommandAnswer) -> Result<(), StepCause> {
        let before = self.known.settings;
        match answer {
            CommandAnswer::Operational(bytes) => {
                let config = OperationalConfig::from_answer(bytes);
                self.known.is_line_sure = config.is_ok();
                self.known.settings.adopt_operational(config.map_err(StepCause::BadOperational)?);
                self.inbox.note_rule(&self.known.settings);
                self.release_values();
            }
            CommandAnswer::Destination(held) => self.known.settings.set_destination(held),
        }
        self.report_difference(!before.has_line_of(&self.known.settings));
        Ok(())
    }

    /// The caller is told of a difference only if it did not ask for the device's settings itself.
    fn report_difference(&mut self, differs: bool) {
        if let Some(job) = self.job.as_ref().filter(|job| differs && job.goal == Goal::Check) {
            self.reports.raise(GatewayEvent::SettingsDiffer(job.step));
        }
    }
}

fn list_in(address: StationAddress, data: &[u8]) -> Option<DescriptionList<'_>> {
    let (value, _) =
        Description::preconfigured(Function::READ_BACK, address)?.value_in(data).ok()?;
    DescriptionList::parse(value).ok()
}

fn names_in(data: &[u8]) -> Option<(Identity, Tag)> {
    let Ok(Identification::Full(names)) = Identification::parse(data) else { return None };
    Some((Identity::from_names(names), Tag::from_bytes(names.tag_name.try_into().ok()?)))
}

/// The manual does not say how the factory pads a serial number, so zeros count as spaces.
fn is_same_tag(one: Tag, other: Tag) -> bool {
    let space_padded = |tag: Tag| tag.to_bytes().map(|byte| if byte == 0 { b' ' } else { byte });
    space_padded(one) == space_padded(other)
}
