//! The receiver for firmware that hands over its input every few microseconds.

use super::clock::StreamClock;
use super::deframer::{Deframer, Found};
use super::sample_table::{SampleTable, Step};
use crate::{BitRate, Duration, Framing, Instant, LineCounters, LineEvent, Polarity};

/// The most half-bits that one byte decides, at 5 samples a bit.
const MOST_HALVES_FROM_SAMPLES: u32 = 4;
/// The length of a question whose preamble is cut as short as it may be.
const QUESTION_HALVES: u32 = 2 * 56;

/// The edges that were no frame, since the last activity ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Noise {
    None,
    /// They began at this time, and span less than a question.
    Since(Instant),
    Long,
}

/// Finds and checks frames in a stream of samples or half-bits, in real time.
///
/// The stream has 8 levels to a byte: the first in the highest bit, 1 for high. It may be cut into
/// pieces of any size, which changes neither the events nor the work that a byte takes. Noise and
/// damage cost no more than frames do, and the FCS is ready when the frame ends.
///
/// Its times are the *stream's*: `start`, plus the length of all that it has taken. That clock
/// stands still between pieces, so it is always somewhat behind the real time.
///
/// It looks at the line every few bits, so `Activity` and `Damaged` may come up to 8 bit times
/// later than [`LineEvent`] says. A sound frame in IEC framing comes with the byte that holds the
/// middle of its last half-bit, or with the next. For recordings, the other receivers take worse
/// signals.
///
/// ```
/// use fip_phy::{BitRate, Encoder, Framing, Instant, LineEvent, StreamReceiver};
///
/// let question = [0x03, 0x14, 0x05, 0xe6, 0xa9];
/// let line: Vec<u8> = Encoder::new(BitRate::MBPS_1, Framing::Iec).half_bits(question).collect();
///
/// let mut receiver = StreamReceiver::for_half_bits(BitRate::MBPS_1, Framing::Iec, Instant::ZERO);
/// let mut frames = Vec::new();
/// for mut piece in line.chunks(3) {
///     while let Some(event) = receiver.receive(&mut piece) {
///         if let LineEvent::Frame { end, .. } = event {
///             frames.push((receiver.checked_bytes().map(<[u8]>::to_vec), end));
///         }
///     }
/// }
/// assert_eq!(frames, [(Some(vec![0x03, 0x14, 0x05]), Instant::from_micros(64))]);
/// ```
#[derive(Clone, Debug)]
#[repr(C)] // A Cortex-M0 reaches the first fields most cheaply.
pub struct StreamReceiver {
    deframer: Deframer,
    /// The latest levels as they came, newest lowest.
    levels: u32,
    /// What the last byte of samples did to the recovered clock.
    step: Step,
    /// `None` if the levels are half-bits.
    table: Option<&'static SampleTable>,
    half_bit_nanos: u32,
    inverted: bool,
    /// When the latest activity began, or once it has ended, when the next one may begin.
    start: Instant,
    clock: StreamClock,
    /// The noise since the last activity ended, and whether that before it was long.
    noise: Noise,
    followed_long_noise: bool,
    rate: BitRate,
}

impl StreamReceiver {
    /// A receiver for samples at the rates of `table`, the first taken at `start`.
    pub const fn for_samples(
        table: &'static SampleTable,
        framing: Framing,
        start: Instant,
    ) -> Self {
        Self {
            table: Some(table),
            deframer: Deframer::new(framing, MOST_HALVES_FROM_SAMPLES),
            clock: StreamClock::new(start, table.sample_hertz() as u32),
            ..Self::for_half_bits(table.rate(), framing, start)
        }
    }

    /// A receiver for half-bits from hardware that has recovered the clock, the first beginning at
    /// `start`.
    pub const fn for_half_bits(rate: BitRate, framing: Framing, start: Instant) -> Self {
        Self {
            deframer: Deframer::new(framing, u8::BITS),
            levels: 0,
            step: Step::STOPPED,
            table: None,
            half_bit_nanos: rate.duration_of_half_bits(1).as_nanos() as u32,
            inverted: false,
            start,
            clock: StreamClock::new(start, 2 * rate.bits_per_second()),
            noise: Noise::None,
            followed_long_noise: false,
            rate,
        }
    }

    /// Sets which way up the signal is. Frames the other way up are reported as
    /// [`LineError::Inverted`](crate::LineError::Inverted).
    #[must_use]
    pub const fn with_polarity(mut self, polarity: Polarity) -> Self {
        self.inverted = matches!(polarity, Polarity::Inverted);
        self.levels = if self.inverted { u32::MAX } else { 0 };
        self
    }

    /// Takes bytes from the front of `piece` up to the next event, and returns that event. Call it
    /// until it returns `None`, which means that the piece is used up.
    #[inline(always)]
    pub fn receive(&mut self, piece: &mut &[u8]) -> Option<LineEvent<'_>> {
        loop {
            if self.deframer.owed > 0 {
                let before = piece.len();
                match self.table {
                    Some(table) => self.take_samples(table, piece),
                    None => self.take_half_bits(piece),
                }
                self.clock.advance(before - piece.len());
                if self.deframer.owed > 0 {
                    return None;
                }
            }
            if self.deframer.take_byte() {
                continue;
            }
            match self.examine() {
                None => {}
                Some(end) => return Some(self.event(end)),
            }
        }
    }

    /// The bytes of the frame that was just returned, less their FCS, if that is the right one for
    /// IEC framing. The FCS kept up with the bytes, so this costs the same for any length.
    #[inline(always)]
    pub fn checked_bytes(&self) -> Option<&[u8]> {
        let (covered, _) = self.deframer.bytes().split_last_chunk::<2>()?;
        (self.deframer.error.is_none() && self.deframer.fcs.is_right()).then_some(covered)
    }

    /// The whole bytes of the activity that is open, or that has just ended.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        self.deframer.bytes()
    }

    /// Whether the frame that was just returned came after noise that spanned a question's length,
    /// pauses included. Frames that collide look like such noise, so the frame may answer a question
    /// that was not heard.
    #[inline]
    pub const fn followed_long_noise(&self) -> bool {
        self.followed_long_noise
    }

    /// Takes the bytes that begin before `until` from the front of `piece` without reading them, as
    /// for the echo of one's own frame. Activity that is open ends as
    /// [`LineError::Overrun`](crate::LineError::Overrun).
    pub fn skip(&mut self, piece: &mut &[u8], until: Instant) {
        while let Some(skipped @ [.., last]) =
            piece.split_off(..self.clock.bytes_before(until).min(piece.len()))
        {
            self.clock.advance(skipped.len());
            self.levels = u32::from(last & 1).wrapping_neg();
            self.pass_unread();
        }
    }

    fn pass_unread(&mut self) {
        if self.deframer.is_active() {
            self.deframer.interrupt();
        } else {
            self.deframer.forget();
            self.stop_clock();
        }
    }

    /// Some of the stream was lost, and its next byte begins at `resume`.
    ///
    /// Anything may have been on the line meanwhile. So the gap is reported as activity, which
    /// ends as [`LineError::Overrun`](crate::LineError::Overrun) when the line is quiet or the next
    /// frame begins.
    pub fn handle_overrun(&mut self, resume: Instant) {
        if !self.deframer.is_active() {
            self.start = self.announced_until();
        }
        self.start = self.start.min(resume);
        self.deframer.interrupt();
        self.step = Step::RUNNING;
        self.clock.restart(resume);
    }

    /// The stream's time: that of the next byte.
    #[inline]
    pub fn now(&self) -> Instant {
        self.clock.now()
    }

    /// All activity that began before this time has been announced. It is [`now`](Self::now),
    /// unless edges have come that may be a frame's first.
    #[inline]
    pub fn announced_until(&self) -> Instant {
        match self.deframer.undecided_halves() {
            0 => self.now(),
            halves => self.time_before(halves),
        }
    }

    /// Whether an `Activity` has come, and its end has not.
    #[inline]
    pub fn is_active(&self) -> bool {
        self.deframer.is_active()
    }

    /// The bus's bit rate.
    pub const fn rate(&self) -> BitRate {
        self.rate
    }

    /// What the receiver has seen so far. It loses no event.
    pub const fn counters(&self) -> LineCounters {
        self.deframer.counters
    }

    /// Takes samples until the deframer has a step to do.
    #[inline(always)]
    fn take_samples(&mut self, table: &SampleTable, piece: &mut &[u8]) {
        let (mut levels, mut step) = (self.levels, self.step);
        let Deframer { mut history, mut owed, .. } = self.deframer;
        let mut bytes = piece.iter();
        for &byte in &mut bytes {
            levels = levels << 8 | u32::from(byte);
            step = table.step(step, levels);
            history = history << step.count() ^ step.transitions();
            owed -= step.count() as i32;
            if owed <= 0 {
                break;
            }
        }
        *piece = bytes.as_slice();
        (self.levels, self.step) = (levels, step);
        (self.deframer.history, self.deframer.owed) = (history, owed);
    }

    /// Takes half-bits until the deframer has a step to do.
    #[inline(always)]
    fn take_half_bits(&mut self, piece: &mut &[u8]) {
        while self.deframer.owed > 0
            && let Some(&byte) = piece.split_off_first()
        {
            self.levels = self.levels << 8 | u32::from(byte);
            let transitions = (self.levels ^ self.levels >> 1) & 0xff;
            self.deframer.history = self.deframer.history << 8 | transitions << 1;
            self.deframer.owed -= 8;
        }
    }

    /// Lets the deframer do a step, and puts a time on what it finds.
    #[inline(never)]
    fn examine(&mut self) -> Option<Option<Instant>> {
        let (table, levels, inverted) = (self.table, self.levels, self.inverted);
        let is_high = || table.map_or(levels & 1 != 0, |table| table.is_high(levels)) != inverted;
        let found = match self.deframer.step(is_high) {
            Found::Nothing => None,
            Found::Restart => Some(None),
            Found::Start(ago) => {
                self.start = self.time_before(ago);
                Some(None)
            }
            Found::End(ago) => {
                self.followed_long_noise = matches!(self.noise, Noise::Long);
                self.noise = Noise::None;
                Some(Some(self.time_before(ago).max(self.start)))
            }
            Found::Noise { first, last } => {
                self.note_noise(first, last);
                None
            }
            Found::StartInNoise { noise, start } => {
                self.note_noise(noise, start);
                self.start = self.time_before(start);
                Some(None)
            }
        };
        if self.deframer.is_still() {
            self.stop_clock();
        }
        found
    }

    /// Notes noise from `first` to `last` half-bits ago.
    #[inline(always)]
    fn note_noise(&mut self, first: u32, last: u32) {
        if !matches!(self.noise, Noise::Long) {
            self.measure_noise(first, last);
        }
    }

    #[inline(never)]
    fn measure_noise(&mut self, first: u32, last: u32) {
        let question_before_last = last + QUESTION_HALVES;
        self.noise = match self.noise {
            _ if first >= question_before_last => Noise::Long,
            Noise::None => Noise::Since(self.time_before(first)),
            Noise::Since(at) if self.time_before(question_before_last) >= at => Noise::Long,
            noise => noise,
        };
    }

    /// The start of activity, or with `end` its end.
    #[inline(always)]
    fn event(&mut self, end: Option<Instant>) -> LineEvent<'_> {
        let start = self.start;
        let Some(end) = end else { return LineEvent::Activity { start } };
        self.start = end;
        let bytes = self.deframer.bytes();
        match self.deframer.error {
            None => LineEvent::Frame { bytes, start, end },
            Some(error) => LineEvent::Damaged { error, bytes, start, end },
        }
    }

    /// Stops the recovered clock on a still line, so that the next frame's first edge sets it.
    #[inline(always)]
    fn stop_clock(&mut self) {
        if self.table.is_some() {
            self.step = Step::STOPPED;
            self.deframer.wait_for_preamble();
        }
    }

    /// The time `halves` half-bits before the end of the newest.
    #[inline(always)]
    fn time_before(&self, halves: u32) -> Instant {
        let mut nanos = halves * self.half_bit_nanos;
        if let Some(table) = self.table {
            // The lag runs from the middle of the newest half-bit, so its end may be yet to come.
            nanos = (nanos + table.lag(self.step)).saturating_sub(self.half_bit_nanos / 2);
        }
        self.now() - Duration::from_nanos(nanos.into())
    }
}
