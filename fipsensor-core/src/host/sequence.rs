//! The order of a job's steps, with their timeouts and retries. `steps` has what each makes of its
//! answer.

use super::config::Site;
use super::events::GatewayEvent;
use super::gateway::Gateway;
use super::job::{Goal, Job, Stage};
use super::step::{Step, StepCause, StepError};
use crate::blocks::BlockRule;
use crate::{
    BridgeMode, Command, Device, Direction, Duration, Function, Incoherence, Instant, Settings,
};

/// Allows for the device's clock running slower than ours.
const SAVE_MARGIN: Duration = Duration::from_millis(10);

impl Gateway {
    /// Starts a job, in place of any that is running.
    pub(crate) fn start(&mut self, goal: Goal, wanted: &Settings) {
        let mut job = Job::new(goal, self.address, wanted, self.port);
        job.doubts_answer = self.awaits_answer;
        if goal != Goal::Check {
            self.outcome = None;
        }
        let first = match goal {
            Goal::Baptize => Step::Tag,
            Goal::Command(command) => match command.parse() {
                Some(Command::ReadDevice | Command::WriteDevice { .. }) => Step::Operational,
                _ => Step::Destination,
            },
            _ => Step::Presence,
        };
        self.job = Some(job);
        self.enter(first);
    }

    /// Begins the first try of `step`.
    fn enter(&mut self, step: Step) {
        let Some(job) = &mut self.job else { return };
        job.step_retries = 0;
        if step != Step::Operational || !job.writes() || job.goal == Goal::Baptize {
            return job.begin(step, Stage::Main);
        }
        let has_reception = self.known.settings.description(Function::SERIAL_RECEPTION).is_some();
        if job.goal == Goal::Configure && has_reception && !self.known.is_line_sure {
            job.begin(step, Stage::ReadFirst);
        } else {
            self.drain_before_write();
        }
    }

    /// Holds the `wd` back. Blocks in the device would go out at the wrong speed, or be misread.
    pub(super) fn drain_before_write(&mut self) {
        let Some(job) = &mut self.job else { return };
        let held = &self.known.settings;
        let mut wanted = *held;
        wanted.adopt_operational(job.wanted.operational());
        // What a raw `wd` does to the rule is not worked out.
        let changes_rule = job.goal != Goal::Configure
            || BlockRule::of(held, Direction::ToBus) != BlockRule::of(&wanted, Direction::ToBus);
        // A message carries its length, so only a block that may leave in a variable depends on the rule.
        let uses_variables = job.goal != Goal::Configure
            || [held, &wanted].iter().any(|it| it.operational().mode() == BridgeMode::Variables);
        let awaits_fetch = changes_rule
            && uses_variables
            && self.known.is_confirmed()
            && held.description(held.operational().mode().carrier(Direction::ToBus)).is_some();
        job.begin(Step::Operational, Stage::Draining { awaits_fetch });
    }

    /// The device has no block waiting, or none can be fetched, so a `wd` need not wait for any.
    pub(crate) fn end_fetch(&mut self) {
        if let Some(job) = &mut self.job
            && let Stage::Draining { awaits_fetch } = &mut job.stage
        {
            *awaits_fetch = false;
        }
    }

    pub(super) fn tick_job(&mut self, now: Instant) {
        let (timeout, is_drained) = (self.timeout(), self.is_drained(now));
        let Some(job) = &mut self.job else { return };
        let waited = now - *job.since.get_or_insert(now);
        if let Stage::Draining { awaits_fetch } = job.stage {
            // A serial line that never pauses must not put the write off for ever.
            if is_drained && (!awaits_fetch || waited >= timeout) {
                job.begin(job.step, Stage::Main);
            }
            return;
        }
        let (wait, is_rest) = match job.step {
            Step::Tag if !job.must_send => (Device::SAVE_TIME + SAVE_MARGIN, true),
            Step::Address if !job.must_send => (Device::RESTART_TIME, true),
            // The restart takes only "about" that long, so allow as much again.
            Step::Presence if job.goal == Goal::Baptize => (Device::RESTART_TIME + timeout, false),
            _ => (timeout, false),
        };
        let cause = job.cause;
        match waited >= wait {
            true if is_rest => self.complete(),
            true => self.retry(cause),
            false => {}
        }
    }

    /// Ends this try, and begins another if one is left.
    pub(super) fn retry(&mut self, cause: StepCause) {
        let Some(job) = &mut self.job else { return };
        let error = StepError { step: job.step, cause };
        // As the manual asks, a baptism that did not take is begun again from its start.
        let spoils_baptism = job.goal == Goal::Baptize
            && (matches!(job.step, Step::Tag | Step::Address | Step::Presence)
                || matches!(cause, StepCause::OtherTag(_) | StepCause::NotErased));
        let (retries, next) = if spoils_baptism {
            job.step_retries = 0;
            (&mut job.baptism_retries, Step::Tag)
        } else {
            (&mut job.step_retries, job.step)
        };
        if *retries >= self.policy.retries {
            return self.finish(Err(error));
        }
        *retries += 1;
        job.begin(next, job.stage);
        if job.goal != Goal::Check {
            self.reports.raise(GatewayEvent::Retrying(error));
        }
    }

    /// Ends the job for a cause that no retry can mend.
    pub(crate) fn fail(&mut self, cause: StepCause) {
        if let Some(job) = &self.job {
            self.finish(Err(StepError { step: job.step, cause }));
        }
    }

    /// Ends this step, and begins the next.
    pub(super) fn complete(&mut self) {
        let Some(job) = &mut self.job else { return };
        if !matches!(job.goal, Goal::Check | Goal::Command(_)) {
            self.reports.raise(GatewayEvent::StepDone(job.step));
        }
        let next = match job.step {
            _ if matches!(job.goal, Goal::Command(_)) => Ok(None),
            Step::Tag => Ok(Some(Step::Address)),
            Step::Address => Ok(Some(Step::Presence)),
            Step::Presence => Ok(Some(Step::Identification)),
            Step::Identification => Ok(Some(Step::ReadBack)),
            Step::ReadBack | Step::Description(_) => self.step_after_read_back(),
            Step::Operational => Ok(Some(Step::Destination)),
            Step::Destination => {
                self.known.has_line = true;
                // The line is set, and a second baptism removes the variable that was borrowed.
                Ok(job.borrowed.take().map(|_| Step::Tag))
            }
        };
        match next {
            Ok(Some(step)) => self.enter(step),
            Ok(None) => self.finish(Ok(())),
            Err(error) => self.finish(Err(error)),
        }
    }

    /// A missing description comes next, or else the commands if the device can take any.
    fn step_after_read_back(&mut self) -> Result<Option<Step>, StepError> {
        let at_commands = |cause| StepError { step: Step::Operational, cause };
        let code_7 = Function::CONFIGURATION_MESSAGES;
        let gets_commands = self.job.as_ref().and_then(|job| job.wanted_description(code_7));
        let has_commands = self.known.settings.description(code_7).or(gets_commands).is_some();
        if !has_commands && !self.can_do_without_commands() {
            return Err(at_commands(StepCause::NoConfigurationMessages));
        }
        if let Some(step) = self.next_description()? {
            return Ok(Some(step));
        } else if self.known.listed_user_of(self.port).is_some() {
            return Err(at_commands(StepCause::LsapTaken(self.port)));
        } else if has_commands {
            return Ok(Some(Step::Operational));
        }
        // Nothing can be read back, so the line is taken to be as the caller says.
        if let Some(job) = self.job.as_ref().filter(|job| job.gives_settings()) {
            self.known.settings.adopt_operational(job.wanted.operational());
            self.known.settings.set_destination(job.wanted.destination());
            self.known.has_line |= job.wanted.user_variables().next().is_some();
        }
        self.known.is_line_sure = true;
        Ok(None)
    }

    /// Whether the job can succeed on a device whose line can be neither read nor set.
    fn can_do_without_commands(&self) -> bool {
        let Some(job) = &self.job else { return false };
        let held = &self.known.settings;
        match job.goal {
            Goal::Baptize => true,
            Goal::Configure if self.known.has_line => job.wanted.has_line_of(held),
            // Either the settings ask nothing of the line, or they describe a device that was
            // commissioned with them before.
            Goal::Configure => {
                job.wanted.has_line_of(&Settings::BLANK)
                    || (job.wanted.user_variables().next().is_some()
                        && job.wanted.user_variables().eq(held.user_variables()))
            }
            // On a plant's bus the caller's table gives the line.
            _ => self.policy.site == Site::Plant,
        }
    }

    /// The first missing description whose identifier is free, so that one variable can move to an
    /// identifier that another leaves.
    fn next_description(&mut self) -> Result<Option<Step>, StepError> {
        let (Some(job), known) = (&mut self.job, &self.known) else { return Ok(None) };
        let mut obstacle = None;
        for (function, index) in Function::USER.into_iter().zip(0..) {
            let wanted = job.wanted_description(function);
            let held = known.settings.description(function);
            let Some(wanted) = wanted.filter(|_| held != wanted) else { continue };
            let (step, id) = (Step::Description(function), wanted.id());
            let user = known.listed_user_of(id).filter(|&by| by != function);
            let cause = match (user, job.loaded.get_mut(index)) {
                (None, Some(loaded @ false)) => {
                    *loaded = true;
                    return Ok(Some(step));
                }
                // It was listed once, and has gone: loading it again might never end.
                (None, _) => StepCause::NotListed,
                (Some(by), _) => StepCause::Incoherent(Incoherence::IdentifierTaken { id, by }),
            };
            obstacle = obstacle.or(Some(StepError { step, cause }));
        }
        obstacle.map_or(Ok(None), Err)
    }

    fn finish(&mut self, outcome: Result<(), StepError>) {
        let Some(job) = self.job.take() else { return };
        // A command shows only the line or the destination, so a check that was due is still due.
        if matches!(job.goal, Goal::Command(_)) && self.is_unchecked() {
            (self.known.is_line_sure, self.check_failed_at) = (false, Some(Instant::ZERO));
        }
        self.release_values();
        if outcome.is_err() && (job.goal == Goal::Check || self.policy.site == Site::Bench) {
            self.inbox.drop_held(&mut self.reports);
        }
        if job.goal != Goal::Check {
            self.outcome = Some(outcome);
            self.reports.raise(GatewayEvent::Finished(outcome));
        }
        self.report_verdict(outcome.err().filter(|_| job.goal == Goal::Check));
    }
}
