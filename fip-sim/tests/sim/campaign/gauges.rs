//! Two stations of the application layer. Each produces a value with refreshment, and consumes the
//! other's with promptness.

use std::cell::RefCell;
use std::rc::Rc;

use fip_mps::{Station, StationEvent, Variable, VariableSlot};
use fip_sim::{Bus, Instant, Node};

use super::history::{History, Reading, Sample};
use super::plan::{GAUGES, Plan, level};
use super::witness::Witness;

pub(super) type Gauge = Witness<Station<[VariableSlot; 2]>>;

fn partner(number: usize) -> usize {
    if number == GAUGES.start { number + 1 } else { number - 1 }
}

pub(super) fn make(plan: &Plan, number: usize) -> Gauge {
    let mut station = Station::new(plan.timing, [VariableSlot::EMPTY; 2]);
    let own = Variable::produced(level(number), plan.value_len);
    let other = Variable::consumed(level(partner(number)), plan.value_len).with_status();
    station.add(own.with_refreshment(plan.refreshment())).unwrap();
    station.add(other.with_promptness(plan.promptness()).with_indication()).unwrap();
    Witness::new(station)
}

pub(super) fn add(
    bus: &mut Bus,
    plan: &Plan,
    number: usize,
    history: &Rc<RefCell<History>>,
) -> Node<Gauge> {
    let node = bus.add(format!("gauge {number}"), make(plan, number));
    bus.attach(node, history.clone(), move |gauge, history, at| {
        while let Some(event) = gauge.machine.poll_event() {
            if let StationEvent::Received(id) = event {
                let reading = gauge.machine.read(at, id).unwrap();
                // The others are the zeros of a producer that has not written yet.
                if reading.is_significant() {
                    let bytes = reading.bytes().to_vec();
                    history.borrow_mut().readings.push(Reading { station: number, id, at, bytes });
                }
                sample(gauge, number, at, &mut history.borrow_mut());
            }
        }
    });
    node
}

/// Reads the consumed variable, whether or not it has just come.
pub(super) fn sample(gauge: &Gauge, station: usize, at: Instant, history: &mut History) {
    let id = level(partner(station));
    if let Ok(read) = gauge.machine.read(at, id) {
        history.samples.push(Sample {
            reading: Reading { station, id, at, bytes: read.bytes().to_vec() },
            is_prompt: read.is_prompt(),
            is_refreshed: read.is_refreshed(),
        });
    }
}
