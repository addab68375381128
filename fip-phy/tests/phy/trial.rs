//! Sends seeded frames over an impaired line, and counts those taken.

use fip_phy::{BitRate, EdgeReceiver, Framing, Instant, SampleReceiver, StreamReceiver};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::line::{self, Impairment};
use crate::listen;

/// How the receiver sees the line.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Input {
    Edges,
    /// Packed samples, given `piece` bytes at a time.
    Samples {
        hertz: u64,
        piece: usize,
    },
    /// Packed samples for a `StreamReceiver`, given 4 bytes at a time.
    Stream {
        hertz: u64,
    },
}

/// The frames that are sent, and the receiver that listens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trial {
    pub(crate) framing: Framing,
    pub(crate) input: Input,
    pub(crate) rate: BitRate,
    /// The bytes in each frame.
    pub(crate) len: usize,
}

impl Trial {
    /// 14-byte frames at 1 Mbit/s.
    pub(crate) fn new(framing: Framing, input: Input) -> Self {
        Self { framing, input, rate: BitRate::MBPS_1, len: 14 }
    }

    /// How many of `frames` frames come through whole, with no other event.
    pub(crate) fn taken(self, impairment: Impairment, frames: u32) -> u32 {
        let Self { framing, input, rate, len } = self;
        let bit = 1e9 / f64::from(rate.bits_per_second());
        let mut rng = Pcg64Mcg::seed_from_u64(61158);
        let is_taken = |_: &u32| {
            let bytes: Vec<u8> = (0..len).map(|_| rng.random()).collect();
            let start = rng.random_range(10.0 * bit..12.0 * bit);
            let signal = impairment.send(&line::frame(framing, &bytes), start, bit, &mut rng);
            let end = signal.changes.last().unwrap() + 8.0 * bit;
            let heard = match input {
                Input::Edges => {
                    let mut receiver = EdgeReceiver::new(rate, framing);
                    listen::edges(&mut receiver, &signal.edges(), usize::MAX)
                }
                Input::Samples { hertz, piece } => {
                    let receiver = SampleReceiver::new(rate, framing, hertz, Instant::ZERO);
                    listen::samples(&mut receiver.unwrap(), &signal.samples(hertz, end), &[piece])
                }
                Input::Stream { hertz } => {
                    let table = listen::table(rate, hertz);
                    let mut receiver = StreamReceiver::for_samples(table, framing, Instant::ZERO);
                    listen::stream(&mut receiver, &signal.samples(hertz, end + 8.0 * bit), 4)
                }
            };
            listen::is_only_frame(&heard, &bytes)
        };
        (0..frames).filter(is_taken).count() as u32
    }

    #[track_caller]
    pub(crate) fn expect_99_percent(self, line: Impairment, frames: u32) {
        let taken = self.taken(line, frames);
        assert!(100 * taken >= 99 * frames, "{taken} of {frames} in {self:?} with {line:?}");
    }
}

/// [`Trial::taken`] for 14-byte frames at 1 Mbit/s.
pub(crate) fn taken(framing: Framing, input: Input, impairment: Impairment, frames: u32) -> u32 {
    Trial::new(framing, input).taken(impairment, frames)
}
