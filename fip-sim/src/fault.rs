//! What can happen to a frame, and which frames it happens to.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use fip_dll::{Duration, Frame, FrameKind};

use crate::{Channel, NodeId};

/// Something that happens to a frame. Give it to [`Bus::inject`](crate::Bus::inject).
///
/// Whatever a variant leaves open is drawn from the bus's seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Fault {
    /// It is not heard at all, not even as activity.
    Loss,
    /// This many different bits, from control byte to FCS, are inverted.
    BitErrors(u16),
    /// This bit is inverted, counted from the control byte's highest. Past the FCS, none is.
    FlippedBit(u16),
    /// It stops somewhere between the preamble and the end delimiter.
    Truncation,
    /// It comes this much later. Unless that is for one receiver or channel, its sender is late too.
    Delay(Duration),
    /// Like [`Delay`](Self::Delay), by any time up to this.
    DelayUpTo(Duration),
    /// A burst of noise, 4 to 32 bits long, begins somewhere in it.
    Noise,
    /// If it is an RP_DAT, a second producer sends the same with every data bit inverted, this long
    /// after the first began.
    SecondProducer(Duration),
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Loss => f.write_str("lost"),
            Self::BitErrors(1) => f.write_str("1 bit error"),
            Self::BitErrors(count) => write!(f, "{count} bit errors"),
            Self::FlippedBit(bit) => write!(f, "bit {bit} flipped"),
            Self::Truncation => f.write_str("truncated"),
            Self::Delay(delay) => write!(f, "{delay} late"),
            Self::DelayUpTo(delay) => write!(f, "up to {delay} late"),
            Self::Noise => f.write_str("noise"),
            Self::SecondProducer(_) => f.write_str("second producer"),
        }
    }
}

type Filter = Rc<dyn Fn(Frame<'_>) -> bool>;

/// Which frames a [`Fault`] strikes, and for whom.
///
/// In whatever order the calls come, the filters apply first, then the count of frames that passed
/// them, then the probability.
///
/// ```
/// use fip_sim::dll::FrameKind;
/// use fip_sim::{Bus, Fault, Frames, Timing};
///
/// let mut bus = Bus::new(Timing::MBPS_1).with_seed(7);
/// bus.inject(Fault::Loss, Frames::all().of_kind(FrameKind::RpAckPositive).nth(0));
/// bus.inject(Fault::BitErrors(1), Frames::all().with_probability(0.01).heard_by_one());
/// ```
#[derive(Clone)]
#[must_use]
pub struct Frames {
    pub(crate) sender: Option<NodeId>,
    pub(crate) filters: Vec<Filter>,
    pub(crate) numbers: Range<u64>,
    pub(crate) probability: f64,
    pub(crate) receivers: Receivers,
    pub(crate) channel: Option<Channel>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Receivers {
    All,
    Only(NodeId),
    AnyOne,
}

impl Frames {
    /// Every frame that begins from now on, for every receiver, on every channel.
    pub fn all() -> Self {
        Self {
            sender: None,
            filters: Vec::new(),
            numbers: 0..u64::MAX,
            probability: 1.0,
            receivers: Receivers::All,
            channel: None,
        }
    }

    /// Only those that this node sends.
    pub fn sent_by(self, node: impl Into<NodeId>) -> Self {
        Self { sender: Some(node.into()), ..self }
    }

    /// Only those of this type.
    pub fn of_kind(self, kind: FrameKind) -> Self {
        self.matching(move |frame| frame.kind() == kind)
    }

    /// Only those that pass this test, as they were sent.
    pub fn matching(mut self, filter: impl Fn(Frame<'_>) -> bool + 'static) -> Self {
        self.filters.push(Rc::new(filter));
        self
    }

    /// Only this one, counting from 0.
    pub fn nth(self, number: u64) -> Self {
        self.numbered(number..number.saturating_add(1))
    }

    /// Only these, counting from 0.
    pub fn numbered(self, numbers: Range<u64>) -> Self {
        Self { numbers, ..self }
    }

    /// Each only with this probability: never at 0 or less, always at 1 or more.
    pub fn with_probability(self, probability: f64) -> Self {
        Self { probability, ..self }
    }

    /// Only as this node hears them. The line and the other nodes have them as they were.
    pub fn heard_by(self, node: impl Into<NodeId>) -> Self {
        Self { receivers: Receivers::Only(node.into()), ..self }
    }

    /// Like [`heard_by`](Self::heard_by), with a node drawn for each frame from all but its sender.
    pub fn heard_by_one(self) -> Self {
        Self { receivers: Receivers::AnyOne, ..self }
    }

    /// Only on this channel.
    pub fn on(self, channel: Channel) -> Self {
        Self { channel: Some(channel), ..self }
    }
}

impl fmt::Debug for Frames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Frames")
            .field("sender", &self.sender)
            .field("numbers", &self.numbers)
            .field("probability", &self.probability)
            .field("receivers", &self.receivers)
            .field("channel", &self.channel)
            .finish_non_exhaustive()
    }
}

/// A fault that was injected, and the frames that it strikes.
#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) fault: Fault,
    pub(crate) frames: Frames,
    /// How many frames have passed the filters.
    pub(crate) seen: u64,
}
