//! The receiver for firmware that hands over its input every few microseconds.

use super::clock::StreamClock;
use super::deframer::{Deframer, Found};
use super::noise::NoiseSpan;
use super::sample_table::{Recovery, SampleTable};
use crate::{BitRate, Duration, Framing, Instant, LineCounters, LineEvent, Polarity, RunningFcs};

/// The most bytes of samples in a group. The deframer can take a step after each group.
const GROUP_LEN: usize = 4;
/// No frame is said to start later than this. The stream's clock saturates at the end of time, and
/// without this margin a frame there could seem to end before it began.
const LATEST_START: Instant = Instant::from_nanos(u64::MAX - (1 << 31));

/// What a step leaves to report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Report {
    Nothing,
    Start,
    End,
}

/// Finds and checks frames in a stream of samples or half-bits, in real time.
///
/// The stream has 8 levels to a byte: the first in the highest bit, 1 for high. It may be cut into
/// pieces of any size. A call has a small fixed cost, and each byte a bounded one: noise and damage
/// cost no more than frames do, and the FCS is ready when the frame ends.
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
    inverted: bool,
    /// Whether long noise came before the activity that ended last.
    followed_long_noise: bool,
    recovery: Recovery,
    /// `None` if the levels are half-bits.
    table: Option<&'static SampleTable>,
    half_bit_nanos: u32,
    clock: StreamClock,
    /// When the latest activity ended, once it has.
    end: Instant,
    deframer: Deframer,
    /// When the latest activity began.
    start: Instant,
    noise: NoiseSpan,
    rate: BitRate,
}

impl StreamReceiver {
    /// A receiver for samples at the rates of `table`, the first taken at `start`.
    pub const fn for_samples(
        table: &'static SampleTable,
        framing: Framing,
        start: Instant,
    ) -> Self {
        let mut deframer = Deframer::new(framing, table.most_halves_in(GROUP_LEN));
        deframer.wait_for_preamble();
        Self {
            table: Some(table),
            deframer,
            clock: StreamClock::new(start, table.sample_hertz() as u32),
            ..Self::for_half_bits(table.rate(), framing, start)
        }
    }

    /// A receiver for half-bits from hardware that has recovered the clock, the first beginning at
    /// `start`.
    pub const fn for_half_bits(rate: BitRate, framing: Framing, start: Instant) -> Self {
        Self {
            deframer: Deframer::new(framing, u8::BITS),
            recovery: Recovery::new(0),
            table: None,
            half_bit_nanos: rate.duration_of_half_bits(1).as_nanos() as u32,
            inverted: false,
            start,
            end: start,
            clock: StreamClock::new(start, 2 * rate.bits_per_second()),
            noise: NoiseSpan::None,
            followed_long_noise: false,
            rate,
        }
    }

    /// Sets which way up the signal is. Frames the other way up are reported as
    /// [`LineError::Inverted`](crate::LineError::Inverted).
    #[must_use]
    pub const fn with_polarity(mut self, polarity: Polarity) -> Self {
        self.inverted = matches!(polarity, Polarity::Inverted);
        self.recovery = Recovery::new(self.inverted as u8);
        self
    }

    /// Takes bytes from the front of `piece` up to the next event, and returns that event. Call it
    /// until it returns `None`, which means that the piece is used up.
    #[inline(always)]
    pub fn receive(&mut self, piece: &mut &[u8]) -> Option<LineEvent<'_>> {
        match self.take(piece) {
            Report::Nothing => None,
            Report::Start => Some(LineEvent::Activity { start: self.start }),
            Report::End => {
                let (bytes, start, end) = (self.deframer.bytes(), self.start, self.end);
                Some(match self.deframer.error {
                    None => LineEvent::Frame { bytes, start, end },
                    Some(error) => LineEvent::Damaged { error, bytes, start, end },
                })
            }
        }
    }

    /// The FCS over all of [`bytes`](Self::bytes), which has kept up with them.
    #[inline(always)]
    pub const fn fcs(&self) -> RunningFcs {
        self.deframer.fcs
    }

    /// The bytes of the frame that was just returned, less their FCS, if that is the right one for
    /// IEC framing. This costs the same for any length.
    #[inline(always)]
    pub fn checked_bytes(&self) -> Option<&[u8]> {
        let (covered, _) = self.bytes().split_last_chunk::<2>()?;
        (self.deframer.error.is_none() && self.fcs().is_right()).then_some(covered)
    }

    /// The whole bytes of the activity that is open, or that has just ended.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        self.deframer.bytes()
    }

    /// Whether the frame that was just returned came after noise as long as a question.
    ///
    /// Frames that collide look like such noise, so the frame may answer a question that was not
    /// heard. The noise is measured from its first edge to its last, pauses included. If it had
    /// more than one burst, it is measured up to the frame's start.
    #[inline]
    pub const fn followed_long_noise(&self) -> bool {
        self.followed_long_noise
    }

    /// Leaves the noise so far out of [`followed_long_noise`](Self::followed_long_noise). Call it on
    /// sending a question: if no echo comes, nothing else parts that noise from the answer.
    #[inline]
    pub const fn forget_noise(&mut self) {
        self.noise = NoiseSpan::None;
    }

    /// Takes the bytes that begin before `until` from the front of `piece` without reading them, as
    /// for the echo of one's own frame. Activity that is open ends as
    /// [`LineError::Overrun`](crate::LineError::Overrun).
    pub fn skip(&mut self, piece: &mut &[u8], until: Instant) {
        while !piece.is_empty()
            && let Some(skipped @ [.., last]) =
                piece.split_off(..self.clock.bytes_before(until, piece.len()))
        {
            self.clock.advance(skipped.len());
            self.recovery.last_byte = *last;
            self.pass_unread();
        }
    }

    /// As [`skip`](Self::skip), for bytes that were lost but would have been skipped anyway. The
    /// next byte begins at `resume`.
    pub fn skip_to(&mut self, resume: Instant) {
        self.resume_at(resume);
        self.pass_unread();
    }

    /// Makes `resume` the time of the next byte. If that sets the clock back, the last activity's
    /// times move back too, so that they do not lie in the future.
    fn resume_at(&mut self, resume: Instant) {
        self.clock.restart(resume);
        (self.start, self.end) = (self.start.min(resume), self.end.min(resume));
    }

    /// Tells the deframer that some input went by unread.
    fn pass_unread(&mut self) {
        if self.deframer.is_active() {
            self.deframer.spoil();
            self.recovery.start_clock();
        } else {
            self.deframer.forget();
            self.stop_clock_if_still();
        }
    }

    /// Some of the stream was lost, and its next byte begins at `resume`.
    ///
    /// Any open activity ends there, as [`LineError::Overrun`](crate::LineError::Overrun). A frame
    /// may have begun in the gap, so new activity begins there too. That ends in the same way, when
    /// the line is quiet or the next frame begins.
    pub fn handle_overrun(&mut self, resume: Instant) {
        self.deframer.interrupt();
        self.recovery.start_clock();
        self.resume_at(resume);
    }

    /// Corrects the stream's time, so that the next byte begins at `next`. Nothing is lost.
    ///
    /// Half-bits on a recovered clock need this, since that clock follows each sender and drifts from
    /// yours. So do samples whose clock is not the one that tells your time. Correct it often, by
    /// less than a bit time.
    pub fn set_now(&mut self, next: Instant) {
        self.clock.restart(next);
    }

    /// The stream's time: that of the next byte.
    #[inline]
    pub fn now(&self) -> Instant {
        self.clock.now()
    }

    /// How many of the next `most` bytes surely begin before `until`. It is at least one if the next
    /// byte does, and may be as little as half of the true number. It is never over 256.
    ///
    /// ```
    /// use fip_phy::{BitRate, Framing, Instant, StreamReceiver};
    ///
    /// // A byte of half-bits lasts 4 µs.
    /// let receiver = StreamReceiver::for_half_bits(BitRate::MBPS_1, Framing::Iec, Instant::ZERO);
    /// assert!((8..=16).contains(&receiver.bytes_before(Instant::from_micros(64), 100)));
    /// assert_eq!(receiver.bytes_before(Instant::ZERO, 100), 0);
    /// ```
    pub fn bytes_before(&self, until: Instant, most: usize) -> usize {
        self.clock.bytes_before(until, most)
    }

    /// All activity that began before this time has been announced. It is [`now`](Self::now),
    /// unless edges have come that may be a frame's first.
    #[inline(never)]
    pub fn announced_until(&self) -> Instant {
        match self.deframer.undecided_halves() {
            0 => self.now(),
            halves => self.time_before_outlined(halves),
        }
    }

    /// Whether an `Activity` has come, and its end has not.
    #[inline]
    pub fn is_active(&self) -> bool {
        self.deframer.is_active()
    }

    /// Whether the line is at rest, with no activity open and no edge that may yet begin any.
    #[inline(always)]
    pub fn is_still(&self) -> bool {
        self.deframer.is_still()
    }

    /// The bus's bit rate.
    pub const fn rate(&self) -> BitRate {
        self.rate
    }

    /// Whether the stream is of samples, not half-bits.
    pub const fn takes_samples(&self) -> bool {
        self.table.is_some()
    }

    /// The bus's framing.
    pub const fn framing(&self) -> Framing {
        self.deframer.framing
    }

    /// What the receiver has seen so far. It loses no event.
    pub const fn counters(&self) -> LineCounters {
        self.deframer.counters
    }

    /// Takes bytes up to the next thing to report.
    ///
    /// Most pieces are one group in which nothing happens, and those never enter a loop.
    #[inline(always)]
    fn take(&mut self, piece: &mut &[u8]) -> Report {
        if self.deframer.owed > 0 && piece.len() <= GROUP_LEN {
            *piece = self.take_group(piece);
            if self.deframer.owed > 0 && piece.is_empty() {
                return Report::Nothing;
            }
        }
        // A frame's end is checked for here, outside the loop, because an answer may be due and the
        // loop is slower.
        if self.reaches_end_delimiter() {
            return Report::End;
        }
        // With a copy, the caller's `piece` can stay in registers.
        let mut rest = *piece;
        let report = self.take_until_report(&mut rest);
        *piece = rest;
        report
    }

    #[inline(never)]
    fn take_until_report(&mut self, piece: &mut &[u8]) -> Report {
        loop {
            if self.deframer.owed <= 0 {
                match self.decide() {
                    Report::Nothing => {}
                    report => return report,
                }
            } else if piece.is_empty() {
                return Report::Nothing;
            } else {
                *piece = self.take_groups(piece);
            }
            if self.reaches_end_delimiter() {
                return Report::End;
            }
        }
    }

    #[inline(always)]
    fn reaches_end_delimiter(&mut self) -> bool {
        self.deframer.owed <= 0 && self.deframer.is_in_body() && self.take_end_delimiter()
    }

    /// Takes bytes until the deframer has something to decide, and returns the rest.
    #[inline(always)]
    fn take_groups<'a>(&mut self, mut piece: &'a [u8]) -> &'a [u8] {
        if let Some(table) = self.table {
            if self.recovery.is_stopped() {
                piece = self.pass_still_line(piece);
            }
            while let Some((group, rest)) = piece.split_first_chunk::<GROUP_LEN>() {
                self.take_samples(table, group);
                if self.deframer.owed <= 0 {
                    return rest;
                }
                piece = rest;
            }
        }
        if piece.is_empty() { piece } else { self.take_short_group(piece) }
    }

    #[inline(never)]
    fn take_short_group<'a>(&mut self, piece: &'a [u8]) -> &'a [u8] {
        self.take_group(piece)
    }

    /// Passes over samples with no edge while the clock is stopped, and returns the rest. A receiver
    /// that has fallen behind catches up here, between two frames.
    #[inline(never)]
    fn pass_still_line<'a>(&mut self, piece: &'a [u8]) -> &'a [u8] {
        let still = self.recovery.level_mask();
        let (groups, _) = piece.as_chunks::<GROUP_LEN>();
        let is_still = |group: &&[u8; GROUP_LEN]| group.iter().all(|&byte| byte == still);
        let len = groups.iter().take_while(is_still).count() * GROUP_LEN;
        self.clock.advance(len);
        piece.get(len..).unwrap_or_default()
    }

    /// Takes as many bytes as the deframer has room for, and returns the rest.
    #[inline(always)]
    fn take_group<'a>(&mut self, piece: &'a [u8]) -> &'a [u8] {
        let Some(table) = self.table else {
            let Some((&byte, rest)) = piece.split_first() else { return piece };
            self.take_half_bits(byte);
            return rest;
        };
        if let Some((group, rest)) = piece.split_first_chunk::<GROUP_LEN>() {
            self.take_samples(table, group);
            rest
        } else if let Some((group, rest)) = piece.split_first_chunk::<2>() {
            self.take_samples(table, group);
            rest
        } else if let Some((group, rest)) = piece.split_first_chunk::<1>() {
            self.take_samples(table, group);
            rest
        } else {
            piece
        }
    }

    /// Takes one group of samples. The length is a constant so that the loop is unrolled: with a
    /// loop, the compiler runs out of a Cortex-M0's registers.
    #[inline(never)]
    fn take_samples<const LEN: usize>(&mut self, table: &SampleTable, bytes: &[u8; LEN]) {
        let (transitions, count) = table.recover(&mut self.recovery, bytes);
        let has_paused = match LEN {
            GROUP_LEN => self.deframer.take::<true>(transitions, count),
            _ => self.deframer.take::<false>(transitions, count),
        };
        if has_paused {
            self.recovery.stop_clock();
        }
        self.clock.advance(LEN);
    }

    #[inline(never)]
    fn take_half_bits(&mut self, byte: u8) {
        let before = core::mem::replace(&mut self.recovery.last_byte, byte);
        self.deframer.take::<false>(u32::from(byte ^ (byte >> 1 | before << 7)) << 1, u8::BITS);
        self.clock.advance(1);
    }

    /// Ends the frame, if what follows its last byte is an end delimiter.
    #[inline(never)]
    fn take_end_delimiter(&mut self) -> bool {
        let Some(ago) = self.deframer.take_end_delimiter() else { return false };
        self.note_end(self.time_before(ago));
        true
    }

    /// Lets the deframer act on anything but a sound frame's body, and puts a time on what it finds.
    #[inline(never)]
    fn decide(&mut self) -> Report {
        let is_high = (self.recovery.last_byte & 1 != 0) != self.inverted;
        let ago = match self.deframer.decide(is_high) {
            Found::Nothing => {
                self.stop_clock_if_still();
                return Report::Nothing;
            }
            Found::Noise { first, last } => {
                self.note_noise(first, last);
                self.stop_clock_if_still();
                return Report::Nothing;
            }
            Found::End(ago) => {
                // The times of damage are estimates, so the end could come out before the start.
                self.note_end(self.time_before_outlined(ago).max(self.start));
                return Report::End;
            }
            Found::Restart => {
                self.start = self.end.min(LATEST_START);
                return Report::Start;
            }
            Found::StartInNoise { noise, start } => {
                self.note_noise(noise, start);
                start
            }
            Found::Start(ago) => ago,
        };
        // In NF C framing, the edge that returned the line to rest after the last frame can be
        // mistaken for this frame's first. So this frame starts at least a half-bit after the last
        // one's end, which covers the error in that end.
        let has_margin = self.framing() == Framing::NfC && self.end != self.start;
        let margin = Duration::from_nanos(if has_margin { self.half_bit_nanos.into() } else { 0 });
        self.start = self.time_before_outlined(ago).max(self.end + margin).min(LATEST_START);
        Report::Start
    }

    #[inline(always)]
    fn note_end(&mut self, end: Instant) {
        self.followed_long_noise = matches!(self.noise, NoiseSpan::Long);
        self.noise = NoiseSpan::None;
        self.end = end;
        self.stop_clock_if_still();
    }

    /// Notes noise from `first` to `last` half-bits ago.
    #[inline(never)]
    fn note_noise(&mut self, first: u32, last: u32) {
        let span = self.noise;
        self.noise =
            span.with_burst(first, last, self.half_bit_nanos, |ago| self.time_before_outlined(ago));
    }

    /// Stops the recovered clock on a still line, so that the next frame's first edge sets it.
    #[inline(always)]
    fn stop_clock_if_still(&mut self) {
        if self.deframer.is_still() && self.table.is_some() {
            self.recovery.stop_clock();
            self.deframer.wait_for_preamble();
        }
    }

    /// `time_before` without inlining, which saves code wherever no answer is waiting.
    #[inline(never)]
    fn time_before_outlined(&self, halves: u32) -> Instant {
        self.time_before(halves)
    }

    /// The time `halves` half-bits before the end of the newest.
    #[inline(always)]
    fn time_before(&self, halves: u32) -> Instant {
        let lag = self.table.map_or(0, |table| table.lag(self.recovery));
        self.clock.before_now((halves * self.half_bit_nanos) as i32 + lag)
    }
}
