//! `StreamReceiver`, from half-bits and from samples.

mod damage;
mod frames;
mod gaps;
mod tolerance;

use fip_phy::{BitRate, Framing, Instant, LineError, StreamReceiver};

use crate::line::{self, FRAMINGS};
use crate::listen::{self, Heard};
use crate::rig::{self, HALF, time};

/// Half-bits, and samples at the lowest ratio, one that is not whole, the best and the highest.
const HERTZ: [u64; 5] = [HALF_BITS, 5_000_000, 5_250_000, 8_000_000, 16_000_000];
const HALF_BITS: u64 = 2_000_000;
/// Half-bits of quiet that are enough to end any activity: 4 bits, and up to 8 of delay.
const QUIET: usize = 24;

/// A bus at 1 Mbit/s, and how its line reaches the receiver.
#[derive(Clone, Copy, Debug)]
struct Source {
    framing: Framing,
    hertz: u64,
}

fn sources() -> impl Iterator<Item = Source> {
    FRAMINGS.into_iter().flat_map(|framing| HERTZ.map(|hertz| Source { framing, hertz }))
}

fn iec_sources() -> impl Iterator<Item = Source> {
    sources().filter(|source| source.framing == Framing::Iec)
}

impl Source {
    fn receiver(self) -> StreamReceiver {
        let (rate, start) = (BitRate::MBPS_1, Instant::ZERO);
        match self.hertz {
            HALF_BITS => StreamReceiver::for_half_bits(rate, self.framing, start),
            hertz => StreamReceiver::for_samples(listen::table(rate, hertz), self.framing, start),
        }
    }

    /// The stream for `halves`, and for [`QUIET`] more at their last level.
    fn pack(self, halves: &[bool]) -> Vec<u8> {
        let end = time(halves.len() + QUIET) as f64;
        let mut signal = rig::signal(halves, HALF as f64);
        // Sampling just after each half-bit begins keeps rounding from deciding a sample.
        signal.changes.iter_mut().for_each(|at| *at -= 0.5);
        signal.samples(self.hertz, end)
    }

    /// The time of a byte of the stream.
    fn time_of(self, byte: usize) -> Instant {
        Instant::from_nanos(byte as u64 * 8_000_000_000 / self.hertz)
    }

    /// The byte of the stream in which half-bit `index` begins.
    fn byte_of(self, index: usize) -> usize {
        (time(index) * self.hertz / 8_000_000_000) as usize
    }

    /// What is heard of `halves`, with times to the nearest half-bit. Pieces of 1 byte, of 4 and of
    /// any length must agree.
    #[track_caller]
    fn hear(self, halves: &[bool]) -> Vec<Heard> {
        let packed = self.pack(halves);
        let [heard, others @ ..] = [1, 4, usize::MAX]
            .map(|piece| rounded(listen::stream(&mut self.receiver(), &packed, piece)));
        others.iter().for_each(|other| assert_eq!(*other, heard, "{self:?}"));
        heard
    }
}

/// The events with their times moved to the nearest half-bit.
fn rounded(heard: Vec<Heard>) -> Vec<Heard> {
    let round = |at: u64| (at + HALF / 2) / HALF * HALF;
    let event = |heard| match heard {
        Heard::Activity(start) => Heard::Activity(round(start)),
        Heard::Frame(bytes, start, end) => Heard::Frame(bytes, round(start), round(end)),
        Heard::Damaged(error, bytes, start, end) => {
            Heard::Damaged(error, bytes, round(start), round(end))
        }
    };
    heard.into_iter().map(event).collect()
}

/// How each activity ended.
fn endings(heard: &[Heard]) -> Vec<Result<&[u8], LineError>> {
    heard
        .iter()
        .filter_map(|heard| match heard {
            Heard::Activity(_) => None,
            Heard::Frame(bytes, ..) => Some(Ok(&bytes[..])),
            Heard::Damaged(error, ..) => Some(Err(*error)),
        })
        .collect()
}

fn question(framing: Framing) -> Vec<bool> {
    line::frame(framing, &rig::QUESTION)
}
