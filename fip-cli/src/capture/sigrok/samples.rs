//! From a session's raw samples to levels and values.

use std::io::{self, Read};
use std::ops::ControlFlow;

use crate::capture::Sink;

const BUFFER_LEN: usize = 128 * 1024;
/// How many bytes are compared at once while nothing changes.
const STRIDE: usize = 64;

/// Gives whole samples from a series of chunks, which may end in the middle of one.
pub(super) struct Samples {
    buffer: Box<[u8]>,
    held: usize,
    width: usize,
    period: f64,
    count: u64,
}

/// What to make of the samples.
pub(super) enum Decoder {
    /// The channel on each bit, the bits wanted, and the sample before.
    Logic {
        channels: Vec<usize>,
        mask: u64,
        previous: Option<u64>,
    },
    Analogue {
        channel: usize,
    },
}

impl Samples {
    /// For samples of 1 to 8 bytes, `period` nanoseconds apart.
    pub(super) fn new(width: usize, period: f64) -> Self {
        Self { buffer: vec![0; BUFFER_LEN].into(), held: 0, width, period, count: 0 }
    }

    pub(super) fn end(&self) -> u64 {
        self.time(0)
    }

    fn time(&self, index: usize) -> u64 {
        ((self.count + index as u64) as f64 * self.period + 0.5) as u64
    }

    pub(super) fn read_chunk(
        &mut self,
        chunk: &mut dyn Read,
        decoder: &mut Decoder,
        sink: &mut impl Sink,
    ) -> io::Result<ControlFlow<()>> {
        loop {
            let count = chunk.read(&mut self.buffer[self.held..])?;
            if count == 0 {
                return Ok(ControlFlow::Continue(()));
            }
            let filled = self.held + count;
            let whole = filled - filled % self.width;
            if self.decode(&self.buffer[..whole], decoder, sink).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            self.count += (whole / self.width) as u64;
            self.buffer.copy_within(whole..filled, 0);
            self.held = filled - whole;
        }
    }

    fn decode(&self, bytes: &[u8], decoder: &mut Decoder, sink: &mut impl Sink) -> ControlFlow<()> {
        match decoder {
            Decoder::Analogue { channel } => {
                for (index, &sample) in bytes.as_chunks().0.iter().enumerate() {
                    let value = f32::from_le_bytes(sample);
                    if value.is_finite() {
                        sink.value(*channel, self.time(index), value.into())?;
                    }
                }
            }
            Decoder::Logic { channels, mask, previous } => {
                let block_len = STRIDE * self.width;
                for (number, block) in bytes.chunks(block_len).enumerate() {
                    // Samples that equal their neighbours are all the same: look at the first.
                    let is_flat = block[self.width..] == block[..block.len() - self.width];
                    let samples = block.chunks(self.width).take(if is_flat { 1 } else { STRIDE });
                    for (index, sample) in samples.enumerate() {
                        let sample = sample.iter().rfold(0, |all, &b| all << 8 | u64::from(b));
                        let mut changed = previous.map_or(u64::MAX, |old| old ^ sample) & *mask;
                        *previous = Some(sample);
                        while changed != 0 {
                            let bit = changed.trailing_zeros();
                            let time = self.time(number * STRIDE + index);
                            sink.level(channels[bit as usize], time, sample >> bit & 1 == 1)?;
                            changed &= changed - 1;
                        }
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }
}
