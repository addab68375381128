//! What one node makes of the signals that reach it on one channel.

use fip_dll::{Damage, Fcs, Frame, Instant, LineError, Timing};
use fip_phy::{Edge, EdgeReceiver, Level, LineEvent};

use crate::node::Input;

type Sink<'a> = &'a mut dyn FnMut(Input<'_>);

/// Signals that overlap: the line is high while any of them is.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mixer {
    high: u32,
}

impl Mixer {
    /// Takes one signal's edge, and returns whether it is also an edge of the line.
    pub(crate) fn mix(&mut self, level: Level) -> bool {
        let was_high = self.high > 0;
        self.high = if level == Level::High { self.high + 1 } else { self.high - 1 };
        was_high != (self.high > 0)
    }
}

/// A stretch of signals with no quiet between them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Burst {
    signals: u32,
    start: Instant,
    is_announced: bool,
    is_garbled: bool,
}

pub(crate) enum Receiver {
    Frames(Burst),
    Edges(Mixer, Box<EdgeReceiver>),
}

impl Receiver {
    pub(crate) fn new(timing: &Timing, decodes_edges: bool) -> Self {
        if decodes_edges {
            let decoder = EdgeReceiver::new(timing.rate(), timing.framing());
            Self::Edges(Mixer::default(), Box::new(decoder))
        } else {
            Self::Frames(Burst::default())
        }
    }

    pub(crate) fn signal_starts(&mut self, now: Instant) {
        match self {
            Self::Frames(burst) if burst.signals == 0 => {
                *burst = Burst { signals: 1, start: now, ..Burst::default() };
            }
            Self::Frames(burst) => (burst.signals, burst.is_garbled) = (burst.signals + 1, true),
            Self::Edges(..) => {}
        }
    }

    pub(crate) fn signal_is_noticed(&mut self, sink: Sink<'_>) {
        if let Self::Frames(burst) = self
            && !std::mem::replace(&mut burst.is_announced, true)
        {
            sink(Input::Activity(burst.start));
        }
    }

    /// `content` is what the signal would be to a receiver that heard nothing else.
    pub(crate) fn signal_ends(
        &mut self,
        now: Instant,
        content: Result<Frame<'_>, Damage>,
        sink: Sink<'_>,
    ) {
        self.signal_is_noticed(sink);
        if let Self::Frames(burst) = self {
            burst.signals -= 1;
            if burst.signals == 0 {
                let garbled = Err(LineError::CodeViolation.into());
                sink(Input::End(now, if burst.is_garbled { garbled } else { content }));
            }
        }
    }

    pub(crate) fn signal_changes(&mut self, edge: Edge, sink: Sink<'_>) {
        if let Self::Edges(mixer, decoder) = self
            && mixer.mix(edge.level)
        {
            decoder.handle_edge(edge);
            drain(decoder, sink);
        }
    }

    pub(crate) fn due(&self) -> Instant {
        match self {
            Self::Frames(_) => Instant::MAX,
            Self::Edges(_, decoder) => decoder.poll_deadline().unwrap_or(Instant::MAX),
        }
    }

    pub(crate) fn time_passes(&mut self, now: Instant, sink: Sink<'_>) {
        if let Self::Edges(_, decoder) = self {
            decoder.handle_timeout(now);
            drain(decoder, sink);
        }
    }
}

fn drain(decoder: &mut EdgeReceiver, sink: Sink<'_>) {
    while let Some(event) = decoder.poll_event() {
        match event {
            LineEvent::Activity { start, .. } => sink(Input::Activity(start)),
            LineEvent::Frame { bytes, end, .. } => {
                sink(Input::End(end, Frame::parse(bytes, Fcs::Included).map_err(Damage::from)));
            }
            LineEvent::Damaged { error, end, .. } => sink(Input::End(end, Err(error.into()))),
            _ => {}
        }
    }
}
