//! The order of a job's steps, with their timeouts and retries. `steps` has what each does.

use super::events::Reports;
use crate::{
    ConfiguratorConfig, ConfiguratorEvent, Description, DescriptionList, Device, Duration,
};
use crate::{
    Function, Identifier, Incoherence, Instant, Settings, StationAddress, Step, StepCause,
    StepError,
};

/// Allows for the device's clock running slower than ours.
const SAVE_MARGIN: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    Baptize,
    Configure,
    Inspect,
}

#[derive(Clone, Debug)]
pub(super) struct Job {
    config: ConfiguratorConfig,
    pub(super) goal: Goal,
    pub(super) address: StationAddress,
    /// What the device is to hold or, in an inspection, what it is so far known to hold.
    pub(super) settings: Settings,
    /// The value of 0x21XX, as last heard.
    pub(super) read_back: Option<[u8; DescriptionList::LEN]>,
    pub(super) step: Step,
    pub(super) outcome: Option<Result<(), StepError>>,
    /// Whether this try has yet to send its value or command.
    pub(super) must_send: bool,
    /// Why this try fails, if its time runs out now.
    pub(super) cause: StepCause,
    /// When this try began or, in a baptism, sent its value. The next tick sets it if need be.
    since: Option<Instant>,
    step_retries: u8,
    baptism_retries: u8,
    /// The descriptions that this job has loaded, in the order of [`Function::USER`].
    loaded: [bool; 4],
}

impl Job {
    pub(super) fn new(
        config: ConfiguratorConfig,
        goal: Goal,
        address: StationAddress,
        settings: &Settings,
    ) -> Self {
        let mut job = Self {
            config,
            goal,
            address,
            settings: *settings,
            read_back: None,
            step: Step::Presence,
            outcome: None,
            must_send: false,
            cause: StepCause::NoAnswer,
            since: None,
            step_retries: 0,
            baptism_retries: 0,
            loaded: [false; _],
        };
        job.begin(if goal == Goal::Baptize { Step::Tag } else { Step::Presence });
        job
    }

    /// The step that is running, if any.
    pub(super) fn running(&self) -> Option<Step> {
        self.outcome.is_none().then_some(self.step)
    }

    pub(super) fn descriptions(&self) -> Option<DescriptionList<'_>> {
        DescriptionList::parse(self.read_back.as_ref()?).ok()
    }

    /// The device's variable of `function`, as last read back.
    pub(super) fn held(&self, function: Function) -> Option<Description> {
        self.descriptions()?.get(function)
    }

    /// Whether a quarter of this try's time has gone.
    pub(super) fn is_impatient(&self, now: Instant) -> bool {
        self.since.is_some_and(|since| (now - since) * 4 >= self.config.timeout)
    }

    fn begin(&mut self, step: Step) {
        self.must_send = !matches!(step, Step::Presence | Step::Identification | Step::ReadBack);
        self.cause = if self.must_send { StepCause::NotSent } else { StepCause::NoAnswer };
        (self.step, self.since) = (step, None);
    }

    /// This try's value or command has gone out.
    pub(super) fn handle_sent(&mut self, at: Instant, cause: StepCause) {
        if matches!(self.step, Step::Tag | Step::Address) {
            self.since = Some(at);
        }
        (self.must_send, self.cause) = (false, cause);
    }

    pub(super) fn tick(&mut self, now: Instant, reports: &mut Reports) {
        let Some(step) = self.running() else { return };
        // A clock that has gone backwards must not make the wait endless.
        let since = self.since.map_or(now, |since| since.min(now));
        self.since = Some(since);
        let timeout = self.config.timeout;
        let (wait, is_rest) = match step {
            Step::Tag if !self.must_send => (Device::SAVE_TIME + SAVE_MARGIN, true),
            Step::Address if !self.must_send => (Device::RESTART_TIME, true),
            // The restart takes only "about" that long, so allow as much again.
            Step::Presence if self.goal == Goal::Baptize => (Device::RESTART_TIME + timeout, false),
            _ => (timeout, false),
        };
        match now - since >= wait {
            true if is_rest => self.complete(reports),
            true => self.retry(self.cause, reports),
            false => {}
        }
    }

    /// Ends this try, and begins another if one is left.
    pub(super) fn retry(&mut self, cause: StepCause, reports: &mut Reports) {
        // As the manual asks, a baptism that did not take is begun again from its start.
        let spoils_baptism = self.goal == Goal::Baptize
            && (matches!(self.step, Step::Tag | Step::Address | Step::Presence)
                || matches!(cause, StepCause::OtherTag(_) | StepCause::NotErased));
        let (retries, next) = if spoils_baptism {
            self.step_retries = 0;
            (&mut self.baptism_retries, Step::Tag)
        } else {
            (&mut self.step_retries, self.step)
        };
        let error = StepError { step: self.step, cause };
        if *retries >= self.config.retries {
            return self.finish(Err(error), reports);
        }
        *retries += 1;
        reports.raise(ConfiguratorEvent::Retrying(error));
        self.begin(next);
    }

    /// Ends the job for a cause that no retry can mend.
    pub(super) fn fail(&mut self, cause: StepCause, reports: &mut Reports) {
        self.finish(Err(StepError { step: self.step, cause }), reports);
    }

    fn finish(&mut self, outcome: Result<(), StepError>, reports: &mut Reports) {
        self.outcome = Some(outcome);
        reports.raise(ConfiguratorEvent::Finished(outcome));
    }

    pub(super) fn complete(&mut self, reports: &mut Reports) {
        reports.raise(ConfiguratorEvent::StepDone(self.step));
        self.step_retries = 0;
        let next = match self.step {
            Step::Tag => Ok(Step::Address),
            Step::Address => Ok(Step::Presence),
            Step::Presence => Ok(Step::Identification),
            Step::Identification => Ok(Step::ReadBack),
            Step::ReadBack | Step::Description(_) => self.next_description(),
            Step::Operational => Ok(Step::Destination),
            Step::Destination => return self.finish(Ok(()), reports),
        };
        match next {
            Ok(step) => self.begin(step),
            Err(error) => self.finish(Err(error), reports),
        }
    }

    /// The first missing description whose identifier is free, so that one variable can move to an
    /// identifier that another leaves. With none missing, the commands come next.
    fn next_description(&mut self) -> Result<Step, StepError> {
        let mut obstacle = None;
        for (function, index) in Function::USER.into_iter().zip(0..) {
            let wanted = self.settings.description(function);
            let Some(wanted) = wanted.filter(|_| self.held(function) != wanted) else { continue };
            let (step, id) = (Step::Description(function), wanted.id());
            let cause =
                match (self.user_of(id).filter(|&by| by != function), self.loaded.get_mut(index)) {
                    (None, Some(loaded @ false)) => {
                        *loaded = true;
                        return Ok(step);
                    }
                    // It was listed once, and has gone: loading it again might never end.
                    (None, _) => StepCause::NotListed,
                    (Some(by), _) => StepCause::Incoherent(Incoherence::IdentifierTaken { id, by }),
                };
            obstacle = obstacle.or(Some(StepError { step, cause }));
        }
        let lsap = self.config.lsap;
        let cause = if self.held(Function::CONFIGURATION_MESSAGES).is_none() {
            Some(StepCause::NoConfigurationMessages)
        } else {
            self.user_of(lsap).map(|_| StepCause::LsapTaken(lsap))
        };
        let step = Step::Operational;
        obstacle.or(cause.map(|cause| StepError { step, cause })).map_or(Ok(step), Err)
    }

    /// The function for which the device uses `id`, as last read back.
    pub(super) fn user_of(&self, id: Identifier) -> Option<Function> {
        self.descriptions()?.iter().find(|held| held.id() == id).map(Description::function)
    }
}
