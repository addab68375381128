//! Machines of any type, with one channel or two, behind one interface.

use std::any::Any;

use fip_dll::{Channel, DualChannel, Fcs, Instant, Machine, Reception, SerializeError, Transmit};

/// A frame to send: when it is due by the node's clock, and its bytes from control to FCS.
pub(crate) type Outgoing = (Instant, Result<Vec<u8>, SerializeError>);

/// A machine as its host drives it. Every time is by the node's clock.
pub(crate) trait Device {
    fn hear(&mut self, channel: Channel, input: Reception<'_>);
    fn handle_noise(&mut self, until: Instant);
    fn handle_transmit_end(&mut self, end: Instant);
    fn handle_timeout(&mut self, now: Instant);
    fn poll_transmit(&mut self, now: Instant) -> Option<Outgoing>;
    fn poll_deadline(&self) -> Option<Instant>;
    fn machine(&self) -> &dyn Any;
    fn machine_mut(&mut self) -> &mut dyn Any;

    // Only a stream modem has a use for the calls below.
    fn hear_samples(&mut self, _now: Instant, _pieces: [&[u8]; 2]) {}
    fn handle_overrun(&mut self, _resume: Instant) {}
    /// The frame that should start now is late, and will end at `end`.
    fn expect_late_end(&mut self, _end: Instant) {}
}

fn serialize(Transmit { at, frame, .. }: Transmit<'_>) -> Outgoing {
    let mut bytes = vec![0; frame.wire_len(Fcs::Included)];
    let written = frame.write(&mut bytes, Fcs::Included).map(drop);
    (at, written.map(|()| bytes))
}

/// The calls of a [`Device`] that do not depend on how many channels it has.
macro_rules! forward_to_machine {
    () => {
        fn handle_noise(&mut self, until: Instant) {
            self.0.handle_noise(until);
        }
        fn handle_transmit_end(&mut self, end: Instant) {
            self.0.handle_transmit_end(end);
        }
        fn handle_timeout(&mut self, now: Instant) {
            self.0.handle_timeout(now);
        }
        fn poll_transmit(&mut self, now: Instant) -> Option<Outgoing> {
            self.0.poll_transmit(now).map(serialize)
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
    fn hear(&mut self, _: Channel, input: Reception<'_>) {
        input.give_to(&mut self.0);
    }

    forward_to_machine!();
}

pub(crate) struct TwoChannels<M>(pub(crate) DualChannel<M>);

impl<M: Machine + 'static> Device for TwoChannels<M> {
    fn hear(&mut self, channel: Channel, input: Reception<'_>) {
        self.0.handle_reception(channel, input);
    }

    forward_to_machine!();
}
