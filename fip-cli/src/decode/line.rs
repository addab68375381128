//! From edges to sightings of frames, through `fip-phy`'s receiver.

use fip_phy::{Edge, EdgeReceiver, Instant, LineEvent};

use super::settings::{Polarity, Settings};
use super::slicer::Change;
use crate::trace::Sighting;

pub(super) struct Line {
    receiver: EdgeReceiver,
    settings: Settings,
    has_begun: bool,
}

impl Line {
    pub(super) fn new(settings: Settings) -> Self {
        let receiver = EdgeReceiver::new(settings.rate, settings.framing);
        Self { receiver, settings, has_begun: false }
    }

    #[inline]
    pub(super) fn edge(&mut self, change: Change, take: impl FnMut(&Sighting<'_>)) {
        let high = change.high != (self.settings.polarity == Polarity::Inverted);
        // The level at which a capture opens is no edge, unless a frame can start with it.
        self.has_begun |= high;
        if self.has_begun {
            self.receiver.handle_edge(Edge::new(Instant::from_nanos(change.time), high.into()));
            self.poll(take);
        }
    }

    /// There is no further edge before `now`. [`Instant::MAX`] ends any frame.
    pub(super) fn wait(&mut self, now: Instant, take: impl FnMut(&Sighting<'_>)) {
        self.receiver.handle_timeout(now);
        self.poll(take);
    }

    /// How many glitches and bursts were nothing like a frame.
    pub(super) fn noise(&self) -> u32 {
        self.receiver.counters().noise
    }

    #[inline]
    fn poll(&mut self, mut take: impl FnMut(&Sighting<'_>)) {
        let framing = self.settings.framing;
        while let Some(event) = self.receiver.poll_event() {
            let (bytes, start, end, line_error) = match event {
                LineEvent::Frame { bytes, start, end, .. } => (bytes, start, end, None),
                LineEvent::Damaged { error, bytes, start, end, .. } => {
                    (bytes, start, end, Some(error))
                }
                _ => continue,
            };
            take(&Sighting { start, end, bytes, framing, line_error });
        }
    }
}
