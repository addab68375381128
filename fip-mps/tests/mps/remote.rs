use fip_mps::Instruction::{IdDat, VariableWindow};
use fip_mps::Priority::{Normal, Urgent};
use fip_mps::RemoteOutcome::{Done, Rejected, TimedOut};
use fip_mps::RemoteService::{Read, Update, Write};
use fip_mps::*;
use fip_sim::{Bus, Fault, Frames, Node};

use crate::bench::*;

type TestRequester = Requester<Vec<VariableSlot>>;

fn requester(variables: &[Variable]) -> TestRequester {
    let mut station = station(variables);
    station.identify(StationAddress(1), CompactIdentification::new(0, 0)).unwrap();
    Requester::new(station)
}

/// The arbiter asks periodically only for the requester's presence.
fn network(variables: &[Variable]) -> (Bus, Node<TestRequester>) {
    let mut bus = bus(&[IdDat(Identifier(0x1401)), VariableWindow(Duration::MAX)]);
    let node = bus.add("requester", requester(variables));
    (bus, node)
}

fn producer(id: Identifier, value: &[u8]) -> TestStation {
    let mut station = station(&[Variable::produced(id, value.len())]);
    station.write(at(0), id, value).unwrap();
    station
}

fn confirmed(requester: &mut TestRequester) -> Vec<(Identifier, RemoteService, RemoteOutcome)> {
    let confirmations = std::iter::from_fn(|| requester.poll_event());
    confirmations.map(|it| (it.id, it.service, it.outcome)).collect()
}

fn questions(bus: &Bus, id: Identifier) -> usize {
    bus.trace().frames().filter(|&frame| frame == Frame::IdDat(id)).count()
}

#[test]
fn a_remote_read_fetches_the_value_once() {
    let (mut bus, node) = network(&[Variable::consumed(X, 1)]);
    bus.add("producer", producer(X, &[7]));
    bus[node].remote_read(at(0), X, Normal, ms(25)).unwrap();
    run_to(&mut bus, 40);
    assert_eq!(confirmed(&mut bus[node]), [(X, Read, Done)]);
    assert_eq!(bus[node].station().read(at(40), X).unwrap().bytes(), [7]);
    assert_eq!((questions(&bus, X), bus[node].poll_deadline()), (1, None));
}

#[test]
fn a_remote_write_reaches_the_consumer() {
    let (mut bus, node) = network(&[Variable::produced(X, 2)]);
    let consumer = bus.add("consumer", station(&[Variable::consumed(X, 2)]));
    bus[node].remote_write_value(at(0), X, &-2_i16, Urgent, ms(25)).unwrap();
    run_to(&mut bus, 9);
    assert_eq!(confirmed(&mut bus[node]), [(X, Write, Done)]);
    assert_eq!(bus[consumer].read(at(9), X).unwrap().decode(), Ok(-2_i16));
}

#[test]
fn a_third_party_has_a_variable_exchanged() {
    let (mut bus, node) = network(&[]);
    bus.add("producer", producer(X, &[7]));
    let consumer = bus.add("consumer", station(&[Variable::consumed(X, 1)]));
    bus[node].update(at(0), X, Normal, ms(25)).unwrap();
    run_to(&mut bus, 9);
    assert_eq!(confirmed(&mut bus[node]), [(X, Update, Done)]);
    assert_eq!(bus[consumer].read(at(9), X).unwrap().bytes(), [7]);
}

#[test]
fn an_absent_producer_is_asked_each_cycle_until_the_timeout() {
    let (mut bus, node) = network(&[Variable::consumed(X, 1)]);
    bus[node].remote_read(at(0), X, Normal, ms(25)).unwrap();
    run_to(&mut bus, 24);
    assert_eq!(confirmed(&mut bus[node]), []);
    run_to(&mut bus, 25);
    assert_eq!(confirmed(&mut bus[node]), [(X, Read, TimedOut)]);
    run_to(&mut bus, 60);
    assert_eq!(questions(&bus, X), 3);
}

#[test]
fn a_read_survives_the_loss_of_any_one_frame() {
    // Two frames each for the carrier, the list of requests and the value.
    for lost in 0..6 {
        let (mut bus, node) = network(&[Variable::consumed(X, 1)]);
        bus.add("producer", producer(X, &[7]));
        bus.inject(Fault::Loss, Frames::all().nth(lost));
        bus[node].remote_read(at(0), X, Normal, ms(25)).unwrap();
        run_to(&mut bus, 9);
        assert_eq!(confirmed(&mut bus[node]), [], "frame {lost}");
        run_to(&mut bus, 19);
        assert_eq!(confirmed(&mut bus[node]), [(X, Read, Done)], "frame {lost}");
    }
}

#[test]
fn each_member_of_a_list_has_its_own_outcome() {
    let members = [PULSE, X, Y];
    let (mut bus, node) = network(&members.map(|id| Variable::consumed(id, 1)));
    bus.add("sound", producer(X, &[7]));
    bus.add("too long", producer(Y, &[7, 7]));
    bus[node].remote_read_list(at(0), List::new(&members), Normal, ms(15)).unwrap();
    run_to(&mut bus, 9);
    let fault = ValueFault::WrongLength { expected: 1, found: 2 };
    assert_eq!(confirmed(&mut bus[node]), [(X, Read, Done), (Y, Read, Rejected(fault))]);
    run_to(&mut bus, 15);
    assert_eq!(confirmed(&mut bus[node]), [(PULSE, Read, TimedOut)]);
}

#[test]
fn only_an_answer_with_the_new_value_confirms_a_write() {
    let mut requester = requester(&[Variable::produced(X, 1)]);
    requester.station_mut().write(at(1), X, &[1]).unwrap();
    let (_, end) = start_answer(&mut requester, at(2), X).unwrap();
    requester.remote_write(at(2), X, &[2], Normal, ms(25)).unwrap();
    requester.handle_transmit_end(end);
    deliver(&mut requester, at(3), X, &[0x40, 1, 9]);
    assert_eq!(confirmed(&mut requester), []);
    assert_eq!(ask(&mut requester, at(4), X).unwrap(), [0x40, 1, 2]);
    assert_eq!(confirmed(&mut requester), [(X, Write, Done)]);
}

#[test]
fn a_late_answer_is_a_timeout_even_if_no_timeout_was_handled() {
    let mut requester = requester(&[]);
    requester.update(at(0), Y, Normal, ms(9)).unwrap();
    requester.update(at(0), X, Normal, ms(5)).unwrap();
    assert_eq!(requester.poll_deadline(), Some(at(5)));
    deliver(&mut requester, at(5), X, &[0x40, 0]);
    assert_eq!(confirmed(&mut requester), [(X, Update, TimedOut)]);
    assert_eq!(requester.poll_deadline(), Some(at(9)));
    assert!(!requester.into_station().cancel_request(Y));
}

#[test]
fn a_refused_service_changes_nothing() {
    let mut requester = requester(&[Variable::consumed(X, 1), Variable::produced(Y, 1)]);
    let (buffered, resynchronized) =
        (Variable::consumed(PULSE, 1), Synchronization::resynchronized(X));
    requester.station_mut().add_synchronized(buffered, resynchronized).unwrap();
    let before = format!("{requester:?}");
    let mut read = |ids: &[_]| requester.remote_read_list(at(0), List::new(ids), Normal, ms(5));
    assert_eq!(read(&[X, Y]), Err(RemoteError::NotConsumed(Y)));
    assert_eq!(read(&[X, X]), Err(RemoteError::Unconfirmed(X)));
    assert_eq!(read(&[X, PULSE]), Err(RemoteError::Resynchronized(PULSE)));
    let write = requester.remote_write(at(0), X, &[1], Normal, ms(5));
    assert_eq!(write, Err(WriteError::NotProduced(X).into()));
    assert_eq!(format!("{requester:?}"), before);

    let unheard = Requester::new(station(&[])).update(at(0), X, Normal, ms(5));
    assert_eq!(unheard, Err(RequestError::NoCarrier.into()));
}

#[test]
fn confirmations_keep_their_place_until_polled() {
    let mut requester = requester(&[]);
    let update =
        |requester: &mut TestRequester, id| requester.update(at(0), Identifier(id), Normal, ms(5));
    (0..32).for_each(|id| update(&mut requester, id).unwrap());
    requester.handle_timeout(at(5));
    assert_eq!(update(&mut requester, 32), Err(RemoteError::Full { limit: 32 }));
    assert_eq!(requester.poll_event().map(|it| it.id), Some(Identifier(0)));
    assert_eq!(update(&mut requester, 1), Err(RemoteError::Unconfirmed(Identifier(1))));
    assert!(confirmed(&mut requester).iter().map(|(id, ..)| id.0).eq(1..32));
}

#[test]
fn a_damaged_answer_is_reported_and_asked_for_again() {
    let (mut bus, node) = network(&[Variable::consumed(X, 1)]);
    let producer = bus.add("producer", producer(X, &[7]));
    bus.inject(Fault::BitErrors(1), Frames::all().sent_by(producer).nth(0));
    bus[node].remote_read(at(0), X, Normal, ms(25)).unwrap();
    run_to(&mut bus, 19);
    assert_eq!(confirmed(&mut bus[node]), [(X, Read, Done)]);
    assert_eq!(questions(&bus, X), 2);
    let is_bad_frame =
        |event| matches!(event, StationEvent::Fault(StationFault::Damaged(Damage::Frame(_))));
    assert!(std::iter::from_fn(|| bus[node].station_mut().poll_event()).any(is_bad_frame));
}
