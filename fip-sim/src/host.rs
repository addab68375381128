//! The processor that runs a machine and its application, by its own clock, unless it is stalled.

use std::any::Any;

use fip_dll::{Channel, Damage, Fcs, Instant, LineError, Reception};

use crate::Clock;
use crate::device::Device;
use crate::receiver::Kept;
use crate::sampler::Stream;

/// Takes the machine, the logic's state and the time.
type Reaction = dyn FnMut(&mut dyn Any, &mut dyn Any, Instant);

pub(crate) struct Logic {
    pub(crate) state: Box<dyn Any>,
    pub(crate) react: Box<Reaction>,
}

/// What a [stalled](crate::Bus::stall) host does, on waking, with the inputs that came meanwhile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backlog {
    /// It gives them to the machine with their own times, and then serves its timer. A
    /// [streamed](crate::Bus::add_streamed) node gives all its samples in one piece.
    #[default]
    BeforeTimer,
    /// It serves its timer first, so the machine learns the time before it learns of the traffic.
    /// A streamed node gives its samples in the usual pieces, and polls the modem after each.
    AfterTimer,
    /// Its receive queue has overflowed. It reports one damaged frame, ending now, on each channel
    /// that carried anything. A streamed node reports an overrun.
    Lost,
}

/// An input that waits for the host to wake, with its time by the node's clock.
pub(crate) enum Held {
    Activity(Channel, Instant),
    End(Channel, Instant, Kept),
    TransmitEnd(Instant),
}

pub(crate) struct Stall {
    /// By the bus's time.
    pub(crate) until: Instant,
    pub(crate) backlog: Backlog,
    pub(crate) held: Vec<Held>,
}

pub(crate) struct Host {
    pub(crate) device: Box<dyn Device>,
    /// The samples of a node that is behind a stream modem.
    pub(crate) stream: Option<Box<Stream>>,
    pub(crate) logic: Vec<Logic>,
    pub(crate) clock: Clock,
    pub(crate) stall: Option<Stall>,
    /// When the last frame that it heard or sent ended, by its clock.
    pub(crate) last_end: Option<Instant>,
}

impl Host {
    pub(crate) fn new(device: Box<dyn Device>, stream: Option<Stream>) -> Self {
        let stream = stream.map(Box::new);
        Self {
            device,
            stream,
            logic: Vec::new(),
            clock: Clock::PERFECT,
            stall: None,
            last_end: None,
        }
    }

    #[inline]
    pub(crate) fn hear(&mut self, channel: Channel, input: Reception<'_>) {
        if let Reception::Frame(end, _) | Reception::Damage(end, _) = input {
            self.last_end = Some(end);
        }
        match &mut self.stall {
            None => self.device.hear(channel, input),
            Some(stall) => stall.hold(channel, input),
        }
    }

    /// When the host next has something to do, if no input comes first.
    #[inline]
    pub(crate) fn deadline(&self) -> Option<Instant> {
        match &self.stream {
            Some(stream) => Some(stream.deadline(|| self.device.poll_deadline())),
            None => self.device.poll_deadline(),
        }
    }

    /// Serves the machine's timer, or gives the stream modem all the samples that wait.
    pub(crate) fn handle_timeout(&mut self, now: Instant) {
        self.report_overrun();
        match &mut self.stream {
            Some(stream) => self.device.hear_samples(now, stream.take_all(now)),
            None => self.device.handle_timeout(now),
        }
    }

    /// Gives the stream modem one piece of the samples that wait. Returns whether there was one.
    pub(crate) fn feed_one_piece(&mut self, now: Instant) -> bool {
        self.report_overrun();
        let pieces = self.stream.as_mut().and_then(|stream| stream.take_piece(now));
        pieces.map(|pieces| self.device.hear_samples(now, pieces)).is_some()
    }

    /// Tells the stream modem of any samples that were lost.
    pub(crate) fn report_overrun(&mut self) {
        if let Some(resume) = self.stream.as_mut().and_then(|stream| stream.take_gap()) {
            self.device.handle_overrun(resume);
        }
    }

    pub(crate) fn run_logic(&mut self, now: Instant) {
        for logic in &mut self.logic {
            (logic.react)(self.device.machine_mut(), &mut *logic.state, now);
        }
    }
}

impl Stall {
    fn hold(&mut self, channel: Channel, input: Reception<'_>) {
        self.held.push(match input {
            Reception::Activity(at) => Held::Activity(channel, at),
            Reception::Frame(end, frame) => {
                let bytes = frame.bytes(Fcs::Omitted).map(Iterator::collect);
                Held::End(channel, end, Kept::new(bytes.or(Err(Damage::Unspecified))))
            }
            Reception::Damage(end, damage) => Held::End(channel, end, Kept::new(Err(damage))),
        });
    }

    /// The inputs to give on waking at `now`.
    pub(crate) fn into_inputs(mut self, now: Instant) -> Vec<Held> {
        if self.backlog == Backlog::Lost {
            let is_on = |held: &Held, channel| match *held {
                Held::Activity(on, _) | Held::End(on, ..) => on == channel,
                Held::TransmitEnd(_) => false,
            };
            let carried = |&channel: &Channel| self.held.iter().any(|held| is_on(held, channel));
            let overflows: Vec<_> = Channel::BOTH.into_iter().filter(carried).collect();
            self.held.retain(|held| matches!(held, Held::TransmitEnd(_)));
            let damage =
                |channel| Held::End(channel, now, Kept::new(Err(LineError::Overrun.into())));
            self.held.extend(overflows.into_iter().map(damage));
        }
        self.held
    }
}
