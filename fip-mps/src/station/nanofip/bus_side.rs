//! What a nanoFIP makes of the line. The station inside follows each transaction and gives the
//! answers; this file takes the values, which have no fixed length and may have any low byte.

use fip_dll::{Damage, Frame, Instant, Machine, Transmit};

use super::refusal::Remains;
use super::{Nanofip, NanofipEvent, Report};
use crate::{NanofipReset, NanofipStatus, NanofipVariable, StationEvent};

impl Nanofip {
    /// The consumed variable whose value the frame that ended at `end` must be, if there is one.
    fn awaited(&self, end: Instant) -> Option<NanofipVariable> {
        let (id, asked) = self.station.link.open_question()?;
        let variable = NanofipVariable::of(id).filter(|variable| match *variable {
            NanofipVariable::Consumed(address) => address == self.config.address(),
            NanofipVariable::Produced(_) => false,
            NanofipVariable::Broadcast | NanofipVariable::Reset => true,
        })?;
        // If this frame's start was not reported, its end has to be in time.
        let start = if (asked..=end).contains(&self.began) { self.began } else { end };
        (asked..=asked + self.latest_value).contains(&start).then_some(variable)
    }

    /// Accepts or refuses `frame` if a value is awaited, and returns whether one was.
    #[inline(never)]
    fn take_value(&mut self, end: Instant, frame: &Frame<'_>) -> bool {
        let Some(variable) = self.awaited(end) else { return false };
        if let Frame::RpDat(_, payload) = frame
            && let Ok(data) = NanofipVariable::accepted_data(payload)
        {
            self.accept(variable, data);
        } else {
            self.refuse(variable, NanofipStatus::BAD_PDU);
        }
        true
    }

    fn accept(&mut self, variable: NanofipVariable, data: &[u8]) {
        let (copy, event) = match variable {
            NanofipVariable::Reset => return self.obey(NanofipReset::from_data(data)),
            NanofipVariable::Broadcast => (&mut self.broadcast, NanofipEvent::Broadcast),
            _ => (&mut self.value, NanofipEvent::Value),
        };
        copy.replace(data);
        self.events.push(event);
    }

    fn obey(&mut self, reset: NanofipReset) {
        let ours = Some(self.config.address());
        if reset.own == ours {
            self.reset();
            self.events.push(NanofipEvent::OwnReset);
        }
        if reset.user == ours {
            self.events.push(NanofipEvent::UserReset);
        }
    }

    fn refuse(&mut self, variable: NanofipVariable, flags: NanofipStatus) {
        if !flags.is_clear() {
            self.raise(flags);
            self.events.push(NanofipEvent::Refused(variable, flags));
        }
    }

    /// Acts on the station's events. Any input can end our answer, so each input calls this.
    #[inline(always)]
    fn follow_station(&mut self) {
        if !self.station.link.tables().events.is_empty() {
            self.take_station_events();
        }
    }

    #[inline(never)]
    fn take_station_events(&mut self) {
        while let Some(event) = self.station.link.tables_mut().events.pop() {
            match event {
                // Only 0x06XX has an indication.
                StationEvent::Sent(_) => {
                    self.report = self.report.without(self.in_answer);
                    self.in_answer = Report::NOTHING;
                    self.publish_report();
                }
                StationEvent::OtherProducer(id) => {
                    self.events.push(NanofipEvent::OtherProducer(id))
                }
                StationEvent::Fault(fault) => self.events.push(NanofipEvent::Fault(fault)),
                _ => {}
            }
        }
    }
}

impl Machine for Nanofip {
    #[inline]
    fn handle_activity(&mut self, at: Instant) {
        (self.began, self.remains) = (at, Remains::UNKNOWN);
        self.station.handle_activity(at);
        self.follow_station();
    }

    #[inline]
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        let was_value = self.station.link.open_question().is_some() && self.take_value(end, &frame);
        self.station.handle_frame(end, frame);
        if was_value {
            // A question in a value's place is only a bad value, and gets no answer.
            self.station.link.forget_transaction();
        }
        self.follow_station();
    }

    fn handle_damaged_bytes(&mut self, bytes: &[u8]) {
        self.remains = Remains::of(bytes);
    }

    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        let remains = core::mem::replace(&mut self.remains, Remains::UNKNOWN);
        if let Some(variable) = self.awaited(end) {
            self.refuse(variable, remains.flags(damage));
        }
        self.station.handle_damage(end, damage);
        self.follow_station();
    }

    fn handle_transmit_end(&mut self, end: Instant) {
        self.station.handle_transmit_end(end);
        self.follow_station();
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.station.handle_timeout(now);
        self.follow_station();
    }

    #[inline]
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        let answer = self.station.poll_transmit(now)?;
        self.in_answer = self.report;
        Some(answer)
    }

    #[inline]
    fn peek_transmit(&self) -> Option<Instant> {
        self.station.peek_transmit()
    }

    #[inline]
    fn poll_deadline(&self) -> Option<Instant> {
        self.station.poll_deadline()
    }
}
