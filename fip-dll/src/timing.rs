//! What every node of one bus must agree on.

use crate::frame::{ADDRESSES_LEN, OVERHEAD};
use crate::{BitRate, Duration, Fcs, Frame, Framing, MAX_MESSAGE_LEN, microfip};
use crate::{Identifier, MessageAddress, SendError};

/// A receiver needs a few bits of preamble before it reports activity.
const DETECTION_BITS: u32 = 16;
const LONGEST_SILENCE: Duration = Duration::from_secs(1);

/// The rate, framing, delays and retry count of a bus.
///
/// *Turnaround* is the gap from the end of one frame to the start of the next. *Silence* is how
/// long a node waits for an answer to begin.
///
/// ```
/// use fip_dll::{BitRate, Duration, Timing};
///
/// let (turnaround, silence) = (Duration::from_micros(20), Duration::from_micros(96));
/// let timing = Timing::new(BitRate::MBPS_2_5, turnaround, silence)?;
/// assert_eq!(timing.variable_transaction(4), Duration::from_nanos(97_600));
/// # Ok::<(), fip_dll::TimingError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Timing {
    rate: BitRate,
    framing: Framing,
    retries: u8,
    has_late_repeats: bool,
    has_microfip_limits: bool,
    // In nanoseconds, which fit a register. All but the first two are kept ready for the run-time paths.
    turnaround: u32,
    silence: u32,
    too_late_to_answer: u32,
    longest_activity: u32,
    /// Rounded down.
    bit: u32,
    /// Rounded to the nearest.
    byte: u32,
    /// A preamble and both delimiters.
    delimiters: u32,
}

/// Delays that no bus can run with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum TimingError {
    /// Two frames would run into each other.
    #[error("the turnaround must be at least two bit times ({least}), not {found}")]
    TurnaroundTooShort {
        /// Two bit times.
        least: Duration,
        /// The turnaround given.
        found: Duration,
    },
    /// No answer could begin in time.
    #[error("the silence time must be longer than the turnaround ({turnaround}), not {found}")]
    SilenceTooShort {
        /// The turnaround given.
        turnaround: Duration,
        /// The silence time given.
        found: Duration,
    },
    /// The silence time is over its limit.
    #[error("the silence time must be at most 1 s, not {found}")]
    SilenceTooLong {
        /// The silence time given.
        found: Duration,
    },
}

impl Timing {
    /// The usual delays at 31.25 kbit/s: 480 µs and 4096 µs.
    pub const KBPS_31_25: Self = Self::preset(BitRate::KBPS_31_25, 480_000, 4_096_000);
    /// The usual delays at 1 Mbit/s: 14 µs and 150 µs.
    pub const MBPS_1: Self = Self::preset(BitRate::MBPS_1, 14_000, 150_000);
    /// The usual delays at 2.5 Mbit/s: 13.5 µs and 96 µs.
    pub const MBPS_2_5: Self = Self::preset(BitRate::MBPS_2_5, 13_500, 96_000);
    /// FIPSENSOR's delays at 1 Mbit/s: 41 µs and 290 µs.
    pub const SLOW_FIP: Self = Self::preset(BitRate::MBPS_1, 41_000, 290_000);

    const fn preset(rate: BitRate, turnaround: u32, silence: u32) -> Self {
        const fn nanos(rate: BitRate, bits: u32) -> u32 {
            rate.duration_of_bits(bits).as_nanos() as u32
        }
        let noticed = silence.saturating_sub(nanos(rate, DETECTION_BITS));
        let longest_frame = nanos(rate, Framing::Iec.frame_bits(fip_phy::MAX_RECEIVED_LEN));
        Self {
            rate,
            framing: Framing::Iec,
            retries: 2,
            has_late_repeats: false,
            has_microfip_limits: false,
            turnaround,
            silence,
            too_late_to_answer: 1 + if noticed > turnaround { noticed } else { turnaround },
            bit: nanos(rate, 1024) / 1024,
            byte: nanos(rate, 8),
            delimiters: nanos(rate, Framing::Iec.frame_bits(0)),
            longest_activity: longest_frame.saturating_add(silence),
        }
    }

    /// Any delays, with IEC framing and two retries.
    ///
    /// # Errors
    ///
    /// The turnaround is under two bit times, or the silence time is no longer than the turnaround
    /// or over a second.
    pub const fn new(
        rate: BitRate,
        turnaround: Duration,
        silence: Duration,
    ) -> Result<Self, TimingError> {
        let least = rate.duration_of_bits(2);
        if turnaround.as_nanos() < least.as_nanos() {
            Err(TimingError::TurnaroundTooShort { least, found: turnaround })
        } else if silence.as_nanos() <= turnaround.as_nanos() {
            Err(TimingError::SilenceTooShort { turnaround, found: silence })
        } else if silence.as_nanos() > LONGEST_SILENCE.as_nanos() {
            Err(TimingError::SilenceTooLong { found: silence })
        } else {
            Ok(Self::preset(rate, turnaround.as_nanos() as u32, silence.as_nanos() as u32))
        }
    }

    /// The usual delays at a standard rate. At any other, assumed: those of the nearest standard
    /// rate below it (of 31.25 kbit/s, for the slowest), kept the same in bit times.
    pub const fn usual(rate: BitRate) -> Self {
        let model = match rate.bits_per_second() {
            ..1_000_000 => Self::KBPS_31_25,
            1_000_000..2_500_000 => Self::MBPS_1,
            _ => Self::MBPS_2_5,
        };
        let (from, to) = (model.rate.bits_per_second() as u64, rate.bits_per_second() as u64);
        let to = if to == 0 { 1 } else { to };
        let turnaround = model.turnaround as u64 * from / to;
        Self::preset(rate, turnaround as u32, (model.silence as u64 * from / to) as u32)
    }

    /// Changes the framing.
    #[must_use]
    pub const fn with_framing(self, framing: Framing) -> Self {
        let delimiters = self.rate.duration_of_bits(framing.frame_bits(0)).as_nanos() as u32;
        Self { framing, delimiters, ..self }
    }

    /// Changes how many times a source repeats a message that gets no acknowledgement.
    #[must_use]
    pub const fn with_retries(self, retries: u8) -> Self {
        Self { retries, ..self }
    }

    /// For a bus with sources that repeat an unconfirmed message in a later transaction, with the
    /// same even/odd bit. That such sources exist, and how they behave, is **assumed**.
    ///
    /// A receiver then remembers the last acknowledged message from each of its 8 latest sources.
    /// One with the same bit, destination and data is acknowledged, and not delivered again.
    ///
    /// The price is that a new message is lost if it looks just the same. That takes equal data, and
    /// a source that has restarted or whose message in between the receiver did not hear. Give this
    /// setting to every station of the bus, so that each alternates the bit for each of its
    /// source identifiers apart. Two whose bytes, XORed together, are equal modulo 32 share one bit.
    #[must_use]
    pub const fn with_late_repeats(self) -> Self {
        Self { has_late_repeats: true, ..self }
    }

    /// Keeps the bus's messages within what a MICROFIP can do: at most one repeat, 122 bytes, and
    /// the LSAPs 0x0000 to 0x0FFF or broadcast. A station refuses to send any other, and an arbiter
    /// allows no time for longer ones. For no repeat at all, add `with_retries(0)`.
    ///
    /// ```
    /// let timing = fip_dll::Timing::MBPS_1.with_microfip_limits();
    /// assert_eq!((timing.retries(), timing.longest_message()), (1, 122));
    /// ```
    #[must_use]
    pub const fn with_microfip_limits(self) -> Self {
        let retries = if self.retries == 0 { 0 } else { microfip::MOST_RETRIES };
        Self { retries, has_microfip_limits: true, ..self }
    }

    /// Whether messages keep to [MICROFIP's limits](Self::with_microfip_limits).
    pub const fn has_microfip_limits(&self) -> bool {
        self.has_microfip_limits
    }

    /// Refuses a message that is outside MICROFIP's limits, on a bus that keeps to them.
    #[doc(hidden)]
    #[inline]
    pub fn check_message(
        &self,
        source: Identifier,
        destination: MessageAddress,
        len: usize,
    ) -> Result<(), SendError> {
        if self.has_microfip_limits {
            microfip::check_message(source, destination, len)
        } else {
            Ok(())
        }
    }

    /// The most bytes that a station sends in a message: 256, or 122 within MICROFIP's limits.
    pub const fn longest_message(&self) -> usize {
        if self.has_microfip_limits { microfip::LONGEST_MESSAGE } else { MAX_MESSAGE_LEN }
    }

    /// Whether a source may repeat a message in a later transaction.
    pub const fn has_late_repeats(&self) -> bool {
        self.has_late_repeats
    }

    /// The bit rate.
    pub const fn rate(&self) -> BitRate {
        self.rate
    }

    /// The framing.
    pub const fn framing(&self) -> Framing {
        self.framing
    }

    /// How many times a source repeats a message that gets no acknowledgement.
    pub const fn retries(&self) -> u8 {
        self.retries
    }

    /// The gap that this node leaves after a frame.
    pub const fn turnaround(&self) -> Duration {
        Duration::from_nanos(self.turnaround as u64)
    }

    /// How long this node waits for an answer to begin.
    pub const fn silence(&self) -> Duration {
        Duration::from_nanos(self.silence as u64)
    }

    /// How long `frame` occupies the line.
    #[inline]
    pub fn frame_duration(&self, frame: &Frame<'_>) -> Duration {
        self.duration_of_bytes(frame.wire_len(Fcs::Included))
    }

    /// From the start of an ID_DAT to the start of the next question, when the answer carries
    /// `data_len` bytes (a value's PDU header and status included) and comes after one turnaround.
    pub fn variable_transaction(&self, data_len: usize) -> Duration {
        self.question() + self.turnaround() * 2 + self.answer(data_len)
    }

    /// From the start of a question that nobody answers to the start of the next.
    pub fn unanswered_transaction(&self) -> Duration {
        self.question() + self.silence()
    }

    /// The longest that an ID_DAT or ID_RQ can take, with an answer of up to `data_len` bytes that
    /// begins as late as it may.
    pub fn worst_variable_transaction(&self, data_len: usize) -> Duration {
        self.unanswered_transaction() + self.answer(data_len) + self.turnaround()
    }

    /// The longest that an ID_MSG can take, for a message of up to `message_len` bytes: every
    /// repeat is used, every frame begins as late as it may, and the RP_FIN is damaged.
    pub fn worst_message_transaction(&self, message_len: usize) -> Duration {
        let message = self.answer(message_len.saturating_add(ADDRESSES_LEN));
        let (short_frame, two_silences) = (self.answer(0), self.silence() * 2);
        // A late, damaged acknowledgement, the wait for another, and a late repeat.
        let attempt = message + short_frame + self.silence() * 3;
        self.unanswered_transaction()
            + attempt * (u32::from(self.retries) + 1)
            + short_frame
            + two_silences
    }

    /// From how long after the last frame a station no longer starts to answer: the others must
    /// notice before their silence time ends.
    #[inline]
    pub(crate) fn too_late_to_answer(&self) -> Duration {
        Duration::from_nanos(self.too_late_to_answer.into())
    }

    /// How long up to 4,000 bits last, with the bit time rounded down to a nanosecond.
    #[inline]
    pub(crate) const fn nanos_of_bits(&self, count: u32) -> u32 {
        self.bit.wrapping_mul(count)
    }

    /// The same, as a duration.
    #[inline]
    pub(crate) const fn bits(&self, count: u32) -> Duration {
        Duration::from_nanos(self.nanos_of_bits(count) as u64)
    }

    /// [`frame_duration`](Self::frame_duration) for a frame within the protocol's limits. It needs
    /// no 64-bit multiplication, which the smallest processors lack. It is exact at the standard rates,
    /// and within half a nanosecond a byte at others.
    #[inline]
    pub(crate) fn sent_duration(&self, frame: &Frame<'_>) -> Duration {
        let len = frame.wire_len(Fcs::Included) as u32;
        Duration::from_nanos(len.wrapping_mul(self.byte).wrapping_add(self.delimiters).into())
    }

    /// From the end of a message to the end of an acknowledgement that begins as late as it may.
    pub(crate) fn longest_acknowledgement(&self) -> Duration {
        // Both are kept in 32 bits, so their sum cannot overflow.
        Duration::from_nanos(
            self.silence().as_nanos() + self.sent_duration(&Frame::RpFin).as_nanos(),
        )
    }

    /// How long activity can last before a receiver must have closed it.
    pub(crate) fn longest_activity(&self) -> Duration {
        Duration::from_nanos(self.longest_activity.into())
    }

    fn question(&self) -> Duration {
        self.answer(2)
    }

    fn answer(&self, payload_len: usize) -> Duration {
        self.duration_of_bytes(payload_len.saturating_add(OVERHEAD))
    }

    #[inline]
    fn duration_of_bytes(&self, len: usize) -> Duration {
        self.rate.duration_of_bits(self.framing.frame_bits(len))
    }
}
