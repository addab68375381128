//! Following a device's turn to send a serial message, to notice one that did not get through.
//!
//! A device drops a message that is never acknowledged, and cannot tell the host so. But the host
//! can often hear that something was sent.

use crate::{Frame, Instant, Timing};

#[derive(Clone, Copy, Debug)]
pub(super) struct Turn {
    /// The slot of the gateway whose turn it is.
    pub(super) slot: usize,
    began: Instant,
    /// The device seems to have sent a message.
    has_sent: bool,
    /// The device has given the line back.
    has_finished: bool,
    /// The host has stored or refused that message, or it was for another station.
    pub(super) is_settled: bool,
    /// Its last message asked for an acknowledgement, and nothing that could be one has followed.
    awaits_acknowledgement: bool,
}

impl Turn {
    pub(super) const fn new(slot: usize, began: Instant) -> Self {
        Self {
            slot,
            began,
            has_sent: false,
            has_finished: false,
            is_settled: false,
            awaits_acknowledgement: false,
        }
    }

    pub(super) fn handle_damage(&mut self) {
        (self.has_sent, self.awaits_acknowledgement) = (true, false);
    }

    pub(super) fn handle_frame(&mut self, end: Instant, frame: Frame<'_>, timing: &Timing) {
        self.has_finished |= frame == Frame::RpFin;
        match frame {
            Frame::RpMsgAck(..) => self.awaits_acknowledgement = true,
            Frame::RpAckPositive(_) | Frame::RpAckNegative(_) => {
                self.awaits_acknowledgement = false
            }
            _ => {}
        }
        self.has_sent |= match frame {
            Frame::RpMsgAck(..) | Frame::RpMsgNoAck(_) => true,
            // A device with nothing to send gives the line back at once.
            Frame::RpFin => end - self.began > timing.silence() + timing.frame_duration(&frame),
            _ => false,
        };
    }

    /// Whether the device had nothing to send.
    pub(super) fn was_passed(&self) -> bool {
        self.has_finished && !self.has_sent
    }

    /// Whether the device gave up a message that no station acknowledged, if the turn is over.
    pub(super) fn was_unanswered(&self) -> bool {
        self.awaits_acknowledgement
    }

    /// Whether a block for the host was lost, if the turn is over.
    pub(super) fn has_lost_a_block(&self) -> bool {
        self.has_sent && !self.is_settled
    }
}
