//! Whether a device is there, and whether it has restarted.
//!
//! A device has no restart counter. Its only sign is that it asks for a transfer of 0x10XX when it
//! starts and after each reconfiguration, so the host reads the lists that it gives the arbiter.

use super::config::{Policy, Site};
use crate::{Duration, Instant};

/// A device is absent once it has left this many scans in a row unanswered.
const MISSED_SCANS: u8 = 3;

#[derive(Clone, Debug)]
pub(super) struct Watch {
    /// None until the device has either answered or been found absent.
    is_present: Option<bool>,
    /// Scans of its presence that it has left unanswered since its last answer.
    missed: u8,
    /// When it last answered or, before that, when the wait for it began.
    heard_at: Option<Instant>,
    announcement: Announcement,
    /// The device's last presence signalled requests, and its list has not been heard since.
    has_unheard_list: bool,
    /// When the device last showed that it had no start to announce.
    pub(super) undisturbed_at: Instant,
    scanned_at: Option<Instant>,
    /// The last two gaps between scans. One long gap is an outage, and two are the arbiter's cycle.
    gaps: [Duration; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Announcement {
    /// The device has no reason to offer 0x10XX, so an offer means a start.
    Unexpected,
    /// The host knows why it may offer 0x10XX: the device is new to it, the host has changed it, or
    /// the start has been reported already.
    Expected,
}

impl Watch {
    pub(super) const NEW: Self = Self {
        is_present: None,
        missed: 0,
        heard_at: None,
        announcement: Announcement::Expected,
        has_unheard_list: false,
        undisturbed_at: Instant::ZERO,
        scanned_at: None,
        gaps: [Duration::ZERO; _],
    };

    pub(super) fn is_present(&self) -> bool {
        self.is_present == Some(true)
    }

    /// Whether the device answered its last scan.
    pub(super) fn is_answering(&self) -> bool {
        self.is_present() && self.missed == 0
    }

    pub(super) fn measured_cycle(&self) -> Duration {
        self.gaps[0].min(self.gaps[1])
    }

    fn note_scan(&mut self, at: Instant) {
        if let Some(last) = self.scanned_at.replace(at) {
            self.gaps = [at - last, self.gaps[0]];
        }
    }

    /// The device has answered for its presence. Returns whether that is news.
    pub(super) fn handle_answer(&mut self, at: Instant, has_requests: bool) -> bool {
        self.note_scan(at);
        (self.missed, self.heard_at, self.has_unheard_list) = (0, Some(at), has_requests);
        self.is_present.replace(true) != Some(true)
    }

    pub(super) fn handle_silence(&mut self, at: Instant) {
        self.note_scan(at);
        self.missed = self.missed.saturating_add(1);
    }

    /// Returns whether the device has just become absent.
    pub(super) fn check_absence(&mut self, now: Instant, policy: &Policy) -> bool {
        let is_overdue =
            now - *self.heard_at.get_or_insert(now) >= policy.timeout(self.measured_cycle());
        let is_absent = match policy.site {
            Site::Plant => self.missed >= MISSED_SCANS || is_overdue,
            // A configurator scans very often, and not at all while a device saves or restarts.
            Site::Bench => self.missed >= MISSED_SCANS && is_overdue,
        };
        is_absent && self.is_present.replace(false) != Some(false)
    }

    /// The host has written to the device, which will announce that.
    pub(super) fn expect_announcement(&mut self) {
        self.announcement = Announcement::Expected;
    }

    /// All the device's requests are known. Returns whether they announce an unexplained start.
    pub(super) fn handle_requests(&mut self, at: Instant, offers_identification: bool) -> bool {
        self.has_unheard_list = false;
        let is_start = offers_identification && self.announcement == Announcement::Unexpected;
        if offers_identification {
            self.announcement = Announcement::Expected;
        } else {
            (self.announcement, self.undisturbed_at) = (Announcement::Unexpected, at);
        }
        is_start
    }

    /// The device has sent 0x10XX, which ends any offer of it. Returns whether that shows an
    /// unexplained start: the device had requests, the host missed their list, and did not ask itself.
    pub(super) fn handle_identification(&mut self, is_our_question: bool) -> bool {
        let last = core::mem::replace(&mut self.announcement, Announcement::Unexpected);
        last == Announcement::Unexpected && self.has_unheard_list && !is_our_question
    }

    pub(super) fn set_back(&mut self, step: Duration) {
        let times =
            [self.heard_at.as_mut(), self.scanned_at.as_mut(), Some(&mut self.undisturbed_at)];
        times.into_iter().flatten().for_each(|time| *time -= step);
    }
}
