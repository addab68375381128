//! What a node knows of the shared line: who is sending, and what is only its own echo.

use crate::{Instant, Timing, Transmit};

#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// When our transmission should end, until its end is known.
    sending_until: Option<Instant>,
    /// When our last transmission ended.
    sent_until: Instant,
    /// What ends before this is our echo.
    echo_until: Instant,
    /// When another node's frame began, until it is closed.
    busy_since: Option<Instant>,
}

impl Line {
    pub(crate) const fn new() -> Self {
        Self {
            sending_until: None,
            sent_until: Instant::ZERO,
            echo_until: Instant::ZERO,
            busy_since: None,
        }
    }

    #[inline]
    pub(crate) fn is_free(&self) -> bool {
        self.sending_until.is_none() && self.busy_since.is_none()
    }

    pub(crate) fn is_sending(&self) -> bool {
        self.sending_until.is_some()
    }

    #[inline]
    pub(crate) fn start_sending(&mut self, transmit: &Transmit<'_>, timing: &Timing) {
        self.sending_until = Some(transmit.at + timing.frame_duration(&transmit.frame));
    }

    /// Returns whether a transmission was under way.
    pub(crate) fn stop_sending(&mut self, end: Instant, timing: &Timing) -> bool {
        let was_sending = self.sending_until.take().is_some();
        if was_sending {
            self.sent_until = end;
            self.echo_until = end + timing.echo_slack();
        }
        was_sending
    }

    /// The end of our transmission, if the caller has not reported it and a frame that begins at
    /// `at` shows that it is over.
    #[inline]
    pub(crate) fn end_implied_by_activity(&self, at: Instant) -> Option<Instant> {
        self.sending_until.filter(|&end| at >= end)
    }

    /// Likewise, for a frame that ends at `end`.
    #[inline]
    pub(crate) fn end_implied_by_frame(&self, end: Instant, timing: &Timing) -> Option<Instant> {
        self.sending_until.filter(|&ours| end > ours + timing.silence() + timing.echo_slack())
    }

    /// Likewise, when the caller is a whole silence time late in reporting it.
    pub(crate) fn end_implied_by_time(&self, now: Instant, timing: &Timing) -> Option<Instant> {
        self.sending_until.filter(|&end| now >= end + timing.silence())
    }

    /// Notes that a frame began, and returns whether it is another node's.
    pub(crate) fn hear_start(&mut self, at: Instant) -> bool {
        let foreign = !self.is_sending() && at >= self.sent_until;
        if foreign {
            self.busy_since = Some(at);
        }
        foreign
    }

    /// Notes that a frame ended. If it is another node's, returns the latest that it can have begun.
    #[inline]
    pub(crate) fn hear_end(&mut self, end: Instant) -> Option<Instant> {
        // An echo may be reported after the start of the next frame is known.
        if end < self.echo_until && self.busy_since.is_none_or(|start| end <= start) {
            return None;
        }
        let start = self.busy_since.take();
        (!self.is_sending()).then_some(start.unwrap_or(end))
    }

    /// Gives up on activity that no receiver can still be decoding, and returns whether it did.
    pub(crate) fn drop_endless_activity(&mut self, now: Instant, timing: &Timing) -> bool {
        self.busy_since.take_if(|since| now >= *since + timing.longest_activity()).is_some()
    }

    /// When to stop waiting for the line, if it is not free.
    pub(crate) fn deadline(&self, timing: &Timing) -> Option<Instant> {
        match self.sending_until {
            Some(end) => Some(end + timing.silence()),
            None => self.busy_since.map(|since| since + timing.longest_activity()),
        }
    }
}

/// A saturated deadline could never move forward, so it stands for none.
pub(crate) fn reachable(deadline: Option<Instant>) -> Option<Instant> {
    deadline.filter(|&deadline| deadline != Instant::MAX)
}

/// The first of some deadlines.
pub(crate) fn earliest<const N: usize>(deadlines: [Option<Instant>; N]) -> Option<Instant> {
    reachable(deadlines.into_iter().flatten().min())
}
