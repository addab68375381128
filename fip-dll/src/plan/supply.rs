//! How fast the aperiodic windows work off a backlog. Times are in nanoseconds.

use super::cycles::Cycles;
use super::divide::Divide;
use super::space::Column;

/// The work that the windows are sure to take on while a backlog lasts.
///
/// A transaction starts only if `needed` is left, so a window of length `w` takes on more than
/// `w - needed` of work. If each transaction is rounded up to a multiple of a *grain*, it takes on
/// the next multiple above that. Any grain gives a safe bound: a nanosecond suits transactions of
/// mixed lengths, and their common length suits equal ones.
pub(super) struct Supply<'a> {
    /// For each microcycle: the work taken on from the start of the macrocycle to its end.
    sums: Column<'a>,
    ends: &'a Column<'a>,
    cycles: Cycles,
}

impl<'a> Supply<'a> {
    /// `sums` has one slot for each microcycle.
    pub(super) fn new(
        mut sums: Column<'a>,
        ends: &'a Column<'a>,
        cycles: Cycles,
        needed: u64,
        grain: u64,
    ) -> Self {
        let mut sum = 0;
        sums.fill(|microcycle| {
            let slack = (cycles.microcycle - ends.get(microcycle)).checked_sub(needed);
            sum += slack.map_or(0, |slack| (slack.over(grain) + 1) * grain);
            sum
        });
        Self { sums, ends, cycles }
    }

    /// The latest start of a transaction that has `ahead` of work before it when the window of
    /// `microcycle` opens, from the start of that macrocycle. `u64::MAX` is never.
    pub(super) fn start_after(&self, microcycle: usize, ahead: u64) -> u64 {
        let before =
            |microcycle: usize| microcycle.checked_sub(1).map_or(0, |at| self.sums.get(at));
        let per_macrocycle = before(self.cycles.microcycles);
        let work = before(microcycle).checked_add(ahead).filter(|_| per_macrocycle > 0);
        let Some(work) = work else { return u64::MAX };

        let (laps, rest) = (work.over(per_macrocycle), work.modulo(per_macrocycle));
        let last = self.sums.count_below(rest + 1);
        let window = last as u64 * self.cycles.microcycle + self.ends.get(last);
        laps.saturating_mul(self.cycles.macrocycle()).saturating_add(window + rest - before(last))
    }

    /// The longest wait behind `ahead` of work, from the start of any microcycle.
    pub(super) fn longest_wait(&self, ahead: u64) -> Option<u64> {
        (0..self.cycles.microcycles).try_fold(0, |longest: u64, microcycle| {
            let start = Some(self.start_after(microcycle, ahead)).filter(|&at| at < u64::MAX)?;
            Some(longest.max(start - microcycle as u64 * self.cycles.microcycle))
        })
    }
}
