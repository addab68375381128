//! Lays the segments of a scope's memory on one axis of time.
//!
//! A scope in sequence mode records a little after each trigger, and nothing in between. Its
//! export either starts each segment's times anew, or leaps from one segment to the next.

use crate::capture::whole_nanos;

/// Evenly spaced rows that are suddenly so many steps apart have a pause between them.
const LEAP_STEPS: f64 = 1000.0;

#[derive(Clone, Debug, Default)]
pub(super) struct Segments {
    /// The file says that it has several, so any step back in time starts one.
    pub(super) are_declared: bool,
    /// The nanoseconds from the first trigger to each, where the preamble lists them.
    pub(super) listed_times: Vec<f64>,
    /// The time of the first trigger, where each segment has a header that gives its own.
    pub(super) first_tag: Option<f64>,
    /// The nanoseconds between samples, if they are known.
    pub(super) period: Option<f64>,
    pub(super) may_leap: bool,
}

/// Where a row lies.
pub(super) enum Place {
    At(u64),
    /// It starts a segment.
    AfterPause(u64),
    /// Its time goes back, and starts no segment.
    TooEarly,
}

/// How far one reading has come.
pub(super) struct Timeline<'a> {
    segments: &'a Segments,
    longest_step: f64,
    /// How many times the rows' times have started anew.
    restarts: usize,
    /// What is added to the present segment's times.
    shift: f64,
    /// The time of the row before, within its segment.
    last: f64,
    /// The trigger time that a header has given for the segment to come.
    pub(super) next_tag: Option<f64>,
    /// Some segment's trigger time was not given, so it was put straight after the one before.
    pub(super) has_guessed: bool,
}

impl<'a> Timeline<'a> {
    pub(super) fn new(segments: &'a Segments) -> Self {
        let period = segments.period.filter(|_| segments.may_leap);
        let longest_step = period.map_or(f64::INFINITY, |period| LEAP_STEPS * period);
        Self {
            segments,
            longest_step,
            restarts: 0,
            shift: 0.0,
            last: 0.0,
            next_tag: None,
            has_guessed: false,
        }
    }

    /// `nanos` is the row's time since the first row's.
    #[inline]
    pub(super) fn place(&mut self, nanos: f64) -> Place {
        let step = nanos - self.last;
        if step < 0.0 && !self.restart(nanos) {
            return Place::TooEarly;
        }
        self.last = nanos;
        match whole_nanos(nanos + self.shift) {
            Some(time) if (0.0..self.longest_step).contains(&step) => Place::At(time),
            Some(time) => Place::AfterPause(time),
            None => Place::TooEarly,
        }
    }

    /// Starts a segment at a row whose time goes back, unless that is a fault in the file.
    #[cold]
    fn restart(&mut self, nanos: f64) -> bool {
        let Segments { are_declared, listed_times, first_tag, period, .. } = self.segments;
        let tag = self.next_tag.take().map(|tag| tag - first_tag.unwrap_or(0.0));
        let is_at_start = period.is_some_and(|period| nanos.abs() <= 2.0 * period);
        if !are_declared && !is_at_start && tag.is_none() {
            return false;
        }
        self.restarts += 1;
        let straight_after = self.shift + self.last + period.unwrap_or(1.0) - nanos;
        let stated = listed_times.get(self.restarts).copied().or(tag);
        // A trigger time that would make two segments overlap is too coarse to be of use.
        let stated = stated.filter(|&shift| shift + nanos >= self.shift + self.last);
        self.has_guessed |= stated.is_none();
        self.shift = stated.unwrap_or(straight_after);
        true
    }
}
