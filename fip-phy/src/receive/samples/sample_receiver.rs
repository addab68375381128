//! The receiver for packed samples of the line's level.

use crate::receive::bit_clock::HALF;
use crate::receive::deframer::State;
use crate::receive::demodulator::Demodulator;
use crate::receive::packed::{Changes, Packed};
use crate::receive::samples::bulk_samples::BulkReader;
use crate::receive::samples::slips::Slips;
use crate::time::sample_clock::{MAX_SAMPLE_RATE, SampleClock};
use crate::{BitRate, Framing, Instant, LineCounters, LineEvent, Polarity};

const MIN_SAMPLES_PER_BIT: u64 = 4;
const MAX_SAMPLES_PER_BIT: u64 = 1_000_000;
/// After a leap stops, this many bytes are read edge by edge, to get past the doubtful byte that
/// stopped it.
const LEAST_PAUSE_BYTES: usize = 3;
const MOST_PAUSE_BYTES: usize = 48;

/// Finds frames in evenly spaced samples of the line, as from an SPI port or a logic analyser.
///
/// The stream is unbroken, with 8 samples to a byte: the first in the highest bit, 1 for high.
/// It takes 4 samples a bit or more, at any ratio, whole or not, and the stream may be split
/// anywhere. Time passes with the stream, so there is no deadline. Times are good to about a
/// sample.
///
/// At a nominal 4 samples a bit, no frame of a clean signal is lost, with the sender up to 1% fast
/// or slow. Jitter leaves some pulses in doubt there: at ±1% of a bit it costs about 0.2% of 14-byte
/// frames and 1% of 131-byte ones, and at ±5% about 0.5% and 8%. From 4.02 a bit, the sender's
/// own bits must last over 4 samples, and jitter costs more at first. So take 5 or more where there
/// is a choice.
///
/// # Cost
///
/// This receiver is for recordings and large buffers, and **not for real time** at any ratio,
/// because its cost depends on the signal and on the pieces. From 5 to 16 samples a bit it reads
/// clean data in bulk, even around a fault. Everything else goes an edge at a time, which is many
/// times as slow: other ratios, pieces shorter than 4 bytes of a frame, heavy jitter and noise.
/// Firmware that must answer in time should use [`StreamReceiver`](crate::StreamReceiver).
///
/// # Example
///
/// ```
/// use fip_phy::{BitRate, Encoder, Framing, Instant, LineEvent, SampleReceiver};
///
/// // 16 samples a bit make each half-bit a byte.
/// let question = [0x03, 0x14, 0x05, 0xe6, 0xa9];
/// let line: Vec<u8> = Encoder::new(BitRate::MBPS_1, Framing::Iec)
///     .half_bits(question)
///     .flat_map(|byte| (0..8).map(move |n| if byte << n & 0x80 != 0 { 0xff } else { 0 }))
///     .collect();
///
/// let mut receiver = SampleReceiver::new(BitRate::MBPS_1, Framing::Iec, 16_000_000, Instant::ZERO)?;
/// let mut frames = Vec::new();
/// let mut rest = &line[..];
/// while !rest.is_empty() {
///     rest = &rest[receiver.handle_samples(rest)..];
///     while let Some(event) = receiver.poll_event() {
///         if let LineEvent::Frame { bytes, .. } = event {
///             frames.push(bytes.to_vec());
///         }
///     }
/// }
/// assert_eq!(frames, [question]);
/// # Ok::<(), fip_phy::SampleRateError>(())
/// ```
#[derive(Clone, Debug)]
pub struct SampleReceiver {
    /// Samples taken so far.
    position: u64,
    /// All ones to turn the input over.
    inversion: u8,
    clock: SampleClock,
    /// `None` at a ratio that cannot be read in bulk.
    reader: Option<BulkReader>,
    /// `None` unless the ratio is so near 4 that a pulse can be read in two ways.
    slips: Option<Slips>,
    demodulator: Demodulator,
}

/// A sample rate that [`SampleReceiver`] cannot use at the bus's bit rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[error("at this bit rate the sample rate must be from {min} to {max} Hz, not {found} Hz")]
#[non_exhaustive]
pub struct SampleRateError {
    /// The lowest rate that would do, in hertz.
    pub min: u64,
    /// The highest.
    pub max: u64,
    /// The rate given.
    pub found: u64,
}

impl SampleReceiver {
    /// A receiver for samples taken at `sample_hertz`, the first at `start`, after a low line.
    ///
    /// # Errors
    ///
    /// There are fewer than 4 samples a bit or more than a million, or they come at over 10 GHz.
    pub const fn new(
        rate: BitRate,
        framing: Framing,
        sample_hertz: u64,
        start: Instant,
    ) -> Result<Self, SampleRateError> {
        let bits = rate.bits_per_second() as u64;
        let (min, max) = (bits * MIN_SAMPLES_PER_BIT, bits * MAX_SAMPLES_PER_BIT);
        let max = if max < MAX_SAMPLE_RATE { max } else { MAX_SAMPLE_RATE };
        if sample_hertz == 0 || sample_hertz < min || sample_hertz > max {
            return Err(SampleRateError { min, max, found: sample_hertz });
        }
        let sample = (2 * bits * HALF as u64 + sample_hertz / 2) / sample_hertz;
        Ok(Self {
            position: 0,
            inversion: 0,
            clock: SampleClock::new(start, sample_hertz),
            reader: BulkReader::new(sample_hertz, rate, framing),
            slips: Slips::new(sample_hertz, bits),
            demodulator: Demodulator::new(framing, sample as u32),
        })
    }

    /// Sets which way up the signal is. Frames the other way up are reported as
    /// [`LineError::Inverted`](crate::LineError::Inverted).
    #[must_use]
    pub const fn with_polarity(mut self, polarity: Polarity) -> Self {
        self.inversion = if matches!(polarity, Polarity::Inverted) { 0xff } else { 0 };
        self
    }

    /// Takes bytes up to the end of the next frame, sound or damaged, and returns how many it
    /// took: at least one, unless there are none. Poll, then give it the rest.
    ///
    /// The time taken is in proportion to the bytes taken, and least when they come in bulk.
    #[must_use = "the bytes that were not taken must be given again"]
    pub fn handle_samples(&mut self, packed: &[u8]) -> usize {
        let mut packed = Packed::new(packed, self.inversion);
        let at = self.leap_from_rest(packed);
        if at != 0 && self.demodulator.is_at_rest() {
            // The leap took a whole frame. Most often the line is still for the rest of its last byte.
            packed.stop_at(at + 1);
            if packed.ends_still(at, self.demodulator.is_high()) {
                self.position = self.position.wrapping_add(packed.len() as u64);
                return packed.bytes.len();
            }
        }
        self.take_rest(packed, at)
    }

    /// Does the work of [`handle_samples`](Self::handle_samples) from sample `at` on.
    #[inline(never)]
    fn take_rest(&mut self, packed: Packed<'_>, at: usize) -> usize {
        let packed = self.take_edges(packed, at);
        self.position = self.position.wrapping_add(packed.len() as u64);
        let now = self.position;
        // Two readings can be compared only if both have come equally far.
        if self.is_in_doubt() {
            self.step(|demodulator| demodulator.advance_to(now));
        } else {
            self.demodulator.advance_if_due(now);
        }
        packed.bytes.len()
    }

    /// If the line is at rest, tries a leap from its next edge. Returns the sample to go on from.
    #[inline]
    fn leap_from_rest(&mut self, packed: Packed<'_>) -> usize {
        let Some(reader) = self.reader.as_ref().filter(|_| self.demodulator.is_at_rest()) else {
            return 0;
        };
        let edge = packed.next_change(0, self.demodulator.is_high());
        reader.leap(&mut self.demodulator, packed, self.position, edge).unwrap_or(0)
    }

    /// Takes the edges from sample `at` on, with leaps where they pay, until the piece or an activity
    /// ends. Returns the part of the piece that is taken.
    #[inline]
    fn take_edges<'a>(&mut self, mut packed: Packed<'a>, mut at: usize) -> Packed<'a> {
        // A leap that fails is wasted, so each failure doubles the pause before the next try.
        let (mut next_try, mut pause) = (at, LEAST_PAUSE_BYTES);
        loop {
            if self.demodulator.deframer.events.has_end() {
                packed.stop_at(at + 1);
            }
            let state = self.demodulator.deframer.state();
            let may_leap = matches!(state, State::Body | State::Damaged)
                && self.reader.as_ref().is_some_and(|it| it.is_worth_it(packed, at.max(next_try)));
            let seeks_byte = may_leap && at >= next_try;
            let mut part = packed;
            if may_leap && !seeks_byte {
                part.stop_at(next_try);
            }
            match self.next_edge(part, at, seeks_byte) {
                Some(edge) => at = edge,
                None if part.len() == packed.len() => return packed,
                None => {
                    at = part.len();
                    continue;
                }
            }
            self.take_edge(self.position.wrapping_add(at as u64));

            let Some(reader) = &self.reader else { continue };
            let begins_byte = seeks_byte && reader.may_begin_byte(&self.demodulator, at);
            if begins_byte || self.demodulator.is_at_first_edge() {
                (at, pause) = match reader.leap(&mut self.demodulator, packed, self.position, at) {
                    Some(reached) => (reached, LEAST_PAUSE_BYTES),
                    None => {
                        (at, if begins_byte { (2 * pause).min(MOST_PAUSE_BYTES) } else { pause })
                    }
                };
                next_try = at + reader.samples_in(pause);
            }
        }
    }

    /// The next edge from sample `at` on that needs [`take_edge`](Self::take_edge). Clean pulses
    /// before it are given to the demodulator on the way, unless `singly` is set.
    #[inline]
    fn next_edge(&mut self, packed: Packed<'_>, at: usize, singly: bool) -> Option<usize> {
        if singly || self.demodulator.deframer.state() == State::Idle || self.is_in_doubt() {
            let edge = packed.next_change(at, self.demodulator.is_high());
            return (edge < packed.len()).then_some(edge);
        }
        self.take_clean_edges(packed, at)
    }

    #[inline]
    fn take_clean_edges(&mut self, packed: Packed<'_>, at: usize) -> Option<usize> {
        let before = self.demodulator.now();
        let mut edges = Changes::new(packed, at, self.demodulator.is_high());
        let refused = self.demodulator.take_clean_edges(self.position, &mut edges);
        if let Some(slips) = &mut self.slips
            && self.demodulator.now() != before
        {
            slips.skip_to(self.demodulator.now());
        }
        refused.map(|edge| edge as usize)
    }

    /// Takes a change of level at sample `now` of the stream.
    #[inline]
    fn take_edge(&mut self, now: u64) {
        let high = !self.demodulator.is_high();
        match &mut self.slips {
            Some(slips) => slips.set_level(&mut self.demodulator, now, high),
            None => self.demodulator.set_level(now, high),
        }
    }

    #[inline]
    fn is_in_doubt(&self) -> bool {
        self.slips.as_ref().is_some_and(Slips::is_in_doubt)
    }

    /// Lets time pass, for each reading of the signal.
    fn step(&mut self, action: impl Fn(&mut Demodulator)) {
        match &mut self.slips {
            Some(slips) => slips.step(&mut self.demodulator, |demodulator, _| action(demodulator)),
            None => action(&mut self.demodulator),
        }
    }

    /// Tells the receiver that the stream has ended, which ends any activity.
    pub fn handle_end(&mut self) {
        let now = self.position;
        self.step(|demodulator| demodulator.advance_to(now));
        self.step(Demodulator::flush);
    }

    /// The oldest event not yet polled.
    ///
    /// A frame's bytes last until the next frame's first byte. An event that is not polled in
    /// time is dropped, and counted in [`LineCounters::events_lost`].
    #[inline]
    pub fn poll_event(&mut self) -> Option<LineEvent<'_>> {
        self.demodulator.deframer.poll(|index| self.clock.instant(index))
    }

    /// The time of the next sample.
    pub fn now(&self) -> Instant {
        self.clock.instant(self.position)
    }

    /// What the receiver has seen so far.
    pub fn counters(&self) -> LineCounters {
        self.demodulator.deframer.events.counters
    }
}
