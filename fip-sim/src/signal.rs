//! One frame or burst of noise on one channel, as some receivers get it.

use std::collections::VecDeque;

use fip_dll::{Damage, Duration, Fcs, Frame, FrameKind, Instant, LineError, Timing};
use fip_phy::{Edge, Encoder, Level};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::receiver::Kept;
use crate::{Channel, Clock, Injected, Listener, NodeId};

/// How many bits of a frame a receiver needs to notice it.
const DETECTION_BITS: u32 = 8;
const FCS_LEN: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Whole,
    CutShort,
    /// Random edges from this seed.
    Noise(u64),
    /// It reaches nobody.
    Lost,
}

#[derive(Clone, Debug)]
pub(crate) enum Audience {
    /// Every node but these gets it, and it is in the trace.
    AllBut(Vec<NodeId>),
    Only(NodeId),
}

#[derive(Clone, Debug)]
pub(crate) struct Signal {
    pub(crate) sender: Option<NodeId>,
    pub(crate) channel: Channel,
    pub(crate) start: Instant,
    pub(crate) end: Instant,
    /// How much later it starts because of faults.
    pub(crate) lateness: Duration,
    pub(crate) bytes: Vec<u8>,
    /// The bytes as they were sent, once bit errors have changed them.
    pub(crate) sent: Option<Vec<u8>>,
    /// The clock that paces its bits.
    pub(crate) clock: Clock,
    pub(crate) shape: Shape,
    pub(crate) audience: Audience,
    /// Whether it comes from a fault rather than from a machine.
    pub(crate) is_stray: bool,
    /// Whether a fault made it for one receiver.
    pub(crate) is_for_one: bool,
    pub(crate) faults: Vec<Injected>,
    pub(crate) progress: Progress,
}

/// What a signal gathers once it has started.
#[derive(Clone, Debug, Default)]
pub(crate) struct Progress {
    pub(crate) has_started: bool,
    pub(crate) listeners: Vec<Listener>,
    pub(crate) notice_at: Option<Instant>,
    /// The edges that are still to come.
    pub(crate) edges: VecDeque<Edge>,
    pub(crate) is_probed: bool,
    pub(crate) collided: bool,
    pub(crate) short_gap: Option<Duration>,
}

impl Signal {
    pub(crate) fn frame(
        sender: Option<NodeId>,
        channel: Channel,
        start: Instant,
        bytes: Vec<u8>,
        timing: &Timing,
    ) -> Self {
        Self {
            sender,
            channel,
            start,
            end: start + encoder(timing).duration(bytes.len()),
            lateness: Duration::ZERO,
            bytes,
            sent: None,
            clock: Clock::PERFECT,
            shape: Shape::Whole,
            audience: Audience::AllBut(Vec::new()),
            is_stray: false,
            is_for_one: false,
            faults: Vec::new(),
            progress: Progress::default(),
        }
    }

    pub(crate) fn noise(
        channel: Channel,
        (start, end): (Instant, Instant),
        seed: u64,
        timing: &Timing,
    ) -> Self {
        let empty = Self::frame(None, channel, start, Vec::new(), timing);
        Self { end, shape: Shape::Noise(seed), is_stray: true, ..empty }
    }

    /// The same frame, with its bits paced by `clock`.
    pub(crate) fn paced_by(self, clock: Clock) -> Self {
        Self { end: self.start + clock.bus_duration_of(self.end - self.start), clock, ..self }
    }

    /// The same signal, for `node` alone.
    pub(crate) fn only_for(self, node: NodeId) -> Self {
        Self { audience: Audience::Only(node), is_for_one: true, ..self }
    }

    /// Inverts a bit, counted from the control byte's highest, if the frame has it.
    pub(crate) fn flip(&mut self, bit: usize) {
        if bit / 8 < self.bytes.len() {
            self.sent.get_or_insert_with(|| self.bytes.clone());
            self.bytes[bit / 8] ^= 0x80 >> (bit % 8);
        }
    }

    pub(crate) fn is_question(&self) -> bool {
        self.bytes
            .first()
            .and_then(|&it| FrameKind::from_control(it))
            .is_some_and(FrameKind::is_question)
    }

    pub(crate) fn is_traced(&self) -> bool {
        matches!(self.audience, Audience::AllBut(_))
    }

    pub(crate) fn occupies_line(&self) -> bool {
        self.is_traced() && self.shape != Shape::Lost
    }

    pub(crate) fn is_for(&self, node: NodeId) -> bool {
        self.shape != Shape::Lost
            && match &self.audience {
                Audience::AllBut(others) => !others.contains(&node),
                Audience::Only(only) => *only == node,
            }
    }

    /// Makes `node` hear no more of this signal. Returns its entry as it was, if it was listening.
    pub(crate) fn drop_listener(&mut self, node: NodeId) -> Option<Listener> {
        let mut listeners = self.progress.listeners.iter_mut();
        let listener = listeners.find(|it| it.node == node && it.hears_the_end)?;
        Some(std::mem::replace(listener, Listener { hears_the_end: false, ..*listener }))
    }

    /// Whether the last edge given was a rising one.
    pub(crate) fn is_high(&self) -> bool {
        self.progress.edges.front().is_some_and(|edge| edge.level == Level::Low)
    }

    /// What a receiver that hears nothing else makes of it.
    pub(crate) fn content(&self) -> Result<Frame<'_>, Damage> {
        match self.shape {
            Shape::CutShort => Err(LineError::CutShort.into()),
            Shape::Noise(_) => Err(LineError::NoStartDelimiter.into()),
            _ if self.bytes.len() > fip_phy::MAX_RECEIVED_LEN => Err(LineError::TooLong.into()),
            _ => Ok(Frame::parse(&self.bytes, Fcs::Included)?),
        }
    }

    /// Its [`content`](Self::content), for a receiver that gets it later.
    pub(crate) fn keep(&self, content: &Result<Frame<'_>, Damage>) -> Kept {
        Kept::new(content.map(|_| self.bytes[..self.bytes.len() - FCS_LEN].into()))
    }

    /// Ends the signal at `at`, if that is early.
    pub(crate) fn cut(&mut self, at: Instant) {
        if at < self.end {
            self.end = at.max(self.start);
            if self.shape == Shape::Whole {
                self.shape = Shape::CutShort;
            }
            self.trim_edges();
        }
    }

    pub(crate) fn schedule_notice(&mut self, timing: &Timing) {
        self.progress.notice_at = Some(self.start + timing.rate().duration_of_bits(DETECTION_BITS));
    }

    pub(crate) fn make_edges(&mut self, timing: &Timing) {
        self.progress.edges = match self.shape {
            Shape::Lost => return,
            Shape::Noise(seed) => self.noise_edges(seed, timing),
            _ => {
                let paced = |at: Instant| self.start + self.clock.bus_duration_of(at - self.start);
                let edges = encoder(timing).edges(self.start, &self.bytes);
                edges.map(|edge| Edge::new(paced(edge.at), edge.level)).collect()
            }
        };
        self.trim_edges();
    }

    /// Pulses and gaps from a tenth of a bit to a bit and a half.
    fn noise_edges(&self, seed: u64, timing: &Timing) -> VecDeque<Edge> {
        let (mut random, bit) = (Pcg32::seed_from_u64(seed), timing.rate().duration_of_bits(1));
        let widths = bit.as_nanos() / 10..bit.as_nanos() * 3 / 2;
        let (mut edges, mut at) = (VecDeque::new(), self.start);
        while at < self.end {
            for level in [Level::High, Level::Low] {
                edges.push_back(Edge::new(at, level));
                at += Duration::from_nanos(random.random_range(widths.clone()));
            }
        }
        edges
    }

    /// Drops the edges from the end on, and leaves the signal low.
    fn trim_edges(&mut self) {
        let edges = &mut self.progress.edges;
        let kept = edges.partition_point(|edge| edge.at < self.end);
        let ends_high = edges.get(kept).is_some_and(|edge| edge.level == Level::Low);
        edges.truncate(kept);
        if ends_high {
            edges.push_back(Edge::new(self.end, Level::Low));
        }
    }
}

fn encoder(timing: &Timing) -> Encoder {
    Encoder::new(timing.rate(), timing.framing())
}
