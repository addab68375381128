//! What the host does when a device comes, goes or restarts.

use fip_dll::IdentifierList;

use super::config::Site;
use super::events::GatewayEvent;
use super::gateway::{Gateway, Verdict};
use super::job::Goal;
use super::step::{Step, StepError};
use crate::{BridgeMode, Direction, Duration, Function, Instant, LossCause};

impl Gateway {
    pub(super) fn timeout(&self) -> Duration {
        self.policy.timeout(self.watch.measured_cycle())
    }

    /// Runs the timers.
    pub(crate) fn tick(&mut self, now: Instant) {
        self.notice_absence(now);
        self.start_check_if_due(now);
        self.tick_job(now);
    }

    pub(super) fn set_back(&mut self, step: Duration) {
        self.watch.set_back(step);
        self.pacer.set_back(step);
        let try_began = self.job.as_mut().and_then(|job| job.since.as_mut());
        for time in [try_began, self.check_failed_at.as_mut()].into_iter().flatten() {
            *time -= step;
        }
    }

    /// The arbiter has asked for the device's presence, and `data` is the answer if one came.
    pub(super) fn handle_presence(&mut self, at: Instant, data: Option<&[u8]>, has_requests: bool) {
        let Some(data) = data else {
            self.watch.handle_silence(at);
            return self.notice_absence(at);
        };
        if self.watch.is_answering() || self.policy.site == Site::Bench {
            self.pacer.confirm();
        } else {
            // It has missed a whole cycle, so it may have been off the bus when the last values went.
            self.count_unconfirmed();
        }
        if self.watch.handle_answer(at, has_requests) {
            self.report_status(GatewayEvent::Present);
        }
        self.start_check_if_due(at);
        self.check_presence(data);
        if !has_requests {
            self.handle_requests(at, IdentifierList::new(&[]));
        }
    }

    /// `list` has all the variables that the device wants transferred.
    pub(super) fn handle_requests(&mut self, at: Instant, list: IdentifierList<'_>) {
        let (mut offers_identification, mut has_block) = (false, false);
        for id in list.iter() {
            match self.known.function_of(id) {
                Some(Function::IDENTIFICATION) => offers_identification = true,
                Some(Function::SERIAL_RECEPTION) => has_block = true,
                Some(_) => {}
                // The reception variable is not where the host believes, so this block passes it by.
                None => self.reports.lose(Direction::ToBus, LossCause::Unchecked),
            }
        }
        // The device no longer has a block that it announced, and the host never heard it asked for.
        if core::mem::replace(&mut self.inbox.is_block_announced, has_block) && !has_block {
            self.reports.lose(Direction::ToBus, LossCause::NoValue);
        }
        if self.watch.handle_requests(at, offers_identification) {
            return self.handle_restart();
        }
        if !has_block {
            self.handle_no_block(BridgeMode::Variables);
        }
        self.check_requests();
    }

    pub(super) fn handle_identification(&mut self, data: &[u8]) {
        if self.watch.handle_identification(self.is_at(Step::Identification)) {
            self.handle_restart();
        }
        self.check_identification(data);
    }

    /// Another station has sent the device a `wd`, a `wf` or a description. Blocks cannot be cut or
    /// read until the host knows what that has changed.
    pub(super) fn handle_foreign_write(&mut self) {
        self.watch.expect_announcement();
        self.inbox.expect_change(self.known.is_line_sure);
        self.require_check();
    }

    /// Stops serial data if `other`'s device has one of this one's variables, since both devices would
    /// then take each block. The check that follows names the cause.
    pub(super) fn notice_clash(&mut self, other: &Self) {
        let is_shared = self.settings().user_variables().any(|variable| other.lists(variable.id()));
        if is_shared && !matches!(self.verdict, Verdict::Unusable(_)) {
            self.require_check();
        }
    }

    fn handle_restart(&mut self) {
        self.report_status(GatewayEvent::Restarted);
        for _ in 0..self.pacer.take_untransmitted(self.watch.undisturbed_at) {
            self.reports.lose(Direction::ToSerial, LossCause::Restart);
        }
        self.require_check();
    }

    fn notice_absence(&mut self, now: Instant) {
        if !self.watch.check_absence(now, &self.policy) {
            return;
        }
        self.report_status(GatewayEvent::Absent);
        self.count_unconfirmed();
        if self.policy.site == Site::Plant {
            // The device that comes back may be another, so it cannot vouch for these.
            self.inbox.drop_held(&mut self.reports);
        }
        self.require_check();
    }

    /// Counts the values that were sent since the device was last heard.
    fn count_unconfirmed(&mut self) {
        for _ in 0..self.pacer.take_unconfirmed() {
            self.reports.lose(Direction::ToSerial, LossCause::Unconfirmed);
        }
    }

    /// Stops serial data until the device has been checked afresh.
    fn require_check(&mut self) {
        if self.policy.site == Site::Plant {
            self.known.doubt();
            self.job.take_if(|job| job.goal == Goal::Check);
            (self.verdict, self.check_failed_at) = (Verdict::None, None);
        }
    }

    /// Whether the device has yet to pass the check that a plant's host makes by itself.
    pub(super) fn is_unchecked(&self) -> bool {
        self.policy.site == Site::Plant && self.verdict != Verdict::Ready
    }

    fn start_check_if_due(&mut self, now: Instant) {
        if self.policy.site == Site::Bench || self.job.is_some() || !self.watch.is_present() {
            return;
        }
        let is_due = match self.verdict {
            Verdict::Unusable(_) => {
                now - *self.check_failed_at.get_or_insert(now) >= self.timeout()
            }
            _ => !self.known.is_confirmed(),
        };
        if is_due {
            let settings = self.known.settings;
            self.start(Goal::Check, &settings);
        }
    }

    /// A job has ended, and `failed_check` is the error if it was a check that failed. Tells the
    /// caller if that changes whether the device can be used.
    pub(super) fn report_verdict(&mut self, failed_check: Option<StepError>) {
        let (verdict, event) = match failed_check {
            Some(error) => {
                (self.known.is_line_sure, self.check_failed_at) = (false, None);
                (Verdict::Unusable(error), GatewayEvent::Unusable(error))
            }
            None if self.known.is_confirmed() => (Verdict::Ready, GatewayEvent::Ready),
            None => return,
        };
        if core::mem::replace(&mut self.verdict, verdict) != verdict {
            self.report_status(event);
        }
    }

    /// A configurator has no events for the coming and going of its device.
    fn report_status(&mut self, event: GatewayEvent) {
        if self.policy.site == Site::Plant {
            self.reports.raise(event);
        }
    }
}
