//! From a session's raw samples to levels and values.

use std::ops::ControlFlow;

use anyhow::Result;

use super::stream::Stream;
use crate::capture::{Reading, Sink};

/// How many samples are compared at once while nothing changes.
const STRIDE: usize = 64;

/// The time of a sample, with `period` nanoseconds between two.
fn time_of(sample: usize, period: f64) -> u64 {
    (sample as f64 * period + 0.5) as u64
}

/// Finds the changes of the wanted bits in logic samples.
pub(super) struct Logic {
    bytes: Vec<Byte>,
    width: usize,
    period: f64,
    /// How many samples came before the present block.
    count: usize,
}

/// One byte of a sample, of which some bits are wanted.
struct Byte {
    place: usize,
    mask: u8,
    /// The channel on each bit.
    channels: [usize; 8],
    previous: Option<u8>,
}

impl Logic {
    /// `bits` has each wanted channel and its bit, in ascending order.
    pub(super) fn new(
        bits: impl Iterator<Item = (usize, usize)>,
        width: usize,
        period: f64,
    ) -> Self {
        let mut bytes: Vec<Byte> = Vec::new();
        for (channel, bit) in bits {
            let mut byte = bytes.pop_if(|byte| byte.place == bit / 8).unwrap_or(Byte {
                place: bit / 8,
                mask: 0,
                channels: [0; 8],
                previous: None,
            });
            byte.mask |= 1 << (bit % 8);
            byte.channels[bit % 8] = channel;
            bytes.push(byte);
        }
        Self { bytes, width, period, count: 0 }
    }

    pub(super) fn read(
        mut self,
        mut stream: Stream<'_, '_>,
        sink: &mut impl Sink,
        reading: &mut Reading,
    ) -> Result<ControlFlow<()>> {
        loop {
            let block = stream.next_block()?;
            let flow = self.decode(block, sink);
            self.count += block.len() / self.width;
            reading.end = reading.end.max(time_of(self.count, self.period));
            if block.is_empty() || flow.is_break() {
                return Ok(flow);
            }
        }
    }

    fn decode(&mut self, block: &[u8], sink: &mut impl Sink) -> ControlFlow<()> {
        let width = self.width;
        for (number, run) in block.chunks(STRIDE * width).enumerate() {
            // Samples that equal their neighbours are all the same: look at the first.
            let is_flat = run[width..] == run[..run.len() - width];
            let samples = run.chunks(width).take(if is_flat { 1 } else { STRIDE });
            for (index, sample) in samples.enumerate() {
                for byte in &mut self.bytes {
                    let bits = sample[byte.place];
                    let previous = byte.previous.replace(bits).unwrap_or(!bits);
                    let mut changed = (previous ^ bits) & byte.mask;
                    while changed != 0 {
                        let bit = changed.trailing_zeros();
                        let time = time_of(self.count + number * STRIDE + index, self.period);
                        sink.level(byte.channels[bit as usize], time, bits >> bit & 1 == 1)?;
                        changed &= changed - 1;
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }
}

/// Reads the streams of some analogue channels side by side, so that their samples come in order.
pub(super) fn read_analogue(
    mut streams: Vec<(usize, Stream<'_, '_>)>,
    period: f64,
    sink: &mut impl Sink,
    reading: &mut Reading,
) -> Result<ControlFlow<()>> {
    let mut count = 0;
    loop {
        let mut blocks = Vec::new();
        for (channel, stream) in &mut streams {
            blocks.push((*channel, stream.next_block()?.as_chunks().0));
        }
        let len = blocks.iter().map(|(_, samples)| samples.len()).max().unwrap_or(0);
        if len == 0 {
            return Ok(ControlFlow::Continue(()));
        }
        reading.end = reading.end.max(time_of(count + len, period));
        for index in 0..len {
            let time = time_of(count + index, period);
            for (channel, samples) in &blocks {
                let value = samples.get(index).map_or(f32::NAN, |&bytes| f32::from_le_bytes(bytes));
                if !value.is_nan() && sink.value(*channel, time, value.into()).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        count += len;
    }
}
