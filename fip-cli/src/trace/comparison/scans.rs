//! Whether one periodic identifier is asked for as often as it should be.

use fip_phy::{Duration, Instant};

/// A scan may come this part of a period later than planned, since a real arbiter's table may
/// order a microcycle differently, and an unanswered question delays those after it.
const SLACK_DIVISOR: u64 = 10;
/// The arbiter's clock and the instrument's may differ by this part.
const DRIFT_DIVISOR: u64 = 100;

pub(super) struct Scans {
    pub(super) period: Duration,
    /// The longest interval that is not late.
    pub(super) allowed: Duration,
    pub(super) count: u64,
    /// How many intervals were late, and the longest of them.
    pub(super) late: Option<(u64, Duration)>,
    /// The mean interval of a run in which the scans fell ever further behind their period.
    pub(super) slow_mean: Option<Duration>,
    /// The longest time without a scan before the recording stopped, if that is too long.
    pub(super) overdue: Option<Duration>,
    /// The first and last scan since the recording began or resumed, and the intervals between.
    run: Option<(Instant, Instant, u64)>,
}

impl Scans {
    /// `planned` is the longest interval in the network's own plan.
    pub(super) fn new(
        period: Duration,
        planned: Option<Duration>,
        promptness: Option<Duration>,
    ) -> Self {
        let planned = planned.unwrap_or(period).max(period);
        let allowed = planned + Duration::from_nanos(period.as_nanos() / SLACK_DIVISOR);
        let allowed = promptness
            .filter(|&promptness| promptness > planned)
            .map_or(allowed, |p| p.min(allowed));
        Self { period, allowed, count: 0, late: None, slow_mean: None, overdue: None, run: None }
    }

    /// `since` is when the watch began. The first scan is due within an interval of that.
    pub(super) fn add(&mut self, at: Instant, since: Instant) {
        self.count += 1;
        let interval = at - self.run.map_or(since, |(_, last, _)| last);
        self.run = Some(self.run.map_or((at, at, 0), |(first, _, count)| (first, at, count + 1)));
        if interval > self.allowed {
            let (count, longest) = self.late.unwrap_or_default();
            self.late = Some((count + 1, longest.max(interval)));
        }
    }

    /// The watch that began at `since` stops at `end`.
    pub(super) fn pause(&mut self, end: Instant, since: Instant) {
        let run = self.run.take();
        let wait = end - run.map_or(since, |(_, last, _)| last);
        self.overdue = self.overdue.max(Some(wait).filter(|&wait| wait > self.allowed));
        if let Some((first, last, intervals @ 1..)) = run {
            let (span, period) = ((last - first).as_nanos(), self.period.as_nanos());
            let due = (period + period / DRIFT_DIVISOR).saturating_mul(intervals);
            if span > due.saturating_add((self.allowed - self.period).as_nanos()) {
                self.slow_mean = self.slow_mean.max(Some(Duration::from_nanos(span / intervals)));
            }
        }
    }
}
