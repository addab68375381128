//! The receiver for packed half-bits.

use crate::receive::deframer::{ACTIVITY_HALVES, Deframer, Milestone, QUIET_HALVES, State};
use crate::receive::event_queue::count;
use crate::receive::half_bits::bulk_half_bits::decode_data;
use crate::receive::packed::Packed;
use crate::symbols::{BYTE_HALVES, PREAMBLE_HALVES, low_bits};
use crate::time::sample_clock::SampleClock;
use crate::{BitRate, Framing, Instant, LineCounters, LineEvent, Polarity};

/// With fewer half-bits than this left in a piece, reading in bulk costs more than it saves.
const LEAST_BULK_HALVES: usize = 40;

/// Finds frames in packed half-bits, from hardware that has already recovered the clock.
///
/// The stream is unbroken, with 8 half-bits to a byte: the first in the highest bit, 1 for high.
/// A frame may begin at any half-bit, and the stream may be split anywhere. Time passes with the
/// stream, so there is no deadline.
///
/// It is at its fastest with whole frames in each call, which it reads in bulk. Small pieces,
/// damage and noise are read a byte at a time, and cost several times as much, so it is **not for
/// real time**. Firmware that must answer in time should use
/// [`StreamReceiver`](crate::StreamReceiver), which also checks the FCS as the bytes come.
///
/// ```
/// use fip_phy::{BitRate, Encoder, Framing, HalfBitReceiver, Instant, LineEvent};
///
/// let question = [0x03, 0x14, 0x05, 0xe6, 0xa9];
/// let line: Vec<u8> = Encoder::new(BitRate::MBPS_1, Framing::Iec).half_bits(question).collect();
///
/// let mut receiver = HalfBitReceiver::new(BitRate::MBPS_1, Framing::Iec, Instant::ZERO);
/// let mut frames = Vec::new();
/// let mut rest = &line[..];
/// while !rest.is_empty() {
///     rest = &rest[receiver.handle_half_bits(rest)..];
///     while let Some(event) = receiver.poll_event() {
///         if let LineEvent::Frame { bytes, .. } = event {
///             frames.push(bytes.to_vec());
///         }
///     }
/// }
/// assert_eq!(frames, [question]);
/// ```
#[derive(Clone, Debug)]
pub struct HalfBitReceiver {
    /// Half-bits taken so far.
    position: u64,
    /// The half-bit after the first edge since the line was last still, or since the last frame.
    burst_start: u64,
    /// Edges since `burst_start`, up to 2.
    burst_edges: u8,
    /// All ones to turn the input over.
    inversion: u8,
    clock: SampleClock,
    deframer: Deframer,
}

impl HalfBitReceiver {
    /// A receiver for a stream whose first half-bit begins at `start`, after a low line.
    pub const fn new(rate: BitRate, framing: Framing, start: Instant) -> Self {
        Self {
            position: 0,
            burst_start: 0,
            burst_edges: 0,
            inversion: 0,
            clock: SampleClock::new(start, 2 * rate.bits_per_second() as u64),
            deframer: Deframer::new(framing),
        }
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
    pub fn handle_half_bits(&mut self, packed: &[u8]) -> usize {
        let packed = Packed::new(packed, self.inversion);
        // Most small pieces lie wholly inside a frame's data, or wholly between frames.
        let is_small = packed.len() < LEAST_BULK_HALVES && !self.deframer.events.has_end();
        let at = if is_small { self.take_plain_bytes(packed, 0) } else { 0 };
        if at == packed.len() { packed.bytes.len() } else { self.take_piece(packed, at) }
    }

    /// Does the work of [`handle_half_bits`](Self::handle_half_bits) from half-bit `at` on.
    #[inline(never)]
    fn take_piece(&mut self, mut packed: Packed<'_>, mut at: usize) -> usize {
        while at < packed.len() {
            let from = at;
            // Bytes read in bulk would overwrite those of a frame that has not been polled.
            let has_end = self.deframer.events.has_end();
            let may_leap = packed.len() - at >= LEAST_BULK_HALVES;
            if may_leap && self.is_between_bursts() {
                at += self.leap_to_body(packed, at);
            }
            let into_byte = self.deframer.halves_into_byte().filter(|_| may_leap && !has_end);
            if into_byte == Some(0) {
                at += self.leap_to_end(packed, at);
            } else if into_byte.is_none() && at.is_multiple_of(8) && !has_end {
                at += self.take_plain_bytes(packed, at);
            }
            if at == from {
                // Stop at the end of the frame's present byte if a leap can start from there.
                let most = BYTE_HALVES - into_byte.unwrap_or(0);
                let (halves, count) = packed.rest_of_byte(at, most);
                at += self.take_halves(halves, count) as usize;
            }
            if self.deframer.events.has_end() {
                packed.stop_at(at);
                // Most often the line is still for the rest of the byte.
                if self.is_between_bursts() && packed.ends_still(at, self.is_high()) {
                    self.pass_still(packed.len() - at);
                    break;
                }
            }
        }
        packed.bytes.len()
    }

    /// From the start of a byte of the piece, takes those that hold only a still line, or only the
    /// data of a sound or damaged frame. Returns the half-bits taken.
    #[inline(always)]
    fn take_plain_bytes(&mut self, packed: Packed<'_>, at: usize) -> usize {
        if self.is_between_bursts() {
            let still = u8::from(self.is_high()).wrapping_neg() ^ packed.inversion;
            let halves =
                8 * packed.bytes_from(at).iter().take_while(|&&byte| byte == still).count();
            self.pass_still(halves);
            return halves;
        }
        // Data has no pulse long enough to end the burst, so there is no more to note of that.
        let halves = 8 * self.deframer.take_packed_data(packed.bytes_from(at), packed.inversion);
        self.position = self.position.wrapping_add(halves as u64);
        halves
    }

    /// Tells the receiver that the stream has ended, which ends any activity.
    pub fn handle_end(&mut self) {
        let position = self.position;
        for _ in 0..QUIET_HALVES {
            self.push(self.is_high());
        }
        self.position = position;
    }

    /// The oldest event not yet polled.
    ///
    /// A frame's bytes last until the next frame's first byte. An event that is not polled in
    /// time is dropped, and counted in [`LineCounters::events_lost`].
    #[inline]
    pub fn poll_event(&mut self) -> Option<LineEvent<'_>> {
        self.deframer.poll(|index| self.clock.instant(index))
    }

    /// The end of the last half-bit taken.
    pub fn now(&self) -> Instant {
        self.clock.instant(self.position)
    }

    /// What the receiver has seen so far.
    pub fn counters(&self) -> LineCounters {
        self.deframer.events.counters
    }

    #[inline]
    fn is_high(&self) -> bool {
        self.deframer.history & 1 != 0
    }

    #[inline]
    fn is_between_bursts(&self) -> bool {
        self.deframer.state() == State::Idle && self.burst_edges == 0
    }

    /// Between bursts, takes `halves` half-bits with no edge.
    #[inline]
    fn pass_still(&mut self, halves: usize) {
        let (history, shift) = (self.deframer.history, halves.min(31));
        self.deframer.history =
            if self.is_high() { !(!history << shift) } else { history << shift };
        self.position = self.position.wrapping_add(halves as u64);
    }

    /// Takes a still line, and a faultless head after it, in one step. Returns the half-bits taken.
    #[inline]
    fn leap_to_body(&mut self, packed: Packed<'_>, at: usize) -> usize {
        let high = self.is_high();
        let still = packed.next_change(at, high) - at;
        self.pass_still(still);

        // On a line that rests high, the first half-bit has gone by unseen.
        let halves = self.deframer.delimiters.head_halves() - u32::from(high);
        let visible = self.deframer.delimiters.head & u32::MAX >> (32 - halves);
        if packed.levels(at + still, halves) != Some(visible) {
            return still;
        }
        (self.burst_start, self.burst_edges) = (self.position, 2);
        self.deframer.take_head(self.position);
        self.position = self.position.wrapping_add(halves.into());
        still + halves as usize
    }

    /// From a byte boundary, takes all the data and any end delimiter after it in one step.
    /// Returns the half-bits taken.
    #[inline]
    fn leap_to_end(&mut self, packed: Packed<'_>, at: usize) -> usize {
        let len = decode_data(packed, at, self.deframer.room());
        self.deframer.take_bytes(len);
        let mut taken = len * BYTE_HALVES as usize;
        let halves = self.deframer.delimiters.tail_halves();
        if packed.levels(at + taken, halves) == Some(self.deframer.delimiters.tail.into()) {
            taken += halves as usize;
            self.deframer.take_tail(self.position.wrapping_add(taken as u64));
            self.burst_edges = 0;
        }
        self.position = self.position.wrapping_add(taken as u64);
        taken
    }

    /// Takes the first of the `count` lowest half-bits of `halves`, 8 at most, and as many more as
    /// can go in one step. Returns how many it took.
    #[inline(never)]
    fn take_halves(&mut self, halves: u32, count: u32) -> u32 {
        let is_idle = self.deframer.state() == State::Idle;
        let may_announce = is_idle && self.burst_age() < PREAMBLE_HALVES.into();
        let history = self.deframer.history << count | halves;
        let stops = if may_announce { self.deframer.preamble_ends(history) } else { 0 };
        let taken = self.deframer.take_plain(halves, count, stops);
        self.follow_bursts(taken, is_idle);
        let Some(after) = (count - taken).checked_sub(1) else { return taken };
        self.push(halves >> after & 1 != 0);
        taken + 1
    }

    /// Moves past the deframer's latest `halves` half-bits, noting where bursts begin and end.
    #[inline]
    fn follow_bursts(&mut self, halves: u32, is_idle: bool) {
        self.position = self.position.wrapping_add(halves.into());
        // A burst ends with a pulse longer than any in a frame, which is 2 half-bits or 3.
        let edges = self.deframer.history ^ self.deframer.history >> 1;
        let still = !(edges | edges >> 1 | edges >> (self.deframer.delimiters.longest_pulse - 1));
        if self.burst_edges == 2 && still & low_bits(halves) == 0 {
            return;
        }
        for ago in (0..halves).rev() {
            if edges >> ago & 1 != 0 {
                if self.burst_edges == 0 {
                    self.burst_start = self.position.wrapping_sub((ago + 1).into());
                }
                self.burst_edges = (self.burst_edges + 1).min(2);
            } else if still >> ago & 1 != 0 {
                // A burst that raised no event was noise, unless it was the line going to rest.
                count(&mut self.deframer.events.counters.noise, is_idle && self.burst_edges > 1);
                self.burst_edges = 0;
            }
        }
    }

    /// The half-bits since the latest burst began.
    #[inline]
    fn burst_age(&self) -> u64 {
        self.position.wrapping_sub(self.burst_start)
    }

    /// Takes one half-bit, and raises any event that it brings.
    #[inline(never)]
    fn push(&mut self, high: bool) {
        let was_idle = self.deframer.state() == State::Idle;
        let milestone = self.deframer.push(high);
        self.follow_bursts(1, was_idle);
        let burst_age = self.burst_age();
        match milestone {
            Some(Milestone::StartDelimiter) => {
                // The frame began with the burst, or else is taken to have had a whole preamble.
                let age = burst_age.min(self.deframer.delimiters.head_halves().into());
                self.deframer.begin_body(self.position.saturating_sub(age), age == burst_age);
            }
            Some(Milestone::End) => {
                // An end delimiter ends the burst, so that the next frame may follow with no gap. A
                // frame that was given up as too long goes on, and its rest is no preamble.
                if self.deframer.state() == State::Ending {
                    self.burst_edges = 0;
                }
                self.deframer.close(self.position);
            }
            Some(Milestone::Quiet) => {
                self.deframer.close(self.position.saturating_sub(QUIET_HALVES.into()));
            }
            // Data and noise can look like a preamble, so one is announced only at the start of a
            // burst.
            None if was_idle
                && (ACTIVITY_HALVES.into()..=PREAMBLE_HALVES.into()).contains(&burst_age)
                && self.deframer.sees_preamble() =>
            {
                self.deframer.announce(self.burst_start);
            }
            None => {}
        }
    }
}
