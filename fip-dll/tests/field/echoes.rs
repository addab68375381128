//! A node knows its own echo however late it comes, and does without one.

use fip_dll::Instruction::{IdMsg, Microcycle};
use fip_dll::{Arbiter, Delivery, Duration, MessageAddress, MessageOutcome, MessageSlot};
use fip_dll::{MessageTransfer, Station, StationEvent, Timing};
use fip_dll::{Variable, VariableSlot, WithMessages};

use crate::network::*;

/// From just over 8 bit times to a third of the silence time, which is longer than a turnaround.
fn delays(timing: Timing) -> [Duration; 3] {
    [bits(timing, 9), timing.turnaround(), Duration::from_nanos(timing.silence().as_nanos() / 3)]
}

#[test]
fn a_late_receiver_at_any_node_loses_nothing() {
    for form in forms() {
        for (delay, node) in delays(form.timing).into_iter().flat_map(|it| [(it, 0), (it, 1)]) {
            let mut network =
                Network::new(form, |it| it.bus.set_receive_delay(it.nodes()[node], delay));
            network.assert_flowing(form, (delay, node));
        }
    }
}

#[test]
fn a_late_transmitter_at_any_node_loses_nothing() {
    for form in forms() {
        for (delay, node) in delays(form.timing).into_iter().flat_map(|it| [(it, 0), (it, 1)]) {
            let mut network =
                Network::new(form, |it| it.bus.set_transmit_delay(it.nodes()[node], delay));
            network.assert_flowing(form, (delay, node));
        }
    }
}

#[test]
fn nodes_that_never_hear_their_echo_lose_nothing() {
    // A candidate must be told that there is no echo, which its own tests cover.
    for form in forms().filter(|form| !form.is_candidate) {
        let mut network =
            Network::new(form, |it| it.nodes().into_iter().for_each(|node| it.bus.hide_echo(node)));
        network.assert_flowing(form, "no echo");
    }
}

#[test]
fn a_message_goes_once_and_is_acknowledged_when_every_echo_is_late() {
    for (timing, level) in TIMINGS.into_iter().flat_map(|it| Level::BOTH.map(|level| (it, level))) {
        for delay in delays(timing) {
            let mut bus = level.bus(timing);
            let program = [Microcycle(timing.worst_message_transaction(256)), IdMsg(FIRST)];
            let arbiter = bus.add("arbiter", Arbiter::new(bus.now(), timing, program).unwrap());
            bus.set_receive_delay(arbiter, delay);
            let [source, receiver] = [FIRST, SECOND].map(|id| {
                let (inbox, outbox) = ([MessageSlot::EMPTY; 2], [MessageSlot::EMPTY; 2]);
                let storage = WithMessages { variables: [VariableSlot::EMPTY; 1], inbox, outbox };
                let port = Variable::port(id).sending_messages(MessageTransfer::Periodic);
                let node = bus.add("station", Station::new(timing, storage));
                bus[node].add(port.receiving_messages()).unwrap();
                bus.set_receive_delay(node, delay);
                node
            });
            let to = MessageAddress::local(SECOND);
            let id = bus[source].send_message(FIRST, to, &[7], Delivery::Acknowledged).unwrap();
            bus.run_for(microcycle(timing)).unwrap();

            let events: Vec<_> = std::iter::from_fn(|| bus[source].poll_event()).collect();
            let acknowledged = StationEvent::MessageFinished(id, MessageOutcome::Acknowledged);
            assert_eq!(events, [acknowledged], "{delay}\n{}", bus.trace());
            assert_eq!(bus[receiver].counters().messages_received, 1);
            let counters = bus[arbiter].counters();
            assert_eq!((bus.trace().len(), counters.unexpected, counters.no_answers), (4, 0, 0));
        }
    }
}
