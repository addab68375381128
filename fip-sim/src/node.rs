//! One machine on the bus, with its transceiver and its application logic.

use std::any::Any;
use std::sync::Arc;

use fip_dll::{Channel, Damage, DualChannel, Fcs, Frame, Instant, Machine, Transmit};

use crate::RunError;
use crate::receiver::Receiver;

/// What a receiver tells its machine.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Input<'a> {
    Activity(Instant),
    End(Instant, Result<Frame<'a>, Damage>),
}

/// A machine of any type, with one channel or two.
pub(crate) trait Device {
    fn hear(&mut self, channel: Channel, input: Input<'_>);
    fn handle_transmit_end(&mut self, end: Instant);
    fn handle_timeout(&mut self, now: Instant);
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>>;
    fn poll_deadline(&self) -> Option<Instant>;
    fn machine(&self) -> &dyn Any;
    fn machine_mut(&mut self) -> &mut dyn Any;
}

/// The calls of a [`Device`] that do not depend on how many channels it has.
macro_rules! forward_to_machine {
    () => {
        fn handle_transmit_end(&mut self, end: Instant) {
            self.0.handle_transmit_end(end);
        }
        fn handle_timeout(&mut self, now: Instant) {
            self.0.handle_timeout(now);
        }
        fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
            self.0.poll_transmit(now)
        }
        fn poll_deadline(&self) -> Option<Instant> {
            self.0.poll_deadline()
        }
        fn machine(&self) -> &dyn Any {
            &self.0
        }
        fn machine_mut(&mut self) -> &mut dyn Any {
            &mut self.0
        }
    };
}

pub(crate) struct OneChannel<M>(pub(crate) M);

impl<M: Machine + 'static> Device for OneChannel<M> {
    fn hear(&mut self, _: Channel, input: Input<'_>) {
        match input {
            Input::Activity(at) => self.0.handle_activity(at),
            Input::End(end, Ok(frame)) => self.0.handle_frame(end, frame),
            Input::End(end, Err(damage)) => self.0.handle_damage(end, damage),
        }
    }

    forward_to_machine!();
}

pub(crate) struct TwoChannels<M>(pub(crate) DualChannel<M>);

impl<M: Machine + 'static> Device for TwoChannels<M> {
    fn hear(&mut self, channel: Channel, input: Input<'_>) {
        match input {
            Input::Activity(at) => self.0.handle_activity(channel, at),
            Input::End(end, Ok(frame)) => self.0.handle_frame(channel, end, frame),
            Input::End(end, Err(damage)) => self.0.handle_damage(channel, end, damage),
        }
    }

    forward_to_machine!();
}

/// Takes the machine, the logic's state and the time.
type Reaction = dyn FnMut(&mut dyn Any, &mut dyn Any, Instant);

pub(crate) struct Logic {
    pub(crate) state: Box<dyn Any>,
    pub(crate) react: Box<Reaction>,
}

#[derive(Debug)]
pub(crate) enum Transmitter {
    Idle,
    Loaded { at: Instant, bytes: Vec<u8> },
    Sending { until: Instant },
}

/// A node's connection to one channel.
pub(crate) struct Port {
    pub(crate) receiver: Receiver,
    pub(crate) is_connected: bool,
}

pub(crate) struct Slot {
    pub(crate) name: Arc<str>,
    pub(crate) device: Box<dyn Device>,
    pub(crate) logic: Vec<Logic>,
    pub(crate) ports: [Option<Port>; 2],
    pub(crate) transmitter: Transmitter,
    pub(crate) deadline: Instant,
    pub(crate) needs_poll: bool,
    /// How many times the node has restarted.
    pub(crate) life: u64,
}

impl Slot {
    pub(crate) fn is_connected(&self, channel: Channel) -> bool {
        self.ports[channel as usize].as_ref().is_some_and(|port| port.is_connected)
    }

    /// Works on the receiver of `channel`, and returns whether the machine got an input from it.
    pub(crate) fn receive(
        &mut self,
        channel: Channel,
        work: impl FnOnce(&mut Receiver, &mut dyn FnMut(Input<'_>)),
    ) -> bool {
        let mut heard = false;
        if let Some(port) = &mut self.ports[channel as usize] {
            work(&mut port.receiver, &mut |input| {
                heard = true;
                self.device.hear(channel, input);
            });
        }
        heard
    }

    /// When the transmitter next starts or ends a frame.
    pub(crate) fn transmitter_due(&self) -> Instant {
        match self.transmitter {
            Transmitter::Idle => Instant::MAX,
            Transmitter::Loaded { at, .. } | Transmitter::Sending { until: at } => at,
        }
    }

    pub(crate) fn receivers_due(&self) -> Instant {
        self.ports.iter().flatten().fold(Instant::MAX, |due, port| due.min(port.receiver.due()))
    }

    /// Does what [`Machine`] asks of a caller after an input.
    pub(crate) fn poll(&mut self, now: Instant) -> Result<(), RunError> {
        self.needs_poll = false;
        let mut loaded = self.load_transmitter(now);
        if !self.logic.is_empty() {
            for logic in &mut self.logic {
                (logic.react)(self.device.machine_mut(), &mut *logic.state, now);
            }
            loaded = loaded.and(self.load_transmitter(now));
        }
        self.deadline = self.device.poll_deadline().unwrap_or(Instant::MAX);
        loaded
    }

    pub(crate) fn time_out(&mut self, now: Instant) -> Result<(), RunError> {
        self.device.handle_timeout(now);
        match self.device.poll_deadline() {
            Some(deadline) if deadline <= now => {
                Err(RunError::StuckDeadline { node: self.name.to_string(), at: now, deadline })
            }
            _ => Ok(()),
        }
    }

    fn load_transmitter(&mut self, now: Instant) -> Result<(), RunError> {
        if !matches!(self.transmitter, Transmitter::Idle) {
            return Ok(());
        }
        let Some(Transmit { at, frame, .. }) = self.device.poll_transmit(now) else {
            return Ok(());
        };
        let node = || self.name.to_string();
        if at < now {
            return Err(RunError::TransmitInThePast { node: node(), at: now, due: at });
        }
        let mut bytes = vec![0; frame.wire_len(Fcs::Included)];
        if let Err(error) = frame.write(&mut bytes, Fcs::Included) {
            return Err(RunError::BadFrame { node: node(), at: now, error });
        }
        self.transmitter = Transmitter::Loaded { at, bytes };
        Ok(())
    }
}
