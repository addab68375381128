//! A wrapper that keeps a machine's diary, and can give the machine a flaw.

use fip_sim::dll::{Damage, Frame, FrameKind, Requests, Transmit};
use fip_sim::{Duration, Instant, Machine};

use super::history::{Diary, Entry};
use super::plan::{port, serial_of, status};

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
    NeverRecoversFromDamage,
}

#[derive(Debug)]
pub(super) struct Witness<M> {
    pub(super) machine: M,
    pub(super) diary: Diary,
    pub(super) flaw: Option<Flaw>,
    has_heard_damage: bool,
}

impl<M> Witness<M> {
    pub(super) fn new(machine: M) -> Self {
        Self { machine, diary: Diary::default(), flaw: None, has_heard_damage: false }
    }
}

fn entry(at: Instant, frame: Frame<'_>) -> Entry {
    let serial = match frame {
        Frame::RpMsgAck(_, message) | Frame::RpMsgNoAck(message) => serial_of(message.data),
        _ => None,
    };
    Entry { at, kind: Some(frame.kind()), id: frame.identifier(), serial }
}

impl<M: Machine> Machine for Witness<M> {
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.diary.heard.push(entry(end, frame));
        let forged;
        let frame = match (self.flaw, frame) {
            (Some(Flaw::MixesUpIdentifiers), Frame::IdDat(id)) if id == status(0) => {
                Frame::IdDat(status(2))
            }
            (Some(Flaw::DamagesValues), Frame::RpDat(_, data)) => {
                Frame::RpDat(Requests::NONE, &data[1..])
            }
            (Some(Flaw::CallsEverythingRefreshed), Frame::RpDat(requests, [pdu @ .., _])) => {
                forged = [pdu, &[0x05]].concat();
                Frame::RpDat(requests, &forged)
            }
            (Some(Flaw::DeliversRepeats), _) if frame.kind() == FrameKind::RpMsgAck => {
                self.machine.handle_frame(end, Frame::IdMsg(port(0)));
                frame
            }
            (Some(Flaw::TakesRefusalForAcknowledgement), Frame::RpAckNegative(parity)) => {
                Frame::RpAckPositive(parity)
            }
            (Some(Flaw::TakesAcknowledgementForRefusal), Frame::RpAckPositive(parity)) => {
                Frame::RpAckNegative(parity)
            }
            (Some(Flaw::NeverRecoversFromDamage), _) if self.has_heard_damage => Frame::RpFin,
            _ => frame,
        };
        self.machine.handle_frame(end, frame);
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.diary.heard.push(Entry { at: end, kind: None, id: None, serial: None });
        self.has_heard_damage = true;
        self.machine.handle_damage(end, damage);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        let mut transmit = self.machine.poll_transmit(now)?;
        if self.flaw == Some(Flaw::SendsLate) {
            transmit.at += Duration::from_micros(2);
        }
        self.diary.sent.push(entry(transmit.at, transmit.frame));
        Some(transmit)
    }

    fn handle_activity(&mut self, at: Instant) {
        self.machine.handle_activity(at);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.machine.handle_transmit_end(end);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.machine.handle_timeout(now);
    }

    fn poll_deadline(&self) -> Option<Instant> {
        self.machine.poll_deadline()
    }
}
