//! What one node makes of the signals that reach it on one channel. Times are by the node's clock.

use std::rc::Rc;

use fip_dll::{Damage, EdgeListener, Fcs, Frame, Instant, LineError, Reception, Timing};
use fip_phy::{Edge, Level};

/// What one signal does at a receiver.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Arrival<Content> {
    Start {
        is_question: bool,
    },
    /// Enough of it has come for a receiver to know that a frame has begun.
    Noticed,
    Edge(Level),
    /// It ends. The content is what a receiver gets if no other signal overlapped it.
    End(Content),
}

/// A frame's bytes without the FCS, which was checked, or the damage. It is kept for
/// receivers that get the frame after its signal has ended.
#[derive(Clone, Debug)]
pub(crate) struct Kept(Rc<Result<Vec<u8>, Damage>>);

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
            &Self::Start { is_question } => Arrival::Start { is_question },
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
    is_question: bool,
    is_announced: bool,
    is_garbled: bool,
}

/// How a node listens to one channel.
pub(crate) enum Receiver {
    /// It gets whole frames.
    Frames(Burst),
    /// It decodes the line's edges.
    Edges(Mixer, Box<EdgeListener>, Timing),
    /// It only follows the line's level, for the node's sampler.
    Levels(Mixer),
}

impl Receiver {
    pub(crate) fn new(timing: Timing, decodes_edges: bool) -> Self {
        if decodes_edges {
            let decoder = EdgeListener::new(timing);
            Self::Edges(Mixer::default(), Box::new(decoder), timing)
        } else {
            Self::Frames(Burst::default())
        }
    }

    pub(crate) fn restart(&mut self) {
        *self = match *self {
            Self::Frames(_) => Self::Frames(Burst::default()),
            Self::Edges(.., timing) => Self::new(timing, true),
            Self::Levels(_) => Self::Levels(Mixer::default()),
        };
    }

    /// The node has a frame to send.
    pub(crate) fn forget_noise(&mut self, now: Instant) {
        if let Self::Edges(_, decoder, _) = self {
            decoder.forget_noise(now);
        }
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
        sink: impl FnMut(Reception<'_>),
    ) {
        match (self, arrival) {
            (Self::Frames(burst), _) => burst.handle(at, arrival, sink),
            (Self::Edges(mixer, decoder, _), Arrival::Edge(level)) => {
                if mixer.mix(level) {
                    decoder.handle_edge(Edge::new(at, level));
                    drain(decoder, sink);
                }
            }
            (Self::Edges(..) | Self::Levels(_), _) => {}
        }
    }

    #[inline(always)]
    pub(crate) fn deadline(&self) -> Instant {
        match self {
            Self::Frames(_) | Self::Levels(_) => Instant::MAX,
            Self::Edges(_, decoder, _) => decoder.poll_deadline().unwrap_or(Instant::MAX),
        }
    }

    /// A receiver needs some bits to recognise a frame, and the machine's timer must wait for that.
    /// If a signal that began by `deadline` is still undecided, this returns when to ask again.
    ///
    /// At frame level the timer waits only for answers. If it waited for questions too, two arbiters
    /// that are nearly in step would never collide.
    pub(crate) fn holds_until(&self, deadline: Instant) -> Option<Instant> {
        match self {
            Self::Frames(burst) => {
                let is_pending =
                    burst.signals > 0 && !burst.is_announced && burst.start <= deadline;
                (is_pending && !burst.is_question).then_some(Instant::MAX)
            }
            Self::Edges(_, decoder, _) => decoder.holds_until(deadline),
            Self::Levels(_) => None,
        }
    }

    pub(crate) fn handle_timeout(&mut self, now: Instant, sink: impl FnMut(Reception<'_>)) {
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
        mut sink: impl FnMut(Reception<'_>),
    ) {
        match arrival {
            Arrival::Start { is_question } if self.signals == 0 => {
                *self = Self { signals: 1, start: at, is_question, ..Self::default() };
            }
            Arrival::Start { .. } => (self.signals, self.is_garbled) = (self.signals + 1, true),
            Arrival::Edge(_) => {}
            Arrival::Noticed | Arrival::End(_) => {
                if !std::mem::replace(&mut self.is_announced, true) {
                    sink(Reception::Activity(self.start));
                }
            }
        }
        if let Arrival::End(content) = arrival {
            self.signals -= 1;
            if self.signals == 0 {
                let garbled = Err(LineError::CodeViolation.into());
                sink(ending(at, if self.is_garbled { garbled } else { content }));
            }
        }
    }
}

fn drain(decoder: &mut EdgeListener, mut sink: impl FnMut(Reception<'_>)) {
    while let Some(event) = decoder.poll_event() {
        sink(event);
    }
}

/// The end of a frame, sound or not.
#[inline(always)]
pub(crate) fn ending(end: Instant, content: Result<Frame<'_>, Damage>) -> Reception<'_> {
    match content {
        Ok(frame) => Reception::Frame(end, frame),
        Err(damage) => Reception::Damage(end, damage),
    }
}
