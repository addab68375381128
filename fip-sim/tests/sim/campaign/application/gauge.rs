//! Two `fip-mps` stations. Each produces a value with refreshment, and consumes the other's with
//! promptness.

use fip_mps::{Station, StationEvent, Synchronization, Variable};
use fip_sim::Instant;

use super::Application;
use crate::campaign::data::{level, partner, status};
use crate::campaign::history::Sample;
use crate::campaign::plan::{Plan, Statuses};
use crate::campaign::stack::{AnyStation, MpsStation, Stack, storage};

pub(super) fn make(plan: &Plan, number: usize) -> AnyStation {
    let (mut station, len) = (Station::new(plan.timing_of(number), storage(5)), plan.value_len);
    let own = Variable::produced(level(number), len).with_refreshment(plan.refreshment());
    let other = Variable::consumed(level(partner(number)), len).with_status();
    let other = other.with_promptness(plan.promptness()).with_indication();
    let synchronization = match plan.statuses {
        Statuses::Asynchronous => None,
        Statuses::Synchronous => Some(Synchronization::synchronous(status(0))),
        Statuses::Punctual => Some(Synchronization::punctual(status(0), plan.window())),
        Statuses::Resynchronized => Some(Synchronization::resynchronized(status(0))),
    };
    if synchronization.is_some() {
        station.add(Variable::consumed(status(0), len).with_indication()).unwrap();
    }
    for variable in [own, other] {
        match synchronization {
            Some(synchronization) => station.add_synchronized(variable, synchronization).unwrap(),
            None => station.add(variable).unwrap(),
        }
    }
    AnyStation::Mps(station.into())
}

impl Application {
    #[inline]
    pub(super) fn run_gauge(&mut self, gauge: &mut MpsStation, now: Instant) {
        let mut has_news = false;
        while let Some(event) = gauge.poll_event() {
            let StationEvent::Received(id) = event else { continue };
            // A resynchronized copy has no value until the pulse after its first.
            let zeros = [0];
            self.note_reading(id, gauge.read(now, id).map_or(&zeros, |it| it.bytes()), now);
            if id == status(0) {
                (self.pulse, self.update) = (Some(self.bus_time(now)), None);
                // Most pulses are followed by a write, as a synchronous application's are.
                if !self.history.borrow().writes.len().is_multiple_of(3) {
                    self.write_level(gauge, now);
                }
            } else {
                self.update = Some(self.bus_time(now));
            }
            has_news = true;
        }
        // One piece of a stream can bring several events, and the statuses already reflect them all.
        if has_news {
            self.sample_level(gauge, now);
        }
    }

    pub(super) fn write_level(&mut self, gauge: &mut MpsStation, now: Instant) {
        let id = level(self.number);
        gauge.write(now, id, &self.next_value(id, now)).unwrap();
    }

    /// Reads the consumed variable, whether or not it has just come.
    pub(in crate::campaign) fn sample(&mut self, stack: &mut Stack, now: Instant) {
        if let Some(AnyStation::Mps(gauge)) = stack.station() {
            self.sample_level(gauge, now);
        }
    }

    fn sample_level(&self, gauge: &MpsStation, now: Instant) {
        let id = level(partner(self.number));
        if let Ok(read) = gauge.read(now, id) {
            self.history.borrow_mut().samples.push(Sample {
                reading: self.reading(id, read.bytes(), now),
                is_prompt: read.is_prompt(),
                is_refreshed: read.is_refreshed(),
                pulse: self.pulse,
                update: self.update,
            });
        }
    }
}
