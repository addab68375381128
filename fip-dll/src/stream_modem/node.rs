//! The two kinds of node that a stream modem drives, behind one interface.

use core::fmt::Debug;

use fip_phy::StreamReceiver;

use crate::{Channel, Damage, DualChannel, Frame, Instant, Machine, Transmit};

/// What a [`StreamModem`](super::StreamModem) can drive: any [`Machine`], or a [`DualChannel`]
/// around one. No other type can implement it.
pub trait StreamNode: Node {}

impl<N: Node> StreamNode for N {}

/// [`Machine`]'s calls, with a channel beside each thing heard. The module is private, which seals
/// [`StreamNode`].
pub trait Node {
    /// A receiver for each channel, in the order of [`Channel`].
    type Receivers: AsRef<[StreamReceiver]> + AsMut<[StreamReceiver]> + Clone + Debug;

    fn receivers(model: StreamReceiver) -> Self::Receivers;
    /// Whether any channel's line is at rest. Each kind of node spells this out, because it is
    /// asked for every piece and a loop would cost too much.
    fn is_any_still(receivers: &Self::Receivers) -> bool;
    fn hear_activity(&mut self, channel: Channel, at: Instant);
    fn hear_frame(&mut self, channel: Channel, end: Instant, frame: Frame<'_>);
    fn hear_damage(&mut self, channel: Channel, end: Instant, damage: Damage);
    fn hear_damaged_bytes(&mut self, bytes: &[u8]);
    fn hear_noise(&mut self, until: Instant);
    fn end_transmit(&mut self, end: Instant);
    fn time_out(&mut self, now: Instant);
    fn transmit(&mut self, now: Instant) -> Option<Transmit<'_>>;
    fn deadline(&self) -> Option<Instant>;
}

/// The calls that have no channel, and so are the same for both kinds.
macro_rules! forward_calls_without_channel {
    () => {
        #[inline(always)]
        fn hear_noise(&mut self, until: Instant) {
            self.handle_noise(until);
        }
        #[inline(always)]
        fn end_transmit(&mut self, end: Instant) {
            self.handle_transmit_end(end);
        }
        #[inline(always)]
        fn time_out(&mut self, now: Instant) {
            self.handle_timeout(now);
        }
        #[inline(always)]
        fn transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
            self.poll_transmit(now)
        }
        #[inline(always)]
        fn deadline(&self) -> Option<Instant> {
            self.poll_deadline()
        }
    };
}

impl<M: Machine> Node for M {
    type Receivers = [StreamReceiver; 1];

    #[inline(always)]
    fn receivers(model: StreamReceiver) -> Self::Receivers {
        [model]
    }
    #[inline(always)]
    fn is_any_still([receiver]: &Self::Receivers) -> bool {
        receiver.is_still()
    }
    #[inline(always)]
    fn hear_activity(&mut self, _: Channel, at: Instant) {
        self.handle_activity(at);
    }
    #[inline(always)]
    fn hear_frame(&mut self, _: Channel, end: Instant, frame: Frame<'_>) {
        self.handle_frame(end, frame);
    }
    #[inline(always)]
    fn hear_damage(&mut self, _: Channel, end: Instant, damage: Damage) {
        self.handle_damage(end, damage);
    }
    #[inline(always)]
    fn hear_damaged_bytes(&mut self, bytes: &[u8]) {
        self.handle_damaged_bytes(bytes);
    }
    forward_calls_without_channel!();
}

impl<M: Machine> Node for DualChannel<M> {
    type Receivers = [StreamReceiver; 2];

    fn receivers(model: StreamReceiver) -> Self::Receivers {
        [model.clone(), model]
    }
    fn is_any_still([a, b]: &Self::Receivers) -> bool {
        a.is_still() || b.is_still()
    }
    fn hear_activity(&mut self, channel: Channel, at: Instant) {
        self.handle_activity(channel, at);
    }
    fn hear_frame(&mut self, channel: Channel, end: Instant, frame: Frame<'_>) {
        self.handle_frame(channel, end, frame);
    }
    fn hear_damage(&mut self, channel: Channel, end: Instant, damage: Damage) {
        self.handle_damage(channel, end, damage);
    }
    fn hear_damaged_bytes(&mut self, bytes: &[u8]) {
        self.machine_mut().handle_damaged_bytes(bytes);
    }
    forward_calls_without_channel!();
}
