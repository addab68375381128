//! What applications did and were told in a run, and what was on the line.

use fip_sim::dll::{Delivery, FrameKind, Identifier, MessageOutcome};
use fip_sim::{Instant, Record, Trace};

/// Stations are numbered from 0, and the gauges follow.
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
    pub(super) restarts: Vec<(usize, Instant)>,
    /// When each life of the arbiter ended, and when the next was to start its program.
    pub(super) arbiter_restarts: Vec<(Instant, Instant)>,
    pub(super) arbiter: Diary,
    pub(super) stations: Vec<Diary>,
    pub(super) trace: Trace,
    /// When the last fault ended.
    pub(super) calm_from: Instant,
    pub(super) end: Instant,
}

#[derive(Debug)]
pub(super) struct Write {
    pub(super) id: Identifier,
    pub(super) at: Instant,
    /// When the next value was written.
    pub(super) replaced: Instant,
}

/// A value just received.
#[derive(Debug)]
pub(super) struct Reading {
    pub(super) station: usize,
    pub(super) id: Identifier,
    pub(super) at: Instant,
    pub(super) bytes: Vec<u8>,
}

/// A value read at any time, with its statuses.
#[derive(Debug)]
pub(super) struct Sample {
    pub(super) reading: Reading,
    pub(super) is_prompt: bool,
    pub(super) is_refreshed: bool,
}

/// A message as its sender knows it.
#[derive(Debug)]
pub(super) struct Letter {
    pub(super) station: usize,
    pub(super) source: Identifier,
    pub(super) destination: Identifier,
    pub(super) len: usize,
    pub(super) delivery: Delivery,
    pub(super) queued: Instant,
    pub(super) outcome: Option<(Instant, MessageOutcome)>,
}

/// A message as a receiver took it from its inbox.
#[derive(Debug)]
pub(super) struct Receipt {
    pub(super) station: usize,
    pub(super) source: Identifier,
    pub(super) at: Instant,
    pub(super) bytes: Vec<u8>,
}

/// What passed between one node and its transceiver, over all its lives.
#[derive(Clone, Debug, Default)]
pub(super) struct Diary {
    /// By their ends.
    pub(super) heard: Vec<Entry>,
    /// By the starts that the node asked for.
    pub(super) sent: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) at: Instant,
    /// None for damage.
    pub(super) kind: Option<FrameKind>,
    pub(super) id: Option<Identifier>,
    /// That of the message, if it is one.
    pub(super) serial: Option<usize>,
}

impl History {
    /// The records that start from `from` to `to`.
    pub(super) fn records(&self, from: Instant, to: Instant) -> &[Record] {
        between(&self.trace, from, to, |record| record.start)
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
