//! Received events that wait to be polled, and the counters.

use crate::{Instant, LineCounters, LineError, LineEvent};

// The events that can wait, oldest in the highest bit.
const PREVIOUS_START: u8 = 0b1000;
const PREVIOUS_END: u8 = 0b0100;
const START: u8 = 0b0010;
const END: u8 = 0b0001;

/// Holds the events of two activities, since one input can end the first and all of the second.
/// Times are in the receiver's own ticks.
#[derive(Clone, Debug)]
pub(crate) struct EventQueue {
    previous: Activity,
    latest: Activity,
    waiting: u8,
    pub(crate) counters: LineCounters,
}

#[derive(Clone, Copy, Debug)]
struct Activity {
    start: u64,
    end: u64,
    len: u16,
    error: Option<LineError>,
}

pub(crate) fn count(counter: &mut u32, happened: bool) {
    *counter = counter.wrapping_add(happened.into());
}

impl EventQueue {
    pub(crate) const fn new() -> Self {
        let none = Activity { start: 0, end: 0, len: 0, error: None };
        let counters = LineCounters { frames: 0, damaged: 0, noise: 0, events_lost: 0 };
        Self { previous: none, latest: none, waiting: 0, counters }
    }

    #[inline]
    pub(crate) fn has_event(&self) -> bool {
        self.waiting != 0
    }

    #[inline]
    pub(crate) fn has_end(&self) -> bool {
        self.waiting & (END | PREVIOUS_END) != 0
    }

    /// The start of the latest activity.
    pub(crate) fn start(&self) -> u64 {
        self.latest.start
    }

    #[inline]
    pub(crate) fn open(&mut self, start: u64) {
        self.forget_previous();
        self.previous = self.latest;
        self.latest.start = start;
        self.waiting = self.waiting << 2 | START;
    }

    #[inline]
    pub(crate) fn close(&mut self, end: u64, len: u16, error: Option<LineError>) {
        count(&mut self.counters.frames, error.is_none());
        count(&mut self.counters.damaged, error.is_some());
        self.latest = Activity { end: end.max(self.latest.start), len, error, ..self.latest };
        self.waiting |= END;
    }

    /// Moves the latest activity, which nobody has polled here, into `polled`, and becomes that.
    /// `is_open` tells whether `polled` has announced it already.
    pub(crate) fn continue_from(&mut self, polled: Self, is_open: bool) {
        let Self { latest, waiting, .. } = core::mem::replace(self, polled);
        if !is_open {
            self.open(latest.start);
        }
        if waiting & END != 0 {
            self.close(latest.end, latest.len, latest.error);
        }
    }

    /// Drops what still waits of the previous activity, as when its bytes are to be overwritten.
    #[inline]
    pub(crate) fn forget_previous(&mut self) {
        if self.waiting & PREVIOUS_END != 0 {
            count(&mut self.counters.events_lost, true);
            count(&mut self.counters.events_lost, self.waiting & PREVIOUS_START != 0);
            self.waiting &= START | END;
        }
    }

    #[inline]
    pub(crate) fn poll<'a>(
        &mut self,
        buffer: &'a [u8],
        instant: impl Fn(u64) -> Instant,
    ) -> Option<LineEvent<'a>> {
        let oldest = 1 << self.waiting.checked_ilog2()?;
        self.waiting ^= oldest;
        let activity = if oldest > START { &self.previous } else { &self.latest };
        let start = instant(activity.start);
        if oldest & (START | PREVIOUS_START) != 0 {
            return Some(LineEvent::Activity { start });
        }
        let end = instant(activity.end);
        let bytes = buffer.get(..activity.len.into()).unwrap_or(buffer);
        Some(match activity.error {
            None => LineEvent::Frame { bytes, start, end },
            Some(error) => LineEvent::Damaged { error, bytes, start, end },
        })
    }
}
