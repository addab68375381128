//! What one node makes of the signals that reach it on one channel. Times are by the node's clock.

use std::rc::Rc;

use fip_dll::{Damage, Fcs, Frame, Instant, LineError, Timing};
use fip_phy::{Edge, EdgeReceiver, Level, LineEvent};

/// What one signal does at a receiver.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Arrival<Content> {
    Start,
    /// Enough of it has come for a receiver to know that a frame has begun.
    Noticed,
    Edge(Level),
    /// With what the signal would be to a receiver that heard nothing else.
    End(Content),
}

/// A frame's bytes without the FCS, which was checked, or the damage. It outlives its signal.
#[derive(Clone, Debug)]
pub(crate) struct Kept(Rc<Result<Vec<u8>, Damage>>);

/// What a receiver tells its machine.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Input<'a> {
    Activity(Instant),
    End(Instant, Result<Frame<'a>, Damage>),
}

impl Kept {
    pub(crate) fn new(content: Result<Vec<u8>, Damage>) -> Self {
        Self(Rc::new(content))
    }

    #[inline(always)]
    pub(crate) fn content(&self) -> Result<Frame<'_>, Damage> {
        Ok(Frame::parse((*self.0).as_ref().map_err(|&damage| damage)?, Fcs::Omitted)?)
    }
}

impl<Content> Arrival<Content> {
    #[inline(always)]
    pub(crate) fn map<'a, T>(&'a self, convert: impl FnOnce(&'a Content) -> T) -> Arrival<T> {
        match self {
            Self::Start => Arrival::Start,
            Self::Noticed => Arrival::Noticed,
            Self::Edge(level) => Arrival::Edge(*level),
            Self::End(content) => Arrival::End(convert(content)),
        }
    }
}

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
    Edges(Mixer, Box<EdgeReceiver>, Timing),
}

impl Receiver {
    pub(crate) fn new(timing: Timing, decodes_edges: bool) -> Self {
        if decodes_edges {
            let decoder = EdgeReceiver::new(timing.rate(), timing.framing());
            Self::Edges(Mixer::default(), Box::new(decoder), timing)
        } else {
            Self::Frames(Burst::default())
        }
    }

    pub(crate) fn restart(&mut self) {
        *self = match *self {
            Self::Frames(_) => Self::Frames(Burst::default()),
            Self::Edges(.., timing) => Self::new(timing, true),
        };
    }

    /// Whether `arrival` means anything at this receiver's level.
    #[inline(always)]
    pub(crate) fn heeds<Content>(&self, arrival: &Arrival<Content>) -> bool {
        matches!(self, Self::Frames(_)) != matches!(arrival, Arrival::Edge(_))
    }

    #[inline(always)]
    pub(crate) fn handle(
        &mut self,
        at: Instant,
        arrival: Arrival<Result<Frame<'_>, Damage>>,
        sink: impl FnMut(Input<'_>),
    ) {
        match (self, arrival) {
            (Self::Frames(burst), _) => burst.handle(at, arrival, sink),
            (Self::Edges(mixer, decoder, _), Arrival::Edge(level)) => {
                if mixer.mix(level) {
                    decoder.handle_edge(Edge::new(at, level));
                    drain(decoder, sink);
                }
            }
            (Self::Edges(..), _) => {}
        }
    }

    #[inline(always)]
    pub(crate) fn deadline(&self) -> Instant {
        match self {
            Self::Frames(_) => Instant::MAX,
            Self::Edges(_, decoder, _) => decoder.poll_deadline().unwrap_or(Instant::MAX),
        }
    }

    /// Whether a signal that began by `deadline` is about to be announced. The machine's timer then
    /// waits for that, as a receiver needs some bits to know a frame.
    pub(crate) fn holds(&self, deadline: Instant) -> bool {
        match self {
            Self::Frames(burst) => {
                burst.signals > 0 && !burst.is_announced && burst.start <= deadline
            }
            Self::Edges(..) => false,
        }
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant, sink: impl FnMut(Input<'_>)) {
        if let Self::Edges(_, decoder, _) = self {
            decoder.handle_timeout(now);
            drain(decoder, sink);
        }
    }
}

impl Burst {
    #[inline(always)]
    fn handle(
        &mut self,
        at: Instant,
        arrival: Arrival<Result<Frame<'_>, Damage>>,
        mut sink: impl FnMut(Input<'_>),
    ) {
        match arrival {
            Arrival::Start if self.signals == 0 => {
                *self = Self { signals: 1, start: at, ..Self::default() };
            }
            Arrival::Start => (self.signals, self.is_garbled) = (self.signals + 1, true),
            Arrival::Edge(_) => {}
            Arrival::Noticed | Arrival::End(_) => {
                if !std::mem::replace(&mut self.is_announced, true) {
                    sink(Input::Activity(self.start));
                }
            }
        }
        if let Arrival::End(content) = arrival {
            self.signals -= 1;
            if self.signals == 0 {
                let garbled = Err(LineError::CodeViolation.into());
                sink(Input::End(at, if self.is_garbled { garbled } else { content }));
            }
        }
    }
}

fn drain(decoder: &mut EdgeReceiver, mut sink: impl FnMut(Input<'_>)) {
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
