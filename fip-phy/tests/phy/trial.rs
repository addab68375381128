//! Sends seeded 14-byte frames at 1 Mbit/s over an impaired line, and counts those taken.

use fip_phy::{BitRate, EdgeReceiver, Framing, Instant, SampleReceiver};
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
}

/// How many of `frames` frames come through whole, with no other event.
pub(crate) fn taken(framing: Framing, input: Input, impairment: Impairment, frames: u32) -> u32 {
    let mut rng = Pcg64Mcg::seed_from_u64(61158);
    let is_taken = |_: &u32| {
        let bytes: [u8; 14] = rng.random();
        let start = rng.random_range(10_000.0..12_000.0);
        let signal = impairment.send(&line::frame(framing, &bytes), start, 1000.0, &mut rng);
        let heard = match input {
            Input::Edges => {
                let mut receiver = EdgeReceiver::new(BitRate::MBPS_1, framing);
                listen::edges(&mut receiver, &signal.edges(), usize::MAX)
            }
            Input::Samples { hertz, piece } => {
                let receiver = SampleReceiver::new(BitRate::MBPS_1, framing, hertz, Instant::ZERO);
                listen::samples(&mut receiver.unwrap(), &signal.samples(hertz, 180_000.0), &[piece])
            }
        };
        listen::is_only_frame(&heard, &bytes)
    };
    (0..frames).filter(is_taken).count() as u32
}
