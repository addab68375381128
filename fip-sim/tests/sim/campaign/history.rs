//! What applications did and were told in a run, what befell each node, and what reached it.
//!
//! Every time here is the bus's, and nodes go by their numbers.

use std::fmt;

use fip_sim::dll::{Delivery, Fcs, FrameKind, Identifier, MessageOutcome};
use fip_sim::{Backlog, Channel, Duration, Frame, Instant, Passage, RunError};

use super::data::{Content, NODES, serial_of};

#[derive(Debug, Default)]
pub(super) struct History {
    /// By serial number.
    pub(super) writes: Vec<Write>,
    pub(super) readings: Vec<Reading>,
    pub(super) samples: Vec<Sample>,
    /// By serial number.
    pub(super) letters: Vec<Letter>,
    pub(super) receipts: Vec<Receipt>,
    /// Those neither served nor forgotten in a restart, with the station that made each.
    pub(super) open_requests: Vec<(usize, Identifier)>,
    /// By their times.
    pub(super) incidents: Vec<Incident>,
    /// By their starts, once the run is over.
    pub(super) signals: Vec<Signal>,
    /// When the last fault ended, but for the lasting one.
    pub(super) calm_from: Option<Instant>,
    pub(super) lasting: Option<Lasting>,
    /// What stopped the run early.
    pub(super) error: Option<RunError>,
    pub(super) end: Instant,
}

/// A fault that stays through the calm, and that the rest of the bus must work in spite of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lasting {
    Unplugged(usize),
    SpareChannelCut,
    SpareChannelDamagesFrames,
}

#[derive(Debug)]
pub(super) struct Write {
    pub(super) id: Identifier,
    pub(super) at: Instant,
    /// When the next value was written.
    pub(super) replaced: Instant,
    /// When the writer had last been told of a pulse.
    pub(super) pulse: Option<Instant>,
}

/// A value just received.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub(super) station: usize,
    pub(super) id: Identifier,
    pub(super) at: Instant,
    pub(super) content: Content,
}

/// A value read at any time, with its statuses.
#[derive(Debug)]
pub(super) struct Sample {
    pub(super) reading: Reading,
    pub(super) is_prompt: bool,
    pub(super) is_refreshed: bool,
    /// When the reader had last been told of a pulse, and of a value since that.
    pub(super) pulse: Option<Instant>,
    pub(super) update: Option<Instant>,
}

/// A message as its sender knows it.
#[derive(Debug)]
pub(super) struct Letter {
    pub(super) source: Identifier,
    pub(super) destination: Identifier,
    pub(super) len: usize,
    pub(super) delivery: Delivery,
    pub(super) queued: Instant,
    pub(super) outcome: Option<(Instant, MessageOutcome)>,
}

/// A message as a receiver took it from its inbox, or as a gateway put it on its serial line.
#[derive(Debug)]
pub(super) struct Receipt {
    pub(super) station: usize,
    /// A serial line does not show it.
    pub(super) source: Option<Identifier>,
    pub(super) at: Instant,
    /// None if its bytes are no message's.
    pub(super) serial: Option<usize>,
    pub(super) len: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Incident {
    pub(super) node: usize,
    pub(super) at: Instant,
    pub(super) what: What,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum What {
    /// Any arbiter of the node starts again at this time.
    Restarted(Instant),
    /// Until this time.
    Stalled(Instant, Backlog),
    ClockSetBack(Duration),
    ClockSetForward(Duration),
    TookOver,
    SteppedDown,
}

/// A frame or noise on one channel. Its times are those where it was sent.
#[derive(Clone, Copy, Debug)]
pub(super) struct Signal {
    pub(super) sender: Option<usize>,
    pub(super) channel: Channel,
    pub(super) start: Instant,
    pub(super) end: Instant,
    /// How much a fault delayed it.
    pub(super) lateness: Duration,
    /// As it was sent. Noise and babble have none.
    pub(super) kind: Option<FrameKind>,
    pub(super) id: Option<Identifier>,
    /// That of an RP_DAT.
    pub(super) content: Option<Content>,
    /// The serial number of a message.
    pub(super) letter: Option<usize>,
    pub(super) is_intact: bool,
    pub(super) has_undetected_errors: bool,
    pub(super) is_stray: bool,
    pub(super) is_for_one: bool,
    /// One bit for each node that it reached, and for each of those that heard it to its end.
    reached: u16,
    reached_whole: u16,
}

impl Signal {
    pub(super) fn new(
        passage: &Passage<'_>,
        value_len: usize,
        number_of: impl Fn(fip_sim::NodeId) -> usize,
    ) -> Self {
        let intact = passage.frame.filter(|_| !passage.has_bit_errors);
        let frame = intact.or_else(|| {
            let (covered, _) =
                passage.sent.split_last_chunk::<2>().filter(|_| !passage.is_stray)?;
            Frame::parse(covered, Fcs::Omitted).ok()
        });
        let (mut reached, mut reached_whole) = (0, 0);
        for listener in passage.listeners {
            let number = number_of(listener.node);
            reached |= 1 << number;
            reached_whole |= u16::from(listener.hears_the_end) << number;
        }
        let (content, letter) = match frame {
            Some(Frame::RpDat(_, data)) => (Some(Content::of(data, value_len)), None),
            Some(Frame::RpMsgAck(_, it) | Frame::RpMsgNoAck(it)) => (None, serial_of(it.data)),
            _ => (None, None),
        };
        Self {
            sender: passage.sender.map(number_of),
            channel: passage.channel,
            start: passage.start,
            end: passage.end,
            lateness: passage.lateness,
            kind: frame.map(|frame| frame.kind()),
            id: frame.and_then(|frame| frame.identifier()),
            content,
            letter,
            is_intact: intact.is_some(),
            has_undetected_errors: passage.frame.is_some() && passage.has_bit_errors,
            is_stray: passage.is_stray,
            is_for_one: passage.is_for_one,
            reached,
            reached_whole,
        }
    }

    pub(super) fn reaches(&self, node: usize) -> bool {
        self.reached >> node & 1 == 1
    }

    pub(super) fn reaches_whole(&self, node: usize) -> bool {
        self.reached_whole >> node & 1 == 1
    }

    pub(super) fn is_lost(&self) -> bool {
        self.reached == 0
    }

    pub(super) fn is_question(&self) -> bool {
        self.kind.is_some_and(FrameKind::is_question)
    }
}

impl fmt::Display for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [start, end] = [self.start, self.end].map(|at| at.as_nanos() as f64 / 1e3);
        let sender = self.sender.map_or("-".into(), |number| number.to_string());
        let mark = |node: usize| match (self.reaches(node), self.reaches_whole(node)) {
            (_, true) => (b'0' + node as u8).into(),
            (true, false) => '~',
            (false, _) => '.',
        };
        let reached: String = (0..NODES).map(mark).collect();
        write!(f, "{start:>13.3} {end:>13.3} {} from {sender} to {reached} ", self.channel)?;
        self.kind.map_or(Ok(()), |kind| write!(f, "{kind} "))?;
        self.id.map_or(Ok(()), |id| write!(f, "{id} "))?;
        self.content.map_or(Ok(()), |content| write!(f, "{content:?} "))?;
        self.letter.map_or(Ok(()), |serial| write!(f, "letter {serial} "))?;
        if self.lateness > Duration::ZERO {
            write!(f, "[{} late]", self.lateness)?;
        }
        let notes = [(self.is_stray, "[stray]"), (!self.is_intact, "[damaged]")];
        notes.iter().filter(|(applies, _)| *applies).try_for_each(|(_, note)| f.write_str(note))
    }
}

impl fmt::Display for Incident {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:>13.3} node {}: {:?}", self.at.as_nanos() as f64 / 1e3, self.node, self.what)
    }
}

impl History {
    pub(super) fn note(&mut self, node: usize, at: Instant, what: What) {
        self.incidents.push(Incident { node, at, what });
    }

    /// What befell `node` from `from` to `to`.
    pub(super) fn incidents_of(
        &self,
        node: usize,
        from: Instant,
        to: Instant,
    ) -> impl DoubleEndedIterator<Item = &Incident> {
        between(&self.incidents, from, to, |it| it.at).iter().filter(move |it| it.node == node)
    }

    /// The signals that start from `from` to `to`.
    pub(super) fn signals(&self, from: Instant, to: Instant) -> &[Signal] {
        between(&self.signals, from, to, |signal| signal.start)
    }

    pub(super) fn is_unplugged(&self, node: usize) -> bool {
        self.lasting == Some(Lasting::Unplugged(node))
    }
}

/// The part of `sorted` whose times lie from `from` to `to`.
pub(super) fn between<T>(
    sorted: &[T],
    from: Instant,
    to: Instant,
    time: impl Fn(&T) -> Instant,
) -> &[T] {
    let before_end = &sorted[..sorted.partition_point(|item| time(item) <= to)];
    &before_end[before_end.partition_point(|item| time(item) < from)..]
}
