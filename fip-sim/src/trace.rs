//! What was on the line, as data and as text.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use fip_dll::{Damage, Duration, Fcs, Frame, Instant};

use crate::{Channel, Fault, NodeId};

/// The [`Record`]s of a run in the order of their starts. It is a slice of them, and prints as one
/// line each: start in microseconds, sender, frame, and anything amiss.
///
/// A record is added when its frame ends, so of two that overlap, the later may be taken first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Trace(Vec<Record>);

/// A frame, or a burst of noise, on one channel.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record {
    /// Who sent it, unless it came from outside any node.
    pub sender: Option<NodeId>,
    /// The sender's name, or `(noise)` or `(outside)`.
    pub name: Arc<str>,
    /// The channel.
    pub channel: Channel,
    /// Its first edge.
    pub start: Instant,
    /// The end of its last half-bit.
    pub end: Instant,
    /// Control byte to FCS, with any bit errors. A frame that was cut short has them all too.
    pub bytes: Vec<u8>,
    /// Why it is not a sound frame on the line. At wire level a receiver may name another cause.
    pub damage: Option<Damage>,
    /// Whether it was sent and never reached the line.
    pub is_lost: bool,
    /// Whether something else was on the channel at the same time.
    pub collided: bool,
    /// The gap before it, if that was too short.
    pub short_gap: Option<Duration>,
    /// The faults that struck it, for all receivers or for one.
    pub faults: Vec<Injected>,
}

/// A fault that struck a frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Injected {
    /// The fault. A random delay is given as drawn.
    pub fault: Fault,
    /// The one node that it struck for, if not for all.
    pub receiver: Option<NodeId>,
    pub(crate) name: Option<Arc<str>>,
}

impl Trace {
    pub(crate) fn insert(&mut self, record: Record) {
        let later = self.0.iter().rev().take_while(|other| other.start > record.start).count();
        self.0.insert(self.0.len() - later, record);
    }

    /// The frames that were sound on the line.
    pub fn frames(&self) -> impl Iterator<Item = Frame<'_>> {
        self.iter().filter_map(Record::frame)
    }
}

impl Record {
    /// The frame, if it was sound on the line.
    pub fn frame(&self) -> Option<Frame<'_>> {
        let is_sound = self.damage.is_none() && !self.is_lost;
        Frame::parse(&self.bytes, Fcs::Included).ok().filter(|_| is_sound)
    }
}

impl Deref for Trace {
    type Target = [Record];
    fn deref(&self) -> &[Record] {
        &self.0
    }
}

impl IntoIterator for Trace {
    type Item = Record;
    type IntoIter = std::vec::IntoIter<Record>;
    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a> IntoIterator for &'a Trace {
    type Item = &'a Record;
    type IntoIter = std::slice::Iter<'a, Record>;
    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|record| writeln!(f, "{record}"))
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (nanos, name) = (self.start.as_nanos(), self.name.escape_debug());
        let sender =
            if self.channel == Channel::A { name.to_string() } else { format!("{name}/B") };
        write!(f, "{:>7}.{:03}  {sender:<10}", nanos / 1000, nanos % 1000)?;
        match Frame::parse(&self.bytes, Fcs::Included) {
            Ok(frame) => write!(f, " {frame}")?,
            Err(_) if self.bytes.is_empty() => write!(f, " for {}", self.end - self.start)?,
            Err(_) => self.bytes.iter().try_for_each(|byte| write!(f, " {byte:02x}"))?,
        }
        self.faults.iter().try_for_each(|fault| write!(f, "  [{fault}]"))?;
        match self.damage {
            _ if self.collided => f.write_str("  ! collision")?,
            Some(damage) if !self.bytes.is_empty() => write!(f, "  ! {damage}")?,
            _ => {}
        }
        self.short_gap.map_or(Ok(()), |gap| write!(f, "  ! gap of only {gap}"))
    }
}

impl fmt::Display for Injected {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.fault)?;
        self.name.as_ref().map_or(Ok(()), |name| write!(f, " for {}", name.escape_debug()))
    }
}
