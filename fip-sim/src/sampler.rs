//! The hardware that samples the line for a node behind a stream modem. Times are by the node's clock.

use std::collections::VecDeque;

use fip_dll::{Channel, Duration, Framing, Instant};
use fip_phy::{Edge, Level, SampleTable, StreamReceiver};

const NANOS_A_SECOND: u64 = 1_000_000_000;
const SAMPLES_A_BYTE: u64 = 8;

/// How a [streamed](crate::Bus::add_streamed) node samples the line, as with DMA into a ring buffer.
#[derive(Clone, Copy, Debug)]
pub struct Sampler {
    table: &'static SampleTable,
    piece_len: usize,
    buffer_len: usize,
}

impl Sampler {
    /// Samples at the rate of `table`. The host gets each byte of 8 samples as soon as it is
    /// complete, and the buffer holds 1,024 bytes.
    pub const fn new(table: &'static SampleTable) -> Self {
        Self { table, piece_len: 1, buffer_len: 1024 }
    }

    /// Makes the host wait until `len` bytes are complete. It then hears of a frame up to that much
    /// later, so keep a piece well under a turnaround.
    ///
    /// # Panics
    ///
    /// `len` is 0.
    #[must_use]
    pub const fn with_pieces_of(self, len: usize) -> Self {
        assert!(len > 0, "a piece must have at least one byte");
        Self { piece_len: len, ..self }
    }

    /// Sets how many bytes can wait for the host. Older ones are lost, which is an overrun.
    #[must_use]
    pub const fn with_buffer_of(self, len: usize) -> Self {
        Self { buffer_len: len, ..self }
    }

    /// A receiver for these samples, the first of which is taken at `start`.
    pub const fn receiver(&self, framing: Framing, start: Instant) -> StreamReceiver {
        StreamReceiver::for_samples(self.table, framing, start)
    }

    pub(crate) const fn table(&self) -> &'static SampleTable {
        self.table
    }
}

/// A sampler at work. It keeps the line's edges, and makes the samples when the host asks for them.
#[derive(Debug)]
pub(crate) struct Stream {
    sampler: Sampler,
    /// The time of sample 0. It moves on by whole seconds, which keeps `next_sample` small.
    origin: Instant,
    /// The first sample that the host has not had.
    next_sample: u64,
    /// Whether samples were lost just before that one, and the host has not been told.
    has_gap: bool,
    tracks: [Track; 2],
}

/// The samples of one channel.
#[derive(Debug, Default)]
struct Track {
    /// The level before the first of `edges`.
    is_high: bool,
    edges: VecDeque<Edge>,
    /// The bytes that were taken last.
    piece: Vec<u8>,
}

impl Track {
    fn is_high_at(&mut self, at: Instant) -> bool {
        while let Some(edge) = self.edges.pop_front_if(|edge| edge.at <= at) {
            self.is_high = edge.level == Level::High;
        }
        self.is_high
    }
}

impl Stream {
    pub(crate) fn new(sampler: Sampler, start: Instant) -> Self {
        Self { sampler, origin: start, next_sample: 0, has_gap: false, tracks: Default::default() }
    }

    /// Starts afresh at `start`, on a line that is low.
    pub(crate) fn restart(&mut self, start: Instant) {
        *self = Self::new(self.sampler, start);
    }

    pub(crate) fn note_edge(&mut self, channel: Channel, edge: Edge) {
        self.tracks[channel as usize].edges.push_back(edge);
    }

    /// Drops all that the host has not had, and goes on with a sample at `resume`.
    pub(crate) fn skip_to(&mut self, resume: Instant) {
        for track in &mut self.tracks {
            track.is_high_at(Instant::MAX);
        }
        (self.origin, self.next_sample, self.has_gap) = (resume, 0, true);
    }

    /// When the host's next piece is complete.
    pub(crate) fn deadline(&self) -> Instant {
        self.time_of(self.next_sample + self.sampler.piece_len as u64 * SAMPLES_A_BYTE)
    }

    /// Drops the bytes that the buffer no longer holds at `now`. If any were lost, in this way or
    /// another, returns the time of the first that is left.
    pub(crate) fn take_gap(&mut self, now: Instant) -> Option<Instant> {
        let lost = self.bytes_waiting(now).saturating_sub(self.sampler.buffer_len as u64);
        self.advance(lost);
        (std::mem::take(&mut self.has_gap) || lost > 0).then(|| self.time_of(self.next_sample))
    }

    /// Takes one piece of each channel, if that much is complete at `now`.
    pub(crate) fn take_piece(&mut self, now: Instant) -> Option<[&[u8]; 2]> {
        (self.deadline() <= now).then(|| self.take_bytes(self.sampler.piece_len as u64))
    }

    /// Takes every byte of each channel that is complete at `now`.
    pub(crate) fn take_all(&mut self, now: Instant) -> [&[u8]; 2] {
        self.take_bytes(self.bytes_waiting(now))
    }

    fn take_bytes(&mut self, len: u64) -> [&[u8]; 2] {
        let (origin, hertz) = (self.origin, self.hertz());
        let time_of = |sample| origin + offset_of(sample, hertz);
        for track in &mut self.tracks {
            track.piece.clear();
            for first in (0..len).map(|byte| self.next_sample + byte * SAMPLES_A_BYTE) {
                let byte = match track.edges.is_empty() {
                    true => u8::from(track.is_high).wrapping_neg(),
                    false => (first..first + SAMPLES_A_BYTE).fold(0, |byte, sample| {
                        byte << 1 | u8::from(track.is_high_at(time_of(sample)))
                    }),
                };
                track.piece.push(byte);
            }
        }
        self.advance(len);
        self.tracks.each_ref().map(|track| &track.piece[..])
    }

    fn advance(&mut self, bytes: u64) {
        self.next_sample += bytes * SAMPLES_A_BYTE;
        if self.next_sample >= self.hertz() {
            self.origin += Duration::from_secs(self.next_sample / self.hertz());
            self.next_sample %= self.hertz();
        }
    }

    fn bytes_waiting(&self, now: Instant) -> u64 {
        // This undoes `offset_of`, which rounds down.
        let nanos = u128::from((now - self.origin).as_nanos()) + 1;
        let samples = (nanos * u128::from(self.hertz()) - 1) / u128::from(NANOS_A_SECOND);
        (samples as u64).saturating_sub(self.next_sample) / SAMPLES_A_BYTE
    }

    fn time_of(&self, sample: u64) -> Instant {
        self.origin + offset_of(sample, self.hertz())
    }

    fn hertz(&self) -> u64 {
        self.sampler.table.sample_hertz()
    }
}

fn offset_of(sample: u64, hertz: u64) -> Duration {
    Duration::from_nanos(sample.saturating_mul(NANOS_A_SECOND) / hertz)
}
