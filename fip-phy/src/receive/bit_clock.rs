//! Clock recovery: a grid of half-bit cells that follows the sender's phase and period.
//!
//! Spans here are fractions of the nominal half-bit, [`HALF`], so that they fit 32 bits and the
//! thresholds are constants at any rate.

/// One nominal half-bit.
pub(crate) const HALF: i32 = 1 << 26;
/// A shorter pulse is a glitch.
pub(crate) const GLITCH: i32 = HALF / 5 * 2;
/// The middle of a cell, where the level that lasts longer wins. A narrower window is outvoted by
/// glitches, and a wider one by the neighbours of a shrunken pulse.
const WINDOW: i32 = HALF / 8 * 7;
/// From a cell's boundary to its window.
const GUARD: i32 = (HALF - WINDOW) / 2;
/// Edges this near their boundaries leave no doubt about the cells between them.
const CLEAN: i32 = HALF / 4;
/// How far the period may stray.
const PULL_RANGE: i32 = HALF / 8;

/// The share of an edge's error that goes into the phase (in 256ths) and the period (in 2048ths),
/// for each [`EDGES_PER_GEAR`] edges since the clock started. They fall as those of a
/// least-squares line through all the edges so far would.
#[rustfmt::skip]
const GAINS: [(u8, u8); 16] = [
    (112, 130), (104, 100), (92, 70), (80, 48), (70, 35), (62, 26), (56, 20), (50, 16),
    (46, 13), (42, 11), (38, 9), (36, 8), (34, 7), (33, 6), (32, 5), SETTLED_GAINS,
];
const SETTLED_GAINS: (u8, u8) = (32, 4);
const EDGES_PER_GEAR: u8 = 2;
const LAST_GEAR: u8 = (GAINS.len() as u8 - 1) * EDGES_PER_GEAR;

/// A pulse that clearly fills one cell or two.
#[derive(Clone, Copy)]
pub(crate) struct CleanPulse {
    pub(crate) double: bool,
    /// How late it ends.
    error: i32,
}

#[derive(Clone, Debug)]
pub(crate) struct BitClock {
    /// The present, from the start of the window of the first undecided cell.
    position: i32,
    period: i32,
    shortest_period: i32,
    /// Time high less time low, in that window so far.
    vote: i32,
    /// The error of the latest edge, to take back should that edge begin a glitch.
    last_error: i32,
    edges: u8,
}

impl BitClock {
    /// A clock for edges that are timed in ticks of this length.
    pub(crate) const fn new(tick: i32) -> Self {
        // At two ticks a half-bit, an edge one tick late looks just like one a tick early. Keeping
        // the period a little over two ticks makes it late, which is right for any slower sender.
        let coarse = 2 * tick + tick / 32;
        let shortest_period = if coarse > HALF - PULL_RANGE { coarse } else { HALF - PULL_RANGE };
        Self { position: 0, period: HALF, shortest_period, vote: 0, last_error: 0, edges: 0 }
    }

    /// Starts again at the nominal rate, `late` after a cell boundary.
    pub(crate) fn restart(&mut self, late: i32) {
        self.edges = 0;
        self.set(late, HALF.max(self.shortest_period), 0);
    }

    /// Goes on from a grid that has followed `edges` more edges, `late` after a cell boundary.
    #[inline]
    pub(crate) fn set(&mut self, late: i32, period: i32, edges: usize) {
        let edges = (usize::from(self.edges) + edges).min(LAST_GEAR.into()) as u8;
        *self = Self { position: late - GUARD, period, vote: 0, last_error: 0, edges, ..*self };
    }

    /// Puts a cell boundary at the present, and makes the cells `period` long.
    #[inline]
    pub(crate) fn lock(&mut self, period: i32) {
        self.shortest_period = period;
        self.set(0, period, 0);
    }

    /// How far the present is after the start of the first undecided cell.
    #[inline]
    pub(crate) fn lateness(&self) -> i32 {
        self.position + GUARD
    }

    /// Goes on from a settled grid that has followed edges up to the present one, which is `late`
    /// after a boundary and ends a pulse that was `high`. `drift` is the edges' errors, added up.
    #[inline]
    pub(crate) fn follow(&mut self, late: i32, drift: i32, high: bool) {
        self.pass(CleanPulse { double: false, error: late }, high);
        self.position = late - GUARD;
        self.correct(drift - late, (0, SETTLED_GAINS.1));
    }

    #[inline]
    pub(crate) fn period(&self) -> i32 {
        self.period
    }

    /// Lets up to `span` pass at one level. If that decides a cell, stops there and returns its
    /// level, with the time that is left in `span`.
    #[inline]
    pub(crate) fn advance(&mut self, span: &mut i32, high: bool) -> Option<bool> {
        let step = (*span).min(WINDOW - self.position);
        let reached = self.position + step;
        let inside = reached.max(0) - self.position.max(0);
        self.vote += if high { inside } else { -inside };
        self.position = reached;
        *span -= step;
        if reached < WINDOW {
            return None;
        }
        self.position -= self.period;
        Some(core::mem::take(&mut self.vote) > 0)
    }

    /// Measures a pulse of length `span` from the present. `None` if it takes a vote to tell.
    #[inline]
    pub(crate) fn measure(&self, span: i32) -> Option<CleanPulse> {
        let late = self.position + GUARD;
        let beyond_one = late + span - self.period;
        let double = beyond_one > HALF / 2;
        let error = beyond_one - self.period * i32::from(double);
        let is_clean = |error: i32| (error + CLEAN) as u32 <= 2 * CLEAN as u32;
        (is_clean(late) && is_clean(error)).then_some(CleanPulse { double, error })
    }

    /// Passes a pulse in a frame's body, by when the clock has settled, and steers towards its end.
    #[inline]
    pub(crate) fn pass(&mut self, CleanPulse { error, .. }: CleanPulse, high: bool) {
        self.position = error - GUARD;
        self.vote = if high { self.position.max(0) } else { -self.position.max(0) };
        (self.last_error, self.edges) = (error, LAST_GEAR);
        self.correct(error, SETTLED_GAINS);
    }

    /// Steers towards an edge at the present, which ends a pulse of length `pulse`.
    #[inline]
    pub(crate) fn steer(&mut self, pulse: i32) {
        let error = if pulse < GLITCH {
            -core::mem::take(&mut self.last_error)
        } else {
            self.edges = (self.edges + 1).min(LAST_GEAR);
            let late = self.position + GUARD;
            self.last_error = if late > self.period / 2 { late - self.period } else { late };
            self.last_error
        };
        self.correct(error, GAINS[usize::from(self.edges / EDGES_PER_GEAR) % GAINS.len()]);
    }

    #[inline]
    fn correct(&mut self, error: i32, (phase_gain, period_gain): (u8, u8)) {
        self.position -= (error >> 8) * i32::from(phase_gain);
        let period = self.period + (error >> 11) * i32::from(period_gain);
        self.period = period.max(self.shortest_period).min(HALF + PULL_RANGE);
    }

    /// From the present to the boundary that lies `cells` before the first undecided cell.
    pub(crate) fn to_boundary(&self, cells: u32) -> i32 {
        -GUARD - self.position - cells as i32 * self.period
    }

    /// From the present until `cells` more cells are decided, and at least one.
    pub(crate) fn to_decision(&self, cells: u32) -> i32 {
        WINDOW - self.position + cells.saturating_sub(1) as i32 * self.period
    }
}
