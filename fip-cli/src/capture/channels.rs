//! The signals that a capture declares, and the channels that they give.
//!
//! A channel is a number. A plain signal has one, and a word has one for each of its bits.

use std::ops::Range;

/// Something that a capture records under one name.
#[derive(Clone, Debug)]
pub(crate) struct Signal {
    /// For a word, without its range of bits.
    pub(crate) name: String,
    /// Other names of the same signal.
    pub(crate) aliases: Vec<String>,
    pub(crate) kind: Kind,
    first_channel: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// One bit, which comes through [`Sink::level`](super::Sink::level).
    Logic,
    /// A voltage, or zeros and ones, which come through [`Sink::value`](super::Sink::value).
    Numeric,
    /// Several bits, each a logic channel, from the least significant.
    Word {
        bits: Bits,
        /// The numeric channel that reads the same numbers as voltages, if they might be those.
        twin: Option<usize>,
    },
}

/// How a word's bits are numbered: `[7:0]` has 7 on the left and 0 on the right.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bits {
    left: i32,
    right: i32,
}

impl Bits {
    /// Numbered down to 0. `width` is at least 1.
    pub(super) fn of_width(width: usize) -> Self {
        Self { left: i32::try_from(width - 1).unwrap_or(i32::MAX), right: 0 }
    }

    /// Splits `gpio [7:0]`, `step[3..0]`, `d<7:0>` or `d(7 downto 0)` into a name and its bits.
    /// One index alone, as in `rx[0]`, is a range of one bit.
    pub(crate) fn split(name: &str) -> Option<(&str, Self)> {
        let (name, range) =
            name.trim_end().strip_suffix([']', ')', '>'])?.rsplit_once(['[', '(', '<'])?;
        let ends = [":", "..", "downto", "to"].iter().find_map(|mark| range.split_once(mark));
        let (left, right) = ends.unwrap_or((range, range));
        let bits = Self { left: left.trim().parse().ok()?, right: right.trim().parse().ok()? };
        Some((name.trim_end(), bits))
    }

    pub(crate) fn width(self) -> usize {
        self.left.abs_diff(self.right) as usize + 1
    }

    pub(crate) fn contains(self, index: i64) -> bool {
        (self.left.min(self.right).into()..=self.left.max(self.right).into()).contains(&index)
    }

    /// The number of the bit that is so many places above the least significant.
    pub(crate) fn index(self, place: usize) -> i64 {
        let step = if self.left < self.right { -1 } else { 1 };
        i64::from(self.right) + step * place as i64
    }
}

impl Signal {
    pub(super) fn new(name: String, kind: Kind) -> Self {
        Self { name, aliases: Vec::new(), kind, first_channel: 0 }
    }

    pub(crate) fn channels(&self) -> Range<usize> {
        let width = match self.kind {
            Kind::Word { bits, .. } => bits.width(),
            Kind::Logic | Kind::Numeric => 1,
        };
        self.first_channel..self.first_channel + width
    }
}

/// All the channels of a capture.
#[derive(Clone, Debug, Default)]
pub(crate) struct Channels {
    signals: Vec<Signal>,
    /// How many words were left out because they are too wide or too many.
    pub(crate) omitted_words: usize,
}

impl Channels {
    /// Gives the signal the next channels, and returns them.
    pub(super) fn push(&mut self, signal: Signal) -> Range<usize> {
        let signal = Signal { first_channel: self.len(), ..signal };
        let channels = signal.channels();
        self.signals.push(signal);
        channels
    }

    pub(crate) fn len(&self) -> usize {
        self.signals.last().map_or(0, |signal| signal.channels().end)
    }

    pub(crate) fn signals(&self) -> &[Signal] {
        &self.signals
    }

    pub(crate) fn signal_of(&self, channel: usize) -> &Signal {
        &self.signals[self.signals.partition_point(|signal| signal.first_channel <= channel) - 1]
    }

    pub(crate) fn is_numeric(&self, channel: usize) -> bool {
        self.signal_of(channel).kind == Kind::Numeric
    }

    /// The numeric channel that reads this bit's word as a voltage, if there is one.
    pub(crate) fn twin_of(&self, channel: usize) -> Option<usize> {
        match self.signal_of(channel).kind {
            Kind::Word { twin, .. } => twin,
            Kind::Logic | Kind::Numeric => None,
        }
    }

    /// The signal's name, with the index of the bit if it is a word.
    pub(crate) fn name(&self, channel: usize) -> String {
        let signal = self.signal_of(channel);
        match signal.kind {
            Kind::Word { bits, .. } => {
                format!("{}[{}]", signal.name, bits.index(channel - signal.first_channel))
            }
            Kind::Logic | Kind::Numeric => signal.name.clone(),
        }
    }
}

/// The part of `wanted`, which is sorted, that lies within `channels`.
pub(super) fn within<'a>(wanted: &'a [usize], channels: &Range<usize>) -> &'a [usize] {
    let from = &wanted[wanted.partition_point(|&channel| channel < channels.start)..];
    &from[..from.partition_point(|&channel| channel < channels.end)]
}
