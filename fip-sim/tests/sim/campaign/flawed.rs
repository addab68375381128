//! A node's machines with their application, which can be given a flaw.

use fip_sim::dll::{Damage, Frame, FrameKind, Requests, Transmit};
use fip_sim::{Duration, Instant, Machine};

use super::application::Application;
use super::data::{port, status};
use super::stack::Stack;

/// A mistake that a stack might make, to show that the oracles would find it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    MixesUpIdentifiers,
    DamagesValues,
    CallsEverythingRefreshed,
    DeliversRepeats,
    TakesRefusalForAcknowledgement,
    TakesAcknowledgementForRefusal,
    SendsLate,
    SendsInThePast,
    NeverRecoversFromDamage,
    IgnoresDamage,
    HearsNothing,
}

pub(super) struct Subject {
    pub(super) stack: Stack,
    pub(super) application: Application,
    pub(super) flaw: Option<Flaw>,
    has_heard_damage: bool,
}

impl Subject {
    pub(super) fn new(stack: Stack, application: Application) -> Self {
        Self { stack, application, flaw: None, has_heard_damage: false }
    }

    fn handle_frame_with(&mut self, flaw: Flaw, end: Instant, frame: Frame<'_>) {
        let forged;
        let frame = match (flaw, frame) {
            (Flaw::MixesUpIdentifiers, Frame::IdDat(id)) if id == status(0) => {
                Frame::IdDat(status(2))
            }
            (Flaw::DamagesValues, Frame::RpDat(_, data)) => {
                Frame::RpDat(Requests::NONE, &data[1..])
            }
            (Flaw::CallsEverythingRefreshed, Frame::RpDat(requests, [pdu @ .., _])) => {
                forged = [pdu, &[0x05]].concat();
                Frame::RpDat(requests, &forged)
            }
            (Flaw::DeliversRepeats, _) if frame.kind() == FrameKind::RpMsgAck => {
                self.stack.handle_frame(end, Frame::IdMsg(port(0)));
                frame
            }
            (Flaw::TakesRefusalForAcknowledgement, Frame::RpAckNegative(parity)) => {
                Frame::RpAckPositive(parity)
            }
            (Flaw::TakesAcknowledgementForRefusal, Frame::RpAckPositive(parity)) => {
                Frame::RpAckNegative(parity)
            }
            (Flaw::NeverRecoversFromDamage, _) if self.has_heard_damage => Frame::RpFin,
            (Flaw::HearsNothing, _) => return,
            _ => frame,
        };
        self.stack.handle_frame(end, frame);
    }
}

impl Machine for Subject {
    fn handle_activity(&mut self, at: Instant) {
        if !matches!(self.flaw, Some(Flaw::HearsNothing | Flaw::IgnoresDamage)) {
            self.stack.handle_activity(at);
        }
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        match self.flaw {
            None => self.stack.handle_frame(end, frame),
            Some(flaw) => self.handle_frame_with(flaw, end, frame),
        }
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.has_heard_damage = true;
        if !matches!(self.flaw, Some(Flaw::HearsNothing | Flaw::IgnoresDamage)) {
            self.stack.handle_damage(end, damage);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        let mut transmit = self.stack.poll_transmit(now)?;
        match self.flaw {
            Some(Flaw::SendsLate) => transmit.at += Duration::from_micros(2),
            Some(Flaw::SendsInThePast) => transmit.at = Instant::ZERO,
            _ => {}
        }
        Some(transmit)
    }

    fn handle_noise(&mut self, until: Instant) {
        self.stack.handle_noise(until);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.stack.handle_transmit_end(end);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.stack.handle_timeout(now);
    }

    fn arbiter_state(&self) -> Option<fip_sim::dll::ArbiterState> {
        self.stack.arbiter_state()
    }

    fn poll_deadline(&self) -> Option<Instant> {
        self.stack.poll_deadline()
    }
}
