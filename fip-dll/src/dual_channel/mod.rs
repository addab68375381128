//! Medium redundancy: one machine on two cables.

mod ear;
mod health;
mod merger;
mod state;

pub use health::{Channel, ChannelCounters, ChannelEvent, ChannelFault};

use fip_phy::LineEvent;

use crate::line::{Stamp, earliest};
use crate::{Damage, Fcs, Frame, Instant, Machine, Reception, Timing, Transmit};
use merger::Merger;

/// Any [`Machine`] on a redundant medium: it sends on both channels, and hears each frame once.
///
/// Drive it as a `Machine`, but name the [`Channel`] of each thing heard, and put each frame from
/// [`poll_transmit`](Self::poll_transmit) on both. No frame is copied or delayed, and each call
/// adds a fixed cost to the machine's own.
///
/// The standard leaves the choice of channel to each station, so this procedure is assumed:
///
/// - The first sound copy of a frame is taken, whichever channel it is on.
/// - Damage on one channel is kept from the machine for as long as the other may bring the frame,
///   but not past the machine's own deadline. An answer is never paired with a question across damage
///   that the other channel cannot rule out, nor if it comes only where a collision, or another
///   frame that was damaged, took the question's place. For a value that comes over 82 bit times after
///   its question, damage on a channel with a station of its own counts too: it may have been the answer.
/// - Report input that was lost as [`LineError::Overrun`](crate::LineError::Overrun). The machine is
///   told of that even if it is on one channel only.
/// - Activity on one channel alone holds the machine up only if an answer is due and that channel
///   has not lately been noisy, or if the other channel is silent or noisy.
/// - A station may be wired to one channel only. Damage where its answer was due is not counted as
///   noise, and once it has been heard, earlier noise on its channel is not held against it.
///
/// # Limits
///
/// - The two copies of a frame must be less than a turnaround apart, and at most 24 bit times.
/// - Babble that begins on a channel with a clean record, just where an answer is due and none
///   comes, looks like that answer. It holds an arbiter up for at most the longest frame: once, or
///   each time if that channel has lately carried frames that the other has not, or if the other
///   has brought no frame since the last such babble.
/// - If one channel is cut just after noise on the other, an answer that comes within the longest frame's
///   time of that noise is taken for more of it. An arbiter may talk over one such answer.
/// - An answer that is up to 24 bit times late is taken if anything began in time on the other
///   channel, as that looks like its copy. No question is so short, so it cannot be another's answer.
/// - A station drops a value that begins within 82 bit times of the end of an earlier unanswered
///   question or of damage, since it could be a slow answer to that. Skew, or babble on one channel
///   that ends just before a question, can put a prompt answer within that time.
/// - *Sound* frames sent out of turn on one channel look like a cut in the other, and are passed
///   on. To shut a channel out, stop passing in what it hears.
///
/// ```
/// use fip_dll::{Channel, Damage, DualChannel, Frame, Identifier, Instant, Requests};
/// use fip_dll::{Station, Timing, Variable, VariableSlot};
///
/// let (timing, id, at) = (Timing::MBPS_1, Identifier(0x0501), Instant::from_micros);
/// let mut node = DualChannel::new(timing, Station::new(timing, [VariableSlot::EMPTY; 1]));
/// node.machine_mut().add(Variable::consumed(id))?;
///
/// // The question survives only on A, and the answer only on B.
/// node.handle_frame(Channel::A, at(64), Frame::IdDat(id));
/// node.handle_damage(Channel::B, at(65), Damage::Unspecified);
/// node.handle_activity(Channel::A, at(78));
/// node.handle_activity(Channel::B, at(79));
/// node.handle_damage(Channel::A, at(134), Damage::Unspecified);
/// node.handle_frame(Channel::B, at(135), Frame::RpDat(Requests::NONE, &[7]));
///
/// assert_eq!(node.machine().read(id)?, [7]);
/// assert_eq!(node.machine().counters().damaged, 0);
/// assert_eq!(node.counters(Channel::A).damaged, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct DualChannel<M> {
    machine: M,
    merger: Merger,
}

impl<M: Machine> DualChannel<M> {
    /// Puts a machine that was made with `timing` on two channels, both taken to be healthy.
    pub const fn new(timing: Timing, machine: M) -> Self {
        Self { machine, merger: Merger::new(timing) }
    }

    /// A frame began on `channel` at `at`. Give it as soon as it is known.
    pub fn handle_activity(&mut self, channel: Channel, at: Instant) {
        self.merger.handle_activity(channel, at, &mut self.machine);
    }

    /// A sound frame ended on `channel` at `end`.
    pub fn handle_frame(&mut self, channel: Channel, end: Instant, frame: Frame<'_>) {
        self.merger.handle_frame(channel, end, frame, &mut self.machine);
    }

    /// Something that was not a sound frame ended on `channel` at `end`.
    pub fn handle_damage(&mut self, channel: Channel, end: Instant, damage: Damage) {
        self.merger.handle_damage(channel, end, damage, &mut self.machine);
    }

    /// Passes an event from the receiver of `channel` to the input that it stands for, checking and
    /// parsing a frame on the way.
    pub fn handle_line_event(&mut self, channel: Channel, event: LineEvent<'_>) {
        match event {
            LineEvent::Activity { start, .. } => self.handle_activity(channel, start),
            LineEvent::Frame { bytes, end, .. } => match Frame::parse(bytes, Fcs::Included) {
                Ok(frame) => self.handle_frame(channel, end, frame),
                Err(error) => self.handle_damage(channel, end, error.into()),
            },
            LineEvent::Damaged { error, end, .. } => self.handle_damage(channel, end, error.into()),
            _ => {}
        }
    }

    /// Passes what the [`EdgeListener`](crate::EdgeListener) of `channel` has heard to the input that
    /// it stands for.
    pub fn handle_reception(&mut self, channel: Channel, reception: Reception<'_>) {
        match reception {
            Reception::Activity(at) => self.handle_activity(channel, at),
            Reception::Frame(end, frame) => self.handle_frame(channel, end, frame),
            Reception::Damage(end, damage) => self.handle_damage(channel, end, damage),
        }
    }

    /// Noise on either channel has held a timeout back until `until`. See [`Machine::handle_noise`].
    pub fn handle_noise(&mut self, until: Instant) {
        self.machine.handle_noise(until);
    }

    /// The frame from the last [`poll_transmit`](Self::poll_transmit) ended at `end`. One call
    /// stands for both channels.
    pub fn handle_transmit_end(&mut self, end: Instant) {
        self.merger.handle_transmit_end(end);
        self.machine.handle_transmit_end(end);
    }

    /// Time has reached `now`. Afterwards the deadline is later than `now`, or there is none.
    pub fn handle_timeout(&mut self, now: Instant) {
        self.merger.handle_timeout(now, &mut self.machine);
        self.machine.handle_timeout(now);
    }

    /// The frame to send on both channels, once.
    pub fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.merger.follow_clock(Stamp::Poll, now);
        let transmit = self.machine.poll_transmit(now)?;
        self.merger.start_sending(&transmit);
        Some(transmit)
    }

    /// When to call [`handle_timeout`](Self::handle_timeout), if no other input comes first.
    pub fn poll_deadline(&self) -> Option<Instant> {
        earliest([self.merger.deadline(), self.machine.poll_deadline()])
    }

    /// Takes the next change in a channel's health. The latest of each channel waits. The machine's
    /// own events are polled through [`machine_mut`](Self::machine_mut).
    pub fn poll_event(&mut self) -> Option<ChannelEvent> {
        Channel::BOTH
            .into_iter()
            .find_map(|channel| self.merger.ear_mut(channel).health.poll_event(channel))
    }

    /// What is wrong with `channel`, if it has failed and not recovered.
    pub const fn fault(&self, channel: Channel) -> Option<ChannelFault> {
        self.merger.ear(channel).health.fault
    }

    /// What `channel` has carried.
    pub const fn counters(&self, channel: Channel) -> ChannelCounters {
        self.merger.ear(channel).health.counters
    }

    /// The machine.
    pub const fn machine(&self) -> &M {
        &self.machine
    }

    /// The machine, for its own calls and events. Leave its [`Machine`] calls to this wrapper.
    pub const fn machine_mut(&mut self) -> &mut M {
        &mut self.machine
    }

    /// Gives the machine back.
    pub fn into_machine(self) -> M {
        self.machine
    }
}
