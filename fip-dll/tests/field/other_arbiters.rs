//! Another maker's arbiter may ask its next question one silence time after an unanswered message.

use fip_dll::{Delivery, Frame, MessageAddress, MessageOutcome, MessageSlot, MessageTransfer};
use fip_dll::{Station, StationEvent, Variable, VariableSlot, WithMessages};

use crate::network::*;

#[test]
fn a_source_neither_repeats_nor_finishes_over_its_question() {
    for (timing, level) in TIMINGS.into_iter().flat_map(|it| Level::BOTH.map(|level| (it, level))) {
        // The question may come up to just before our own frame is due. A modem sees its first
        // edge, and a controller reports it after its preamble.
        let notice = bits(timing, if level == Level::Wire { 1 } else { 9 });
        let latest = timing.silence() + timing.turnaround() - notice;
        for (retries, wait) in [(2, timing.silence()), (0, timing.silence()), (2, latest)] {
            let timing = timing.with_retries(retries);
            let mut bus = level.bus(timing);
            let (inbox, outbox) = ([MessageSlot::EMPTY; 1], [MessageSlot::EMPTY; 1]);
            let storage = WithMessages { variables: [VariableSlot::EMPTY; 1], inbox, outbox };
            let source = bus.add("source", Station::new(timing, storage));
            let port = Variable::port(FIRST).sending_messages(MessageTransfer::Periodic);
            bus[source].add(port).unwrap();
            let to = MessageAddress::local(SECOND);
            let id = bus[source].send_message(FIRST, to, &[7], Delivery::Acknowledged).unwrap();

            bus.send(Frame::IdMsg(FIRST)).unwrap();
            bus.run_until(microcycle(timing), |bus| bus.trace().len() == 2).unwrap();
            bus.run_for(bus.trace()[1].end + wait - bus.now()).unwrap();
            bus.send(Frame::IdDat(SECOND)).unwrap();
            bus.run_for(microcycle(timing)).unwrap();

            let found = (bus.trace().len(), bus.counters().collisions, bus[source].poll_event());
            let outcome = StationEvent::MessageFinished(id, MessageOutcome::Unconfirmed);
            assert_eq!(found, (3, 0, Some(outcome)), "{level:?} {wait}\n{}", bus.trace());
        }
    }
}
