//! Runs each receiver over an input and gathers its events.

use std::sync::Mutex;

use fip_phy::{
    BitRate, Edge, EdgeReceiver, HalfBitReceiver, Instant, LineError, LineEvent, SampleReceiver,
    SampleTable, StreamReceiver,
};

/// An event that owns its bytes, with times in nanoseconds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Heard {
    Activity(u64),
    Frame(Vec<u8>, u64, u64),
    Damaged(LineError, Vec<u8>, u64, u64),
}

impl From<LineEvent<'_>> for Heard {
    fn from(event: LineEvent<'_>) -> Self {
        match event {
            LineEvent::Activity { start, .. } => Self::Activity(start.as_nanos()),
            LineEvent::Frame { bytes, start, end, .. } => {
                Self::Frame(bytes.to_vec(), start.as_nanos(), end.as_nanos())
            }
            LineEvent::Damaged { error, bytes, start, end, .. } => {
                Self::Damaged(error, bytes.to_vec(), start.as_nanos(), end.as_nanos())
            }
            other => panic!("unknown event {other:?}"),
        }
    }
}

/// Whether `heard` is this one frame, announced, and nothing else.
pub(crate) fn is_only_frame(heard: &[Heard], sent: &[u8]) -> bool {
    matches!(heard, [Heard::Activity(at), Heard::Frame(bytes, start, _)] if at == start && bytes == sent)
}

/// Gives the edges in chunks of `chunk`, then ends the recording.
pub(crate) fn edges(receiver: &mut EdgeReceiver, edges: &[Edge], chunk: usize) -> Vec<Heard> {
    let mut heard = Vec::new();
    for mut rest in edges.chunks(chunk) {
        while !rest.is_empty() {
            rest = &rest[receiver.handle_edges(rest)..];
            heard.extend(std::iter::from_fn(|| receiver.poll_event().map(Heard::from)));
        }
    }
    receiver.handle_timeout(Instant::MAX);
    heard.extend(std::iter::from_fn(|| receiver.poll_event().map(Heard::from)));
    heard
}

macro_rules! packed_listener {
    ($name:ident, $receiver:ty, $handle:ident) => {
        /// Gives the stream in pieces of the lengths in `cuts`, over and over, then ends it.
        pub(crate) fn $name(
            receiver: &mut $receiver,
            mut packed: &[u8],
            cuts: &[usize],
        ) -> Vec<Heard> {
            let mut heard = Vec::new();
            let mut cuts = cuts.iter().cycle();
            while !packed.is_empty() {
                let cut = cuts.next().map_or(packed.len(), |&cut| cut.min(packed.len()));
                packed = &packed[receiver.$handle(&packed[..cut])..];
                heard.extend(std::iter::from_fn(|| receiver.poll_event().map(Heard::from)));
            }
            receiver.handle_end();
            heard.extend(std::iter::from_fn(|| receiver.poll_event().map(Heard::from)));
            heard
        }
    };
}

packed_listener!(half_bits, HalfBitReceiver, handle_half_bits);
packed_listener!(samples, SampleReceiver, handle_samples);

/// The table for these rates, which is worked out only once.
pub(crate) fn table(rate: BitRate, hertz: u64) -> &'static SampleTable {
    static TABLES: Mutex<Vec<&SampleTable>> = Mutex::new(Vec::new());
    let mut tables = TABLES.lock().unwrap();
    let known = tables.iter().find(|table| (table.rate(), table.sample_hertz()) == (rate, hertz));
    known.copied().unwrap_or_else(|| {
        let table = Box::leak(Box::new(SampleTable::new(rate, hertz).unwrap()));
        tables.push(table);
        table
    })
}

/// Gives the stream in pieces of `piece` bytes. The stream does not end, so activity may stay open.
pub(crate) fn stream(receiver: &mut StreamReceiver, packed: &[u8], piece: usize) -> Vec<Heard> {
    let mut heard = Vec::new();
    for mut rest in packed.chunks(piece) {
        heard.extend(std::iter::from_fn(|| receiver.receive(&mut rest).map(Heard::from)));
        assert!(rest.is_empty());
    }
    heard
}
