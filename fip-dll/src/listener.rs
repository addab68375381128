//! Edges in, a machine's inputs out, with the care that noise on the line calls for.

use fip_phy::{Edge, EdgeReceiver, LineCounters, LineEvent, Polarity};

use crate::line::earliest;
use crate::{Damage, Fcs, Frame, Instant, Machine, Timing};

/// Signal that lasts this long may have been a question: the shortest has 61 bits, and a receiver
/// may not see its very ends.
const QUESTION_BITS: u32 = 56;
/// A frame has no pulse this long, so the next edge after one begins a new burst.
const STILL_BITS: u32 = 3;
/// A receiver reports a frame within this time of its first edge.
const DECISION_BITS: u32 = 18;

/// An [`EdgeReceiver`] and the frame parser, with two rules that a [`Machine`] needs of them.
/// [`Modem`](crate::Modem) has one. Use one for each channel of a [`DualChannel`](crate::DualChannel).
///
/// - Frames that collide can add up to noise, which a receiver does not report. An RP_DAT that follows
///   56 bit times or more of it, from first edge to last, is [`Damage::AfterNoise`]: the noise may
///   have been its question. Noise alone raises nothing.
/// - A frame is reported 8 to 17 bit times after it began. [`holds_until`](Self::holds_until) tells
///   when a machine's timeout must wait for that.
///
/// ```
/// use fip_dll::phy::Encoder;
/// use fip_dll::{EdgeListener, Frame, Identifier, Instant, Reception, Timing};
///
/// let (timing, at) = (Timing::MBPS_1, Instant::from_micros);
/// let mut listener = EdgeListener::new(timing);
/// let question = [0x03, 0x14, 0x05, 0xe6, 0xa9];
/// for edge in Encoder::new(timing.rate(), timing.framing()).edges(at(10), question) {
///     listener.handle_edge(edge);
/// }
/// assert_eq!(listener.poll_event(), Some(Reception::Activity(at(10))));
/// listener.handle_timeout(at(80));
/// let frame = Frame::IdDat(Identifier(0x1405));
/// assert_eq!(listener.poll_event(), Some(Reception::Frame(at(74), frame)));
/// ```
#[derive(Clone, Debug)]
pub struct EdgeListener {
    receiver: EdgeReceiver,
    watch: NoiseWatch,
}

/// What an [`EdgeListener`] has heard: one of a [`Machine`]'s three inputs from the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Reception<'a> {
    /// A frame began then.
    Activity(Instant),
    /// A sound frame ended then.
    Frame(Instant, Frame<'a>),
    /// Something that was not a sound frame ended then.
    Damage(Instant, Damage),
}

impl Reception<'_> {
    /// Passes this to the input of `machine` that it stands for.
    pub fn give_to(self, machine: &mut impl Machine) {
        match self {
            Self::Activity(at) => machine.handle_activity(at),
            Self::Frame(end, frame) => machine.handle_frame(end, frame),
            Self::Damage(end, damage) => machine.handle_damage(end, damage),
        }
    }
}

/// Follows the edges that raised no event in the receiver. They are noise, or the start of a frame
/// that is not announced yet.
#[derive(Clone, Debug)]
struct NoiseWatch {
    timing: Timing,
    stage: Stage,
    /// The first such edge since the last frame.
    first_edge: Instant,
    /// The last edge before the present burst, or `first_edge` if this is the first burst.
    before_burst: Instant,
    burst_start: Instant,
    /// The latest edge or, before the first, the end of the last frame.
    last_edge: Instant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    /// No edge has come since the last frame.
    Quiet,
    /// The present burst may still turn out to be a frame.
    Undecided,
    /// Edges have come, and none of them began a frame.
    Noise,
    /// The receiver has reported activity, and not yet its end.
    Frame { follows_noise: bool },
}

impl EdgeListener {
    /// A listener for a line with the rate and framing of `timing`.
    pub const fn new(timing: Timing) -> Self {
        let watch = NoiseWatch {
            timing,
            stage: Stage::Quiet,
            first_edge: Instant::ZERO,
            before_burst: Instant::ZERO,
            burst_start: Instant::ZERO,
            last_edge: Instant::MAX,
        };
        Self { receiver: EdgeReceiver::new(timing.rate(), timing.framing()), watch }
    }

    /// Sets which way up the signal is.
    #[must_use]
    pub fn with_polarity(self, polarity: Polarity) -> Self {
        Self { receiver: self.receiver.with_polarity(polarity), ..self }
    }

    /// Takes the next edge. Then take all events.
    #[inline]
    pub fn handle_edge(&mut self, edge: Edge) {
        self.receiver.handle_edge(edge);
        self.watch.handle_edge(edge.at);
    }

    /// Time has reached `now`, and every edge before it has been given. Then take all events.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.receiver.handle_timeout(now);
        if self.watch.decided_at().is_some_and(|at| at <= now) {
            self.watch.stage = Stage::Noise;
        }
    }

    /// Holds no noise from before `now` against the next value. Call it when the machine gives a frame
    /// to send: if no echo comes, nothing else parts that noise from the answer.
    pub const fn forget_noise(&mut self, now: Instant) {
        self.watch.first_edge = now;
    }

    /// The oldest thing heard that has not been polled.
    #[inline]
    pub fn poll_event(&mut self) -> Option<Reception<'_>> {
        self.poll_event_with_bytes().map(|(reception, _)| reception)
    }

    /// Passes all that has been heard to `machine`, with the bytes of each damaged frame.
    pub(crate) fn give_all_to(&mut self, machine: &mut impl Machine) {
        while let Some((reception, bytes)) = self.poll_event_with_bytes() {
            if let Reception::Damage(..) = reception {
                machine.handle_damaged_bytes(bytes);
            }
            reception.give_to(machine);
        }
    }

    #[inline]
    fn poll_event_with_bytes(&mut self) -> Option<(Reception<'_>, &[u8])> {
        let (end, bytes, content) = match self.receiver.poll_event()? {
            LineEvent::Activity { start, .. } => {
                self.watch.begin_frame(start);
                return Some((Reception::Activity(start), &[]));
            }
            LineEvent::Frame { bytes, end, .. } => {
                (end, bytes, Frame::parse(bytes, Fcs::Included).map_err(Damage::from))
            }
            LineEvent::Damaged { error, bytes, end, .. } => (end, bytes, Err(error.into())),
            _ => return None,
        };
        let follows_noise = self.watch.end_frame(end);
        let reception = match content {
            Ok(Frame::RpDat(..)) if follows_noise => Reception::Damage(end, Damage::AfterNoise),
            Ok(frame) => Reception::Frame(end, frame),
            Err(damage) => Reception::Damage(end, damage),
        };
        Some((reception, bytes))
    }

    /// When to call [`handle_timeout`](Self::handle_timeout), if no edge comes first.
    pub fn poll_deadline(&self) -> Option<Instant> {
        earliest([self.receiver.poll_deadline(), self.watch.decided_at()])
    }

    /// If a signal that began by a machine's `deadline` may still turn out to be a frame, the time
    /// at which to ask again. Do not give the machine its timeout until this is `None`, which takes
    /// at most 18 bit times. Pass the time to [`Machine::handle_noise`].
    pub fn holds_until(&self, deadline: Instant) -> Option<Instant> {
        self.watch.decided_at().filter(|_| self.watch.burst_start <= deadline)
    }

    /// Whether edges have come that may still turn out to be a frame.
    #[inline(always)]
    pub(crate) fn is_undecided(&self) -> bool {
        self.watch.stage == Stage::Undecided
    }

    /// What the receiver has seen, noise included.
    pub fn counters(&self) -> LineCounters {
        self.receiver.counters()
    }
}

impl NoiseWatch {
    #[inline]
    fn handle_edge(&mut self, at: Instant) {
        if !matches!(self.stage, Stage::Frame { .. }) {
            self.note_stray_edge(at);
        }
        self.last_edge = at;
    }

    /// Notes an edge outside any frame, which may begin a new burst.
    fn note_stray_edge(&mut self, at: Instant) {
        let gap = at.as_nanos().abs_diff(self.last_edge.as_nanos());
        match self.stage {
            // An edge just after a frame's end is only the line returning to rest, and is not
            // noise.
            Stage::Quiet if gap < self.timing.nanos_of_bits(1).into() => return,
            Stage::Quiet => (self.first_edge, self.before_burst) = (at, at),
            _ if gap < self.timing.nanos_of_bits(STILL_BITS).into() => return,
            _ => self.before_burst = self.last_edge,
        }
        (self.stage, self.burst_start) = (Stage::Undecided, at);
    }

    /// When the present burst will be known to be noise, unless the receiver announces it first.
    fn decided_at(&self) -> Option<Instant> {
        (self.stage == Stage::Undecided).then(|| {
            let gone_still = self.last_edge + self.timing.bits(STILL_BITS);
            gone_still.min(self.burst_start + self.timing.bits(DECISION_BITS))
        })
    }

    fn begin_frame(&mut self, start: Instant) {
        // The noise ended with the burst before, unless it ran on into the frame.
        let is_own_burst = start - self.burst_start < self.timing.bits(STILL_BITS);
        let noise_end = if is_own_burst { self.before_burst } else { start };
        let is_long = noise_end - self.first_edge >= self.timing.bits(QUESTION_BITS);
        self.stage = Stage::Frame { follows_noise: is_long && self.stage != Stage::Quiet };
    }

    /// Returns whether the frame followed long noise.
    fn end_frame(&mut self, end: Instant) -> bool {
        let follows_noise = self.stage == Stage::Frame { follows_noise: true };
        // A frame whose end has no edge may be finished only by the first edge after it.
        let next_edge = core::mem::replace(&mut self.last_edge, end);
        self.stage = Stage::Quiet;
        if next_edge > end {
            self.handle_edge(next_edge);
        }
        follows_noise
    }
}
