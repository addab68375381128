//! How fast the aperiodic windows work off a backlog. Times are in nanoseconds.

use super::class::NEVER;
use super::divide::Divide;
use super::space::Column;
use super::timeline::Timeline;

/// The work that the windows are sure to take on while a backlog lasts.
///
/// The arbiter starts another transaction as long as `needed` is left of the window. So in a window
/// of length `w`, with a backlog, it starts more than `w - needed` of work.
///
/// That figure improves if each transaction is rounded up to a multiple of some *grain*: the work
/// started is then at least the next multiple above `w - needed`. Any grain gives a safe bound. One
/// nanosecond is best for transactions of mixed lengths, and their common length is best for equal
/// ones.
pub(super) struct Supply<'a> {
    /// For each microcycle: the work taken on from the start of the macrocycle to its end.
    sums: Column<'a>,
    /// For each microcycle: the offset at which its windows open.
    openings: &'a Column<'a>,
    timeline: &'a Timeline<'a>,
}

impl<'a> Supply<'a> {
    /// `sums` has one slot for each microcycle.
    pub(super) fn new(
        mut sums: Column<'a>,
        openings: &'a Column<'a>,
        timeline: &'a Timeline<'a>,
        needed: u64,
        grain: u64,
    ) -> Self {
        let mut sum = 0;
        sums.fill(|microcycle| {
            let slack = (timeline.cycles.microcycle - openings.get(microcycle)).checked_sub(needed);
            sum += slack.map_or(0, |slack| (slack.over(grain) + 1) * grain);
            sum
        });
        Self { sums, openings, timeline }
    }

    /// The latest start of a transaction that has `ahead` of work before it when the window of
    /// `microcycle` opens. It counts from the start of that macrocycle, and may be `NEVER`.
    pub(super) fn start_after(&self, microcycle: usize, ahead: u64) -> u64 {
        let per_macrocycle = self.sums.before(self.timeline.cycles.microcycles);
        let work = self.sums.before(microcycle).checked_add(ahead).filter(|_| per_macrocycle > 0);
        let Some(work) = work else { return NEVER };

        // The work ahead fills `laps` whole macrocycles, and `rest` is left. The transaction starts
        // in the first window whose running sum exceeds `rest`, after the part of `rest` that falls
        // to that window.
        let (laps, rest) = (work.over(per_macrocycle), work.modulo(per_macrocycle));
        let last = self.sums.count_below(rest + 1);
        let opening = self.timeline.start(last) + self.openings.get(last);
        let start = opening + (rest - self.sums.before(last));
        laps.saturating_mul(self.timeline.macrocycle()).saturating_add(start)
    }

    /// The longest wait behind `ahead` of work, from the start of any microcycle.
    pub(super) fn longest_wait(&self, ahead: u64) -> Option<u64> {
        (0..self.timeline.cycles.microcycles).try_fold(0, |longest: u64, microcycle| {
            let start = Some(self.start_after(microcycle, ahead)).filter(|&at| at < NEVER)?;
            Some(longest.max(start - self.timeline.start(microcycle)))
        })
    }
}
