//! The receiver for timestamped edges.

use crate::receive::bit_clock::HALF;
use crate::receive::deframer::State;
use crate::receive::demodulator::Demodulator;
use crate::{BitRate, Edge, Framing, Instant, LineCounters, LineEvent, Polarity};

/// Finds frames in timestamped edges, as from a timer's capture unit or a recording.
///
/// It recovers the sender's clock and rides out jitter, uneven pulses and glitches, with nothing
/// to tune. It holds one frame's bytes and little else.
///
/// Give it each edge in order, and call [`handle_timeout`](Self::handle_timeout) when
/// [`poll_deadline`](Self::poll_deadline) passes without one, since a frame's end may have no
/// edge. After each of those calls, take all events from [`poll_event`](Self::poll_event). Every
/// call but [`handle_edges`](Self::handle_edges) takes bounded time.
///
/// ```
/// use fip_phy::{BitRate, EdgeReceiver, Encoder, Framing, Instant, LineEvent};
///
/// let question = [0x03, 0x14, 0x05, 0xe6, 0xa9];
/// let encoder = Encoder::new(BitRate::MBPS_1, Framing::Iec);
/// let mut line = encoder.edges(Instant::from_micros(28), question).peekable();
///
/// let mut receiver = EdgeReceiver::new(BitRate::MBPS_1, Framing::Iec);
/// let mut frames = Vec::new();
/// loop {
///     let deadline = receiver.poll_deadline();
///     match (line.next_if(|edge| deadline.is_none_or(|at| edge.at <= at)), deadline) {
///         (Some(edge), _) => receiver.handle_edge(edge),
///         (None, Some(at)) => receiver.handle_timeout(at),
///         (None, None) => break,
///     }
///     while let Some(event) = receiver.poll_event() {
///         if let LineEvent::Frame { bytes, end, .. } = event {
///             frames.push((bytes.to_vec(), end));
///         }
///     }
/// }
/// assert_eq!(frames, [(question.to_vec(), Instant::from_micros(28 + 64))]);
/// ```
#[derive(Clone, Debug)]
pub struct EdgeReceiver {
    demodulator: Demodulator,
    inverted: bool,
}

impl EdgeReceiver {
    /// A receiver for a bus of this rate and framing. The line may rest at either level.
    pub const fn new(rate: BitRate, framing: Framing) -> Self {
        // A nanosecond is `rate / 500 000 000` half-bits; multiplying avoids a long division.
        const PER_BIT_PER_SECOND: u64 = ((HALF as u64) << 32) / 500_000_000;
        let nanosecond = (rate.bits_per_second() as u64 * PER_BIT_PER_SECOND + (1 << 31)) >> 32;
        Self { demodulator: Demodulator::new(framing, nanosecond as u32), inverted: false }
    }

    /// Sets which way up the signal is. Frames the other way up are reported as
    /// [`LineError::Inverted`](crate::LineError::Inverted).
    #[must_use]
    pub const fn with_polarity(mut self, polarity: Polarity) -> Self {
        self.inverted = matches!(polarity, Polarity::Inverted);
        self
    }

    /// Takes the next edge.
    ///
    /// An edge to the level that the line already has only tells the time. One that is up to 7 bit
    /// times earlier than the latest time given counts as at that time. One that is earlier still
    /// is taken for a restart of the caller's clock, and ends any activity.
    #[inline]
    pub fn handle_edge(&mut self, edge: Edge) {
        self.demodulator.set_level(edge.at.as_nanos(), bool::from(edge.level) != self.inverted);
    }

    /// Takes edges up to the first that leaves an event to poll, and returns how many it took:
    /// at least one, unless there are none. Poll, then give it the rest.
    #[must_use = "the edges that were not taken must be given again"]
    pub fn handle_edges(&mut self, edges: &[Edge]) -> usize {
        let mut rest = edges;
        while let [edge, after @ ..] = rest {
            self.handle_edge(*edge);
            rest = after;
            if self.demodulator.deframer.events.has_event() {
                break;
            }
            if self.demodulator.deframer.state() != State::Idle {
                rest = rest.get(self.take_clean_edges(rest)..).unwrap_or_default();
            }
        }
        edges.len() - rest.len()
    }

    /// Takes the first `edges` for as long as they end clean pulses, which raise no event. Returns
    /// how many it took.
    #[inline]
    fn take_clean_edges(&mut self, edges: &[Edge]) -> usize {
        let origin = self.demodulator.now();
        let (mut high, mut offered) = (self.demodulator.is_high() != self.inverted, 0);
        let mut ticks = edges.iter().map_while(|edge| {
            let ticks = i32::try_from(edge.at.as_nanos().checked_sub(origin)?).ok()?;
            high = !high;
            (bool::from(edge.level) == high).then_some(())?;
            offered += 1;
            Some(ticks as u32)
        });
        let refused = self.demodulator.take_clean_edges(origin, &mut ticks);
        offered - usize::from(refused.is_some())
    }

    /// Tells the receiver that it has been given every edge before `now`.
    ///
    /// It may be called at any time. At the end of a recording, [`Instant::MAX`] ends any activity.
    pub fn handle_timeout(&mut self, now: Instant) {
        if now == Instant::MAX {
            self.demodulator.flush();
        } else if now.as_nanos() > self.demodulator.now() {
            self.demodulator.advance_to(now.as_nanos());
        }
    }

    /// The oldest event not yet polled.
    ///
    /// A frame's bytes last until the next frame's first byte. An event that is not polled in
    /// time is dropped, and counted in [`LineCounters::events_lost`].
    #[inline]
    pub fn poll_event(&mut self) -> Option<LineEvent<'_>> {
        self.demodulator.deframer.poll(Instant::from_nanos)
    }

    /// When to call [`handle_timeout`](Self::handle_timeout) if no edge comes first: always later
    /// than the latest time given, and `None` between frames.
    pub fn poll_deadline(&self) -> Option<Instant> {
        self.demodulator.deadline().map(Instant::from_nanos).filter(|&at| at != Instant::MAX)
    }

    /// What the receiver has seen so far.
    pub fn counters(&self) -> LineCounters {
        self.demodulator.deframer.events.counters
    }
}
