//! A station, checked against its models at every input and answer.

use fip_mps::{Damage, Frame, Instant, Machine, MessageSlot, Requester, StationEvent, Transmit};
use fip_mps::{Identifier, VariableSlot, WithMessages};

use crate::PULSE;
use crate::model::Model;

pub type Subject = Requester<WithMessages<Vec<VariableSlot>, Vec<MessageSlot>>>;

pub struct Watched {
    pub subject: Subject,
    pub models: Vec<Model>,
}

impl Watched {
    pub fn model(&mut self, id: Identifier) -> Option<&mut Model> {
        self.models.iter_mut().find(|model| model.id == id)
    }

    /// Each value is the model's, and none that is stale reads as prompt or refreshed.
    pub fn check(&self, now: Instant) {
        for model in &self.models {
            let reading = self.subject.station().read(now, model.id).ok();
            assert_eq!(reading.map(|it| it.bytes()), model.local().value.as_deref(), "{model:?}");
            if reading.is_some_and(|it| it.is_prompt() || it.is_refreshed() || it.is_valid()) {
                assert!(model.local().may_be_fresh(now), "stale at {now}: {model:?}");
            }
        }
    }
}

impl Machine for Watched {
    fn handle_activity(&mut self, at: Instant) {
        self.subject.handle_activity(at);
    }

    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        while self.subject.station_mut().poll_event().is_some() {}
        self.subject.handle_frame(end, frame);
        while let Some(event) = self.subject.station_mut().poll_event() {
            let StationEvent::Received(id) = event else { continue };
            let Frame::RpDat(_, data) = frame else { panic!("{id} received on {frame}") };
            if id == PULSE {
                assert_eq!(data, [0x40, 0]);
                self.models.iter_mut().for_each(|model| model.pulse(end));
            } else if let Some(model) = self.model(id) {
                assert_eq!(
                    (data.len(), &data[..2]),
                    (model.len + 3, &[0x40, model.len as u8 + 1][..])
                );
                model.update(end, &data[2..][..model.len]);
            }
        }
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.subject.handle_damage(end, damage);
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.subject.handle_transmit_end(end);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.subject.handle_timeout(now);
        self.models.iter_mut().for_each(|model| model.expire(now));
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        let transmit = self.subject.poll_transmit(now)?;
        // No two produced variables have the same length.
        if let Frame::RpDat(_, [0x40, _, value @ .., status]) = transmit.frame {
            let model = self.models.iter().find(|it| it.is_produced && it.len == value.len());
            let sent = model.expect("a variable of that length").outgoing();
            assert_eq!(value, sent.value.clone().unwrap_or(vec![0; value.len()]));
            assert!(status & 0x01 == 0 || sent.may_be_fresh(transmit.at), "stale: {model:?}");
            assert!(status & 0x04 == 0 || sent.value.is_some());
        }
        Some(transmit)
    }

    fn poll_deadline(&self) -> Option<Instant> {
        self.subject.poll_deadline()
    }
}
