//! Clock recovery: a grid of half-bit cells that follows the sender's phase and period, and learns
//! how much the line lengthens the pulses of one level.
//!
//! Spans here are fractions of the nominal half-bit, [`HALF`], so that they fit 32 bits and the
//! thresholds are constants at any rate.

use core::hint::select_unpredictable;

/// One nominal half-bit.
pub(crate) const HALF: i32 = 1 << 26;
/// A shorter pulse is a glitch.
pub(crate) const GLITCH: i32 = HALF / 5 * 2;
/// The middle part of a cell. Whichever level lasts longer in it wins the *vote*, and becomes the
/// half-bit. Glitches would win in a narrower window, and the neighbours of a shortened pulse would
/// in a wider one.
const WINDOW: i32 = HALF / 8 * 7;
/// From a cell's boundary to its window.
const GUARD: i32 = (HALF - WINDOW) / 2;
/// Edges this near to where they are expected leave no doubt about the cells between them.
const CLEAN: i32 = HALF / 4;
/// The same under 6 samples a bit, where sampling alone moves an edge by up to a quarter of a cell.
const COARSE_CLEAN: i32 = HALF / 8 * 3;
/// How far the period may stray from nominal.
const PULL_RANGE: i32 = HALF / 8;
/// The most *skew* that is followed. Skew is how far the line moves each edge, by lengthening the
/// pulses of one level.
const MOST_SKEW: i32 = HALF / 20 * 7;
/// Jitter alone can make the skew seem this large, so only the rest may change a decision.
const CHANCE_SKEW: i32 = HALF / 20;
/// The limit of `BitClock::handicap`: a level that leads the vote by this much always wins.
const MOST_HANDICAP: i32 = HALF / 10 * 7;

/// The shares of an edge's error that correct the phase (in 256ths), the period (in 2048ths) and
/// the skew (in 256ths).
type Gains = (u8, u8, u8);

/// The gains for each [`EDGES_PER_GEAR`] edges since the clock started. They fall as those of a
/// least-squares fit to all the edges so far would.
#[rustfmt::skip]
const GAINS: [Gains; 16] = [
    (112, 130, 42), (104, 100, 32), (92, 70, 26), (80, 48, 21),
    (70, 35, 18), (62, 26, 16), (56, 20, 14), (50, 16, 13),
    (46, 13, 12), (42, 11, 11), (38, 9, 10), (36, 8, 9),
    (34, 7, 9), (33, 6, 8), (32, 5, 8), SETTLED_GAINS,
];
/// The gains once the clock has settled. Each is a power of two, so that the innermost loop can
/// shift.
const SETTLED_GAINS: Gains = (32, 4, 8);
const EDGES_PER_GEAR: u8 = 2;
const LAST_GEAR: u8 = (GAINS.len() as u8 - 1) * EDGES_PER_GEAR;

/// A pulse that clearly fills one cell or two.
#[derive(Clone, Copy)]
pub(crate) struct CleanPulse {
    pub(crate) double: bool,
    /// How much later than expected it ends.
    error: i32,
}

#[derive(Clone, Debug)]
pub(crate) struct BitClock {
    /// How far the present is after the start of the first undecided cell.
    lateness: i32,
    period: i32,
    shortest_period: i32,
    /// How long after its cell boundary the next edge is expected. A line that lengthens the pulses
    /// of one level begins them early and ends them late, so this changes sign at every edge.
    skew: i32,
    /// Time at the present level less time at the other, in the first undecided window so far.
    vote: i32,
    /// The error of the latest edge, to take back should that edge turn out to begin a glitch.
    last_error: i32,
    /// [`CLEAN`] or [`COARSE_CLEAN`].
    clean: i32,
    /// Edges since the clock started, up to [`LAST_GEAR`].
    edges: u8,
}

impl BitClock {
    /// A clock for edges that are timed in ticks of this length.
    pub(crate) const fn new(tick: i32) -> Self {
        // At two ticks a half-bit, an edge one tick late looks just like one a tick early. Keeping
        // the period a little over two ticks makes it late, which is right for any slower sender.
        let coarse = 2 * tick + tick / 32;
        let shortest_period = if coarse > HALF - PULL_RANGE { coarse } else { HALF - PULL_RANGE };
        let clean = if tick > HALF / 3 + 1 { COARSE_CLEAN } else { CLEAN };
        Self {
            lateness: 0,
            period: HALF,
            shortest_period,
            skew: 0,
            vote: 0,
            last_error: 0,
            clean,
            edges: 0,
        }
    }

    /// Starts again at an edge that ends two pulses of a preamble. They were longer than nominal by
    /// `first` and `second`.
    pub(crate) fn restart(&mut self, first: i32, second: i32) {
        // The phase comes from all three edges, with the middle one counted about twice so that
        // uneven high and low times cancel. Three edges say little about the period and the skew,
        // since jitter looks the same, so only a small share of what they suggest is taken.
        let late = first / 16 * 3 + second / 16 * 11;
        let period = (HALF + (first + second) / 64).max(self.shortest_period);
        self.edges = 0;
        self.set(late, period, (first - second) / 16, 0);
    }

    /// Takes over from a bulk reader that has followed `edges` more edges. The present is `late`
    /// after a cell boundary.
    #[inline]
    pub(crate) fn set(&mut self, late: i32, period: i32, skew: i32, edges: usize) {
        let edges = (usize::from(self.edges) + edges).min(LAST_GEAR.into()) as u8;
        *self = Self { lateness: late, period, skew, vote: 0, last_error: 0, edges, ..*self };
    }

    /// Puts a cell boundary at the present, and makes the cells `period` long.
    #[inline]
    pub(crate) fn lock(&mut self, period: i32) {
        self.shortest_period = period;
        self.set(0, period, 0, 0);
    }

    /// How far the present is after the start of the first undecided cell.
    #[inline]
    pub(crate) fn lateness(&self) -> i32 {
        self.lateness
    }

    #[inline]
    pub(crate) fn period(&self) -> i32 {
        self.period
    }

    /// Lets up to `span` pass at the level `high`. If that decides a cell, stops there and returns
    /// the cell's level, with the time that is left in `span`.
    #[inline]
    pub(crate) fn advance(&mut self, span: &mut i32, high: bool) -> Option<bool> {
        let step = (*span).min(GUARD + WINDOW - self.lateness);
        let before = self.time_in_window();
        self.lateness += step;
        self.vote += self.time_in_window() - before;
        *span -= step;
        if self.lateness < GUARD + WINDOW {
            return None;
        }
        self.lateness -= self.period;
        let margin = core::mem::take(&mut self.vote) - self.handicap();
        Some(if high { margin > 0 } else { margin < 0 })
    }

    /// How much of the first undecided window has passed.
    #[inline]
    fn time_in_window(&self) -> i32 {
        (self.lateness - GUARD).max(0)
    }

    /// The vote that the present level must beat to win a cell. The level that the line lengthens
    /// spills into its neighbours' cells, so it needs more than half of the window.
    #[inline]
    fn handicap(&self) -> i32 {
        (5 * self.sure_skew()).clamp(-MOST_HANDICAP, MOST_HANDICAP)
    }

    /// The part of the skew that jitter does not explain.
    #[inline]
    fn sure_skew(&self) -> i32 {
        self.skew - self.skew.clamp(-CHANCE_SKEW, CHANCE_SKEW)
    }

    /// Whether the present is near enough to a cell boundary for a clean pulse to begin.
    #[inline]
    pub(crate) fn is_on_time(&self) -> bool {
        self.is_clean(self.lateness + self.skew)
    }

    /// Measures a pulse of length `span` that begins at the present, [on time](Self::is_on_time).
    /// `None` if it takes a vote to tell.
    #[inline]
    pub(crate) fn measure(&self, span: i32) -> Option<CleanPulse> {
        let beyond_one = self.lateness + span - self.period - self.skew;
        let double = beyond_one > HALF / 2;
        let error = select_unpredictable(double, beyond_one - self.period, beyond_one);
        self.is_clean(error).then_some(CleanPulse { double, error })
    }

    #[inline]
    fn is_clean(&self, error: i32) -> bool {
        (error + self.clean) as u32 <= 2 * self.clean as u32
    }

    /// Moves to the end of a clean pulse, and steers towards that edge.
    #[inline]
    pub(crate) fn pass(&mut self, CleanPulse { double, error }: CleanPulse) {
        self.edges = (self.edges + 1).min(LAST_GEAR);
        self.lateness = error + self.skew;
        self.vote = -self.time_in_window();
        self.last_error = error;
        self.correct(error, error, self.gains(double));
    }

    /// Does the same with [`SETTLED_GAINS`], for a run of pulses in a frame's body. This is the
    /// innermost loop, so the caller sees to the rest: [`limit`](Self::limit) after each byte, and
    /// [`end_run`](Self::end_run) after the last pulse.
    #[inline]
    pub(crate) fn pass_settled(&mut self, CleanPulse { error, .. }: CleanPulse) {
        let (phase_gain, period_gain, skew_gain) = SETTLED_GAINS;
        self.lateness = error + self.skew - (error >> (8 - phase_gain.ilog2()));
        self.period += error >> (11 - period_gain.ilog2());
        self.skew = -self.skew - (error >> (8 - skew_gain.ilog2()));
        self.last_error = error;
    }

    /// Makes ready for the general path after [`pass_settled`](Self::pass_settled).
    #[inline]
    pub(crate) fn end_run(&mut self) {
        (self.vote, self.edges) = (-self.time_in_window(), LAST_GEAR);
    }

    /// Keeps the period and the skew within what a real sender and line could cause.
    #[inline]
    pub(crate) fn limit(&mut self) {
        self.period = self.period.max(self.shortest_period).min(HALF + PULL_RANGE);
        self.skew = self.skew.clamp(-MOST_SKEW, MOST_SKEW);
    }

    /// Lets the clock adapt as quickly as it does early in a preamble, since the sender may change.
    #[inline]
    pub(crate) fn loosen(&mut self) {
        self.edges = self.edges.min(EDGES_PER_GEAR);
    }

    /// Steers towards an edge at the present, which ends a pulse of length `pulse`.
    #[inline]
    pub(crate) fn steer(&mut self, pulse: i32) {
        self.vote = -self.vote;
        if pulse - self.skew < GLITCH {
            // Neither edge of a glitch is the sender's, so the first one's correction is undone.
            // That edge went the other way, so its effect on the skew has the other sign.
            let error = core::mem::take(&mut self.last_error);
            return self.correct(-error, error, self.gains(false));
        }
        self.edges = (self.edges + 1).min(LAST_GEAR);
        let late = self.lateness;
        let ends_cell = late - self.sure_skew() > self.period / 2;
        let error = late - self.skew - if ends_cell { self.period } else { 0 };
        self.last_error = error;
        self.correct(error, error, self.gains(pulse > HALF / 2 * 3));
    }

    /// The gains for an edge that ends a pulse of one cell, or a `double` one.
    #[inline]
    fn gains(&self, double: bool) -> Gains {
        let (phase, period, skew) = GAINS[usize::from(self.edges / EDGES_PER_GEAR) % GAINS.len()];
        // Over two cells a wrong period builds up a larger error, so a smaller share corrects it.
        (phase, if double { period - period / 3 } else { period }, skew)
    }

    /// Corrects the grid at an edge, and turns the skew round for the next.
    #[inline]
    fn correct(&mut self, error: i32, skew_error: i32, gains: Gains) {
        let (phase_gain, period_gain, skew_gain) = gains;
        self.lateness -= (error >> 8) * i32::from(phase_gain);
        self.period += (error >> 11) * i32::from(period_gain);
        self.skew = -self.skew - (skew_error >> 8) * i32::from(skew_gain);
        self.limit();
    }

    /// From the present to the boundary that lies `cells` before the first undecided cell.
    pub(crate) fn to_boundary(&self, cells: u32) -> i32 {
        -self.lateness - cells as i32 * self.period
    }

    /// From the present until `cells` more cells are decided, and at least one.
    pub(crate) fn to_decision(&self, cells: u32) -> i32 {
        GUARD + WINDOW - self.lateness + cells.saturating_sub(1) as i32 * self.period
    }
}
