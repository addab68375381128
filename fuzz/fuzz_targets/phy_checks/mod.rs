//! What the receivers' targets share: a line built from the input, and checks on events.

use fip_phy::{
    BitRate, Encoder, Framing, Instant, LineCounters, LineError, LineEvent, MAX_RECEIVED_LEN,
};

/// The frame that a receiver must find after any input and a quiet line.
pub const PROBE: [u8; 5] = [0x03, 0x14, 0x05, 0xe6, 0xa9];
const MOST_HALF_BITS: usize = 6000;

/// The bus that the first byte of the input chooses.
pub fn bus(choice: u8) -> (BitRate, Framing) {
    let rates = [1_000_000, 2_500_000, 31_250, 5_000_000, 1_000, 25_000_000, 3_000_000, 9_600];
    let framing = if choice & 8 == 0 { Framing::Iec } else { Framing::NfC };
    (BitRate::new(rates[usize::from(choice & 7)]).unwrap(), framing)
}

fn bits(byte: u8) -> impl Iterator<Item = bool> {
    (0..8).map(move |n| byte << n & 0x80 != 0)
}

pub fn frame(framing: Framing, bytes: &[u8]) -> Vec<bool> {
    let packed = Encoder::new(BitRate::MBPS_1, framing).half_bits(bytes);
    packed.flat_map(bits).take(2 * framing.frame_bits(bytes.len()) as usize).collect()
}

/// Half-bits from a script of two-byte steps, which makes pieces of frames likely.
pub fn line(framing: Framing, script: &[u8]) -> Vec<bool> {
    let empty = frame(framing, &[]);
    let (head, tail) = empty.split_at(if framing == Framing::Iec { 32 } else { 28 });
    let mut halves = Vec::new();
    for &[step, value] in script.as_chunks().0 {
        let data = || bits(value).flat_map(|bit| [bit, !bit]);
        let count = usize::from(step >> 3);
        match step & 7 {
            0 => halves.extend(&head[count.min(head.len())..]),
            1 => halves.extend(tail.iter().skip(count)),
            2 => halves.extend(data()),
            3 => halves.extend((0..count * count / 3).flat_map(|_| data())),
            4 => halves.extend(bits(value).take(count)),
            5 => halves.extend((0..count).map(|_| value & 1 != 0)),
            6 => halves.extend(head.iter().map(|high| !high)),
            _ => halves.extend(data().take(count)),
        }
        if halves.len() > MOST_HALF_BITS {
            break;
        }
    }
    halves
}

/// `halves` with `per_bit` 256ths of a sample to a bit.
#[allow(dead_code, reason = "not every target takes samples")]
pub fn sample(halves: &[bool], per_bit: usize) -> Vec<bool> {
    (0..(halves.len() * per_bit).div_ceil(512)).map(|n| halves[n * 512 / per_bit]).collect()
}

/// Turns over the levels that are these `steps` apart.
#[allow(dead_code, reason = "not every target takes samples")]
pub fn turn_over(levels: &mut [bool], steps: &[u8]) {
    let mut at = 0;
    for &step in steps {
        at += usize::from(step);
        if let Some(level) = levels.get_mut(at) {
            *level ^= true;
        }
    }
}

/// An activity and how it ended.
#[derive(Debug, PartialEq)]
pub struct Heard {
    pub start: Instant,
    pub end: Instant,
    pub bytes: Vec<u8>,
    pub error: Option<LineError>,
}

/// Checks that each activity is closed by exactly one event, and keeps them.
#[derive(Default)]
pub struct Log {
    pub open: Option<Instant>,
    pub heard: Vec<Heard>,
}

impl Log {
    pub fn record(&mut self, event: LineEvent<'_>) {
        let (start, end, bytes, error) = match event {
            LineEvent::Activity { start, .. } => return assert_eq!(self.open.replace(start), None),
            LineEvent::Frame { start, end, bytes, .. } => (start, end, bytes, None),
            LineEvent::Damaged { start, end, bytes, error, .. } => (start, end, bytes, Some(error)),
            other => panic!("unknown event {other:?}"),
        };
        assert_eq!(self.open.take(), Some(start));
        assert!(start <= end && bytes.len() <= MAX_RECEIVED_LEN);
        assert!(error != Some(LineError::TooLong) || bytes.len() == MAX_RECEIVED_LEN);
        self.heard.push(Heard { start, end, bytes: bytes.to_vec(), error });
    }

    /// Checks the counters, and that the last thing heard was [`PROBE`].
    pub fn finish(&self, counters: LineCounters) {
        let frames = self.heard.iter().filter(|heard| heard.error.is_none()).count();
        assert_eq!(counters.frames as usize, frames);
        assert_eq!(counters.damaged as usize, self.heard.len() - frames);
        assert_eq!((counters.events_lost, self.open), (0, None));
        let last = self.heard.last().expect("the receiver has gone deaf");
        assert_eq!((last.error, &last.bytes[..]), (None, &PROBE[..]));
    }
}

/// Levels 8 to a byte, the last byte filled up with low.
#[allow(dead_code, reason = "edges are not packed")]
pub fn pack(levels: &[bool]) -> Vec<u8> {
    let byte = |chunk: &[bool]| {
        (0..8).fold(0, |byte, n| byte << 1 | u8::from(chunk.get(n) == Some(&true)))
    };
    levels.chunks(8).map(byte).collect()
}
