//! Events that wait to be polled, and the counters.

use crate::{Instant, LineCounters, LineError, LineEvent};

/// Holds one start and one end of activity. Times are in the receiver's own ticks.
#[derive(Clone, Debug)]
pub(crate) struct Outbox {
    /// The start of the latest activity.
    start: u64,
    ended: Ended,
    start_waits: bool,
    end_waits: bool,
    /// Whether `ended` belongs to the activity before `start`.
    end_is_older: bool,
    pub(crate) counters: LineCounters,
}

#[derive(Clone, Copy, Debug)]
struct Ended {
    start: u64,
    end: u64,
    len: u16,
    error: Option<LineError>,
}

pub(crate) fn count(counter: &mut u32, happened: bool) {
    *counter = counter.wrapping_add(happened.into());
}

impl Outbox {
    pub(crate) const fn new() -> Self {
        Self {
            start: 0,
            ended: Ended { start: 0, end: 0, len: 0, error: None },
            start_waits: false,
            end_waits: false,
            end_is_older: false,
            counters: LineCounters { frames: 0, damaged: 0, noise: 0, missed_events: 0 },
        }
    }

    #[inline]
    pub(crate) fn has_event(&self) -> bool {
        self.start_waits | self.end_waits
    }

    pub(crate) fn start(&self) -> u64 {
        self.start
    }

    pub(crate) fn open(&mut self, start: u64) {
        count(&mut self.counters.missed_events, self.start_waits);
        self.start = start;
        self.start_waits = true;
        self.end_is_older = true;
    }

    pub(crate) fn close(&mut self, end: u64, len: u16, error: Option<LineError>) {
        self.forget_end();
        count(&mut self.counters.frames, error.is_none());
        count(&mut self.counters.damaged, error.is_some());
        self.ended = Ended { start: self.start, end: end.max(self.start), len, error };
        self.end_waits = true;
        self.end_is_older = false;
    }

    /// Drops the waiting end of activity, because its bytes are about to be overwritten.
    #[inline]
    pub(crate) fn forget_end(&mut self) {
        if self.end_waits {
            self.end_waits = false;
            count(&mut self.counters.missed_events, true);
        }
    }

    #[inline]
    pub(crate) fn poll<'a>(
        &mut self,
        buffer: &'a [u8],
        instant: impl Fn(u64) -> Instant,
    ) -> Option<LineEvent<'a>> {
        if self.end_waits && (self.end_is_older || !self.start_waits) {
            self.end_waits = false;
            let (start, end) = (instant(self.ended.start), instant(self.ended.end));
            let bytes = buffer.get(..self.ended.len.into()).unwrap_or(buffer);
            return Some(match self.ended.error {
                None => LineEvent::Frame { bytes, start, end },
                Some(error) => LineEvent::Damaged { error, bytes, start, end },
            });
        }
        core::mem::take(&mut self.start_waits)
            .then(|| LineEvent::Activity { start: instant(self.start) })
    }
}
