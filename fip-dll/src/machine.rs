//! The shape that every state machine on the bus has.

use fip_phy::LineEvent;

use crate::{ArbiterState, Fcs, Frame, Instant, LineError, ParseError};

/// A node of the bus, with no IO: the caller tells it what happened, and asks it what to do.
///
/// Give the inputs in the order of their times. After each one:
///
/// 1. call [`poll_transmit`](Self::poll_transmit), and send the frame, if any, at its time;
/// 2. drain the machine's own `poll_event`;
/// 3. set one timer to [`poll_deadline`](Self::poll_deadline).
///
/// Do the same after any call of your own that changes the machine. Every call does bounded work.
/// A machine that is polled late stays silent rather than speak out of turn, and counts it.
///
/// **The echo** of the node's own frames may be passed in or left out, but do the same for all of
/// them. It may come late by up to a silence time less a turnaround.
///
/// **The clock** may be set back. A machine takes that to have happened when a frame ends over a
/// silence time before the last one did, or when a timeout or a poll is over 2 ms earlier than the
/// last of its kind or the last frame. It then goes on from the new time. Frames that queued up
/// while the host was stalled may be given after a later timeout or poll, with their own times.
///
/// Here one transaction is driven by hand, as firmware would behind a controller that gives whole
/// frames:
///
/// ```
/// use fip_dll::{Arbiter, ArbiterEvent, ArbiterFault, Frame, Identifier, Instant, Instruction};
/// use fip_dll::{Machine, Timing};
///
/// let (timing, id) = (Timing::MBPS_1, Identifier(0x0605));
/// let mut arbiter = Arbiter::new(Instant::ZERO, timing, [Instruction::IdDat(id)])?;
///
/// let question = arbiter.poll_transmit(Instant::ZERO).unwrap();
/// assert_eq!(question.frame, Frame::IdDat(id));
/// let end = question.at + timing.frame_duration(&question.frame);
/// arbiter.handle_transmit_end(end);
///
/// // Nobody answers, so the next input is the timer.
/// let deadline = arbiter.poll_deadline().unwrap();
/// arbiter.handle_timeout(deadline);
/// let mut events = std::iter::from_fn(|| arbiter.poll_event());
/// assert!(events.any(|event| event == ArbiterEvent::Fault(ArbiterFault::NoAnswer(id))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Machine {
    /// A frame began at `at`. This stops the silence timer, so give it as soon as it is known.
    fn handle_activity(&mut self, at: Instant);

    /// A sound frame ended at `end`.
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>);

    /// Something that was not a sound frame ended at `end`.
    fn handle_damage(&mut self, end: Instant, damage: Damage);

    /// The whole bytes, from the control byte on, of what the next call of
    /// [`handle_damage`](Self::handle_damage) reports. Leave this out if your receiver does not keep
    /// them. Most machines ignore them; a stand-in for a nanoFIP sets its status flags by them.
    #[inline(always)]
    fn handle_damaged_bytes(&mut self, bytes: &[u8]) {
        let _ = bytes;
    }

    /// Noise has kept the receiver from passing on a timeout or a frame's end before `until`. An
    /// arbiter counts that delay as time lost to a fault, and so keeps its next microcycle on time.
    /// Without this call it would take the delay for a slow host's. Both modems make it by themselves.
    #[inline(always)]
    fn handle_noise(&mut self, until: Instant) {
        let _ = until;
    }

    /// The frame from the last [`poll_transmit`](Self::poll_transmit) ended at `end`.
    fn handle_transmit_end(&mut self, end: Instant);

    /// Time has reached `now`. Afterwards the deadline is later than `now`, or there is none.
    /// Calling early does no harm.
    ///
    /// A receiver needs 8 bits or more to report a frame. Put this call off while it has yet to decide
    /// on a signal that began by the deadline, or an answer that is just in time is given up.
    /// [`EdgeListener`](crate::EdgeListener) tells how long, and [`handle_noise`](Self::handle_noise)
    /// takes that time.
    fn handle_timeout(&mut self, now: Instant);

    /// The frame to send, once. It is due no earlier than `now`, and at most one turnaround after
    /// `now` or the last input.
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>>;

    /// When the next frame is due, if that is certain and cheaper to tell than the frame is to make.
    ///
    /// Every frame begins with the same 16 bits, so firmware that is short of time can start those
    /// and fetch the frame behind them. After `Some(at)`, a [`poll_transmit(at)`](Self::poll_transmit)
    /// gives a frame for that time. If `at` has passed, or on `None`, poll as usual.
    fn peek_transmit(&self) -> Option<Instant> {
        None
    }

    /// When to call [`handle_timeout`](Self::handle_timeout), if no other input comes first.
    fn poll_deadline(&self) -> Option<Instant>;

    /// The state of this machine's arbiter, if it is one or has one.
    #[inline]
    fn arbiter_state(&self) -> Option<ArbiterState> {
        None
    }

    /// The state of the arbiter that shares this machine's node, which a station shows in its
    /// presence. [`ArbiterStation`](crate::ArbiterStation) passes it on by itself.
    #[inline]
    fn handle_arbiter_state(&mut self, state: Option<ArbiterState>) {
        let _ = state;
    }

    /// Passes an event from any of [`phy`](crate::phy)'s receivers to the input that it stands for,
    /// checking and parsing a frame on the way.
    fn handle_line_event(&mut self, event: LineEvent<'_>) {
        let (bytes, end, damage) = match event {
            LineEvent::Activity { start, .. } => return self.handle_activity(start),
            LineEvent::Frame { bytes, end, .. } => match Frame::parse(bytes, Fcs::Included) {
                Ok(frame) => return self.handle_frame(end, frame),
                Err(error) => (bytes, end, error.into()),
            },
            LineEvent::Damaged { error, bytes, end, .. } => (bytes, end, error.into()),
            _ => return,
        };
        self.handle_damaged_bytes(bytes);
        self.handle_damage(end, damage);
    }
}

/// A frame to send, and when.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Transmit<'a> {
    /// When its first edge is due.
    pub at: Instant,
    /// What to send.
    pub frame: Frame<'a>,
}

impl<'a> Transmit<'a> {
    /// `frame`, due at `at`.
    pub const fn new(at: Instant, frame: Frame<'a>) -> Self {
        Self { at, frame }
    }
}

/// Why activity on the line gave no sound frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Damage {
    /// The receiver could not decode it.
    #[error(transparent)]
    Line(#[from] LineError),
    /// Its bytes are not a frame.
    #[error(transparent)]
    Frame(#[from] ParseError),
    /// A controller refused it, and does not say why.
    #[error("damaged frame")]
    Unspecified,
    /// It is an RP_DAT that follows noise long enough to have been a question, so it cannot be told
    /// which variable it belongs to.
    #[error("a value after noise that may have hidden its question")]
    AfterNoise,
}

impl<M: Machine + ?Sized> Machine for &mut M {
    fn handle_activity(&mut self, at: Instant) {
        (**self).handle_activity(at);
    }
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        (**self).handle_frame(end, frame);
    }
    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        (**self).handle_damage(end, damage);
    }
    fn handle_damaged_bytes(&mut self, bytes: &[u8]) {
        (**self).handle_damaged_bytes(bytes);
    }
    fn handle_noise(&mut self, until: Instant) {
        (**self).handle_noise(until);
    }
    fn handle_transmit_end(&mut self, end: Instant) {
        (**self).handle_transmit_end(end);
    }
    fn handle_timeout(&mut self, now: Instant) {
        (**self).handle_timeout(now);
    }
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        (**self).poll_transmit(now)
    }
    fn peek_transmit(&self) -> Option<Instant> {
        (**self).peek_transmit()
    }
    fn poll_deadline(&self) -> Option<Instant> {
        (**self).poll_deadline()
    }
    fn arbiter_state(&self) -> Option<ArbiterState> {
        (**self).arbiter_state()
    }
    fn handle_arbiter_state(&mut self, state: Option<ArbiterState>) {
        (**self).handle_arbiter_state(state);
    }
}

/// Implements [`Machine`] for a type by passing every call to one of its fields.
///
/// ```
/// use fip_dll::{Machine, Station, VariableSlot, delegate_machine};
///
/// struct Valve {
///     station: Station<[VariableSlot; 2]>,
///     is_open: bool,
/// }
///
/// impl Machine for Valve {
///     delegate_machine!(station);
/// }
/// ```
#[macro_export]
macro_rules! delegate_machine {
    ($field:tt) => {
        #[inline]
        fn handle_activity(&mut self, at: $crate::Instant) {
            $crate::Machine::handle_activity(&mut self.$field, at);
        }
        #[inline]
        fn handle_frame(&mut self, end: $crate::Instant, frame: $crate::Frame<'_>) {
            $crate::Machine::handle_frame(&mut self.$field, end, frame);
        }
        #[inline]
        fn handle_damage(&mut self, end: $crate::Instant, damage: $crate::Damage) {
            $crate::Machine::handle_damage(&mut self.$field, end, damage);
        }
        #[inline]
        fn handle_damaged_bytes(&mut self, bytes: &[u8]) {
            $crate::Machine::handle_damaged_bytes(&mut self.$field, bytes);
        }
        #[inline]
        fn handle_noise(&mut self, until: $crate::Instant) {
            $crate::Machine::handle_noise(&mut self.$field, until);
        }
        #[inline]
        fn handle_transmit_end(&mut self, end: $crate::Instant) {
            $crate::Machine::handle_transmit_end(&mut self.$field, end);
        }
        #[inline]
        fn handle_timeout(&mut self, now: $crate::Instant) {
            $crate::Machine::handle_timeout(&mut self.$field, now);
        }
        #[inline]
        fn poll_transmit(
            &mut self,
            now: $crate::Instant,
        ) -> ::core::option::Option<$crate::Transmit<'_>> {
            $crate::Machine::poll_transmit(&mut self.$field, now)
        }
        #[inline]
        fn peek_transmit(&self) -> ::core::option::Option<$crate::Instant> {
            $crate::Machine::peek_transmit(&self.$field)
        }
        #[inline]
        fn poll_deadline(&self) -> ::core::option::Option<$crate::Instant> {
            $crate::Machine::poll_deadline(&self.$field)
        }
        #[inline]
        fn arbiter_state(&self) -> ::core::option::Option<$crate::ArbiterState> {
            $crate::Machine::arbiter_state(&self.$field)
        }
        #[inline]
        fn handle_arbiter_state(&mut self, state: ::core::option::Option<$crate::ArbiterState>) {
            $crate::Machine::handle_arbiter_state(&mut self.$field, state);
        }
    };
}
