//! The hardware that samples the line for a node behind a stream modem. Times are by the node's clock.

use std::collections::VecDeque;

use fip_dll::{Channel, Duration, Framing, Instant};
use fip_phy::{Edge, Level, SampleTable, StreamReceiver};

const NANOS_A_SECOND: u64 = 1_000_000_000;
const SAMPLES_A_BYTE: u64 = 8;
/// This long after the last edge, a receiver has reported all that it ever will of it.
const SETTLING_BITS: u32 = 32;
/// The most pieces of a still line that are joined into one.
const MOST_PIECES_JOINED: u64 = 1024;

/// How a [streamed](crate::Bus::add_streamed) node samples the line, as with DMA into a ring buffer.
/// [`Bus::add_streamed`](crate::Bus::add_streamed) has an example.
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

    /// Sets how many bytes can wait for a [stalled](crate::Bus::stall) host. Older ones are lost,
    /// which is an overrun.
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
    settling: Duration,
    /// The first sample that the host has not had.
    next_sample: u64,
    /// Whether samples were lost just before that one, and the host has not been told.
    has_gap: bool,
    /// The samples from this time on, up to the next edge, tell the modem nothing but the time.
    still_from: Instant,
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
        let settling = sampler.table.rate().duration_of_bits(SETTLING_BITS);
        Self {
            sampler,
            settling,
            origin: start,
            next_sample: 0,
            has_gap: false,
            still_from: start,
            tracks: Default::default(),
        }
    }

    /// Starts afresh at `start`, on a line that is low.
    pub(crate) fn restart(&mut self, start: Instant) {
        *self = Self::new(self.sampler, start);
    }

    /// Returns whether the line was still until this edge, so that the deadline has changed.
    pub(crate) fn note_edge(&mut self, channel: Channel, edge: Edge) -> bool {
        let was_still = edge.at >= self.still_from;
        self.tracks[channel as usize].edges.push_back(edge);
        self.keep_busy_until(edge.at);
        was_still
    }

    /// Keeps the pieces apart until the receiver has settled after `time`.
    pub(crate) fn keep_busy_until(&mut self, time: Instant) {
        self.still_from = self.still_from.max(time + self.settling);
    }

    /// Drops all that the host has not had, and goes on with a sample at `resume`.
    pub(crate) fn skip_to(&mut self, resume: Instant) {
        for track in &mut self.tracks {
            track.is_high_at(Instant::MAX);
        }
        (self.origin, self.next_sample, self.has_gap) = (resume, 0, true);
        self.still_from = resume + self.settling;
    }

    /// When the host must next be given samples. To save time, the pieces of a still line are
    /// joined, up to the one with the next edge or with the machine's `timer`.
    pub(crate) fn deadline(&self, timer: impl FnOnce() -> Option<Instant>) -> Instant {
        let first_edge = self.tracks.iter().filter_map(|it| Some(it.edges.front()?.at)).min();
        let next = self.end_of_pieces(1);
        let until = match first_edge {
            Some(edge) if edge < next => return next,
            None if self.time_of(self.next_sample) <= self.still_from => return next,
            edge => edge.into_iter().chain(timer()).min().unwrap_or(Instant::MAX),
        };
        let before = self.bytes_waiting(until - Duration::from_nanos(1)) / self.piece_len();
        self.end_of_pieces(MOST_PIECES_JOINED.min(before + 1))
    }

    /// Drops the bytes that the buffer no longer holds at `now`.
    pub(crate) fn overflow(&mut self, now: Instant) {
        let lost = self.bytes_waiting(now).saturating_sub(self.sampler.buffer_len as u64);
        if lost > 0 {
            self.advance(lost);
            self.has_gap = true;
            self.keep_busy_until(now);
        }
    }

    /// If samples were lost since the last call, the time of the first that is left.
    pub(crate) fn take_gap(&mut self) -> Option<Instant> {
        std::mem::take(&mut self.has_gap).then(|| self.time_of(self.next_sample))
    }

    /// Takes one piece of each channel, if that much is complete at `now`.
    pub(crate) fn take_piece(&mut self, now: Instant) -> Option<[&[u8]; 2]> {
        (self.end_of_pieces(1) <= now).then(|| self.take_bytes(self.piece_len()))
    }

    /// Takes every byte of each channel that is complete at `now`.
    pub(crate) fn take_all(&mut self, now: Instant) -> [&[u8]; 2] {
        self.take_bytes(self.bytes_waiting(now))
    }

    fn take_bytes(&mut self, len: u64) -> [&[u8]; 2] {
        let (origin, first, hertz) = (self.origin, self.next_sample, self.hertz());
        for track in &mut self.tracks {
            track.piece.clear();
            track.piece.resize(len as usize, 0);
            let mut taken = 0;
            while taken < len * SAMPLES_A_BYTE {
                // All the samples up to the next edge are alike.
                let is_high = track.is_high_at(origin + offset_of(first + taken, hertz));
                let edge = track.edges.front().map(|edge| samples_before(edge.at - origin, hertz));
                let until = edge.map_or(u64::MAX, |it| it - first).min(len * SAMPLES_A_BYTE);
                if is_high {
                    for sample in taken..until {
                        track.piece[(sample / SAMPLES_A_BYTE) as usize] |=
                            0x80 >> (sample % SAMPLES_A_BYTE);
                    }
                }
                taken = until;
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
        // A byte is complete when the next one's first sample is due.
        let due = samples_before(now - self.origin + Duration::from_nanos(1), self.hertz());
        due.saturating_sub(self.next_sample + 1) / SAMPLES_A_BYTE
    }

    fn end_of_pieces(&self, count: u64) -> Instant {
        self.time_of(self.next_sample + count * self.piece_len() * SAMPLES_A_BYTE)
    }

    fn piece_len(&self) -> u64 {
        self.sampler.piece_len as u64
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

/// How many samples have an offset under `span`.
fn samples_before(span: Duration, hertz: u64) -> u64 {
    let (seconds, nanos) = (span.as_nanos() / NANOS_A_SECOND, span.as_nanos() % NANOS_A_SECOND);
    seconds.saturating_mul(hertz).saturating_add((nanos * hertz).div_ceil(NANOS_A_SECOND))
}
